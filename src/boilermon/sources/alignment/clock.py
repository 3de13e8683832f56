"""Our own two clocks, and what is known of a source's."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Callable
from typing import Any

from boilermon.config.site.connections import Run
from boilermon.physics.basics import DAY_S
from boilermon.sources.alignment.track import TICK_S

REAL_TIME_S = 60.0  # a source whose stamps are this close to our clock runs in real time
_LONGEST_TICK_S = 0.5


class OwnClock:
    """The time of day, and a count of the time spent waiting.

    The count stands still while this process does, so that our own stall is not taken for a
    source's silence.
    """

    def __init__(self, now: Callable[[], float]) -> None:
        self.now = now
        self.wall_s = self._ticked_s = now()  # as last read
        self.waited_s = 0.0

    def tick(self) -> None:
        wall_s = self.now()
        self.waited_s += min(max(wall_s - self._ticked_s, 0.0), _LONGEST_TICK_S)
        self.wall_s = self._ticked_s = wall_s


class SourceClock:
    """How far one source has got in its own time, and which stamps can follow from there."""

    def __init__(self, run: Run, own: OwnClock) -> None:
        self.frontier_s = -math.inf  # by samples, or by signs of life in real time
        self.skew_s: float | None = None  # newest stamp less its time of arrival
        self.leap_s = max(90.0, 2.5 * run.step)  # a larger step forward needs confirming
        self._run, self._own = run, own
        self._newest_s = -math.inf
        self._stamped_at = -math.inf  # when a stamp of the source's own last moved us on
        self._history = deque([(-math.inf, -math.inf)])  # (waited, frontier)
        self._racing = (0, 0.0, -math.inf)  # how often the lead grew, to what, and when

    @property
    def is_real_time(self) -> bool:
        return self.skew_s is not None and abs(self.skew_s) <= REAL_TIME_S

    @property
    def now_s(self) -> float:
        """What the source's clock says, if it runs at our pace."""
        return -math.inf if self.skew_s is None else self._own.wall_s + self.skew_s

    @property
    def is_playing(self) -> bool:
        """Whether it is stamping a time of its own at present, as a recording or simulator does."""
        return not self.is_real_time and self._own.waited_s - self._stamped_at < self._run.wait

    @property
    def is_catching_up(self) -> bool:
        return self.frontier_s - self.frontier_before(self._run.wait) > 2 * self._run.wait

    def frontier_before(self, seconds: float) -> float:
        moment = self._own.waited_s - seconds
        return self._history[max(bisect_right(self._history, (moment, math.inf)) - 1, 0)][1]

    def is_future(self, time_s: float) -> bool:
        return time_s > self._own.wall_s + self.leap_s

    def may_be_true(self, time_s: float) -> bool:
        """Our clock is no judge of a stamp while it is itself behind what the source has said."""
        is_ours_behind = self.is_future(self.frontier_s) and time_s < self.frontier_s + 30 * DAY_S
        return is_ours_behind or not self.is_future(time_s)

    def can_follow(self, time_s: float, others_s: float) -> bool:
        """Whether a stamp is close to what this source, or another, has already said."""
        return time_s <= max(self.frontier_s, self.now_s, others_s) + self.leap_s

    def is_racing(self, time_s: float) -> bool:
        """Whether future stamps keep gaining on us. A wrong clock's do not; a simulator's do."""
        count, lead_s, when = self._racing
        if self._own.waited_s - when > self._run.wait:
            count, lead_s = 0, 0.0
        if lead_s + 1 < (new_lead_s := time_s - self._own.wall_s) < 30 * DAY_S:
            count += 1
            self._racing = (count, new_lead_s, self._own.waited_s)
            return count > 4
        return False

    def observe(self, time_s: float, *, is_own: bool) -> bool:
        """Note an accepted stamp. True if it is the newest yet."""
        if time_s < self._newest_s + TICK_S / 2:
            return False
        self._newest_s, self.skew_s = time_s, time_s - self._own.wall_s
        if is_own:
            self._stamped_at, self._racing = self._own.waited_s, (0, 0.0, -math.inf)
        return True

    def move_to(self, time_s: float) -> None:
        self.frontier_s = max(self.frontier_s, time_s)
        if self._history[-1][0] == self._own.waited_s:
            self._history.pop()
        self._history.append((self._own.waited_s, self.frontier_s))
        while len(self._history) > 1 and self._history[1][0] < self._own.waited_s - self._run.wait:
            self._history.popleft()

    def state(self) -> list[Any]:
        return [self.frontier_s, self._newest_s, self.skew_s]

    def restore(self, state: list[Any]) -> None:
        frontier_s, self._newest_s, self.skew_s = state
        self.move_to(frontier_s)
