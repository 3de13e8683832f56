"""The feed of an OPC UA subscription: every change is sent, in order, so silence means steady."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from boilermon.config.site.connections import Run
from boilermon.core.records import Event
from boilermon.physics.basics import DAY_S
from boilermon.sources.alignment.clock import OwnClock
from boilermon.sources.alignment.feed import Feed
from boilermon.sources.alignment.recovery import BackfillSettings, Recovery
from boilermon.sources.alignment.track import TICK_S, Track
from boilermon.sources.live import Sample

_SILENT_S = 3.0  # the server's clock comes every second
_SET_CLOCK_S = 3600.0  # a longer outage, by our clock, needs a second witness


class SubscribedFeed(Feed):
    def __init__(
        self, run: Run, own: OwnClock, tracks: Mapping[str, Track], settings: BackfillSettings
    ) -> None:
        super().__init__(run, own, tracks)
        self.recovery = Recovery(run, settings, own)
        self._settings = settings

    def begin(self, closed_s: float) -> None:
        super().begin(closed_s)
        # The values found on subscribing say when they last changed, not what time it is now.
        # They wait here until something else does.
        self._found: dict[str, Sample] = {}
        self._found_at = self._heard_at = self._own.waited_s
        self._vouched_s = -math.inf  # what was complete when the server was last heard
        self.recovery.begin(closed_s)
        self._mark_loss()

    def received(self, samples: Sequence[Sample]) -> None:
        super().received(samples)
        if self.clock.is_real_time and not self._is_our_clock_wrong:
            self._place_found(self.clock.now_s)
            self._extend(self.clock.now_s, continues=self._is_running)
        elif self._found and self.clock.skew_s is not None:
            newest_s = max(self._newest_found_s(), self.clock.frontier_s)
            if self.clock.can_follow(newest_s, self._others_s):
                self._place_found(newest_s)
                self.clock.observe(newest_s, is_own=False)
        self._heard_at, self._vouched_s = self._own.waited_s, super().complete_s

    def lost(self) -> None:
        super().lost()
        self._found.clear()
        self._mark_loss()
        for track in self.tracks.values():
            track.blank(self.clock.frontier_s)

    def review(self) -> None:
        super().review()
        waited_s = self._own.waited_s - self._found_at
        if not self._found or self._doubts or waited_s < 2 * self._run.settle:
            return
        # Nothing has changed since we subscribed, so the time must come from elsewhere.
        is_new = self.clock.skew_s is None
        if (ended_s := self._end_of_recording_s()) is not None:
            self._place_found(ended_s)
            self.clock.observe(ended_s, is_own=False)
        elif waited_s < self._run.wait - self._run.settle:
            return
        elif any(feed.clock.is_real_time for feed in self.others):
            self.clock.skew_s = 0.0 if is_new else self.clock.skew_s
            self._place_found(self._own.wall_s)
        elif self._others_s > -math.inf:
            for sample in self._found.values():
                is_placed = sample.time_s and sample.time_s < self._others_s + DAY_S
                self._place((sample.time_s or 0.0) if is_placed else 0.0, sample)
            self._found.clear()
            self.recovery.resumed(self._others_s)
        elif is_new and waited_s > 4 * self._run.wait:
            is_recording = 0 < self._newest_found_s() < self._own.wall_s - DAY_S
            self.clock.skew_s = None if is_recording else 0.0

    @property
    def is_backfilling(self) -> bool:
        backfill = self.recovery.backfill
        return backfill is not None and self.recovery.is_expected and not self.recovery.is_open

    @property
    def complete_s(self) -> float:
        """A link may die in the middle of a row. With a history, the rest is worth waiting for."""
        return self._vouched_s if self.recovery.is_expected else super().complete_s

    def held_s(self, *, is_crowded: bool) -> float:
        recovery, silent_s = self.recovery, self._own.waited_s - self._heard_at
        if recovery.backfill and not recovery.is_open:
            return recovery.backfill.settled_s
        away_s = self._own.waited_s - self._lost_at if recovery.backfill else silent_s
        is_late = bool(self.others) and away_s > self._settings.max_wait_s
        if not recovery.is_expected or is_crowded or is_late:
            return math.inf
        if recovery.backfill:
            return recovery.backfill.settled_s
        return self._vouched_s if silent_s > _SILENT_S and self.spans else math.inf

    def alive_spans(self) -> list[list[float]]:
        return [*self.spans, *self.recovery.spans]

    def value(self, tag: str, row: int, time_s: float) -> float:
        is_alive = self.recovery.backfill is not None and any(
            start_s - TICK_S / 2 <= time_s <= end_s + TICK_S / 2
            for start_s, end_s in self.alive_spans()
        )
        return self.recovery.value(tag, row, self.tracks[tag].take(row), is_alive=is_alive)

    def closed(self, time_s: float) -> None:
        super().closed(time_s)
        self.recovery.closed(time_s)

    def take_events(self) -> list[Event]:
        events, self.recovery.events = self.recovery.events, []
        return events

    def state(self) -> dict[str, Any]:
        return super().state() | self.recovery.state()

    def restore(self, state: Mapping[str, Any]) -> None:
        """The state may be that of a daemon that was killed while it was connected."""
        super().restore(state)
        self.recovery.restore(state)
        self.lost()

    @property
    def _is_our_clock_wrong(self) -> bool:
        """Signs of life come every few seconds, so a leap means that our own clock was set."""
        now_s, frontier_s = self.clock.now_s, self.clock.frontier_s
        if self._is_running:
            return now_s > frontier_s + self.clock.leap_s
        witnesses_s = (self.recovery.archive.clock_s or 0.0, self._newest_found_s())
        is_witnessed = any(abs(now_s - time_s) < DAY_S for time_s in witnesses_s)
        return now_s > frontier_s + _SET_CLOCK_S > -math.inf and not is_witnessed

    def _newest_found_s(self, until_s: float = math.inf) -> float:
        stamps_s = (sample.time_s or 0.0 for sample in self._found.values())
        return round(max((time_s for time_s in stamps_s if time_s <= until_s), default=0.0), 3)

    def _end_of_recording_s(self) -> float | None:
        """How far a source with a history, and a time of its own, has got in our absence."""
        is_off = self.clock.skew_s is not None and not self.clock.is_real_time
        if not (is_off and self.recovery.is_expected):
            return None
        until_s = min(self.clock.frontier_s + self._settings.max_age_s, self._own.wall_s)
        newest_s = self._newest_found_s(until_s)
        return newest_s if newest_s > self.clock.frontier_s else None

    def _mark_loss(self) -> None:
        if self.closed_s or self.spans:
            trusted_s = max(self._vouched_s, self.closed_s or self.spans[0][0] - TICK_S)
            self.recovery.lost(self.tracks, trusted_s, self.clock.frontier_s, self.clock.leap_s)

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
        slack_s = 2 * self._run.settle if self.clock.is_real_time else self.clock.leap_s
        now_s = max(now_s, self._newest_found_s(now_s + slack_s))  # our idea of now may lag
        start_s = min(self._newest_found_s(), now_s)
        if not self._is_running:
            is_old = now_s - start_s > self.clock.leap_s
            is_unsure = is_old or self.recovery.has_restarted(start_s, now_s)
            self._extend(now_s if is_unsure else start_s, continues=False)
        elif self.recovery.is_expected and not self._continues(now_s):  # they came in two lots
            self._extend(now_s, continues=False)
        for sample in self._found.values():
            stamp_s = sample.time_s or now_s
            is_future = self.clock.is_future(stamp_s) and stamp_s > now_s + self.clock.leap_s
            self._place(self.recovery.standing_since_s(sample, now_s, is_future=is_future), sample)
        self._found.clear()
        self._extend(now_s, continues=True)

    def _place(self, time_s: float, sample: Sample) -> None:
        self.tracks[sample.tag].supersede(time_s, sample.value)

    def _continues(self, time_s: float) -> bool:
        known_s = max(self.clock.frontier_s, self.clock.now_s)
        return self._is_running and time_s <= known_s + self.clock.leap_s

    def _extend(self, time_s: float, *, continues: bool) -> None:
        if not self._is_running:  # found values that are yet to come will say what has changed
            self.recovery.resumed(time_s, -math.inf if self.clock.is_real_time else time_s)
        elif not continues and self.recovery.is_expected:  # perhaps the server has dropped samples
            frontier_s = self.clock.frontier_s
            self.recovery.lost(self.tracks, frontier_s, frontier_s, self.clock.leap_s)
            self.recovery.resumed(time_s)
        super()._extend(time_s, continues=continues)
