"""Finds the table in an export: its header, its time columns and its first data row."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from boilermon.config.site.files import Files
from boilermon.core.errors import did_you_mean
from boilermon.sources.files.dates import find_dates
from boilermon.sources.files.grid import CellGrid, NumberedRow, quote_cell
from boilermon.sources.files.headings import TIME_NAME, name_variants, parse_unit_cell
from boilermon.sources.files.numbers import looks_numeric
from boilermon.sources.files.timestamps import (
    detect_numeric_time_unit,
    looks_like_time_of_day,
    looks_like_timestamp,
)

# Columns that InfluxDB adds to an export. They hold no readings.
INFLUXDB_METADATA = ("result", "table", "_start", "_stop")
_ANNOTATIONS = ("#group", "#datatype", "#default")
_SAMPLED_ROWS = 50


@dataclass(frozen=True, slots=True)
class TableLayout:
    """The position and structure of the table in a file."""

    names: list[str]  # of every column
    above: list[list[str]]  # the other rows above the data, nearest to the header first
    body: list[list[str]]  # the first data rows
    first_line: int
    time_column: int
    time_of_day_columns: list[int]  # columns with a time of day but no date
    other_time_columns: list[int]
    time_unit_s: float | None  # set if the timestamps are plain numbers
    day: str | None  # the first row's date, if rows have only a time of day

    def cells(self, column: int) -> list[str]:
        """Return the non-empty cells of a column in the first data rows."""
        return [cells[column] for cells in self.body if cells[column]]

    @property
    def is_influxdb(self) -> bool:
        return "_time" in self.names


def find_layout(grid: CellGrid, options: Files, tags: Collection[str]) -> TableLayout:
    """Work out the layout from the first rows. The config's `tags` help to find the header."""
    width = max(len(cells) for _, cells in grid.head)
    head = [
        (line, cells + [""] * (width - len(cells)))
        for line, cells in grid.head
        if not cells[0].startswith(_ANNOTATIONS)
    ] or [(1, [""] * width)]
    below = [row for row in head if row[0] > (options.header_line or 0)]
    time_name = options.time_column or next(
        (n for _, c in head[:5] for n in c if n == "_time"), None
    )
    time_column, time_unit_s = _find_time_column(grid, head, time_name)
    start = _find_first_data_row(
        below, time_column, time_unit_s, needs_header=not options.header_line
    )
    if start is None:
        raise grid.error(
            "found no row of tag names above the data rows. Add a header row, or give its line "
            "number with --header-line."
        )
    body = [cells for _, cells in below[start:]]
    above = [row for row in head if row[0] < below[start][0]]
    header_line, names = _find_header(grid, above, options.header_line, time_column, tags)
    columns = {c: [cells[c] for cells in body[:_SAMPLED_ROWS] if cells[c]] for c in range(width)}
    times_of_day = [
        c for c, cells in columns.items() if cells and all(map(looks_like_time_of_day, cells[:3]))
    ]
    timestamp_columns = [
        c for c, cells in columns.items() if cells and all(map(looks_like_timestamp, cells[:3]))
    ]
    if time_unit_s is not None:
        timestamp_columns = [c for c in range(width) if names[c] and names[c] == names[time_column]]
    if time_name and Counter(names)[names[time_column]] == 1:
        timestamp_columns = []
    header_width = len(dict(grid.head)[header_line])
    # A tag's name may be above its timestamps, with no heading above the values beside them.
    names = names[
        : max(header_width + (header_width - 1 in timestamp_columns[1:]), time_column + 1)
    ]

    day = None
    if time_column in times_of_day and not any(map(looks_like_timestamp, columns[time_column][:1])):
        day = options.date or _find_report_date(grid, above, below[start], time_column)
    # A first data row with a damaged timestamp must be reported as dropped, not read as a heading.
    damaged = [
        line
        for line, cells in above
        if line > header_line
        and any(looks_numeric(cell) and not looks_like_timestamp(cell) for cell in cells)
        and not any(cell.endswith(":") for cell in cells)  # "Number of Values:", 480
    ]
    others = sorted(above, key=lambda row: (row[0] < header_line, abs(row[0] - header_line)))
    return TableLayout(
        names=names,
        above=[cells for line, cells in others if line != header_line],
        body=body,
        first_line=min([*damaged, below[start][0]]),
        time_column=time_column,
        time_of_day_columns=[]
        if time_unit_s
        else [c for c in times_of_day if c != time_column and c < header_width],
        other_time_columns=[c for c in timestamp_columns if c != time_column and c < len(names)],
        time_unit_s=time_unit_s or None,
        day=day,
    )


def _find_time_column(
    grid: CellGrid, head: list[NumberedRow], name: str | None
) -> tuple[int, float | None]:
    """Return the time column's position and, if it holds plain numbers, their unit in seconds.

    The unit is None for text, and 0 for compact timestamps such as 20250306143000.
    """
    columns = dict(enumerate(zip(*(cells for _, cells in head), strict=True)))
    if name is not None:
        columns = {c: cells for c, cells in columns.items() if name in cells}
        if not columns:
            names = max((cells for _, cells in head), key=_count_words)
            raise grid.error(
                f"no column is named {name!r}. Check --time-column. {did_you_mean(name, names)}"
            )
    # Sample the last of the first rows, which are below any title or export details.
    samples = {c: cells[-min(20, len(cells) // 2 + 1) :] for c, cells in columns.items()}
    scores = {c: sum(map(looks_like_timestamp, cells)) for c, cells in samples.items()}
    clock = next(
        (c for c, cells in samples.items() if any(map(looks_like_time_of_day, cells))), None
    )
    if clock is not None and not any(scores.values()):
        first = next(cells for _, cells in head if looks_like_time_of_day(cells[clock]))
        # The date may appear only in the first row of each day.
        return next((c for c in columns if looks_like_timestamp(first[c])), clock), None
    if not any(scores.values()):
        scores = {c: sum(map(looks_like_timestamp, cells)) for c, cells in columns.items()}
    best = max(scores.values())
    if best > 1 or (best and len(head) < 10):
        column = next(c for c, score in scores.items() if score > best / 2)
        is_bare_clock = clock == column and scores[column] < 3
        # With tables side by side, the first may end above the sampled rows.
        earlier = (c for c in columns if sum(map(looks_like_timestamp, columns[c][:20])) > 2)
        return column if is_bare_clock else min(column, next(earlier, column)), None
    for column, cells in columns.items():
        if name or not cells[0] or any(TIME_NAME.search(cell) for cell in cells):
            if any(re.fullmatch(r"(19|20)\d{6}(\d{6})?", cell) for cell in samples[column]):
                return column, 0.0
            plain = [cell for cell in cells if re.fullmatch(r"\d+([.,]\d+)?([eE]\+?\d+)?", cell)]
            if scale := detect_numeric_time_unit([float(cell.replace(",", ".")) for cell in plain]):
                grid.notes.append(
                    f"read the numbers in column {column + 1} as {scale.name}. If that is not the "
                    "time column, set --time-column."
                )
                return column, scale.unit_s
    line, last = head[-1]
    if not any(looks_numeric(cell) for _, cells in head for cell in cells):
        raise grid.error(
            "found no rows of values. Check that the export has data, or set --separator."
        )
    raise grid.error(
        f"found no timestamp in this row, which starts with {quote_cell(last[0])}. Write times "
        "like 2025-03-06 14:30:00 or 2025-03-06T14:30:00+01:00, or set --time-column.",
        line,
    )


def _find_report_date(
    grid: CellGrid, above: list[NumberedRow], first: NumberedRow, time_column: int
) -> str:
    """Return the one date above a table whose rows have only a time of day."""
    days = list(dict.fromkeys(d for _, cells in above for c in cells for d in find_dates(c)))
    if len(days) != 1:
        found = (
            f", and there are {len(days)} dates above the table"
            if days
            else " in its row or above the table"
        )
        raise grid.error(
            f"{quote_cell(first[1][time_column])} is a time of day with no date{found}. Give the "
            "first row's date with --date, for example --date 2025-03-06.",
            first[0],
        )
    grid.notes.append(
        f"the rows have no date, so {days[0]} from the header was used for the first row. Use "
        "--date to set another."
    )
    return days[0]


def _find_first_data_row(
    rows: list[NumberedRow], time_column: int, time_unit_s: float | None, *, needs_header: bool
) -> int | None:
    is_time = looks_like_timestamp if time_unit_s is None else looks_numeric
    if sum(looks_like_time_of_day(cells[time_column]) for _, cells in rows) > len(rows) / 3:
        is_time = looks_like_time_of_day
    has_time = [is_time(cells[time_column]) for _, cells in rows]
    has_header = not needs_header
    for index, (_, cells) in enumerate(rows):
        others = [cell for column, cell in enumerate(cells) if column != time_column]
        if not has_time[index]:
            has_header = has_header or any(others)
        elif has_header and (any(map(looks_numeric, others)) or all(has_time[index : index + 2])):
            return index
    return None


def _find_header(
    grid: CellGrid,
    above: list[NumberedRow],
    given_line: int | None,
    time_column: int,
    tags: Collection[str],
) -> NumberedRow:
    """Choose the row of tag names among the rows above the data."""
    if given_line:
        if given_line not in dict(above):
            raise grid.error(
                "--header-line points to this line, but it is empty. Give the number of the line "
                "with the tag names.",
                given_line,
            )
        return given_line, dict(above)[given_line]
    wanted = {variant for tag in tags for variant in (tag, tag.casefold())}

    def score(row: NumberedRow) -> tuple[int, int]:
        # Tag names are unique, are not units and, unlike descriptions, rarely contain spaces.
        names = {cell for column, cell in enumerate(row[1]) if cell and column != time_column}
        found = sum(not wanted.isdisjoint(name_variants(name)) for name in names)
        names = {name for name in names if not _is_unit_or_number(name)}
        has_time_heading = bool(TIME_NAME.search(row[1][time_column]))
        return found, 2 * len(names) + sum(" " not in name for name in names) + 2 * has_time_heading

    header = max(above, key=score)
    candidates = [row for row in above if 2 * sum(map(bool, row[1])) > sum(map(bool, header[1]))]
    if len(candidates) > 1 and not score(header)[0]:
        grid.notes.append(
            f"used line {header[0]} as the row of tag names. Use --header-line to choose another."
        )
    return header


def _is_unit_or_number(cell: str) -> bool:
    is_bracketed = cell[0] in "[(" and cell[-1] in ")]"
    return (
        is_bracketed or cell[0] == "-" or looks_numeric(cell) or parse_unit_cell(cell) is not None
    )


def _count_words(cells: list[str]) -> int:
    return sum(bool(cell) and not looks_numeric(cell) for cell in cells)
