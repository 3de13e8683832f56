"""Reads delimited text such as CSV and TSV."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np
import polars as pl

from boilermon.config.site.files import Files
from boilermon.core.formatting import format_count
from boilermon.sources.files.decoding import FALLBACK_ENCODING, detect_encoding, read_text_blocks
from boilermon.sources.files.grid import (
    HEAD_ROWS,
    MAX_COLUMNS,
    MAX_READING,
    CellChunk,
    CellGrid,
    NumberedRow,
)

# The comma is last: if another separator fits equally well, the commas are decimal marks.
SEPARATORS = "\t;|,"
# After a block fails to parse as numbers, the fast path is not tried again for this many blocks.
_TEXT_BLOCKS_AFTER_FAILURE = 8
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?\W*$', re.IGNORECASE)


class DelimitedGrid(CellGrid):
    """A delimited text file. Polars parses regular blocks, and the csv module parses the rest."""

    def __init__(self, path: Path, options: Files, expected: Collection[str]) -> None:
        super().__init__(path)
        encoding = detect_encoding(path, options.encoding, expected)
        if encoding is None:
            self.notes.append(
                "the file is not UTF-8, and was read as Windows-1252. Numbers are not affected. "
                "If names look wrong, set --encoding (cp1250, cp1251, gbk, ...) or save the file "
                "as UTF-8."
            )
        self._encoding = encoding or FALLBACK_ENCODING
        text, _ = next(read_text_blocks(path, self._encoding), ("", 1.0))
        lines = text.split("\n", HEAD_ROWS)[:HEAD_ROWS]
        declared = _DECLARED_SEPARATOR.match(lines[0])
        self._lines_to_skip = 1 if declared else 0
        self._separator = options.separator or (
            declared[1]
            if declared
            else max(SEPARATORS, key=lambda s: _count_regular_lines(lines, s))
        )
        self.decimal_point_is_likely = self._separator == ","
        if max(line.count(self._separator) for line in lines) > 2 * MAX_COLUMNS:
            raise self.error(
                f"the file has more than {MAX_COLUMNS:,} columns, which is the limit. Export "
                "fewer tags."
            )
        self._short_rows = self._first_short_line = self._text_blocks_left = 0
        self.head = list(islice(self.rows(), HEAD_ROWS))

    def rows(self) -> Iterator[NumberedRow]:
        for line, text, _ in self._blocks(1 + self._lines_to_skip):
            yield from self._split_lines(text, line)

    def chunks(self, first_line: int, width: int, columns: Sequence[int]) -> Iterator[CellChunk]:
        self._short_rows = self._overlong_rows = 0
        for line, text, fraction_read in self._blocks(first_line):
            frame = self._read_regular(text, width, columns)
            if frame is None:
                yield self._read_irregular(text, line, width, columns, fraction_read)
            else:
                lines = pl.int_range(line, line + frame.height, eager=True)
                yield CellChunk(lines, {c: frame[str(c)] for c in columns}, fraction_read)

    def report_ragged_rows(self, rows_read: int) -> None:
        super().report_ragged_rows(rows_read)
        if self._short_rows:
            self.notes.append(
                f"found {format_count(self._short_rows, 'row')} with fewer cells than the header "
                f"(first: line {self._first_short_line}). The last columns were treated as "
                "missing there."
            )

    def _blocks(self, first_line: int) -> Iterator[tuple[int, str, float]]:
        """Yield (first line number, text, fraction read) for each block from `first_line` on."""
        line = 1
        for text, fraction_read in read_text_blocks(self.path, self._encoding):
            next_line = line + _count_bytes(text.encode(), "\n")
            if first_line <= next_line:
                skipped = max(first_line - line, 0)
                yield line + skipped, text.split("\n", skipped)[-1], fraction_read
            line = next_line

    def _read_regular(self, text: str, width: int, columns: Sequence[int]) -> pl.DataFrame | None:
        """Parse a block with polars. Return None unless every line is one row of `width` cells."""
        data = text.rstrip("\n").encode() + b"\n"
        lines = _count_bytes(data, "\n")
        has_padded_quotes = '"' in text and f'{self._separator} "' in text
        if has_padded_quotes or not _is_rectangle(data, self._separator, lines, width):
            return None
        frame = None
        self._text_blocks_left -= 1
        if self.decimal_mark and self._text_blocks_left <= 0:
            frame = self._parse_as_numbers(data, width, columns)
            self._text_blocks_left = _TEXT_BLOCKS_AFTER_FAILURE if frame is None else 0
        if frame is None:
            frame = self._parse(data, width, columns, numbers=())
        return frame if frame is not None and frame.height == lines else None

    def _parse_as_numbers(
        self, data: bytes, width: int, columns: Sequence[int]
    ) -> pl.DataFrame | None:
        """Parse the value columns directly as numbers. Return None if any cell needs checking."""
        frame = self._parse(data, width, columns, self.number_columns)
        if frame is None:
            return None
        if self.decimal_mark == "comma":  # 1.234 means 1234, but polars would read a decimal point
            texts = (cells for cells in frame if cells.dtype == pl.String)
            if sum(t.str.count_matches(".", literal=True).sum() for t in texts) != _count_bytes(
                data, "."
            ):
                return None
        numbers = pl.selectors.float()
        # This catches NaN too, which polars orders above every number.
        is_out_of_range = frame.select((numbers.abs() >= MAX_READING).any())
        return None if is_out_of_range.width and any(is_out_of_range.row(0)) else frame

    def _parse(
        self, data: bytes, width: int, columns: Sequence[int], numbers: Collection[int]
    ) -> pl.DataFrame | None:
        with suppress(pl.exceptions.PolarsError):
            return pl.read_csv(
                data,
                has_header=False,
                separator=self._separator,
                schema={str(c): pl.Float64 if c in numbers else pl.String for c in range(width)},
                columns=sorted(columns),
                decimal_comma=bool(numbers) and self.decimal_mark == "comma",
            )
        return None

    def _read_irregular(
        self, text: str, first_line: int, width: int, columns: Sequence[int], fraction_read: float
    ) -> CellChunk:
        """Parse a block line by line, dropping rows that are too long and padding short ones."""
        lines, rows = [], []
        unfinished_line = first_line + text.count("\n")  # exists only if the file is truncated
        for line, cells in self._split_lines(text, first_line):
            if any(cells[width:]):
                self._first_overlong_line = self._first_overlong_line or line
                self._overlong_rows += 1
            elif len(cells) < width and line == unfinished_line:
                self.notes.append(
                    f"dropped line {line}, which is incomplete: the file ends in the middle of it."
                )
            else:
                if 1 < len(cells) < width:
                    self._first_short_line = self._first_short_line or line
                    self._short_rows += 1
                lines.append(line)
                rows.append(cells + [""] * (width - len(cells)))
        by_column = {
            c: pl.Series([row[c] or None for row in rows], dtype=pl.String) for c in columns
        }
        return CellChunk(pl.Series(lines, dtype=pl.Int64), by_column, fraction_read)

    def _split_lines(self, text: str, first_line: int) -> Iterator[NumberedRow]:
        reader = csv.reader(
            io.StringIO(text), delimiter=self._separator, skipinitialspace=True, strict=True
        )
        line = first_line
        try:
            for row in reader:
                cells = [cell.strip().lstrip("\ufeff") for cell in row]
                if any(cells) and not cells[0].startswith("```"):
                    yield line, cells
                line = first_line + reader.line_num
        except csv.Error:
            raise self.error(
                "a cell has a stray or unclosed quotation mark, or is too long. Correct the "
                "line, or set --separator.",
                line,
            ) from None


def _count_bytes(data: bytes, character: str) -> int:
    """Count one ASCII character, about ten times as fast as bytes.count."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(character)))


def _is_rectangle(data: bytes, separator: str, lines: int, width: int) -> bool:
    """Whether every line has `width` cells."""
    codes = np.frombuffer(data, np.uint8)
    is_separator = codes == ord(separator)
    if b'"' in data and np.count_nonzero(is_separator) != lines * (width - 1):
        is_separator &= ~np.logical_xor.accumulate(codes == ord('"'))
    if np.count_nonzero(is_separator) != lines * (width - 1):
        return False
    starts = np.concatenate([[0], np.flatnonzero(codes == ord("\n"))[:-1] + 1])
    # Counting modulo 256 is much faster, and is reliable because the total is already checked.
    counts = np.add.reduceat(is_separator.view(np.uint8), starts, dtype=np.uint8)
    return bool(np.all(counts == (width - 1) % 256))


def _count_regular_lines(lines: list[str], separator: str) -> int:
    """Count the lines that a separator splits into the most common number of cells."""
    widths = Counter(re.sub(r'"[^"]*"', "", line).count(separator) for line in lines)
    return max((count for width, count in widths.items() if width), default=0)
