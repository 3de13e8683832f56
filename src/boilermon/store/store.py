"""What is kept, and the one transaction that keeps it."""

import json
import math
import sqlite3
import threading
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import astuple
from pathlib import Path
from typing import Any, Self

from boilermon.records import Event, Output, Series
from boilermon.store import database, results
from boilermon.store.database import StoreError

MAX_BACKLOG_BYTES = 2_000_000_000  # for each sink, compressed; past it the oldest is dropped
_BATCH_BYTES = 1_000_000


class Store:
    """One plant's store, held against other processes until closed. Any thread may use it."""

    def __init__(self, folder: Path, plant: str, retention_s: float = math.inf) -> None:
        self.path = Path(folder) / database.FILE_NAME
        self.dropped_bytes: Counter[str] = Counter()
        self._retention_s = retention_s
        self._mutex = threading.Lock()
        with ExitStack() as opened:
            opened.callback(database.lock(self.path.parent).close)
            self._connection = database.connect(self.path, plant)
            opened.callback(self._connection.close)
            # Random, and made with the store: a name that no other installation has.
            self.id: str = self._connection.execute("SELECT * FROM plant").fetchone()[1]
            sizes = "SELECT sink, sum(length(payload)) FROM outbox GROUP BY sink"
            self.backlog_bytes = Counter(dict(self._connection.execute(sizes).fetchall()))
            self._opened = opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._mutex:
            self._opened.close()

    def engine_state(self) -> dict[str, Any] | None:
        """What was last committed; None in a new store."""
        return self._state("engine")

    def alignment_state(self) -> dict[str, Any] | None:
        """Samples that were waiting for their row, if the last commit saved any."""
        return self._state("alignment")

    def dispatcher_state(self) -> dict[str, Any] | None:
        """The sootblowing mode and the last request, as last committed."""
        return self._state("dispatcher")

    def commit(
        self,
        engine_state: Mapping[str, Any],
        output: Output,
        outbox: Mapping[str, str] | None = None,
        alignment_state: Mapping[str, Any] | None = None,
        dispatcher_state: Mapping[str, Any] | None = None,
    ) -> None:
        """Keep all of it or none. ``outbox`` holds the text to queue for each sink, by name.

        Results older than the retention, counted back from the newest given, are dropped.
        Events are kept for ever, and the dispatcher's state until another is given.
        """
        ends_s = [float(series.time_s[-1]) for series in output.series if len(series.time_s)]
        oldest_s = max(ends_s, default=-math.inf) - self._retention_s
        with self._transaction() as connection:
            connection.execute("DELETE FROM state WHERE part = 'alignment'")
            for part, state in (
                ("engine", engine_state),
                ("alignment", alignment_state),
                ("dispatcher", dispatcher_state),
            ):
                if state is not None:
                    text = json.dumps(state, separators=(",", ":"))
                    row = (part, text, zlib.crc32(text.encode()))
                    connection.execute("INSERT OR REPLACE INTO state VALUES (?, ?, ?)", row)
            for series in output.series:
                results.write(connection, series, oldest_s)
            results.forget(connection, oldest_s)
            events = map(astuple, output.events)
            connection.executemany("INSERT INTO events VALUES (?, ?, ?, ?, ?, ?)", events)
            for sink, text in (outbox or {}).items():
                if text:
                    self._enqueue(sink, zlib.compress(text.encode()))

    def results(
        self, start_s: float = -math.inf, end_s: float = math.inf, every_s: float = 0.0
    ) -> list[Series]:
        """Results in a period, or only the first row of each ``every_s`` and the last row.

        An asset whose fields changed with the config yields one series for each set of fields.
        """
        with self._transaction() as connection:
            return results.read(connection, start_s, end_s, every_s)

    def events(
        self, start_s: float = -math.inf, end_s: float = math.inf, limit: int = -1
    ) -> list[Event]:
        """Events in a period, oldest first; with a limit, the newest so many."""
        query = """SELECT * FROM events WHERE time_s >= ? AND time_s <= ?
            ORDER BY time_s DESC, rowid DESC LIMIT ?"""
        with self._transaction() as connection:
            rows = connection.execute(query, (start_s, end_s, limit)).fetchall()
        return [Event(*row) for row in reversed(rows)]

    def unsent(self, sink: str) -> tuple[int, str] | None:
        """The oldest text queued for a sink, with the receipt to pass to ``mark_sent``."""
        query = "SELECT id, payload FROM outbox WHERE sink = ? ORDER BY id"
        receipt, texts, size = 0, [], 0
        with self._transaction() as connection:
            for entry, payload in connection.execute(query, (sink,)):
                receipt = entry
                try:
                    texts.append(zlib.decompress(payload).decode())
                except zlib.error:  # one spoilt entry must not block all that follow it
                    self.dropped_bytes[sink] += len(payload)
                    continue
                if (size := size + len(texts[-1])) > _BATCH_BYTES:
                    break
        return (receipt, "".join(texts)) if receipt else None

    def mark_sent(self, sink: str, receipt: int) -> None:
        with self._transaction():
            self._dequeue(sink, receipt)

    def _enqueue(self, sink: str, payload: bytes) -> None:
        self._connection.execute("INSERT INTO outbox VALUES (NULL, ?, ?)", (sink, payload))
        self.backlog_bytes[sink] += len(payload)
        while self.backlog_bytes[sink] > MAX_BACKLOG_BYTES:
            oldest = self._connection.execute("SELECT min(id) FROM outbox WHERE sink = ?", (sink,))
            self.dropped_bytes[sink] += self._dequeue(sink, oldest.fetchone()[0])

    def _dequeue(self, sink: str, up_to: int) -> int:
        entries, key = "FROM outbox WHERE sink = ? AND id <= ?", (sink, up_to)
        total = self._connection.execute(f"SELECT total(length(payload)) {entries}", key)
        size = int(total.fetchone()[0])
        self._connection.execute(f"DELETE {entries}", key)
        self.backlog_bytes[sink] -= size
        return size

    def _state(self, part: str) -> dict[str, Any] | None:
        with self._transaction() as connection:
            return database.read_state(connection, self.path, part)

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self._mutex:
            counts = self.backlog_bytes.copy(), self.dropped_bytes.copy()
            try:
                with self._connection:
                    yield self._connection
            except sqlite3.Error as error:
                self.backlog_bytes, self.dropped_bytes = counts
                raise StoreError(f"{self.path}: cannot use the store: {error}.") from None
