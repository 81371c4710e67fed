# One fleet on one feeder, to edit into your own. docs/reference/configuration.md has every key.
#
#   gridloop config check gridloop.yaml
#   gridloop replay --config gridloop.yaml --signal regd.csv
#   gridloop run --config gridloop.yaml
mode: shadow                      # active lets the commands reach the devices
data_dir: ./data
nats: {listen: 127.0.0.1:4222}    # or url: for an existing server
http: {listen: 127.0.0.1:8080}
feeders:
  - id: f1
    file: example                 # or a MATPOWER case, a pandapower file or a table of branches
    coordination: constraints     # or gate, both, or none for alerts only
fleets:
  - id: ac
    kind: thermostat              # or battery, or ev
    count: 1000
    rated_kw: 5.6                 # of one device
    capacity_kw: 400              # the regulation that it offers, each way
    feeder: f1                    # its commands then keep to this feeder's limits
