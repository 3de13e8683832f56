"""Logs a replay's events to a draft file as they occur, and writes events.csv at the end."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from boilermon.core.messages import decode_message, encode_message
from boilermon.core.records import Event
from boilermon.core.spreadsheet import has_milliseconds, write_rows

_CSV_COLUMNS = ("kind", "asset", "name", "state", "message")  # after the time


def log_events(log: Path, events: Iterable[Event]) -> None:
    """Append events to the log, one JSON list on each line."""
    with log.open("a", encoding="ascii") as file:
        for e in events:
            cells = [e.time_s, e.kind, e.asset, e.name, e.state, encode_message(e.message)]
            print(json.dumps(cells), file=file)


def read_event_log(log: Path) -> list[Event]:
    """Return the events in the log, oldest first."""
    with log.open(encoding="ascii") as file:
        return sorted(map(_parse_event, file), key=lambda event: event.time_s)


def write_events(path: Path, events: Sequence[Event]) -> None:
    """Write events.csv, with its messages in metric units and UTC."""
    events = sorted(events)
    time_s = np.array([event.time_s for event in events])
    columns = {name: np.array([getattr(e, name) for e in events], object) for name in _CSV_COLUMNS}
    with path.open("wb") as file:
        write_rows(
            file, time_s, columns, with_header=True, with_milliseconds=has_milliseconds(time_s)
        )


def _parse_event(line: str) -> Event:
    time_s, kind, asset, name, state, message = json.loads(line)
    return Event(time_s, kind, asset, name, state, decode_message(message))
