"""Reads a store without locking or changing it, so a daemon may be running."""

import math
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from boilermon.core.records import Event, Output
from boilermon.store import database, events, results
from boilermon.store.database import StoreError

SLICE_ROWS = 2000


class StoreReader:
    """Read-only access to a store. Reads are kept short, because SQLite's log grows during one."""

    def __init__(self, folder: Path, plant: str) -> None:
        self.path = require_store(folder)
        with database.translate_errors(self.path):
            self._connection = database.open_to_read(self.path)
        try:
            with self._reading() as connection:
                database.check_identity(connection, self.path, plant)
        except StoreError:
            self._connection.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._connection.close()

    def span_s(self) -> tuple[float, float] | None:
        """Return the times of the first and the last stored result."""
        with self._reading() as connection:
            return results.span_s(connection)

    def outputs(self, start_s: float = -math.inf, end_s: float = math.inf) -> Iterator[Output]:
        """Yield the results and events of a period, both ends included, in order of time.

        An asset whose fields changed with the config yields one series for each set of fields.
        """
        for period in self._slices(start_s, end_s):
            with self._reading() as connection:
                output = Output(results.read(connection, *period), events.read(connection, *period))
            if output.series or output.events:
                yield output

    def times(
        self, start_s: float = -math.inf, end_s: float = math.inf
    ) -> Iterator[NDArray[np.float64]]:
        """Yield, in slices, each time for which ``outputs`` has a result."""
        for period in self._slices(start_s, end_s):
            with self._reading() as connection:
                times_s = results.times(connection, *period)
            if times_s:
                yield np.array(times_s)

    def events(self, start_s: float = -math.inf, end_s: float = math.inf) -> list[Event]:
        """Return the events of a period, oldest first."""
        with self._reading() as connection:
            return events.read(connection, start_s, end_s)

    def engine_state(self) -> dict[str, Any] | None:
        """Return the engine's last committed state, or None in a new store."""
        with self._reading() as connection:
            return database.read_state(connection, "engine")

    def _slices(self, start_s: float, end_s: float) -> Iterator[tuple[float, float]]:
        while start_s <= end_s and start_s < math.inf:
            with self._reading() as connection:
                next_s = results.time_after(connection, start_s, SLICE_ROWS)
            yield start_s, min(math.nextafter(next_s, -math.inf), end_s)
            start_s = next_s

    def _reading(self) -> AbstractContextManager[sqlite3.Connection]:
        return database.read_transaction(self._connection, self.path)


def require_store(folder: Path) -> Path:
    """Return the path of the store's file. Raises StoreError if there is none."""
    if not database.exists(path := Path(folder) / database.FILE_NAME):
        raise StoreError(f"{folder}: there is no store here. Check run.state_dir.")
    return path


def read_engine_state(folder: Path, plant: str) -> dict[str, Any] | None:
    """Return the engine's last committed state, or None if there is no store or no state."""
    if not database.exists(folder / database.FILE_NAME):
        return None
    with StoreReader(folder, plant) as reader:
        return reader.engine_state()
