"""Sorts spooled pieces into one row for each time, a stretch of time after another."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from boilermon.core.formatting import format_count
from boilermon.core.records import iso_time
from boilermon.sources.files.spool import BAD, EVERY_TAG, FENCE_ROWS, Array, Piece, within

STRETCH_CELLS = 1_000_000


@dataclass(frozen=True, slots=True)
class Samples:
    """What the files give for some distinct, rising times. Arrays are tags by times."""

    time_s: Array
    values: Array  # the last number given, or NaN
    is_ended: NDArray[np.bool_]  # the last thing given was a bad sample
    is_row: NDArray[np.bool_]  # False for a time that only a stop of the recording names


@dataclass(slots=True)
class Repeats:
    """Rows that gave a tag again for the same time."""

    rows: int = 0
    disagreeing_times: int = 0
    first_s: float = np.inf
    clashes: Counter[int] = field(default_factory=Counter)  # within one file, by its number

    def note(self) -> str:
        outcome = "No values disagreed."
        if self.disagreeing_times:
            outcome = (
                f"Values disagreed at {format_count(self.disagreeing_times, 'time')} (first: "
                f"{iso_time(self.first_s)}); the one given last was kept."
            )
        return f"Merged {format_count(self.rows, 'row')} into others of the same time. {outcome}"


def overlapping(pieces: list[Piece]) -> list[list[Piece]]:
    """Groups that share no time with each other, oldest first, each in the order of the files."""
    groups: list[list[int]] = []
    reached_s = -np.inf
    for index in sorted(range(len(pieces)), key=lambda index: pieces[index].first_s):
        if pieces[index].first_s > reached_s:
            groups.append([])
        groups[-1].append(index)
        reached_s = max(reached_s, pieces[index].last_s)
    return [[pieces[index] for index in sorted(group)] for group in groups]


def stretches(pieces: list[Piece]) -> list[tuple[float, float]]:
    """Spans of time that hold about STRETCH_CELLS values each."""
    fences = [np.array(piece.times()[::FENCE_ROWS]) for piece in pieces]
    cells = np.repeat(
        [p.cells / len(f) for p, f in zip(pieces, fences, strict=True)], [*map(len, fences)]
    )
    fence_s = np.concatenate(fences)
    order = np.argsort(fence_s)
    is_cut = np.diff(np.cumsum(cells[order]) // STRETCH_CELLS, prepend=0) > 0
    return list(pairwise([-np.inf, *np.unique(fence_s[order][is_cut]).tolist(), np.inf]))


def distinct_times(pieces: list[Piece]) -> Array:
    return np.unique(np.concatenate([np.empty(0), *(np.unique(p.times()) for p in pieces)]))


def merged(
    pieces: list[Piece],
    spans: list[tuple[float, float]],
    tag_of_series: NDArray[np.intp],
    repeats: Repeats,
) -> Iterator[Samples]:
    tags = int(tag_of_series.max()) + 1
    most_rows = max(2 * STRETCH_CELLS // tags, 1)
    for span in spans:
        parts = within(pieces, *span)
        all_s = distinct_times(parts)
        for start in range(0, len(all_s), most_rows):
            time_s = all_s[start : start + most_rows]
            own = within(parts, time_s[0], np.nextafter(time_s[-1], np.inf))
            yield _laid_over_each_other(own, time_s, tag_of_series, tags, repeats)


def _laid_over_each_other(
    pieces: list[Piece], time_s: Array, tag_of_series: NDArray[np.intp], tags: int, repeats: Repeats
) -> Samples:
    shape = tags, len(time_s)
    values = np.full(tags * len(time_s), np.nan)
    is_ended, is_covered = np.zeros((2, len(values)), bool)
    last_giver = np.empty(len(values), np.intp)
    is_row, disagrees = np.zeros((2, len(time_s)), bool)
    for piece in pieces:
        rows = np.searchsorted(time_s, piece.times())
        series, given = piece.series_of_values(), piece.values()
        stops = rows[:0]
        if piece.is_long:
            is_stop = series[0] == EVERY_TAG
            stops, rows = rows[is_stop], rows[~is_stop]
            series, given = series[:, ~is_stop], given[:, ~is_stop]
        cells = tag_of_series[series] * len(time_s) + rows
        is_row[rows] = True

        last_giver[cells[0]] = np.arange(len(rows))
        is_overruled = last_giver[cells[0]] != np.arange(len(rows))
        repeats.rows += int(np.count_nonzero(is_overruled | is_covered[cells].any(axis=0)))
        is_covered[cells] = True

        is_given, is_number = ~np.isnan(given), np.isfinite(given)
        is_ended[cells[is_given]] = given[is_given] == BAD
        is_ended.reshape(shape)[:, stops] = True
        numbered, numbers = cells[is_number], given[is_number]
        before = values[numbered]
        values[numbered] = numbers  # of several for one cell, the last stays
        differs = (values[numbered] != numbers) | (np.abs(before - numbers) > 0)
        disagrees[numbered[differs] % len(time_s)] = True
        is_clash = np.any(np.abs(values[cells[:, is_overruled]] - given[:, is_overruled]) > 0, 0)
        repeats.clashes[piece.file] += int(is_clash.sum())
    repeats.disagreeing_times += int(disagrees.sum())
    repeats.first_s = min(repeats.first_s, np.min(time_s[disagrees], initial=np.inf))
    return Samples(time_s, values.reshape(shape), is_ended.reshape(shape), is_row)
