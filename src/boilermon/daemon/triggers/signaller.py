"""Writes the heartbeat, requests and pulses to the link."""

import math
import time
from collections.abc import Mapping
from typing import NamedTuple

from boilermon.config import Config
from boilermon.config.site.triggers import MAX_COUNT, Triggers
from boilermon.daemon.triggers.links import create_link
from boilermon.daemon.triggers.request import BlowRequest
from boilermon.sources.live import SourceProblem


class _HeartbeatAttempt(NamedTuple):
    made_at: float
    has_control: bool
    connection: int


class Signaller:
    """Sends boilermon's signals. It has no task of its own, so a hung daemon sends nothing."""

    def __init__(self, triggers: Triggers, config: Config) -> None:
        self.link = create_link(triggers, config)
        self.heartbeat = 0
        self.heartbeat_sent_at = -math.inf
        self._triggers, self._groups = triggers, list(config.blowers)
        self._write_problem = "connecting"
        self._last_attempt = _HeartbeatAttempt(-math.inf, False, 0)
        self._pulse_ends_at = 0.0
        self._cleared_connection: int | None = None  # on which all pulses were switched off

    @property
    def problem(self) -> str:
        """Why signals cannot be sent; empty once a heartbeat has gone out on this connection."""
        is_new_connection = self._last_attempt.connection != self.link.connections
        return self.link.problem or ("connecting" if is_new_connection else self._write_problem)

    async def send_heartbeat(self, *, has_control: bool) -> None:
        """Send the heartbeat if it is due, and end an expired pulse. Call it on every scan."""
        now, connection, last = time.monotonic(), self.link.connections, self._last_attempt
        is_due = now - last.made_at >= self._triggers.heartbeat
        is_due |= (last.has_control, last.connection) != (has_control, connection)
        must_clear = self._triggers.style == "pulse" and self._cleared_connection != connection
        try:
            if must_clear and (now >= self._pulse_ends_at or not has_control):
                await self._write({f"pulse_{group}": False for group in self._groups})
                self._cleared_connection = connection
            if is_due:
                count = self.heartbeat % MAX_COUNT + 1
                await self._write({"monitor_control": has_control, "monitor_heartbeat": count})
                self.heartbeat, self.heartbeat_sent_at, self._write_problem = count, now, ""
        except SourceProblem as error:
            self._write_problem = str(error)
        if is_due:
            self._last_attempt = _HeartbeatAttempt(now, has_control, connection)

    async def send(self, request: BlowRequest) -> None:
        """Send a request once. Raises SourceProblem if it may not have arrived."""
        if self._triggers.style == "pulse":
            self._cleared_connection = None
            await self._write({f"pulse_{request.group}": True})
            self._pulse_ends_at = time.monotonic() + self._triggers.pulse
        else:
            await self._write(
                {
                    "request_group": self._triggers.groups[request.group],
                    "request_deadline": request.deadline,
                    "request_number": request.number,  # last, because the DCS acts on its change
                }
            )

    async def _write(self, values: Mapping[str, int]) -> None:
        await self.link.write(values, min(self._triggers.deadline, self._triggers.timeout) / 2)
