"""The source of kind "mqtt": tag values as numbers, JSON or Sparkplug B, and trigger signals."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    # Imported on first use, so that loading a config does not import aiomqtt.
    if name != "MqttPublisher":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"{__name__}.publisher").MqttPublisher
