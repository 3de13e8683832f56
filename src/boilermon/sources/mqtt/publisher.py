"""Publishes to the broker of an MQTT source, over a connection of its own."""

import asyncio
import uuid
from collections.abc import Callable, Mapping

import aiomqtt
import structlog

from boilermon.sources.live import SourceProblem, describe_error
from boilermon.sources.mqtt.config import MqttSource
from boilermon.sources.mqtt.connection import create_client_factory

log = structlog.get_logger()

_RETRY_S = 1.0


class MqttPublisher:
    """Publishes messages. Run ``run`` as a task, and then call ``publish``.

    Each connection has a clean session, so nothing is queued or sent again: the caller decides what
    to do after a failure. ``handlers`` gives a callback for each topic to subscribe to. Retained
    messages are ignored.
    """

    def __init__(
        self, source: MqttSource, handlers: Mapping[str, Callable[[bytes], None]] | None = None
    ) -> None:
        self.problem = "connecting"  # empty while connected
        self.connections = 0
        self._url, self._handlers = source.url, handlers or {}
        self._new_client = create_client_factory(source)
        self._client: aiomqtt.Client | None = None

    async def run(self) -> None:
        """Stay connected until cancelled."""
        while True:
            try:
                await self._run_session()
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
        """Publish one message. After a SourceProblem, it may or may not have been delivered."""
        if self._client is None:
            raise SourceProblem(self.problem)
        try:
            await self._client.publish(topic, payload, qos, retain=retain, timeout=timeout_s)
        except aiomqtt.MqttError as error:
            raise SourceProblem(f"{self._url}: {error}") from None

    async def _run_session(self) -> None:
        name = f"boilermon{uuid.uuid4().hex[:14]}"
        async with self._new_client(identifier=name, clean_session=True) as client:
            for topic in self._handlers:
                await client.subscribe(topic, qos=1)
            self._client, self.problem = client, ""
            self.connections += 1
            try:
                async for message in client.messages:
                    if not message.retain and (handler := self._handlers.get(message.topic.value)):
                        handler(message.payload)
            finally:
                self._client, self.problem = None, "disconnected"
