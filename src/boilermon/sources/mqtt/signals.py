"""Exchanges the trigger signals with the DCS as JSON messages."""

import json
from collections.abc import Mapping

from boilermon.sources.mqtt.config import MqttSource
from boilermon.sources.mqtt.publisher import MqttPublisher

_MAX_MESSAGE_BYTES = 10_000


class MqttSignals(MqttPublisher):
    """The trigger link over MQTT.

    A signal such as ``request_number`` is the field ``number`` of the topic ``PREFIX/request``.
    """

    def __init__(self, source: MqttSource, prefix: str) -> None:
        super().__init__(source, {f"{prefix}/dcs": self._on_dcs_message})
        self.dcs_signals: dict[str, object] = {}
        self._prefix = prefix

    async def write(self, values: Mapping[str, int], timeout_s: float) -> None:
        """Publish the signals as one message."""
        message = next(iter(values)).partition("_")[0]
        text = json.dumps({signal.partition("_")[2]: value for signal, value in values.items()})
        # A pulse has no number by which the DCS could detect a duplicate, so it is sent at QoS 0.
        qos = 0 if message == "pulse" else 1
        await self.publish(f"{self._prefix}/{message}", text, qos=qos, timeout_s=timeout_s)

    def _on_dcs_message(self, payload: bytes) -> None:
        try:
            fields = json.loads(payload[:_MAX_MESSAGE_BYTES]).items()
        except (ValueError, AttributeError, RecursionError):
            fields = ()
        self.dcs_signals = {"dcs_reason": 0} | {f"dcs_{name}": value for name, value in fields}
