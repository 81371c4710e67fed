# A garage at which a vehicle arrives every minute, needs 3 hours of charging and has 6 to
# spare. The controller is told none of this, and learns it from the visits.
#
#   gridloop replay --config examples/charging.yaml
#   gridloop replay --config examples/charging.yaml --signal regd.csv
mode: active
fleets:
  - id: garage
    kind: ev
    charging:
      simulation:
        arrivals_per_hour: 60
        service: 3h
        laxity: 6h
        rated_kw: [3.3, 11]
        min_share: 0.19 # 6 A of 32
        events: {loss: 0.01}
        # Recorded visits take the place of those arrivals:
        # visits: acndata_sessions.json
        # day: 2021-09-06
