"""What every live source shares: its samples, its health, and the loop that reconnects it."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import structlog

log = structlog.get_logger()

# Unset clocks say 1601, 1970, 1980 or 1990, and then count up from there.
EARLIEST_TIME_S = 788918400.0  # 1995
_LONGEST_PAUSE_S = 5.0


@dataclass(frozen=True, slots=True)
class Sample:
    tag: str
    time_s: float | None  # None if the source gave no usable time
    value: float  # in the tag's own unit; NaN if it must not be used
    quality: str = "good"  # or what is wrong, in the source's words
    is_stored: bool = False  # the value found on subscribing, and not news


class Listener(Protocol):
    def received(self, samples: Sequence[Sample]) -> None:
        """Samples in their order of arrival. Even none is a sign of life."""

    def lost(self) -> None:
        """A connection, or an attempt at one, has ended."""


class SourceProblem(Exception):
    """The connection is of no use, for a reason that can be put to the user as it is."""


class LiveSource(ABC):
    def __init__(self, name: str, tags: Iterable[str], listener: Listener) -> None:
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
        pause_s = 0.5
        while True:
            started = time.monotonic()
            try:
                await self.session()
            except Exception as error:  # the libraries raise all sorts, and the cure is the same
                self._note_failure(describe_error(error))
            finally:
                self.is_connected = False
                self._listener.lost()
            has_lasted = time.monotonic() - started > 3 * _LONGEST_PAUSE_S
            pause_s = 0.5 if has_lasted else min(2 * pause_s, _LONGEST_PAUSE_S)
            await asyncio.sleep(pause_s)

    @abstractmethod
    async def session(self) -> None:
        """Connect, subscribe and deliver, until the connection fails."""

    def _connected(self, **details: object) -> None:
        self.is_connected, self.problem = True, ""
        self._log.info("source connected", **details)
        self._pass_on([])

    def _deliver(self, samples: Sequence[Sample]) -> None:
        self.latest.update((sample.tag, sample) for sample in samples)
        self.samples_received += len(samples)
        self._pass_on(samples)

    def _pass_on(self, samples: Sequence[Sample]) -> None:
        self._listener.received(samples)

    def _note_failure(self, problem: str) -> None:
        self.connections_lost += self.is_connected
        if problem != self.problem:
            self._log.warning("source unavailable; retrying", why=problem)
        self.problem = problem


def describe_error(error: BaseException) -> str:
    if isinstance(error, TimeoutError):
        return "no answer in time"
    return str(error) or type(error).__name__
