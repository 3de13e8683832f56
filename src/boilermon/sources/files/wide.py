"""Reads wide exports: a time column and a column for each tag, or several such side by side."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from boilermon.config.site.files import Files
from boilermon.core.formatting import format_list
from boilermon.sources.files.catalogue import Catalogue, Label
from boilermon.sources.files.grid import Chunk, Grid, quoted
from boilermon.sources.files.headings import (
    VALUE_NAME,
    is_named,
    spellings,
    unbracketed,
    unit_in,
)
from boilermon.sources.files.layout import BOOKKEEPING, Layout
from boilermon.sources.files.numbers import NumberReader, looks_numeric
from boilermon.sources.files.quality import Quality, quality_stem
from boilermon.sources.files.readings import Batch, Words
from boilermon.sources.files.spool import BAD, Array
from boilermon.sources.files.timestamps import Stamps, looks_like_stamp
from boilermon.sources.files.timing import Timing

_VALUE_SUFFIX = re.compile(r"[\W_]+(valuey?|val|wert|v)\W*$", re.IGNORECASE)
_PLAIN_TIME_NAME = re.compile(r"(date|time|stamp|datum|uhr|zeit|ts|local|utc|[\W_])*", re.I)
_TITLE_LABEL = re.compile(r"^(tag|point|item) ?(name)?\s*[:=]\s*", re.IGNORECASE)
_UNIT_LIKE = re.compile(r"\S{0,6}[/%°³]\S{0,6}|tph|rpm|amps?|hz|ppm|[kK]?[AV]", re.IGNORECASE)


@dataclass(slots=True)
class _Table:
    timing: Timing
    span: range
    tags: dict[str, list[int]] = field(default_factory=dict)  # each with its columns
    series: list[int] = field(default_factory=list)


class WideReader:
    clash_advice = "a column tells tags apart: name it with --tag-column."

    def __init__(
        self, grid: Grid, layout: Layout, options: Files, catalogue: Catalogue, stamps: Stamps
    ) -> None:
        self._grid, self._layout, self._catalogue = grid, layout, catalogue
        self._tables = [
            _Table(Timing(grid, layout, stamps, column, span), span)
            for column, span in _side_by_side(layout)
        ]
        self.timings = [table.timing for table in self._tables]
        flags = self._quality_columns()
        self._assign_tags(flags)
        self.value_columns = [c for t in self._tables for cs in t.tags.values() for c in cs]
        used = set(self.value_columns)
        flags = {c: own for c, judged in flags.items() if (own := [j for j in judged if j in used])}
        self._quality = Quality(grid, layout, flags, options.good_quality)
        self._judged = {column for judged in flags.values() for column in judged}
        of_time = [column for timing in self.timings for column in timing.columns]
        self.columns = sorted({*self.value_columns, *of_time, *self._quality.columns})
        self._numbers, self._words = NumberReader(grid, options.decimal), Words(grid)

    def batches(self, chunk: Chunk) -> Iterator[Batch]:
        for number, table in enumerate(self._tables):
            cells = {c: cells for c, cells in chunk.cells.items() if c in table.span}
            own, split = table.timing.timed(Chunk(chunk.lines, cells, chunk.share_read))
            if not table.tags or not len(split):
                continue
            columns = [column for columns in table.tags.values() for column in columns]
            numbers = self._numbers.read((own.cells[column] for column in columns), own.lines)
            numbers_of = dict(zip(columns, numbers, strict=True))
            values = np.empty((len(table.tags), len(split)))
            for row, (tag, columns) in enumerate(table.tags.items()):
                is_switch = self._catalogue.is_switch(tag) if self._catalogue.wanted else None
                for column in columns:
                    cells_of = own.cells[column], numbers_of[column], own.lines
                    read = self._words.read(*cells_of, [tag], [is_switch])
                    if column in self._judged:
                        is_bad = self._quality.is_bad(own, column, np.isfinite(read))
                        read = np.where(is_bad, BAD, read)
                    if column != columns[0]:
                        read = self._agreed(tag, (columns[0], column), values[row], read, own)
                    values[row] = read
            yield Batch(number, split, values, np.array(table.series))

    def account(self) -> None:
        self._words.account()
        self._quality.account()

    def _agreed(
        self, tag: str, columns: tuple[int, int], first: Array, other: Array, chunk: Chunk
    ) -> Array:
        if len(rows := np.flatnonzero(np.isfinite(first) & np.isfinite(other) & (first != other))):
            raise self._grid.error(
                f"columns {columns[0] + 1} and {columns[1] + 1} both stand for {quoted(tag)}, but "
                "differ. Rename one, or give --header-line.",
                chunk.lines[int(rows[0])],
            )
        return np.fmin(first, other)

    def _quality_columns(self) -> dict[int, list[int]]:
        """Each with the columns that it speaks of: the one it names, or those to its left."""
        layout, flags = self._layout, dict[int, list[int]]()
        stems = {_stem(name): column for column, name in reversed(list(enumerate(layout.names)))}
        for table in self._tables:
            waiting: list[int] = []
            for column in (c for c in table.span if c not in table.timing.columns):
                name, stem = layout.names[column], None
                if name not in (self._catalogue.wanted or ()) or name == layout.names[column - 1]:
                    cells = layout.cells(column) if len(layout.names) < 5000 else []
                    found = (quality_stem(n, cells) for n in self._headings(column) or [""])
                    stem = next((stem for stem in found if stem is not None), None)
                if stem is None or (stem and _stem(stem) not in stems):
                    waiting = [*([] if column - 1 in flags else waiting), column]
                elif stem:
                    flags[column] = [stems[_stem(stem)]]
                elif waiting:
                    flags[column] = waiting
        return flags

    def _headings(self, column: int) -> list[str]:
        rows = [self._layout.names, *self._layout.above]
        return [row[column] for row in rows if row[column]]

    def _names(self, table: _Table, column: int, is_alone: bool, has_flags: bool) -> list[str]:
        """What the header may call a column's tag, the likeliest first."""
        name = self._layout.names[column]
        if name and not is_named(VALUE_NAME, name):
            is_paired = has_flags or (is_alone and len(self._tables) > 1)
            return [_VALUE_SUFFIX.sub("", name) or name, name] if is_paired else [name]
        # "Value", or nothing: the name stands above it, or above the times beside it.
        time_column = table.timing.columns[0]
        nearby = self._headings(column) if name or is_alone else []
        if is_alone and (name or len(self._tables) > 1):
            nearby += self._headings(time_column)
        names = [_TITLE_LABEL.sub("", cell) for cell in nearby if _may_be_a_tag(cell)]
        if is_alone and len(self._tables) == 1:  # a title, or the file's name, only by the config
            return [name, *names, self._grid.path.name.partition(".")[0]] if name else []
        return [*names, name] if name else names

    def _assign_tags(self, flags: dict[int, list[int]]) -> None:
        layout, catalogue = self._layout, self._catalogue
        judged = {column for columns in flags.values() for column in columns}
        found: list[tuple[_Table, int, list[str]]] = []
        nameless = []
        for table in self._tables:
            columns = [
                column
                for column in table.span
                if column not in flags
                and column not in table.timing.columns
                and (layout.names[column] or any(row[column] for row in layout.body))
                and not (
                    layout.is_influxdb and layout.names[column] in (*BOOKKEEPING, "_measurement")
                )
            ]
            for column in columns:
                if names := self._names(table, column, len(columns) == 1, column in judged):
                    found.append((table, column, names))
                else:
                    nameless.append(str(column + 1))
        if catalogue.wanted is None:
            if not found:
                raise self._grid.error("no column besides the time has a name. Check the header.")
            if nameless:
                self._grid.notes.append(
                    f"left out column {format_list(nameless)} for want of a name."
                )
            matches: list[tuple[int, str] | None] = [(0, names[0]) for _, _, names in found]
        else:
            matches = [catalogue.match(names) for _, _, names in found]
            if not any(matches):
                raise catalogue.no_tag_error(
                    self._grid, [n[0] for _, _, n in found], "a column here"
                )
        closest = {tag: distance for distance, tag in sorted(filter(None, matches), reverse=True)}
        for (table, column, names), match in zip(found, matches, strict=True):
            if match and closest[tag := match[1]] == match[0]:
                series = catalogue.number((tag,), self._label(column, names))
                if tag in table.tags:
                    first = table.tags[tag][0] + 1
                    self._grid.notes.append(f"columns {first} and {column + 1} are both {tag}.")
                else:
                    table.series.append(series)
                table.tags.setdefault(tag, []).append(column)

    def _label(self, column: int, names: list[str]) -> Label:
        name = self._layout.names[column]
        others = [cell for cell in self._headings(column) if cell not in (*names, name)]
        cells = [name.removeprefix(spellings(name)[2]).strip(), *others]
        units = [cell for cell in cells if unit_in(cell)] or [
            cell for cell in cells if _UNIT_LIKE.fullmatch(unbracketed(cell))
        ]
        words = [cell for cell in others if cell not in units and len(cell) > 3]
        return Label(unbracketed(units[0]) if units else "", "; ".join(words[:2]))


def _side_by_side(layout: Layout) -> list[tuple[int, range]]:
    """Each table's time column, and all of its columns."""
    width, times = len(layout.names), sorted([layout.time_column, *layout.other_time_columns])
    filled = {c for row in layout.body for c in range(width) if row[c]} | {
        c for c in range(width) if layout.names[c]
    }
    values = filled - {*times, *layout.clock_columns}
    for bounds in ([0, *times[1:], width], [0, *(time + 1 for time in times[:-1]), width]):
        spans = [range(*pair) for pair in pairwise(bounds)]
        if all(values.intersection(span) for span in spans):
            return list(zip(times, spans, strict=True))
    return [(layout.time_column, range(width))]


def _stem(name: str) -> str:
    return _VALUE_SUFFIX.sub("", spellings(name)[2]).casefold()


def _may_be_a_tag(cell: str) -> bool:
    is_role = is_named(VALUE_NAME, cell) or is_named(_PLAIN_TIME_NAME, cell) or cell.endswith(":")
    return not (is_role or looks_numeric(cell) or looks_like_stamp(cell) or unit_in(cell))
