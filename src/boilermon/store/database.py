"""Opens the SQLite file: its lock, its format, and the plant that it belongs to."""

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

# Format 1 needs none of what follows, so a store that lacks it gains it on opening.
_CHECKSUM_TABLES = (
    """result_checks (time_s REAL NOT NULL, layout INTEGER NOT NULL, crc INTEGER NOT NULL,
        PRIMARY KEY (time_s, layout)) WITHOUT ROWID""",
    "event_checks (event INTEGER PRIMARY KEY, crc INTEGER NOT NULL)",
)
# Each sink's share of the outbox, which may be too large to add up at every start.
_BACKLOG = (
    "CREATE TABLE backlog (sink TEXT PRIMARY KEY, bytes INTEGER NOT NULL, left_config_s REAL)",
    "INSERT INTO backlog SELECT sink, sum(length(payload)), NULL FROM outbox GROUP BY sink",
    """CREATE TRIGGER queued AFTER INSERT ON outbox BEGIN
        INSERT OR IGNORE INTO backlog VALUES (new.sink, 0, NULL);
        UPDATE backlog SET bytes = bytes + length(new.payload) WHERE sink = new.sink; END""",
    """CREATE TRIGGER dequeued AFTER DELETE ON outbox BEGIN
        UPDATE backlog SET bytes = bytes - length(old.payload) WHERE sink = old.sink; END""",
)
# SQLITE_ERROR: our statements are fixed, so it is the schema that has changed under them.
_SIGNS_OF_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


class StoreError(InputError):
    """The store cannot be opened, read or written."""


class Damaged(StoreError):
    def __init__(self, path: Path, why: object) -> None:
        self.why = str(why)
        super().__init__(
            f"{path}: the store is damaged ({why}), and has been left as it is. Put a backup in "
            "its place with `boilermon store restore`; `boilermon store backup --ledger-only` "
            "may still make one. Or move the folder away to start the life ledger from zero."
        )


class BadChecksum(sqlite3.DatabaseError):
    """Something reads differently from how it was written."""


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns SQLite's errors into ours."""
    try:
        yield
    except (sqlite3.Error, UnicodeDecodeError) as error:
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT)
        if code & 0xFF in _SIGNS_OF_DAMAGE and not isinstance(error, sqlite3.ProgrammingError):
            raise Damaged(path, error) from None
        raise StoreError(f"{path}: cannot use the store: {error}.") from None


def lock(folder: Path) -> sqlite3.Connection:
    """Hold the folder until the result is closed, or the process ends in any way."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not (folder / "lock").exists() and not (folder / FILE_NAME).exists():
            (folder / DRAFT_NAME).touch()  # see `exists`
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


def exists(path: Path) -> bool:
    """False only if there has never been a store here.

    The draft is made before the lock file, and becomes the store. So a lock file with neither
    beside it means that the store has been deleted.
    """
    is_drafted = path.with_name(DRAFT_NAME).exists()
    if path.exists():
        if not path.stat().st_size:  # SQLite would take it for new, and delete its log
            raise Damaged(path, "it is empty")
        return True
    if Path(f"{path}-wal").exists() or (path.with_name("lock").exists() and not is_drafted):
        raise Damaged(path, "the file is gone, though the folder has held one")
    return False


def create(path: Path, plant: str, store_id: str | None = None) -> None:
    """Built under another name, so that an empty file in its place can only mean damage."""
    draft = path.with_name(DRAFT_NAME)
    draft.write_bytes(b"")
    with closing(sqlite3.connect(draft)) as connection, connection:
        connection.execute("BEGIN")
        for statement in _SCHEMA:
            connection.execute(statement)
        connection.execute("INSERT INTO plant VALUES (?, ?)", (plant, store_id or uuid.uuid4().hex))
    draft.replace(path)


def open_to_read(path: Path) -> sqlite3.Connection:
    """Takes no lock that a daemon would wait for, and changes nothing."""
    # SQLite makes a log even to read. Where it may not, and there is none, nobody is writing.
    is_frozen = not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
    address = f"{path.resolve().as_uri()}?{'immutable=1' if is_frozen else 'mode=ro'}"
    connection = sqlite3.connect(address, uri=True, check_same_thread=False)
    try:
        for table in _CHECKSUM_TABLES:
            if not _has_table(connection, table.split()[0]):
                connection.execute(f"CREATE TEMP TABLE {table}")
    except BaseException:
        connection.close()
        raise
    return connection


def open_to_write(path: Path) -> sqlite3.Connection:
    connection = sqlite3.connect(path, check_same_thread=False)
    try:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA journal_size_limit = 16000000")
        with connection:
            connection.execute("BEGIN")
            for table in _CHECKSUM_TABLES:
                connection.execute(f"CREATE TABLE IF NOT EXISTS {table}")
            for statement in () if _has_table(connection, "backlog") else _BACKLOG:
                connection.execute(statement)
    except BaseException:
        connection.close()
        raise
    return connection


def check_identity(connection: sqlite3.Connection, path: Path, plant: str) -> None:
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise Damaged(path, "it is not a boilermon store")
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
    query = "SELECT CAST(json AS BLOB), crc FROM state WHERE part = ?"
    if row := connection.execute(query, (part,)).fetchone():
        if zlib.crc32(row[0] or b"") != row[1]:
            raise BadChecksum(f"the {part} state fails its checksum")
        return dict(json.loads(row[0]))
    # Every commit writes the engine's state, so nothing else can be there without it.
    for table in ("state", "layouts", "events") if part == "engine" else ():
        if connection.execute(f"SELECT 1 FROM {table} LIMIT 1").fetchone():
            raise BadChecksum("the life ledger is missing from it")
    return None


def write_state(connection: sqlite3.Connection, part: str, state: Mapping[str, Any] | str) -> None:
    text = state if isinstance(state, str) else as_json(state)
    row = (part, text, zlib.crc32(text.encode()))
    connection.execute("INSERT OR REPLACE INTO state VALUES (?, ?, ?)", row)


def as_json(state: Mapping[str, Any]) -> str:
    return json.dumps(state, separators=(",", ":"), check_circular=False)


def _has_table(connection: sqlite3.Connection, name: str) -> bool:
    return bool(
        connection.execute("SELECT 1 FROM sqlite_master WHERE name = ?", (name,)).fetchone()
    )
