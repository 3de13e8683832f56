"""The file of results, as CSV or Parquet. Until it is complete, it is only ever added to."""

import io
import struct
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor, Future
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
import polars as pl
from polars.io.plugins import register_io_source

from boilermon.core.errors import InputError
from boilermon.core.records import Column
from boilermon.core.spreadsheet import number_column, text_column, time_column, write_rows
from boilermon.physics.basics import Array
from boilermon.replay.allocator import give_back_memory
from boilermon.replay.folder import PARQUET_PIECE, remove

# A ledger near its end of life grows by 1e-9 in a row, which must still show.
_LEDGER_DIGITS = 13
_LEDGER_FIELDS = ("damage", "usage")
_DIGITS = 8
_EXACT_POWERS_OF_TEN = 10.0 ** np.arange(23)
# Writing Parquet holds one row group, and a description of every group in the file so far.
_ROWS_PER_GROUP, _ROWS_PER_FILE = 16_384, 1_000_000
_PART_HEAD = struct.Struct("<QQ")  # bytes and rows


class Table(Protocol):
    def append(self, time_s: Array, columns: Mapping[str, Column]) -> None: ...

    def complete(self) -> None: ...


class CsvTable:
    def __init__(self, path: Path, *, with_milliseconds: bool) -> None:
        self._path, self._with_milliseconds = path, with_milliseconds

    def append(self, time_s: Array, columns: Mapping[str, Column]) -> None:
        with self._path.open("ab") as file:
            write_rows(
                file,
                time_s,
                {name: _rounded(values, name) for name, values in columns.items()},
                with_header=not file.tell(),
                with_milliseconds=self._with_milliseconds,
            )

    def complete(self) -> None:
        pass


class _Part(NamedTuple):
    offset: int
    size: int
    first_row: int


class ParquetTable:
    """A Parquet file cannot be added to, so the rows wait in parts, one after another in a file."""

    def __init__(self, path: Path, parts: Path) -> None:
        self._path, self._parts = path, parts

    def append(self, time_s: Array, columns: Mapping[str, Column]) -> None:
        cells = [
            text_column(name, values) if values.dtype == object else number_column(name, values)
            for name, values in columns.items()
        ]
        frame = pl.DataFrame([time_column(time_s).dt.replace_time_zone("UTC"), *cells])
        frame.write_parquet(part := io.BytesIO(), compression="lz4", statistics=False)
        with self._parts.open("ab") as file:
            file.write(_PART_HEAD.pack(part.tell(), len(frame)))
            file.write(part.getbuffer())

    def complete(self) -> None:
        """One file, or a folder of files if that would take too much memory."""
        give_back_memory()
        remove(self._path)
        by_file = groupby(self._listed(), lambda part: part.first_row // _ROWS_PER_FILE)
        files = [list(parts) for _, parts in by_file]
        if len(files) == 1:
            self._write(files[0], self._path)
            return
        self._path.mkdir()
        for number, parts in enumerate(files):
            self._write(parts, self._path / PARQUET_PIECE.format(f"{number:04}"))

    def _listed(self) -> Iterator[_Part]:
        first_row = 0
        with self._parts.open("rb") as file:
            while head := file.read(_PART_HEAD.size):
                size, rows = _PART_HEAD.unpack(head)
                yield _Part(file.tell(), size, first_row)
                file.seek(size, io.SEEK_CUR)
                first_row += rows

    def _write(self, parts: list[_Part], path: Path) -> None:
        schema = self._read(parts[0]).schema
        rows = register_io_source(lambda *_: map(self._read, parts), schema=schema)
        try:
            rows.sink_parquet(path, row_group_size=_ROWS_PER_GROUP)
        except pl.exceptions.PolarsError as error:  # its name for a full disk
            raise InputError(f"{path}: cannot write it: {error}.") from None

    def _read(self, part: _Part) -> pl.DataFrame:
        with self._parts.open("rb") as file:
            file.seek(part.offset)
            return pl.read_parquet(file.read(part.size))


class WrittenBehind:
    """Appends to a table in a thread, so that another core writes while the engine works."""

    def __init__(self, table: Table, thread: Executor) -> None:
        self._table, self._thread = table, thread
        self._writing: Future[None] | None = None

    def append(self, time_s: Array, columns: Mapping[str, Column]) -> None:
        self.wait()
        self._writing = self._thread.submit(self._table.append, time_s, columns)

    def wait(self) -> None:
        """Until all rows are in the file. Raises what writing them raised."""
        if self._writing:
            self._writing.result()

    def complete(self) -> None:
        self.wait()
        self._table.complete()


def _rounded(values: Column, name: str) -> Column:
    """To so many significant digits that the shortest spelling of each number is short."""
    if values.dtype == object:
        return values
    field = name.partition(".")[2] or name
    digits = _LEDGER_DIGITS if any(word in field for word in _LEDGER_FIELDS) else _DIGITS
    with np.errstate(all="ignore"):
        sizes = np.abs(values)
        decade = np.floor(np.log10([np.fmin.reduce(sizes), np.fmax.reduce(sizes)]))
        if not decade[1] > -np.inf:  # nothing but zeros and unknowns
            return values
        # Most columns stay within one decade, which spares a logarithm for each number.
        places = digits - 1 - (decade[:1] if decade[0] == decade[1] else np.floor(np.log10(sizes)))
        scale = _EXACT_POWERS_OF_TEN.take(places.astype(np.intp), mode="clip")
        rounded: Array = np.rint(values * scale) / scale
        # Numbers too small for an exact power keep all their digits.
        return rounded if np.all(is_exact := places <= 22) else np.where(is_exact, rounded, values)
