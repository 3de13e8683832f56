"""Detects a file's format from its content, and reads xlsx and Parquet files."""

import re
import zipfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

import fastexcel
import polars as pl

from boilermon.config.site.files import Files
from boilermon.core.errors import InputError, did_you_mean
from boilermon.core.formatting import format_list
from boilermon.sources.files.decoding import MAX_COMPRESSION_RATIO
from boilermon.sources.files.delimited import DelimitedGrid
from boilermon.sources.files.grid import HEAD_ROWS, MAX_COLUMNS, CellChunk, CellGrid, NumberedRow

MAX_WORKBOOK_BYTES = 500_000_000  # decompressed; a whole sheet is held in memory
MAX_SHEET_CELLS = 50_000_000  # from A1 to the last used cell: empty cells take memory too
_PARQUET_CHUNK_CELLS = 4_000_000  # each chunk decodes from the start of its row group
_MIN_COLUMNS_COUNTED = 16  # a timestamp takes more memory than a value
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)


def open_grid(path: Path, options: Files, expected: Collection[str] = ()) -> CellGrid:
    """Open a CSV, TSV, xlsx or Parquet file. The `expected` names help to detect a code page."""
    if not path.is_file():
        problem = (
            "this is a folder or a pipe, not a file" if path.exists() else "there is no such file"
        )
        raise InputError(f"{path}: {problem}. Check the path.")
    try:
        with path.open("rb") as file:
            magic = file.read(4)
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}.") from None
    grid: CellGrid
    if magic == b"PAR1":
        grid = ParquetGrid(path)
    elif magic == b"PK\x03\x04":
        grid = WorkbookGrid(path, options.sheet)
    elif magic == b"\xd0\xcf\x11\xe0":
        raise InputError(
            f"{path}: this is an old (xls) or password-protected Excel file. Save it as xlsx "
            "without a password, or as CSV."
        )
    else:
        grid = DelimitedGrid(path, options, expected)
    if not grid.head:
        raise grid.error("the file is empty. Export it again.")
    if max(len(cells) for _, cells in grid.head) > MAX_COLUMNS:
        raise grid.error(
            f"the file has more than {MAX_COLUMNS:,} columns, which is the limit. Export "
            "fewer tags."
        )
    return grid


class WorkbookGrid(CellGrid):
    """One sheet of an xlsx workbook: the named one, or else the largest visible one."""

    stores_numbers = True

    def __init__(self, path: Path, sheet: str | None) -> None:
        super().__init__(path)
        try:
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
                    raise self.error(
                        f"the workbook expands to more than {MAX_WORKBOOK_BYTES // 1_000_000:,} "
                        "MB, which is the limit. Save it as CSV."
                    )
                self._check_sheet_sizes(archive)
            with path.open("rb") as file:  # given a path, fastexcel would trust the extension
                self._frame = self._load_sheet(fastexcel.read_excel(file.read()), sheet)
        except (*_ZIP_ERRORS, fastexcel.FastExcelError):
            raise self.error(
                "this is not a readable xlsx workbook. If it is a zip archive, extract the "
                "files first."
            ) from None
        self.head = list(islice(self.rows(), HEAD_ROWS))

    def rows(self) -> Iterator[NumberedRow]:
        return _non_empty_rows(self._frame, 1)

    def chunks(self, first_line: int, width: int, columns: Sequence[int]) -> Iterator[CellChunk]:
        body = self._frame.slice(first_line - 1)
        lines = pl.int_range(first_line, first_line + body.height, eager=True)
        yield CellChunk(lines, {column: body.to_series(column) for column in columns}, 1.0)

    def _check_sheet_sizes(self, archive: zipfile.ZipFile) -> None:
        """Reject a workbook that would exhaust memory, before loading it."""
        for member in archive.infolist():
            if member.file_size > max(MAX_COMPRESSION_RATIO * member.compress_size, 10_000_000):
                raise self.error(
                    f"the workbook expands to more than {MAX_COMPRESSION_RATIO} times its size, "
                    "which is the safety limit. Save it as CSV."
                )
            columns, rows, tail = 26, 1000, b""
            with archive.open(member) as content:  # reading it all verifies its declared size
                while text := content.read(4_000_000):
                    text, tail = tail + text, text[-20:]
                    for letters in set(re.findall(rb' r="([A-Z]{2,3})[0-9]', text)):
                        places = enumerate(reversed(letters))
                        columns = max(columns, sum((c - 64) * 26**n for n, c in places))
                    rows = max(
                        [rows, *map(int, set(re.findall(rb' r="[A-Z]+([0-9]{4,12})', text)))]
                    )
                    if columns * rows > MAX_SHEET_CELLS:
                        raise self.error(
                            f"a sheet spans more than {MAX_SHEET_CELLS:,} cells, which is the "
                            "limit. Delete stray cells far from the table, or save the "
                            "sheet as CSV."
                        )

    def _load_sheet(self, workbook: fastexcel.ExcelReader, sheet: str | None) -> pl.DataFrame:
        names = workbook.sheet_names
        if sheet is not None:
            if sheet not in names:
                raise self.error(
                    f"no sheet is named {sheet!r}. Check --sheet. {did_you_mean(sheet, names)}"
                )
            return _sheet_as_text(workbook, sheet)
        sheets = (workbook.load_sheet(name, header_row=None, dtypes="string") for name in names)
        cell_counts = {
            s.name: s.height * s.width for s in sheets if s.width and s.visible == "visible"
        }
        if not cell_counts:
            return pl.DataFrame()
        largest = max(cell_counts, key=lambda name: cell_counts[name])
        if others := [repr(name) for name in cell_counts if name != largest]:
            self.notes.append(
                f"read the largest sheet, {largest!r}, and ignored {format_list(others)}. Use "
                "--sheet to read another."
            )
        return _sheet_as_text(workbook, largest)


class ParquetGrid(CellGrid):
    """A Parquet file. In messages, its column names count as line 1."""

    stores_numbers = True

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with self._translate_errors():
            scan = pl.scan_parquet(path, glob=False)
            self._types = {
                name: dtype
                for name, dtype in scan.collect_schema().items()
                if not (dtype.is_nested() or dtype == pl.Binary)
            }
            self._scan = scan.select(
                _number_or_text(pl.selectors.by_name(name), dtype).alias(str(position))
                for position, (name, dtype) in enumerate(self._types.items())
            )
            self._height: int = scan.select(pl.len()).collect().item()
        self.head = list(islice(self.rows(), HEAD_ROWS))

    def rows(self) -> Iterator[NumberedRow]:
        yield 1, [name.strip() for name in self._types]
        for start in range(0, self._height, HEAD_ROWS):
            with self._translate_errors():
                frame = self._scan.slice(start, HEAD_ROWS).collect()
                frame = frame.with_columns(pl.selectors.datetime().dt.to_string("iso")).cast(
                    pl.String
                )
            yield from _non_empty_rows(frame, start + 2)

    def chunks(self, first_line: int, width: int, columns: Sequence[int]) -> Iterator[CellChunk]:
        # Polars' own batch reader would read ahead without a memory limit.
        rows = max(_PARQUET_CHUNK_CELLS // max(len(columns), _MIN_COLUMNS_COUNTED), 1)
        for start in range(max(first_line - 2, 0), self._height, rows):
            with self._translate_errors():
                frame = self._scan.select(map(str, columns)).slice(start, rows).collect()
            end = start + frame.height
            lines = pl.int_range(start + 2, end + 2, eager=True)
            yield CellChunk(lines, {c: frame[str(c)] for c in columns}, end / self._height)

    @contextmanager
    def _translate_errors(self) -> Iterator[None]:
        try:
            yield
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
            raise self.error(
                "the Parquet data is damaged or incomplete. Copy or export the file again."
            ) from None


def _number_or_text(column: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    if dtype == pl.Float32:  # through text, so that 540.1 does not become 540.09998
        return column.fill_nan(None).cast(pl.String)
    if dtype.is_numeric() or dtype == pl.Boolean:
        return column.cast(pl.Float64).fill_nan(None)
    if dtype == pl.Datetime:
        return column
    return column.dt.to_string("iso") if dtype.is_temporal() else column.cast(pl.String)


def _sheet_as_text(workbook: fastexcel.ExcelReader, name: str) -> pl.DataFrame:
    texts = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
    numbers = workbook.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
    columns = []
    for text, number in zip(texts, numbers, strict=True):
        # fastexcel rounds a number to nine decimals in text, and adds a date to a time of day.
        is_rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
        exact = number.cast(pl.String).zip_with(is_rounded, text)
        columns.append(exact.str.strip_prefix("1899-12-31 "))
    return pl.DataFrame(columns)


def _non_empty_rows(frame: pl.DataFrame, first_line: int) -> Iterator[NumberedRow]:
    for line, row in enumerate(frame.iter_rows(), first_line):
        if any(cells := [(cell or "").strip() for cell in row]):
            yield line, cells
