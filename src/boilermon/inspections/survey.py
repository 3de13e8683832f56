"""Reads a table of wall, oxide and hardness readings as journal entries."""

import math
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Any

from boilermon.config import Config
from boilermon.config.assets.tube_journal import JournalEntry
from boilermon.config.site.files import Files
from boilermon.core.errors import InputError
from boilermon.inspections.entries import build_entry, parse_date
from boilermon.sources.files.table import InputRow, read_table
from boilermon.sources.files.table_columns import match_columns
from boilermon.sources.files.zones import time_zone

# By column: the journal's key for its reading, and the factor to the journal's unit.
_READING_COLUMNS = {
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
_UNIT_TOLERANCE = 0.05  # the fraction by which one reading in two units may differ


def read_survey(
    path: Path,
    config: Config,
    options: Files,
    *,
    timezone: str | None,
    date_text: str | None,
    confirmed: bool,
    on_note: Callable[[str], None],
) -> list[JournalEntry]:
    """Return one entry for each tube and day, with the worst of its readings.

    ``date_text`` dates a table that has no date column. ``timezone`` overrides the plant's.
    """
    zone_name = timezone or config.plant.timezone
    table = read_table(path, ["tube"], options, zone_name)
    columns = match_columns(table, ["tube", "date", "note", *_READING_COLUMNS], on_note=on_note)
    zone = time_zone(zone_name or "UTC")
    if not columns.keys() & _READING_COLUMNS.keys():
        raise InputError(
            f"{path}: no column holds readings. Name one of them {', '.join(_READING_COLUMNS)}."
        )
    if ("date" in columns) == bool(date_text):
        raise InputError(
            f"{path}: give the survey's date once: in a column 'date', or with --date."
        )
    by_tube_and_day: dict[tuple[str, date], list[JournalEntry]] = {}
    for row in table.rows:
        if not (readings := _parse_readings(row, columns)):
            continue
        if date_text:
            moment = parse_date("--date", date_text, zone)
        else:
            moment = datetime.fromtimestamp(row.time_s(columns["date"]), zone)
        note = row.text(columns.get("note", "note"))
        fields = {"kind": "survey", "note": note, "confirmed": confirmed, **readings}
        entry = build_entry(config, row.error, row.text("tube"), moment, **fields)
        by_tube_and_day.setdefault((entry.tube, moment.date()), []).append(entry)
    if not by_tube_and_day:
        raise InputError(f"{path}: every reading is empty. Check the sheet.")
    return [_merge_worst(entries) for entries in by_tube_and_day.values()]


def _parse_readings(row: InputRow, columns: Mapping[str, str]) -> dict[str, float]:
    """Return a row's readings in the journal's units."""
    readings: dict[str, float] = {}
    for column, (key, factor) in _READING_COLUMNS.items():
        if column in columns and (number := row.optional_number(columns[column])) is not None:
            value = round(factor * number, 6)
            if not math.isclose(readings.get(key, value), value, rel_tol=_UNIT_TOLERANCE):
                raise row.error(
                    column, f"it differs from the same reading in another unit ({key}). Keep one."
                )
            readings[key] = value
    return readings


def _merge_worst(entries: list[JournalEntry]) -> JournalEntry:
    """Merge entries into one with the worst of each reading, and all the notes."""
    notes = dict.fromkeys(entry.note for entry in entries if entry.note)
    changes: dict[str, Any] = {"note": "; ".join(notes)}
    for key, worst_of in _WORST_OF.items():
        if values := [value for entry in entries if (value := getattr(entry, key)) is not None]:
            changes[key] = worst_of(values)
    return entries[-1].model_copy(update=changes)
