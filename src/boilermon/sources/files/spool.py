"""Holds the numbers of files on disk, so that years of rows can be sorted in little memory."""

import tempfile
import weakref
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class _Part:
    tags: Sequence[str]
    offset: int
    rows: int


class Spool:
    """Rows are numbered through all parts, in the order in which they were added."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(prefix="boilermon-")  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._parts: list[_Part] = []
        self._first_rows = [0]

    def add(self, tags: Sequence[str], pieces: Iterable[Array]) -> None:
        """Add one part, given as arrays of rows by tags."""
        offset, rows = self._file.seek(0, 2), 0
        for piece in pieces:
            self._file.write(piece.tobytes())
            rows += len(piece)
        self._file.flush()
        self._parts.append(_Part(tags, offset, rows))
        self._first_rows.append(self._first_rows[-1] + rows)

    def part_of(self, rows: NDArray[np.intp]) -> NDArray[np.intp]:
        return np.searchsorted(self._first_rows, rows, side="right") - 1

    def take(self, rows: NDArray[np.intp], tags: Sequence[str]) -> Array:
        """An array of tags by rows; NaN where a row's part lacks the tag."""
        values = np.full((len(tags), len(rows)), np.nan)
        position = {tag: index for index, tag in enumerate(tags)}
        part_of_row = self.part_of(rows)
        for index in np.unique(part_of_row):
            part, chosen = self._parts[index], np.flatnonzero(part_of_row == index)
            # Mapped anew each time, so that the pages read earlier leave our memory.
            stored = np.memmap(
                self._file, np.float64, "r", part.offset, (part.rows, len(part.tags))
            )
            taken = stored[rows[chosen] - self._first_rows[index]]
            values[np.ix_(np.array([position[tag] for tag in part.tags]), chosen)] = taken.T
        return values
