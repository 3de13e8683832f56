"""What is kept, and the one transaction that keeps it."""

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
from boilermon.store.database import Damaged

MAX_BACKLOG_BYTES = 2_000_000_000  # for each sink, compressed; past it the oldest is dropped
_EXTRA_ROWS_FORGOTTEN = 200  # so that a shortened retention is worked off without a long pause


class Store:
    """One plant's store, held against other processes until closed. Any thread may use it."""

    def __init__(self, folder: Path, plant: str, retention_s: float = math.inf) -> None:
        self.path = Path(folder) / database.FILE_NAME
        self.dropped_bytes: Counter[str] = Counter()
        self._retention_s = retention_s
        self._mutex, self._reader_mutex = threading.Lock(), threading.Lock()
        self._held: dict[str, queue.Held] = defaultdict(queue.Held)
        with ExitStack() as opened, database.explained(self.path):
            opened.callback(database.lock(self.path.parent).close)
            if not database.exists(self.path):
                database.create(self.path, plant)
            checks.check(self.path, plant, is_thorough=False)
            self._connection = database.open_to_write(self.path)
            opened.callback(self._connection.close)
            # A connection of its own, so that no page delays a commit.
            self._reader = database.open_to_read(self.path)
            opened.callback(self._reader.close)
            self._file = self.path.stat()
            # Random, and made with the store: a name that no other installation has.
            self.id: str = self._connection.execute("SELECT * FROM plant").fetchone()[1]
            self.backlog_bytes = queue.sizes(self._connection)
            self.leaps = clock_jumps.known(self._connection)
            self._opened = opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._mutex, self._reader_mutex:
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
        engine_state: Mapping[str, Any] | str,
        output: Output,
        outbox: Mapping[str, str] | None = None,
        alignment_state: Mapping[str, Any] | None = None,
        dispatcher_state: Mapping[str, Any] | None = None,
        leap: ClockJump | None = None,
    ) -> None:
        """Keep all of it or none. The engine's state may already be JSON.

        ``outbox`` holds the text to queue for every sink of the config, by name. ``leap`` is a
        long gap since the last commit. Results are kept for the retention, events for ever, and
        the dispatcher's state until another is given.
        """
        with self._writing() as connection:
            if leap:
                clock_jumps.mark(connection, leap)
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
            self._forget_old(output.series, outbox)
            self._enqueue(outbox or {})
        with self._mutex:
            for held in self._held.values():  # the outbox has it now
                held.clear()

    def rewind(self, leap: ClockJump, now_s: float) -> None:
        """Put back the engine's state from before a leap."""
        with self._writing() as connection:
            clock_jumps.undo(connection, leap, now_s)

    def try_writing(self) -> None:
        """Raises StoreError, and cheaply, if not even a little can be written."""
        with self._writing() as connection:
            connection.execute("INSERT OR REPLACE INTO backlog VALUES ('', 0, random())")

    def results(
        self,
        start_s: float = -math.inf,
        end_s: float = math.inf,
        every_s: float = 0.0,
        kinds: Collection[str] = (),
    ) -> list[Series]:
        """Results in a period, or only the first row of each ``every_s`` and the last row.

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
        """Events in a period, oldest first; with a limit, the newest so many."""
        with self._reading() as connection:
            return events.read(connection, start_s, end_s, limit, kind, state)

    def sensor_events(self) -> list[Event]:
        """The last word on each fault of each tag."""
        with self._reading() as connection:
            return events.last_of_each_sensor_fault(connection)

    def enqueue(self, outbox: Mapping[str, str]) -> None:
        """Queue text that belongs to no row."""
        with self._writing():
            self._enqueue(outbox)

    def hold(self, outbox: Mapping[str, str]) -> None:
        """Offer the sinks text that could not be queued. Only the newest of it is held."""
        with self._mutex:
            for sink, text in outbox.items():
                self._held[sink].add(text)

    def unsent(self, sink: str) -> tuple[int, str] | None:
        """The next text for a sink, with the receipt to pass to ``mark_sent``."""
        with self._mutex, database.explained(self.path):
            if held := self._held[sink].oldest():
                return held
            receipt, text, spoilt_bytes = queue.oldest(self._connection, sink)
            self.dropped_bytes[sink] += spoilt_bytes
        return (receipt, text) if receipt else None

    def mark_sent(self, sink: str, receipt: int) -> None:
        if receipt < 0:
            with self._mutex:
                self._held[sink].remove(receipt)
        else:
            with self._writing() as connection:
                queue.remove(connection, sink, receipt)

    def _enqueue(self, outbox: Mapping[str, str]) -> None:
        for sink, text in outbox.items():
            if text:
                dropped = queue.add(self._connection, sink, text, MAX_BACKLOG_BYTES)
                self.dropped_bytes[sink] += dropped

    def _forget_old(self, written: list[Series], sinks: Mapping[str, str] | None) -> None:
        """The retention counts back from the newest row, but a wrong stamp must not wipe all.

        So nothing is forgotten after a gap, unless results of half the retention's age are there.
        """
        connection, retention_s = self._connection, self._retention_s
        if not (ends_s := [float(series.time_s[-1]) for series in written if len(series.time_s)]):
            return
        now_s = max(ends_s)
        clock_jumps.forget_old(connection, now_s)
        if retention_s == math.inf:
            return
        if results.time_after(connection, now_s - retention_s) > now_s - retention_s / 2:
            return
        rows = sum(len(series.time_s) for series in written) + _EXTRA_ROWS_FORGOTTEN
        before_s = min(now_s - retention_s, results.time_after(connection, -math.inf, rows))
        results.forget(connection, -math.inf, before_s)
        if sinks is not None:
            queue.forget_absent(connection, sinks, now_s, retention_s)

    def _state(self, part: str) -> dict[str, Any] | None:
        with self._reading() as connection:
            return database.read_state(connection, part)

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        with self._reader_mutex, database.explained(self.path), self._reader:
            self._reader.execute("BEGIN")
            yield self._reader

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        with self._mutex, database.explained(self.path):
            if not self._is_in_place():  # SQLite would go on writing to the nameless file
                raise Damaged(self.path, "the file was deleted or replaced while in use")
            dropped_bytes = self.dropped_bytes.copy()
            try:
                with self._connection:
                    yield self._connection
            except sqlite3.Error:
                self.dropped_bytes = dropped_bytes
                raise
            self.backlog_bytes = queue.sizes(self._connection)
            self.leaps = clock_jumps.known(self._connection)

    def _is_in_place(self) -> bool:
        with suppress(OSError):
            return os.path.samestat(self._file, self.path.stat())
        return False
