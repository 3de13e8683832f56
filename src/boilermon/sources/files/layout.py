"""Finds the table in a wide export: its header, its time column and its first row."""

import re
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

from boilermon.config.files import Files
from boilermon.config.units import Unit, parse_unit
from boilermon.errors import did_you_mean
from boilermon.sources.files.grid import Grid, Line, quoted
from boilermon.sources.files.numbers import looks_numeric
from boilermon.sources.files.stamps import counting_scale, looks_like_clock, looks_like_stamp

_TIME_NAME = re.compile(r"time|date|stamp|epoch|zeit|datum|czas|fecha|^(t|ts|utc|data)$", re.I)
_VALUE_NAME = re.compile(r"_?(var|tag)?[ _]?(value|val|wert|reading)", re.I)
_SERIES_NAME = re.compile(
    r"_?(var|tag|point|item|sensor|signal|series|field|metric|variable)?[ _]?(name|id|path)?", re.I
)
_BRACKETED_END = re.compile(r"(.*?)\s*(?:\[([^\[]*)\]|\((.*)\))")


@dataclass(frozen=True, slots=True)
class Layout:
    names: list[str]  # of every column
    units: dict[int, Unit]  # where the file states one that we know
    first_line: int
    time_column: int
    clock_column: int | None  # where the time of day stands apart from the date
    other_time_columns: list[int]
    time_unit_s: float | None  # where times are plain numbers


def find_layout(grid: Grid, options: Files, tags: Collection[str]) -> Layout:
    width = max(len(cells) for _, cells in grid.head)
    head = [(line, cells + [""] * (width - len(cells))) for line, cells in grid.head]
    below = [row for row in head if row[0] > (options.header_line or 0)]
    time_column, time_unit_s = _time_column(grid, head, options.time_column)
    start = _first_data_row(below, time_column, time_unit_s, needs_header=not options.header_line)
    if start is None:
        raise grid.error(
            "found no row of tag names with rows of values below it. Add one, or give "
            "--header-line."
        )
    body = below[start:]
    above = [row for row in head if row[0] < body[0][0]]
    header_line, names = _header(grid, above, options.header_line, time_column, tags)
    names = names[: len(dict(grid.head)[header_line])]
    names += [""] * (time_column + 1 - len(names))

    columns = {c: [cells[c] for _, cells in body[:50] if cells[c]] for c in range(len(names))}
    _refuse_long_format(grid, names, columns, tags)
    clocks = [c for c, cells in columns.items() if cells and all(map(looks_like_clock, cells[:3]))]
    has_clock = any(re.search(r"\d:\d\d", c) and " 00:00:00" not in c for c in columns[time_column])
    stamps = [c for c, cells in columns.items() if cells and all(map(looks_like_stamp, cells[:3]))]
    if options.time_column and Counter(names)[names[time_column]] == 1:
        stamps = []
    # A first row of values whose stamp is spoilt must be counted as lost, not taken for a heading.
    spoilt = [n for n, cells in above if n > header_line and any(map(looks_numeric, cells))]
    return Layout(
        names=names,
        units=_stated_units(names, [cells for line, cells in above if line > header_line]),
        first_line=min([*spoilt, body[0][0]]),
        time_column=time_column,
        clock_column=clocks[0] if clocks and not has_clock and not time_unit_s else None,
        other_time_columns=[column for column in stamps if column != time_column],
        time_unit_s=time_unit_s or None,
    )


def spellings(name: str) -> list[str]:
    """What a column's name may stand for, the closest first: "Flow [t/h]" for "flow"."""
    bare = match[1] if (match := _BRACKETED_END.fullmatch(name)) else name
    return [name, name.casefold(), bare, bare.casefold()]


def unit_in(cell: str) -> Unit | None:
    """The unit that a cell names, with or without brackets."""
    match = _BRACKETED_END.fullmatch(cell)
    text = (match[2] or match[3] or "") if match and not match[1] else cell
    with suppress(ValueError):
        return parse_unit({"degc": "degC", "degf": "degF"}.get(text.lower(), text))
    return None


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
    if not any(scores.values()):
        scores = {c: sum(map(looks_like_stamp, cells)) for c, cells in columns.items()}
    best = max(scores.values())
    if best > 1 or (best and len(head) < 10):
        return next(c for c, score in scores.items() if score > best / 2), None
    for column, cells in columns.items():
        if name or not cells[0] or any(_TIME_NAME.search(cell) for cell in cells):
            if any(re.fullmatch(r"(19|20)\d{6}(\d{6})?", cell) for cell in samples[column]):
                return column, 0.0
            plain = [cell for cell in cells if re.fullmatch(r"\d+([.,]\d+)?(e\+?\d+)?", cell)]
            if scale := counting_scale([float(cell.replace(",", ".")) for cell in plain]):
                grid.notes.append(f"read the numbers in column {column + 1} as {scale[0]}.")
                return column, scale[1]
    line, last = head[-1]
    if not any(looks_numeric(cell) for _, cells in head for cell in cells):
        raise grid.error("found no rows of values. Check the export, or give --separator.")
    if clock := next(filter(looks_like_clock, last), None):
        raise grid.error(
            f"{quoted(clock)} is a time of day with no date beside it. Add a column of dates.", line
        )
    raise grid.error(
        f"found no time stamp; the row starts with {quoted(last[0])}. Write times like "
        "2025-03-06 14:30:00 or 2025-03-06T14:30:00+01:00, or give --time-column.",
        line,
    )


def _first_data_row(
    rows: list[Line], time_column: int, time_unit_s: float | None, *, needs_header: bool
) -> int | None:
    is_time = looks_like_stamp if time_unit_s is None else looks_numeric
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
        names_time = bool(_TIME_NAME.search(row[1][time_column]))
        return found, 2 * len(names) + sum(" " not in name for name in names) + 2 * names_time

    header = max(above, key=likeness)
    rivals = [row for row in above if 2 * sum(map(bool, row[1])) > sum(map(bool, header[1]))]
    if len(rivals) > 1 and not likeness(header)[0]:
        grid.notes.append(f"took line {header[0]} as the tag names. --header-line chooses another.")
    return header


def _is_unit_or_number(cell: str) -> bool:
    return cell[0] in "[(-" or looks_numeric(cell) or unit_in(cell) is not None


def _count_words(cells: list[str]) -> int:
    return sum(bool(cell) and not looks_numeric(cell) for cell in cells)


def _stated_units(names: list[str], rows_below: list[list[str]]) -> dict[int, Unit]:
    units = {}
    for column, name in enumerate(names):
        cells = [name.removeprefix(spellings(name)[2]).strip(), *(r[column] for r in rows_below)]
        if unit := next(filter(None, map(unit_in, filter(None, cells))), None):
            units[column] = unit
    return units


def _refuse_long_format(
    grid: Grid, names: list[str], columns: dict[int, list[str]], tags: Collection[str]
) -> None:
    has_values = any(_VALUE_NAME.fullmatch(name) for name in names)
    has_tags = any(spelling in tags for name in names for spelling in spellings(name))
    for column, cells in columns.items():
        names_series = has_values and names[column] and _SERIES_NAME.fullmatch(names[column])
        holds_tags = not has_tags and any(cell in tags for cell in cells)
        if cells and (names_series or holds_tags):
            raise grid.error(
                f"column {quoted(names[column])} holds tag names, so this is a long-format export "
                "with one reading a row. Only wide files can be read: export or pivot it to one "
                "time column and one column per tag."
            )
