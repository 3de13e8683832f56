"""The same signals over either protocol."""

import json
from collections.abc import Mapping
from typing import Any, Protocol

from boilermon.config import Config
from boilermon.config.site.mqtt import MqttSource
from boilermon.config.site.triggers import DCS_SIGNALS, MAX_COUNT, Triggers
from boilermon.daemon.triggers.inputs import Reply
from boilermon.sources.mqtt import MqttPublisher
from boilermon.sources.opcua import OpcUaSignals

_MAX_MESSAGE_BYTES = 10_000


class Link(Protocol):
    problem: str  # empty while connected
    connections: int
    heard: dict[str, object]

    async def run(self) -> None:
        """Stay connected until cancelled."""

    async def write(self, values: Mapping[str, int], timeout_s: float) -> None:
        """Send the signals of one message, once. Raises SourceProblem if in any doubt."""


class MqttSignals(MqttPublisher):
    """The signal ``request_number`` is the field ``number`` of the topic ``PREFIX/request``."""

    def __init__(self, source: MqttSource, prefix: str) -> None:
        super().__init__(source, {f"{prefix}/dcs": self._hear})
        self.heard: dict[str, object] = {}
        self._prefix = prefix

    async def write(self, values: Mapping[str, int], timeout_s: float) -> None:
        message = next(iter(values)).partition("_")[0]
        text = json.dumps({signal.partition("_")[2]: value for signal, value in values.items()})
        # A pulse has no number to tell a second copy by, so it goes at most once.
        qos = 0 if message == "pulse" else 1
        await self.publish(f"{self._prefix}/{message}", text, qos=qos, timeout_s=timeout_s)

    def _hear(self, payload: bytes) -> None:
        try:
            fields = json.loads(payload[:_MAX_MESSAGE_BYTES]).items()
        except (ValueError, AttributeError, RecursionError):
            fields = ()
        self.heard = {"dcs_reason": 0} | {f"dcs_{name}": value for name, value in fields}


def link_of(triggers: Triggers, config: Config) -> Link:
    source = triggers.source_in(config.sources)
    if isinstance(source, MqttSource):
        return MqttSignals(source, triggers.prefix)
    return OpcUaSignals(source, triggers.node_by_signal(config.blowers), triggers.read)


def reply_of(heard: Mapping[str, Any]) -> tuple[Reply | None, str]:
    """What the DCS says, or else what is wrong with it."""
    for signal in DCS_SIGNALS if heard else ():
        value = heard.get(signal)
        if not (isinstance(value, int | float) and 0 <= value <= MAX_COUNT and value % 1 == 0):
            return None, f"{signal} is not a good whole number from 0 to {MAX_COUNT}"
    fields = {name.removeprefix("dcs_"): int(heard[name]) for name in DCS_SIGNALS if heard}
    return Reply(**fields) if fields else None, ""
