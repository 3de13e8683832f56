"""The writable store, which commits state, results, events and sink text in one transaction."""

import math
import os
import sqlite3
import threading
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from boilermon.core.records import Event, Output, Series
from boilermon.store import checks, clock_jumps, database, events, results
from boilermon.store import outbox as queue
from boilermon.store.clock_jumps import ClockJump
from boilermon.store.database import StoreDamagedError

MAX_BACKLOG_BYTES = 2_000_000_000  # for each sink, compressed; past it the oldest is dropped
_EXTRA_ROWS_DELETED = 200  # per commit, so that a shortened retention causes no long pause


class Store:
    """One plant's store, locked against other processes until closed. Any thread may use it."""

    def __init__(self, folder: Path, plant: str, retention_s: float = math.inf) -> None:
        self.path = Path(folder) / database.FILE_NAME
        self.dropped_bytes: Counter[str] = Counter()
        self._retention_s = retention_s
        self._mutex, self._reader_mutex = threading.Lock(), threading.Lock()
        self._unqueued: dict[str, queue.MemoryOutbox] = defaultdict(queue.MemoryOutbox)
        with ExitStack() as opened, database.translate_errors(self.path):
            opened.callback(database.lock(self.path.parent).close)
            if not database.exists(self.path):
                database.create(self.path, plant)
            checks.check(self.path, plant, is_thorough=False)
            self._connection = database.open_to_write(self.path)
            opened.callback(self._connection.close)
            # A connection of its own, so that a slow read for the console cannot delay a commit.
            self._reader = database.open_to_read(self.path)
            opened.callback(self._reader.close)
            self._file = self.path.stat()
            # A random id, created with the store, that is unique to this installation.
            self.id: str = self._connection.execute("SELECT store_id FROM plant").fetchone()[0]
            self.backlog_bytes = queue.sizes(self._connection)
            self.clock_jumps = clock_jumps.read(self._connection)
            self._opened = opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._mutex, self._reader_mutex:
            self._opened.close()

    def engine_state(self) -> dict[str, Any] | None:
        """Return the engine's last committed state, or None in a new store."""
        return self._read_state("engine")

    def alignment_state(self) -> dict[str, Any] | None:
        """Return the samples that were waiting for their row, if the last commit saved any."""
        return self._read_state("alignment")

    def dispatcher_state(self) -> dict[str, Any] | None:
        """Return the sootblowing mode and the last blow request, as last committed."""
        return self._read_state("dispatcher")

    def commit(
        self,
        engine_state: Mapping[str, Any] | str,
        output: Output,
        outbox: Mapping[str, str] | None = None,
        alignment_state: Mapping[str, Any] | None = None,
        dispatcher_state: Mapping[str, Any] | None = None,
        jump: ClockJump | None = None,
    ) -> None:
        """Save everything in one transaction. The engine's state may already be JSON text.

        ``outbox`` holds the text to queue for every sink of the config, by name. ``jump`` is a
        long gap since the last commit. Results are kept for the retention, events for ever, and
        the dispatcher's state until another is given.
        """
        with self._writing() as connection:
            if jump:
                clock_jumps.record(connection, jump)
            connection.execute("DELETE FROM state WHERE part = 'alignment'")
            for part, state in (
                ("engine", engine_state),
                ("alignment", alignment_state),
                ("dispatcher", dispatcher_state),
            ):
                if state is not None:
                    database.write_state(connection, part, state)
            for series in output.series:
                results.write(connection, series)
            events.write(connection, output.events)
            self._apply_retention(output.series, outbox)
            self._enqueue(outbox or {})
        with self._mutex:
            for unqueued in self._unqueued.values():  # the outbox has this text now
                unqueued.clear()

    def rewind(self, jump: ClockJump, now_s: float) -> None:
        """Restore the engine's state from before a clock jump."""
        with self._writing() as connection:
            clock_jumps.undo(connection, jump, now_s)

    def try_writing(self) -> None:
        """Make a tiny write, to find out cheaply whether writing works. Raises StoreError."""
        with self._writing() as connection:
            connection.execute("INSERT OR REPLACE INTO backlog VALUES ('', 0, random())")

    def results(
        self,
        start_s: float = -math.inf,
        end_s: float = math.inf,
        every_s: float = 0.0,
        kinds: Collection[str] = (),
    ) -> list[Series]:
        """Return the results of a period.

        With ``every_s``, only the first row of each such interval and the last row are returned.
        An asset whose fields changed with the config yields one series for each set of fields.
        """
        with self._reading() as connection:
            return results.read(connection, start_s, end_s, every_s, kinds)

    def events(
        self,
        start_s: float = -math.inf,
        end_s: float = math.inf,
        limit: int = -1,
        kind: str = "",
        state: str = "",
    ) -> list[Event]:
        """Return the events of a period, oldest first. ``limit`` keeps only the newest ones."""
        with self._reading() as connection:
            return events.read(connection, start_s, end_s, limit, kind, state)

    def sensor_events(self) -> list[Event]:
        """Return the latest event of each kind of fault on each tag."""
        with self._reading() as connection:
            return events.read_latest_sensor_events(connection)

    def enqueue(self, outbox: Mapping[str, str]) -> None:
        """Queue text that belongs to no row."""
        with self._writing():
            self._enqueue(outbox)

    def queue_in_memory(self, outbox: Mapping[str, str]) -> None:
        """Keep the newest text in memory for the sinks, while the store cannot be written."""
        with self._mutex:
            for sink, text in outbox.items():
                self._unqueued[sink].add(text)

    def unsent(self, sink: str) -> tuple[int, str] | None:
        """Return a receipt for ``mark_sent`` and the next text for a sink, if there is any."""
        with self._mutex, database.translate_errors(self.path):
            if entry := self._unqueued[sink].oldest():
                return entry
            receipt, text, corrupt_bytes = queue.read_batch(self._connection, sink)
            self.dropped_bytes[sink] += corrupt_bytes
        return (receipt, text) if receipt else None

    def mark_sent(self, sink: str, receipt: int) -> None:
        """Remove the text that ``unsent`` returned with this receipt."""
        if receipt < 0:
            with self._mutex:
                self._unqueued[sink].remove(receipt)
        else:
            with self._writing() as connection:
                queue.remove(connection, sink, receipt)

    def _enqueue(self, outbox: Mapping[str, str]) -> None:
        for sink, text in outbox.items():
            if text:
                dropped = queue.add(self._connection, sink, text, MAX_BACKLOG_BYTES)
                self.dropped_bytes[sink] += dropped

    def _apply_retention(self, written: list[Series], sinks: Mapping[str, str] | None) -> None:
        """Delete results that are older than the retention, counted back from the newest row.

        One wrong timestamp must not delete everything. So after a gap, nothing is deleted until
        the store again holds results that are half the retention old.
        """
        connection, retention_s = self._connection, self._retention_s
        if not (ends_s := [float(series.time_s[-1]) for series in written if len(series.time_s)]):
            return
        now_s = max(ends_s)
        clock_jumps.delete_expired(connection, now_s)
        if retention_s == math.inf:
            return
        if results.time_after(connection, now_s - retention_s) > now_s - retention_s / 2:
            return
        rows = sum(len(series.time_s) for series in written) + _EXTRA_ROWS_DELETED
        before_s = min(now_s - retention_s, results.time_after(connection, -math.inf, rows))
        results.delete(connection, -math.inf, before_s)
        if sinks is not None:
            queue.expire_removed_sinks(connection, sinks, now_s, retention_s)

    def _read_state(self, part: str) -> dict[str, Any] | None:
        with self._reading() as connection:
            return database.read_state(connection, part)

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        with self._reader_mutex, database.read_transaction(self._reader, self.path):
            yield self._reader

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        with self._mutex, database.translate_errors(self.path):
            if not self._is_in_place():  # SQLite would go on writing to the deleted file
                raise StoreDamagedError(self.path, "the file was deleted or replaced while in use")
            dropped_bytes = self.dropped_bytes.copy()
            try:
                with self._connection:
                    yield self._connection
            except sqlite3.Error:
                self.dropped_bytes = dropped_bytes
                raise
            self.backlog_bytes = queue.sizes(self._connection)
            self.clock_jumps = clock_jumps.read(self._connection)

    def _is_in_place(self) -> bool:
        with suppress(OSError):
            return os.path.samestat(self._file, self.path.stat())
        return False
