"""The base class of live readers: samples, connection status and the reconnection loop."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import structlog

log = structlog.get_logger()

# Unset clocks start from 1601, 1970, 1980 or 1990, so an earlier timestamp is not real.
EARLIEST_TIME_S = 788918400.0  # 1995
_MIN_RETRY_S, _MAX_RETRY_S = 0.5, 5.0


@dataclass(frozen=True, slots=True)
class Sample:
    """One value of one tag. The fields are saved by position, so add new ones at the end."""

    tag: str
    time_s: float | None  # None if the source gave no usable time
    value: float  # in the tag's own unit; NaN if it must not be used
    quality: str = "good"  # or the reason why the value is bad or uncertain
    is_stored: bool = False  # held by the server from before the subscription


class SampleListener(Protocol):
    """Receives a reader's samples."""

    def on_samples(self, samples: Sequence[Sample]) -> None:
        """Take samples in their order of arrival. An empty batch is a keep-alive."""

    def on_disconnect(self) -> None:
        """Record that a connection, or an attempt to connect, has ended."""


class SourceProblem(Exception):
    """A connection cannot be used. The message is written for the user."""


class LiveSource(ABC):
    """Reads one source's tags.

    A subclass implements ``run_session``, in which it calls ``_mark_connected`` once and then
    ``_deliver`` for each batch of samples.
    """

    def __init__(self, name: str, tags: Iterable[str], listener: SampleListener) -> None:
        self.name = name
        self.tags = list(tags)
        self.is_connected = False
        self.problem = "connecting"
        self.samples_received = self.connections_lost = 0
        self.incidents: Counter[str] = Counter()  # protocol faults by name, for /metrics
        self.latest: dict[str, Sample] = {}
        self._listener = listener
        self._log = log.bind(source=name)

    @property
    def tags_without_history(self) -> list[str]:
        """The tags that the server keeps no history of, if this kind fills outages from one."""
        return []

    async def run(self) -> None:
        """Stay connected until cancelled."""
        pause_s = _MIN_RETRY_S
        while True:
            started = time.monotonic()
            try:
                await self.run_session()
            except Exception as error:  # whatever the client library raises, reconnect
                self._record_failure(describe_error(error))
            finally:
                self.is_connected = False
                self._listener.on_disconnect()
            was_stable = time.monotonic() - started > 3 * _MAX_RETRY_S
            pause_s = _MIN_RETRY_S if was_stable else min(2 * pause_s, _MAX_RETRY_S)
            await asyncio.sleep(pause_s)

    @abstractmethod
    async def run_session(self) -> None:
        """Connect, subscribe and deliver samples until the connection fails."""

    def _mark_connected(self, **details: object) -> None:
        self.is_connected, self.problem = True, ""
        self._log.info("source connected", **details)
        self._forward([])

    def _deliver(self, samples: Sequence[Sample]) -> None:
        self.latest.update((sample.tag, sample) for sample in samples)
        self.samples_received += len(samples)
        self._forward(samples)

    def _forward(self, samples: Sequence[Sample]) -> None:
        self._listener.on_samples(samples)

    def _record_failure(self, problem: str) -> None:
        self.connections_lost += self.is_connected
        if problem != self.problem:
            self._log.warning("source unavailable; retrying", why=problem)
        self.problem = problem


def describe_error(error: BaseException) -> str:
    """Return a short description of an exception, even if it has no message."""
    if isinstance(error, TimeoutError):
        return "timed out"
    return str(error) or type(error).__name__
