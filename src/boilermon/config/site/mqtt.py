"""The former home of ``MqttSource``, which is defined in ``sources/mqtt/config.py``."""

from typing import Any

from boilermon.config.site.sources import SOURCE_KINDS

MqttSource: Any = SOURCE_KINDS.section_class("mqtt")
