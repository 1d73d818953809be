apiVersion: 1
providers:
  - name: gearmon
    folder: gearmon
    type: file
    options:
      path: /etc/grafana/dashboards
