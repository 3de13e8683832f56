"""Books a history into the store that the daemon continues."""

import time

import numpy as np

from boilermon.engine import Engine
from boilermon.errors import InputError
from boilermon.physics.basics import Array
from boilermon.records import Output, iso_time
from boilermon.store import Store
from boilermon.wording import counted

_CLOCK_TOLERANCE_S = 3600.0


class Ledger:
    """A ledger only runs forward: rows that are not newer than its end are never booked."""

    def __init__(self, store: Store, engine: Engine, time_s: Array, retention_s: float) -> None:
        """The engine is one that was started from this store's state."""
        if time_s[-1] > time.time() + _CLOCK_TOLERANCE_S:
            raise InputError(
                f"The files run to {iso_time(time_s[-1])}, which is in the future: a ledger that "
                "ended there would ignore all live data until then. Check the dates and the time "
                "zone, or stop earlier with --to."
            )
        self._store, self.engine, self._time_s = store, engine, time_s
        self._kept_from_s = time_s[-1] - retention_s
        self._previous_end_s = -np.inf if engine.last_time_s is None else engine.last_time_s
        self.old_rows = int(np.searchsorted(time_s, self._previous_end_s, side="right"))
        self.new_rows = len(time_s) - self.old_rows

    def book(self, output: Output) -> None:
        recent = [s for s in output.series if np.any(s.time_s >= self._kept_from_s)]
        self._store.commit(self.engine.state(), Output(recent, output.events))

    def statement(self) -> str:
        """What this replay does to the ledger."""
        folder = self._store.path.parent
        booked = (
            f"Booked {counted(self.new_rows, 'row')} into the ledger in {folder}, which now runs "
            f"to {iso_time(self._time_s[-1])}."
        )
        if not self.old_rows:
            return booked
        previous_end = iso_time(self._previous_end_s)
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
