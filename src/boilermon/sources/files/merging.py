"""Merges spooled segments into one row per timestamp, one time window at a time."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from boilermon.core.formatting import format_count
from boilermon.core.records import iso_time
from boilermon.sources.files.spool import BAD, EVERY_TAG, Array, Segment, clip_segments

WINDOW_CELLS = 1_000_000
_INDEX_STRIDE_ROWS = 256  # window boundaries are chosen from every so many rows


@dataclass(frozen=True, slots=True)
class MergedSamples:
    """The samples at a set of distinct, ascending times. The 2-D arrays are tags by times."""

    time_s: Array
    values: Array  # the last number given, or NaN
    is_ended: NDArray[np.bool_]  # the last sample given was bad, which ends a hold
    is_row: NDArray[np.bool_]  # False if the time has only a logger stop marker


@dataclass(slots=True)
class DuplicateCounts:
    """Counts the rows that repeat a tag and timestamp, and those whose values conflict."""

    rows: int = 0
    conflicting_times: int = 0
    first_s: float = np.inf
    conflicts: Counter[int] = field(default_factory=Counter)  # within a file, by file index

    def format_note(self) -> str:
        outcome = "No values conflicted."
        if self.conflicting_times:
            outcome = (
                f"Values conflicted at {format_count(self.conflicting_times, 'timestamp')} "
                f"(first: {iso_time(self.first_s)}); the value that comes last in the files "
                "was kept."
            )
        return f"Merged {format_count(self.rows, 'row')} with a duplicate timestamp. {outcome}"


def group_overlapping(segments: list[Segment]) -> list[list[Segment]]:
    """Group the segments that overlap in time. Groups are oldest first, members in file order."""
    groups: list[list[int]] = []
    latest_s = -np.inf
    for index in sorted(range(len(segments)), key=lambda index: segments[index].first_s):
        if segments[index].first_s > latest_s:
            groups.append([])
        groups[-1].append(index)
        latest_s = max(latest_s, segments[index].last_s)
    return [[segments[index] for index in sorted(group)] for group in groups]


def split_into_windows(segments: list[Segment]) -> list[tuple[float, float]]:
    """Divide the time axis into (start, end) windows of about WINDOW_CELLS values each."""
    index_times = [np.array(segment.times()[::_INDEX_STRIDE_ROWS]) for segment in segments]
    cells = np.repeat(
        [p.cells / len(f) for p, f in zip(segments, index_times, strict=True)],
        [*map(len, index_times)],
    )
    index_s = np.concatenate(index_times)
    order = np.argsort(index_s)
    is_cut = np.diff(np.cumsum(cells[order]) // WINDOW_CELLS, prepend=0) > 0
    return list(pairwise([-np.inf, *np.unique(index_s[order][is_cut]).tolist(), np.inf]))


def distinct_times(segments: list[Segment]) -> Array:
    return np.unique(np.concatenate([np.empty(0), *(np.unique(p.times()) for p in segments)]))


def merge_segments(
    segments: list[Segment],
    windows: list[tuple[float, float]],
    tag_of_series: NDArray[np.intp],
    duplicates: DuplicateCounts,
) -> Iterator[MergedSamples]:
    """Yield the merged samples of each window in turn, and count duplicates in `duplicates`."""
    tag_count = int(tag_of_series.max()) + 1
    max_rows = max(2 * WINDOW_CELLS // tag_count, 1)
    for window in windows:
        parts = clip_segments(segments, *window)
        window_time_s = distinct_times(parts)
        for start in range(0, len(window_time_s), max_rows):
            time_s = window_time_s[start : start + max_rows]
            segments_in_range = clip_segments(parts, time_s[0], np.nextafter(time_s[-1], np.inf))
            yield _overlay(segments_in_range, time_s, tag_of_series, tag_count, duplicates)


def _overlay(
    segments: list[Segment],
    time_s: Array,
    tag_of_series: NDArray[np.intp],
    tag_count: int,
    duplicates: DuplicateCounts,
) -> MergedSamples:
    """Write the segments into one array in file order, so that the last value given is kept."""
    shape = tag_count, len(time_s)
    values = np.full(tag_count * len(time_s), np.nan)
    is_ended, is_seen = np.zeros((2, len(values)), bool)
    last_row_of_cell = np.empty(len(values), np.intp)
    is_row, has_conflict = np.zeros((2, len(time_s)), bool)
    for segment in segments:
        rows = np.searchsorted(time_s, segment.times())
        series, given = segment.series_indices(), segment.values()
        stops = rows[:0]
        if segment.is_long:
            is_stop = series[0] == EVERY_TAG
            stops, rows = rows[is_stop], rows[~is_stop]
            series, given = series[:, ~is_stop], given[:, ~is_stop]
        cells = tag_of_series[series] * len(time_s) + rows
        is_row[rows] = True

        last_row_of_cell[cells[0]] = np.arange(len(rows))
        is_superseded = last_row_of_cell[cells[0]] != np.arange(len(rows))
        duplicates.rows += int(np.count_nonzero(is_superseded | is_seen[cells].any(axis=0)))
        is_seen[cells] = True

        is_given, is_number = ~np.isnan(given), np.isfinite(given)
        is_ended[cells[is_given]] = given[is_given] == BAD
        is_ended.reshape(shape)[:, stops] = True
        cells_with_number, numbers = cells[is_number], given[is_number]
        before = values[cells_with_number]
        values[cells_with_number] = numbers  # if a cell repeats, the last number is kept
        differs = (values[cells_with_number] != numbers) | (np.abs(before - numbers) > 0)
        has_conflict[cells_with_number[differs] % len(time_s)] = True
        is_conflict = np.any(
            np.abs(values[cells[:, is_superseded]] - given[:, is_superseded]) > 0, 0
        )
        duplicates.conflicts[segment.file] += int(is_conflict.sum())
    duplicates.conflicting_times += int(has_conflict.sum())
    duplicates.first_s = min(duplicates.first_s, np.min(time_s[has_conflict], initial=np.inf))
    return MergedSamples(time_s, values.reshape(shape), is_ended.reshape(shape), is_row)
