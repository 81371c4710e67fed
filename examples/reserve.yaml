# 1,000 heat pumps behind four substations hold 1,000 kW of primary reserve each way, on a
# 50 MW island that loses a generator and, ten minutes later, a load.
#
#   gridloop replay --config examples/reserve.yaml
#   gridloop replay --config examples/reserve.yaml --frequency recorded.csv
mode: active
frequency:
  nominal_hz: 50
  droop:
    - {deviation_hz: 0.02, share: 0}
    - {deviation_hz: 0.2, share: 1}
  simulation:
    events:
      - {at: 5m, loss_mw: 2}
      - {at: 15m, loss_mw: -2}
fleets:
  - id: heat-pumps
    count: 1000
    heating: true
    setpoint_c: [15, 20]
    reserve: {shed_kw: 1000, absorb_kw: 1000}
    substations: {count: 4}
    simulation:
      dead_band_c: [2, 2]
      electric_kw: [6, 8]
      cop: [3, 3]
      resistance_c_per_kw: [1.5, 2.5]
      capacitance_kwh_per_c: [8, 12]
