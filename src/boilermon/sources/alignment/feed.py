"""What one source has said, placed in time, and the periods for which it vouches."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any, NamedTuple

from boilermon.config.site.connections import Run
from boilermon.core.records import Event
from boilermon.physics.basics import DAY_S
from boilermon.sources.alignment.clock import REAL_TIME_S, OwnClock, SourceClock
from boilermon.sources.alignment.track import TICK_S, Track
from boilermon.sources.live import EARLIEST_TIME_S, Sample

_MAX_DOUBTS = 100_000
_SMALL_LEAP_S = 3600.0


class Doubt(NamedTuple):
    """A sample that leaps ahead: a stray, or the first after a gap. What follows it will tell."""

    time_s: float
    sample: Sample
    waited_s: float
    is_own: bool


class Feed(ABC):
    """The part that is the same for every protocol: which time a sample gets."""

    def __init__(self, run: Run, own: OwnClock, tracks: Mapping[str, Track]) -> None:
        self.tracks = tracks
        self.others: list[Feed] = []
        self.late_samples = self.restamped_samples = 0
        self._run, self._own = run, own

    def begin(self, closed_s: float) -> None:
        """Start after the ledger's last row, knowing nothing else."""
        self.tracks = {tag: track.empty_copy() for tag, track in self.tracks.items()}
        self.clock = SourceClock(self._run, self._own)
        self.spans: list[list[float]] = []  # [start, end] of each period that it was alive
        self.closed_s = closed_s  # the last row that has been given out
        self.is_behind_ledger = False
        self._is_connected = self._is_running = self._has_missed_a_row = False
        self._lost_at = self._sampled_at = self._own.waited_s
        self._doubts: deque[Doubt] = deque(maxlen=_MAX_DOUBTS)
        self._latest: dict[str, tuple[Sample, float]] = {}  # with when its stamp was first seen

    def received(self, samples: Sequence[Sample]) -> None:
        self._is_connected = True
        self._own.wall_s = self._own.now()
        news = []
        for sample in samples:
            if sample.is_stored:
                self._place_stored(sample)
            else:
                news.append((self._stamp(sample), sample))
                self._sampled_at = self._own.waited_s
        # A server sends each tag's queue whole, so a batch is not in order of time.
        for time_s, sample in sorted(news, key=lambda pair: pair[0]):
            self._judge(time_s, sample)

    def lost(self) -> None:
        # Nothing more will come to bear these out. A small leap can do little harm.
        for doubt in self._take_doubts():
            if doubt.time_s < self.clock.frontier_s + _SMALL_LEAP_S:
                self._enter(doubt.time_s, doubt.sample, is_own=doubt.is_own)
        if self._is_connected:
            self._lost_at = self._own.waited_s
        self._is_connected = self._is_running = False

    def review(self) -> None:
        """Accept leaps that later samples, or other sources, have borne out."""
        doubts = self._take_doubts()
        while doubts and self._is_borne_out(doubts):
            doubt = doubts.popleft()
            self._enter(doubt.time_s, doubt.sample, is_own=doubt.is_own)
        self._doubts += doubts

    @property
    def is_gone(self) -> bool:
        """Whether it has been away for longer than a row would wait."""
        return not self._is_connected and self._own.waited_s - self._lost_at > self._run.wait

    @property
    def is_awaited(self) -> bool:
        """It gets one full wait from when the others move on, however long all were idle."""
        return not (self.is_gone and self._has_missed_a_row)

    @property
    def complete_s(self) -> float:
        """No more samples are expected up to this time."""
        is_quiet = self._own.waited_s - self._sampled_at >= 2 * self._run.settle
        return self.clock.frontier_before(self._run.settle) - (0.0 if is_quiet else TICK_S)

    @property
    def overdue_s(self) -> float:
        """Rows up to this time have waited long enough for the other sources."""
        return self.clock.frontier_before(self._run.wait)

    @property
    def is_backfilling(self) -> bool:
        """Whether rows are being filled from the server's history."""
        return False

    def take_events(self) -> list[Event]:
        """Return and clear the events that the rows released so far have raised."""
        return []

    def held_s(self, *, is_crowded: bool) -> float:
        """No row after this time may be given out yet, however long it has waited."""
        return math.inf

    def alive_spans(self) -> list[list[float]]:
        return self.spans

    @abstractmethod
    def value(self, tag: str, row: int, time_s: float) -> float:
        """A tag's value on a row. Rows must be asked for in order, and once."""

    def closed(self, time_s: float) -> None:
        self._has_missed_a_row = time_s > self.clock.frontier_s
        self.closed_s = time_s
        self.spans[:-1] = [span for span in self.spans[:-1] if span[1] > time_s]

    def state(self) -> dict[str, Any]:
        tracks = {tag: track.state() for tag, track in self.tracks.items()}
        spans = [list(span) for span in self.spans]
        doubts = [[doubt.time_s, astuple(doubt.sample), doubt.is_own] for doubt in self._doubts]
        return {"clock": self.clock.state(), "spans": spans, "tracks": tracks, "doubts": doubts}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.clock.restore(state["clock"])
        self.spans = state["spans"]
        for time_s, fields, is_own in state.get("doubts", ()):
            if (sample := Sample(*fields)).tag in self.tracks:
                self._doubts.append(Doubt(time_s, sample, self._own.waited_s, is_own))
                self._latest[sample.tag] = (sample, self._own.waited_s)
        for tag in self.tracks.keys() & state["tracks"].keys():
            self.tracks[tag].restore(state["tracks"][tag])

    @abstractmethod
    def _place(self, time_s: float, sample: Sample) -> None: ...

    @abstractmethod
    def _place_stored(self, sample: Sample) -> None: ...

    @abstractmethod
    def _continues(self, time_s: float) -> bool:
        """Whether the source was alive from its frontier up to this time."""

    @property
    def _others_s(self) -> float:
        return max((feed.clock.frontier_s for feed in self.others), default=-math.inf)

    def _stamp(self, sample: Sample) -> float:
        """The sample's own time; infinity if it has none, or one that stands while it changes."""
        before, since = self._latest.get(sample.tag, (None, 0.0))
        if before is None or before.time_s != sample.time_s:
            since = self._own.waited_s
        self._latest[sample.tag] = (sample, since)
        has_changed = before is not None and abs(before.value - sample.value) > 0
        is_frozen = has_changed and self._own.waited_s - since > self._run.wait
        if is_frozen or sample.time_s is None or not sample.time_s >= EARLIEST_TIME_S:
            return math.inf
        return round(sample.time_s, 3)

    def _judge(self, time_s: float, sample: Sample) -> None:
        is_first = self.clock.skew_s is None and not self.clock.is_future(time_s)
        if is_first or self.clock.can_follow(time_s, self._others_s):
            self._accept(time_s, sample, is_own=True)
        elif self.clock.may_be_true(time_s):
            self._doubts.append(Doubt(time_s, sample, self._own.waited_s, is_own=True))
        elif self.clock.is_racing(time_s):
            self._accept(time_s, sample, is_own=True)
        else:
            self.restamped_samples += sample.time_s is not None
            self._judge_untimed(sample)

    def _judge_untimed(self, sample: Sample) -> None:
        """It describes the present, which is the data's present while a recording is played."""
        if self.clock.is_playing or math.isnan(sample.value):  # rubbish does not move time on
            self._place_stray(sample)
            return
        for clock in (feed.clock for feed in self.others):
            if clock.is_playing and not -DAY_S < (clock.skew_s or 0.0) < REAL_TIME_S:
                self._accept(clock.frontier_s, sample, is_own=False)
                return
        time_s = round(self._own.wall_s, 3)
        is_first_plain = self.clock.skew_s is None and sample.time_s is None
        if is_first_plain or self.clock.can_follow(time_s, self._others_s):
            self._accept(time_s, sample, is_own=False)
        else:
            self._doubts.append(Doubt(time_s, sample, self._own.waited_s, is_own=False))

    def _is_borne_out(self, doubts: deque[Doubt]) -> bool:
        first = doubts[0]
        if self.clock.can_follow(first.time_s, self._others_s):
            return True
        if self._own.waited_s - first.waited_s < 2 * self._run.settle:
            return False
        return any(self._run.step <= doubt.time_s - first.time_s <= DAY_S for doubt in doubts)

    def _accept(self, time_s: float, sample: Sample, *, is_own: bool) -> None:
        """Time going on settles every doubt: those that it has passed were true, others strays."""
        for doubt in self._take_doubts() if time_s > self.clock.frontier_s else ():
            if doubt.time_s <= time_s:
                self._enter(doubt.time_s, doubt.sample, is_own=doubt.is_own)
            else:
                self.restamped_samples += doubt.is_own
                self._place_stray(doubt.sample)
        self._enter(time_s, sample, is_own=is_own)

    def _take_doubts(self) -> deque[Doubt]:
        doubts = sorted(self._doubts, key=lambda doubt: doubt.time_s)
        self._doubts.clear()
        return deque(doubts)

    def _enter(self, time_s: float, sample: Sample, *, is_own: bool) -> None:
        continues = self._continues(time_s)
        if self.clock.observe(time_s, is_own=is_own):
            self._extend(time_s, continues=continues)
        self.late_samples += time_s <= self.closed_s
        self.is_behind_ledger = time_s < self.closed_s - self.clock.leap_s
        self._place(time_s, sample)

    def _place_stray(self, sample: Sample) -> None:
        if self._latest[sample.tag][0] is sample:
            self._place(self.clock.frontier_s + TICK_S, sample)

    def _extend(self, time_s: float, *, continues: bool) -> None:
        if continues and self.spans:
            self.spans[-1][1] = max(self.spans[-1][1], time_s)
        else:
            self.spans.append([time_s, time_s])
        self._is_running = True
        self.clock.move_to(time_s)
