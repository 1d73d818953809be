apiVersion: 1
datasources:
  - name: gearmon
    uid: gearmon
    type: influxdb
    access: proxy
    url: $INFLUX_URL
    user: grafana
    jsonData:
      dbName: gearmon
      timeInterval: 10s
    secureJsonData:
      password: $INFLUX_GRAFANA_PASSWORD
