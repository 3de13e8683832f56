"""Puts the dispatcher's decisions on the link. It has no task: a hung caller sends nothing."""

import math
import time
from collections.abc import Mapping

from boilermon.config import Config
from boilermon.config.site.triggers import MAX_COUNT, Triggers
from boilermon.daemon.triggers.links import link_of
from boilermon.daemon.triggers.request import Request
from boilermon.sources.live import SourceProblem


class Signaller:
    def __init__(self, triggers: Triggers, config: Config) -> None:
        self.link = link_of(triggers, config)
        self.heartbeat = 0
        self.beat_at = -math.inf  # when one was last taken
        self._triggers, self._groups = triggers, list(config.blowers)
        self._beat_problem = "connecting"
        self._tried: tuple[float, bool, int] = (-math.inf, False, 0)  # when, control, connection
        self._pulse_ends_at = 0.0
        self._cleared_on: int | None = None  # the connection on which all pulses were set off

    @property
    def problem(self) -> str:
        is_new = self._tried[2] != self.link.connections
        return self.link.problem or ("connecting" if is_new else self._beat_problem)

    async def beat(self, *, has_control: bool) -> None:
        """Call it on every turn. It sends the heartbeat when due, and ends pulses."""
        now, connection = time.monotonic(), self.link.connections
        is_due = now - self._tried[0] >= self._triggers.heartbeat
        is_due |= self._tried[1:] != (has_control, connection)
        must_clear = self._triggers.style == "pulse" and self._cleared_on != connection
        try:
            if must_clear and (now >= self._pulse_ends_at or not has_control):
                await self._write({f"pulse_{group}": False for group in self._groups})
                self._cleared_on = connection
            if is_due:
                count = self.heartbeat % MAX_COUNT + 1
                await self._write({"monitor_control": has_control, "monitor_heartbeat": count})
                self.heartbeat, self.beat_at, self._beat_problem = count, now, ""
        except SourceProblem as error:
            self._beat_problem = str(error)
        if is_due:
            self._tried = (now, has_control, connection)

    async def send(self, request: Request) -> None:
        """Raises SourceProblem. The number goes last, since its change is what the DCS acts on."""
        if self._triggers.style == "pulse":
            self._cleared_on = None
            await self._write({f"pulse_{request.group}": True})
            self._pulse_ends_at = time.monotonic() + self._triggers.pulse
        else:
            await self._write(
                {
                    "request_group": self._triggers.groups[request.group],
                    "request_deadline": request.deadline,
                    "request_number": request.number,
                }
            )

    async def _write(self, values: Mapping[str, int]) -> None:
        await self.link.write(values, min(self._triggers.deadline, self._triggers.timeout) / 2)
