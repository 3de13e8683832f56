"""Supervises the two things that every request depends on: the data, and the link to the DCS."""

import math

from boilermon.config.site.triggers import Triggers
from boilermon.core.formatting import format_duration
from boilermon.daemon.triggers.inputs import DispatcherInputs

_NO_RESULTS = "there are no sootblowing results"


class DataSupervisor:
    """Checks that the advice describes the plant as it is now. ``problem`` is empty if it does."""

    def __init__(self, max_age_s: float, *, is_simulator: bool) -> None:
        self.problem = _NO_RESULTS
        self._max_age_s, self._is_simulator = max_age_s, is_simulator
        self._last_problem_at: float | None = None

    def update(self, inputs: DispatcherInputs) -> None:
        self.problem = inputs.fault or self._check_age(inputs)
        if self.problem or self._last_problem_at is None:
            self._last_problem_at = inputs.now
        # A backlog, or a recording played fast, matches the wall clock for a moment only.
        has_stayed_current = inputs.now - self._last_problem_at >= self._max_age_s
        if not (self.problem or self._is_simulator or has_stayed_current):
            wait = format_duration(self._max_age_s)
            self.problem = f"the data have been current for less than {wait}"

    def _check_age(self, inputs: DispatcherInputs) -> str:
        if inputs.advice is None:
            return _NO_RESULTS
        if inputs.now - inputs.advice.received_at > self._max_age_s:
            return "the results are stale"
        age_s = inputs.wall_s - inputs.advice.row_s
        if abs(age_s) > self._max_age_s and not self._is_simulator:
            side = "behind" if age_s > 0 else "ahead of"
            return f"the data are {format_duration(abs(age_s))} {side} this computer's clock"
        return ""


class LinkSupervisor:
    """Checks that a request sent now could be answered in time. ``problem`` is empty if so."""

    def __init__(self, triggers: Triggers) -> None:
        self.problem = "connecting"
        self.alive_at = -math.inf
        self._triggers = triggers
        self._heartbeat: int | None = None

    def update(self, inputs: DispatcherInputs) -> None:
        heartbeat = inputs.reply.heartbeat if inputs.reply else None
        has_changed = None not in (heartbeat, self._heartbeat) and heartbeat != self._heartbeat
        self._heartbeat = heartbeat
        if not inputs.link_problem and (has_changed or self._triggers.style == "pulse"):
            self.alive_at = inputs.now
        is_missing = heartbeat is None and self._triggers.style == "handshake"
        is_lost = is_missing or inputs.now - self.alive_at > self._triggers.deadline / 2
        self.problem = inputs.link_problem or ("no heartbeat from the DCS" if is_lost else "")
