"""Checks a store for damage. A quick check of a large store leaves out the results."""

import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from boilermon.store import database, events, results
from boilermon.store.database import ChecksumError

MAX_FULL_CHECK_BYTES = 32_000_000  # a smaller store is always checked in full
_ESSENTIAL_TABLES = ("plant", "state", "layouts", "events", "event_checks")


@dataclass(frozen=True, slots=True)
class StoreContents:
    """The end of a store's life ledger, and its numbers of events and result rows."""

    ledger_end_s: float | None
    events: int
    results: int | None  # None if they were not read


def check(path: Path, plant: str, *, is_thorough: bool) -> StoreContents:
    """Check a store without changing it, even while a daemon runs. Raises StoreError."""
    with database.translate_errors(path), closing(database.open_to_read(path)) as connection:
        connection.execute("BEGIN")  # one consistent snapshot
        database.check_identity(connection, path, plant)
        is_thorough = is_thorough or path.stat().st_size < MAX_FULL_CHECK_BYTES
        for scope in ("1",) if is_thorough else _ESSENTIAL_TABLES:
            report = connection.execute(f"PRAGMA integrity_check({scope})").fetchone()[0]
            if report != "ok":
                raise ChecksumError(report.splitlines()[-1])
        return StoreContents(
            _verify_states(connection),
            events.verify(connection),
            results.verify(connection) if is_thorough else None,
        )


def _verify_states(connection: sqlite3.Connection) -> float | None:
    """Check every saved state, and return the time at which the life ledger ends."""
    for (part,) in connection.execute("SELECT part FROM state").fetchall():
        database.read_state(connection, part)
    end_s: float | None = (
        (database.read_state(connection, "engine") or {}).get("engine", {}).get("last_time_s")
    )
    return end_s
