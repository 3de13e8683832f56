"""Writes the results file as CSV or Parquet. Its draft is only appended to."""

import io
import struct
from collections.abc import Collection, Iterator, Mapping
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
from boilermon.replay.allocator import release_freed_memory
from boilermon.replay.folder import PARQUET, PARQUET_PIECE, remove

# A ledger near its end of life grows by 1e-9 in a row, which must still show.
_LEDGER_DIGITS = 13
_LEDGER_FIELDS = ("damage", "usage")
_DIGITS = 8
_EXACT_POWERS_OF_TEN = 10.0 ** np.arange(23)
# Writing Parquet holds one row group, and a description of every group in the file so far.
_ROWS_PER_GROUP, _ROWS_PER_FILE = 16_384, 1_000_000
_CSV_READ_BYTES = 16_000_000
_PART_HEAD = struct.Struct("<QQ")  # bytes and rows


class ResultsTable(Protocol):
    """A results file that is written in pieces."""

    def append(self, time_s: Array, columns: Mapping[str, Column]) -> None:
        """Add rows to the draft."""

    def complete(self) -> None:
        """Turn the draft into the finished file."""


class CsvTable:
    """A CSV file, which is its own draft."""

    def __init__(self, path: Path, *, with_milliseconds: bool) -> None:
        self._path, self._with_milliseconds = path, with_milliseconds

    def append(self, time_s: Array, columns: Mapping[str, Column]) -> None:
        with self._path.open("ab") as file:
            write_rows(
                file,
                time_s,
                {name: _round_for_csv(values, name) for name, values in columns.items()},
                with_header=not file.tell(),
                with_milliseconds=self._with_milliseconds,
            )

    def read(self, text_columns: Collection[str]) -> Iterator[tuple[Array, dict[str, Column]]]:
        """Yield the rows that have been appended, in pieces."""
        with self._path.open("rb") as file:
            header = file.readline()
            while lines := file.read(_CSV_READ_BYTES) + file.readline():
                while lines.count(b'"') % 2 and (rest := file.readline()):  # a quoted line break
                    lines += rest
                frame = pl.read_csv(header + lines, infer_schema=False)
                time = pl.col("time").str.to_datetime("%Y-%m-%dT%H:%M:%S%.fZ", time_unit="ms")
                yield _to_arrays(frame.with_columns(time), text_columns)

    def complete(self) -> None:
        pass


class _ParquetPart(NamedTuple):
    offset: int
    size: int
    first_row: int


class ParquetTable:
    """Parquet cannot be appended to, so the draft is a file of consecutive Parquet parts."""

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

    def read(self, text_columns: Collection[str]) -> Iterator[tuple[Array, dict[str, Column]]]:
        """Yield the rows that have been appended, in pieces."""
        for part in self._list_parts():
            yield _to_arrays(self._read_part(part), text_columns)

    def complete(self) -> None:
        """Write one Parquet file, or a folder of them if one would take too much memory."""
        release_freed_memory()
        remove(self._path)
        by_file = groupby(self._list_parts(), lambda part: part.first_row // _ROWS_PER_FILE)
        files = [list(parts) for _, parts in by_file]
        if len(files) == 1:
            self._write(files[0], self._path)
            return
        self._path.mkdir()
        for number, parts in enumerate(files):
            self._write(parts, self._path / PARQUET_PIECE.format(f"{number:04}"))

    def _list_parts(self) -> Iterator[_ParquetPart]:
        first_row = 0
        with self._parts.open("rb") as file:
            while head := file.read(_PART_HEAD.size):
                size, rows = _PART_HEAD.unpack(head)
                yield _ParquetPart(file.tell(), size, first_row)
                file.seek(size, io.SEEK_CUR)
                first_row += rows

    def _write(self, parts: list[_ParquetPart], path: Path) -> None:
        schema = self._read_part(parts[0]).schema
        rows = register_io_source(lambda *_: map(self._read_part, parts), schema=schema)
        try:
            rows.sink_parquet(path, row_group_size=_ROWS_PER_GROUP)
        except pl.exceptions.PolarsError as error:  # how polars reports a full disk
            raise InputError(f"{path}: cannot write it: {error}.") from None

    def _read_part(self, part: _ParquetPart) -> pl.DataFrame:
        with self._parts.open("rb") as file:
            file.seek(part.offset)
            return pl.read_parquet(file.read(part.size))


class BackgroundWriter:
    """Appends to a table in a thread, so that another core writes while the engine works."""

    def __init__(self, table: ResultsTable, thread: Executor) -> None:
        self._table, self._thread = table, thread
        self._writing: Future[None] | None = None

    def append(self, time_s: Array, columns: Mapping[str, Column]) -> None:
        self.wait()
        self._writing = self._thread.submit(self._table.append, time_s, columns)

    def wait(self) -> None:
        """Wait until all rows are in the draft, and raise any error from writing them."""
        if self._writing:
            self._writing.result()

    def complete(self) -> None:
        self.wait()
        self._table.complete()


def open_table(
    draft: Path, *, is_parquet: bool, with_milliseconds: bool
) -> CsvTable | ParquetTable:
    """Return the table whose rows are appended to ``draft``."""
    if is_parquet:
        return ParquetTable(draft.with_name(PARQUET), draft)
    return CsvTable(draft, with_milliseconds=with_milliseconds)


def _to_arrays(
    frame: pl.DataFrame, text_columns: Collection[str]
) -> tuple[Array, dict[str, Column]]:
    columns = {
        column.name: np.array(column.fill_null("").to_list(), object)
        if column.name in text_columns
        else column.cast(pl.Float64).to_numpy()
        for column in frame.drop("time")
    }
    return frame["time"].dt.epoch("ms").to_numpy() / 1e3, columns


def _round_for_csv(values: Column, name: str) -> Column:
    """Round to a fixed number of significant digits, so that the numbers are written short."""
    if values.dtype == object:
        return values
    field = name.partition(".")[2] or name
    digits = _LEDGER_DIGITS if any(word in field for word in _LEDGER_FIELDS) else _DIGITS
    with np.errstate(all="ignore"):
        sizes = np.abs(values)
        decade = np.floor(np.log10([np.fmin.reduce(sizes), np.fmax.reduce(sizes)]))
        if not decade[1] > -np.inf:  # nothing but zeros and unknowns
            return values
        # Most columns stay within one decade, which saves a logarithm for each number.
        places = digits - 1 - (decade[:1] if decade[0] == decade[1] else np.floor(np.log10(sizes)))
        scale = _EXACT_POWERS_OF_TEN.take(places.astype(np.intp), mode="clip")
        rounded: Array = np.rint(values * scale) / scale
        # Numbers too small for an exact power keep all their digits.
        return rounded if np.all(is_exact := places <= 22) else np.where(is_exact, rounded, values)
