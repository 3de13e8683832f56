"""A look at a store that neither locks nor changes it, so a daemon may be running."""

import math
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from boilermon.core.records import Event, Output
from boilermon.store import database, events, results
from boilermon.store.database import StoreError

SLICE_ROWS = 2000


class StoreReader:
    """Each read is brief, since the daemon's log cannot be emptied while one lasts."""

    def __init__(self, folder: Path, plant: str) -> None:
        self.path = require_store(folder)
        with database.explained(self.path):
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
        """The first and last time of the results that are still kept."""
        with self._reading() as connection:
            return results.span_s(connection)

    def outputs(self, start_s: float = -math.inf, end_s: float = math.inf) -> Iterator[Output]:
        """Every result and event of a period, both ends included, in slices of rising time.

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
        """Each time for which ``outputs`` has a result, once, in rising slices."""
        for period in self._slices(start_s, end_s):
            with self._reading() as connection:
                times_s = results.times(connection, *period)
            if times_s:
                yield np.array(times_s)

    def events(self, start_s: float = -math.inf, end_s: float = math.inf) -> list[Event]:
        with self._reading() as connection:
            return events.read(connection, start_s, end_s)

    def engine_state(self) -> dict[str, Any] | None:
        with self._reading() as connection:
            return database.read_state(connection, "engine")

    def _slices(self, start_s: float, end_s: float) -> Iterator[tuple[float, float]]:
        while start_s <= end_s and start_s < math.inf:
            with self._reading() as connection:
                next_s = results.time_after(connection, start_s, SLICE_ROWS)
            yield start_s, min(math.nextafter(next_s, -math.inf), end_s)
            start_s = next_s

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        with database.explained(self.path), self._connection:
            self._connection.execute("BEGIN")
            yield self._connection


def require_store(folder: Path) -> Path:
    """The store's file."""
    if not database.exists(path := Path(folder) / database.FILE_NAME):
        raise StoreError(f"{folder}: there is no store here. Check run.state_dir.")
    return path


def read_engine_state(folder: Path, plant: str) -> dict[str, Any] | None:
    """What was last committed; None if nothing has been."""
    if not database.exists(folder / database.FILE_NAME):
        return None
    with StoreReader(folder, plant) as reader:
        return reader.engine_state()
