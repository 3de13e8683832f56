"""Reads long-format exports, in which each row has a timestamp, a tag name and one value."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from boilermon.config.site.files import Files
from boilermon.core.errors import did_you_mean
from boilermon.core.formatting import format_count, format_list
from boilermon.sources.files.catalogue import SeriesCatalogue, SeriesKey, TagLabel, joined_names
from boilermon.sources.files.grid import MAX_COLUMNS, CellChunk, CellGrid, quote_cell
from boilermon.sources.files.headings import (
    DESCRIPTION_NAME,
    SERIES_NAME,
    TIME_NAME,
    UNIT_NAME,
    VALUE_NAME,
    heading_matches,
    name_variants,
    parse_unit_cell,
)
from boilermon.sources.files.layout import INFLUXDB_METADATA, TableLayout
from boilermon.sources.files.numbers import NumberReader, looks_numeric
from boilermon.sources.files.quality import QualityFilter, quality_column_tag
from boilermon.sources.files.row_times import RowTimeReader
from boilermon.sources.files.spool import BAD, EVERY_TAG
from boilermon.sources.files.text_cells import RowBatch, TextCellReader
from boilermon.sources.files.timestamps import TimestampParser

_MARKER = r"^\s*\$RT_\w+\$\s*$"  # WinCC writes these status markers among the readings
_STOP_MARKERS = ("$RT_OFF$", "$RT_DIS$", "$RT_ERR$")
_UNWANTED = -2  # in place of a series index: the row is not read
_MAX_SERIES = 10 * MAX_COLUMNS


@dataclass(frozen=True, slots=True)
class LongColumns:
    """The role of each column of a long-format table, by position."""

    keys: list[int]  # together they name a series
    values: list[int]  # with one column per data type, the first filled cell is used
    flags: list[int]  # quality columns
    unit: int | None
    description: int | None
    unused: list[int]


def find_long_columns(
    grid: CellGrid, layout: TableLayout, options: Files, catalogue: SeriesCatalogue
) -> LongColumns | None:
    """Assign the column roles of a long-format table. Return None if the table is wide."""
    time_columns = {layout.time_column, *layout.time_of_day_columns, *layout.other_time_columns}
    names = {c: name for c, name in enumerate(layout.names) if c not in time_columns}
    if layout.is_influxdb:
        names = {c: name for c, name in names.items() if name and name not in INFLUXDB_METADATA}

    def column_named(name: str) -> int:
        if name not in names.values():
            raise grid.error(
                f"no column is named {name!r}. Check --tag-column and --value-column. "
                f"{did_you_mean(name, names.values())}"
            )
        return layout.names.index(name)

    def columns_matching(pattern: re.Pattern[str]) -> list[int]:
        return [c for c, name in names.items() if heading_matches(pattern, name)]

    keys = [column_named(name) for name in options.tag_column]
    values = (
        [column_named(options.value_column)]
        if options.value_column
        else columns_matching(VALUE_NAME)
    )
    if not keys and (len(names) > 60 or any(catalogue.match([n]) for n in names.values())):
        return None
    cells = {column: layout.cells(column) for column in names}
    flags = [
        column
        for column, name in names.items()
        if column not in (*keys, *values)
        and quality_column_tag(name, cells[column], is_expected=True) is not None
    ]
    units = [c for c in columns_matching(UNIT_NAME) if c not in keys and _may_be_units(cells[c])]
    descriptions = columns_matching(DESCRIPTION_NAME)
    unassigned = [
        c for c in names if c not in (*values, *flags, *units, *descriptions) and cells[c]
    ]
    texts = [c for c in unassigned if not any(map(looks_numeric, cells[c]))]
    tag_columns = [c for c in unassigned if any(catalogue.match([cell]) for cell in set(cells[c]))]
    if not keys and layout.is_influxdb and values:
        keys = sorted(unassigned, key=lambda column: names[column] != "_field")
    elif not keys:
        series = [c for c in columns_matching(SERIES_NAME) if c in unassigned]
        keys = [c for c in series if c in texts] or series[:1]
        keys.sort(key=lambda column: names[column] == "name")  # InfluxDB 1's measurement
        if not values and not tag_columns:  # accept only one name and one number per row
            is_pair = len(unassigned) == 2 and len(texts) == 1
            keys = (
                texts
                if is_pair and (keys == texts or _varies_within_timestamp(layout, texts[0]))
                else []
            )
            keys = [c for c in keys if len(set(cells[c])) > 1]
        elif tag_columns and not set(tag_columns) & set(keys):
            keys = tag_columns[:1]
        elif not keys and len(texts) == 1 and _varies_within_timestamp(layout, texts[0]):
            keys = texts
    if not keys:
        return None
    unused = [c for c in unassigned if c not in keys and not TIME_NAME.search(names[c])]
    if not values:
        values = [c for c in unused if c not in texts]
        if len(values) != 1:
            raise grid.error(
                f"column {quote_cell(names[keys[0]])} holds tag names, but the column of values "
                "could not be identified. Name it with --value-column."
            )
    unused = [column for column in unused if column not in values]
    unit, description = next(iter(units), None), next(iter(descriptions), None)
    return LongColumns(keys, values, flags, unit, description, unused)


def _varies_within_timestamp(layout: TableLayout, column: int) -> bool:
    """Whether rows with the same timestamp differ in this column, as tag names would."""
    times = [row[layout.time_column] for row in layout.body]
    pairs = {(row[layout.time_column], row[column]) for row in layout.body}
    return not layout.time_of_day_columns and len(pairs) > 1.5 * len(set(times))


def _may_be_units(cells: list[str]) -> bool:
    """Whether a column named Unit holds units of measurement, not boiler numbers."""
    return any(map(parse_unit_cell, set(cells))) or not any(
        re.search(r"\d$", cell) for cell in cells
    )


class LongReader:
    """Converts the rows of a long-format table into batches of numbers."""

    def __init__(
        self,
        grid: CellGrid,
        layout: TableLayout,
        options: Files,
        catalogue: SeriesCatalogue,
        parser: TimestampParser,
        roles: LongColumns,
    ) -> None:
        self._grid, self._catalogue, self._roles = grid, catalogue, roles
        self.time_readers = [
            RowTimeReader(grid, layout, parser, layout.time_column, range(len(layout.names)))
        ]
        value_columns_of_flag = dict.fromkeys(roles.flags, roles.values)
        self._quality = QualityFilter(grid, layout, value_columns_of_flag, options.good_quality)
        self._label_columns = [c for c in (roles.unit, roles.description) if c is not None]
        self.value_columns = roles.values
        self.columns = sorted(
            {
                *roles.keys,
                *roles.values,
                *self._label_columns,
                *self._quality.columns,
                *self.time_readers[0].columns,
            }
        )
        self._numbers, self._text_cells = NumberReader(grid, options.decimal), TextCellReader(grid)
        self._tags: dict[SeriesKey, str | None] = {}  # None for a series that is not wanted
        self._matches: dict[str, tuple[int, SeriesKey]] = {}  # tag -> (distance, first series)
        self._marker_rows = self._nameless_rows = 0
        self.conflict_advice = ""
        if unused := [quote_cell(layout.names[column]) for column in roles.unused]:
            grid.notes.append(
                f"ignored {format_count(len(unused), 'column')}: {format_list(unused)}."
            )
            self.conflict_advice = (
                "If several columns together identify a tag, name each with --tag-column."
            )

    def batches(self, chunk: CellChunk) -> Iterator[RowBatch]:
        """Yield the rows of wanted tags as one batch. A row without a good number is BAD."""
        names = chunk.cells[self._roles.keys[0]].cast(pl.String)
        is_marker = names.str.contains(_MARKER).fill_null(False)
        if is_marker.any():
            self._marker_rows += int(is_marker.sum())
            chunk = chunk.where((~is_marker | names.is_in(_STOP_MARKERS)).to_numpy())
        chunk, timestamps = self.time_readers[0].read_times(chunk)
        tags, indices, tag_of_row = self._identify_series(chunk)
        series = indices[tag_of_row]
        is_kept = series != _UNWANTED
        chunk, timestamps, series = chunk.where(is_kept), timestamps[is_kept], series[is_kept]
        if not len(series):
            return
        columns = [chunk.cells[column] for column in self.value_columns]
        cells, *others = columns
        parsed, *other_numbers = self._numbers.read(columns, chunk.lines)
        for other, other_number in zip(others, other_numbers, strict=True):
            cells = cells.cast(pl.String).fill_null(other.cast(pl.String))
            parsed = parsed.fill_null(other_number)
        wanted = self._catalogue.wanted
        is_switch = [t in wanted and self._catalogue.is_switch(t) if wanted else None for t in tags]
        values = self._text_cells.read(
            cells, parsed, chunk.lines, tags, is_switch, tag_of_row[is_kept]
        )
        has_number = np.isfinite(values) & (series != EVERY_TAG)
        is_bad = self._quality.is_bad(chunk, self.value_columns[0], has_number)
        yield RowBatch(
            0, timestamps, np.where(is_bad | ~has_number, BAD, values)[None], series, is_long=True
        )

    def report_dropped(self) -> None:
        """Add notes on what was dropped, or raise if none of the config's tags was found."""
        if self._catalogue.wanted is not None and not self._matches:
            names = [".".join(key) for key in self._tags]
            raise self._catalogue.no_matching_tag_error(
                self._grid, names, "among this file's tag names"
            )
        self._text_cells.report_dropped()
        self._quality.report_dropped()
        if self._marker_rows:
            self._grid.notes.append(
                f"found {format_count(self._marker_rows, 'row')} with a logger status marker, "
                "such as $RT_OFF$, instead of a tag. Values are not held across a logger stop."
            )
        if self._nameless_rows:
            self._grid.notes.append(
                f"dropped {format_count(self._nameless_rows, 'row')} with no tag name."
            )

    def _identify_series(
        self, chunk: CellChunk
    ) -> tuple[list[str], NDArray[np.intp], NDArray[np.intp]]:
        """Return the tags and catalogue indices of a chunk's series, and each row's series."""
        roles = self._roles
        frame = pl.DataFrame({str(c): chunk.cells[c] for c in (*roles.keys, *self._label_columns)})
        groups = frame.with_row_index("row").group_by(frame.columns, maintain_order=True).agg("row")
        tags, indices, tag_of_row = [], [], np.zeros(frame.height, np.intp)
        for index, (group, rows) in enumerate(
            zip(groups.drop("row").iter_rows(named=True), groups["row"], strict=True)
        ):
            text: dict[int | None, str] = {int(c): _as_text(cell) for c, cell in group.items()}
            key = tuple(part for column in roles.keys for part in _split_key(text[column]))
            tag_of_row[rows.to_numpy()] = index
            tag, series_index = None, _UNWANTED
            if key[0] in _STOP_MARKERS:
                series_index = EVERY_TAG
            elif not any(key):
                self._nameless_rows += len(rows)
            elif tag := self._match_tag(key):
                unit, description = (text.get(c, "") for c in (roles.unit, roles.description))
                label = TagLabel(
                    unit or key[0].removeprefix(name_variants(key[0]).bare).strip(" []()"),
                    description,
                )
                series_index = self._catalogue.register(
                    (tag,) if self._catalogue.wanted else key, label
                )
            tags.append(tag or "")
            indices.append(series_index)
        return tags, np.array(indices, np.intp), tag_of_row

    def _match_tag(self, key: SeriesKey) -> str | None:
        """Return the tag for a series key, or None if the config does not use the series."""
        if key in self._tags:
            return self._tags[key]
        if len(self._tags) >= _MAX_SERIES:
            raise self._grid.error(
                f"found more than {_MAX_SERIES:,} different tag names, which is the limit. Check "
                "--tag-column."
            )
        tag: str | None = ".".join(filter(None, key))
        if self._catalogue.wanted is not None:
            match = self._catalogue.match(joined_names(key))
            tag = match[1] if match else None
            if (
                match
                and (previous := self._matches.setdefault(match[1], (match[0], key)))[1] != key
            ):
                names = [".".join(parts) for parts in (previous[1], key)]
                if names[0].casefold() != names[1].casefold():
                    if previous[0] >= match[0]:
                        raise self._grid.error(
                            f"the series {names[0]!r} and {names[1]!r} both match the config's "
                            f"tag {tag!r}. Use one of these full names in the config, or export "
                            "only one of the series."
                        )
                    tag = None
        self._tags[key] = tag
        return tag


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return "" if cell is None else str(cell).strip()


def _split_key(name: str) -> list[str]:
    """Split a cell such as "tag=FT101,unit=2", as InfluxDB 1 writes it, into its values."""
    pairs = [part.partition("=") for part in name.split(",")]
    is_node_id = name.startswith(("ns=", "nsu=", "s=", "i="))
    return [v for _, _, v in pairs] if all(p[1] for p in pairs) and not is_node_id else [name]
