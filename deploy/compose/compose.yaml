# boilermon with its broker, InfluxDB and Grafana, reachable only from this machine.
# The secrets come from .env beside this file; docs/deploy/deployment.md shows how to create it.
name: boilermon

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

services:
  boilermon:
    <<: *service
    image: boilermon:0.1.0
    build:
      context: ../..
      dockerfile: deploy/Dockerfile
    command: [run, /etc/boilermon/deploy/compose/site.toml]
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:?}
      INFLUXDB_WRITE_PASSWORD: ${INFLUXDB_WRITE_PASSWORD:?}
      BOILERMON_READ_TOKEN: ${BOILERMON_READ_TOKEN:?}
    volumes:
      - ./site.toml:/etc/boilermon/deploy/compose/site.toml:ro
      - ../../config:/etc/boilermon/config:ro
      - boilermon:/var/lib/boilermon
    ports: ["127.0.0.1:8750:8750"]
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    stop_grace_period: 60s
    depends_on: [mosquitto, influxdb]

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2.0
    user: mosquitto
    command:
      - sh
      - -ec
      - |
        umask 077
        printf 'boilermon:%s\nplant:%s\n' "$$MQTT_PASSWORD" "$$MQTT_PLANT_PASSWORD" > /tmp/passwords
        mosquitto_passwd -U /tmp/passwords
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:?}
      MQTT_PLANT_PASSWORD: ${MQTT_PLANT_PASSWORD:?}
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - mosquitto:/mosquitto/data
    ports: ["127.0.0.1:1883:1883"]

  influxdb:
    <<: *service
    image: influxdb:1.11
    environment:
      INFLUXDB_REPORTING_DISABLED: "true"
      INFLUXDB_HTTP_AUTH_ENABLED: "true"
      INFLUXDB_DB: boilermon
      INFLUXDB_ADMIN_USER: admin
      INFLUXDB_ADMIN_PASSWORD: ${INFLUXDB_ADMIN_PASSWORD:?}
      INFLUXDB_WRITE_USER: boilermon
      INFLUXDB_WRITE_USER_PASSWORD: ${INFLUXDB_WRITE_PASSWORD:?}
      INFLUXDB_READ_USER: grafana
      INFLUXDB_READ_USER_PASSWORD: ${INFLUXDB_READ_PASSWORD:?}
    volumes:
      - influxdb:/var/lib/influxdb

  grafana:
    <<: *service
    image: grafana/grafana:12.3.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/boilermon/fleet.json
      INFLUXDB_URL: http://influxdb:8086
      INFLUXDB_DATABASE: boilermon
      INFLUXDB_AUTHORIZATION: Token grafana:${INFLUXDB_READ_PASSWORD:?}
    volumes:
      - ../../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../../grafana/dashboards:/etc/grafana/boilermon:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]
    depends_on: [influxdb]

volumes:
  boilermon:  # the life ledger: back it up
  mosquitto:
  influxdb:
  grafana:
