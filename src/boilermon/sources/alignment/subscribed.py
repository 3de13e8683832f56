"""The feed of an OPC UA subscription: every change is sent, in order, so silence means steady."""

import math
from collections.abc import Callable, Mapping, Sequence

from boilermon.config.connections import Run
from boilermon.sources.alignment.clock import DAY_S, OwnClock
from boilermon.sources.alignment.feed import Feed
from boilermon.sources.alignment.track import Track
from boilermon.sources.live import Sample


class SubscribedFeed(Feed):
    def __init__(
        self, run: Run, own: OwnClock, tracks: Mapping[str, Track], now: Callable[[], float]
    ) -> None:
        super().__init__(run, own, tracks, now)
        # The values found on subscribing say when they last changed, not what time it is now.
        # They wait here until something else does.
        self._found: dict[str, Sample] = {}
        self._found_at = 0.0

    def received(self, samples: Sequence[Sample]) -> None:
        super().received(samples)
        # Signs of life come every few seconds, so a leap means that our own clock was set.
        has_leapt = (
            self._is_running and self.clock.now_s > self.clock.frontier_s + self.clock.leap_s
        )
        if self.clock.is_real_time and not has_leapt:
            self._place_found(self.clock.now_s)
            self._extend(self.clock.now_s, continues=self._is_running)
        elif self._found and self.clock.skew_s is not None:
            newest_s = max(self._newest_found_s, self.clock.frontier_s)
            if self.clock.can_follow(newest_s, self._others_s):
                self._place_found(newest_s)
                self.clock.observe(newest_s, is_own=False)

    def lost(self) -> None:
        super().lost()
        self._found.clear()
        for track in self.tracks.values():
            track.blank(self.clock.frontier_s)

    def review(self) -> None:
        super().review()
        waited_s = self._own.waited_s - self._found_at
        if not self._found or self._doubts or waited_s < self._run.wait - self._run.settle:
            return
        # Nothing has changed since we subscribed, so the time must come from elsewhere.
        is_new = self.clock.skew_s is None
        if any(feed.clock.is_real_time for feed in self.others):
            self.clock.skew_s = 0.0 if is_new else self.clock.skew_s
            self._place_found(self._own.wall_s)
        elif self._others_s > -math.inf:
            for sample in self._found.values():
                is_placed = sample.time_s and sample.time_s < self._others_s + DAY_S
                self._place((sample.time_s or 0.0) if is_placed else 0.0, sample)
            self._found.clear()
        elif is_new and waited_s > 4 * self._run.wait:
            is_recording = 0 < self._newest_found_s < self._own.wall_s - DAY_S
            self.clock.skew_s = None if is_recording else 0.0

    def value(self, tag: str, row: int, time_s: float) -> float:
        return self.tracks[tag].take(row).value

    @property
    def _newest_found_s(self) -> float:
        return round(max(sample.time_s or 0.0 for sample in self._found.values()), 3)

    def _place_stored(self, sample: Sample) -> None:
        if not self._found:
            self._found_at = self._own.waited_s
        self._found[sample.tag] = sample

    def _enter(self, time_s: float, sample: Sample, *, is_own: bool) -> None:
        self._place_found(max(time_s, self.clock.frontier_s))
        super()._enter(time_s, sample, is_own=is_own)

    def _place_found(self, now_s: float) -> None:
        """They were there before now, whatever their stamps; from the newest on, all is known."""
        if not self._found:
            return
        start_s = min(self._newest_found_s, now_s)
        for sample in self._found.values():
            self._place(min(round(sample.time_s or now_s, 3), now_s), sample)
        self._found.clear()
        if not self._is_running:
            is_recent = now_s - start_s <= self.clock.leap_s
            self._extend(start_s if is_recent else now_s, continues=False)
        self._extend(now_s, continues=True)

    def _place(self, time_s: float, sample: Sample) -> None:
        self.tracks[sample.tag].supersede(time_s, sample.value)

    def _continues(self, time_s: float) -> bool:
        known_s = max(self.clock.frontier_s, self.clock.now_s)
        return self._is_running and time_s <= known_s + self.clock.leap_s
