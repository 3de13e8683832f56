"""results.csv, written as the rows come: one row for each row of the input."""

from typing import BinaryIO, get_args

import numpy as np

from boilermon.physics.basics import Array
from boilermon.records import AssetKind, Column, Series
from boilermon.spreadsheet import has_milliseconds, write_rows

# A ledger near its end of life grows by 1e-9 in a row, which must still show.
_LEDGER_DIGITS = 13
_LEDGER_FIELDS = ("damage", "usage")
_DIGITS = 8
_ROWS_AT_ONCE = 4096


class ResultsWriter:
    """Some assets report late, so rows wait here until `write_up_to` says they are complete."""

    def __init__(self, file: BinaryIO, time_s: Array, start_s: float) -> None:
        """Rows before `start_s` stay empty, even if a continued ledger reports on some."""
        self._file = file
        self._start_s = start_s
        self._time_s = time_s
        self._with_milliseconds = has_milliseconds(time_s)
        self._rows_written = 0
        self._waiting: list[Series] = []
        self._layouts: dict[str, Series] = {}  # the first series of each asset

    def add(self, series: Series) -> None:
        if self._rows_written:
            is_late = np.any(series.time_s <= self._time_s[self._rows_written - 1])
            if is_late or series.asset not in self._layouts:
                raise RuntimeError(f"{series.asset} reported later than its delay allows")
        self._layouts.setdefault(series.asset, series)
        if len(series.time_s):
            self._waiting.append(series)

    def write_up_to(self, end_s: float) -> None:
        end = int(np.searchsorted(self._time_s, end_s, side="right"))
        while self._rows_written < end:
            time_s = self._time_s[self._rows_written : end][:_ROWS_AT_ONCE]
            write_rows(
                self._file,
                time_s,
                self._columns(time_s),
                with_header=not self._rows_written,
                with_milliseconds=self._with_milliseconds,
            )
            self._rows_written += len(time_s)
        self._waiting = [series for series in self._waiting if series.time_s[-1] > end_s]

    def _columns(self, time_s: Array) -> dict[str, Column]:
        kinds = get_args(AssetKind)
        columns = {
            series.column_name(field): (
                np.full(len(time_s), "", object)
                if values.dtype == object
                else np.full(len(time_s), np.nan)
            )
            for series in sorted(self._layouts.values(), key=lambda s: kinds.index(s.kind))
            for field, values in series.fields.items()
        }
        for series in self._waiting:
            own = (series.time_s >= max(time_s[0], self._start_s)) & (series.time_s <= time_s[-1])
            rows = np.searchsorted(time_s, series.time_s[own])
            for field, values in series.fields.items() if len(rows) else ():
                columns[series.column_name(field)][rows] = _rounded(values[own], field)
        return columns


def _rounded(values: Column, field: str) -> Column:
    """To so many significant digits that the shortest spelling of each number is short."""
    if values.dtype.kind != "f":
        return values
    digits = _LEDGER_DIGITS if any(word in field for word in _LEDGER_FIELDS) else _DIGITS
    with np.errstate(all="ignore"):
        places = digits - 1 - np.floor(np.log10(np.abs(values)))
        # Powers of ten are exact up to 1e22. Numbers too small for that keep all their digits.
        scale = 10.0 ** np.clip(places, 0, 22)
        return np.where(places <= 22, np.round(values * scale) / scale, values)
