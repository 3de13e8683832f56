"""Takes one source through an outage: holds its rows back, has them filled, and reports."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from boilermon.config.site.connections import Run
from boilermon.core.records import Event
from boilermon.sources.alignment.backfill import Archive, Backfill, Window
from boilermon.sources.alignment.clock import OwnClock
from boilermon.sources.alignment.outage import Outage
from boilermon.sources.alignment.track import TICK_S, Cell, Track
from boilermon.sources.live import Sample


@dataclass(frozen=True, slots=True)
class BackfillSettings:
    """How a source's outages are filled from the server's history."""

    source_name: str
    max_age_s: float = 0.0  # how far back an outage is filled; 0 turns backfill off
    max_wait_s: float = 0.0  # how long the rows of other sources wait for this source
    uses_arrival_time: bool = False  # samples are timed on arrival, so history cannot be placed


class Recovery:
    """The feed says when the source was ``lost`` and has ``resumed``; a reader does the rest."""

    def __init__(self, run: Run, settings: BackfillSettings, own: OwnClock) -> None:
        self.archive = Archive()
        self._run, self._settings, self._own = run, settings, own
        self.begin(0.0)

    def begin(self, closed_s: float) -> None:
        self.backfill: Backfill | None = None
        self.outage: Outage | None = None
        self.events: list[Event] = []
        self._closed_s = self._trusted_s = closed_s
        self._resumed_at = 0.0
        self._lacking: dict[int, list[str]] = defaultdict(list)  # by row, of the block being made

    @property
    def is_expected(self) -> bool:
        """Whether what we miss can be had later."""
        return self.archive.is_offered and self._settings.max_age_s > 0

    @property
    def is_open(self) -> bool:
        """Whether an outage has begun whose end is not known."""
        return self.backfill is not None and self.backfill.end_s == math.inf

    @property
    def spans(self) -> list[list[float]]:
        return self.backfill.spans if self.backfill else []

    def lost(
        self, tracks: Mapping[str, Track], trusted_s: float, lost_s: float, reach_s: float
    ) -> None:
        """Every sample up to ``trusted_s`` has come, and some up to ``lost_s``."""
        if self.outage is None:
            last = {tag: [track.newest_s, track.newest.value] for tag, track in tracks.items()}
            self.outage, self._trusted_s = Outage(max(lost_s, self._closed_s), last), trusted_s
        start_s = max(self._trusted_s, self._closed_s)
        self.backfill = Backfill(
            tracks,
            start_s,
            self.outage.lost_s,
            self.outage.last,
            step_s=self._run.step,
            reach_s=reach_s,
        )

    def resumed(self, resumed_s: float, changed_s: float = math.inf) -> None:
        """Live data goes on from ``resumed_s``. It may be said again, with a later time."""
        if (backfill := self.backfill) is None or backfill.is_read:
            return
        backfill.resumed_s = backfill.end_s = resumed_s
        backfill.changed_s, self._resumed_at = changed_s, self._own.waited_s
        if not self._settings.max_age_s:
            backfill.abandon("backfill is off")
        elif self._settings.uses_arrival_time:
            backfill.abandon("history cannot be placed by time of arrival")
        elif not self.archive.is_attached:
            backfill.abandon("the server keeps no history")

    def standing_since_s(self, found: Sample, now_s: float, *, is_future: bool) -> float:
        """Since when a value found on subscribing is known to have stood."""
        stamp_s = min(round(found.time_s or now_s, 3), now_s)
        if not ((backfill := self.backfill) and self.outage):
            return stamp_s
        heard_s, heard = self.outage.last.get(found.tag, (0.0, math.nan))
        if is_future or (stamp_s <= heard_s and abs(found.value - heard) > 0):
            backfill.distrusted.add(found.tag)
            backfill.note("some stamps are wrong")
            return now_s
        if not self.is_open and not backfill.is_read and stamp_s > backfill.changed_s:
            backfill.changed_s, backfill.end_s = stamp_s, max(backfill.end_s, stamp_s)
        return now_s if self.has_restarted(stamp_s, now_s) else stamp_s

    def has_restarted(self, since_s: float, now_s: float) -> bool:
        """A server that was down did not see what its values did meanwhile."""
        lost_s = self.outage.lost_s if self.outage else math.inf
        return max(lost_s, since_s) < self.archive.started_s <= now_s

    def next_window(self) -> Window | None:
        """An archive, too, takes a moment to have the latest."""
        if self.backfill is None or self._own.waited_s - self._resumed_at < self._run.settle:
            return None
        return self.backfill.next_window(self._closed_s, self._settings.max_age_s)

    def value(self, tag: str, row: int, live: Cell, *, is_alive: bool) -> float:
        if not (self.backfill and self.outage):
            return live.value
        better = self.backfill.better(tag, row, live)
        cell = better if is_alive else live
        if (
            self.outage.lost_s + TICK_S / 2
            < row * self._run.step
            < self.backfill.end_s + TICK_S / 2
        ):
            self._lacking[row] += [tag] * cell.is_gap
        return cell.value

    def closed(self, time_s: float) -> None:
        self._closed_s = time_s
        if not (self.backfill and self.outage):
            return
        backfill, step_s = self.backfill, self._run.step
        for lacking in self._lacking.values():
            self.outage.count(lacking)
        self._lacking.clear()
        backfill.spans[:-1] = [span for span in backfill.spans[:-1] if span[1] > time_s]
        if time_s > backfill.end_s + TICK_S / 2:
            name = self._settings.source_name
            if event := self.outage.report(name, backfill.end_s, step_s, backfill.problems):
                self.events.append(event)
            self.backfill = self.outage = None

    def state(self) -> dict[str, Any]:
        outage = self.outage and asdict(self.outage)
        return {"has_history": self.archive.is_offered, "outage": outage}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.archive.is_offered = state.get("has_history", False)
        self.outage = Outage(**state["outage"]) if state.get("outage") else None
