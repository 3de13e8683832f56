"""The way back from a leap in time that turns out to be a wrong clock.

A ledger only runs forward, so one that ended in 2099 would ignore all true data for good. The
state from before each long gap is therefore kept for a while. If our own clock is later found
inside that gap, the gap cannot have happened.
"""

import math
import sqlite3
from dataclasses import dataclass, replace

from boilermon.core.records import Event, iso_time
from boilermon.store import database, events, results

LEAP_S = 86400.0  # a shorter one is simply waited out
NO_ROWS_S = 0.0  # where a new store leaps from
_WRITTEN_S = 1_767_225_600.0  # 2026: a clock that says less than this is unset
_KEPT_S = 30 * 86400.0
_PREFIX = "leap "


@dataclass(frozen=True, slots=True, order=True)
class ClockJump:
    from_s: float
    to_s: float

    @property
    def part(self) -> str:
        """Names the saved state."""
        return f"{_PREFIX}{self.from_s!r} {self.to_s!r}"

    def is_disproved(self, now_s: float) -> bool:
        if self.from_s == NO_ROWS_S:  # the whole ledger is at stake, so the proof must be stronger
            return _WRITTEN_S <= now_s < self.to_s - 365 * 86400.0
        return self.from_s <= now_s < self.to_s - LEAP_S


def known(connection: sqlite3.Connection) -> list[ClockJump]:
    parts = connection.execute("SELECT part FROM state WHERE part LIKE ?", (f"{_PREFIX}%",))
    return sorted(ClockJump(*map(float, part.split()[1:])) for (part,) in parts)


def mark(connection: sqlite3.Connection, leap: ClockJump) -> None:
    """Call it before the rows after the leap are committed."""
    _copy_state(connection, "engine", leap.part)


def forget_old(connection: sqlite3.Connection, now_s: float) -> None:
    """Those that a month of rows has followed. A further leap is no such month."""
    leaps = known(connection)
    if leaps and now_s > leaps[-1].to_s + _KEPT_S:
        _forget(connection, leaps)


def undo(connection: sqlite3.Connection, leap: ClockJump, now_s: float) -> None:
    """Its results go. Its events stay, restamped, and so does the state that is given up."""
    _copy_state(connection, "engine", "engine before rewind")
    _copy_state(connection, leap.part, "engine")
    _forget(connection, [later for later in known(connection) if later >= leap])
    connection.execute("DELETE FROM state WHERE part = 'alignment'")
    future_s = now_s + LEAP_S / 2
    results.forget(connection, future_s, math.inf)
    events.write(
        connection,
        [
            replace(e, time_s=now_s, message=f"{e.message} (Stamped {iso_time(e.time_s)}.)")
            for e in events.take_from(connection, future_s)
        ],
    )


def notice(leap: ClockJump, now_s: float) -> Event:
    end = "its start" if leap.from_s == NO_ROWS_S else iso_time(leap.from_s)
    message = (
        f"Time had leapt to {iso_time(leap.to_s)}, which is still in the future. The ledger was "
        f"wound back to {end}; what came between counts as unobserved."
    )
    return Event(now_s, "notice", "boiler", "ledger_rewound", "raised", message)


def _copy_state(connection: sqlite3.Connection, source: str, target: str) -> None:
    database.write_state(connection, target, database.read_state(connection, source) or {})


def _forget(connection: sqlite3.Connection, leaps: list[ClockJump]) -> None:
    connection.executemany("DELETE FROM state WHERE part = ?", [(leap.part,) for leap in leaps])
