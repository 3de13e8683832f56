"""Watches the two things that every request rests on: the data, and the link to the DCS."""

import math

from boilermon.config.site.triggers import Triggers
from boilermon.core.formatting import format_duration
from boilermon.daemon.triggers.inputs import DispatcherInputs


class DataWatch:
    """``problem`` is empty while the advice describes the plant as it is now."""

    def __init__(self, max_age_s: float, *, is_simulator: bool) -> None:
        self.problem = "no results yet"
        self._max_age_s, self._is_simulator = max_age_s, is_simulator
        self._doubted_at: float | None = None

    def update(self, facts: DispatcherInputs) -> None:
        self.problem = facts.fault or self._doubt(facts)
        if self.problem or self._doubted_at is None:
            self._doubted_at = facts.now
        # A backlog, or a recording played fast, is of the present only in passing.
        if not (self._is_simulator or facts.now - self._doubted_at >= self._max_age_s):
            self.problem = (
                self.problem or f"the data must be live for {format_duration(self._max_age_s)}"
            )

    def _doubt(self, facts: DispatcherInputs) -> str:
        if facts.advice is None:
            return "no results yet"
        if facts.now - facts.advice.given_at > self._max_age_s:
            return "the results are stale"
        age_s = facts.wall_s - facts.advice.row_s
        if abs(age_s) > self._max_age_s and not self._is_simulator:
            side = "behind" if age_s > 0 else "ahead of"
            return f"the data is {format_duration(abs(age_s))} {side} our clock"
        return ""


class LinkWatch:
    """``problem`` is empty while a request sent now would be heard, and has time to be answered."""

    def __init__(self, triggers: Triggers) -> None:
        self.problem = "connecting"
        self.alive_at = -math.inf
        self._triggers = triggers
        self._heartbeat: int | None = None

    def update(self, facts: DispatcherInputs) -> None:
        heartbeat = facts.reply.heartbeat if facts.reply else None
        has_beaten = None not in (heartbeat, self._heartbeat) and heartbeat != self._heartbeat
        self._heartbeat = heartbeat
        if not facts.link_problem and (has_beaten or self._triggers.style == "pulse"):
            self.alive_at = facts.now
        is_blind = heartbeat is None and self._triggers.style == "handshake"
        is_silent = is_blind or facts.now - self.alive_at > self._triggers.deadline / 2
        self.problem = facts.link_problem or ("no heartbeat from the DCS" if is_silent else "")
