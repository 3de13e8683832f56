"""The events table: the audit trail, which is kept for ever."""

import json
import sqlite3
import zlib
from collections.abc import Iterable, Sequence
from typing import Any

from boilermon.core.records import Event
from boilermon.store.database import BadChecksum

_ROWS = "SELECT events.*, crc FROM events LEFT JOIN event_checks ON event = events.rowid"


def write(connection: sqlite3.Connection, events: Iterable[Event]) -> None:
    for event in events:
        row = (float(event.time_s), event.kind, event.asset, event.name, event.state, event.message)
        number = connection.execute("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?)", row).lastrowid
        check = (number, _checksum(row))
        connection.execute("INSERT OR REPLACE INTO event_checks VALUES (?, ?)", check)


def read(
    connection: sqlite3.Connection,
    start_s: float,
    end_s: float,
    limit: int = -1,
    kind: str = "",
    state: str = "",
) -> list[Event]:
    """Oldest first; with a limit, the newest so many."""
    query = f"""{_ROWS} WHERE time_s >= ? AND time_s <= ? AND ? IN ('', kind) AND ? IN ('', state)
        ORDER BY time_s DESC, events.rowid DESC LIMIT ?"""
    rows = connection.execute(query, (start_s, end_s, kind, state, limit)).fetchall()
    return [_checked(row) for row in reversed(rows)]


def last_of_each_sensor_fault(connection: sqlite3.Connection) -> list[Event]:
    newest = "SELECT max(rowid) FROM events WHERE kind = 'sensor' GROUP BY asset, name"
    return [
        _checked(row) for row in connection.execute(f"{_ROWS} WHERE events.rowid IN ({newest})")
    ]


def take_from(connection: sqlite3.Connection, start_s: float) -> list[Event]:
    """Remove the events from a time on, and return them."""
    taken, later = read(connection, start_s, float("inf")), "FROM events WHERE time_s >= ?"
    connection.execute(
        f"DELETE FROM event_checks WHERE event IN (SELECT rowid {later})", (start_s,)
    )
    connection.execute(f"DELETE {later}", (start_s,))
    return taken


def verify(connection: sqlite3.Connection) -> int:
    """Reads every event, and returns their number."""
    count = checked = 0
    for row in connection.execute(_ROWS):
        _checked(row)
        count, checked = count + 1, checked + (row[-1] is not None)
    if checked != connection.execute("SELECT count(*) FROM event_checks").fetchone()[0]:
        raise BadChecksum("some events are missing from it")
    return count


def salvage(source: sqlite3.Connection, target: sqlite3.Connection) -> int:
    """Copy every event that can still be read. Returns the number that cannot."""
    numbers = "SELECT rowid FROM events UNION SELECT event FROM event_checks"
    try:
        found = [row[0] for row in source.execute(numbers)]
    except sqlite3.DatabaseError:
        found = list(range(1, source.execute("SELECT max(rowid) FROM events").fetchone()[0] + 1))
    sound = 0
    for number in found:
        try:
            rows = source.execute(f"{_ROWS} WHERE events.rowid = ?", (number,))
            events = [_checked(row) for row in rows]
        except sqlite3.DatabaseError:
            continue
        write(target, events)
        sound += len(events)
    return len(found) - sound


def _checked(row: Sequence[Any]) -> Event:
    if row[-1] is not None and row[-1] != _checksum(row[:-1]):
        raise BadChecksum("an event fails its checksum")
    return Event(*row[:-1])


def _checksum(cells: Sequence[Any]) -> int:
    return zlib.crc32(json.dumps(cells, default=repr).encode())
