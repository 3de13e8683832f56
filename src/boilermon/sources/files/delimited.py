"""CSV, TSV and their like. Regular pieces go through polars, the others line by line."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import polars as pl

from boilermon.config.files import Files
from boilermon.sources.files.decoding import FALLBACK_ENCODING, detect_encoding, text_pieces
from boilermon.sources.files.grid import HEAD_ROWS, Chunk, Grid, Line
from boilermon.wording import counted

# Rarest first: where two fit alike, the commas are decimal marks.
SEPARATORS = "\t;|,"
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
        self._short_lines: list[int] = []
        self.head = list(islice(self.rows(), HEAD_ROWS))

    def rows(self) -> Iterator[Line]:
        for line, text, _ in self._pieces(1 + self._lines_to_skip):
            yield from self._split(text, line)

    def chunks(self, first_line: int, width: int, columns: Sequence[int]) -> Iterator[Chunk]:
        for line, text, share_read in self._pieces(first_line):
            frame = self._read_regular(text, width, columns)
            if frame is None:
                yield self._read_irregular(text, line, width, columns, share_read)
            else:
                lines = pl.int_range(line, line + frame.height, eager=True)
                yield Chunk(lines, {c: frame[str(c)] for c in columns}, share_read)
        if self._short_lines:
            self.notes.append(
                f"{counted(len(self._short_lines), 'row')} with fewer cells than the header "
                f"(first: line {self._short_lines[0]}): the last columns count as missing there."
            )

    def _pieces(self, first_line: int) -> Iterator[tuple[int, str, float]]:
        """Pieces of the text from a line on, each with the number of its first line."""
        line = 1
        for text, share_read in text_pieces(self.path, self._encoding):
            next_line = line + text.count("\n")
            if first_line <= next_line:
                skipped = max(first_line - line, 0)
                yield line + skipped, text.split("\n", skipped)[-1], share_read
            line = next_line

    def _read_regular(self, text: str, width: int, columns: Sequence[int]) -> pl.DataFrame | None:
        """None unless every line is one row of exactly that width."""
        separator = self._separator
        lines = text.removesuffix("\n").split("\n")
        if f'{separator} "' in text or {line.count(separator) for line in lines} != {width - 1}:
            return None
        with suppress(pl.exceptions.PolarsError):
            frame = pl.read_csv(
                text.encode(),
                has_header=False,
                separator=separator,
                schema={str(column): pl.String for column in range(width)},
                columns=sorted(columns),
            )
            if frame.height == len(lines):
                return frame
        return None

    def _read_irregular(
        self, text: str, first_line: int, width: int, columns: Sequence[int], share_read: float
    ) -> Chunk:
        lines, rows = [], []
        unfinished_line = first_line + text.count("\n")  # exists only if the file ends within it
        for line, cells in self._split(text, first_line):
            if any(cells[width:]):
                self.overlong_lines.append(line)
            elif len(cells) < width and line == unfinished_line:
                self.notes.append(f"dropped line {line}, in the middle of which the file ends.")
            else:
                if 1 < len(cells) < width:
                    self._short_lines.append(line)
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


def _regular_rows(lines: list[str], separator: str) -> int:
    """How many lines a separator cuts into the same number of cells."""
    widths = Counter(re.sub(r'"[^"]*"', "", line).count(separator) for line in lines)
    return max((count for width, count in widths.items() if width), default=0)
