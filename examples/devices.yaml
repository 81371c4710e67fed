# A garage whose chargers speak OCPP, and a battery on Modbus. This runs it, on free ports and
# with stand-ins for the devices and the signal:
#
#   gridloop gateway demo
mode: active
fleets:
  - {id: garage, kind: ev, rated_kw: 7.4, capacity_fraction: 0.25}
  - {id: store, kind: battery, count: 1, rated_kw: 100}
gateway:
  ocpp: {listen: 127.0.0.1:8887, fleet: garage} # a charger dials ws://127.0.0.1:8887/<its id>
  modbus:
    batteries:
      - name: container
        fleet: store
        address: 127.0.0.1:5020
        # A SunSpec battery needs none of the rest.
        rated_kw: 100
        capacity_kwh: 200
        registers:
          power: {address: 0, type: int16, scale: 0.1}
          charge: {address: 1, type: uint16, scale: 0.1}
          setpoint: {address: 2, type: int16, scale: 0.1}
          timeout: {address: 3, type: uint16}
          volatile: true
