"""Presents a file of any format as rows and columns of uninterpreted cells."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from boilermon.config.site.files import DecimalMark
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_count

HEAD_ROWS = 300
MAX_COLUMNS = 20_000
# Historians write 1e30 and the like for "no value". No real reading is this large.
MAX_READING = 1e20

# A line number, and that line's cells without surrounding spaces.
NumberedRow = tuple[int, list[str]]


@dataclass(frozen=True, slots=True)
class CellChunk:
    """Some columns of consecutive rows. Cells are text, or numbers if already parsed."""

    lines: pl.Series
    cells: dict[int, pl.Series]  # by the position of the column
    fraction_read: float  # of the file, up to the end of this chunk

    def where(self, is_kept: NDArray[np.bool_]) -> "CellChunk":
        if is_kept.all():
            return self
        mask = pl.Series(is_kept)
        cells = {column: cells.filter(mask) for column, cells in self.cells.items()}
        return CellChunk(self.lines.filter(mask), cells, self.fraction_read)


class CellGrid(ABC):
    """The cells of one file, with the notes collected while reading it."""

    stores_numbers = False  # True if the format has numeric cells, which do not depend on locale
    decimal_point_is_likely = True

    def __init__(self, path: Path) -> None:
        self.path = path
        self.head: list[NumberedRow] = []  # the first rows that are not empty
        self.notes: list[str] = []
        # Once the decimal mark is known, these columns can be parsed directly as numbers.
        self.number_columns: set[int] = set()
        self.decimal_mark: DecimalMark | None = None
        self._overlong_rows = self._first_overlong_line = 0

    @abstractmethod
    def rows(self) -> Iterator[NumberedRow]:
        """Yield every row that is not empty."""

    @abstractmethod
    def chunks(self, first_line: int, width: int, columns: Sequence[int]) -> Iterator[CellChunk]:
        """Yield the given columns of a table that is `width` cells wide, from `first_line` on."""

    def report_ragged_rows(self, rows_read: int) -> None:
        """Add a note on rows with the wrong number of cells, or raise if most rows are too long."""
        if self._overlong_rows > rows_read:
            raise self.error(
                "most rows have more cells than the header. If the comma is both the separator "
                "and the decimal mark, export with semicolons. Otherwise check --separator and "
                "--header-line.",
                self._first_overlong_line,
            )
        if self._overlong_rows:
            self.notes.append(
                f"dropped {format_count(self._overlong_rows, 'row')} with more cells than the "
                f"header (first: line {self._first_overlong_line}). Check for a separator "
                "inside a cell."
            )

    def error(self, problem: str, line: int | None = None) -> InputError:
        """Build an error that names this file and, if given, the line."""
        return InputError(f"{self.path}: {f'line {line}: ' if line else ''}{problem}")


def quote_cell(text: str) -> str:
    """Quote a cell for a message, shortened to 40 characters."""
    return repr(text if len(text) <= 40 else f"{text[:37]}...")
