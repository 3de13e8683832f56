"""Decides when rows are complete, and releases them as blocks."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from boilermon.config import Config
from boilermon.config.units import Dimension
from boilermon.core.records import Block, Event
from boilermon.sources.alignment.buffer import TagBuffer, first_row_from, last_row_until
from boilermon.sources.alignment.clock import LocalClock
from boilermon.sources.alignment.feed import Feed
from boilermon.sources.drivers import load_drivers

FORMAT = 2  # of the saved state; format 1 had no number, pending samples or outage
MAX_WAITING_SAMPLES = 300_000  # above this, rows stop waiting; above twice this, data is lost
MAX_BLOCK_ROWS = 1000
_MAX_CLOCK_LEAD_S = 3600.0


class Aligner:
    """Builds rows from the ``feeds`` of all sources. Call ``poll`` several times a second."""

    def __init__(
        self, config: Config, last_time_s: float | None, now: Callable[[], float] = time.time
    ) -> None:
        self.feeds: dict[str, Feed] = {}
        self._discarded: dict[str, str] = {}  # why a source's saved samples were not restored
        self._step_s = config.run.step
        self._clock = LocalClock(now)
        self._max_rows = max(MAX_WAITING_SAMPLES // max(len(config.used_tags), 1), 10)
        for source, driver in load_drivers(config).items():
            buffers = {
                name: TagBuffer(
                    self._step_s,
                    2 * self._max_rows,
                    is_discrete=config.tags[name].unit.dimension is Dimension.STATE,
                )
                for name in driver.tags
            }
            self.feeds[source] = driver.create_feed(self._clock, buffers)
        for feed in self.feeds.values():
            feed.others = [other for other in self.feeds.values() if other is not feed]
        self.reset(last_time_s)

    def reset(self, last_time_s: float | None) -> None:
        """Discard all samples, and continue after this row. Disconnect the sources first."""
        for feed in self.feeds.values():
            feed.reset(last_time_s or 0.0)
        self._next_row = last_row_until(last_time_s or 0.0, self._step_s) + 1

    @property
    def waiting_rows(self) -> int:
        """The number of open rows in the fullest buffer."""
        buffers = (buffer for feed in self.feeds.values() for buffer in feed.buffers.values())
        return max((len(buffer.samples) for buffer in buffers), default=0)

    @property
    def is_backfilling(self) -> bool:
        """Whether the last row released, or the next, comes from a server's history."""
        return any(feed.is_backfilling for feed in self.feeds.values())

    def is_waiting_for(self, name: str) -> bool:
        """Return whether rows are being held back for this source."""
        feed = self.feeds[name]
        return feed.is_waited_for or feed.hold_until_s(is_buffer_full=False) < math.inf

    def take_events(self) -> list[Event]:
        """Return and clear the notices of gaps and discarded samples. Call it after each block."""
        events = [event for feed in self.feeds.values() for event in feed.take_events()]
        for name, reason in self._discarded.items():
            text = f"The saved samples of source {name} were discarded, because {reason}."
            events.append(
                Event(self.feeds[name].closed_s, "notice", name, "state_reset", "raised", text)
            )
        self._discarded.clear()
        return events

    def poll(self, max_rows: int = MAX_BLOCK_ROWS) -> Block | None:
        """Return the newly complete rows, if any. A period with no source online has no rows."""
        self._clock.tick()
        for feed in self.feeds.values():
            feed.update()
        is_buffer_full = self.waiting_rows > self._max_rows
        holds_s = (feed.hold_until_s(is_buffer_full=is_buffer_full) for feed in self.feeds.values())
        rows = self._rows_until(min([self._horizon_s(is_buffer_full), *holds_s]), max_rows)
        if not rows:
            return None
        times_s = np.round(np.array(rows) * self._step_s, 3)
        grid = list(zip(rows, times_s.tolist(), strict=True))
        tags = {
            tag: np.array([feed.take_value(tag, row, time_s) for row, time_s in grid])
            for feed in self.feeds.values()
            for tag in feed.buffers
        }
        self._next_row = rows[-1] + 1
        for feed in self.feeds.values():
            feed.close_rows(float(times_s[-1]))
        return Block(times_s, tags)

    def state(self) -> dict[str, Any]:
        """Return the buffered samples for a restart, because a broker does not send them again."""
        feeds = {name: feed.state() for name, feed in self.feeds.items()}
        return {"format": FORMAT, "step_s": self._step_s, "feeds": feeds}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Restore the buffered samples. Any that cannot be used are reported by ``take_events``.

        Samples from the future were timed by a wrong clock, unless the last row is there too.
        """
        if state.get("format", 1) > FORMAT:
            self._discarded = dict.fromkeys(self.feeds, "a newer version of boilermon saved them")
            return
        if state["step_s"] != self._step_s:
            self._discarded = dict.fromkeys(self.feeds, "run.step has changed")
            return
        latest_s = self._clock.now() + _MAX_CLOCK_LEAD_S
        for name in self.feeds.keys() & state["feeds"].keys():
            feed, saved = self.feeds[name], state["feeds"][name]
            watermark_s, *_ = saved["clock"]
            if feed.closed_s > self._clock.now() or watermark_s <= latest_s:
                feed.restore(saved)
            else:
                self._discarded[name] = "their timestamps are in the future"

    def _horizon_s(self, is_buffer_full: bool) -> float:
        """Return the time up to which every source is complete or has been waited for enough."""
        feeds = self.feeds.values()
        overdue_s = max((feed.overdue_s for feed in feeds), default=-math.inf)
        limits_s = [
            feed.complete_s if feed.clock.is_catching_up else max(feed.complete_s, overdue_s)
            for feed in feeds
            if feed.is_waited_for
        ]
        if not limits_s or is_buffer_full:
            return max([overdue_s, *(feed.complete_s for feed in feeds)])
        return min(limits_s)

    def _rows_until(self, horizon_s: float, max_rows: int) -> list[int]:
        rows: list[int] = []
        spans = sorted(span for feed in self.feeds.values() for span in feed.online_spans())
        for start_s, end_s in spans:
            if start_s > horizon_s:
                break
            first = max(
                first_row_from(start_s, self._step_s), rows[-1] + 1 if rows else self._next_row
            )
            last = last_row_until(min(end_s, horizon_s), self._step_s)
            rows += range(first, last + 1)[: max_rows - len(rows)]
        return rows
