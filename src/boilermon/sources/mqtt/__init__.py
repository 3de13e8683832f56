"""Tag values from an MQTT broker."""

from boilermon.sources.mqtt.reader import MqttReader

__all__ = ["MqttReader"]
