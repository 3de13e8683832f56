"""Decides when rows are complete, and hands them out as blocks."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from boilermon.config import Config
from boilermon.config.units import Dimension
from boilermon.core.records import Block, Event
from boilermon.sources.alignment.clock import OwnClock
from boilermon.sources.alignment.feed import Feed
from boilermon.sources.alignment.track import Track, row_from, row_until
from boilermon.sources.drivers import load_drivers

FORMAT = 2  # of the state; the first had no number, no doubts and no outage
MAX_WAITING_SAMPLES = 300_000  # past this no source is waited for; past twice this, data is lost
MAX_BLOCK_ROWS = 1000
_WRONG_CLOCK_S = 3600.0


class Aligner:
    """Give each source its entry of ``feeds``, and call ``poll`` several times a second."""

    def __init__(
        self, config: Config, last_time_s: float | None, now: Callable[[], float] = time.time
    ) -> None:
        self.feeds: dict[str, Feed] = {}
        self._step_s = config.run.step
        self._clock = OwnClock(now)
        self._max_rows = max(MAX_WAITING_SAMPLES // max(len(config.used_tags), 1), 10)
        for source, driver in load_drivers(config).items():
            tracks = {
                name: Track(
                    self._step_s,
                    2 * self._max_rows,
                    is_discrete=config.tags[name].unit.dimension is Dimension.STATE,
                )
                for name in driver.tags
            }
            self.feeds[source] = driver.create_feed(self._clock, tracks)
        for feed in self.feeds.values():
            feed.others = [other for other in self.feeds.values() if other is not feed]
        self.begin(last_time_s)

    def begin(self, last_time_s: float | None) -> None:
        """Forget all that has come, and go on from this row. No source may be connected."""
        for feed in self.feeds.values():
            feed.begin(last_time_s or 0.0)
        self._next_row = row_until(last_time_s or 0.0, self._step_s) + 1

    @property
    def waiting_rows(self) -> int:
        tracks = (track for feed in self.feeds.values() for track in feed.tracks.values())
        return max((len(track.cells) for track in tracks), default=0)

    @property
    def is_backfilling(self) -> bool:
        """Whether the last row given out, or the next, is one from a server's history."""
        return any(feed.is_backfilling for feed in self.feeds.values())

    def is_waiting_for(self, name: str) -> bool:
        """Whether the rows are held up by a source that is away."""
        feed = self.feeds[name]
        return feed.is_awaited or feed.held_s(is_crowded=False) < math.inf

    def take_events(self) -> list[Event]:
        """The outages that the last block has put behind us, if they left anything unobserved."""
        return [event for feed in self.feeds.values() for event in feed.take_events()]

    def poll(self, most_rows: int = MAX_BLOCK_ROWS) -> Block | None:
        """The rows that have become complete, if any. Where no source was alive there are none."""
        self._clock.tick()
        for feed in self.feeds.values():
            feed.review()
        is_crowded = self.waiting_rows > self._max_rows
        holds_s = (feed.held_s(is_crowded=is_crowded) for feed in self.feeds.values())
        rows = self._rows_until(min([self._horizon_s(is_crowded), *holds_s]), most_rows)
        if not rows:
            return None
        times_s = np.round(np.array(rows) * self._step_s, 3)
        grid = list(zip(rows, times_s.tolist(), strict=True))
        tags = {
            tag: np.array([feed.value(tag, row, time_s) for row, time_s in grid])
            for feed in self.feeds.values()
            for tag in feed.tracks
        }
        self._next_row = rows[-1] + 1
        for feed in self.feeds.values():
            feed.closed(float(times_s[-1]))
        return Block(times_s, tags)

    def state(self) -> dict[str, Any]:
        """The samples still waiting, for a restart. A broker does not send them twice."""
        feeds = {name: feed.state() for name, feed in self.feeds.items()}
        return {"format": FORMAT, "step_s": self._step_s, "feeds": feeds}

    def restore(self, state: Mapping[str, Any]) -> None:
        """A state that is in the future, while the ledger is not, was made by a wrong clock."""
        if state.get("format", 1) > FORMAT or state["step_s"] != self._step_s:
            return
        latest_s = self._clock.now() + _WRONG_CLOCK_S
        for name in self.feeds.keys() & state["feeds"].keys():
            feed, saved = self.feeds[name], state["feeds"][name]
            if feed.closed_s > self._clock.now() or saved["clock"][0] <= latest_s:
                feed.restore(saved)

    def _horizon_s(self, is_crowded: bool) -> float:
        feeds = self.feeds.values()
        overdue_s = max((feed.overdue_s for feed in feeds), default=-math.inf)
        limits_s = [
            feed.complete_s if feed.clock.is_catching_up else max(feed.complete_s, overdue_s)
            for feed in feeds
            if feed.is_awaited
        ]
        if not limits_s or is_crowded:
            return max([overdue_s, *(feed.complete_s for feed in feeds)])
        return min(limits_s)

    def _rows_until(self, horizon_s: float, most_rows: int) -> list[int]:
        rows: list[int] = []
        spans = sorted(span for feed in self.feeds.values() for span in feed.alive_spans())
        for start_s, end_s in spans:
            if start_s > horizon_s:
                break
            first = max(row_from(start_s, self._step_s), rows[-1] + 1 if rows else self._next_row)
            last = row_until(min(end_s, horizon_s), self._step_s)
            rows += range(first, last + 1)[: most_rows - len(rows)]
        return rows
