"""Gathers the results of all assets into rows: one for each row of the input, or fewer."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray

from boilermon.core.records import AssetKind, Column, Series
from boilermon.physics.basics import Array, compact, floor_divide
from boilermon.replay.tables import Table

_SERIES_WORTH_WRITING, _CELLS_WORTH_WRITING = 1000, 1_000_000


class ResultsWriter:
    """Some assets report late, so rows wait here until `write_up_to` says they are complete."""

    def __init__(
        self, table: Table, times: Iterable[Array], start_s: float, every_s: float = 0.0
    ) -> None:
        """`times` are those of the input, in pieces. With `every_s`, see `last_in_each`.

        Rows before `start_s` stay empty, even if a continued ledger reports on some.
        """
        self._table, self._start_s, self._every_s = table, start_s, every_s
        self._times = last_in_each(every_s, times) if every_s else iter(times)
        self._due_s = np.empty(0)
        self._written_s = -np.inf
        self._waiting: list[Series] = []
        self._layouts: dict[str, Series] = {}  # a series of each asset, without rows

    def add(self, series: Series) -> None:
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
        """A few rows cost as much to write as hundreds, so coarse ones may be kept for later."""
        if self._every_s and end_s < np.inf and len(self._waiting) < _SERIES_WORTH_WRITING:
            cells = sum(len(series.time_s) * len(series.fields) for series in self._waiting)
            if cells < _CELLS_WORTH_WRITING:
                return
        while True:
            time_s, self._due_s = self._due_up_to(end_s)
            if not len(time_s):
                break
            self._table.append(time_s, self._columns(time_s))
            self._written_s = float(time_s[-1])
        self._waiting = [series for series in self._waiting if series.time_s[-1] > end_s]

    def state(self) -> dict[str, Any]:
        held = (*self._layouts.values(), *self._waiting)
        series = [(s.kind, s.asset, s.time_s, dict(s.fields)) for s in held]
        return {"written_s": self._written_s, "series": series}

    def restore(self, state: Mapping[str, Any]) -> None:
        for parts in state["series"]:
            self.add(Series(*parts))
        self._written_s = state["written_s"]

    def _due_up_to(self, end_s: float) -> list[Array]:
        """The next rows to write, up to about two pieces of them, and those left over."""
        time_s, pieces = self._due_s, 0
        while pieces < 2 and not np.any(time_s > end_s):
            if (piece := next(self._times, None)) is None:
                break
            time_s = np.append(time_s, piece[piece > self._written_s])
            pieces += bool(len(time_s))
        return np.split(time_s, [np.searchsorted(time_s, end_s, side="right")])

    def _columns(self, time_s: Array) -> dict[str, Column]:
        kinds = get_args(AssetKind)
        columns = {
            series.column_name(field): _unknown(len(time_s), is_text=values.dtype == object)
            for series in sorted(self._layouts.values(), key=lambda s: kinds.index(s.kind))
            for field, values in series.fields.items()
        }
        for series in self._waiting:
            own = np.minimum(np.searchsorted(series.time_s, time_s), len(series.time_s) - 1)
            rows = np.flatnonzero((series.time_s[own] == time_s) & (time_s >= self._start_s))
            if len(rows):
                source, target = compact(own[rows]), compact(rows)
                for field, values in series.fields.items():
                    columns[series.column_name(field)][target] = values[source]
        return columns


def last_in_each(interval_s: float, times: Iterable[Array]) -> Iterator[Array]:
    """The last time in each interval. Intervals end on, and include, multiples of their length."""
    time_s = np.empty(0)
    for piece in times:
        time_s = np.append(time_s[-1:], piece)
        yield time_s[_last_rows(interval_s, time_s)[:-1]]
    yield time_s[-1:]


def rows_of(series: Series, rows: slice | NDArray[Any]) -> Series:
    fields = {field: values[rows] for field, values in series.fields.items()}
    return replace(series, time_s=series.time_s[rows], fields=fields)


def _last_rows(interval_s: float, time_s: Array) -> NDArray[np.intp]:
    intervals = floor_divide(np.round(-time_s * 1e3), round(interval_s * 1e3))
    return np.flatnonzero(np.diff(intervals, append=-np.inf))


def _unknown(rows: int, *, is_text: bool) -> Column:
    return np.array([""], object).repeat(rows) if is_text else np.full(rows, np.nan)
