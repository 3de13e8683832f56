"""Reads and writes the events table: the audit trail, which is never deleted.

An event's text is the record. Its template and SI values are kept beside it, so that it can be
shown in a site's units. If they are missing or damaged, the event is read with its plain text.
"""

import json
import math
import sqlite3
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from boilermon.core.messages import Message, decode_message, encode_message
from boilermon.core.records import Event
from boilermon.store.database import ChecksumError

_SELECT = """SELECT events.rowid, crc, events.* FROM events
    LEFT JOIN event_checks ON event = events.rowid"""
_SELECT_TEMPLATE = "SELECT CAST(json AS BLOB), crc FROM event_templates WHERE event = ?"


def write(connection: sqlite3.Connection, events: Iterable[Event]) -> None:
    """Append events, each with its checksum and, if its message has one, its template."""
    for event in events:
        text = str(event.message)
        cells = (float(event.time_s), event.kind, event.asset, event.name, event.state, text)
        rowid = connection.execute("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?)", cells).lastrowid
        crc = _checksum(cells)
        connection.execute("INSERT OR REPLACE INTO event_checks VALUES (?, ?)", (rowid, crc))
        if isinstance(event.message, Message):
            template = json.dumps(encode_message(event.message), separators=(",", ":"))
            # Seeded with the event's checksum, so that it fits no other event with this rowid.
            row = (rowid, template, zlib.crc32(template.encode(), crc))
            connection.execute("INSERT OR REPLACE INTO event_templates VALUES (?, ?, ?)", row)


def read(
    connection: sqlite3.Connection,
    start_s: float,
    end_s: float,
    limit: int = -1,
    kind: str = "",
    state: str = "",
) -> list[Event]:
    """Return the events of a period, oldest first. ``limit`` keeps only the newest ones."""
    query = f"""{_SELECT} WHERE time_s >= ? AND time_s <= ? AND ? IN ('', kind) AND ? IN ('', state)
        ORDER BY time_s DESC, events.rowid DESC LIMIT ?"""
    rows = connection.execute(query, (start_s, end_s, kind, state, limit)).fetchall()
    return [_load_event(connection, row) for row in reversed(rows)]


def read_latest_sensor_events(connection: sqlite3.Connection) -> list[Event]:
    """Return the latest event of each kind of fault on each tag."""
    latest = "SELECT max(rowid) FROM events WHERE kind = 'sensor' GROUP BY asset, name"
    rows = connection.execute(f"{_SELECT} WHERE events.rowid IN ({latest})").fetchall()
    return [_load_event(connection, row) for row in rows]


def remove_from(connection: sqlite3.Connection, start_s: float) -> list[Event]:
    """Remove the events at or after a time, and return them."""
    removed, later = read(connection, start_s, math.inf), "FROM events WHERE time_s >= ?"
    for table in ("event_checks", "event_templates"):
        connection.execute(f"DELETE FROM {table} WHERE event IN (SELECT rowid {later})", (start_s,))
    connection.execute(f"DELETE {later}", (start_s,))
    return removed


def verify(connection: sqlite3.Connection) -> int:
    """Check every event against its checksum, and return the number of events."""
    count = with_checksum = 0
    for _, crc, *cells in connection.execute(_SELECT):
        _verify_checksum(cells, crc)
        count, with_checksum = count + 1, with_checksum + (crc is not None)
    if with_checksum != connection.execute("SELECT count(*) FROM event_checks").fetchone()[0]:
        raise ChecksumError("some events are missing from it")
    return count


def salvage(source: sqlite3.Connection, target: sqlite3.Connection) -> int:
    """Copy every event that can still be read, and return the number of the others."""
    query = "SELECT rowid FROM events UNION SELECT event FROM event_checks"
    try:
        rowids = [rowid for (rowid,) in source.execute(query)]
    except sqlite3.DatabaseError:
        rowids = list(range(1, source.execute("SELECT max(rowid) FROM events").fetchone()[0] + 1))
    copied = 0
    for rowid in rowids:
        try:
            rows = source.execute(f"{_SELECT} WHERE events.rowid = ?", (rowid,)).fetchall()
            events = [_load_event(source, row) for row in rows]
        except sqlite3.DatabaseError:
            continue
        write(target, events)
        copied += len(events)
    return len(rowids) - copied


def _load_event(connection: sqlite3.Connection, row: Sequence[Any]) -> Event:
    rowid, crc, *cells = row
    _verify_checksum(cells, crc)
    event = Event(*cells)
    message = None if crc is None else _read_message(connection, rowid, crc)
    return event if message is None else replace(event, message=message)


def _read_message(connection: sqlite3.Connection, rowid: int, event_crc: int) -> str | None:
    """Return an event's Message, or None if its template is absent or unusable."""
    try:
        # A query of its own, so that a damaged page of templates cannot hide the event.
        template, crc = connection.execute(_SELECT_TEMPLATE, (rowid,)).fetchone() or (None, None)
        if template and zlib.crc32(template, event_crc) == crc:
            return decode_message(json.loads(template))
    except (sqlite3.DatabaseError, LookupError, TypeError, ValueError):
        pass
    return None


def _verify_checksum(cells: Sequence[Any], crc: int | None) -> None:
    if crc is not None and crc != _checksum(cells):
        raise ChecksumError("an event fails its checksum")


def _checksum(cells: Sequence[Any]) -> int:
    return zlib.crc32(json.dumps(cells, default=repr).encode())
