"""Reads small hand-kept tables, such as study cases, surveys and laboratory results.

    table = read_table(path, required=["tube", "date", "wall_mm"])
    for row in table.rows:
        row.text("tube"), row.time_s("date"), row.number("wall_mm"), row.optional_number("oxide_mm")

Column names are not case-sensitive. Every error names the file, line and column.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np
import polars as pl

from boilermon.config.site.files import Files
from boilermon.core.errors import InputError, did_you_mean
from boilermon.sources.files.formats import open_grid
from boilermon.sources.files.grid import CellGrid, NumberedRow, quote_cell
from boilermon.sources.files.headings import parse_unit_cell
from boilermon.sources.files.numbers import NumberReader, looks_numeric
from boilermon.sources.files.timestamps import TimestampParser, to_unix_seconds
from boilermon.sources.files.zones import local_to_utc, time_zone

MAX_TABLE_ROWS = 100_000
MAX_TABLE_CELLS = 5_000_000

_NO_VALUE = ("", "-", "–", "—", "n/a", "na")
_SUMMARY_ROW = ("total", "totals", "sum", "average", "mean")


def read_table(
    path: Path,
    required: Collection[str] = (),
    options: Files | None = None,
    timezone: str | None = None,
) -> "InputTable":
    """Read a CSV, TSV, xlsx or Parquet table. Times without an offset are in `timezone` or UTC."""
    options = options or Files()
    grid = open_grid(path, options, required)
    header_line, names = _find_header(grid, required, options.header_line)
    keys = [name.casefold() for name in names]
    for name in required:
        if name.casefold() not in keys:
            hint = did_you_mean(name, filter(None, names))
            raise grid.error(f"the header has no column {name!r}. {hint}", header_line)
    for key, count in Counter(filter(None, keys)).items():
        if count > 1:
            raise grid.error(
                f"{count} columns are named {quote_cell(key)}. Rename or remove all but one.",
                header_line,
            )
    max_rows = min(MAX_TABLE_ROWS, MAX_TABLE_CELLS // len(names))
    body = list(islice((row for row in grid.rows() if row[0] > header_line), max_rows + 1))
    if len(body) > max_rows:
        raise grid.error(
            f"the table has more than {max_rows:,} rows, which is the limit. Split it into "
            "smaller files."
        )
    return InputTable(
        grid, names, _drop_unit_and_total_rows(grid, body, len(names)), options, timezone
    )


class InputTable:
    """The rows of a small table. Cells are parsed when a row is asked for them."""

    def __init__(
        self,
        grid: CellGrid,
        names: list[str],
        body: list[NumberedRow],
        options: Files,
        timezone: str | None,
    ) -> None:
        self.path = grid.path
        self.columns = [name for name in names if name]  # as the file spells them
        self.notes = [f"{grid.path.name}: {note}" for note in grid.notes]  # to show to the user
        self.rows = [InputRow(self, index, line) for index, (line, _) in enumerate(body)]
        self._grid, self._options, self._timezone = grid, options, timezone
        self._lines = pl.Series([line for line, _ in body], dtype=pl.Int64)
        self._cells = {
            name.casefold(): [cells[column] if column < len(cells) else "" for _, cells in body]
            for column, name in enumerate(names)
            if name
        }
        self._times: dict[str, list[float]] = {}

    def __contains__(self, column: str) -> bool:
        return column.casefold() in self._cells

    @cached_property
    def _numbers(self) -> dict[str, list[float | None]]:
        """All columns parsed together, because any of them may determine the decimal mark."""
        columns = (pl.Series(cells, dtype=pl.String) for cells in self._cells.values())
        numbers = NumberReader(self._grid, self._options.decimal).read(columns, self._lines)
        return {key: column.to_list() for key, column in zip(self._cells, numbers, strict=True)}

    def _parse_times(self, key: str) -> list[float]:
        if key not in self._times:
            parser, given = TimestampParser(self._grid), self._options.date_order
            timestamps = parser.split(pl.Series(self._cells[key], dtype=pl.String), self._lines)
            time_s = to_unix_seconds(
                timestamps, parser.days(given or parser.choose_order(), is_given=bool(given))
            )
            if self._timezone and (is_naive := timestamps["is_naive"] & ~np.isnan(time_s)).any():
                time_s[is_naive] = local_to_utc(time_s[is_naive], time_zone(self._timezone))
            self._times[key] = time_s.tolist()
        return self._times[key]


@dataclass(frozen=True, slots=True)
class InputRow:
    """One row of a small table, with its line number in the file."""

    _table: InputTable
    _index: int
    line: int

    def text(self, column: str) -> str:
        """Return the cell without surrounding spaces, or "" if the table has no such column."""
        cells = self._table._cells.get(column.casefold())
        return cells[self._index] if cells else ""

    def optional_number(self, column: str) -> float | None:
        """Return the number, or None for an absent column, an empty cell, a dash or n/a."""
        if self.text(column).lower() in _NO_VALUE:
            return None
        return self.number(column)

    def number(self, column: str) -> float:
        """Return the cell as a number, or raise an InputError that names the line and column."""
        text = self.text(column)
        number = self._table._numbers[column.casefold()][self._index] if text else None
        if number is None:
            found = f"{quote_cell(text)} is not a number" if text else "the cell is empty"
            raise self.error(column, f"{found}. Write a plain number such as 12.5, with no unit.")
        return number

    def time_s(self, column: str) -> float:
        """Return a date, or a date and time, as Unix seconds."""
        text = self.text(column)
        time_s = self._table._parse_times(column.casefold())[self._index] if text else np.nan
        if np.isnan(time_s):
            found = (
                f"{quote_cell(text)} is not a valid, unambiguous date or time"
                if text
                else "the cell is empty"
            )
            raise self.error(column, f"{found}. Write 2025-03-06, or 2025-03-06T14:30+01:00.")
        return time_s

    def error(self, column: str, problem: str) -> InputError:
        """Build an error that names the file, this line and the column."""
        return self._table._grid.error(f"{column}: {problem}", self.line)


def _find_header(grid: CellGrid, required: Collection[str], given_line: int | None) -> NumberedRow:
    """Return the first row with the most required names, preferring one that is nearly full."""
    if given_line:
        return given_line, dict(grid.head).get(given_line, [""])
    wanted = {name.casefold() for name in required}
    max_filled = max(len(set(cells) - {""}) for _, cells in grid.head)
    return max(
        grid.head,
        key=lambda row: (
            len(wanted & {cell.casefold() for cell in row[1]}),
            len(set(row[1]) - {""}) > 0.75 * max_filled,
        ),
    )


def _drop_unit_and_total_rows(
    grid: CellGrid, body: list[NumberedRow], width: int
) -> list[NumberedRow]:
    """Remove a row of units at the top and a row of totals at the bottom, and check the rest."""
    if len(body) > 1:
        line, cells = body[0]
        has_units = any(cell and (cell[0] in "[(" or parse_unit_cell(cell)) for cell in cells)
        if has_units and not any(map(looks_numeric, cells)) and any(map(looks_numeric, body[1][1])):
            grid.notes.append(
                f"skipped line {line} as a row of units. The values were not converted from "
                "these units."
            )
            body = body[1:]
    if len(body) > 1 and next(filter(None, body[-1][1])).lower().rstrip(":") in _SUMMARY_ROW:
        grid.notes.append(f"skipped line {body[-1][0]} as a row of totals.")
        body = body[:-1]
    if not body:
        raise grid.error(
            "there are no rows below the header. Add at least one, or check --header-line."
        )
    for line, cells in body:
        if any(cells[width:]):
            raise grid.error(
                f"this row has {len(cells)} cells, but the header has {width}. Put quotation "
                "marks around any cell that contains the separator.",
                line,
            )
    return body
