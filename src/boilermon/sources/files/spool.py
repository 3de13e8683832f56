"""Holds the numbers of files on disk, so that years of rows can be sorted in little memory."""

import tempfile
import weakref
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from boilermon.core.errors import InputError

Array = NDArray[np.float64]

# Among spooled values NaN means that nothing was given, and these that something was.
BAD = np.inf  # a sample that is no reading
EVERY_TAG = -1  # in place of a series: the historian stopped recording
FENCE_ROWS = 256


@dataclass(frozen=True, slots=True)
class Stored:
    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]


class Spool:
    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(prefix="boilermon-", buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._size = 0

    def put(self, array: NDArray[Any], over: Stored | None = None) -> Stored:
        """Store an array, in place of one that is no smaller if that is given."""
        offset = self._file.seek(over.offset if over else self._size)
        rest = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            raise InputError(
                f"Cannot keep the values in {tempfile.gettempdir()}: {error.strerror}. They take "
                "8 bytes each. Set TMPDIR to a folder with more room, or give fewer files."
            ) from None
        self._size = max(self._size, offset + array.nbytes)
        return Stored(offset, array.shape, array.dtype)

    def view(self, stored: Stored) -> NDArray[Any]:
        """Mapped anew each time, so that the pages read earlier leave our memory."""
        return np.asarray(np.memmap(self._file, stored.dtype, "r", stored.offset, stored.shape))


@dataclass(frozen=True, slots=True)
class Piece:
    """Rows in time order: a value of each series in every row, or else of the row's own series."""

    spool: Spool
    stored_times: Stored
    stored_values: Stored
    series: NDArray[np.intp] | Stored
    rows: slice
    first_s: float
    last_s: float
    has_repeats: bool
    file: int = 0

    @classmethod
    def of(
        cls,
        spool: Spool,
        time_s: Array,
        values: Stored,
        series: NDArray[np.intp] | Stored,
        file: int = 0,
    ) -> "Piece":
        rows, has_repeats = slice(0, len(time_s)), not np.all(np.diff(time_s))
        first_s, last_s = time_s[[0, -1]].tolist()
        return cls(
            spool, spool.put(time_s), values, series, rows, first_s, last_s, has_repeats, file
        )

    def __len__(self) -> int:
        return int(self.rows.stop - self.rows.start)

    @property
    def is_long(self) -> bool:
        return isinstance(self.series, Stored)

    @property
    def cells(self) -> int:
        return len(self) * self.stored_values.shape[0]

    def times(self) -> Array:
        return self.spool.view(self.stored_times)[self.rows]

    def values(self) -> Array:
        """Series by rows; a long piece has one line of them."""
        return self.spool.view(self.stored_values)[:, self.rows]

    def series_of_values(self) -> NDArray[np.intp]:
        """Shaped so that it broadcasts against the values."""
        if isinstance(self.series, Stored):
            return self.spool.view(self.series)[None, self.rows]
        return self.series[:, None]

    def between(self, start_s: float, end_s: float) -> "Piece | None":
        """The rows from one time up to but not including another, if there are any."""
        if self.last_s < start_s or self.first_s >= end_s:
            return None
        if self.first_s >= start_s and self.last_s < end_s:
            return self
        time_s = self.times()
        low, high = np.searchsorted(time_s, [start_s, end_s]).tolist()
        if low == high:
            return None
        rows = slice(self.rows.start + low, self.rows.start + high)
        return replace(self, rows=rows, first_s=float(time_s[low]), last_s=float(time_s[high - 1]))


def within(pieces: list[Piece], start_s: float, end_s: float) -> list[Piece]:
    return [part for piece in pieces if (part := piece.between(start_s, end_s))]
