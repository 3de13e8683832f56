"""Series as rows of the results table, and back."""

import json
import math
import sqlite3
import struct
import zlib
from collections.abc import Collection, Iterable, Iterator
from itertools import repeat

import numpy as np

from boilermon.core.records import Column, Series
from boilermon.store.database import BadChecksum

Row = tuple[float, bytes, str, int | None]  # time, numbers, texts, and a checksum if it has one

_ROWS = """SELECT time_s, numbers, texts, crc FROM results LEFT JOIN result_checks
    USING (time_s, layout) WHERE layout = ? AND time_s >= ? AND time_s <= ? ORDER BY time_s"""


def write(connection: sqlite3.Connection, series: Series) -> None:
    if not len(series.time_s):
        return
    columns = series.fields
    fields = json.dumps([[name, values.dtype == object] for name, values in columns.items()])
    key = (series.kind, series.asset, fields)
    query = "SELECT id FROM layouts WHERE kind = ? AND asset = ? AND fields = ?"
    if found := connection.execute(query, key).fetchone():
        layout = found[0]
    else:
        layout = connection.execute("INSERT INTO layouts VALUES (NULL, ?, ?, ?)", key).lastrowid
    numbers = [values for values in columns.values() if values.dtype != object]
    texts = [values.tolist() for values in columns.values() if values.dtype == object]
    table = np.array(numbers, dtype="<f8").reshape(len(numbers), len(series.time_s)).T
    rows = list(
        zip(
            repeat(layout),
            series.time_s.tolist(),
            (row.tobytes() for row in table),
            map(json.dumps, zip(*texts, strict=True)) if texts else repeat("[]"),
        )
    )
    connection.executemany("INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?)", rows)
    seed = _seed(*key)
    connection.executemany(
        "INSERT OR REPLACE INTO result_checks VALUES (?, ?, ?)",
        ((row[1], layout, _checksum(seed, *row[1:])) for row in rows),
    )


def forget(connection: sqlite3.Connection, start_s: float, end_s: float) -> None:
    """From one time up to, but not including, another."""
    period, layouts = "time_s >= ? AND time_s < ?", "layout IN (SELECT id FROM layouts)"
    connection.execute(f"DELETE FROM results WHERE {layouts} AND {period}", (start_s, end_s))
    connection.execute(f"DELETE FROM result_checks WHERE {period}", (start_s, end_s))


def time_after(connection: sqlite3.Connection, start_s: float, rows: int = 0) -> float:
    """The first time from ``start_s`` on that has so many rows of one asset before it, or inf."""
    query = """SELECT min((SELECT time_s FROM results WHERE layout = layouts.id AND time_s >= ?
        ORDER BY time_s LIMIT 1 OFFSET ?)) FROM layouts"""
    (time_s,) = connection.execute(query, (start_s, rows)).fetchone()
    return math.inf if time_s is None else float(time_s)


def times(connection: sqlite3.Connection, start_s: float, end_s: float) -> list[float]:
    query = """SELECT DISTINCT time_s FROM results
        WHERE layout IN (SELECT id FROM layouts) AND time_s >= ? AND time_s <= ? ORDER BY time_s"""
    return [row[0] for row in connection.execute(query, (start_s, end_s))]


def span_s(connection: sqlite3.Connection) -> tuple[float, float] | None:
    query = "SELECT max((SELECT max(time_s) FROM results WHERE layout = layouts.id)) FROM layouts"
    (last_s,) = connection.execute(query).fetchone()
    return None if last_s is None else (time_after(connection, -math.inf), last_s)


def read(
    connection: sqlite3.Connection,
    start_s: float,
    end_s: float,
    every_s: float = 0.0,
    kinds: Collection[str] = (),
) -> list[Series]:
    found = []
    for layout, kind, asset, fields in connection.execute("SELECT * FROM layouts").fetchall():
        if kinds and kind not in kinds:
            continue
        stored = _rows(connection, layout, start_s, end_s, every_s)
        if not (rows := list(_checked(stored, kind, asset, fields))):
            continue
        table = np.frombuffer(b"".join(row[1] for row in rows), dtype="<f8")
        numbers = iter(table.reshape(len(rows), len(table) // len(rows)).T)
        texts = iter(np.array(json.loads(f"[{','.join(row[2] for row in rows)}]"), dtype=object).T)
        columns: dict[str, Column] = {
            name: next(texts if is_text else numbers) for name, is_text in json.loads(fields)
        }
        found.append(Series(kind, asset, np.array([row[0] for row in rows]), columns))
    return found


def verify(connection: sqlite3.Connection) -> int:
    """Reads every row, and returns their number."""
    count = checked = 0
    for layout, *names in connection.execute("SELECT * FROM layouts").fetchall():
        for row in _checked(connection.execute(_ROWS, (layout, -math.inf, math.inf)), *names):
            count, checked = count + 1, checked + (row[3] is not None)
    if checked != connection.execute("SELECT count(*) FROM result_checks").fetchone()[0]:
        raise BadChecksum("some results are missing from it")
    return count


def _rows(
    connection: sqlite3.Connection, layout: int, start_s: float, end_s: float, every_s: float
) -> list[Row]:
    if not every_s:
        return connection.execute(_ROWS, (layout, start_s, end_s)).fetchall()
    # One look-up for each row returned, so a month costs no more than an hour.
    rows = []
    while row := connection.execute(f"{_ROWS} LIMIT 1", (layout, start_s, end_s)).fetchone():
        rows.append(row)
        start_s = max((row[0] // every_s + 1) * every_s, row[0] + 1e-3)
    if rows:
        rest = (layout, rows[-1][0] + 1e-3, end_s)
        rows += connection.execute(f"{_ROWS} DESC LIMIT 1", rest).fetchall()
    return rows


def _checked(rows: Iterable[Row], kind: str, asset: str, fields: str) -> Iterator[Row]:
    seed = _seed(kind, asset, fields)
    for row in rows:
        try:
            is_sound = row[3] is None or row[3] == _checksum(seed, *row[:3])
        except (TypeError, AttributeError, struct.error):  # a cell has changed its type
            is_sound = False
        if not is_sound:
            raise BadChecksum(f"a result of {asset!r} fails its checksum")
        yield row


def _seed(kind: str, asset: str, fields: str) -> int:
    return zlib.crc32(f"{kind}\n{asset}\n{fields}".encode())


def _checksum(seed: int, time_s: float, numbers: bytes, texts: str) -> int:
    return zlib.crc32(struct.pack("<d", time_s) + numbers + texts.encode(), seed)
