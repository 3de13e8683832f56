"""Joins the results of all assets into rows: one for each row of the input, or fewer."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from boilermon.core.records import AssetKind, Column, Series, rows_of, unknown_column
from boilermon.physics.basics import Array, floor_divide, slice_if_contiguous
from boilermon.replay.tables import ResultsTable

_MIN_SERIES_PER_WRITE, _MIN_CELLS_PER_WRITE = 1000, 1_000_000


class ResultsWriter:
    """Buffers results until `write_up_to` marks their rows complete, as some assets report late."""

    def __init__(
        self, table: ResultsTable, times: Iterable[Array], start_s: float, every_s: float = 0.0
    ) -> None:
        """`times` are the input's, in pieces. `every_s` keeps the last row of each interval.

        Rows before `start_s` stay empty, even if a continued ledger reports on some.
        """
        self._table, self._start_s, self._every_s = table, start_s, every_s
        self._times = last_in_each(every_s, times) if every_s else iter(times)
        self._unwritten_s = np.empty(0)
        self._written_s = -np.inf
        self._waiting: list[Series] = []
        self._layouts: dict[str, Series] = {}  # a series of each asset, without rows

    def add(self, series: Series) -> None:
        """Buffer the results of one asset."""
        is_new = series.asset not in self._layouts
        if np.any(series.time_s <= self._written_s) or (is_new and self._written_s > -np.inf):
            raise RuntimeError(f"{series.asset} reported later than its delay allows")
        if is_new:
            self._layouts[series.asset] = rows_of(series, np.arange(0))
        if self._every_s:
            series = rows_of(series, _last_rows(self._every_s, series.time_s))
        if len(series.time_s):
            self._waiting.append(series)

    def write_up_to(self, end_s: float) -> None:
        """Write the rows up to `end_s`. With `every_s`, they may wait for one larger write."""
        if self._every_s and end_s < np.inf and len(self._waiting) < _MIN_SERIES_PER_WRITE:
            cells = sum(len(series.time_s) * len(series.fields) for series in self._waiting)
            if cells < _MIN_CELLS_PER_WRITE:
                return
        while True:
            time_s, self._unwritten_s = self._take_times_up_to(end_s)
            if not len(time_s):
                break
            self._table.append(time_s, self._build_columns(time_s))
            self._written_s = float(time_s[-1])
        self._waiting = [series for series in self._waiting if series.time_s[-1] > end_s]

    def state(self) -> dict[str, Any]:
        """Return the buffered results, for a checkpoint."""
        buffered = (*self._layouts.values(), *self._waiting)
        series = [(s.kind, s.asset, s.time_s, dict(s.fields)) for s in buffered]
        return {"written_s": self._written_s, "series": series}

    def restore(self, state: Mapping[str, Any]) -> None:
        for parts in state["series"]:
            self.add(Series(*parts))
        self._written_s = state["written_s"]

    def _take_times_up_to(self, end_s: float) -> list[Array]:
        """Return the next times to write, at most about two pieces, and the times left over."""
        time_s, pieces = self._unwritten_s, 0
        while pieces < 2 and not np.any(time_s > end_s):
            if (piece := next(self._times, None)) is None:
                break
            time_s = np.append(time_s, piece[piece > self._written_s])
            pieces += bool(len(time_s))
        return np.split(time_s, [np.searchsorted(time_s, end_s, side="right")])

    def _build_columns(self, time_s: Array) -> dict[str, Column]:
        layout = file_columns(self._layouts.values())
        columns = {name: unknown_column(len(time_s), like) for name, like in layout.items()}
        for series in self._waiting:
            source_rows = np.minimum(np.searchsorted(series.time_s, time_s), len(series.time_s) - 1)
            rows = np.flatnonzero(
                (series.time_s[source_rows] == time_s) & (time_s >= self._start_s)
            )
            if len(rows):
                source, target = slice_if_contiguous(source_rows[rows]), slice_if_contiguous(rows)
                for field, values in series.fields.items():
                    columns[series.column_name(field)][target] = values[source]
        return columns


def file_columns(layouts: Iterable[Series]) -> dict[str, Column]:
    """Return the columns of the results file after `time`, given one series of each asset."""
    return {s.column_name(n): v for s in _in_column_order(layouts) for n, v in s.fields.items()}


def last_in_each(interval_s: float, times: Iterable[Array]) -> Iterator[Array]:
    """Yield the last time in each interval. A multiple of `interval_s` ends an interval."""
    time_s = np.empty(0)
    for piece in times:
        time_s = np.append(time_s[-1:], piece)
        yield time_s[_last_rows(interval_s, time_s)[:-1]]
    yield time_s[-1:]


def _in_column_order(layouts: Iterable[Series]) -> list[Series]:
    kinds = get_args(AssetKind)
    return sorted(layouts, key=lambda series: kinds.index(series.kind))


def _last_rows(interval_s: float, time_s: Array) -> NDArray[np.intp]:
    intervals = floor_divide(np.round(-time_s * 1e3), round(interval_s * 1e3))
    return np.flatnonzero(np.diff(intervals, append=-np.inf))
