"""Buffers one tag's samples from their arrival until their row is closed."""

import math
from bisect import bisect_left, bisect_right
from typing import Any, NamedTuple

RESOLUTION_S = 1e-3  # timestamps are rounded to this


def first_row_from(time_s: float, step_s: float) -> int:
    """Return the number of the first row at or after a time."""
    return math.ceil((time_s - RESOLUTION_S / 2) / step_s)


def last_row_until(time_s: float, step_s: float) -> int:
    """Return the number of the last row at or before a time."""
    return math.floor((time_s + RESOLUTION_S / 2) / step_s)


class BufferedSample(NamedTuple):
    """The last sample at or before a row. Earlier ones are dropped, which bounds memory.

    The fields are saved by position, so add new ones at the end.
    """

    row: int
    time_s: float
    value: float
    was_nonzero: bool = False  # some sample since the previous row was above zero
    is_retained: bool = False
    is_gap: bool = False  # not a sample: the value is unknown from here on


_NO_SAMPLE = BufferedSample(0, 0.0, math.nan, is_gap=True)


class TagBuffer:
    """One tag's samples, at most one for each row that is still open."""

    def __init__(self, step_s: float, max_samples: int, *, is_discrete: bool) -> None:
        self.samples: list[BufferedSample] = []
        self.held = _NO_SAMPLE  # the sample in force on the last closed row
        self.newest_s = 0.0
        self.max_samples = max_samples
        self._step_s, self._is_discrete = step_s, is_discrete

    @property
    def newest(self) -> BufferedSample:
        return self.samples[-1] if self.samples else self.held

    def empty_copy(self) -> "TagBuffer":
        return TagBuffer(self._step_s, self.max_samples, is_discrete=self._is_discrete)

    def add(self, time_s: float, value: float, *, is_retained: bool = False) -> None:
        """Insert a sample by its timestamp, whatever the order of arrival."""
        if time_s >= self.held.time_s and not (is_retained and time_s <= self.newest_s):
            self._put(time_s, value, is_retained=is_retained)
            self.newest_s = max(self.newest_s, time_s)

    def supersede(self, time_s: float, value: float) -> None:
        """Append a sample that is known to be the latest, whatever its timestamp."""
        self.newest_s = time_s if time_s >= self.newest_s else self.newest_s + RESOLUTION_S
        while self.samples and self.samples[-1].time_s > self.newest_s:
            self.samples.pop()  # a gap marker; the value did not change during that outage
        self._put(self.newest_s, value)

    def mark_gap(self, after_s: float) -> None:
        """Mark the value as unknown after a time."""
        self._put(max(after_s, self.newest_s) + RESOLUTION_S, math.nan, is_gap=True)

    def take(self, row: int) -> BufferedSample:
        """Close a row and return its sample. A discrete pulse between two rows is returned as 1."""
        before = self.held
        if count := bisect_right(self.samples, row, key=_row):
            self.held = self.samples[count - 1]
            del self.samples[:count]
            is_pulse = self.held.was_nonzero and self.held.value == 0 and before.value == 0
            if self._is_discrete and is_pulse:
                return self.held._replace(value=1.0)
        return self.held

    def state(self) -> list[Any]:
        return [self.newest_s, self.held, *self.samples]

    def restore(self, state: list[Any]) -> None:
        self.newest_s = state[0]
        self.held, *self.samples = (BufferedSample(*sample) for sample in state[1:])

    def _put(
        self, time_s: float, value: float, *, is_retained: bool = False, is_gap: bool = False
    ) -> None:
        sample = BufferedSample(
            first_row_from(time_s, self._step_s), time_s, value, value > 0, is_retained, is_gap
        )
        index = bisect_left(self.samples, sample.row, key=_row)
        if index < len(self.samples) and (other := self.samples[index]).row == sample.row:
            was_nonzero = sample.was_nonzero or (other.was_nonzero and other.time_s != time_s)
            self.samples[index] = (other if other.time_s > time_s else sample)._replace(
                was_nonzero=was_nonzero
            )
            return
        self.samples.insert(index, sample)
        if len(self.samples) > self.max_samples:
            self.held = self.samples.pop(0)._replace(value=math.nan)


def _row(sample: BufferedSample) -> int:
    return sample.row
