"""The sink of kind "influxdb": InfluxDB 1.x, 2.x or 3, or a server with the same write API."""
