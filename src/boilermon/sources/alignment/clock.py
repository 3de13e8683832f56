"""Tracks the local clock and each source's clock, to validate timestamps."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from boilermon.config.site.connections import Run
from boilermon.physics.basics import DAY_S
from boilermon.sources.alignment.buffer import RESOLUTION_S

MAX_REAL_TIME_SKEW_S = 60.0  # a source with less skew than this runs in real time
_MAX_TICK_S = 0.5
_MAX_LEAD_S = 30 * DAY_S  # no simulator is further ahead than this
_MIN_LEAD_GROWTHS = 5  # in a row, to tell a fast simulator from a clock that is set wrong


class _LeadGrowth(NamedTuple):
    """How a source's lead over the local clock has been growing."""

    times: int = 0
    lead_s: float = 0.0
    elapsed_s: float = -math.inf  # when it last grew


class LocalClock:
    """The time of day, and the time that has elapsed while this process was polling.

    ``elapsed_s`` stops while the process stalls, so a stall is not mistaken for a silent source.
    """

    def __init__(self, now: Callable[[], float]) -> None:
        self.now = now
        self.wall_s = self._ticked_s = now()  # as last read
        self.elapsed_s = 0.0

    def tick(self) -> None:
        """Read the time of day, and advance ``elapsed_s`` by at most half a second."""
        wall_s = self.now()
        self.elapsed_s += min(max(wall_s - self._ticked_s, 0.0), _MAX_TICK_S)
        self.wall_s = self._ticked_s = wall_s


class SourceClock:
    """A source's watermark, which is the source time that it has reached, and its skew."""

    def __init__(self, run: Run, local_clock: LocalClock) -> None:
        self.watermark_s = -math.inf  # advanced by samples, or by keep-alives in real time
        self.skew_s: float | None = None  # newest timestamp minus its time of arrival
        self.max_jump_s = max(90.0, 2.5 * run.step)  # a larger jump needs confirmation
        self._run, self._local_clock = run, local_clock
        self._newest_s = -math.inf
        self._source_time_at = -math.inf  # when a source timestamp last advanced the clock
        self._history = deque([(-math.inf, -math.inf)])  # (elapsed_s, watermark_s)
        self._lead_growth = _LeadGrowth()

    @property
    def is_real_time(self) -> bool:
        return self.skew_s is not None and abs(self.skew_s) <= MAX_REAL_TIME_SKEW_S

    @property
    def now_s(self) -> float:
        """The source's present time, assuming that its clock runs at the normal rate."""
        return -math.inf if self.skew_s is None else self._local_clock.wall_s + self.skew_s

    @property
    def is_playing_back(self) -> bool:
        """Whether the source is now sending another time than ours, as a recording does."""
        return (
            not self.is_real_time
            and self._local_clock.elapsed_s - self._source_time_at < self._run.wait
        )

    @property
    def is_catching_up(self) -> bool:
        """Whether source time is advancing more than twice as fast as local time."""
        return self.watermark_s - self.watermark_before(self._run.wait) > 2 * self._run.wait

    def watermark_before(self, seconds: float) -> float:
        """Return the watermark as it was this many seconds ago."""
        moment = self._local_clock.elapsed_s - seconds
        return self._history[max(bisect_right(self._history, (moment, math.inf)) - 1, 0)][1]

    def is_future(self, time_s: float) -> bool:
        return time_s > self._local_clock.wall_s + self.max_jump_s

    def is_plausible(self, time_s: float) -> bool:
        """Return whether a timestamp is not in the future, or the local clock is itself behind."""
        is_local_behind = (
            self.is_future(self.watermark_s) and time_s < self.watermark_s + _MAX_LEAD_S
        )
        return is_local_behind or not self.is_future(time_s)

    def can_follow(self, time_s: float, others_s: float) -> bool:
        """Return whether a timestamp is close to the time reached by this source or another."""
        return time_s <= max(self.watermark_s, self.now_s, others_s) + self.max_jump_s

    def is_running_fast(self, time_s: float) -> bool:
        """Record a future timestamp, and return whether the source's lead keeps growing.

        A fast simulator's lead grows. The lead of a clock that is set wrong stays constant.
        """
        count, lead_s, when = self._lead_growth
        if self._local_clock.elapsed_s - when > self._run.wait:
            count, lead_s = 0, 0.0
        if lead_s + 1 < (new_lead_s := time_s - self._local_clock.wall_s) < _MAX_LEAD_S:
            count += 1
            self._lead_growth = _LeadGrowth(count, new_lead_s, self._local_clock.elapsed_s)
            return count >= _MIN_LEAD_GROWTHS
        return False

    def observe(self, time_s: float, *, has_source_time: bool) -> bool:
        """Update the skew with an accepted timestamp. Return True if it is the newest so far."""
        if time_s < self._newest_s + RESOLUTION_S / 2:
            return False
        self._newest_s, self.skew_s = time_s, time_s - self._local_clock.wall_s
        if has_source_time:
            self._source_time_at, self._lead_growth = self._local_clock.elapsed_s, _LeadGrowth()
        return True

    def advance_to(self, time_s: float) -> None:
        """Advance the watermark."""
        self.watermark_s = max(self.watermark_s, time_s)
        if self._history[-1][0] == self._local_clock.elapsed_s:
            self._history.pop()
        self._history.append((self._local_clock.elapsed_s, self.watermark_s))
        while (
            len(self._history) > 1
            and self._history[1][0] < self._local_clock.elapsed_s - self._run.wait
        ):
            self._history.popleft()

    def state(self) -> list[Any]:
        return [self.watermark_s, self._newest_s, self.skew_s]

    def restore(self, state: list[Any]) -> None:
        watermark_s, self._newest_s, self.skew_s = state
        self.advance_to(watermark_s)
