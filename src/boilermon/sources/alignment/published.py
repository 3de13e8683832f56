"""The feed of MQTT topics: a broker that answers proves nothing of the publisher behind it."""

import math
from collections.abc import Mapping

from boilermon.config.site.connections import Run
from boilermon.sources.alignment.clock import OwnClock
from boilermon.sources.alignment.feed import Feed
from boilermon.sources.alignment.track import Track
from boilermon.sources.live import Sample


class PublishedFeed(Feed):
    def __init__(
        self,
        run: Run,
        own: OwnClock,
        tracks: Mapping[str, Track],
        timeout_s: float,
        max_age_s: float | None = None,
    ) -> None:
        super().__init__(run, own, tracks)
        self._reach_s = max(timeout_s, 1.5 * run.step)  # for which a message proves life
        self._max_age_s = max_age_s or math.inf

    @property
    def is_gone(self) -> bool:
        silent_s = self._own.waited_s - self._sampled_at
        patience_s = max(self._run.wait, self._reach_s if self._is_running else 0.0)
        return super().is_gone or silent_s > patience_s

    @property
    def overdue_s(self) -> float:
        if self._is_running and self.clock.is_real_time:
            return max(super().overdue_s, self.clock.now_s - self._run.wait)
        return super().overdue_s

    def alive_spans(self) -> list[list[float]]:
        if not self._is_running:
            return self.spans
        start_s, end_s = self.spans[-1]
        return [*self.spans[:-1], [start_s, end_s + self._reach_s]]

    def value(self, tag: str, row: int, time_s: float) -> float:
        cell = self.tracks[tag].take(row)
        age_s = time_s - cell.time_s
        if cell.is_retained:
            is_fresh = age_s <= self._reach_s
        else:  # what was said before a silence may have changed during it
            is_fresh = any(
                start_s - self._reach_s <= cell.time_s and start_s <= time_s <= end_s
                for start_s, end_s in self.alive_spans()
            )
        return cell.value if is_fresh and age_s <= self._max_age_s else math.nan

    def _place(self, time_s: float, sample: Sample) -> None:
        self.tracks[sample.tag].add(time_s, sample.value)

    def _place_stored(self, sample: Sample) -> None:
        """A retained message of unknown age may be years old."""
        if sample.time_s is not None and self.clock.can_follow(sample.time_s, self._own.wall_s):
            self.tracks[sample.tag].add(round(sample.time_s, 3), sample.value, is_retained=True)

    def _continues(self, time_s: float) -> bool:
        return time_s <= self.clock.frontier_s + self._reach_s
