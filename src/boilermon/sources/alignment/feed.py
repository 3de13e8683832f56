"""Validates the timestamps of one source, and tracks the periods in which it was online."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from typing import Any, NamedTuple

from boilermon.config.site.connections import Run
from boilermon.core.records import Event
from boilermon.physics.basics import DAY_S
from boilermon.sources.alignment.buffer import RESOLUTION_S, TagBuffer
from boilermon.sources.alignment.clock import MAX_REAL_TIME_SKEW_S, LocalClock, SourceClock
from boilermon.sources.live import EARLIEST_TIME_S, Sample

_MAX_PENDING_SAMPLES = 100_000
_MAX_UNCONFIRMED_JUMP_S = 3600.0


class PendingSample(NamedTuple):
    """A sample whose timestamp jumps ahead. Later samples confirm the jump or reject it."""

    time_s: float
    sample: Sample
    arrived_at: float  # by LocalClock.elapsed_s
    has_source_time: bool  # False if it was timed on arrival


class Feed(ABC):
    """Assigns a time to each sample of one source. Subclasses decide how long a value is valid."""

    def __init__(self, run: Run, local_clock: LocalClock, buffers: Mapping[str, TagBuffer]) -> None:
        self.buffers = buffers
        self.others: list[Feed] = []
        self.late_samples = self.restamped_samples = 0
        self._run, self._local_clock = run, local_clock

    def reset(self, closed_s: float) -> None:
        """Discard all samples, and continue after the row at ``closed_s``."""
        self.buffers = {tag: buffer.empty_copy() for tag, buffer in self.buffers.items()}
        self.clock = SourceClock(self._run, self._local_clock)
        self.spans: list[list[float]] = []  # [start, end] of each period online
        self.closed_s = closed_s  # the time of the last row released
        self.is_before_last_row = False
        self._is_connected = self._is_streaming = self._has_missed_row = False
        self._lost_at = self._sampled_at = self._local_clock.elapsed_s
        self._pending: deque[PendingSample] = deque(maxlen=_MAX_PENDING_SAMPLES)
        self._latest: dict[str, tuple[Sample, float]] = {}  # with when its timestamp first arrived

    def on_samples(self, samples: Sequence[Sample]) -> None:
        """Validate and buffer a batch of samples."""
        self._is_connected = True
        self._local_clock.wall_s = self._local_clock.now()
        live_samples = []
        for sample in samples:
            if sample.is_stored:
                self._place_stored(sample)
            else:
                live_samples.append((self._timestamp_s(sample), sample))
                self._sampled_at = self._local_clock.elapsed_s
        # A server sends each tag's queue whole, so a batch is not in order of time.
        for time_s, sample in sorted(live_samples, key=lambda pair: pair[0]):
            self._validate(time_s, sample)

    def on_disconnect(self) -> None:
        """Record the end of a connection."""
        # No later sample can confirm these now. A small jump is harmless, so accept it.
        for entry in self._take_pending():
            if entry.time_s < self.clock.watermark_s + _MAX_UNCONFIRMED_JUMP_S:
                self._record(entry.time_s, entry.sample, has_source_time=entry.has_source_time)
        if self._is_connected:
            self._lost_at = self._local_clock.elapsed_s
        self._is_connected = self._is_streaming = False

    def update(self) -> None:
        """Accept the pending samples that later samples or other sources have confirmed."""
        pending = self._take_pending()
        while pending and self._is_confirmed(pending):
            entry = pending.popleft()
            self._record(entry.time_s, entry.sample, has_source_time=entry.has_source_time)
        self._pending += pending

    @property
    def is_lost(self) -> bool:
        """Whether the source has been disconnected for longer than ``run.wait``."""
        lost_for_s = self._local_clock.elapsed_s - self._lost_at
        return not self._is_connected and lost_for_s > self._run.wait

    @property
    def is_waited_for(self) -> bool:
        """Whether rows wait for this source. A lost source is waited for until it misses a row."""
        return not (self.is_lost and self._has_missed_row)

    @property
    def complete_s(self) -> float:
        """The time up to which no more samples are expected."""
        is_quiet = self._local_clock.elapsed_s - self._sampled_at >= 2 * self._run.settle
        return self.clock.watermark_before(self._run.settle) - (0.0 if is_quiet else RESOLUTION_S)

    @property
    def overdue_s(self) -> float:
        """The time up to which rows have waited ``run.wait`` for the other sources."""
        return self.clock.watermark_before(self._run.wait)

    @property
    def is_backfilling(self) -> bool:
        """Whether rows are being filled from the server's history."""
        return False

    def take_events(self) -> list[Event]:
        """Return and clear the events that the rows released so far have raised."""
        return []

    def hold_until_s(self, *, is_buffer_full: bool) -> float:
        """Return the time of the last row that may be released, however long rows have waited."""
        return math.inf

    def online_spans(self) -> list[list[float]]:
        """Return [start, end] of each period in which the source was online."""
        return self.spans

    @abstractmethod
    def take_value(self, tag: str, row: int, time_s: float) -> float:
        """Return a tag's value on a row. Take each row once, in order."""

    def close_rows(self, time_s: float) -> None:
        """Record that the rows up to this time have been released."""
        self._has_missed_row = time_s > self.clock.watermark_s
        self.closed_s = time_s
        self.spans[:-1] = [span for span in self.spans[:-1] if span[1] > time_s]

    def state(self) -> dict[str, Any]:
        """Return the buffered samples and the clock. The keys are a stored format."""
        buffers = {tag: buffer.state() for tag, buffer in self.buffers.items()}
        spans = [list(span) for span in self.spans]
        pending = [
            [entry.time_s, astuple(entry.sample), entry.has_source_time] for entry in self._pending
        ]
        return {"clock": self.clock.state(), "spans": spans, "tracks": buffers, "doubts": pending}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.clock.restore(state["clock"])
        self.spans = state["spans"]
        for time_s, fields, has_source_time in state.get("doubts", ()):
            if (sample := Sample(*fields)).tag in self.buffers:
                self._pending.append(
                    PendingSample(time_s, sample, self._local_clock.elapsed_s, has_source_time)
                )
                self._latest[sample.tag] = (sample, self._local_clock.elapsed_s)
        for tag in self.buffers.keys() & state["tracks"].keys():
            self.buffers[tag].restore(state["tracks"][tag])

    @abstractmethod
    def _place(self, time_s: float, sample: Sample) -> None:
        """Put a sample in its tag's buffer at the given time."""

    @abstractmethod
    def _place_stored(self, sample: Sample) -> None:
        """Handle a value that the server held before the subscription began."""

    @abstractmethod
    def _is_continuous(self, time_s: float) -> bool:
        """Return whether the source was online from its watermark up to this time."""

    @property
    def _others_watermark_s(self) -> float:
        return max((feed.clock.watermark_s for feed in self.others), default=-math.inf)

    def _timestamp_s(self, sample: Sample) -> float:
        """Return the timestamp, or infinity if it is unset or frozen while the value changes."""
        before, since = self._latest.get(sample.tag, (None, 0.0))
        if before is None or before.time_s != sample.time_s:
            since = self._local_clock.elapsed_s
        self._latest[sample.tag] = (sample, since)
        has_changed = before is not None and abs(before.value - sample.value) > 0
        is_frozen = has_changed and self._local_clock.elapsed_s - since > self._run.wait
        if is_frozen or sample.time_s is None or not sample.time_s >= EARLIEST_TIME_S:
            return math.inf
        return round(sample.time_s, 3)

    def _validate(self, time_s: float, sample: Sample) -> None:
        is_first = self.clock.skew_s is None and not self.clock.is_future(time_s)
        if is_first or self.clock.can_follow(time_s, self._others_watermark_s):
            self._accept(time_s, sample, has_source_time=True)
        elif self.clock.is_plausible(time_s):
            self._pending.append(
                PendingSample(time_s, sample, self._local_clock.elapsed_s, has_source_time=True)
            )
        elif self.clock.is_running_fast(time_s):
            self._accept(time_s, sample, has_source_time=True)
        else:
            self.restamped_samples += sample.time_s is not None
            self._validate_untimed(sample)

    def _validate_untimed(self, sample: Sample) -> None:
        """Time a sample on arrival, or by the recording's time while one is played back."""
        # A bad value must not advance time.
        if self.clock.is_playing_back or math.isnan(sample.value):
            self._place_outlier(sample)
            return
        for clock in (feed.clock for feed in self.others):
            if clock.is_playing_back and not -DAY_S < (clock.skew_s or 0.0) < MAX_REAL_TIME_SKEW_S:
                self._accept(clock.watermark_s, sample, has_source_time=False)
                return
        time_s = round(self._local_clock.wall_s, 3)
        is_first_untimed = self.clock.skew_s is None and sample.time_s is None
        if is_first_untimed or self.clock.can_follow(time_s, self._others_watermark_s):
            self._accept(time_s, sample, has_source_time=False)
        else:
            self._pending.append(
                PendingSample(time_s, sample, self._local_clock.elapsed_s, has_source_time=False)
            )

    def _is_confirmed(self, pending: deque[PendingSample]) -> bool:
        first = pending[0]
        if self.clock.can_follow(first.time_s, self._others_watermark_s):
            return True
        if self._local_clock.elapsed_s - first.arrived_at < 2 * self._run.settle:
            return False
        return any(self._run.step <= entry.time_s - first.time_s <= DAY_S for entry in pending)

    def _accept(self, time_s: float, sample: Sample, *, has_source_time: bool) -> None:
        """Record a sample. If it advances time, accept earlier pending samples and reject later."""
        for entry in self._take_pending() if time_s > self.clock.watermark_s else ():
            if entry.time_s <= time_s:
                self._record(entry.time_s, entry.sample, has_source_time=entry.has_source_time)
            else:
                self.restamped_samples += entry.has_source_time
                self._place_outlier(entry.sample)
        self._record(time_s, sample, has_source_time=has_source_time)

    def _take_pending(self) -> deque[PendingSample]:
        pending = sorted(self._pending, key=lambda entry: entry.time_s)
        self._pending.clear()
        return deque(pending)

    def _record(self, time_s: float, sample: Sample, *, has_source_time: bool) -> None:
        is_continuous = self._is_continuous(time_s)
        if self.clock.observe(time_s, has_source_time=has_source_time):
            self._extend_span(time_s, is_continuous=is_continuous)
        self.late_samples += time_s <= self.closed_s
        self.is_before_last_row = time_s < self.closed_s - self.clock.max_jump_s
        self._place(time_s, sample)

    def _place_outlier(self, sample: Sample) -> None:
        """Use a sample with a rejected timestamp as the present value, unless a newer one came."""
        if self._latest[sample.tag][0] is sample:
            self._place(self.clock.watermark_s + RESOLUTION_S, sample)

    def _extend_span(self, time_s: float, *, is_continuous: bool) -> None:
        if is_continuous and self.spans:
            self.spans[-1][1] = max(self.spans[-1][1], time_s)
        else:
            self.spans.append([time_s, time_s])
        self._is_streaming = True
        self.clock.advance_to(time_s)
