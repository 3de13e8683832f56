"""Subscribes to a broker in a persistent session, so that it queues messages during outages."""

import asyncio
import hashlib
import math
import time
import uuid
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any
from zoneinfo import ZoneInfo

import aiomqtt

from boilermon.config.schema import Plant
from boilermon.config.site.connections import TagAddress
from boilermon.core.log_throttle import LogThrottle
from boilermon.sources.live import LiveSource, Sample, SampleListener, SourceProblem
from boilermon.sources.mqtt.config import MqttSource
from boilermon.sources.mqtt.connection import MqttClient, create_client_factory
from boilermon.sources.mqtt.payloads import JsonDecoder, TagPaths, locate_tag

_TOPICS_PER_REQUEST = 8  # the lowest limit among common brokers
_POLL_S = 0.25
_RESUBSCRIBE_S = 30.0


class BrokerReader(LiveSource):
    """The connection and subscriptions, which are the same for every payload format."""

    def __init__(
        self,
        source: MqttSource,
        tags: Sequence[str],
        listener: SampleListener,
        store_id: str | None,
    ) -> None:
        """``store_id`` identifies the daemon's session. With None, a temporary one is used."""
        super().__init__(source.name, tags, listener)
        self._source = source
        self._new_client = create_client_factory(source)
        # A broker need not accept a client id of more than 23 characters.
        digest = hashlib.sha256(f"{store_id or uuid.uuid4()}\n{source.name}".encode()).hexdigest()
        self._client_id = (store_id and source.client_id) or f"boilermon{digest[:14]}"
        self._topics: dict[str, list[str]] = {}  # the tags of each topic
        self._log_throttle = LogThrottle()

    @abstractmethod
    def _on_message(self, message: aiomqtt.Message) -> None:
        """Handle a message, before it is acknowledged."""

    @abstractmethod
    async def _poll(self, client: MqttClient) -> None:
        """Do periodic work. Called several times a second while connected."""

    def _create_client(self, **options: Any) -> MqttClient:
        reader = self

        class ImmediateQueue(asyncio.Queue[aiomqtt.Message]):
            """Handles a message at once: it is acknowledged, so a queued one could be lost."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                try:
                    reader._on_message(item)
                except Exception as error:  # or the broker would resend it for ever
                    reader._record_incident("unreadable", topic=item.topic.value, why=repr(error))

        return self._new_client(identifier=self._client_id, queue_type=ImmediateQueue, **options)

    async def _listen(self, client: MqttClient) -> None:
        """Subscribe, and receive messages until the connection fails."""
        refused = await self._subscribe(client, list(self._topics))
        if set(refused) >= {topic for topic, tags in self._topics.items() if tags}:
            raise SourceProblem(
                f"{self._source.url}: the broker refused every subscription, such as "
                f"{refused[0]!r}. Check what this login may read."
            )
        self._mark_connected(client_id=self._client_id, topics=len(self._topics))
        retry_at = time.monotonic() + _RESUBSCRIBE_S
        ended = asyncio.ensure_future(anext(client.messages))  # completes only on disconnection
        try:
            while not ended.done():
                await self._poll(client)
                if refused and time.monotonic() >= retry_at:
                    refused = await self._subscribe(client, refused)
                    retry_at = time.monotonic() + _RESUBSCRIBE_S
                await asyncio.wait([ended], timeout=_POLL_S)
            ended.result()
        finally:
            if not ended.cancel():
                ended.exception()

    async def _subscribe(self, client: MqttClient, topics: list[str]) -> list[str]:
        """Subscribe at QoS 1, and return the topics that the broker refused."""
        refused = []
        for start in range(0, len(topics), _TOPICS_PER_REQUEST):
            batch = topics[start : start + _TOPICS_PER_REQUEST]
            codes: Any = await client.subscribe([(topic, 1) for topic in batch])
            for topic, code in zip(batch, codes, strict=True):
                if code.is_failure:
                    refused.append(topic)
                    self._record_incident("topic_refused", topic=topic)
                    reason = "the broker refused the subscription"
                    self._deliver(
                        [Sample(t, None, math.nan, reason, True) for t in self._topics[topic]]
                    )
                elif code.value == 0:
                    self._record_incident(
                        "qos_0", topic=topic, why="the broker will not queue messages"
                    )
        return refused

    def _record_incident(self, incident: str, **details: object) -> None:
        self.incidents[incident] += 1
        if self._log_throttle.is_due(incident):
            self._log.warning(incident.replace("_", " "), **details, count=self.incidents[incident])


class MqttReader(BrokerReader):
    """Reads messages that hold plain numbers or JSON."""

    def __init__(
        self,
        source: MqttSource,
        tags: Mapping[str, TagAddress],
        listener: SampleListener,
        plant: Plant,
        store_id: str | None,
    ) -> None:
        super().__init__(source, list(tags), listener, store_id)
        self._is_persistent = store_id is not None
        zone = ZoneInfo(plant.timezone) if plant.timezone else None
        self._decoder = JsonDecoder(zone, accept_uncertain=source.uncertain == "accept")
        self._paths_by_topic: dict[str, list[TagPaths]] = {}
        self._obsolete_topics: set[str] = set()
        for name, tag in tags.items():
            topic = source.tag_topic(name, tag)
            self._paths_by_topic.setdefault(topic, []).append(locate_tag(name, tag, source))
            self._topics.setdefault(topic, []).append(name)

    async def run_session(self) -> None:
        try:
            async with self._create_client(clean_session=not self._is_persistent) as client:
                if self._is_persistent and self.connections_lost and not client.has_session:
                    self._record_incident(
                        "session_lost", why="the broker did not keep the missed messages"
                    )
                await self._listen(client)
        except aiomqtt.MqttError as error:
            raise SourceProblem(f"{self._source.url}: {error}") from None

    def _on_message(self, message: aiomqtt.Message) -> None:
        if tag_paths := self._paths_by_topic.get(message.topic.value):
            self._deliver(self._decoder.decode(message.payload, tag_paths, retained=message.retain))
        else:
            self._obsolete_topics.add(message.topic.value)

    async def _poll(self, client: MqttClient) -> None:
        # The session still has the topics of an earlier config, which would fill its queue.
        while self._obsolete_topics:
            await client.unsubscribe(self._obsolete_topics.pop())
