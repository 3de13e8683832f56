"""Turns a survey, or one typed entry, into checked entries of the journal."""

import math
from collections.abc import Callable, Iterable
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from boilermon.cli.reading import Reading
from boilermon.cli.tables import first_problem, known_columns
from boilermon.config import Config
from boilermon.config.assets.tube_journal import READINGS, Entry, Journal
from boilermon.config.assets.tubes import Tube
from boilermon.core.errors import InputError, did_you_mean
from boilermon.sources.files.table import read_table
from boilermon.sources.files.zones import time_zone

# The reading that each column holds, and its size in the journal's unit.
_COLUMNS = {
    "wall_mm": ("wall_mm", 1.0),
    "wall_in": ("wall_mm", 25.4),
    "oxide_mm": ("oxide_mm", 1.0),
    "oxide_um": ("oxide_mm", 1e-3),
    "oxide_mil": ("oxide_mm", 0.0254),
    "hardness_hv": ("hardness_hv", 1.0),
}
_WORST_OF: dict[str, Callable[[Iterable[float]], float]] = {
    "wall_mm": min,
    "oxide_mm": max,
    "hardness_hv": min,
}
_ROUNDING = 0.05  # by which one reading in two units may differ

Blame = Callable[[str, str], InputError]  # words an error about one field


def zone_of(config: Config, name: str | None = None) -> tzinfo:
    return time_zone(name or config.plant.timezone or "UTC")


def typed_date(flag: str, text: str, zone: tzinfo) -> datetime:
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{flag}: {text!r} is not a date. Write 2025-03-06.") from None
    return moment.replace(tzinfo=moment.tzinfo or zone)


def draft(config: Config, blame: Blame, tube: str, date: datetime, **fields: Any) -> Entry:
    """An entry that is possible for this plant; the journal gives it its number."""
    names = (
        [tube] if tube in config.tubes else [n for n in config.tubes if n.lower() == tube.lower()]
    )
    if len(names) != 1:
        raise blame("tube", f"the config has no tube {tube!r}. {did_you_mean(tube, config.tubes)}")
    now = datetime.now(UTC).replace(microsecond=0)
    if date.year < 1900 or date - now > timedelta(days=1):
        raise blame("date", f"{date:%Y-%m-%d} is not a day in the plant's past. Check it.")
    _check_sizes(config.tubes[names[0]], fields, blame)
    try:
        return Entry(number=1, recorded=now, tube=names[0], date=date, **fields)
    except ValidationError as error:
        raise blame(*first_problem(error)) from None


def _check_sizes(tube: Tube, fields: dict[str, Any], blame: Blame) -> None:
    new_mm = 1e3 * tube.wall
    for key, least, most in (("wall_mm", 0.1, 1.5), ("oxide_mm", 0.0, 0.5)):
        if (size_mm := fields.get(key)) is not None and not least <= size_mm / new_mm <= most:
            raise blame(
                key, f"{size_mm:g} mm cannot be, on a wall of {new_mm:g} mm. Check the unit."
            )


def read_survey(path: Path, config: Config, reading: Reading, date_text: str | None) -> list[Entry]:
    """One entry for each tube and day, with the worst of its readings."""
    zone_name = reading.timezone or config.plant.timezone
    table = read_table(path, ["tube"], reading.options(), zone_name)
    columns, zone = (
        known_columns(table, ["tube", "date", "note", *_COLUMNS]),
        zone_of(config, zone_name),
    )
    if not columns.keys() & _COLUMNS.keys():
        raise InputError(f"{path}: there are no readings. Name a column {', '.join(_COLUMNS)}.")
    if ("date" in columns) == bool(date_text):
        raise InputError(
            f"{path}: give the survey's date once: in a column 'date', or with --date."
        )
    by_day: dict[tuple[str, object], list[Entry]] = {}
    for row in table.rows:
        readings: dict[str, float] = {}
        for key, (field, size) in _COLUMNS.items():
            if key in columns and (number := row.optional_number(columns[key])) is not None:
                value = round(size * number, 6)
                if not math.isclose(readings.get(field, value), value, rel_tol=_ROUNDING):
                    raise row.error(key, f"it differs from this row's other {field}. Keep one.")
                readings[field] = value
        if not readings:
            continue
        if date_text:
            date = typed_date("--date", date_text, zone)
        else:
            date = datetime.fromtimestamp(row.time_s(columns["date"]), zone)
        note = row.text(columns.get("note", "note"))
        entry = draft(
            config, row.error, row.text("tube"), date, kind="survey", note=note, **readings
        )
        by_day.setdefault((entry.tube, date.date()), []).append(entry)
    if not by_day:
        raise InputError(f"{path}: every reading is empty. Check the sheet.")
    return [_worst(entries) for entries in by_day.values()]


def _worst(entries: list[Entry]) -> Entry:
    notes = dict.fromkeys(entry.note for entry in entries if entry.note)
    changes: dict[str, Any] = {"note": "; ".join(notes)}
    for key, worst_of in _WORST_OF.items():
        if values := [value for entry in entries if (value := getattr(entry, key)) is not None]:
            changes[key] = worst_of(values)
    return entries[-1].model_copy(update=changes)


def is_repeat(entry: Entry, journal: Journal) -> bool:
    """Whether the journal says all this already. Refuses a different figure for the same thing."""
    alike = [
        e for e in journal.in_force(entry.tube) if (e.kind, e.date) == (entry.kind, entry.date)
    ]
    is_known = bool(alike)
    for key in (key for key in READINGS if getattr(entry, key) is not None):
        earlier = [other for other in alike if getattr(other, key) is not None]
        is_known &= bool(earlier)
        for other in earlier:
            if getattr(other, key) != getattr(entry, key):
                raise InputError(
                    f"{entry.tube}: entry {other.number} already has {key} = "
                    f"{getattr(other, key):g} for that date, not {getattr(entry, key):g}. "
                    "Withdraw it first. Nothing was added."
                )
    return is_known
