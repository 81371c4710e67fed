# Run ./setup.sh first. docs/operating/deploy.md describes the stack.
name: gridloop

x-nats: &nats
  image: nats:2.15
  command: [--config, nats.conf]
  working_dir: /etc/nats
  restart: unless-stopped

x-nats-environment: &nats-environment
  CLIENT_LISTEN: 0.0.0.0:4222
  ROUTE_LISTEN: 0.0.0.0:6222
  MQTT_LISTEN: 0.0.0.0:8883
  ROUTES: '["nats://nats-1:6222", "nats://nats-2:6222", "nats://nats-3:6222"]'
  STORE_DIR: '"/data"'

x-worker: &worker
  build: {context: .., dockerfile: deploy/Dockerfile}
  user: ${WORKER_USER:?run setup.sh}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  depends_on: [nats-1, nats-2, nats-3]
  deploy: {replicas: 2}
  ports: ["127.0.0.1::8080"]

x-utility: &utility
  <<: *worker
  volumes:
    - ./utility.yaml:/etc/gridloop/gridloop.yaml:ro
    - ./secrets/ca.pem:/etc/gridloop/secrets/ca.pem:ro
    - ./secrets/passwords/utility:/etc/gridloop/secrets/passwords/utility:ro
    - ./secrets/utility-dashboard:/etc/gridloop/secrets/utility-dashboard:ro
    - ./secrets/utility-influx:/etc/gridloop/secrets/utility-influx:ro

x-aggregator: &aggregator
  <<: *worker
  volumes:
    - ./aggregator.yaml:/etc/gridloop/gridloop.yaml:ro
    - ./secrets/ca.pem:/etc/gridloop/secrets/ca.pem:ro
    - ./secrets/passwords/aggregator:/etc/gridloop/secrets/passwords/aggregator:ro
    - ./secrets/aggregator-dashboard:/etc/gridloop/secrets/aggregator-dashboard:ro
    - ./secrets/aggregator-influx:/etc/gridloop/secrets/aggregator-influx:ro

services:
  nats-1:
    <<: *nats
    environment: {<<: *nats-environment, NODE_NAME: nats-1}
    ports: ["127.0.0.1:4222:4222", "127.0.0.1:8883:8883"]
    volumes:
      - nats-1:/data
      - &config ./nats.conf:/etc/nats/nats.conf:ro
      - &accounts ./secrets/accounts.conf:/etc/nats/secrets/accounts.conf:ro
      - &ca ./secrets/ca.pem:/etc/nats/secrets/ca.pem:ro
      - &cert ./secrets/nats.pem:/etc/nats/secrets/nats.pem:ro
      - &key ./secrets/nats.key:/etc/nats/secrets/nats.key:ro
  nats-2:
    <<: *nats
    environment: {<<: *nats-environment, NODE_NAME: nats-2}
    ports: ["127.0.0.1:4223:4222", "127.0.0.1:8884:8883"]
    volumes: ["nats-2:/data", *config, *accounts, *ca, *cert, *key]
  nats-3:
    <<: *nats
    environment: {<<: *nats-environment, NODE_NAME: nats-3}
    ports: ["127.0.0.1:4224:4222", "127.0.0.1:8885:8883"]
    volumes: ["nats-3:/data", *config, *accounts, *ca, *cert, *key]

  utility-provision:
    <<: *utility
    command: [provision, --accounts, /etc/gridloop/secrets, --config, /etc/gridloop/gridloop.yaml]
    restart: on-failure
    deploy: {replicas: 1}
    volumes:
      - ./utility.yaml:/etc/gridloop/gridloop.yaml:ro
      - ./secrets/ca.pem:/etc/gridloop/secrets/ca.pem:ro
      - ./secrets/passwords/utility:/etc/gridloop/secrets/passwords/utility:ro
      - ./secrets/utility-dashboard:/etc/gridloop/secrets/utility-dashboard:ro
      - ./secrets/utility-influx:/etc/gridloop/secrets/utility-influx:ro
      - ./secrets/passwords/utility-provisioner:/etc/gridloop/secrets/passwords/utility-provisioner:ro
  aggregator-provision:
    <<: *aggregator
    command: [provision, --accounts, /etc/gridloop/secrets, --config, /etc/gridloop/gridloop.yaml]
    restart: on-failure
    deploy: {replicas: 1}
    volumes:
      - ./aggregator.yaml:/etc/gridloop/gridloop.yaml:ro
      - ./secrets/ca.pem:/etc/gridloop/secrets/ca.pem:ro
      - ./secrets/passwords/aggregator:/etc/gridloop/secrets/passwords/aggregator:ro
      - ./secrets/aggregator-dashboard:/etc/gridloop/secrets/aggregator-dashboard:ro
      - ./secrets/aggregator-influx:/etc/gridloop/secrets/aggregator-influx:ro
      - ./secrets/passwords/aggregator-provisioner:/etc/gridloop/secrets/passwords/aggregator-provisioner:ro

  utility:
    <<: *utility
    command: [run, --role, utility, --config, /etc/gridloop/gridloop.yaml]
  utility-recorder:
    <<: *utility
    command: [run, --role, recorder, --config, /etc/gridloop/gridloop.yaml]
  aggregator:
    <<: *aggregator
    command: [run, --role, aggregator, --config, /etc/gridloop/gridloop.yaml]
  substation:
    <<: *aggregator
    command: [run, --role, substation, --config, /etc/gridloop/gridloop.yaml]
  aggregator-recorder:
    <<: *aggregator
    command: [run, --role, recorder, --config, /etc/gridloop/gridloop.yaml]

  influxdb:
    image: influxdb:1.8.10
    restart: unless-stopped
    environment:
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: ${INFLUX_ADMIN_PASSWORD:?run setup.sh}
    ports: ["127.0.0.1:8086:8086"]
    volumes:
      - influxdb:/var/lib/influxdb
      - ./secrets/influx.iql:/docker-entrypoint-initdb.d/gridloop.iql:ro

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    environment:
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?run setup.sh}
      INFLUX_GRAFANA_PASSWORD: ${INFLUX_GRAFANA_PASSWORD:?run setup.sh}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - grafana:/var/lib/grafana
      - ./grafana/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/dashboards:/etc/grafana/provisioning/dashboards:ro

volumes: {nats-1: {}, nats-2: {}, nats-3: {}, influxdb: {}, grafana: {}}
