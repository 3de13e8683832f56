"""Recovers from a forward jump in the timestamps that turns out to be a clock error.

The life ledger only runs forward, so one that ended in 2099 would ignore all real data. The
engine's state from before each long gap is therefore kept for a month. If this computer's clock
is later found inside that gap, the gap cannot have happened, and the earlier state is restored.
"""

import math
import sqlite3
from dataclasses import dataclass, replace

from boilermon.core.messages import Message
from boilermon.core.records import Event
from boilermon.physics.basics import DAY_S
from boilermon.store import database, events, results

MIN_JUMP_S = DAY_S  # after a shorter jump, the daemon waits for the real time to catch up
NO_ROWS_S = 0.0  # where the first jump of a new store starts
_MIN_VALID_CLOCK_S = 1_767_225_600.0  # 2026-01-01; a clock that reads earlier has not been set
_RETENTION_S = 30 * DAY_S
_STATE_PREFIX = "leap "  # a stored id


@dataclass(frozen=True, slots=True, order=True)
class ClockJump:
    """A gap of more than a day between two consecutive rows."""

    from_s: float
    to_s: float

    @property
    def state_key(self) -> str:
        """The key under which the engine's state from before the jump is stored."""
        return f"{_STATE_PREFIX}{self.from_s!r} {self.to_s!r}"

    def is_invalid(self, now_s: float) -> bool:
        """Whether the present time shows that the jump was a clock error."""
        if self.from_s == NO_ROWS_S:  # undoing it empties the ledger, so the margin is a year
            return _MIN_VALID_CLOCK_S <= now_s < self.to_s - 365 * DAY_S
        return self.from_s <= now_s < self.to_s - MIN_JUMP_S


def read(connection: sqlite3.Connection) -> list[ClockJump]:
    """Return the jumps that can still be undone, oldest first."""
    keys = connection.execute("SELECT part FROM state WHERE part LIKE ?", (f"{_STATE_PREFIX}%",))
    return sorted(
        ClockJump(*map(float, key.removeprefix(_STATE_PREFIX).split())) for (key,) in keys
    )


def record(connection: sqlite3.Connection, jump: ClockJump) -> None:
    """Keep a copy of the engine's state. Call this before committing the rows after the jump."""
    _copy_state(connection, "engine", jump.state_key)


def delete_expired(connection: sqlite3.Connection, now_s: float) -> None:
    """Delete the saved states once a month of rows has followed the latest jump."""
    jumps = read(connection)
    if jumps and now_s > jumps[-1].to_s + _RETENTION_S:
        _delete(connection, jumps)


def undo(connection: sqlite3.Connection, jump: ClockJump, now_s: float) -> None:
    """Restore the state from before a jump, and delete the results that lie in the future.

    Events in the future are restamped with the present time. A copy of the replaced state is kept.
    """
    _copy_state(connection, "engine", "engine before rewind")
    _copy_state(connection, jump.state_key, "engine")
    _delete(connection, [later for later in read(connection) if later >= jump])
    connection.execute("DELETE FROM state WHERE part = 'alignment'")
    future_s = now_s + MIN_JUMP_S / 2
    results.delete(connection, future_s, math.inf)
    events.write(connection, [_restamp(e, now_s) for e in events.remove_from(connection, future_s)])


def rewind_notice(jump: ClockJump, now_s: float) -> Event:
    """Return the event that reports an undone jump."""
    is_first = jump.from_s == NO_ROWS_S
    message = Message(
        "Clock error: data were stamped {stamped_s:time}, which is in the future. Life counters "
        "were restored to {restored}, and the time since then counts as unobserved. Check the "
        "clocks of the data sources and of this computer.",
        stamped_s=jump.to_s,
        restored="their start" if is_first else Message("{from_s:time}", from_s=jump.from_s),
    )
    return Event(now_s, "notice", "boiler", "ledger_rewound", "raised", message)


def _restamp(event: Event, now_s: float) -> Event:
    message = Message(
        "{original} (Stamped {stamped_s:time}.)", original=event.message, stamped_s=event.time_s
    )
    return replace(event, time_s=now_s, message=message)


def _copy_state(connection: sqlite3.Connection, source: str, target: str) -> None:
    database.write_state(connection, target, database.read_state(connection, source) or {})


def _delete(connection: sqlite3.Connection, jumps: list[ClockJump]) -> None:
    keys = [(jump.state_key,) for jump in jumps]
    connection.executemany("DELETE FROM state WHERE part = ?", keys)
