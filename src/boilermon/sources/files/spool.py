"""Stores arrays in a temporary file, so that years of rows can be sorted in little memory."""

import tempfile
import weakref
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from boilermon.core.errors import InputError

Array = NDArray[np.float64]

# A spooled NaN means that the file has no sample there. These two mark what the file does state.
BAD = np.inf  # a sample with bad quality or without a number
EVERY_TAG = -1  # in place of a series: the historian stopped recording


@dataclass(frozen=True, slots=True)
class StoredArray:
    """The location of an array in the spool."""

    offset: int
    shape: tuple[int, ...]
    dtype: np.dtype[Any]


class Spool:
    """A temporary file of arrays. It is deleted when the last reference to it is dropped."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(prefix="boilermon-", buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._size = 0

    def put(self, array: NDArray[Any], over: StoredArray | None = None) -> StoredArray:
        """Append an array, or store it in place of `over`, which must be no smaller."""
        offset = self._file.seek(over.offset if over else self._size)
        remaining = np.ascontiguousarray(array).reshape(-1).view(np.uint8).data
        try:
            while remaining:
                remaining = remaining[self._file.write(remaining) :]
        except OSError as error:
            raise InputError(
                f"Cannot write temporary data to {tempfile.gettempdir()}: {error.strerror}. Each "
                "value needs 8 bytes. Set TMPDIR to a folder with more space, or read fewer files."
            ) from None
        self._size = max(self._size, offset + array.nbytes)
        return StoredArray(offset, array.shape, array.dtype)

    def view(self, stored: StoredArray) -> NDArray[Any]:
        """Map a stored array. Each call makes a new map, so that old pages can leave memory."""
        return np.asarray(np.memmap(self._file, stored.dtype, "r", stored.offset, stored.shape))


@dataclass(frozen=True, slots=True)
class Segment:
    """Spooled rows in time order.

    In a wide segment, each row has a value for every series. In a long segment, each row has one
    value and the index of its series.
    """

    spool: Spool
    stored_times: StoredArray
    stored_values: StoredArray
    series: NDArray[np.intp] | StoredArray
    rows: slice
    first_s: float
    last_s: float
    has_duplicates: bool
    file: int = 0

    @classmethod
    def store(
        cls,
        spool: Spool,
        time_s: Array,
        values: StoredArray,
        series: NDArray[np.intp] | StoredArray,
        file: int = 0,
    ) -> "Segment":
        """Store the sorted times, and combine them with values that are already stored."""
        rows, has_duplicates = slice(0, len(time_s)), not np.all(np.diff(time_s))
        first_s, last_s = time_s[[0, -1]].tolist()
        return cls(
            spool, spool.put(time_s), values, series, rows, first_s, last_s, has_duplicates, file
        )

    def __len__(self) -> int:
        return int(self.rows.stop - self.rows.start)

    @property
    def is_long(self) -> bool:
        return isinstance(self.series, StoredArray)

    @property
    def cells(self) -> int:
        return len(self) * self.stored_values.shape[0]

    def times(self) -> Array:
        return self.spool.view(self.stored_times)[self.rows]

    def values(self) -> Array:
        """Return the values as series by rows. A long segment has the shape (1, rows)."""
        return self.spool.view(self.stored_values)[:, self.rows]

    def series_indices(self) -> NDArray[np.intp]:
        """Return the series indices, shaped to broadcast against the values."""
        if isinstance(self.series, StoredArray):
            return self.spool.view(self.series)[None, self.rows]
        return self.series[:, None]

    def between(self, start_s: float, end_s: float) -> "Segment | None":
        """Return the rows from `start_s` up to but not including `end_s`, or None if empty."""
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


def clip_segments(segments: list[Segment], start_s: float, end_s: float) -> list[Segment]:
    """Cut the segments to the period from `start_s` up to but not including `end_s`."""
    return [part for segment in segments if (part := segment.between(start_s, end_s))]
