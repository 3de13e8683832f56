"""Reads and writes the results table, which has one row for each asset and time."""

import json
import math
import sqlite3
import struct
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import repeat
from typing import NamedTuple

import numpy as np

from boilermon.core.records import AssetKind, Column, Series, with_fields
from boilermon.store import migration
from boilermon.store.database import ChecksumError

Row = tuple[float, bytes, str, int | None]  # time, numbers, texts, and a checksum if it has one

_SELECT = """SELECT time_s, numbers, texts, crc FROM results LEFT JOIN result_checks
    USING (time_s, layout) WHERE layout = ? AND time_s >= ? AND time_s <= ? ORDER BY time_s"""
_TIME_RESOLUTION_S = 1e-3


class Layout(NamedTuple):
    """One asset with one set of fields."""

    id: int
    kind: AssetKind
    asset: str
    fields: str  # a JSON list of [name, is_text]

    @property
    def checksum_seed(self) -> int:
        return zlib.crc32(f"{self.kind}\n{self.asset}\n{self.fields}".encode())


def write(connection: sqlite3.Connection, series: Series) -> None:
    """Store a series, replacing any rows of the same layout and time."""
    if not len(series.time_s):
        return
    layout, columns = _find_or_add_layout(connection, series), series.fields.values()
    numbers = [values for values in columns if values.dtype != object]
    texts = [values.tolist() for values in columns if values.dtype == object]
    table = np.array(numbers, dtype="<f8").reshape(len(numbers), len(series.time_s)).T
    rows = list(
        zip(
            series.time_s.tolist(),
            (row.tobytes() for row in table),
            map(json.dumps, zip(*texts, strict=True)) if texts else repeat("[]"),
            strict=False,
        )
    )
    connection.executemany(
        "INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?)", ((layout.id, *row) for row in rows)
    )
    seed = layout.checksum_seed
    connection.executemany(
        "INSERT OR REPLACE INTO result_checks VALUES (?, ?, ?)",
        ((t, layout.id, _checksum(seed, t, blob, text)) for t, blob, text in rows),
    )


def delete(connection: sqlite3.Connection, start_s: float, end_s: float) -> None:
    """Delete the results from ``start_s`` up to, but not including, ``end_s``."""
    period, layouts = "time_s >= ? AND time_s < ?", "layout IN (SELECT id FROM layouts)"
    connection.execute(f"DELETE FROM results WHERE {layouts} AND {period}", (start_s, end_s))
    connection.execute(f"DELETE FROM result_checks WHERE {period}", (start_s, end_s))


def time_after(connection: sqlite3.Connection, start_s: float, rows: int = 0) -> float:
    """Return the time of the first result from ``start_s`` on, or inf if there is none.

    With ``rows``, that many rows of each asset are skipped first.
    """
    query = """SELECT min((SELECT time_s FROM results WHERE layout = layouts.id AND time_s >= ?
        ORDER BY time_s LIMIT 1 OFFSET ?)) FROM layouts"""
    (time_s,) = connection.execute(query, (start_s, rows)).fetchone()
    return math.inf if time_s is None else float(time_s)


def times(connection: sqlite3.Connection, start_s: float, end_s: float) -> list[float]:
    """Return each time in a period at which any asset has a result."""
    query = """SELECT DISTINCT time_s FROM results
        WHERE layout IN (SELECT id FROM layouts) AND time_s >= ? AND time_s <= ? ORDER BY time_s"""
    return [time_s for (time_s,) in connection.execute(query, (start_s, end_s))]


def span_s(connection: sqlite3.Connection) -> tuple[float, float] | None:
    """Return the times of the first and the last result, or None if there are no results."""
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
    """Return the results of a period, as one series for each asset.

    Rows that were stored without ``cleanliness`` are returned with it. Any other field is unknown
    on the rows that were stored without it.
    """
    # Boiler rows from before the first stored furnace row are the ones that lack a furnace.
    old_end_s = min(end_s, math.nextafter(_first_furnace_time_s(connection), -math.inf))
    found: list[Series | None] = []
    for layout in _read_layouts(connection):
        if not kinds or layout.kind in kinds:
            series = _read_series(connection, layout, start_s, end_s, every_s)
            series = series and migration.add_stage_cleanliness(series)
            found.append(series and migration.add_blower_inhibit(series))
        if layout.kind == "boiler" and (not kinds or "furnace" in kinds):
            series = _read_series(connection, layout, start_s, old_end_s, every_s)
            found.append(series and migration.derive_furnace(series))
    by_asset = defaultdict(list)
    for series in filter(None, found):
        by_asset[series.kind, series.asset].append(series)
    return [_concatenate(pieces) for pieces in by_asset.values()]


def verify(connection: sqlite3.Connection) -> int:
    """Check every row against its checksum, and return the number of rows."""
    count = with_checksum = 0
    for layout in _read_layouts(connection):
        rows = connection.execute(_SELECT, (layout.id, -math.inf, math.inf))
        for *_, crc in _verify_checksums(rows, layout):
            count, with_checksum = count + 1, with_checksum + (crc is not None)
    if with_checksum != connection.execute("SELECT count(*) FROM result_checks").fetchone()[0]:
        raise ChecksumError("some results are missing from it")
    return count


def _read_layouts(connection: sqlite3.Connection) -> list[Layout]:
    return [Layout(*row) for row in connection.execute("SELECT * FROM layouts")]


def _find_or_add_layout(connection: sqlite3.Connection, series: Series) -> Layout:
    fields = json.dumps([[name, values.dtype == object] for name, values in series.fields.items()])
    key = (series.kind, series.asset, fields)
    query = "SELECT id FROM layouts WHERE kind = ? AND asset = ? AND fields = ?"
    if found := connection.execute(query, key).fetchone():
        return Layout(found[0], *key)
    layout_id = connection.execute("INSERT INTO layouts VALUES (NULL, ?, ?, ?)", key).lastrowid
    assert layout_id is not None
    return Layout(layout_id, *key)


def _first_furnace_time_s(connection: sqlite3.Connection) -> float:
    query = """SELECT min((SELECT min(time_s) FROM results WHERE layout = layouts.id))
        FROM layouts WHERE kind = 'furnace'"""
    (time_s,) = connection.execute(query).fetchone()
    return math.inf if time_s is None else float(time_s)


def _read_series(
    connection: sqlite3.Connection, layout: Layout, start_s: float, end_s: float, every_s: float
) -> Series | None:
    if not (rows := _select_rows(connection, layout.id, start_s, end_s, every_s)):
        return None
    time_s, packed_numbers, packed_texts, _ = zip(*_verify_checksums(rows, layout), strict=True)
    table = np.frombuffer(b"".join(packed_numbers), dtype="<f8")
    numbers = iter(table.reshape(len(rows), len(table) // len(rows)).T)
    texts = iter(np.array(json.loads(f"[{','.join(packed_texts)}]"), dtype=object).T)
    columns: dict[str, Column] = {
        name: next(texts if is_text else numbers) for name, is_text in json.loads(layout.fields)
    }
    return Series(layout.kind, layout.asset, np.array(time_s), columns)


def _select_rows(
    connection: sqlite3.Connection, layout_id: int, start_s: float, end_s: float, every_s: float
) -> list[Row]:
    if not every_s:
        return connection.execute(_SELECT, (layout_id, start_s, end_s)).fetchall()
    # One look-up for each row returned, so a month costs no more than an hour.
    rows, after_last_s = [], math.inf
    while row := connection.execute(f"{_SELECT} LIMIT 1", (layout_id, start_s, end_s)).fetchone():
        rows.append(row)
        time_s, *_ = row
        after_last_s = time_s + _TIME_RESOLUTION_S
        start_s = max((time_s // every_s + 1) * every_s, after_last_s)
    last_row = connection.execute(f"{_SELECT} DESC LIMIT 1", (layout_id, after_last_s, end_s))
    return rows + last_row.fetchall()


def _concatenate(pieces: list[Series]) -> Series:
    """Join the series of one asset, in order of time."""
    if len(pieces) == 1:
        return pieces[0]
    time_s, rows = np.unique(np.concatenate([s.time_s for s in pieces]), return_index=True)
    every_field = {name: values for s in reversed(pieces) for name, values in s.fields.items()}
    pieces = [with_fields(series, every_field) for series in pieces]
    fields = {name: np.concatenate([s.fields[name] for s in pieces])[rows] for name in every_field}
    return replace(pieces[-1], time_s=time_s, fields=fields)


def _verify_checksums(rows: Iterable[Row], layout: Layout) -> Iterator[Row]:
    seed = layout.checksum_seed
    for row in rows:
        time_s, numbers, texts, crc = row
        try:
            is_intact = crc is None or crc == _checksum(seed, time_s, numbers, texts)
        except (TypeError, AttributeError, struct.error):  # damage has changed a cell's type
            is_intact = False
        if not is_intact:
            raise ChecksumError(f"a result of {layout.asset!r} fails its checksum")
        yield row


def _checksum(seed: int, time_s: float, numbers: bytes, texts: str) -> int:
    return zlib.crc32(struct.pack("<d", time_s) + numbers + texts.encode(), seed)
