apiVersion: 1
providers:
  - name: gridloop
    type: file
    options: {path: /etc/grafana/provisioning/dashboards}
