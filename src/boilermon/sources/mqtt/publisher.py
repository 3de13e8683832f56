"""Publishes to the broker of an MQTT source, over a connection of its own."""

import asyncio
import uuid
from collections.abc import Callable, Mapping

import aiomqtt
import structlog

from boilermon.sources.live import SourceProblem, describe_error
from boilermon.sources.mqtt.config import MqttSource
from boilermon.sources.mqtt.connection import client_maker

log = structlog.get_logger()

_RETRY_S = 1.0


class MqttPublisher:
    """Run ``run`` as a task, and ``publish`` at will.

    Each connection is a new client with a clean session, so nothing is queued or sent again:
    whoever publishes decides what to do after a failure. ``answers`` maps topics to what hears
    their messages, retained ones excepted.
    """

    def __init__(
        self, source: MqttSource, answers: Mapping[str, Callable[[bytes], None]] | None = None
    ) -> None:
        self.problem = "connecting"  # empty while connected
        self.connections = 0
        self._url, self._answers = source.url, answers or {}
        self._new_client = client_maker(source)
        self._client: aiomqtt.Client | None = None

    async def run(self) -> None:
        """Stay connected until cancelled."""
        while True:
            try:
                await self._session()
            except (aiomqtt.MqttError, OSError) as error:
                if (problem := f"{self._url}: {describe_error(error)}") != self.problem:
                    log.warning("cannot publish; retrying", why=problem)
                self.problem = problem
            await asyncio.sleep(_RETRY_S)

    async def publish(
        self,
        topic: str,
        payload: str,
        *,
        retain: bool = False,
        qos: int = 1,
        timeout_s: float = 5.0,
    ) -> None:
        """Returns once the broker has it, at QoS 1. After SourceProblem it may have it, or not."""
        if self._client is None:
            raise SourceProblem(self.problem)
        try:
            await self._client.publish(topic, payload, qos, retain=retain, timeout=timeout_s)
        except aiomqtt.MqttError as error:
            raise SourceProblem(f"{self._url}: {error}") from None

    async def _session(self) -> None:
        name = f"boilermon{uuid.uuid4().hex[:14]}"
        async with self._new_client(identifier=name, clean_session=True) as client:
            for topic in self._answers:
                await client.subscribe(topic, qos=1)
            self._client, self.problem = client, ""
            self.connections += 1
            try:
                async for message in client.messages:
                    if not message.retain and (hear := self._answers.get(message.topic.value)):
                        hear(message.payload)
            finally:
                self._client, self.problem = None, "disconnected"
