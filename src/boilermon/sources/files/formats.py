"""Tells a file's format by its content, and reads the two that are not text."""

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
from boilermon.sources.files.decoding import MAX_PACKING_RATIO
from boilermon.sources.files.delimited import DelimitedGrid
from boilermon.sources.files.grid import HEAD_ROWS, MAX_COLUMNS, Chunk, Grid, Line

MAX_WORKBOOK_BYTES = 500_000_000  # unpacked; a sheet is held in memory whole
MAX_SHEET_CELLS = 50_000_000  # from A1 to the furthest, since empty ones take memory too
_PARQUET_CHUNK_CELLS = 4_000_000  # each chunk decodes from the start of its row group
_FEWEST_COLUMNS_COUNTED = 16  # a row's stamp takes more room than a value
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)


def open_grid(path: Path, options: Files, expected: Collection[str] = ()) -> Grid:
    """`expected` names, if there are any, help to tell the code page."""
    if not path.is_file():
        problem = "is a folder or a pipe" if path.exists() else "there is no such file"
        raise InputError(f"{path}: {problem}. Give the path of a file.")
    try:
        with path.open("rb") as file:
            magic = file.read(4)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}.") from None
    grid: Grid
    if magic == b"PAR1":
        grid = ParquetGrid(path)
    elif magic == b"PK\x03\x04":
        grid = WorkbookGrid(path, options.sheet)
    elif magic == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: an old or protected Excel file. Save it as plain xlsx or CSV.")
    else:
        grid = DelimitedGrid(path, options, expected)
    if not grid.head:
        raise grid.error("the file is empty. Export it again.")
    if max(len(cells) for _, cells in grid.head) > MAX_COLUMNS:
        raise grid.error(f"over {MAX_COLUMNS:,} columns. Export fewer.")
    return grid


class WorkbookGrid(Grid):
    stores_numbers = True

    def __init__(self, path: Path, sheet: str | None) -> None:
        super().__init__(path)
        try:
            with zipfile.ZipFile(path) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
                    raise self.error(f"over {MAX_WORKBOOK_BYTES:,} bytes unpacked. Save it as CSV.")
                self._refuse_vast_sheets(archive)
            with path.open("rb") as file:  # given a path, fastexcel would go by the extension
                self._frame = self._chosen_sheet(fastexcel.read_excel(file.read()), sheet)
        except (*_ZIP_ERRORS, fastexcel.FastExcelError):
            raise self.error(
                "not a readable xlsx workbook. If it is a zip archive, unpack it first."
            ) from None
        self.head = list(islice(self.rows(), HEAD_ROWS))

    def rows(self) -> Iterator[Line]:
        return _lines(self._frame, 1)

    def chunks(self, first_line: int, width: int, columns: Sequence[int]) -> Iterator[Chunk]:
        body = self._frame.slice(first_line - 1)
        lines = pl.int_range(first_line, first_line + body.height, eager=True)
        yield Chunk(lines, {column: body.to_series(column) for column in columns}, 1.0)

    def _refuse_vast_sheets(self, archive: zipfile.ZipFile) -> None:
        for member in archive.infolist():
            if member.file_size > max(MAX_PACKING_RATIO * member.compress_size, 10_000_000):
                raise self.error(
                    f"unpacks to over {MAX_PACKING_RATIO} times its size. Save it as CSV."
                )
            columns, rows, tail = 26, 1000, b""
            with archive.open(member) as content:  # to its end, which proves its stated size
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
                            f"a sheet spans over {MAX_SHEET_CELLS:,} cells. Delete stray cells "
                            "far from the table, or save it as CSV."
                        )

    def _chosen_sheet(self, workbook: fastexcel.ExcelReader, sheet: str | None) -> pl.DataFrame:
        names = workbook.sheet_names
        if sheet is not None:
            if sheet not in names:
                raise self.error(f"no sheet is named {sheet!r}. {did_you_mean(sheet, names)}")
            return _sheet_as_text(workbook, sheet)
        sheets = (workbook.load_sheet(name, header_row=None, dtypes="string") for name in names)
        filled = {s.name: s.height * s.width for s in sheets if s.width and s.visible == "visible"}
        if not filled:
            return pl.DataFrame()
        largest = max(filled, key=lambda name: filled[name])
        if others := [repr(name) for name in filled if name != largest]:
            self.notes.append(
                f"read the largest sheet, {largest!r}, and not {format_list(others)}. "
                "--sheet chooses another."
            )
        return _sheet_as_text(workbook, largest)


class ParquetGrid(Grid):
    """The column names count as line 1."""

    stores_numbers = True

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with self._explained():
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

    def rows(self) -> Iterator[Line]:
        yield 1, [name.strip() for name in self._types]
        for start in range(0, self._height, HEAD_ROWS):
            with self._explained():
                frame = self._scan.slice(start, HEAD_ROWS).collect()
                frame = frame.with_columns(pl.selectors.datetime().dt.to_string("iso")).cast(
                    pl.String
                )
            yield from _lines(frame, start + 2)

    def chunks(self, first_line: int, width: int, columns: Sequence[int]) -> Iterator[Chunk]:
        # Polars' own batches would read ahead of us without limit.
        rows = max(_PARQUET_CHUNK_CELLS // max(len(columns), _FEWEST_COLUMNS_COUNTED), 1)
        for start in range(max(first_line - 2, 0), self._height, rows):
            with self._explained():
                frame = self._scan.select(map(str, columns)).slice(start, rows).collect()
            end = start + frame.height
            lines = pl.int_range(start + 2, end + 2, eager=True)
            yield Chunk(lines, {c: frame[str(c)] for c in columns}, end / self._height)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
            raise self.error("the Parquet data is damaged or cut short. Export it again.") from None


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
        # fastexcel rounds a number to nine decimals in text, and dates a bare time of day.
        is_rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
        exact = number.cast(pl.String).zip_with(is_rounded, text)
        columns.append(exact.str.strip_prefix("1899-12-31 "))
    return pl.DataFrame(columns)


def _lines(frame: pl.DataFrame, first_line: int) -> Iterator[Line]:
    for line, row in enumerate(frame.iter_rows(), first_line):
        if any(cells := [(cell or "").strip() for cell in row]):
            yield line, cells
