"""Holds the present status of one unit and its latest results. Every web route reads this."""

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
class LatestResults:
    """The newest results of one asset. None means unknown."""

    kind: str
    asset: str
    time_s: float
    fields: dict[str, Value]

    def number(self, name: str) -> float:
        """Return a result, or NaN if unknown. For a per-point result, return the maximum."""
        found = (value for key, value in self.fields.items() if key.partition(".")[0] == name)
        return max((value for value in found if isinstance(value, float)), default=math.nan)


@dataclass(slots=True)
class Status:
    """The live state of a unit. The unit's loop writes it, and the web server reads it."""

    config: Config
    store: Store
    sources: Sequence[LiveSource]
    aligner: Aligner
    senders: Sequence[OutboxSender]
    dispatcher_summary: Callable[[], dict[str, Any]] | None = None  # the dispatcher's summary
    alarms: Callable[[], list[dict[str, Any]]] = list
    faults: Callable[[], Mapping[str, str]] = dict  # the active sensor faults of each tag
    # Submits an operator's command.
    submit: Callable[[str, str, dict[str, Any]], Awaitable[Any]] | None = None
    latest: dict[str, LatestResults] = field(default_factory=dict)
    last_row_s: float | None = None
    rows: int = 0
    busy_s: float = 0.0
    engine_problem: str = ""  # the whole calculation failed
    monitor_problem: str = ""  # one monitor failed, and its results are withheld
    store_problem: str = ""
    last_cycle_at: float = field(default_factory=time.monotonic)
    calculating_since: float = -math.inf  # when the calculation of a live row began
    _results_at: float = -math.inf

    def record_block(self, block: Block, output: Output, busy_s: float) -> None:
        """Record a processed block, its results, and the time that it took."""
        self.busy_s += busy_s
        self.calculating_since = -math.inf
        if output.series:
            self._results_at = time.monotonic()
        self.rows += len(block)
        self.last_row_s = float(block.time_s[-1])
        self.update_latest(output.series)

    def update_latest(self, results: Iterable[Series]) -> None:
        """Keep the last row of each series."""
        for series in results:
            if len(series.time_s):
                fields = {name: to_json_value(values[-1]) for name, values in series.fields.items()}
                time_s = float(series.time_s[-1])
                self.latest[series.asset] = LatestResults(series.kind, series.asset, time_s, fields)

    @property
    def is_hung(self) -> bool:
        """Whether the unit's loop has not completed a cycle for a minute."""
        return time.monotonic() - self.last_cycle_at > _HUNG_S

    @property
    def is_stale(self) -> bool:
        """Whether the latest results no longer describe the present."""
        run = self.config.run
        is_overdue = time.monotonic() - self._results_at > 2 * run.step + run.wait
        is_disconnected = not any(source.is_connected for source in self.sources)
        return (
            is_overdue
            or is_disconnected
            or bool(self.engine_problem)
            or self.aligner.is_backfilling
        )

    @property
    def is_engine_up(self) -> bool:
        """Whether every monitor completed the last block."""
        return not (self.engine_problem or self.monitor_problem)

    @property
    def problems(self) -> list[str]:
        """What is wrong with the calculation and the store."""
        return list(filter(None, (self.engine_problem, self.monitor_problem, self.store_problem)))

    def source_problem(self, source: LiveSource) -> str:
        """Return why a source gives no data, or "" if it is working."""
        is_silent = self.aligner.feeds[source.name].is_lost
        return source.problem or ("connected, but no data arrives" if is_silent else "")

    def readiness_problems(self) -> list[str]:
        """List why the unit is not ready. A failed sink is no reason, since its data is queued."""
        down = [f"source {s.name}: {s.problem}" for s in self.sources if not s.is_connected]
        hung = "the main loop has stopped" if self.is_hung else ""
        return [*down, *filter(None, (*self.problems, hung))]

    def summary(self) -> dict[str, Any]:
        """Return the state of the unit and its connections. The keys are published as JSON."""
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
                "name": sender.name,
                "problem": sender.problem,
                "backlog_bytes": self.store.backlog_bytes[sender.name],
            }
            for sender in self.senders
        ]
        return {
            "plant": self.config.plant.name,
            "last_row": iso_time(self.last_row_s) if self.last_row_s else None,
            "stale": self.is_stale,
            "backfilling": self.aligner.is_backfilling,
            "problems": self.problems,
            "sources": sources,
            "sinks": sinks,
        }

    def tags(self) -> list[dict[str, Any]]:
        """Return the last sample of each used tag, in the tag's own unit."""
        found, faults = [], self.faults()
        for source in self.sources:
            problem = self.source_problem(source)
            for tag in source.tags:
                sample = source.latest.get(tag)
                quality = sample.quality if sample else "no data"
                found.append(
                    {
                        "tag": tag,
                        "source": source.name,
                        "value": to_json_value(sample.value) if sample and not problem else None,
                        "unit": self.config.tags[tag].unit.name,
                        "time": _format_timestamp(sample.time_s) if sample else None,
                        "quality": "source unavailable" if problem else quality,
                        "fault": faults.get(tag, ""),
                    }
                )
        return found


def to_json_value(value: Any) -> Value:
    """Convert a value for JSON, which has no NaN or infinity."""
    if isinstance(value, str):
        return value
    return float(value) if math.isfinite(value) else None


def _format_timestamp(time_s: float | None) -> str | None:
    try:
        return iso_time(time_s) if time_s else None
    except (ValueError, OverflowError, OSError):  # past the year 9999
        return None
