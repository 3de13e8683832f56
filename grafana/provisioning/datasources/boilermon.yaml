# One data source for InfluxDB 1.x, 2.x and 3, filled in from Grafana's environment.
# docs/deploy/grafana.md says what each variable holds for each version.
apiVersion: 1
datasources:
  - name: boilermon
    uid: boilermon-influxdb  # the dashboards and alert rules name it
    type: influxdb
    access: proxy
    url: $INFLUXDB_URL
    jsonData:
      version: InfluxQL
      dbName: $INFLUXDB_DATABASE
      httpMode: POST
      timeInterval: 10s  # run.step
      httpHeaderName1: Authorization
    secureJsonData:
      httpHeaderValue1: $INFLUXDB_AUTHORIZATION
