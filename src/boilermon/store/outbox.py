"""Queues text for each sink. SQL triggers keep each queue's size in the backlog table."""

import sqlite3
import zlib
from collections import Counter, deque
from collections.abc import Collection

_BATCH_BYTES = 1_000_000
_ENTRIES_DROPPED_AT_ONCE = 1000
_MAX_MEMORY_ENTRIES = 100


def sizes(connection: sqlite3.Connection) -> Counter[str]:
    """Return the compressed size of each sink's queue, in bytes."""
    return Counter(dict(connection.execute("SELECT sink, bytes FROM backlog").fetchall()))


def add(connection: sqlite3.Connection, sink: str, text: str, max_bytes: int) -> int:
    """Queue text for a sink, and return the bytes of old text dropped to make room."""
    connection.execute(
        "INSERT INTO outbox VALUES (NULL, ?, ?)", (sink, zlib.compress(text.encode()))
    )
    size = full_size = sizes(connection)[sink]
    while size > max_bytes and _drop_oldest(connection, sink, 1):
        size = sizes(connection)[sink]
    return full_size - size


def read_batch(connection: sqlite3.Connection, sink: str) -> tuple[int, str, int]:
    """Return the oldest batch: its last entry's id (0 if none), its text, and the corrupt bytes."""
    last_id, texts, size, corrupt_bytes = 0, [], 0, 0
    query = "SELECT id, payload FROM outbox WHERE sink = ? ORDER BY id"
    for entry_id, payload in connection.execute(query, (sink,)):
        last_id = entry_id
        try:
            texts.append(zlib.decompress(payload).decode())
        except zlib.error:  # one corrupt entry must not block all that follow it
            corrupt_bytes += len(payload)
            continue
        if (size := size + len(texts[-1])) > _BATCH_BYTES:
            break
    return last_id, "".join(texts), corrupt_bytes


def remove(connection: sqlite3.Connection, sink: str, last_id: int) -> None:
    """Remove a sink's entries up to and including ``last_id``."""
    connection.execute("DELETE FROM outbox WHERE sink = ? AND id <= ?", (sink, last_id))


def expire_removed_sinks(
    connection: sqlite3.Connection, sinks: Collection[str], now_s: float, retention_s: float
) -> None:
    """Drop the backlog of any sink that has been out of the config for the retention time."""
    query = "SELECT sink, left_config_s FROM backlog WHERE bytes > 0"
    for sink, left_s in connection.execute(query).fetchall():
        since_s = None if sink in sinks else now_s if left_s is None else min(left_s, now_s)
        if since_s != left_s:
            update = "UPDATE backlog SET left_config_s = ? WHERE sink = ?"
            connection.execute(update, (since_s, sink))
        if since_s is not None and since_s < now_s - retention_s:
            _drop_oldest(connection, sink, _ENTRIES_DROPPED_AT_ONCE)


def _drop_oldest(connection: sqlite3.Connection, sink: str, count: int) -> int:
    entries = "SELECT id FROM outbox WHERE sink = ? ORDER BY id LIMIT ?"
    return connection.execute(f"DELETE FROM outbox WHERE id IN ({entries})", (sink, count)).rowcount


class MemoryOutbox:
    """One sink's newest text, in memory, so that dashboards keep updating while the disk is full.

    Its receipts are negative, which distinguishes them from the ids of the outbox table.
    """

    def __init__(self) -> None:
        self._entries: deque[tuple[int, str]] = deque(maxlen=_MAX_MEMORY_ENTRIES)
        self._receipt = 0

    def add(self, text: str) -> None:
        if 0 < len(text) <= _BATCH_BYTES:
            self._receipt -= 1
            self._entries.append((self._receipt, text))

    def clear(self) -> None:
        self._entries.clear()

    def oldest(self) -> tuple[int, str] | None:
        return self._entries[0] if self._entries else None

    def remove(self, receipt: int) -> None:
        if self._entries and self._entries[0][0] == receipt:
            self._entries.popleft()
