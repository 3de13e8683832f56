"""Reads each row's time: from one cell, from date and time cells, or with the header's date."""

import re
from collections.abc import Collection

import numpy as np
import polars as pl

from boilermon.core.formatting import format_count
from boilermon.physics.basics import DAY_S
from boilermon.sources.files.dates import find_dates
from boilermon.sources.files.grid import CellChunk, CellGrid, quote_cell
from boilermon.sources.files.layout import TableLayout
from boilermon.sources.files.numbers import looks_numeric
from boilermon.sources.files.timestamps import TIME_OF_DAY_ONLY, SplitTimestamps, TimestampParser

_UTC_HEADING = re.compile(r"(?<![A-Z])(UTC|GMT|utc|Utc)(?!\s*[-+−]|[a-z])")
_DROPPED_ROWS_CHECKED = 1000


class RowTimeReader:
    """Reads the row times of one table, and drops the rows without a readable timestamp."""

    def __init__(
        self,
        grid: CellGrid,
        layout: TableLayout,
        parser: TimestampParser,
        column: int,
        table_columns: Collection[int],
    ) -> None:
        """`table_columns` limits this reader to one of several tables side by side."""
        self._grid, self._layout, self._parser, self._column = grid, layout, parser, column
        cells = layout.cells(column)[:50]
        has_clock = any(re.search(r"\d:\d\d", c) and " 00:00:00" not in c for c in cells)
        clocks = [] if has_clock else [c for c in layout.time_of_day_columns if c in table_columns]
        self._clock_column = clocks[0] if clocks else None
        self._duplicate_columns = [
            c for c in layout.other_time_columns if c in table_columns and c != column
        ]
        self.columns = [column, *clocks[:1], *self._duplicate_columns]
        self._is_utc = bool(_UTC_HEADING.search(layout.names[column]))
        self._day = layout.day  # the last date given, for rows that have none
        self._last_clock_s, self._midnights = np.nan, 0
        self.rows = self._dropped_rows = 0
        self._first_dropped = (0, "")

    def read_times(self, chunk: CellChunk) -> tuple[CellChunk, SplitTimestamps]:
        """Return the rows that have a timestamp, and those timestamps."""
        cells = chunk.cells[self._column]
        for column in self._duplicate_columns:
            differs = chunk.cells[column].cast(pl.String) != cells.cast(pl.String)
            if len(rows := differs.arg_true()):
                raise self._grid.error(
                    f"columns {self._column + 1} and {column + 1} hold different times. Use "
                    "--time-column to name the one that applies to the whole row.",
                    chunk.lines[rows[0]],
                )
        if self._clock_column is not None:
            timestamps = self._combine_date_and_time(
                cells, chunk.cells[self._clock_column], chunk.lines
            )
        elif self._layout.day:
            is_date = ~cells.str.strip_chars().str.contains(TIME_OF_DAY_ONLY)
            timestamps = self._combine_date_and_time(
                cells.set(~is_date, None), cells.set(is_date, None), chunk.lines
            )
        else:
            timestamps = self._parser.split(cells, chunk.lines)
        timestamps["is_naive"] &= not self._is_utc
        has_time = timestamps["date"] > 0
        self.rows += int(has_time.sum())
        if has_time.all():
            return chunk, timestamps
        untimed = chunk.where(~has_time)
        frame = pl.DataFrame({str(column): cells for column, cells in untimed.cells.items()})
        is_filled = pl.any_horizontal(pl.all().cast(pl.String).str.strip_chars() != "")
        dropped = untimed.where(frame.select(is_filled.fill_null(False)).to_series().to_numpy())
        if len(dropped.lines) and not self._dropped_rows:
            self._first_dropped = dropped.lines[0], str(dropped.cells[self._column][0] or "")
        self._dropped_rows += len(dropped.lines)
        self._check_repeated_header(dropped)
        return chunk.where(has_time), timestamps[has_time]

    def report_dropped(self) -> None:
        """Add a note on the dropped rows, or raise if they are the majority."""
        line, timestamp = self._first_dropped
        if self._dropped_rows > self.rows or not self.rows:
            raise self._grid.error(
                f"most rows have no readable timestamp; this one has {quote_cell(timestamp)}. "
                "Write times like 2025-03-06 14:30:00, or set --time-column.",
                line,
            )
        if self._dropped_rows:
            self._grid.notes.append(
                f"dropped {format_count(self._dropped_rows, 'row')} with no readable timestamp "
                f"(first: line {line}, {quote_cell(timestamp)})."
            )

    def _combine_date_and_time(
        self, dates: pl.Series, clocks: pl.Series, lines: pl.Series
    ) -> SplitTimestamps:
        """Join dates and times. A row without a date gets the last one, plus a day per midnight."""
        dates = dates.cast(pl.String).str.strip_chars().str.strip_suffix(" 00:00:00")
        dates = dates.set(dates == "", None)
        if self._layout.day:  # among times of day, any other text is a heading
            dates = dates.set(pl.Series(self._parser.split(dates, lines)["date"] == 0), None)
        dates_given = np.cumsum(dates.is_not_null().to_numpy())
        has_own_date = dates.is_not_null().to_numpy()
        dates = dates.forward_fill().fill_null(pl.lit(self._day, pl.String))
        self._day = dates[-1] if len(dates) else self._day
        timestamps = self._parser.split(
            dates + " " + clocks.cast(pl.String).str.strip_chars(), lines
        )
        rows = np.flatnonzero(timestamps["date"] > 0)
        if not len(rows):
            return timestamps
        steps_s = np.diff(timestamps["clock_s"][rows], prepend=self._last_clock_s)
        is_dated = np.diff(dates_given[rows], prepend=0) > 0
        is_backward = (steps_s < 0) & ~is_dated & ~has_own_date[rows]
        is_midnight = is_backward & (steps_s < -DAY_S / 2)
        if np.count_nonzero(is_backward & ~is_midnight) > 2:  # a clock change steps back once
            raise self._grid.error(
                "the rows have no date and their times run backwards, so their days cannot be "
                "determined. Export the rows oldest first, or with dates.",
                lines[int(rows[is_backward & ~is_midnight][0])],
            )
        days_passed = self._midnights + np.cumsum(is_midnight)
        days_passed -= np.maximum.accumulate(np.where(is_dated, days_passed, 0))
        self._last_clock_s, self._midnights = timestamps["clock_s"][rows[-1]], int(days_passed[-1])
        if dates_given[-1] > dates_given[rows[-1]]:
            self._last_clock_s, self._midnights = np.nan, 0
        timestamps["clock_s"][rows] += days_passed * DAY_S
        return timestamps

    def _check_repeated_header(self, dropped: CellChunk) -> None:
        """Reject concatenated exports that have different columns or report dates."""
        names = self._layout.names
        known = {name for name in names if name and not looks_numeric(name)}
        for row, line in enumerate(dropped.lines.head(_DROPPED_ROWS_CHECKED)):
            cells = {
                c: str(cells[row] or "").strip("\ufeff ") for c, cells in dropped.cells.items()
            }
            days = [day for cell in cells.values() for day in find_dates(cell)]
            if self._layout.day and set(days) - {self._layout.day, cells[self._column]}:
                raise self._grid.error(
                    "a second report with a different date starts here. Save each report as a "
                    "separate file.",
                    line,
                )
            is_header = all(cell for c, cell in cells.items() if names[c]) and any(
                cell in known for cell in cells.values()
            )
            if is_header and any(cell != names[c] for c, cell in cells.items()):
                raise self._grid.error(
                    "a second header with different columns starts here. Save each table as a "
                    "separate file.",
                    line,
                )
