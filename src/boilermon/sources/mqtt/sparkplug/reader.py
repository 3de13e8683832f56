"""Reads Sparkplug B as a host application, which publishes only what the config allows."""

import json
import math
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import aiomqtt

from boilermon.config.site.connections import TagAddress
from boilermon.core.errors import InputError
from boilermon.sources.live import Sample, SampleListener, SourceProblem
from boilermon.sources.mqtt.config import MqttSource, parse_sparkplug_address
from boilermon.sources.mqtt.connection import MqttClient
from boilermon.sources.mqtt.reader import BrokerReader
from boilermon.sources.mqtt.sparkplug.node import WAITING, EdgeNode, MetricKey
from boilermon.sources.mqtt.sparkplug.wire import encode_rebirth_request

_NAMESPACE = "spBv1.0"
_NODE_KINDS = ("NBIRTH", "NDATA", "NDEATH")
_DEVICE_KINDS = ("DBIRTH", "DDATA", "DDEATH")
_MIN_PAUSE_S, _MAX_PAUSE_S = 10.0, 300.0


@dataclass(slots=True)
class _RebirthBackoff:
    """Spaces out repeated rebirth requests, because each one loads every host of the node."""

    requested_at: float = -math.inf
    pause_s: float = 0.0

    def is_due(self, now: float) -> bool:
        if now < self.requested_at + self.pause_s:
            return False
        was_idle = now > self.requested_at + 2 * self.pause_s
        self.pause_s = _MIN_PAUSE_S if was_idle else min(2 * self.pause_s, _MAX_PAUSE_S)
        self.requested_at = now
        return True


class SparkplugReader(BrokerReader):
    """Reads Sparkplug B. Its session is clean, as Sparkplug requires, so nothing is queued."""

    def __init__(
        self,
        source: MqttSource,
        tags: Mapping[str, TagAddress],
        listener: SampleListener,
        store_id: str | None,
    ) -> None:
        super().__init__(source, list(tags), listener, store_id)
        wanted: dict[tuple[str, str], dict[MetricKey, str]] = defaultdict(dict)
        for name, tag in tags.items():
            try:
                group, node, device = parse_sparkplug_address(source.tag_topic(name, tag))
            except ValueError as error:
                raise InputError(f"tags.{name}.topic: {error}") from None
            metric = (tag.value_path or source.value_path).replace("{tag}", name)
            wanted[group, node][device, metric] = name
            # Subscribe to all of the node's messages, because they share one sequence number.
            self._topics.setdefault(f"{_NAMESPACE}/{group}/+/{node}/#", []).append(name)
        self._nodes = {
            key: EdgeNode(keys, source, self._record_incident) for key, keys in wanted.items()
        }
        self._backoffs = {key: _RebirthBackoff() for key in wanted}
        self._is_connection_test, self._state_topic = store_id is None, ""
        if source.host_id and store_id:
            self._state_topic = f"{_NAMESPACE}/STATE/{source.host_id}"
            self._topics[self._state_topic] = []
        self._connected_ms, self._must_announce = 0, False

    async def run_session(self) -> None:
        self._connected_ms, self._must_announce = _now_ms(), bool(self._state_topic)
        death = (self._state_topic, self._encode_state(online=False), 1, True)
        will = aiomqtt.Will(*death) if self._state_topic else None
        try:
            async with self._create_client(clean_session=True, will=will) as client:
                # Values saved before a restart may have changed since.
                self._dispatch(self._invalidate())
                try:
                    await self._listen(client)
                finally:
                    if will and self.is_connected:  # a clean disconnect cancels the will
                        with suppress(aiomqtt.MqttError):
                            await client.publish(*death, timeout=2.0)
        except aiomqtt.MqttError as error:
            raise SourceProblem(f"{self._source.url}: {error}") from None
        finally:
            if self.is_connected:
                self._dispatch(self._invalidate())

    def _on_message(self, message: aiomqtt.Message) -> None:
        if message.topic.value == self._state_topic:
            with suppress(ValueError, TypeError, KeyError):
                self._must_announce |= json.loads(message.payload[:1000])["online"] is False
            return
        _, group, kind, name, *rest = message.topic.value.split("/")
        is_live = kind in (_DEVICE_KINDS if rest else _NODE_KINDS) and not message.retain
        if is_live and (node := self._nodes.get((group, name))):
            self._dispatch(node.handle(kind, "/".join(rest), message.payload, time.monotonic()))

    async def _poll(self, client: MqttClient) -> None:
        if self._must_announce:
            self._must_announce = False
            await client.publish(self._state_topic, self._encode_state(online=True), 1, retain=True)
        for (group, name), node in self._nodes.items():
            now = time.monotonic()
            self._dispatch(node.repeat_steady_value(now))
            if (
                node.needs_birth
                and self._source.rebirth
                and self._backoffs[group, name].is_due(now)
            ):
                self.incidents["rebirth_request"] += 1
                self._log.info("requesting a rebirth", node=f"{group}/{name}")
                await client.publish(
                    f"{_NAMESPACE}/{group}/NCMD/{name}", encode_rebirth_request(_now_ms())
                )

    def _dispatch(self, samples: Sequence[Sample]) -> None:
        if self._is_connection_test:  # the test ends once every tag has a sample
            samples = [sample for sample in samples if sample.quality != WAITING]
        if live_samples := [sample for sample in samples if not sample.is_stored]:
            self._deliver(live_samples)
        # Historical samples fill rows that are still open, but are not a tag's latest value.
        if history := [replace(s, is_stored=False) for s in samples if s.is_stored]:
            self._listener.on_samples(history)

    def _invalidate(self) -> list[Sample]:
        return [sample for node in self._nodes.values() for sample in node.invalidate(WAITING)]

    def _encode_state(self, *, online: bool) -> str:
        """Encode a STATE message. Birth and will share a timestamp, which pairs them."""
        return json.dumps({"online": online, "timestamp": self._connected_ms})


def _now_ms() -> int:
    return time.time_ns() // 1_000_000
