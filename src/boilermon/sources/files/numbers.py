"""Parses numbers with a decimal point or comma, and with or without thousands separators."""

import re
from collections.abc import Iterable

import numpy as np
import polars as pl

from boilermon.config.site.files import DecimalMark
from boilermon.sources.files.grid import MAX_READING, CellGrid, quote_cell

_LOOKS_NUMERIC = re.compile(r"[-+−]?[.,]?\d[\d.,'\s]*([eE][-+]?\d+)?")
_AMBIGUOUS_MARK = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"  # 1,234 may mean 1234 or 1.234
_MARKS: dict[DecimalMark, tuple[str, str]] = {"point": (".", ","), "comma": (",", ".")}


def looks_numeric(cell: str) -> bool:
    return bool(_LOOKS_NUMERIC.fullmatch(cell))


class NumberReader:
    """Parses the numbers of one file. The first unambiguous number sets its decimal mark."""

    def __init__(self, grid: CellGrid, mark: DecimalMark | None) -> None:
        self._grid = grid
        self._is_given = mark is not None
        self._mark = mark
        self._examples: dict[DecimalMark, tuple[int, str]] = {}

    def read(self, columns: Iterable[pl.Series], lines: pl.Series) -> list[pl.Series]:
        """Return each column as Float64, with null for a cell that is not a plausible number."""
        columns = list(columns)
        plain = [self._parse_plain(column) for column in columns]
        # The plain cast handles almost every cell. Only the rest take the slower pattern match.
        is_plain_valid = self._grid.stores_numbers or self._mark is not None
        unparsed = {}
        for index, (cells, numbers) in enumerate(zip(columns, plain, strict=True)):
            if cells.dtype != pl.String:
                continue
            if not is_plain_valid:
                unparsed[index] = _normalise(cells)
            elif numbers.null_count() > cells.null_count():
                unparsed[index] = _normalise(cells.set(numbers.is_not_null(), None))
        if not self._is_given:
            self._detect_decimal_mark(list(unparsed.values()), lines)
        self._grid.decimal_mark = self._mark
        for index, cells in unparsed.items():
            numbers = _parse_with_mark(cells, self._mark or "point")
            plain[index] = plain[index].fill_null(numbers) if is_plain_valid else numbers
        return [_null_out_of_range(numbers) for numbers in plain]

    def _parse_plain(self, cells: pl.Series) -> pl.Series:
        if self._mark == "comma" and cells.dtype == pl.String and not self._grid.stores_numbers:
            cells = cells.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
        return cells.cast(pl.Float64, strict=False)

    def _detect_decimal_mark(self, columns: list[pl.Series], lines: pl.Series) -> None:
        ambiguous: tuple[int, str] | None = None
        for cells in columns:
            for mark, (sign, _) in _MARKS.items():
                if mark in self._examples:
                    continue
                has_sign = cells.str.contains(sign, literal=True)
                if not has_sign.any():
                    continue
                is_ambiguous = cells.str.contains(_AMBIGUOUS_MARK)
                shows_mark = has_sign & ~is_ambiguous & cells.str.contains(_number_pattern(mark))
                if example := _first_example(shows_mark, cells, lines):
                    self._examples[mark] = example
                elif mark == "comma" or not self._grid.decimal_point_is_likely:
                    ambiguous = ambiguous or _first_example(has_sign & is_ambiguous, cells, lines)
        if len(self._examples) == 2:
            (line, point), (other, comma) = self._examples["point"], self._examples["comma"]
            raise self._grid.error(
                f"{quote_cell(comma)} has a decimal comma, but {quote_cell(point)} on line {line} "
                "has a decimal point. Correct the file, or use --decimal point or --decimal comma.",
                other,
            )
        self._mark = next(iter(self._examples), None)
        if self._mark is None and ambiguous:
            raise self._grid.error(
                f"cannot tell whether {quote_cell(ambiguous[1])} has a decimal mark or a "
                "thousands separator. Give the file's decimal mark with --decimal point or "
                "--decimal comma.",
                ambiguous[0],
            )


def _null_out_of_range(numbers: pl.Series) -> pl.Series:
    in_range = np.count_nonzero(np.abs(numbers.to_numpy()) < MAX_READING)
    if in_range == len(numbers) - numbers.null_count():
        return numbers
    # This removes NaN too, which polars orders above every number.
    return numbers.set(numbers.abs() >= MAX_READING, None)


def _first_example(mask: pl.Series, cells: pl.Series, lines: pl.Series) -> tuple[int, str] | None:
    rows = mask.arg_true()
    return (lines[rows[0]], cells[rows[0]]) if len(rows) else None


def _normalise(cells: pl.Series) -> pl.Series:
    if (cells.str.len_bytes() != cells.str.len_chars()).any():
        cells = cells.str.normalize("NFKC").str.replace_many({"−": "-", "’": "'"})
    return cells.str.strip_chars()


def _number_pattern(mark: DecimalMark) -> str:
    decimal, thousands = _MARKS[mark]
    whole = rf"(\d*|[1-9]\d{{0,2}}([{thousands}' ]\d{{3}})+)"
    return rf"^[-+]?{whole}([{decimal}]\d*)?([eE][-+]?\d+)?$"


def _parse_with_mark(cells: pl.Series, mark: DecimalMark) -> pl.Series:
    decimal, thousands = _MARKS[mark]
    cells = cells.set(~cells.str.contains(_number_pattern(mark)), None)
    bare = cells.str.replace_many({thousands: "", "'": "", " ": "", decimal: "."})
    return bare.cast(pl.Float64, strict=False)
