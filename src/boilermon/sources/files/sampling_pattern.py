"""Detects how a history was sampled: periodically or on change, at shared or separate times."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from boilermon.physics.basics import DAY_S
from boilermon.sources.files.merging import MergedSamples
from boilermon.sources.files.spool import Array

_MAX_INTERVALS = 2000  # per tag and window
_ROUND_STEPS_S = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600.0])
_MIN_OUTAGE_THRESHOLD_S = 300.0
# Without this cap, one mistyped year in a short file would create a year of rows.
_MAX_OUTAGE_THRESHOLD_S = 10 * DAY_S


@dataclass(frozen=True, slots=True)
class SamplingPattern:
    """The sampling statistics that decide whether, and for how long, values are held."""

    is_change_only: bool  # the statistics show that unchanged values are not recorded
    never_repeats: bool  # weak evidence of that: a noisy signal rarely repeats either
    is_mostly_empty: bool  # most tags are absent from most rows
    typical_interval_s: Array  # median per tag; infinite if the tag has too few samples
    is_periodic: NDArray[np.bool_]
    base_interval_s: float  # the typical interval of the tag with the most samples
    row_interval_s: float  # median time between rows
    outage_threshold_s: float  # a longer gap in all tags is a historian outage

    @property
    def is_scattered(self) -> bool:
        """Whether each tag has its own timestamps, so that rows far outnumber any tag's samples."""
        return bool(
            np.isfinite(self.base_interval_s) and self.base_interval_s > 2.5 * self.row_interval_s
        )

    @property
    def rounded_step_s(self) -> float:
        """The round step, such as 10 s or 1 min, that is nearest to the base interval."""
        return float(
            _ROUND_STEPS_S[np.argmin(np.abs(np.log(_ROUND_STEPS_S / self.base_interval_s)))]
        )


def detect_sampling_pattern(windows: Iterable[MergedSamples], tag_count: int) -> SamplingPattern:
    """Estimate the sampling pattern from a few time windows of a history."""
    intervals: list[list[Array]] = [[np.empty(0)] for _ in range(tag_count)]
    row_intervals, repeat_intervals = [np.empty(0)], [np.empty(0)]
    counts, rows, reversals = np.zeros(tag_count), 0, 0
    for samples in windows:
        row_intervals.append(np.diff(samples.time_s[samples.is_row]))
        rows += int(samples.is_row.sum())
        for tag in range(tag_count):
            positions = np.flatnonzero(~np.isnan(samples.values[tag]) | samples.is_ended[tag])
            positions = positions[samples.is_row[positions]]
            counts[tag] += len(positions)
            values = samples.values[tag, positions[:_MAX_INTERVALS]]
            intervals_s = np.diff(samples.time_s[positions[:_MAX_INTERVALS]])
            intervals[tag].append(intervals_s)
            repeat_intervals.append(intervals_s[values[1:] == values[:-1]])
            reversals += int(np.sum((values[2:] == values[:-2]) & (values[2:] != values[1:-1])))

    typical_interval_s, is_periodic = np.full(tag_count, np.inf), np.zeros(tag_count, bool)
    for tag, intervals_s in enumerate(map(np.concatenate, intervals)):
        if len(intervals_s) > 1:
            typical_interval_s[tag] = np.median(intervals_s)
            is_periodic[tag] = (
                np.mean(np.abs(intervals_s / typical_interval_s[tag] - 1) < 0.2) >= 0.8
            )
    # A tag that is in most rows counts as periodic, even if the rows are irregular.
    is_periodic |= (counts >= 0.8 * rows) & np.isfinite(typical_interval_s)
    base_interval_s = float(typical_interval_s[np.argmax(counts)])
    row_intervals_s = np.concatenate(row_intervals)
    long_interval_s = np.quantile(row_intervals_s, 0.99) if len(row_intervals_s) >= 500 else 0.0
    # A periodically sampled signal repeats (A, A) at least as often as it reverses (A, B, A).
    # Repeats after a long interval are the historian's keep-alive records, so they do not count.
    repeats = np.count_nonzero(np.concatenate(repeat_intervals) < 1.5 * base_interval_s)
    is_sparse = counts.sum() < 0.98 * rows * np.count_nonzero(counts)
    return SamplingPattern(
        is_change_only=bool(is_sparse and reversals >= 10 and repeats < reversals / 20),
        never_repeats=bool(rows >= 50 and not repeats),
        is_mostly_empty=bool(rows >= 20 and counts.max() < rows / 2),
        typical_interval_s=typical_interval_s,
        is_periodic=is_periodic,
        base_interval_s=base_interval_s,
        row_interval_s=float(np.median(row_intervals_s)) if len(row_intervals_s) else np.inf,
        outage_threshold_s=min(
            max(_MIN_OUTAGE_THRESHOLD_S, 10 * base_interval_s, 5 * float(long_interval_s)),
            _MAX_OUTAGE_THRESHOLD_S,
        ),
    )
