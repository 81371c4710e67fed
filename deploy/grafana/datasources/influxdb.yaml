apiVersion: 1
datasources:
  - name: utility
    uid: utility
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    user: grafana
    jsonData: {dbName: utility, timeInterval: 2s}
    secureJsonData:
      password: $INFLUX_GRAFANA_PASSWORD
  - name: aggregator
    uid: aggregator
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    user: grafana
    jsonData: {dbName: aggregator, timeInterval: 2s}
    secureJsonData:
      password: $INFLUX_GRAFANA_PASSWORD
