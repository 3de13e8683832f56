"""Carries each tag's last sample forward, up to a bad sample, an outage or a limit of age."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from boilermon.core.formatting import format_count, format_duration, format_list
from boilermon.core.records import iso_time
from boilermon.sources.files.merging import STRETCH_CELLS, Samples
from boilermon.sources.files.spool import Array

_LONGEST_EMPTY_S = 86400.0  # rows go on for so long while every tag is marked bad
_DOUBTFUL_INTERVALS = 30


@dataclass(frozen=True, slots=True)
class Hold:
    """Arrays have an entry for each tag."""

    limit_s: Array  # a value of this age is no longer held
    is_on_change: NDArray[np.bool_]  # a zero, and any state of a switch, then outlast the limit
    is_switch: NDArray[np.bool_]
    usual_s: Array
    outage_s: float
    step_s: float | None  # None: rows stay at the times of the samples
    origin_s: float = 0.0  # a time that lies on the steps


class SampleAndHold:
    """Takes the stretches of a history in order."""

    def __init__(self, hold: Hold, tags: list[str]) -> None:
        self._hold, self._tags = hold, tags
        self._value = np.full(len(tags), np.nan)  # what each tag holds, and since when
        self._since_s = np.full(len(tags), -np.inf)
        self._pulsed_s = np.full(len(tags), -np.inf)  # when a switch was last given as on
        self._last_s = self._start_s = self._row_s = -np.inf
        self._held = np.zeros(len(tags), int)
        self._expired = np.zeros(len(tags), int)
        self._oldest_s = np.zeros(len(tags))
        self._outages, self._outage_s, self._first_outage_s = 0, 0.0, np.inf
        self._longest_lull_s = 0.0

    def rows(self, samples: Samples) -> Iterator[tuple[Array, Array]]:
        """Times, and values as tags by times."""
        hold = self._hold
        # Column 0 stands for all that came before.
        time_s = np.concatenate([[self._last_s], samples.time_s])
        values = np.column_stack([self._value, samples.values])
        is_ended = np.column_stack([np.zeros(len(values), bool), samples.is_ended])
        columns = np.arange(len(time_s), dtype=np.int32)
        latest = np.maximum.accumulate((is_ended | ~np.isnan(values)) * columns, axis=1)
        silence_s = np.diff(time_s)
        is_outage = (silence_s > hold.outage_s) | np.isinf(silence_s)
        start_s = np.maximum.accumulate(
            np.concatenate([[self._start_s], np.where(is_outage, samples.time_s, -np.inf)])
        )
        self._count_outages(time_s[:-1], silence_s, is_outage)
        on_s = np.where(values[hold.is_switch] > 0, time_s, -np.inf)
        on_s[:, 0] = self._pulsed_s[hold.is_switch]
        on_s = np.maximum.accumulate(on_s, axis=1)

        def state(at: NDArray[np.intp]) -> tuple[Array, Array, NDArray[np.bool_]]:
            last = latest[:, at]
            since_s = np.where(last > 0, time_s[last], self._since_s[:, None])
            is_over = np.take_along_axis(is_ended, last, 1) | (since_s < start_s[at])
            return np.take_along_axis(values, last, 1), since_s, is_over

        if hold.step_s is None:
            batches: Iterator[Array] = iter([samples.time_s[samples.is_row]])
        else:
            # A silence that the file explains, by marking every tag bad, keeps its empty rows.
            gaps = np.flatnonzero(is_outage & (silence_s <= _LONGEST_EMPTY_S))
            all_bad = np.take_along_axis(is_ended, latest[:, gaps], 1).all(axis=0)
            is_outage[gaps[all_bad & samples.is_row[gaps - 1]]] = False
            batches = self._steps(time_s, is_outage, hold.step_s)
        for row_s in filter(len, batches):
            at = np.searchsorted(time_s, row_s, side="right") - 1
            shown = self._shown(row_s, *state(at))
            if hold.step_s:  # a pulse between two rows shows in the second, as it does live
                has_pulsed = on_s[:, at] > np.concatenate([[self._row_s], row_s[:-1]])
                switches = shown[hold.is_switch]
                shown[hold.is_switch] = np.where(has_pulsed & (switches == 0), 1.0, switches)
            self._row_s = row_s[-1]
            yield row_s, shown

        value, since_s, is_over = (part[:, 0] for part in state(np.array([len(time_s) - 1])))
        self._value, self._since_s = np.where(is_over, np.nan, value), since_s
        self._pulsed_s[hold.is_switch] = on_s[:, -1]
        self._last_s, self._start_s = time_s[-1], start_s[-1]

    def notes(self) -> Iterator[str]:
        if self._held.any():
            lull = ""
            if self._longest_lull_s > 3600:
                lull = (
                    f" The longest silence so bridged is {format_duration(self._longest_lull_s)}."
                )
            yield (
                f"Filled {format_count(int(self._held.sum()), 'cell')} of "
                f"{format_count(int(np.count_nonzero(self._held)), 'tag')} with the tag's "
                "last value. "
                f"--hold 0s holds nothing.{lull}"
            )

    def warnings(self) -> Iterator[str]:
        hold = self._hold
        if self._outages and hold.is_on_change.any():
            yield (
                f"No tag has a sample for {format_duration(self._outage_s)} in all, in "
                f"{format_count(self._outages, 'outage')} (first: after "
                f"{iso_time(self._first_outage_s)}). No value is held across one. If nothing "
                f"changed then, give a --hold longer than {format_duration(hold.outage_s)}."
            )
        if names := [self._tags[tag] for tag in np.flatnonzero(self._expired)]:
            yield (
                f"{format_list(names, 5)} went without a sample for too long to be held, and "
                f"{format_count(int(self._expired.sum()), 'cell')} stayed empty. --hold sets "
                "the limit."
            )
        is_doubtful = self._oldest_s > np.maximum(_DOUBTFUL_INTERVALS * hold.usual_s, 900)
        if names := [
            f"{self._tags[tag]} ({format_duration(self._oldest_s[tag])})"
            for tag in np.flatnonzero(is_doubtful)
        ]:
            yield (
                f"Held far longer than the tag usually stays the same: {format_list(names, 5)}. "
                "If that was an outage, give a shorter --hold."
            )

    def _shown(
        self, row_s: Array, values: Array, since_s: Array, is_over: NDArray[np.bool_]
    ) -> Array:
        hold, age_s = self._hold, row_s - since_s
        is_on_change = hold.is_on_change[:, None]
        lasts = is_on_change & (hold.is_switch[:, None] | (values == 0))
        is_wanted = (age_s > 0) & ~is_over & ~np.isnan(values)
        is_held = is_wanted & (lasts | (age_s < hold.limit_s[:, None]))
        self._held += is_held.sum(axis=1)
        self._expired += (is_wanted & ~is_held & is_on_change).sum(axis=1)
        oldest_s = np.max(age_s, axis=1, where=is_held & ~lasts, initial=0)
        self._oldest_s = np.maximum(self._oldest_s, oldest_s)
        return np.where(is_held | (age_s == 0), values, np.nan)

    def _steps(self, time_s: Array, is_outage: NDArray[np.bool_], step_s: float) -> Iterator[Array]:
        """The steps after the first time, up to the last, except within outages."""
        origin_s = self._hold.origin_s
        steps = np.round((time_s - origin_s) / step_s, 5)
        last = np.floor(steps[1:])
        first = np.where(is_outage, np.ceil(steps[1:]), np.floor(steps[:-1]) + 1)
        ends = np.cumsum(last - first + 1).astype(np.int64)
        most_rows = max(STRETCH_CELLS // len(self._tags), 1)
        for start in range(0, ends[-1], most_rows):
            rows = np.arange(start, min(start + most_rows, ends[-1]))
            span = np.searchsorted(ends, rows, side="right")
            row_s: Array = origin_s + (last[span] - (ends[span] - 1 - rows)) * step_s
            yield row_s.round(3)

    def _count_outages(self, from_s: Array, silence_s: Array, is_outage: NDArray[np.bool_]) -> None:
        is_real = is_outage & np.isfinite(silence_s)
        self._outages += int(is_real.sum())
        self._outage_s += float(silence_s[is_real].sum())
        self._first_outage_s = np.min(from_s[is_real], initial=self._first_outage_s)
        if self._hold.is_on_change.any():
            self._longest_lull_s = np.max(silence_s[~is_outage], initial=self._longest_lull_s)
