"""The time of each row of one table, whether it stands in one cell, in two, or in the header."""

import re
from collections.abc import Collection

import numpy as np
import polars as pl

from boilermon.core.formatting import format_count
from boilermon.physics.basics import DAY_S
from boilermon.sources.files.dates import dates_within
from boilermon.sources.files.grid import Chunk, Grid, quoted
from boilermon.sources.files.layout import Layout
from boilermon.sources.files.numbers import looks_numeric
from boilermon.sources.files.timestamps import CLOCK_ALONE, Split, Stamps

_NAMES_UTC = re.compile(r"(?<![A-Z])(UTC|GMT|utc|Utc)(?!\s*[-+−]|[a-z])")
_LOST_ROWS_CHECKED = 1000


class Timing:
    def __init__(
        self, grid: Grid, layout: Layout, stamps: Stamps, column: int, within: Collection[int]
    ) -> None:
        """`within` are the columns of this table, of which there may be several side by side."""
        self._grid, self._layout, self._stamps, self._column = grid, layout, stamps, column
        cells = layout.cells(column)[:50]
        has_clock = any(re.search(r"\d:\d\d", c) and " 00:00:00" not in c for c in cells)
        clocks = [] if has_clock else [c for c in layout.clock_columns if c in within]
        self._clock_column = clocks[0] if clocks else None
        self._twins = [c for c in layout.other_time_columns if c in within and c != column]
        self.columns = [column, *clocks[:1], *self._twins]
        self._is_utc = bool(_NAMES_UTC.search(layout.names[column]))
        self._day = layout.day  # the last date given, for rows that have none
        self._last_clock_s, self._midnights = np.nan, 0
        self.rows = self._rows_lost = 0
        self._first_lost = (0, "")

    def timed(self, chunk: Chunk) -> tuple[Chunk, Split]:
        """The rows that have a time, and their times."""
        cells = chunk.cells[self._column]
        for column in self._twins:
            differs = chunk.cells[column].cast(pl.String) != cells.cast(pl.String)
            if len(rows := differs.arg_true()):
                raise self._grid.error(
                    f"columns {self._column + 1} and {column + 1} hold different times. Name the "
                    "one that is the time of the whole row with --time-column.",
                    chunk.lines[rows[0]],
                )
        if self._clock_column is not None:
            split = self._dated(cells, chunk.cells[self._clock_column], chunk.lines)
        elif self._layout.day:
            is_date = ~cells.str.strip_chars().str.contains(CLOCK_ALONE)
            split = self._dated(cells.set(~is_date, None), cells.set(is_date, None), chunk.lines)
        else:
            split = self._stamps.split(cells, chunk.lines)
        split["is_naive"] &= not self._is_utc
        has_time = split["date"] > 0
        self.rows += int(has_time.sum())
        if has_time.all():
            return chunk, split
        untimed = chunk.where(~has_time)
        frame = pl.DataFrame({str(column): cells for column, cells in untimed.cells.items()})
        is_filled = pl.any_horizontal(pl.all().cast(pl.String).str.strip_chars() != "")
        lost = untimed.where(frame.select(is_filled.fill_null(False)).to_series().to_numpy())
        if len(lost.lines) and not self._rows_lost:
            self._first_lost = lost.lines[0], str(lost.cells[self._column][0] or "")
        self._rows_lost += len(lost.lines)
        self._refuse_another_header(lost)
        return chunk.where(has_time), split[has_time]

    def account(self) -> None:
        line, stamp = self._first_lost
        if self._rows_lost > self.rows or not self.rows:
            raise self._grid.error(
                f"most rows have no readable time stamp; this one has {quoted(stamp)}. "
                "Write times like 2025-03-06 14:30:00, or give --time-column.",
                line,
            )
        if self._rows_lost:
            self._grid.notes.append(
                f"dropped {format_count(self._rows_lost, 'row')} with no readable time stamp "
                f"(first: line {line}, {quoted(stamp)})."
            )

    def _dated(self, dates: pl.Series, clocks: pl.Series, lines: pl.Series) -> Split:
        """A row without a date is of the last one given, or later by the midnights since."""
        dates = dates.cast(pl.String).str.strip_chars().str.strip_suffix(" 00:00:00")
        dates = dates.set(dates == "", None)
        if self._layout.day:  # among times of day, any other text is a heading
            dates = dates.set(pl.Series(self._stamps.split(dates, lines)["date"] == 0), None)
        dates_given = np.cumsum(dates.is_not_null().to_numpy())
        has_own_date = dates.is_not_null().to_numpy()
        dates = dates.forward_fill().fill_null(pl.lit(self._day, pl.String))
        self._day = dates[-1] if len(dates) else self._day
        split = self._stamps.split(dates + " " + clocks.cast(pl.String).str.strip_chars(), lines)
        rows = np.flatnonzero(split["date"] > 0)
        if not len(rows):
            return split
        steps_s = np.diff(split["clock_s"][rows], prepend=self._last_clock_s)
        is_dated = np.diff(dates_given[rows], prepend=0) > 0
        is_back = (steps_s < 0) & ~is_dated & ~has_own_date[rows]
        is_midnight = is_back & (steps_s < -DAY_S / 2)
        if np.count_nonzero(is_back & ~is_midnight) > 2:  # once is a clock change
            raise self._grid.error(
                "times of day with no date run backwards, so their days are unknown. Export "
                "them oldest first, or with dates.",
                lines[int(rows[is_back & ~is_midnight][0])],
            )
        passed = self._midnights + np.cumsum(is_midnight)
        passed -= np.maximum.accumulate(np.where(is_dated, passed, 0))
        self._last_clock_s, self._midnights = split["clock_s"][rows[-1]], int(passed[-1])
        if dates_given[-1] > dates_given[rows[-1]]:
            self._last_clock_s, self._midnights = np.nan, 0
        split["clock_s"][rows] += passed * DAY_S
        return split

    def _refuse_another_header(self, lost: Chunk) -> None:
        """Exports that were joined end to end must have had the same columns."""
        names = self._layout.names
        known = {name for name in names if name and not looks_numeric(name)}
        for row, line in enumerate(lost.lines.head(_LOST_ROWS_CHECKED)):
            cells = {c: str(cells[row] or "").strip("\ufeff ") for c, cells in lost.cells.items()}
            days = [day for cell in cells.values() for day in dates_within(cell)]
            if self._layout.day and set(days) - {self._layout.day, cells[self._column]}:
                raise self._grid.error(
                    "a second report, of another date. Save each as a file of its own.", line
                )
            is_header = all(cell for c, cell in cells.items() if names[c]) and any(
                cell in known for cell in cells.values()
            )
            if is_header and any(cell != names[c] for c, cell in cells.items()):
                raise self._grid.error(
                    "a second header, with other columns. Save each table as a file of its own.",
                    line,
                )
