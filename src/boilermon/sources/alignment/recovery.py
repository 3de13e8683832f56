"""Manages an outage of a subscribed source: holds back its rows, fills them, and reports gaps."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from boilermon.config.site.connections import Run
from boilermon.core.records import Event
from boilermon.sources.alignment.backfill import Backfill, HistoryWindow, ServerHistory
from boilermon.sources.alignment.buffer import RESOLUTION_S, BufferedSample, TagBuffer
from boilermon.sources.alignment.clock import LocalClock
from boilermon.sources.alignment.outage import Outage
from boilermon.sources.live import Sample


@dataclass(frozen=True, slots=True)
class BackfillSettings:
    """How a source's outages are filled from the server's history."""

    source_name: str
    max_age_s: float = 0.0  # how far back an outage is filled; 0 turns backfill off
    max_wait_s: float = 0.0  # how long the rows of other sources wait for this source
    uses_arrival_time: bool = False  # samples are timed on arrival, so history cannot be placed


class OutageRecovery:
    """The state that a feed and its history reader share during an outage.

    The feed calls ``start_outage`` and ``resume``. The reader calls ``next_window``.
    """

    def __init__(self, run: Run, settings: BackfillSettings, local_clock: LocalClock) -> None:
        self.archive = ServerHistory()
        self._run, self._settings, self._local_clock = run, settings, local_clock
        self.reset(0.0)

    def reset(self, closed_s: float) -> None:
        """Forget any outage, and continue after the row at ``closed_s``."""
        self.backfill: Backfill | None = None
        self.outage: Outage | None = None
        self.events: list[Event] = []
        self._closed_s = self._trusted_s = closed_s
        self._resumed_at = 0.0
        self._missing_by_row: dict[int, list[str]] = defaultdict(list)  # for the block being built

    @property
    def can_backfill(self) -> bool:
        """Whether missed samples can be read from the server's history later."""
        return self.archive.is_available and self._settings.max_age_s > 0

    @property
    def is_open(self) -> bool:
        """Whether an outage has begun and its end is not yet known."""
        return self.backfill is not None and self.backfill.end_s == math.inf

    @property
    def spans(self) -> list[list[float]]:
        """The periods of the outage in which the history shows the server online."""
        return self.backfill.spans if self.backfill else []

    def start_outage(
        self,
        buffers: Mapping[str, TagBuffer],
        trusted_s: float,
        lost_s: float,
        max_silence_s: float,
    ) -> None:
        """Begin an outage. All samples up to ``trusted_s`` arrived, and some up to ``lost_s``."""
        if self.outage is None:
            last = {tag: [buffer.newest_s, buffer.newest.value] for tag, buffer in buffers.items()}
            self.outage, self._trusted_s = Outage(max(lost_s, self._closed_s), last), trusted_s
        start_s = max(self._trusted_s, self._closed_s)
        self.backfill = Backfill(
            buffers,
            start_s,
            self.outage.lost_s,
            self.outage.last_samples,
            step_s=self._run.step,
            max_silence_s=max_silence_s,
        )

    def resume(self, resumed_s: float, changed_s: float = math.inf) -> None:
        """Record that live data continues from ``resumed_s``. A later call may move that time."""
        if (backfill := self.backfill) is None or backfill.is_read:
            return
        backfill.resumed_s = backfill.end_s = resumed_s
        backfill.changed_s, self._resumed_at = changed_s, self._local_clock.elapsed_s
        if not self._settings.max_age_s:
            backfill.abandon("backfill is off")
        elif self._settings.uses_arrival_time:
            backfill.abandon("history cannot be used with timestamps = 'arrival'")
        elif not self.archive.has_reader:
            backfill.abandon("the server keeps no history")

    def valid_since_s(self, initial: Sample, now_s: float, *, is_future: bool) -> float:
        """Return the time since which an initial value is known to have been unchanged."""
        timestamp_s = min(round(initial.time_s or now_s, 3), now_s)
        if not ((backfill := self.backfill) and self.outage):
            return timestamp_s
        last_time_s, last_value = self.outage.last_samples.get(initial.tag, (0.0, math.nan))
        if is_future or (timestamp_s <= last_time_s and abs(initial.value - last_value) > 0):
            backfill.untrusted_tags.add(initial.tag)
            backfill.add_problem("some timestamps are wrong")
            return now_s
        if not self.is_open and not backfill.is_read and timestamp_s > backfill.changed_s:
            backfill.changed_s, backfill.end_s = timestamp_s, max(backfill.end_s, timestamp_s)
        return now_s if self.has_restarted(timestamp_s, now_s) else timestamp_s

    def has_restarted(self, since_s: float, now_s: float) -> bool:
        """Return whether the server restarted after ``since_s``, and so may have missed changes."""
        lost_s = self.outage.lost_s if self.outage else math.inf
        return max(lost_s, since_s) < self.archive.started_s <= now_s

    def next_window(self) -> HistoryWindow | None:
        """Return the next period to read, once the history has had ``run.settle`` to catch up."""
        since_resumed_s = self._local_clock.elapsed_s - self._resumed_at
        if self.backfill is None or since_resumed_s < self._run.settle:
            return None
        return self.backfill.next_window(self._closed_s, self._settings.max_age_s)

    def take_value(self, tag: str, row: int, live: BufferedSample, *, is_online: bool) -> float:
        """Return a tag's value on a row, from the history if that is newer than the live sample."""
        if not (self.backfill and self.outage):
            return live.value
        latest = self.backfill.select_latest(tag, row, live)
        sample = latest if is_online else live
        time_s, tolerance_s = row * self._run.step, RESOLUTION_S / 2
        if self.outage.lost_s + tolerance_s < time_s < self.backfill.end_s + tolerance_s:
            self._missing_by_row[row] += [tag] * sample.is_gap
        return sample.value

    def close_rows(self, time_s: float) -> None:
        """Count the released rows, and report the outage once they have passed its end."""
        self._closed_s = time_s
        if not (self.backfill and self.outage):
            return
        backfill, step_s = self.backfill, self._run.step
        for missing_tags in self._missing_by_row.values():
            self.outage.count_row(missing_tags)
        self._missing_by_row.clear()
        backfill.spans[:-1] = [span for span in backfill.spans[:-1] if span[1] > time_s]
        if time_s > backfill.end_s + RESOLUTION_S / 2:
            name = self._settings.source_name
            if event := self.outage.create_event(name, backfill.end_s, step_s, backfill.problems):
                self.events.append(event)
            self.backfill = self.outage = None

    def state(self) -> dict[str, Any]:
        outage = self.outage and self.outage.state()
        return {"has_history": self.archive.is_available, "outage": outage}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.archive.is_available = state.get("has_history", False)
        self.outage = Outage.from_state(state["outage"]) if state.get("outage") else None
