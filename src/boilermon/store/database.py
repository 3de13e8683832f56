"""Creates, locks and opens the store's SQLite file, and reads and writes saved state."""

import json
import os
import sqlite3
import uuid
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from boilermon.core.errors import InputError
from boilermon.core.files import replace_file

FORMAT = 1
FILE_NAME = "boilermon.sqlite"
DRAFT_NAME = "boilermon.new"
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

# The tables below are optional in format 1. A store gains them when it is opened for writing.
_SIDE_TABLES = (
    """result_checks (time_s REAL NOT NULL, layout INTEGER NOT NULL, crc INTEGER NOT NULL,
        PRIMARY KEY (time_s, layout)) WITHOUT ROWID""",
    "event_checks (event INTEGER PRIMARY KEY, crc INTEGER NOT NULL)",
    # `json` is what `encode_message` returns for the event's message.
    "event_templates (event INTEGER PRIMARY KEY, json TEXT NOT NULL, crc INTEGER NOT NULL)",
)
# The size of each sink's outbox, which would take too long to add up at every start.
_BACKLOG = (
    "CREATE TABLE backlog (sink TEXT PRIMARY KEY, bytes INTEGER NOT NULL, left_config_s REAL)",
    "INSERT INTO backlog SELECT sink, sum(length(payload)), NULL FROM outbox GROUP BY sink",
    """CREATE TRIGGER queued AFTER INSERT ON outbox BEGIN
        INSERT OR IGNORE INTO backlog VALUES (new.sink, 0, NULL);
        UPDATE backlog SET bytes = bytes + length(new.payload) WHERE sink = new.sink; END""",
    """CREATE TRIGGER dequeued AFTER DELETE ON outbox BEGIN
        UPDATE backlog SET bytes = bytes - length(old.payload) WHERE sink = old.sink; END""",
)
# The SQL statements are fixed, so SQLITE_ERROR means that the schema has been altered.
_DAMAGE_CODES = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


class StoreError(InputError):
    """The store cannot be opened, read or written."""


class StoreDamagedError(StoreError):
    """The store's file is corrupt, incomplete or missing."""

    def __init__(self, path: Path, reason: object) -> None:
        self.reason = str(reason)
        super().__init__(
            f"{path}: the store is damaged ({reason}). It has not been changed. Restore a backup "
            "with `boilermon store restore`. If you have none, `boilermon store backup "
            "--ledger-only` may still save the life counters. To start them from zero instead, "
            "move the folder away."
        )


class ChecksumError(sqlite3.DatabaseError):
    """Stored data differ from what was written."""


@contextmanager
def translate_errors(path: Path) -> Iterator[None]:
    """Raise SQLite's errors as StoreError, or as StoreDamagedError if they indicate damage."""
    try:
        yield
    except (sqlite3.Error, UnicodeDecodeError) as error:
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT)
        if code & 0xFF in _DAMAGE_CODES and not isinstance(error, sqlite3.ProgrammingError):
            raise StoreDamagedError(path, error) from None
        raise StoreError(f"{path}: cannot use the store: {error}.") from None


def lock(folder: Path) -> sqlite3.Connection:
    """Lock the folder until the returned connection is closed or the process ends."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not (folder / "lock").exists() and not (folder / FILE_NAME).exists():
            (folder / DRAFT_NAME).touch()  # see `exists`
        connection = sqlite3.connect(folder / "lock", timeout=0, check_same_thread=False)
    except (OSError, sqlite3.Error) as error:
        raise StoreError(f"{folder}: cannot create the store here: {error}.") from None
    try:
        connection.execute("PRAGMA journal_mode = OFF")
        connection.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        connection.close()
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise StoreError(f"{folder / 'lock'}: cannot lock the store: {error}.") from None
        raise StoreError(
            f"{folder}: another boilermon is using this store. Stop it, or use another folder."
        ) from None
    return connection


def exists(path: Path) -> bool:
    """Return whether the store exists. Raises StoreDamagedError if it was emptied or deleted.

    The draft is created before the lock file, and is then renamed to become the store. So a lock
    file with neither a draft nor a store beside it means that the store has been deleted.
    """
    has_draft = path.with_name(DRAFT_NAME).exists()
    if path.exists():
        if not path.stat().st_size:  # SQLite would treat it as new, and delete its log
            raise StoreDamagedError(path, "it is empty")
        return True
    if Path(f"{path}-wal").exists() or (path.with_name("lock").exists() and not has_draft):
        raise StoreDamagedError(
            path, "the file is gone, but the folder was used for a store before"
        )
    return False


def create(path: Path, plant: str, store_id: str | None = None) -> None:
    """Create an empty store. It is built as a draft, so that a zero-length file means damage."""
    draft = path.with_name(DRAFT_NAME)
    draft.write_bytes(b"")
    with closing(sqlite3.connect(draft)) as connection, connection:
        connection.execute("BEGIN")
        for statement in _SCHEMA:
            connection.execute(statement)
        connection.execute("INSERT INTO plant VALUES (?, ?)", (plant, store_id or uuid.uuid4().hex))
    replace_file(draft, path)


def open_to_read(path: Path) -> sqlite3.Connection:
    """Open the store read-only. This never blocks a running daemon."""
    # SQLite creates a log file even to read. A read-only folder without one has no writer.
    is_immutable = not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
    address = f"{path.resolve().as_uri()}?{'immutable=1' if is_immutable else 'mode=ro'}"
    connection = sqlite3.connect(address, uri=True, check_same_thread=False)
    try:
        for table in _SIDE_TABLES:
            if not _has_table(connection, table.split()[0]):
                connection.execute(f"CREATE TEMP TABLE {table}")
    except BaseException:
        connection.close()
        raise
    return connection


@contextmanager
def read_transaction(connection: sqlite3.Connection, path: Path) -> Iterator[sqlite3.Connection]:
    """Read from one consistent snapshot of the store."""
    with translate_errors(path):
        connection.execute("BEGIN")
        try:
            yield connection
        finally:
            connection.rollback()  # a commit would fail after a damaged template was skipped


def open_to_write(path: Path) -> sqlite3.Connection:
    """Open the store for durable writes, and add the optional tables that it lacks."""
    connection = sqlite3.connect(path, check_same_thread=False)
    try:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA journal_size_limit = 16000000")
        with connection:
            connection.execute("BEGIN")
            for table in _SIDE_TABLES:
                connection.execute(f"CREATE TABLE IF NOT EXISTS {table}")
            for statement in () if _has_table(connection, "backlog") else _BACKLOG:
                connection.execute(statement)
    except BaseException:
        connection.close()
        raise
    return connection


def check_identity(connection: sqlite3.Connection, path: Path, plant: str) -> None:
    """Raise StoreError unless the file is this plant's store, in a supported format."""
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise StoreDamagedError(path, "it is not a boilermon store")
    if (version := connection.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
        raise StoreError(
            f"{path}: the store has format {version}, and this boilermon reads up to {FORMAT}. "
            "Upgrade boilermon."
        )
    if (owner := connection.execute("SELECT max(name) FROM plant").fetchone()[0]) != plant:
        raise StoreError(
            f"{path}: the store belongs to plant {owner!r}, not {plant!r}. Give each plant its "
            "own folder, or change plant.name back."
        )


def read_state(connection: sqlite3.Connection, part: str) -> dict[str, Any] | None:
    """Return one part of the saved state, or None if it has never been saved."""
    query = "SELECT CAST(json AS BLOB), crc FROM state WHERE part = ?"
    if row := connection.execute(query, (part,)).fetchone():
        text, crc = row
        if zlib.crc32(text or b"") != crc:
            raise ChecksumError(f"the {part} state fails its checksum")
        return dict(json.loads(text))
    # Every commit writes the engine's state, so nothing else can be there without it.
    for table in ("state", "layouts", "events") if part == "engine" else ():
        if connection.execute(f"SELECT 1 FROM {table} LIMIT 1").fetchone():
            raise ChecksumError("the life ledger is missing from it")
    return None


def write_state(connection: sqlite3.Connection, part: str, state: Mapping[str, Any] | str) -> None:
    """Save one part of the state, given as a mapping or as JSON text."""
    text = state if isinstance(state, str) else as_json(state)
    row = (part, text, zlib.crc32(text.encode()))
    connection.execute("INSERT OR REPLACE INTO state VALUES (?, ?, ?)", row)


def as_json(state: Mapping[str, Any]) -> str:
    """Serialise a state as it is stored."""
    return json.dumps(state, separators=(",", ":"), check_circular=False)


def _has_table(connection: sqlite3.Connection, name: str) -> bool:
    return bool(
        connection.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (name,)).fetchone()
    )
