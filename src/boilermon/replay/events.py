"""A replay's events, which wait on disk until its end."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import fields
from pathlib import Path

import numpy as np

from boilermon.core.records import Event
from boilermon.core.spreadsheet import has_milliseconds, write_rows

_FIELDS = [field.name for field in fields(Event)]


def log_events(log: Path, events: Iterable[Event]) -> None:
    with log.open("a", encoding="ascii") as file:
        file.writelines(f"{json.dumps([getattr(e, name) for name in _FIELDS])}\n" for e in events)


def logged_events(log: Path) -> list[Event]:
    """Oldest first."""
    with log.open(encoding="ascii") as file:
        return sorted((Event(*json.loads(line)) for line in file), key=lambda e: e.time_s)


def write_events(path: Path, events: Sequence[Event]) -> None:
    events = sorted(events)
    time_s = np.array([event.time_s for event in events])
    columns = {name: np.array([getattr(e, name) for e in events], object) for name in _FIELDS[1:]}
    with path.open("wb") as file:
        write_rows(
            file, time_s, columns, with_header=True, with_milliseconds=has_milliseconds(time_s)
        )
