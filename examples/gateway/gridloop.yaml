# The fleet that this gateway pretends to have.
mode: active
nats: {listen: 127.0.0.1:4222}
http: {listen: 127.0.0.1:8080}
fleets:
  - {id: ac, kind: thermostat, count: 48, rated_kw: 5, baseline_kw: 96, capacity_kw: 50}
