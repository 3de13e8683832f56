"""A file of any format as rows and columns of cells, before anything is made of them."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from boilermon.errors import InputError

HEAD_ROWS = 300
MAX_COLUMNS = 20_000

# The number of a line, and its cells without the spaces around them.
Line = tuple[int, list[str]]


@dataclass(frozen=True, slots=True)
class Chunk:
    """Consecutive rows. Cells are text, or numbers where the file stores them as such."""

    lines: pl.Series
    cells: dict[int, pl.Series]  # by the position of the column
    share_read: float  # of the file, up to the end of this chunk


class Grid(ABC):
    stores_numbers = False  # True: a cell that reads as a plain number is one, in any locale
    decimal_point_is_likely = True

    def __init__(self, path: Path) -> None:
        self.path = path
        self.head: list[Line] = []  # the first rows that hold anything
        self.notes: list[str] = []
        self.overlong_lines: list[int] = []  # had cells beyond the table, and were left out

    @abstractmethod
    def rows(self) -> Iterator[Line]:
        """Every row that holds anything."""

    @abstractmethod
    def chunks(self, first_line: int, width: int, columns: Sequence[int]) -> Iterator[Chunk]:
        """Some columns of a table of that width, from one line to the end."""

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}: {f'line {line}: ' if line else ''}{problem}")


def quoted(text: str) -> str:
    """A cell as a message shows it."""
    return repr(text if len(text) <= 40 else f"{text[:37]}...")
