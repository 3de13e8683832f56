"""Numbers as people and locales write them. One file has one decimal mark."""

import re
from collections.abc import Iterable

import numpy as np
import polars as pl

from boilermon.config.site.files import DecimalMark
from boilermon.sources.files.grid import LARGEST_READING, Grid, quoted

_LOOKS_NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,'\s]*([eE][-+]?\d+)?")
_EITHER_MARK = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"  # 1,234: a thousand or so, or one and a bit
_MARKS: dict[DecimalMark, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}


def looks_numeric(cell: str) -> bool:
    return bool(_LOOKS_NUMERIC.fullmatch(cell))


class NumberReader:
    """Reads the numbers of one file, settling its decimal mark at the first that show one."""

    def __init__(self, grid: Grid, mark: DecimalMark | None) -> None:
        self._grid = grid
        self._is_given = mark is not None
        self._mark = mark
        self._examples: dict[DecimalMark, tuple[int, str]] = {}

    def read(self, columns: Iterable[pl.Series], lines: pl.Series) -> list[pl.Series]:
        """Each column as Float64, with null where a cell holds no possible number."""
        columns = list(columns)
        plain = [self._plain(column) for column in columns]
        # Nearly every cell of nearly every file is done by now. The others need a closer look.
        trusts_plain = self._grid.stores_numbers or self._mark is not None
        doubtful = {}
        for index, (cells, numbers) in enumerate(zip(columns, plain, strict=True)):
            if cells.dtype != pl.String:
                continue
            if not trusts_plain:
                doubtful[index] = _tidied(cells)
            elif numbers.null_count() > cells.null_count():
                doubtful[index] = _tidied(cells.set(numbers.is_not_null(), None))
        if not self._is_given:
            self._settle_mark(list(doubtful.values()), lines)
        self._grid.decimal_mark = self._mark
        for index, cells in doubtful.items():
            numbers = _parsed(cells, self._mark or "point")
            plain[index] = plain[index].fill_null(numbers) if trusts_plain else numbers
        return [_possible(numbers) for numbers in plain]

    def _plain(self, cells: pl.Series) -> pl.Series:
        if self._mark == "comma" and cells.dtype == pl.String and not self._grid.stores_numbers:
            cells = cells.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
        return cells.cast(pl.Float64, strict=False)

    def _settle_mark(self, columns: list[pl.Series], lines: pl.Series) -> None:
        open_case: tuple[int, str] | None = None
        for cells in columns:
            for mark, (sign, _) in _MARKS.items():
                if mark in self._examples:
                    continue
                has_sign = cells.str.contains(sign, literal=True)
                if not has_sign.any():
                    continue
                is_open = cells.str.contains(_EITHER_MARK)
                shows_mark = has_sign & ~is_open & cells.str.contains(_pattern(mark))
                if example := _first(shows_mark, cells, lines):
                    self._examples[mark] = example
                elif mark == "comma" or not self._grid.decimal_point_is_likely:
                    open_case = open_case or _first(has_sign & is_open, cells, lines)
        if len(self._examples) == 2:
            (line, point), (other, comma) = self._examples["point"], self._examples["comma"]
            raise self._grid.error(
                f"{quoted(comma)} has a decimal comma, but {quoted(point)} on line {line} has a "
                "point. Mend the file, or give --decimal point or --decimal comma.",
                other,
            )
        self._mark = next(iter(self._examples), None)
        if self._mark is None and open_case:
            raise self._grid.error(
                f"the mark in {quoted(open_case[1])} may set off decimals or thousands, and no "
                "other number settles it. Give --decimal point or --decimal comma.",
                open_case[0],
            )


def _possible(numbers: pl.Series) -> pl.Series:
    possible = np.count_nonzero(np.abs(numbers.to_numpy()) < LARGEST_READING)
    if possible == len(numbers) - numbers.null_count():
        return numbers
    return numbers.set(numbers.abs() >= LARGEST_READING, None)  # in polars, NaN is the largest


def _first(mask: pl.Series, cells: pl.Series, lines: pl.Series) -> tuple[int, str] | None:
    rows = mask.arg_true()
    return (lines[rows[0]], cells[rows[0]]) if len(rows) else None


def _tidied(cells: pl.Series) -> pl.Series:
    if (cells.str.len_bytes() != cells.str.len_chars()).any():
        cells = cells.str.normalize("NFKC").str.replace_many({"−": "-", "’": "'"})
    return cells.str.strip_chars()


def _pattern(mark: DecimalMark) -> str:
    decimal, thousands = _MARKS[mark]
    whole = rf"(\d*|[1-9]\d{{0,2}}([{thousands}' ]\d{{3}})+)"
    return rf"^[-+]?{whole}([{decimal}]\d*)?([eE][-+]?\d+)?$"


def _parsed(cells: pl.Series, mark: DecimalMark) -> pl.Series:
    decimal, thousands = _MARKS[mark]
    cells = cells.set(~cells.str.contains(_pattern(mark)), None)
    bare = cells.str.replace_many({thousands: "", "'": "", " ": "", decimal: "."})
    return bare.cast(pl.Float64, strict=False)
