"""Series as rows of the results table, and back."""

import json
import sqlite3
from itertools import repeat

import numpy as np

from boilermon.records import Column, Series


def write(connection: sqlite3.Connection, series: Series, since_s: float) -> None:
    kept = series.time_s >= since_s
    if not kept.any():
        return
    fields = json.dumps([[name, values.dtype == object] for name, values in series.fields.items()])
    key = (series.kind, series.asset, fields)
    connection.execute("INSERT OR IGNORE INTO layouts VALUES (NULL, ?, ?, ?)", key)
    (layout,) = connection.execute(
        "SELECT id FROM layouts WHERE kind = ? AND asset = ? AND fields = ?", key
    ).fetchone()
    numbers = [values[kept] for values in series.fields.values() if values.dtype != object]
    texts = [values[kept] for values in series.fields.values() if values.dtype == object]
    table = np.array(numbers, dtype="<f8").reshape(len(numbers), int(kept.sum())).T
    connection.executemany(
        "INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?)",
        zip(
            repeat(layout),
            series.time_s[kept].tolist(),
            (row.tobytes() for row in table),
            map(json.dumps, zip(*texts, strict=True)) if texts else repeat("[]"),
        ),
    )


def forget(connection: sqlite3.Connection, before_s: float) -> None:
    connection.execute(
        "DELETE FROM results WHERE layout IN (SELECT id FROM layouts) AND time_s < ?", (before_s,)
    )


def read(
    connection: sqlite3.Connection, start_s: float, end_s: float, every_s: float
) -> list[Series]:
    found = []
    for layout, kind, asset, fields in connection.execute("SELECT * FROM layouts").fetchall():
        rows = _rows(connection, layout, start_s, end_s, every_s)
        if not rows:
            continue
        table = np.frombuffer(b"".join(row[1] for row in rows), dtype="<f8")
        numbers = iter(table.reshape(len(rows), len(table) // len(rows)).T)
        texts = iter(np.array([json.loads(row[2]) for row in rows], dtype=object).T)
        columns: dict[str, Column] = {
            name: next(texts if is_text else numbers) for name, is_text in json.loads(fields)
        }
        found.append(Series(kind, asset, np.array([row[0] for row in rows]), columns))
    return found


def _rows(
    connection: sqlite3.Connection, layout: int, start_s: float, end_s: float, every_s: float
) -> list[tuple[float, bytes, str]]:
    query = """SELECT time_s, numbers, texts FROM results
        WHERE layout = ? AND time_s >= ? AND time_s <= ? ORDER BY time_s"""
    if not every_s:
        return connection.execute(query, (layout, start_s, end_s)).fetchall()
    # One look-up for each row returned, so a month costs no more than an hour.
    rows = []
    while row := connection.execute(f"{query} LIMIT 1", (layout, start_s, end_s)).fetchone():
        rows.append(row)
        start_s = max((row[0] // every_s + 1) * every_s, row[0] + 1e-3)
    if rows:
        rest = (layout, rows[-1][0] + 1e-3, end_s)
        rows += connection.execute(f"{query} DESC LIMIT 1", rest).fetchall()
    return rows
