"""Holds each tag's last value until a new or bad sample, an outage or an age limit."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from boilermon.core.formatting import format_count, format_duration, format_list
from boilermon.core.records import iso_time
from boilermon.physics.basics import DAY_S, HOUR_S
from boilermon.sources.files.merging import WINDOW_CELLS, MergedSamples
from boilermon.sources.files.spool import Array

_MAX_ALL_BAD_GAP_S = DAY_S  # empty rows continue for this long while every tag is marked bad
_SUSPECT_HOLD_INTERVALS = 30  # a hold of more typical intervals than this causes a warning


@dataclass(frozen=True, slots=True)
class HoldSettings:
    """The limits and step of sample-and-hold resampling. Arrays have one entry per tag."""

    limit_s: Array  # a value of this age is no longer held
    is_on_change: NDArray[np.bool_]  # if so, zeros and switch states are held without a limit
    is_switch: NDArray[np.bool_]
    typical_interval_s: Array
    outage_threshold_s: float
    step_s: float | None  # None: rows stay at the times of the samples
    origin_s: float = 0.0  # any one time on the regular grid


class SampleAndHold:
    """Resamples a history by sample and hold. Pass its windows to `resample` in time order."""

    def __init__(self, settings: HoldSettings, tags: list[str]) -> None:
        self._settings, self._tags = settings, tags
        self._value = np.full(len(tags), np.nan)  # each tag's held value
        self._since_s = np.full(len(tags), -np.inf)
        self._last_on_s = np.full(len(tags), -np.inf)  # when each switch was last on
        self._last_s = self._start_s = self._last_row_s = -np.inf
        self._held_cells = np.zeros(len(tags), int)
        self._expired_cells = np.zeros(len(tags), int)
        self._max_age_s = np.zeros(len(tags))
        self._outages, self._total_outage_s, self._first_outage_s = 0, 0.0, np.inf
        self._max_gap_s = 0.0

    def resample(self, samples: MergedSamples) -> Iterator[tuple[Array, Array]]:
        """Yield (times, values) for one window. The values are tags by times."""
        settings = self._settings
        # Column 0 carries the state from the previous window.
        time_s = np.concatenate([[self._last_s], samples.time_s])
        values = np.column_stack([self._value, samples.values])
        is_ended = np.column_stack([np.zeros(len(values), bool), samples.is_ended])
        columns = np.arange(len(time_s), dtype=np.int32)
        latest = np.maximum.accumulate((is_ended | ~np.isnan(values)) * columns, axis=1)
        gap_s = np.diff(time_s)
        is_outage = (gap_s > settings.outage_threshold_s) | np.isinf(gap_s)
        start_s = np.maximum.accumulate(
            np.concatenate([[self._start_s], np.where(is_outage, samples.time_s, -np.inf)])
        )
        self._count_outages(time_s[:-1], gap_s, is_outage)
        on_s = np.where(values[settings.is_switch] > 0, time_s, -np.inf)
        on_s[:, 0] = self._last_on_s[settings.is_switch]
        on_s = np.maximum.accumulate(on_s, axis=1)

        def state_at(positions: NDArray[np.intp]) -> tuple[Array, Array, NDArray[np.bool_]]:
            last = latest[:, positions]
            since_s = np.where(last > 0, time_s[last], self._since_s[:, None])
            is_invalid = np.take_along_axis(is_ended, last, 1) | (since_s < start_s[positions])
            return np.take_along_axis(values, last, 1), since_s, is_invalid

        if settings.step_s is None:
            batches: Iterator[Array] = iter([samples.time_s[samples.is_row]])
        else:
            # If the file marks every tag bad before a gap, the gap gets empty rows.
            gaps = np.flatnonzero(is_outage & (gap_s <= _MAX_ALL_BAD_GAP_S))
            all_bad = np.take_along_axis(is_ended, latest[:, gaps], 1).all(axis=0)
            is_outage[gaps[all_bad & samples.is_row[gaps - 1]]] = False
            batches = self._step_times(time_s, is_outage, settings.step_s)
        for row_time_s in filter(len, batches):
            positions = np.searchsorted(time_s, row_time_s, side="right") - 1
            row_values = self._apply_hold_limits(row_time_s, *state_at(positions))
            if settings.step_s:  # a pulse between two rows shows in the second, as it does live
                has_pulsed = on_s[:, positions] > np.concatenate(
                    [[self._last_row_s], row_time_s[:-1]]
                )
                switches = row_values[settings.is_switch]
                row_values[settings.is_switch] = np.where(
                    has_pulsed & (switches == 0), 1.0, switches
                )
            self._last_row_s = row_time_s[-1]
            yield row_time_s, row_values

        value, since_s, is_invalid = (part[:, 0] for part in state_at(np.array([len(time_s) - 1])))
        self._value, self._since_s = np.where(is_invalid, np.nan, value), since_s
        self._last_on_s[settings.is_switch] = on_s[:, -1]
        self._last_s, self._start_s = time_s[-1], start_s[-1]

    def notes(self) -> Iterator[str]:
        """Yield a note on how many cells were filled."""
        if self._held_cells.any():
            longest_gap = ""
            if self._max_gap_s > HOUR_S:
                longest_gap = (
                    " The longest gap in all tags that was filled is "
                    f"{format_duration(self._max_gap_s)}."
                )
            yield (
                f"Filled {format_count(int(self._held_cells.sum()), 'cell')} of "
                f"{format_count(int(np.count_nonzero(self._held_cells)), 'tag')} by holding the "
                f"tag's last value.{longest_gap} Use --hold 0s to hold nothing."
            )

    def warnings(self) -> Iterator[str]:
        """Yield warnings on outages, expired values and unusually long holds."""
        settings = self._settings
        if self._outages and settings.is_on_change.any():
            yield (
                f"Found {format_count(self._outages, 'outage')} with no samples of any tag, "
                f"{format_duration(self._total_outage_s)} in total (first: after "
                f"{iso_time(self._first_outage_s)}). Values are not held across an outage. If the "
                f"historian was running and nothing changed, set --hold to more than the longest "
                f"gap. Gaps over {format_duration(settings.outage_threshold_s)} count as outages."
            )
        if names := [self._tags[tag] for tag in np.flatnonzero(self._expired_cells)]:
            yield (
                f"{format_list(names, 5)} had no new sample within the hold limit, so "
                f"{format_count(int(self._expired_cells.sum()), 'cell')} stayed empty. If the "
                "value did not change in that time, set a longer --hold."
            )
        is_suspect = self._max_age_s > np.maximum(
            _SUSPECT_HOLD_INTERVALS * settings.typical_interval_s, 900
        )
        if names := [
            f"{self._tags[tag]} ({format_duration(self._max_age_s[tag])})"
            for tag in np.flatnonzero(is_suspect)
        ]:
            yield (
                "Values were held for much longer than the tag's typical sample interval: "
                f"{format_list(names, 5)}. If the signal was lost in that time, set a "
                "shorter --hold."
            )

    def _apply_hold_limits(
        self, row_time_s: Array, values: Array, since_s: Array, is_invalid: NDArray[np.bool_]
    ) -> Array:
        """Return the values for the rows, with NaN where a value is invalid or too old."""
        settings, age_s = self._settings, row_time_s - since_s
        is_on_change = settings.is_on_change[:, None]
        never_expires = is_on_change & (settings.is_switch[:, None] | (values == 0))
        is_holdable = (age_s > 0) & ~is_invalid & ~np.isnan(values)
        is_held = is_holdable & (never_expires | (age_s < settings.limit_s[:, None]))
        self._held_cells += is_held.sum(axis=1)
        self._expired_cells += (is_holdable & ~is_held & is_on_change).sum(axis=1)
        max_age_s = np.max(age_s, axis=1, where=is_held & ~never_expires, initial=0)
        self._max_age_s = np.maximum(self._max_age_s, max_age_s)
        return np.where(is_held | (age_s == 0), values, np.nan)

    def _step_times(
        self, time_s: Array, is_outage: NDArray[np.bool_], step_s: float
    ) -> Iterator[Array]:
        """Yield the regular times after the first sample and up to the last, except in outages."""
        origin_s = self._settings.origin_s
        steps = np.round((time_s - origin_s) / step_s, 5)
        last = np.floor(steps[1:])
        first = np.where(is_outage, np.ceil(steps[1:]), np.floor(steps[:-1]) + 1)
        ends = np.cumsum(last - first + 1).astype(np.int64)
        max_rows = max(WINDOW_CELLS // len(self._tags), 1)
        for start in range(0, ends[-1], max_rows):
            rows = np.arange(start, min(start + max_rows, ends[-1]))
            span = np.searchsorted(ends, rows, side="right")
            row_time_s: Array = origin_s + (last[span] - (ends[span] - 1 - rows)) * step_s
            yield row_time_s.round(3)

    def _count_outages(self, from_s: Array, gap_s: Array, is_outage: NDArray[np.bool_]) -> None:
        is_real = is_outage & np.isfinite(gap_s)
        self._outages += int(is_real.sum())
        self._total_outage_s += float(gap_s[is_real].sum())
        self._first_outage_s = np.min(from_s[is_real], initial=self._first_outage_s)
        if self._settings.is_on_change.any():
            self._max_gap_s = np.max(gap_s[~is_outage], initial=self._max_gap_s)
