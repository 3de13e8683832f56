"""Reads wide-format exports, which have a time column and one column per tag."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from boilermon.config.site.files import Files
from boilermon.core.formatting import format_count, format_list
from boilermon.sources.files.catalogue import SeriesCatalogue, TagLabel
from boilermon.sources.files.grid import CellChunk, CellGrid, quote_cell
from boilermon.sources.files.headings import (
    VALUE_NAME,
    heading_matches,
    name_variants,
    parse_unit_cell,
    strip_brackets,
)
from boilermon.sources.files.layout import INFLUXDB_METADATA, TableLayout
from boilermon.sources.files.numbers import NumberReader, looks_numeric
from boilermon.sources.files.quality import QualityFilter, quality_column_tag
from boilermon.sources.files.row_times import RowTimeReader
from boilermon.sources.files.spool import BAD, Array
from boilermon.sources.files.text_cells import RowBatch, TextCellReader
from boilermon.sources.files.timestamps import TimestampParser, looks_like_timestamp

_VALUE_SUFFIX = re.compile(r"[\W_]+(valuey?|val|wert|v)\W*$", re.IGNORECASE)
_PLAIN_TIME_NAME = re.compile(r"(date|time|stamp|datum|uhr|zeit|ts|local|utc|[\W_])*", re.I)
_TITLE_LABEL = re.compile(r"^(tag|point|item) ?(name)?\s*[:=]\s*", re.IGNORECASE)
_UNIT_LIKE = re.compile(r"\S{0,6}[/%°³]\S{0,6}|tph|rpm|amps?|hz|ppm|[kK]?[AV]", re.IGNORECASE)


@dataclass(slots=True)
class _SubTable:
    """One time column with its value columns. A file may have several side by side."""

    time_reader: RowTimeReader
    span: range
    tags: dict[str, list[int]] = field(default_factory=dict)  # tag -> its columns
    series: list[int] = field(default_factory=list)


class WideReader:
    """Converts the rows of a wide-format table into batches of numbers."""

    conflict_advice = "If a column holds tag names, name it with --tag-column."

    def __init__(
        self,
        grid: CellGrid,
        layout: TableLayout,
        options: Files,
        catalogue: SeriesCatalogue,
        parser: TimestampParser,
    ) -> None:
        self._grid, self._layout, self._catalogue = grid, layout, catalogue
        self._tables = [
            _SubTable(RowTimeReader(grid, layout, parser, column, span), span)
            for column, span in _split_side_by_side(layout)
        ]
        self.time_readers = [table.time_reader for table in self._tables]
        flags = self._find_quality_columns()
        self._assign_tags(flags)
        self.value_columns = [c for t in self._tables for cs in t.tags.values() for c in cs]
        used = set(self.value_columns)
        flags = {
            c: kept for c, flagged in flags.items() if (kept := [j for j in flagged if j in used])
        }
        self._quality = QualityFilter(grid, layout, flags, options.good_quality)
        self._columns_with_quality = {column for flagged in flags.values() for column in flagged}
        time_columns = [
            column for time_reader in self.time_readers for column in time_reader.columns
        ]
        self.columns = sorted({*self.value_columns, *time_columns, *self._quality.columns})
        self._numbers, self._text_cells = NumberReader(grid, options.decimal), TextCellReader(grid)

    def batches(self, chunk: CellChunk) -> Iterator[RowBatch]:
        """Yield one batch for each of the tables side by side in the chunk."""
        for index, table in enumerate(self._tables):
            cells = {c: cells for c, cells in chunk.cells.items() if c in table.span}
            rows, timestamps = table.time_reader.read_times(
                CellChunk(chunk.lines, cells, chunk.fraction_read)
            )
            if not table.tags or not len(timestamps):
                continue
            columns = [column for columns in table.tags.values() for column in columns]
            numbers = self._numbers.read((rows.cells[column] for column in columns), rows.lines)
            numbers_of = dict(zip(columns, numbers, strict=True))
            values = np.empty((len(table.tags), len(timestamps)))
            for row, (tag, columns) in enumerate(table.tags.items()):
                is_switch = self._catalogue.is_switch(tag) if self._catalogue.wanted else None
                for column in columns:
                    column_data = rows.cells[column], numbers_of[column], rows.lines
                    parsed = self._text_cells.read(*column_data, [tag], [is_switch])
                    if column in self._columns_with_quality:
                        is_bad = self._quality.is_bad(rows, column, np.isfinite(parsed))
                        parsed = np.where(is_bad, BAD, parsed)
                    if column != columns[0]:
                        parsed = self._merge_duplicate_columns(
                            tag, (columns[0], column), values[row], parsed, rows
                        )
                    values[row] = parsed
            yield RowBatch(index, timestamps, values, np.array(table.series))

    def report_dropped(self) -> None:
        """Add notes on the values that were dropped."""
        self._text_cells.report_dropped()
        self._quality.report_dropped()

    def _merge_duplicate_columns(
        self, tag: str, columns: tuple[int, int], first: Array, other: Array, chunk: CellChunk
    ) -> Array:
        """Combine two columns of the same tag, or raise if their values differ."""
        if len(rows := np.flatnonzero(np.isfinite(first) & np.isfinite(other) & (first != other))):
            raise self._grid.error(
                f"columns {columns[0] + 1} and {columns[1] + 1} both match the tag "
                f"{quote_cell(tag)}, but their values differ. Rename one, or choose another "
                "header row with --header-line.",
                chunk.lines[int(rows[0])],
            )
        return np.fmin(first, other)

    def _find_quality_columns(self) -> dict[int, list[int]]:
        """Map each quality column to its value columns: the one it names, or those to its left."""
        layout, flags = self._layout, dict[int, list[int]]()
        stems = {_stem(name): column for column, name in reversed(list(enumerate(layout.names)))}
        for table in self._tables:
            preceding: list[int] = []
            for column in (c for c in table.span if c not in table.time_reader.columns):
                name, stem = layout.names[column], None
                if name not in (self._catalogue.wanted or ()) or name == layout.names[column - 1]:
                    cells = layout.cells(column) if len(layout.names) < 5000 else []
                    found = (quality_column_tag(n, cells) for n in self._headings(column) or [""])
                    stem = next((stem for stem in found if stem is not None), None)
                if stem is None or (stem and _stem(stem) not in stems):
                    preceding = [*([] if column - 1 in flags else preceding), column]
                elif stem:
                    flags[column] = [stems[_stem(stem)]]
                elif preceding:
                    flags[column] = preceding
        return flags

    def _headings(self, column: int) -> list[str]:
        rows = [self._layout.names, *self._layout.above]
        return [row[column] for row in rows if row[column]]

    def _candidate_names(
        self, table: _SubTable, column: int, is_alone: bool, has_flags: bool
    ) -> list[str]:
        """Return the possible tag names of a column, the most likely first."""
        name = self._layout.names[column]
        if name and not heading_matches(VALUE_NAME, name):
            is_paired = has_flags or (is_alone and len(self._tables) > 1)
            return [_VALUE_SUFFIX.sub("", name) or name, name] if is_paired else [name]
        # The heading is "Value" or empty, so the name is above it or above the time column.
        time_column = table.time_reader.columns[0]
        nearby = self._headings(column) if name or is_alone else []
        if is_alone and (name or len(self._tables) > 1):
            nearby += self._headings(time_column)
        names = [_TITLE_LABEL.sub("", cell) for cell in nearby if _may_be_a_tag(cell)]
        if is_alone and len(self._tables) == 1:  # the config may name a title or the file
            return [name, *names, self._grid.path.name.partition(".")[0]] if name else []
        return [*names, name] if name else names

    def _assign_tags(self, flags: dict[int, list[int]]) -> None:
        """Match the value columns to tags, and register them in the catalogue."""
        layout, catalogue = self._layout, self._catalogue
        flagged = {column for columns in flags.values() for column in columns}
        found: list[tuple[_SubTable, int, list[str]]] = []
        nameless = []
        for table in self._tables:
            columns = [
                column
                for column in table.span
                if column not in flags
                and column not in table.time_reader.columns
                and (layout.names[column] or any(row[column] for row in layout.body))
                and not (
                    layout.is_influxdb
                    and layout.names[column] in (*INFLUXDB_METADATA, "_measurement")
                )
            ]
            for column in columns:
                if names := self._candidate_names(
                    table, column, len(columns) == 1, column in flagged
                ):
                    found.append((table, column, names))
                else:
                    nameless.append(str(column + 1))
        if catalogue.wanted is None:
            if not found:
                raise self._grid.error(
                    "no value column has a name. Add tag names to the header, or set --header-line."
                )
            if nameless:
                self._grid.notes.append(
                    f"ignored {format_count(len(nameless), 'column')} with no name in the header: "
                    f"column {format_list(nameless)}."
                )
            matches: list[tuple[int, str] | None] = [(0, names[0]) for _, _, names in found]
        else:
            matches = [catalogue.match(names) for _, _, names in found]
            if not any(matches):
                raise catalogue.no_matching_tag_error(
                    self._grid, [n[0] for _, _, n in found], "among this file's columns"
                )
        closest = {tag: distance for distance, tag in sorted(filter(None, matches), reverse=True)}
        for (table, column, names), match in zip(found, matches, strict=True):
            if match and closest[tag := match[1]] == match[0]:
                series = catalogue.register((tag,), self._read_label(column, names))
                if tag in table.tags:
                    first = table.tags[tag][0] + 1
                    self._grid.notes.append(
                        f"columns {first} and {column + 1} are both {tag}, and were merged."
                    )
                else:
                    table.series.append(series)
                table.tags.setdefault(tag, []).append(column)

    def _read_label(self, column: int, names: list[str]) -> TagLabel:
        """Read a column's unit and description from the header rows."""
        name = self._layout.names[column]
        others = [cell for cell in self._headings(column) if cell not in (*names, name)]
        cells = [name.removeprefix(name_variants(name).bare).strip(), *others]
        units = [cell for cell in cells if parse_unit_cell(cell)] or [
            cell for cell in cells if _UNIT_LIKE.fullmatch(strip_brackets(cell))
        ]
        words = [cell for cell in others if cell not in units and len(cell) > 3]
        return TagLabel(strip_brackets(units[0]) if units else "", "; ".join(words[:2]))


def _split_side_by_side(layout: TableLayout) -> list[tuple[int, range]]:
    """Return the time column and the range of columns of each table in the file."""
    width, times = len(layout.names), sorted([layout.time_column, *layout.other_time_columns])
    filled = {c for row in layout.body for c in range(width) if row[c]} | {
        c for c in range(width) if layout.names[c]
    }
    values = filled - {*times, *layout.time_of_day_columns}
    for bounds in ([0, *times[1:], width], [0, *(time + 1 for time in times[:-1]), width]):
        spans = [range(*pair) for pair in pairwise(bounds)]
        if all(values.intersection(span) for span in spans):
            return list(zip(times, spans, strict=True))
    return [(layout.time_column, range(width))]


def _stem(name: str) -> str:
    """Return a heading without its unit, "Value" suffix or letter case, to pair it with others."""
    return _VALUE_SUFFIX.sub("", name_variants(name).bare).casefold()


def _may_be_a_tag(cell: str) -> bool:
    is_role = (
        heading_matches(VALUE_NAME, cell)
        or heading_matches(_PLAIN_TIME_NAME, cell)
        or cell.endswith(":")
    )
    return not (
        is_role or looks_numeric(cell) or looks_like_timestamp(cell) or parse_unit_cell(cell)
    )
