"""A file of any format as rows and columns of cells, before anything is made of them."""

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
# Historians write 1e30 and the like for "no value"; nothing in a boiler comes near.
LARGEST_READING = 1e20

# The number of a line, and its cells without the spaces around them.
Line = tuple[int, list[str]]


@dataclass(frozen=True, slots=True)
class Chunk:
    """Consecutive rows. Cells are text, or numbers where the file stores them as such."""

    lines: pl.Series
    cells: dict[int, pl.Series]  # by the position of the column
    share_read: float  # of the file, up to the end of this chunk

    def where(self, is_kept: NDArray[np.bool_]) -> "Chunk":
        if is_kept.all():
            return self
        mask = pl.Series(is_kept)
        cells = {column: cells.filter(mask) for column, cells in self.cells.items()}
        return Chunk(self.lines.filter(mask), cells, self.share_read)


class Grid(ABC):
    stores_numbers = False  # True: a cell that reads as a plain number is one, in any locale
    decimal_point_is_likely = True

    def __init__(self, path: Path) -> None:
        self.path = path
        self.head: list[Line] = []  # the first rows that hold anything
        self.notes: list[str] = []
        # Once both are known, these columns may come as numbers, which is quicker.
        self.number_columns: set[int] = set()
        self.decimal_mark: DecimalMark | None = None
        self._overlong_rows = self._first_overlong_line = 0

    @abstractmethod
    def rows(self) -> Iterator[Line]:
        """Every row that holds anything."""

    @abstractmethod
    def chunks(self, first_line: int, width: int, columns: Sequence[int]) -> Iterator[Chunk]:
        """Some columns of a table of that width, from one line to the end."""

    def account_for_ragged_rows(self, rows_read: int) -> None:
        if self._overlong_rows > rows_read:
            raise self.error(
                "most rows have more cells than the header. If the commas are decimal marks too, "
                "export with semicolons; otherwise check --separator and --header-line.",
                self._first_overlong_line,
            )
        if self._overlong_rows:
            self.notes.append(
                f"dropped {format_count(self._overlong_rows, 'row')} with more cells than "
                "the header "
                f"(first: line {self._first_overlong_line})."
            )

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}: {f'line {line}: ' if line else ''}{problem}")


def quoted(text: str) -> str:
    """A cell as a message shows it."""
    return repr(text if len(text) <= 40 else f"{text[:37]}...")
