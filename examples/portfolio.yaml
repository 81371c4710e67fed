# Everything together. Air conditioners, batteries and an EV garage serve one regulation award,
# the first two on a feeder that limits them at times, while heat pumps hold frequency reserve.
# It is what gridloop runs when it is given nothing else:
#
#   gridloop replay
#   gridloop run --simulate
#
# The first of these puts it in the field world.
mode: active
signal: {duration: 2h}
portfolio: {id: portfolio, capacity_kw: 1200}
feeders:
  - {id: f1, file: example, source_voltage_pu: 1.018, samples: 500}
frequency:
  simulation:
    events:
      - {at: 3m, every: 50m, loss_mw: 2}
fleets:
  - {id: ac, count: 1000, feeder: f1, warm_up: 20m}
  - {id: batteries, kind: battery, count: 200, feeder: f1}
  - {id: garage, kind: ev}
  - id: heat-pumps
    count: 1000
    heating: true
    setpoint_c: [15, 20]
    station: north
    reserve: {shed_kw: 1000, absorb_kw: 1000}
    substations: {count: 4}
    simulation:
      dead_band_c: [2, 2]
      electric_kw: [6, 8]
      cop: [3, 3]
      resistance_c_per_kw: [1.5, 2.5]
      capacitance_kwh_per_c: [8, 12]
