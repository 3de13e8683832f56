"""Holds the units that one HTTP listener serves. A single plant is a fleet of one unit."""

import asyncio
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar
from urllib.parse import quote

from aiohttp import web

from boilermon.config import Config
from boilermon.web.status import Status

T = TypeVar("T")

_THREADS = 2
_PAUSE_PER_CPU_SECOND, _MAX_PAUSE_S = 5, 1.0  # after a page, while all threads are busy
_MAX_WAIT_FOR_ENGINE_S, _POLL_S = 0.3, 0.01

# Alarm states.
UNACKNOWLEDGED_ALARM_STATES = ("unacknowledged", "returned_unacknowledged")
ACTIVE_ALARM_STATES = ("unacknowledged", "acknowledged")


@dataclass(slots=True)
class FleetMember:
    """One unit, kept across its restarts. While it is not running, ``problem`` has the cause."""

    config: Config
    status: Status | None = None
    problem: str = "starting"
    failures: int = 0

    @property
    def name(self) -> str:
        return self.config.plant.name

    @property
    def path(self) -> str:
        return f"units/{quote(self.name, safe='')}/"

    def readiness_problems(self) -> list[str]:
        """Return the reasons why the unit is not ready; none if it is."""
        return self.status.readiness_problems() if self.status else [self.problem]

    def summary(self) -> dict[str, Any]:
        """Return the unit's entry in /api/v1/units."""
        status = self.status
        states = [alarm["state"] for alarm in status.alarms()] if status else []
        state = "failed" if self.failures else "starting"
        if status:
            state = "stale" if status.is_stale else "live"
        return {
            "plant": self.name,
            "path": f"/{self.path}",
            "state": state,
            "problems": self.readiness_problems(),
            "failures": self.failures,
            "alarms_standing": sum(state in ACTIVE_ALARM_STATES for state in states),
            "alarms_unacknowledged": sum(state in UNACKNOWLEDGED_ALARM_STATES for state in states),
        }


class Fleet:
    """The units by name, and the threads that render pages and metrics for them."""

    def __init__(self, configs: Iterable[Config]) -> None:
        self.members = {config.plant.name: FleetMember(config) for config in configs}
        self.threads = ThreadPoolExecutor(_THREADS, "console")
        self.metrics_thread = ThreadPoolExecutor(1, "metrics")  # so that a scrape waits for no page
        self._pending_jobs = 0

    def is_responsive(self) -> bool:
        """Return False only if every running unit is hung: one must not restart the others."""
        running = [member.status for member in self.members.values() if member.status]
        return not running or not all(status.is_hung for status in running)

    def requested_units(self, request: web.Request) -> list[FleetMember]:
        """Return the unit that the request's path names, or else all units."""
        if (name := request.match_info.get("unit")) is None:
            return list(self.members.values())
        if name not in self.members:
            raise web.HTTPNotFound(text="No unit has this name. /api/v1/units lists them.\n")
        return [self.members[name]]

    def status(self, request: web.Request) -> Status:
        """Return the status of the requested unit. In a fleet, the path must name the unit."""
        member, *others = self.requested_units(request)
        if others:
            raise web.HTTPNotFound(text=f"Name the unit, as in /{member.path}{request.path[1:]}\n")
        if member.status is None:
            raise web.HTTPServiceUnavailable(text=f"{member.name}: {member.problem}\n")
        return member.status

    async def run_in_thread(self, work: Callable[[], T]) -> T:
        """Run ``work`` in the console's own threads, so that a slow page cannot block a unit."""

        def timed() -> tuple[T, float]:
            self._wait_for_engines()
            started_s = time.thread_time()
            return work(), time.thread_time() - started_s

        self._pending_jobs += 1
        try:
            result, used_s = await asyncio.get_running_loop().run_in_executor(self.threads, timed)
        finally:
            self._pending_jobs -= 1
        if self._pending_jobs >= _THREADS:  # many clients must leave CPU time for the units
            self.threads.submit(time.sleep, min(_PAUSE_PER_CPU_SECOND * used_s, _MAX_PAUSE_S))
        return result

    def _wait_for_engines(self) -> None:
        """Let a row in progress finish: sharing the interpreter would delay its blow request."""
        running = [status for member in self.members.values() if (status := member.status)]
        until = time.monotonic() + _MAX_WAIT_FOR_ENGINE_S
        while (now := time.monotonic()) < until and any(
            now - status.calculating_since < _MAX_WAIT_FOR_ENGINE_S for status in running
        ):
            time.sleep(_POLL_S)
