"""Finds the table in an export: its header, its time columns and its first row."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from boilermon.config.site.files import Files
from boilermon.core.errors import did_you_mean
from boilermon.sources.files.dates import dates_within
from boilermon.sources.files.grid import Grid, Line, quoted
from boilermon.sources.files.headings import TIME_NAME, spellings, unit_in
from boilermon.sources.files.numbers import looks_numeric
from boilermon.sources.files.timestamps import counting_scale, looks_like_clock, looks_like_stamp

# What InfluxDB writes beside the readings.
BOOKKEEPING = ("result", "table", "_start", "_stop")
_ANNOTATIONS = ("#group", "#datatype", "#default")
_SAMPLED_ROWS = 50


@dataclass(frozen=True, slots=True)
class Layout:
    names: list[str]  # of every column
    above: list[list[str]]  # the other rows before the values, the nearest to the names first
    body: list[list[str]]  # the first rows of values
    first_line: int
    time_column: int
    clock_columns: list[int]  # hold times of day alone
    other_time_columns: list[int]
    time_unit_s: float | None  # where times are plain numbers
    day: str | None  # the date of the first row, where rows have a time of day alone

    def cells(self, column: int) -> list[str]:
        return [cells[column] for cells in self.body if cells[column]]

    @property
    def is_influxdb(self) -> bool:
        return "_time" in self.names


def find_layout(grid: Grid, options: Files, tags: Collection[str]) -> Layout:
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
    time_column, time_unit_s = _time_column(grid, head, time_name)
    start = _first_data_row(below, time_column, time_unit_s, needs_header=not options.header_line)
    if start is None:
        raise grid.error(
            "found no row of tag names with rows of values below it. Add one, or give "
            "--header-line."
        )
    body = [cells for _, cells in below[start:]]
    above = [row for row in head if row[0] < below[start][0]]
    header_line, names = _header(grid, above, options.header_line, time_column, tags)
    columns = {c: [cells[c] for cells in body[:_SAMPLED_ROWS] if cells[c]] for c in range(width)}
    clocks = [c for c, cells in columns.items() if cells and all(map(looks_like_clock, cells[:3]))]
    stamps = [c for c, cells in columns.items() if cells and all(map(looks_like_stamp, cells[:3]))]
    if time_unit_s is not None:
        stamps = [c for c in range(width) if names[c] and names[c] == names[time_column]]
    if time_name and Counter(names)[names[time_column]] == 1:
        stamps = []
    named = len(dict(grid.head)[header_line])
    # A tag's name may stand over its times, with nothing over the values beside them.
    names = names[: max(named + (named - 1 in stamps[1:]), time_column + 1)]

    day = None
    if time_column in clocks and not any(map(looks_like_stamp, columns[time_column][:1])):
        day = options.date or _day_of_report(grid, above, below[start], time_column)
    # A first row of values whose stamp is spoilt must be counted as lost, not taken for a heading.
    spoilt = [
        line
        for line, cells in above
        if line > header_line
        and any(looks_numeric(cell) and not looks_like_stamp(cell) for cell in cells)
        and not any(cell.endswith(":") for cell in cells)  # "Number of Values:", 480
    ]
    others = sorted(above, key=lambda row: (row[0] < header_line, abs(row[0] - header_line)))
    return Layout(
        names=names,
        above=[cells for line, cells in others if line != header_line],
        body=body,
        first_line=min([*spoilt, below[start][0]]),
        time_column=time_column,
        clock_columns=[] if time_unit_s else [c for c in clocks if c != time_column and c < named],
        other_time_columns=[c for c in stamps if c != time_column and c < len(names)],
        time_unit_s=time_unit_s or None,
        day=day,
    )


def _time_column(grid: Grid, head: list[Line], name: str | None) -> tuple[int, float | None]:
    """Its position, and its unit if it holds plain numbers: zero for ones like 20250306143000."""
    columns = dict(enumerate(zip(*(cells for _, cells in head), strict=True)))
    if name is not None:
        columns = {c: cells for c, cells in columns.items() if name in cells}
        if not columns:
            names = max((cells for _, cells in head), key=_count_words)
            raise grid.error(f"no column is named {name!r}. {did_you_mean(name, names)}")
    # From the end of the head, where titles and export details cannot be.
    samples = {c: cells[-min(20, len(cells) // 2 + 1) :] for c, cells in columns.items()}
    scores = {c: sum(map(looks_like_stamp, cells)) for c, cells in samples.items()}
    clock = next((c for c, cells in samples.items() if any(map(looks_like_clock, cells))), None)
    if clock is not None and not any(scores.values()):
        first = next(cells for _, cells in head if looks_like_clock(cells[clock]))
        # The date may stand beside the first time of each day only.
        return next((c for c in columns if looks_like_stamp(first[c])), clock), None
    if not any(scores.values()):
        scores = {c: sum(map(looks_like_stamp, cells)) for c, cells in columns.items()}
    best = max(scores.values())
    if best > 1 or (best and len(head) < 10):
        column = next(c for c, score in scores.items() if score > best / 2)
        is_bare_clock = clock == column and scores[column] < 3
        # Of tables side by side, the first may be the shortest.
        earlier = (c for c in columns if sum(map(looks_like_stamp, columns[c][:20])) > 2)
        return column if is_bare_clock else min(column, next(earlier, column)), None
    for column, cells in columns.items():
        if name or not cells[0] or any(TIME_NAME.search(cell) for cell in cells):
            if any(re.fullmatch(r"(19|20)\d{6}(\d{6})?", cell) for cell in samples[column]):
                return column, 0.0
            plain = [cell for cell in cells if re.fullmatch(r"\d+([.,]\d+)?([eE]\+?\d+)?", cell)]
            if scale := counting_scale([float(cell.replace(",", ".")) for cell in plain]):
                grid.notes.append(f"read the numbers in column {column + 1} as {scale[0]}.")
                return column, scale[1]
    line, last = head[-1]
    if not any(looks_numeric(cell) for _, cells in head for cell in cells):
        raise grid.error("found no rows of values. Check the export, or give --separator.")
    raise grid.error(
        f"found no time stamp; the row starts with {quoted(last[0])}. Write times like "
        "2025-03-06 14:30:00 or 2025-03-06T14:30:00+01:00, or give --time-column.",
        line,
    )


def _day_of_report(grid: Grid, above: list[Line], first: Line, time_column: int) -> str:
    days = list(dict.fromkeys(d for _, cells in above for c in cells for d in dates_within(c)))
    if len(days) != 1:
        found = f", and {len(days)} dates above it" if days else " or above it"
        raise grid.error(
            f"{quoted(first[1][time_column])} is a time of day with no date beside it{found}. "
            "Give the first row's with --date, as in --date 2025-03-06.",
            first[0],
        )
    grid.notes.append(f"dated the first row {days[0]}, from the header. --date gives another.")
    return days[0]


def _first_data_row(
    rows: list[Line], time_column: int, time_unit_s: float | None, *, needs_header: bool
) -> int | None:
    is_time = looks_like_stamp if time_unit_s is None else looks_numeric
    if sum(looks_like_clock(cells[time_column]) for _, cells in rows) > len(rows) / 3:
        is_time = looks_like_clock
    has_time = [is_time(cells[time_column]) for _, cells in rows]
    has_header = not needs_header
    for index, (_, cells) in enumerate(rows):
        others = [cell for column, cell in enumerate(cells) if column != time_column]
        if not has_time[index]:
            has_header = has_header or any(others)
        elif has_header and (any(map(looks_numeric, others)) or all(has_time[index : index + 2])):
            return index
    return None


def _header(
    grid: Grid, above: list[Line], given_line: int | None, time_column: int, tags: Collection[str]
) -> Line:
    if given_line:
        if given_line not in dict(above):
            raise grid.error("--header-line points here, but the line is empty.", given_line)
        return given_line, dict(above)[given_line]
    wanted = {spelling for tag in tags for spelling in (tag, tag.casefold())}

    def likeness(row: Line) -> tuple[int, int]:
        # Tag names are all different, are not units, and hold no spaces as descriptions do.
        names = {cell for column, cell in enumerate(row[1]) if cell and column != time_column}
        found = sum(not wanted.isdisjoint(spellings(name)) for name in names)
        names = {name for name in names if not _is_unit_or_number(name)}
        names_time = bool(TIME_NAME.search(row[1][time_column]))
        return found, 2 * len(names) + sum(" " not in name for name in names) + 2 * names_time

    header = max(above, key=likeness)
    rivals = [row for row in above if 2 * sum(map(bool, row[1])) > sum(map(bool, header[1]))]
    if len(rivals) > 1 and not likeness(header)[0]:
        grid.notes.append(f"took line {header[0]} as the tag names. --header-line chooses another.")
    return header


def _is_unit_or_number(cell: str) -> bool:
    is_bracketed = cell[0] in "[(" and cell[-1] in ")]"
    return is_bracketed or cell[0] == "-" or looks_numeric(cell) or unit_in(cell) is not None


def _count_words(cells: list[str]) -> int:
    return sum(bool(cell) and not looks_numeric(cell) for cell in cells)
