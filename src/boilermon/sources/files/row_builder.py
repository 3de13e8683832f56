"""Builds the rows of a history from spooled samples, by merging and, if needed, resampling."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from boilermon.config.site.files import Files
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_duration
from boilermon.physics.basics import HOUR_S
from boilermon.sources.files.merging import (
    DuplicateCounts,
    distinct_times,
    group_overlapping,
    merge_segments,
    split_into_windows,
)
from boilermon.sources.files.resampling import HoldSettings, SampleAndHold
from boilermon.sources.files.sampling_pattern import SamplingPattern, detect_sampling_pattern
from boilermon.sources.files.spool import EVERY_TAG, Array, Segment, clip_segments

MAX_RESAMPLED_ROWS = 100_000_000
MAX_RESAMPLED_CELLS = 3_000_000_000
DEFAULT_HOLD_S = 8 * HOUR_S

_WINDOWS_SAMPLED = 6


class RowBuilder:
    """Builds the rows. Call `resample` if `choose_hold` returns settings, or else `merge`."""

    def __init__(
        self, segments: list[Segment], tags: list[str], tag_of_series: NDArray[np.intp]
    ) -> None:
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.duplicates = DuplicateCounts()
        self.rows_outside = 0
        self._segments, self._tags, self._tag_of_series = segments, tags, tag_of_series

    def merge(self, start_s: float, end_s: float) -> Iterator[Segment]:
        """Merge wide segments without holding. Only overlaps and duplicates are rewritten."""
        segments = clip_segments(self._segments, start_s, end_s)
        self.rows_outside = sum(map(len, self._segments)) - sum(map(len, segments))
        for group in group_overlapping(segments):
            first = group[0]
            if len(group) == 1 and not first.has_duplicates:
                yield replace(first, series=self._tag_of_series[first.series_indices()[:, 0]])
            else:
                for samples in merge_segments(
                    group, split_into_windows(group), self._tag_of_series, self.duplicates
                ):
                    yield self._store_segment(samples.time_s, samples.values)

    def resample(self, hold: HoldSettings, start_s: float, end_s: float) -> Iterator[Segment]:
        """Merge the segments, and fill the gaps between each tag's samples by sample and hold."""
        resampler = SampleAndHold(hold, self._tags)
        windows = split_into_windows(self._segments)
        for samples in merge_segments(
            self._segments, windows, self._tag_of_series, self.duplicates
        ):
            for time_s, values in resampler.resample(samples):
                low, high = np.searchsorted(time_s, [start_s, end_s]).tolist()
                self.rows_outside += len(time_s) - (high - low)
                if low < high:
                    yield self._store_segment(time_s[low:high], values[:, low:high])
        self.notes += resampler.notes()
        self.warnings += resampler.warnings()

    def choose_hold(
        self, options: Files, is_switch: NDArray[np.bool_], *, has_blanks: bool, aligned: bool
    ) -> HoldSettings | None:
        """Choose how long each tag is held. Return None if the rows need no resampling.

        `aligned` means that the rows are for the engine, which needs every tag in every row.
        """
        has_own_times = (
            any(segment.is_long for segment in self._segments) or self._tables_interleave()
        )
        if not (has_own_times or has_blanks or options.hold or options.step):
            return None
        pattern = self._detect_pattern()
        has_own_times = has_own_times or pattern.is_mostly_empty
        interval_s = pattern.typical_interval_s
        is_irregular = has_own_times and pattern.is_periodic.mean() < 0.5
        looks_change_only = pattern.is_change_only or (is_irregular and pattern.never_repeats)
        is_change_only = bool(looks_change_only if options.hold is None else options.hold)
        if not (has_own_times or is_change_only or options.step):
            if options.hold is None and not pattern.is_periodic[np.isfinite(interval_s)].all():
                self.notes.append(
                    "Empty cells were treated as missing. If they mean that the value did not "
                    "change, use --hold, for example --hold 8h."
                )
            return None

        is_on_change = np.full(len(self._tags), is_change_only)
        if has_own_times and options.hold is None:
            is_on_change |= ~pattern.is_periodic & (np.isfinite(interval_s) | aligned)
        step_s, origin_s = self._choose_step(pattern, options, is_change_only, aligned=aligned)
        # A periodic tag is held only until its next sample is due, so a lost sample stays missing.
        due_s = interval_s - min(pattern.row_interval_s, pattern.base_interval_s, 1e9) / 2
        if step_s and not is_change_only:
            due_s = 1.5 * interval_s if pattern.is_scattered else interval_s - 1e-3
        elif not aligned:
            due_s = np.zeros(len(self._tags))
        limit_s = np.maximum(DEFAULT_HOLD_S, 100 * interval_s)
        limit_s = np.where(is_on_change, limit_s, np.nan_to_num(due_s, posinf=0))
        outage_threshold_s = pattern.outage_threshold_s
        if options.hold is not None:
            limit_s = np.full(len(self._tags), options.hold + 1e-3)
            outage_threshold_s = options.hold or outage_threshold_s
        if is_change_only and options.hold is None:
            self.notes.append(
                "The files were read as change-only exports: each value is held until the next one."
            )
        hold = HoldSettings(
            limit_s, is_on_change, is_switch, interval_s, outage_threshold_s, step_s, origin_s
        )
        self._check_row_limit(hold)
        return hold

    def _choose_step(
        self, pattern: SamplingPattern, options: Files, is_change_only: bool, *, aligned: bool
    ) -> tuple[float | None, float]:
        """Return the step between rows (None to keep the samples' times) and the grid's origin."""
        if options.step:
            return options.step, 0.0
        if pattern.is_scattered and aligned and options.hold != 0:
            self.notes.append(
                "The tags have different timestamps, so they were resampled every "
                f"{format_duration(pattern.rounded_step_s)} from their last samples. Use --step "
                "to set another interval."
            )
            return pattern.rounded_step_s, 0.0
        if is_change_only and not pattern.is_scattered:
            # If all timestamps lie on one scan cycle, restore the rows in which nothing changed.
            first_s, cycle_ms = min(segment.first_s for segment in self._segments), 0
            for segment in self._segments:
                is_sample = np.any(segment.series_indices() != EVERY_TAG, axis=0)
                since_ms = np.round((segment.times() - first_s) * 1e3).astype(np.int64) * is_sample
                cycle_ms = int(np.gcd.reduce(since_ms, initial=cycle_ms))
            if cycle_ms / 1e3 >= pattern.row_interval_s / 4:
                return cycle_ms / 1e3, first_s
        return None, 0.0

    def _check_row_limit(self, hold: HoldSettings) -> None:
        rows, last_s = 0.0, -np.inf
        for window in split_into_windows(self._segments):
            time_s = distinct_times(clip_segments(self._segments, *window))
            if hold.step_s:
                gap_s = np.diff(time_s, prepend=last_s)
                rows += gap_s[gap_s <= min(hold.outage_threshold_s, 1e12)].sum() / hold.step_s
                last_s = np.max(time_s, initial=last_s)
            else:
                rows += len(time_s)
        if rows > MAX_RESAMPLED_ROWS or rows * len(self._tags) > MAX_RESAMPLED_CELLS:
            raise InputError(
                f"Resampling would make {rows:,.0f} rows of {len(self._tags):,} tags. The limits "
                f"are {MAX_RESAMPLED_ROWS:,} rows and {MAX_RESAMPLED_CELLS:,} values. Use a "
                "longer --step, a shorter --hold or fewer files."
            )

    def _tables_interleave(self) -> bool:
        """Whether tables with no tag in common cover the same period."""
        for group in group_overlapping(self._segments):
            series_sets = {frozenset(segment.series_indices()[:, 0].tolist()) for segment in group}
            if len(series_sets) > 1 and not frozenset.intersection(*series_sets):
                return True
        return False

    def _detect_pattern(self) -> SamplingPattern:
        windows = split_into_windows(self._segments)
        picks = np.unique(np.linspace(0, len(windows) - 1, _WINDOWS_SAMPLED).round().astype(int))
        sampled = (
            islice(
                merge_segments(
                    self._segments, [windows[pick]], self._tag_of_series, DuplicateCounts()
                ),
                _WINDOWS_SAMPLED // len(picks),
            )
            for pick in picks
        )
        return detect_sampling_pattern(chain.from_iterable(sampled), len(self._tags))

    def _store_segment(self, time_s: Array, values: Array) -> Segment:
        spool = self._segments[0].spool
        return Segment.store(spool, time_s, spool.put(values), np.arange(len(self._tags)))
