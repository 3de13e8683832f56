"""A Sparkplug host application. It publishes nothing unless the config allows it."""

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
from boilermon.sources.live import Listener, Sample, SourceProblem
from boilermon.sources.mqtt.config import MqttSource, sparkplug_address
from boilermon.sources.mqtt.connection import Client
from boilermon.sources.mqtt.reader import BrokerReader
from boilermon.sources.mqtt.sparkplug.node import WAITING, EdgeNode, Key
from boilermon.sources.mqtt.sparkplug.wire import rebirth_request

_NAMESPACE = "spBv1.0"
_NODE_KINDS = ("NBIRTH", "NDATA", "NDEATH")
_DEVICE_KINDS = ("DBIRTH", "DDATA", "DDEATH")
_FIRST_PAUSE_S, _LONGEST_PAUSE_S = 10.0, 300.0


@dataclass(slots=True)
class _Pace:
    """A rebirth burdens every host of the node, so requests get rarer while they are needed."""

    asked_at: float = -math.inf
    pause_s: float = 0.0

    def allows(self, now: float) -> bool:
        if now < self.asked_at + self.pause_s:
            return False
        was_calm = now > self.asked_at + 2 * self.pause_s
        self.pause_s = _FIRST_PAUSE_S if was_calm else min(2 * self.pause_s, _LONGEST_PAUSE_S)
        self.asked_at = now
        return True


class SparkplugReader(BrokerReader):
    """Its session is a clean one, as Sparkplug demands: the broker queues nothing for it."""

    def __init__(
        self,
        source: MqttSource,
        tags: Mapping[str, TagAddress],
        listener: Listener,
        store_id: str | None,
    ) -> None:
        super().__init__(source, list(tags), listener, store_id)
        wanted: dict[tuple[str, str], dict[Key, str]] = defaultdict(dict)
        for name, tag in tags.items():
            try:
                group, node, device = sparkplug_address(source.topic_of(name, tag))
            except ValueError as error:
                raise InputError(f"tags.{name}.topic: {error}") from None
            metric = (tag.value_path or source.value_path).replace("{tag}", name)
            wanted[group, node][device, metric] = name
            # All of the node's messages, since they share one sequence.
            self._topics.setdefault(f"{_NAMESPACE}/{group}/+/{node}/#", []).append(name)
        self._nodes = {key: EdgeNode(keys, source, self._count) for key, keys in wanted.items()}
        self._paces = {key: _Pace() for key in wanted}
        self._is_a_look, self._state_topic = store_id is None, ""
        if source.host_id and store_id:
            self._state_topic = f"{_NAMESPACE}/STATE/{source.host_id}"
            self._topics[self._state_topic] = []
        self._connected_ms, self._must_announce = 0, False

    async def session(self) -> None:
        self._connected_ms, self._must_announce = _now_ms(), bool(self._state_topic)
        death = (self._state_topic, self._state(online=False), 1, True)
        will = aiomqtt.Will(*death) if self._state_topic else None
        try:
            async with self._client(clean_session=True, will=will) as client:
                # Values saved before a restart may have changed since.
                self._hand_over(self._forget())
                try:
                    await self._listen(client)
                finally:
                    if will and self.is_connected:  # an orderly end cancels the will
                        with suppress(aiomqtt.MqttError):
                            await client.publish(*death, timeout=2.0)
        except aiomqtt.MqttError as error:
            raise SourceProblem(f"{self._source.url}: {error}") from None
        finally:
            if self.is_connected:
                self._hand_over(self._forget())

    def _hear(self, message: aiomqtt.Message) -> None:
        if message.topic.value == self._state_topic:
            with suppress(ValueError, TypeError, KeyError):
                self._must_announce |= json.loads(message.payload[:1000])["online"] is False
            return
        _, group, kind, name, *rest = message.topic.value.split("/")
        is_news = kind in (_DEVICE_KINDS if rest else _NODE_KINDS) and not message.retain
        if is_news and (node := self._nodes.get((group, name))):
            self._hand_over(node.hear(kind, "/".join(rest), message.payload, time.monotonic()))

    async def _turn(self, client: Client) -> None:
        if self._must_announce:
            self._must_announce = False
            await client.publish(self._state_topic, self._state(online=True), 1, retain=True)
        for (group, name), node in self._nodes.items():
            now = time.monotonic()
            self._hand_over(node.sign_of_life(now))
            if node.wants_birth and self._source.rebirth and self._paces[group, name].allows(now):
                self.incidents["rebirth_request"] += 1
                self._log.info("asking for a rebirth", node=f"{group}/{name}")
                await client.publish(
                    f"{_NAMESPACE}/{group}/NCMD/{name}", rebirth_request(_now_ms())
                )

    def _hand_over(self, samples: Sequence[Sample]) -> None:
        if self._is_a_look:  # which ends once each tag has a sample
            samples = [sample for sample in samples if sample.quality != WAITING]
        if news := [sample for sample in samples if not sample.is_stored]:
            self._deliver(news)
        # They fill rows that are still open, but are not the tag's latest value.
        if history := [replace(s, is_stored=False) for s in samples if s.is_stored]:
            self._listener.received(history)

    def _forget(self) -> list[Sample]:
        return [sample for node in self._nodes.values() for sample in node.forget(WAITING)]

    def _state(self, *, online: bool) -> str:
        """Birth and will bear one time, by which a node tells an old will from a new one."""
        return json.dumps({"online": online, "timestamp": self._connected_ms})


def _now_ms() -> int:
    return time.time_ns() // 1_000_000
