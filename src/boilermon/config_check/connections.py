"""Tests a config's live sources. Writes no trigger signal, and does not disturb a daemon."""

import asyncio
import math
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from boilermon.config import Config
from boilermon.core.errors import InputError
from boilermon.sources.drivers import create_readers, load_driver
from boilermon.sources.links import TriggerNodeCheck
from boilermon.sources.live import LiveSource, Sample, describe_error

_POLL_S = 0.1


@dataclass(frozen=True, slots=True)
class TagCheck:
    """What one tag's source returned."""

    tag: str
    source: str
    unit: str
    quality: str
    value: float = math.nan  # in the tag's own unit; NaN if unusable
    has_sample: bool = False
    age_s: float | None = None  # None without a timestamp

    @property
    def is_usable(self) -> bool:
        return math.isfinite(self.value)


@dataclass(frozen=True, slots=True)
class ConnectionReport:
    """The outcome of a test of every used tag and trigger node."""

    tags: list[TagCheck]
    source_problems: dict[str, str]  # by source
    tags_without_history: dict[str, list[str]]  # by source
    trigger_nodes: list[TriggerNodeCheck]
    trigger_problem: str  # why the trigger nodes could not be checked

    @property
    def has_passed(self) -> bool:
        are_nodes_usable = not any(node.problem for node in self.trigger_nodes)
        are_tags_usable = all(tag.is_usable for tag in self.tags)
        return are_tags_usable and are_nodes_usable and not self.trigger_problem


async def try_connections(config: Config, wait_s: float) -> ConnectionReport:
    """Read every used tag once, waiting up to ``wait_s``, and then check the trigger nodes."""
    readers = await read_once(config, wait_s)
    tags = [_check_tag(tag, reader, config) for reader in readers for tag in reader.tags]
    problems = {reader.name: reader.problem for reader in readers if reader.problem}
    without_history = {
        reader.name: reader.tags_without_history
        for reader in readers
        if reader.tags_without_history and not reader.problem
    }
    return ConnectionReport(tags, problems, without_history, *await _check_trigger_nodes(config))


async def read_once(config: Config, wait_s: float) -> list[LiveSource]:
    """Run each reader until it has a sample of every tag, fails, or has waited ``wait_s``."""
    readers = create_readers(config, defaultdict(_NullListener), store_id=None)
    await asyncio.gather(*(_read_source(reader, wait_s) for reader in readers))
    return readers


async def _read_source(reader: LiveSource, wait_s: float) -> None:
    session = asyncio.create_task(reader.run_session())
    deadline = time.monotonic() + wait_s
    while not session.done() and time.monotonic() < deadline:
        if reader.is_connected and len(reader.latest) == len(reader.tags):
            break
        await asyncio.wait([session], timeout=_POLL_S)
    if session.done() or not reader.is_connected:
        reader.problem = describe_error((session.done() and session.exception()) or TimeoutError())
    session.cancel()
    await asyncio.gather(session, return_exceptions=True)


def _check_tag(tag: str, reader: LiveSource, config: Config) -> TagCheck:
    unit = config.tags[tag].unit.name
    if (sample := reader.latest.get(tag)) is None:
        return TagCheck(tag, reader.name, unit, "no connection" if reader.problem else "no data")
    age_s = time.time() - sample.time_s if sample.time_s else None
    return TagCheck(
        tag, reader.name, unit, sample.quality, sample.value, has_sample=True, age_s=age_s
    )


async def _check_trigger_nodes(config: Config) -> tuple[list[TriggerNodeCheck], str]:
    if (triggers := config.triggers) is None:
        return [], ""
    driver = load_driver(triggers.select_source(config.sources), config)
    try:
        return await driver.check_trigger_nodes(triggers), ""
    except InputError:
        raise
    except Exception as error:  # client libraries raise many unrelated types
        return [], describe_error(error)


class _NullListener:
    def on_samples(self, samples: Sequence[Sample]) -> None:
        pass

    def on_disconnect(self) -> None:
        pass
