"""What the daemon knows of itself and of the plant just now. Every route is a view of this."""

import math
import time
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from boilermon.config import Config
from boilermon.core.records import Block, Output, Series, iso_time
from boilermon.sinks import OutboxSender
from boilermon.sources.alignment.aligner import Aligner
from boilermon.sources.live import LiveSource
from boilermon.store import Store

_HUNG_S = 60.0

Value = float | str | None


@dataclass(frozen=True, slots=True)
class Latest:
    """The newest row of one asset; None is unknown."""

    kind: str
    asset: str
    time_s: float
    fields: dict[str, Value]

    def number(self, name: str) -> float:
        """NaN if unknown. Of a header's ``name.1``, ``name.2`` and so on, the largest."""
        found = (value for key, value in self.fields.items() if key.partition(".")[0] == name)
        return max((value for value in found if isinstance(value, float)), default=math.nan)


@dataclass(slots=True)
class Status:
    config: Config
    store: Store
    sources: Sequence[LiveSource]
    aligner: Aligner
    couriers: Sequence[OutboxSender]
    dispatching: Callable[[], dict[str, Any]] | None = None  # the dispatcher's summary
    alarms: Callable[[], list[dict[str, Any]]] = list
    faults: Callable[[], Mapping[str, str]] = dict  # what the screening holds against each tag
    submit: Callable[[str, str, dict[str, Any]], Awaitable[Any]] | None = None  # a command
    latest: dict[str, Latest] = field(default_factory=dict)
    last_row_s: float | None = None
    rows: int = 0
    busy_s: float = 0.0
    engine_problem: str = ""
    store_problem: str = ""
    cycled_at: float = field(default_factory=time.monotonic)
    booking_since: float = -math.inf  # while a fresh row is being worked out
    _booked_at: float = -math.inf

    def booked(self, block: Block, output: Output, busy_s: float) -> None:
        self.busy_s += busy_s
        self.booking_since = -math.inf
        if output.series:
            self._booked_at = time.monotonic()
        self.rows += len(block)
        self.last_row_s = float(block.time_s[-1])
        self.keep(output.series)

    def keep(self, results: Iterable[Series]) -> None:
        for series in results:
            if len(series.time_s):
                fields = {name: plain(values[-1]) for name, values in series.fields.items()}
                time_s = float(series.time_s[-1])
                self.latest[series.asset] = Latest(series.kind, series.asset, time_s, fields)

    @property
    def is_hung(self) -> bool:
        return time.monotonic() - self.cycled_at > _HUNG_S

    @property
    def is_stale(self) -> bool:
        """Whether the latest results have stopped describing the present."""
        run = self.config.run
        is_overdue = time.monotonic() - self._booked_at > 2 * run.step + run.wait
        is_blind = not any(source.is_connected for source in self.sources)
        return is_overdue or is_blind or bool(self.engine_problem) or self.aligner.is_backfilling

    def source_problem(self, source: LiveSource) -> str:
        is_silent = self.aligner.feeds[source.name].is_gone
        return source.problem or ("connected, but nothing is published" if is_silent else "")

    def obstacles(self) -> list[str]:
        """Why the daemon is not ready. A sink that is down is no reason: the store keeps all."""
        down = [f"source {s.name}: {s.problem}" for s in self.sources if not s.is_connected]
        hung = "the main loop has stopped" if self.is_hung else ""
        return [*down, *filter(None, (self.engine_problem, self.store_problem, hung))]

    def summary(self) -> dict[str, Any]:
        sources = [
            {
                "name": source.name,
                "problem": self.source_problem(source),
                "skew_s": self.aligner.feeds[source.name].clock.skew_s,
            }
            for source in self.sources
        ]
        sinks = [
            {
                "name": c.name,
                "problem": c.problem,
                "backlog_bytes": self.store.backlog_bytes[c.name],
            }
            for c in self.couriers
        ]
        return {
            "plant": self.config.plant.name,
            "last_row": iso_time(self.last_row_s) if self.last_row_s else None,
            "stale": self.is_stale,
            "backfilling": self.aligner.is_backfilling,
            "problems": list(filter(None, (self.engine_problem, self.store_problem))),
            "sources": sources,
            "sinks": sinks,
        }

    def tags(self) -> list[dict[str, Any]]:
        """Each used tag's last sample, as its source gave it."""
        found, faults = [], self.faults()
        for source in self.sources:
            problem = self.source_problem(source)
            for tag in source.tags:
                sample = source.latest.get(tag)
                quality = sample.quality if sample else "nothing came"
                found.append(
                    {
                        "tag": tag,
                        "source": source.name,
                        "value": plain(sample.value) if sample and not problem else None,
                        "unit": self.config.tags[tag].unit.name,
                        "time": _stamp(sample.time_s) if sample else None,
                        "quality": "source unavailable" if problem else quality,
                        "fault": faults.get(tag, ""),
                    }
                )
        return found


def plain(value: Any) -> Value:
    """As JSON can hold it."""
    if isinstance(value, str):
        return value
    return float(value) if math.isfinite(value) else None


def _stamp(time_s: float | None) -> str | None:
    try:
        return iso_time(time_s) if time_s else None
    except (ValueError, OverflowError, OSError):  # past the year 9999
        return None
