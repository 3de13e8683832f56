"""Opens the SQLite file: its lock, its format, and the plant that it belongs to."""

import json
import sqlite3
import uuid
import zlib
from pathlib import Path
from typing import Any

from boilermon.errors import InputError

FORMAT = 1
FILE_NAME = "boilermon.sqlite"
_APPLICATION_ID = int.from_bytes(b"blrm")

_SCHEMA = (
    "CREATE TABLE plant (name TEXT NOT NULL, store_id TEXT NOT NULL)",
    "CREATE TABLE state (part TEXT PRIMARY KEY, json TEXT NOT NULL, crc INTEGER NOT NULL)",
    # `fields` is a JSON list of [name, is_text]. A changed config adds a layout.
    """CREATE TABLE layouts (id INTEGER PRIMARY KEY, kind TEXT NOT NULL, asset TEXT NOT NULL,
        fields TEXT NOT NULL, UNIQUE (kind, asset, fields))""",
    # `numbers` is little-endian float64 and `texts` a JSON list, both in the layout's order.
    """CREATE TABLE results (layout INTEGER NOT NULL, time_s REAL NOT NULL, numbers BLOB NOT NULL,
        texts TEXT NOT NULL, PRIMARY KEY (layout, time_s)) WITHOUT ROWID""",
    """CREATE TABLE events (time_s REAL NOT NULL, kind TEXT NOT NULL, asset TEXT NOT NULL,
        name TEXT NOT NULL, state TEXT NOT NULL, message TEXT NOT NULL)""",
    "CREATE INDEX events_by_time ON events (time_s)",
    # `payload` is zlib-compressed text.
    """CREATE TABLE outbox (id INTEGER PRIMARY KEY AUTOINCREMENT, sink TEXT NOT NULL,
        payload BLOB NOT NULL)""",
    "CREATE INDEX outbox_by_sink ON outbox (sink, id)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
)


class StoreError(InputError):
    """The store cannot be opened, read or written."""


def damaged(path: Path, why: object) -> StoreError:
    return StoreError(
        f"{path}: the store is damaged ({why}), and has been left as it is. Restore a backup, or "
        "move the folder away to start the life ledger from zero."
    )


def lock(folder: Path) -> sqlite3.Connection:
    """Hold the folder until the result is closed, or the process ends in any way."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        holder = sqlite3.connect(folder / "lock", timeout=0, check_same_thread=False)
    except (OSError, sqlite3.Error) as error:
        raise StoreError(f"{folder}: cannot keep the store here: {error}.") from None
    try:
        holder.execute("PRAGMA journal_mode = OFF")
        holder.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        holder.close()
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise StoreError(f"{folder / 'lock'}: cannot lock the store: {error}.") from None
        raise StoreError(
            f"{folder}: another boilermon is using this store. Stop it, or use another folder."
        ) from None
    return holder


def connect(path: Path, plant: str) -> sqlite3.Connection:
    connection = None
    try:
        if not path.exists():
            _create(path, plant)
        connection = sqlite3.connect(path, check_same_thread=False)
        verify(connection, path, plant)
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA journal_size_limit = 16000000")
    except (sqlite3.Error, StoreError) as error:
        if connection:
            connection.close()
        if isinstance(error, StoreError):
            raise
        if isinstance(error, sqlite3.OperationalError) and "no such" not in str(error):
            raise StoreError(f"{path}: cannot open the store: {error}.") from None
        raise damaged(path, error) from None
    return connection


def _create(path: Path, plant: str) -> None:
    """Built under another name, so that an empty file in its place can only mean damage."""
    if path.with_name(f"{path.name}-wal").exists():
        raise damaged(path, "the file is gone, but its log is there")
    draft = path.with_suffix(".new")
    draft.unlink(missing_ok=True)
    connection = sqlite3.connect(draft)
    try:
        with connection:
            connection.execute("BEGIN")
            for statement in _SCHEMA:
                connection.execute(statement)
            connection.execute("INSERT INTO plant VALUES (?, ?)", (plant, uuid.uuid4().hex))
    finally:
        connection.close()
    draft.replace(path)


def read_state(connection: sqlite3.Connection, path: Path, part: str) -> dict[str, Any] | None:
    query = "SELECT CAST(json AS BLOB), crc FROM state WHERE part = ?"
    row = connection.execute(query, (part,)).fetchone()
    if row and zlib.crc32(row[0]) != row[1]:
        raise damaged(path, f"the {part} state fails its checksum")
    return dict(json.loads(row[0])) if row else None


def verify(connection: sqlite3.Connection, path: Path, plant: str) -> None:
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise damaged(path, "it is empty, or not a boilermon store")
    if (version := connection.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
        raise StoreError(
            f"{path}: the store has format {version}, and this boilermon reads up to {FORMAT}. "
            "Upgrade boilermon."
        )
    if (verdict := connection.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise damaged(path, verdict.splitlines()[-1])
    if (owner := connection.execute("SELECT max(name) FROM plant").fetchone()[0]) != plant:
        raise StoreError(
            f"{path}: the store belongs to plant {owner!r}, not {plant!r}. Give each plant its "
            "own folder, or change plant.name back."
        )
