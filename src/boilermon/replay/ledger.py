"""Books a history into the store that the daemon continues."""

import hashlib
import json
import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from boilermon.core.errors import InputError
from boilermon.core.formatting import format_count
from boilermon.core.records import Output, iso_time
from boilermon.replay.results import rows_of
from boilermon.sources.files import History
from boilermon.store import Store

_CLOCK_TOLERANCE_S = 3600.0
_TIGHT = (",", ":")


class StateWriter:
    """A ledger only runs forward: rows that are not newer than its end are never booked.

    It may be ahead of a replay's checkpoint. That replay then works out the same rows again, and
    books nothing until it has caught up.
    """

    def __init__(self, store: Store, history: History, retention_s: float, marks: Path) -> None:
        """`marks` is a file in which to note the states that this replay may leave it in."""
        if history.last_s > time.time() + _CLOCK_TOLERANCE_S:
            raise InputError(
                f"The files run to {iso_time(history.last_s)}, which is in the future: a ledger "
                "that ended there would ignore all live data until then. Check the dates and the "
                "time zone, or stop earlier with --to."
            )
        self._store, self._history, self._marks = store, history, marks
        self._last_s, self._kept_from_s = history.last_s, history.last_s - retention_s
        self.engine_state = store.engine_state()  # as it was found
        self._mark = self._mark_of(json.dumps(self.engine_state, separators=_TIGHT))
        self._end_s = self.previous_end_s = _end_s(self.engine_state)

    @property
    def old_rows(self) -> int:
        return self._history.rows_up_to(self.previous_end_s)

    @property
    def new_rows(self) -> int:
        return len(self._history) - self.old_rows

    @property
    def is_as_left(self) -> bool:
        """Whether nothing has touched the ledger since the replay that was interrupted."""
        return self._marks.exists() and self._mark in self._marks.read_text("latin-1").split()[-2:]

    def claim(self) -> None:
        """Note the state that the ledger is in."""
        self._note(self._mark)

    def book(self, engine_state: Mapping[str, Any], output: Output) -> None:
        if _end_s(engine_state) > self._end_s:
            self.commit(engine_state, output)

    def commit(self, engine_state: Mapping[str, Any], output: Output) -> None:
        text = json.dumps(engine_state, separators=_TIGHT)
        self._note(self._mark_of(text))  # first, so that a kill leaves one of the last two
        recent = [
            rows_of(series, slice(np.searchsorted(series.time_s, self._kept_from_s), None))
            for series in output.series
            if np.any(series.time_s >= self._kept_from_s)
        ]
        self._store.commit(text, Output(recent, output.events))

    def statement(self) -> str:
        """What this replay does to the ledger."""
        folder = self._store.path.parent
        booked = (
            f"Booked {format_count(self.new_rows, 'row')} into the ledger in {folder}, which "
            "now runs "
            f"to {iso_time(self._last_s)}."
        )
        if not self.old_rows:
            return booked
        previous_end = iso_time(self.previous_end_s)
        if self.new_rows:
            return (
                f"{booked} It already ran to {previous_end}, so rows up to then "
                f"({self.old_rows:,}) were not booked, and are empty in results.csv."
            )
        return (
            f"Booked nothing: the ledger in {folder} already runs to {previous_end}, and no row is "
            "newer. These results were worked out without the ledger, so they lack any life used "
            "outside these files. To book older history, replay it first, into a new folder."
        )

    def _note(self, mark: str) -> None:
        with self._marks.open("a", encoding="ascii") as file:
            print(mark, file=file, flush=True)
            os.fsync(file.fileno())

    def _mark_of(self, state: str) -> str:
        return hashlib.sha256(f"{self._store.id}{state}".encode()).hexdigest()


def _end_s(engine_state: Mapping[str, Any] | None) -> float:
    last_s = (engine_state or {}).get("engine", {}).get("last_time_s")
    return -np.inf if last_s is None else float(last_s)
