"""CSV, TSV and their like. Regular pieces go through polars, the others line by line."""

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
from boilermon.sources.files.decoding import FALLBACK_ENCODING, detect_encoding, text_pieces
from boilermon.sources.files.grid import HEAD_ROWS, LARGEST_READING, MAX_COLUMNS, Chunk, Grid, Line

# Rarest first: where two fit alike, the commas are decimal marks.
SEPARATORS = "\t;|,"
_PIECES_AFTER_A_WORD = 8  # are read as text straight away
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?\W*$', re.IGNORECASE)


class DelimitedGrid(Grid):
    def __init__(self, path: Path, options: Files, expected: Collection[str]) -> None:
        super().__init__(path)
        encoding = detect_encoding(path, options.encoding, expected)
        if encoding is None:
            self.notes.append(
                "not UTF-8, so read as Windows-1252. Numbers are not affected; if names look "
                "wrong, give --encoding (cp1250, cp1251, gbk, ...) or save the file as UTF-8."
            )
        self._encoding = encoding or FALLBACK_ENCODING
        text, _ = next(text_pieces(path, self._encoding), ("", 1.0))
        lines = text.split("\n", HEAD_ROWS)[:HEAD_ROWS]
        declared = _DECLARED_SEPARATOR.match(lines[0])
        self._lines_to_skip = 1 if declared else 0
        self._separator = options.separator or (
            declared[1] if declared else max(SEPARATORS, key=lambda s: _regular_rows(lines, s))
        )
        self.decimal_point_is_likely = self._separator == ","
        if max(line.count(self._separator) for line in lines) > 2 * MAX_COLUMNS:
            raise self.error(f"over {MAX_COLUMNS:,} columns. Export fewer.")
        self._short_rows = self._first_short_line = self._wordy_pieces = 0
        self.head = list(islice(self.rows(), HEAD_ROWS))

    def rows(self) -> Iterator[Line]:
        for line, text, _ in self._pieces(1 + self._lines_to_skip):
            yield from self._split(text, line)

    def chunks(self, first_line: int, width: int, columns: Sequence[int]) -> Iterator[Chunk]:
        self._short_rows = self._overlong_rows = 0
        for line, text, share_read in self._pieces(first_line):
            frame = self._read_regular(text, width, columns)
            if frame is None:
                yield self._read_irregular(text, line, width, columns, share_read)
            else:
                lines = pl.int_range(line, line + frame.height, eager=True)
                yield Chunk(lines, {c: frame[str(c)] for c in columns}, share_read)

    def account_for_ragged_rows(self, rows_read: int) -> None:
        super().account_for_ragged_rows(rows_read)
        if self._short_rows:
            self.notes.append(
                f"{format_count(self._short_rows, 'row')} with fewer cells than the header "
                f"(first: line {self._first_short_line}): the last columns count as missing there."
            )

    def _pieces(self, first_line: int) -> Iterator[tuple[int, str, float]]:
        """Pieces of the text from a line on, each with the number of its first line."""
        line = 1
        for text, share_read in text_pieces(self.path, self._encoding):
            next_line = line + _count(text.encode(), "\n")
            if first_line <= next_line:
                skipped = max(first_line - line, 0)
                yield line + skipped, text.split("\n", skipped)[-1], share_read
            line = next_line

    def _read_regular(self, text: str, width: int, columns: Sequence[int]) -> pl.DataFrame | None:
        """None unless every line is one row of exactly that width."""
        data = text.rstrip("\n").encode() + b"\n"
        lines = _count(data, "\n")
        has_padded_quotes = '"' in text and f'{self._separator} "' in text
        if has_padded_quotes or not _is_rectangle(data, self._separator, lines, width):
            return None
        frame = None
        self._wordy_pieces -= 1
        if self.decimal_mark and self._wordy_pieces <= 0:
            frame = self._with_numbers(data, width, columns)
            self._wordy_pieces = _PIECES_AFTER_A_WORD if frame is None else 0
        if frame is None:
            frame = self._parsed(data, width, columns, numbers=())
        return frame if frame is not None and frame.height == lines else None

    def _with_numbers(self, data: bytes, width: int, columns: Sequence[int]) -> pl.DataFrame | None:
        """None if any cell of the number columns needs a closer look."""
        frame = self._parsed(data, width, columns, self.number_columns)
        if frame is None:
            return None
        if self.decimal_mark == "comma":  # polars would take 1.234 for one and a bit
            texts = (cells for cells in frame if cells.dtype == pl.String)
            if sum(t.str.count_matches(".", literal=True).sum() for t in texts) != _count(
                data, "."
            ):
                return None
        numbers = pl.selectors.float()
        is_odd = frame.select((numbers.abs() >= LARGEST_READING).any())  # NaN too, in polars
        return None if is_odd.width and any(is_odd.row(0)) else frame

    def _parsed(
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
        self, text: str, first_line: int, width: int, columns: Sequence[int], share_read: float
    ) -> Chunk:
        lines, rows = [], []
        unfinished_line = first_line + text.count("\n")  # exists only if the file ends within it
        for line, cells in self._split(text, first_line):
            if any(cells[width:]):
                self._first_overlong_line = self._first_overlong_line or line
                self._overlong_rows += 1
            elif len(cells) < width and line == unfinished_line:
                self.notes.append(f"dropped line {line}, in the middle of which the file ends.")
            else:
                if 1 < len(cells) < width:
                    self._first_short_line = self._first_short_line or line
                    self._short_rows += 1
                lines.append(line)
                rows.append(cells + [""] * (width - len(cells)))
        by_column = {
            c: pl.Series([row[c] or None for row in rows], dtype=pl.String) for c in columns
        }
        return Chunk(pl.Series(lines, dtype=pl.Int64), by_column, share_read)

    def _split(self, text: str, first_line: int) -> Iterator[Line]:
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
                "a cell has a stray or unclosed quotation mark, or is far too long. "
                "Mend the line, or give --separator.",
                line,
            ) from None


def _count(data: bytes, character: str) -> int:
    """Ten times as fast as bytes.count."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(character)))


def _is_rectangle(data: bytes, separator: str, lines: int, width: int) -> bool:
    codes = np.frombuffer(data, np.uint8)
    is_separator = codes == ord(separator)
    if b'"' in data and np.count_nonzero(is_separator) != lines * (width - 1):
        is_separator &= ~np.logical_xor.accumulate(codes == ord('"'))
    if np.count_nonzero(is_separator) != lines * (width - 1):
        return False
    starts = np.concatenate([[0], np.flatnonzero(codes == ord("\n"))[:-1] + 1])
    # Counting modulo 256 is far quicker, and with the right total it is as good as exact.
    counts = np.add.reduceat(is_separator.view(np.uint8), starts, dtype=np.uint8)
    return bool(np.all(counts == (width - 1) % 256))


def _regular_rows(lines: list[str], separator: str) -> int:
    """How many lines a separator cuts into the same number of cells."""
    widths = Counter(re.sub(r'"[^"]*"', "", line).count(separator) for line in lines)
    return max((count for width, count in widths.items() if width), default=0)
