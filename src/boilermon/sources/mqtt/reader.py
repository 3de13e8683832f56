"""Keeps a persistent session with a broker, so that it queues what we miss."""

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
from boilermon.sources.live import Listener, LiveSource, Sample, SourceProblem
from boilermon.sources.mqtt.config import MqttSource
from boilermon.sources.mqtt.connection import Client, client_maker
from boilermon.sources.mqtt.payloads import Decoder, Place, place_of

_TOPICS_PER_REQUEST = 8  # the least that a common broker allows
_TURN_S = 0.25
_RESUBSCRIBE_S = 30.0


class BrokerReader(LiveSource):
    """What is the same whatever the messages hold: the connection and the subscriptions."""

    def __init__(
        self, source: MqttSource, tags: Sequence[str], listener: Listener, store_id: str | None
    ) -> None:
        """``owner`` sets this daemon's session apart. Without one, no session is kept or taken."""
        super().__init__(source.name, tags, listener)
        self._source = source
        self._new_client = client_maker(source)
        # 23 characters is all that a broker must accept.
        digest = hashlib.sha256(f"{store_id or uuid.uuid4()}\n{source.name}".encode()).hexdigest()
        self._client_id = (store_id and source.client_id) or f"boilermon{digest[:14]}"
        self._topics: dict[str, list[str]] = {}  # with the tags that each brings
        self._reminders = LogThrottle()

    @abstractmethod
    def _hear(self, message: aiomqtt.Message) -> None:
        """Called before the message is acknowledged."""

    @abstractmethod
    async def _turn(self, client: Client) -> None:
        """Called several times a second while connected."""

    def _client(self, **options: Any) -> Client:
        reader = self

        class Direct(asyncio.Queue[aiomqtt.Message]):
            """A message is acknowledged on receipt, so one left in a queue at a stop is lost."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                try:
                    reader._hear(item)
                except Exception as error:  # unacknowledged, it would come again for ever
                    reader._count("unreadable", topic=item.topic.value, why=repr(error))

        return self._new_client(identifier=self._client_id, queue_type=Direct, **options)

    async def _listen(self, client: Client) -> None:
        """Until the connection fails."""
        refused = await self._subscribe(client, list(self._topics))
        if set(refused) >= {topic for topic, tags in self._topics.items() if tags}:
            raise SourceProblem(
                f"{self._source.url}: the broker refused every subscription, {refused[0]!r} for "
                "one. Check what this login may read."
            )
        self._connected(client_id=self._client_id, topics=len(self._topics))
        retry_at = time.monotonic() + _RESUBSCRIBE_S
        ended = asyncio.ensure_future(anext(client.messages))  # only a disconnection comes this way
        try:
            while not ended.done():
                await self._turn(client)
                if refused and time.monotonic() >= retry_at:
                    refused = await self._subscribe(client, refused)
                    retry_at = time.monotonic() + _RESUBSCRIBE_S
                await asyncio.wait([ended], timeout=_TURN_S)
            ended.result()
        finally:
            if not ended.cancel():
                ended.exception()

    async def _subscribe(self, client: Client, topics: list[str]) -> list[str]:
        """Returns those that the broker refused."""
        refused = []
        for start in range(0, len(topics), _TOPICS_PER_REQUEST):
            batch = topics[start : start + _TOPICS_PER_REQUEST]
            codes: Any = await client.subscribe([(topic, 1) for topic in batch])
            for topic, code in zip(batch, codes, strict=True):
                if code.is_failure:
                    refused.append(topic)
                    self._count("topic_refused", topic=topic)
                    why = "the broker refused the subscription"
                    self._deliver(
                        [Sample(t, None, math.nan, why, True) for t in self._topics[topic]]
                    )
                elif code.value == 0:
                    self._count("qos_0", topic=topic, why="the broker will queue nothing for us")
        return refused

    def _count(self, incident: str, **details: object) -> None:
        self.incidents[incident] += 1
        if self._reminders.is_due(incident):
            self._log.warning(incident.replace("_", " "), **details, count=self.incidents[incident])


class MqttReader(BrokerReader):
    """Plain numbers and JSON."""

    def __init__(
        self,
        source: MqttSource,
        tags: Mapping[str, TagAddress],
        listener: Listener,
        plant: Plant,
        store_id: str | None,
    ) -> None:
        super().__init__(source, list(tags), listener, store_id)
        self._is_persistent = store_id is not None
        zone = ZoneInfo(plant.timezone) if plant.timezone else None
        self._decoder = Decoder(zone, accept_uncertain=source.uncertain == "accept")
        self._places: dict[str, list[Place]] = {}
        self._unwanted: set[str] = set()
        for name, tag in tags.items():
            topic = source.topic_of(name, tag)
            self._places.setdefault(topic, []).append(place_of(name, tag, source))
            self._topics.setdefault(topic, []).append(name)

    async def session(self) -> None:
        try:
            async with self._client(clean_session=not self._is_persistent) as client:
                if self._is_persistent and self.connections_lost and not client.has_session:
                    self._count("session_lost", why="the broker has not kept what we missed")
                await self._listen(client)
        except aiomqtt.MqttError as error:
            raise SourceProblem(f"{self._source.url}: {error}") from None

    def _hear(self, message: aiomqtt.Message) -> None:
        if places := self._places.get(message.topic.value):
            self._deliver(self._decoder.samples(message.payload, places, retained=message.retain))
        else:
            self._unwanted.add(message.topic.value)

    async def _turn(self, client: Client) -> None:
        # The session remembers an earlier config's topics, which would use up our queue.
        while self._unwanted:
            await client.unsubscribe(self._unwanted.pop())
