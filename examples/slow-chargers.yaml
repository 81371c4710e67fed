# A garage with 200 chargers that behave as real ones do on OCPP. Each takes a new limit at most
# once a minute, follows it 10 s late, reports once a minute, and pauses at most twice a visit.
#
#   gridloop replay --config examples/slow-chargers.yaml --signal regd.csv
mode: active
score: {rule: precision}
fleets:
  - id: garage
    kind: ev
    count: 200
    rated_kw: 7.4
    capacity_fraction: 0.25
    charging:
      simulation:
        arrivals_per_hour: 40
        rated_kw: 7.4
        min_share: 0.19 # 6 A of 32
        interruptions: 2
        write_every: 1m
        follow_delay: 10s
        report_every: 1m
