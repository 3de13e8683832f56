"""Commits a replay's state to the store, so that the daemon continues its life ledger."""

import hashlib
import os
import time
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from boilermon.core.errors import InputError
from boilermon.core.formatting import format_count
from boilermon.core.records import Block, Output, iso_time, rows_of
from boilermon.sources.files import History
from boilermon.store import Store
from boilermon.store.database import as_json

_CLOCK_TOLERANCE_S = 3600.0


class StateWriter:
    """Commits the engine's state, results and events for rows that are newer than the ledger.

    The ledger may be ahead of a replay's checkpoint. The resumed replay then calculates the same
    rows again, and commits nothing until it has caught up.
    """

    def __init__(
        self, store: Store, history: History, retention_s: float, hashes_file: Path
    ) -> None:
        """`hashes_file` logs a hash of each state that this replay may leave in the store."""
        if history.last_s > time.time() + _CLOCK_TOLERANCE_S:
            raise InputError(
                f"The files run to {iso_time(history.last_s)}, which is in the future: a ledger "
                "that ended there would ignore all live data until then. Check the dates and the "
                "time zone, or stop earlier with --to."
            )
        self._store, self._history, self._hashes_file = store, history, hashes_file
        self._last_s, self._kept_from_s = history.last_s, history.last_s - retention_s
        self.engine_state = store.engine_state()  # as it was found
        self._found_hash = self._hash_state(
            as_json(self.engine_state) if self.engine_state is not None else "null"
        )
        self._end_s = self.previous_end_s = _end_s(self.engine_state)

    @property
    def old_rows(self) -> int:
        """The number of input rows that the ledger already covered before this replay."""
        return self._history.rows_up_to(self.previous_end_s)

    @property
    def new_rows(self) -> int:
        """The number of input rows that this replay adds to the ledger."""
        return len(self._history) - self.old_rows

    @property
    def is_unchanged(self) -> bool:
        """Whether the ledger is still as the interrupted replay left it."""
        return (
            self._hashes_file.exists()
            and self._found_hash in self._hashes_file.read_text("latin-1").split()[-2:]
        )

    def log_present_state(self) -> None:
        """Log the hash of the state in which the ledger was found."""
        self._log_hash(self._found_hash)

    def split(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """Cut the blocks at the ledger's end, so that no commit repeats events that it has."""
        for block in blocks:
            cut = int(np.searchsorted(block.time_s, self._end_s, side="right"))
            is_resuming = self._end_s > self.previous_end_s and 0 < cut < len(block)
            yield from (block[:cut], block[cut:]) if is_resuming else (block,)

    def commit_if_newer(self, engine_state: Mapping[str, Any], output: Output) -> None:
        """Commit a block, unless the ledger already includes it."""
        if _end_s(engine_state) > self._end_s:
            self.commit(engine_state, output)

    def commit(self, engine_state: Mapping[str, Any], output: Output) -> None:
        """Commit the state, the events, and the results that are within the store's retention."""
        text = as_json(engine_state)
        self._log_hash(
            self._hash_state(text)
        )  # first, so that a kill leaves one of the last two states
        recent = [
            rows_of(series, slice(np.searchsorted(series.time_s, self._kept_from_s), None))
            for series in output.series
            if np.any(series.time_s >= self._kept_from_s)
        ]
        self._store.commit(text, Output(recent, output.events))

    def describe(self) -> str:
        """Return sentences on what this replay does to the ledger."""
        folder = self._store.path.parent
        added = (
            f"Added {format_count(self.new_rows, 'row')} to the life ledger in {folder}, which "
            f"now runs to {iso_time(self._last_s)}."
        )
        if not self.old_rows:
            return added
        previous_end = iso_time(self.previous_end_s)
        if self.new_rows:
            return (
                f"{added} It already ran to {previous_end}, so the rows up to then "
                f"({self.old_rows:,}) were not added, and are empty in results.csv."
            )
        return (
            f"Added nothing: the life ledger in {folder} already runs to {previous_end}, and no "
            "row is newer. These results were calculated without the ledger, so they lack any "
            "life used outside these files. To include older history, replay it first, into a "
            "new folder."
        )

    def _log_hash(self, state_hash: str) -> None:
        with self._hashes_file.open("a", encoding="ascii") as file:
            print(state_hash, file=file, flush=True)
            os.fsync(file.fileno())

    def _hash_state(self, state: str) -> str:
        return hashlib.sha256(f"{self._store.id}{state}".encode()).hexdigest()


def _end_s(engine_state: Mapping[str, Any] | None) -> float:
    last_s = (engine_state or {}).get("engine", {}).get("last_time_s")
    return -np.inf if last_s is None else float(last_s)
