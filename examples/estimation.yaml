# 400 heaters with no fleet meter in the loop. Each of 20 substations reports its total
# load every 10 s, and the smart meters send the devices' states every 15 minutes.
#
#   gridloop replay --config examples/estimation.yaml
mode: active
step: 10s
fleets:
  - id: heaters
    count: 400
    heating: true
    capacity_fraction: 0.4
    controller: {method: priority}
    substations:
      count: 20
      estimator: filter
      simulation: {packets: {delay: 30s, loss: 0.05}, missing: 0.05}
    simulation:
      electric_kw: [5, 9]
      cop: [2, 3]
      resistance_c_per_kw: [1.5, 2.5]
      capacitance_kwh_per_c: [5, 9]
      noise_c: 0.1
