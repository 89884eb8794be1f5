apiVersion: 1
providers:
  - name: riskmon
    type: file
    options: {path: /etc/grafana/dashboards}
