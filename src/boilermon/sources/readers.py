"""Makes the reader for each configured source."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence

from boilermon.config import Config
from boilermon.config.site.opcua import OpcUaSource
from boilermon.config.site.sources import tags_of
from boilermon.sources.alignment.subscribed import SubscribedFeed
from boilermon.sources.live import Listener, LiveSource, Sample, describe_error
from boilermon.sources.mqtt import MqttReader, SparkplugReader
from boilermon.sources.opcua import OpcUaReader


def create_readers(
    config: Config, listeners: Mapping[str, Listener], owner: str | None
) -> list[LiveSource]:
    """One for each source that supplies a used tag. Reads their secrets and certificates."""
    made: list[LiveSource] = []
    for source in config.sources:
        if not (tags := tags_of(source, config.sources, config.tags, config.used_tags)):
            continue
        if isinstance(source, OpcUaSource):
            listener = listeners[source.name]
            recovery = listener.recovery if isinstance(listener, SubscribedFeed) else None
            made.append(OpcUaReader(source, tags, listener, recovery))
        elif source.format == "sparkplug":
            made.append(SparkplugReader(source, tags, listeners[source.name], owner))
        else:
            made.append(MqttReader(source, tags, listeners[source.name], config.plant, owner))
    return made


async def read_once(config: Config, wait_s: float) -> list[LiveSource]:
    """Readers that have a value for each tag, or have tried. A running daemon is not disturbed."""
    sources = create_readers(config, defaultdict(_Nobody), owner=None)
    await asyncio.gather(*(_read_once(source, wait_s) for source in sources))
    return sources


async def _read_once(source: LiveSource, wait_s: float) -> None:
    session = asyncio.create_task(source.session())
    deadline = time.monotonic() + wait_s
    while not session.done() and time.monotonic() < deadline:
        if source.is_connected and len(source.latest) == len(source.tags):
            break
        await asyncio.wait([session], timeout=0.1)
    if session.done() or not source.is_connected:
        source.problem = describe_error((session.done() and session.exception()) or TimeoutError())
    session.cancel()
    await asyncio.gather(session, return_exceptions=True)


class _Nobody:
    def received(self, samples: Sequence[Sample]) -> None:
        pass

    def lost(self) -> None:
        pass
