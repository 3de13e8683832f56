"""Reads long exports: one reading a row, with the name of its tag beside it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from boilermon.config.site.files import Files
from boilermon.core.errors import did_you_mean
from boilermon.core.formatting import format_count, format_list
from boilermon.sources.files.catalogue import Catalogue, Key, Label, joined_names
from boilermon.sources.files.grid import MAX_COLUMNS, Chunk, Grid, quoted
from boilermon.sources.files.headings import (
    DESCRIPTION_NAME,
    SERIES_NAME,
    TIME_NAME,
    UNIT_NAME,
    VALUE_NAME,
    is_named,
    spellings,
    unit_in,
)
from boilermon.sources.files.layout import BOOKKEEPING, Layout
from boilermon.sources.files.numbers import NumberReader, looks_numeric
from boilermon.sources.files.quality import Quality, quality_stem
from boilermon.sources.files.readings import Batch, Words
from boilermon.sources.files.spool import BAD, EVERY_TAG
from boilermon.sources.files.timestamps import Stamps
from boilermon.sources.files.timing import Timing

_MARKER = r"^\s*\$RT_\w+\$\s*$"  # WinCC's own rows among the readings
_STOP_MARKERS = ("$RT_OFF$", "$RT_DIS$", "$RT_ERR$")
_UNWANTED = -2
_MOST_SERIES = 10 * MAX_COLUMNS


@dataclass(frozen=True, slots=True)
class LongColumns:
    keys: list[int]  # together they name a series
    values: list[int]  # where there is one for each type of value, the first that is filled counts
    flags: list[int]
    unit: int | None
    description: int | None
    spare: list[int]


def long_columns(
    grid: Grid, layout: Layout, options: Files, catalogue: Catalogue
) -> LongColumns | None:
    """None for a wide table."""
    of_time = {layout.time_column, *layout.clock_columns, *layout.other_time_columns}
    names = {c: name for c, name in enumerate(layout.names) if c not in of_time}
    if layout.is_influxdb:
        names = {c: name for c, name in names.items() if name and name not in BOOKKEEPING}

    def given(name: str) -> int:
        if name not in names.values():
            raise grid.error(f"no column is named {name!r}. {did_you_mean(name, names.values())}")
        return layout.names.index(name)

    def named(pattern: re.Pattern[str]) -> list[int]:
        return [c for c, name in names.items() if is_named(pattern, name)]

    keys = [given(name) for name in options.tag_column]
    values = [given(options.value_column)] if options.value_column else named(VALUE_NAME)
    if not keys and (len(names) > 60 or any(catalogue.match([n]) for n in names.values())):
        return None
    cells = {column: layout.cells(column) for column in names}
    flags = [
        column
        for column, name in names.items()
        if column not in (*keys, *values)
        and quality_stem(name, cells[column], is_expected=True) is not None
    ]
    units = [c for c in named(UNIT_NAME) if c not in keys and _may_be_units(cells[c])]
    descriptions = named(DESCRIPTION_NAME)
    free = [c for c in names if c not in (*values, *flags, *units, *descriptions) and cells[c]]
    texts = [c for c in free if not any(map(looks_numeric, cells[c]))]
    holds_tags = [c for c in free if any(catalogue.match([cell]) for cell in set(cells[c]))]
    if not keys and layout.is_influxdb and values:
        keys = sorted(free, key=lambda column: names[column] != "_field")
    elif not keys:
        series = [c for c in named(SERIES_NAME) if c in free]
        keys = [c for c in series if c in texts] or series[:1]
        keys.sort(key=lambda column: names[column] == "name")  # InfluxDB 1's measurement
        if not values and not holds_tags:  # then only the plainest form: a name and a number
            is_pair = len(free) == 2 and len(texts) == 1
            keys = texts if is_pair and (keys == texts or _take_turns(layout, texts[0])) else []
            keys = [c for c in keys if len(set(cells[c])) > 1]
        elif holds_tags and not set(holds_tags) & set(keys):
            keys = holds_tags[:1]
        elif not keys and len(texts) == 1 and _take_turns(layout, texts[0]):
            keys = texts
    if not keys:
        return None
    spare = [c for c in free if c not in keys and not TIME_NAME.search(names[c])]
    if not values:
        values = [c for c in spare if c not in texts]
        if len(values) != 1:
            raise grid.error(
                f"column {quoted(names[keys[0]])} holds tag names, but it is not clear which "
                "holds their values. Name it with --value-column."
            )
    spare = [column for column in spare if column not in values]
    unit, description = next(iter(units), None), next(iter(descriptions), None)
    return LongColumns(keys, values, flags, unit, description, spare)


def _take_turns(layout: Layout, column: int) -> bool:
    """Whether rows of one time differ in this column, as the names of tags would."""
    times = [row[layout.time_column] for row in layout.body]
    pairs = {(row[layout.time_column], row[column]) for row in layout.body}
    return not layout.clock_columns and len(pairs) > 1.5 * len(set(times))


def _may_be_units(cells: list[str]) -> bool:
    """A column named Unit may as well tell one boiler from another."""
    return any(map(unit_in, set(cells))) or not any(re.search(r"\d$", cell) for cell in cells)


class LongReader:
    def __init__(
        self,
        grid: Grid,
        layout: Layout,
        options: Files,
        catalogue: Catalogue,
        stamps: Stamps,
        roles: LongColumns,
    ) -> None:
        self._grid, self._catalogue, self._roles = grid, catalogue, roles
        self.timings = [Timing(grid, layout, stamps, layout.time_column, range(len(layout.names)))]
        judged = dict.fromkeys(roles.flags, roles.values)
        self._quality = Quality(grid, layout, judged, options.good_quality)
        self._labels = [c for c in (roles.unit, roles.description) if c is not None]
        self.value_columns = roles.values
        self.columns = sorted(
            {
                *roles.keys,
                *roles.values,
                *self._labels,
                *self._quality.columns,
                *self.timings[0].columns,
            }
        )
        self._numbers, self._words = NumberReader(grid, options.decimal), Words(grid)
        self._tags: dict[Key, str | None] = {}  # None for a series that is not wanted
        self._owners: dict[str, tuple[int, Key]] = {}
        self._markers = self._nameless = 0
        self.clash_advice = ""
        if spare := [quoted(layout.names[column]) for column in roles.spare]:
            grid.notes.append(f"did not use the column {format_list(spare)}.")
            self.clash_advice = "further columns tell tags apart: name each with --tag-column."

    def batches(self, chunk: Chunk) -> Iterator[Batch]:
        names = chunk.cells[self._roles.keys[0]].cast(pl.String)
        is_marker = names.str.contains(_MARKER).fill_null(False)
        if is_marker.any():
            self._markers += int(is_marker.sum())
            chunk = chunk.where((~is_marker | names.is_in(_STOP_MARKERS)).to_numpy())
        chunk, split = self.timings[0].timed(chunk)
        tags, numbers, tag_of_row = self._series(chunk)
        series = numbers[tag_of_row]
        is_kept = series != _UNWANTED
        chunk, split, series = chunk.where(is_kept), split[is_kept], series[is_kept]
        if not len(series):
            return
        columns = [chunk.cells[column] for column in self.value_columns]
        cells, *others = columns
        read, *others_read = self._numbers.read(columns, chunk.lines)
        for other, other_read in zip(others, others_read, strict=True):
            cells = cells.cast(pl.String).fill_null(other.cast(pl.String))
            read = read.fill_null(other_read)
        wanted = self._catalogue.wanted
        is_switch = [t in wanted and self._catalogue.is_switch(t) if wanted else None for t in tags]
        values = self._words.read(cells, read, chunk.lines, tags, is_switch, tag_of_row[is_kept])
        has_number = np.isfinite(values) & (series != EVERY_TAG)
        is_bad = self._quality.is_bad(chunk, self.value_columns[0], has_number)
        yield Batch(
            0, split, np.where(is_bad | ~has_number, BAD, values)[None], series, is_long=True
        )

    def account(self) -> None:
        if self._catalogue.wanted is not None and not self._owners:
            names = [".".join(key) for key in self._tags]
            raise self._catalogue.no_tag_error(self._grid, names, "named here")
        self._words.account()
        self._quality.account()
        if self._markers:
            self._grid.notes.append(
                f"{format_count(self._markers, 'row')} such as $RT_OFF$ are the logger's "
                "marks, not "
                "tags. No value is held across a stop."
            )
        if self._nameless:
            self._grid.notes.append(
                f"dropped {format_count(self._nameless, 'row')} with no tag name."
            )

    def _series(self, chunk: Chunk) -> tuple[list[str], NDArray[np.intp], NDArray[np.intp]]:
        """The names and numbers of the series in a chunk, and which of them each row has."""
        roles = self._roles
        frame = pl.DataFrame({str(c): chunk.cells[c] for c in (*roles.keys, *self._labels)})
        kinds = frame.with_row_index("row").group_by(frame.columns, maintain_order=True).agg("row")
        tags, numbers, tag_of_row = [], [], np.zeros(frame.height, np.intp)
        for index, (kind, rows) in enumerate(
            zip(kinds.drop("row").iter_rows(named=True), kinds["row"], strict=True)
        ):
            text: dict[int | None, str] = {int(c): _as_text(cell) for c, cell in kind.items()}
            key = tuple(part for column in roles.keys for part in _parts(text[column]))
            tag_of_row[rows.to_numpy()] = index
            tag, number = None, _UNWANTED
            if key[0] in _STOP_MARKERS:
                number = EVERY_TAG
            elif not any(key):
                self._nameless += len(rows)
            elif tag := self._tag_of(key):
                unit, description = (text.get(c, "") for c in (roles.unit, roles.description))
                label = Label(
                    unit or key[0].removeprefix(spellings(key[0])[2]).strip(" []()"), description
                )
                number = self._catalogue.number((tag,) if self._catalogue.wanted else key, label)
            tags.append(tag or "")
            numbers.append(number)
        return tags, np.array(numbers, np.intp), tag_of_row

    def _tag_of(self, key: Key) -> str | None:
        if key in self._tags:
            return self._tags[key]
        if len(self._tags) >= _MOST_SERIES:
            raise self._grid.error(f"over {_MOST_SERIES:,} different tags. Check --tag-column.")
        tag: str | None = ".".join(filter(None, key))
        if self._catalogue.wanted is not None:
            match = self._catalogue.match(joined_names(key))
            tag = match[1] if match else None
            if match and (owner := self._owners.setdefault(match[1], (match[0], key)))[1] != key:
                names = [".".join(parts) for parts in (owner[1], key)]
                if names[0].casefold() != names[1].casefold():
                    if owner[0] >= match[0]:
                        raise self._grid.error(
                            f"{names[0]!r} and {names[1]!r} both stand for the config's {tag!r}. "
                            "Call the tag by one of these names, or export only that series."
                        )
                    tag = None
        self._tags[key] = tag
        return tag


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return "" if cell is None else str(cell).strip()


def _parts(name: str) -> list[str]:
    """InfluxDB 1 writes the tags of a series in one cell: "tag=FT101,unit=2"."""
    pairs = [part.partition("=") for part in name.split(",")]
    is_node_id = name.startswith(("ns=", "nsu=", "s=", "i="))
    return [v for _, _, v in pairs] if all(p[1] for p in pairs) and not is_node_id else [name]
