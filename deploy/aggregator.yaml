# The aggregator's workers and recorders.
nats:
  url: tls://nats-1:4222,tls://nats-2:4222,tls://nats-3:4222
  user: aggregator
  password: {file: secrets/passwords/aggregator}
  tls: {ca: secrets/ca.pem}
http:
  listen: 0.0.0.0:8080
  user: operator
  password: {file: secrets/aggregator-dashboard}
influx:
  url: http://influxdb:8086
  bucket: aggregator
  token: {file: secrets/aggregator-influx}

# Keep the rest the same in both parties' files.
mode: shadow
feeders:
  - {id: f1, file: example, coordination: both}
fleets:
  - {id: ac, count: 1000, feeder: f1, rated_kw: 5.6, baseline_kw: 2100, capacity_kw: 400}
  - id: heaters
    count: 40
    heating: true
    controller: {method: priority}
    substations: {count: 2}
