# A new golden recording is made with: go test -run Golden -golden NAME.jsonl.gz
mode: active
feeders: [{id: f1, file: village.csv, coordination: none}]
fleets: [{id: ac, feeder: f1, count: 200, rated_kw: 5.6, baseline_kw: 420, capacity_kw: 80, warm_up: 1m}]
