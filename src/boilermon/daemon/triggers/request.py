"""One request, and the steps of its handshake."""

from dataclasses import dataclass

from boilermon.config.site.triggers import Triggers
from boilermon.core.formatting import format_duration
from boilermon.daemon.triggers.inputs import DispatcherInputs

ANSWERS = {1: "accepted", 2: "running", 3: "done", 4: "refused", 5: "failed"}  # by dcs_state
OPEN = ("requested", "accepted", "running")
STATES = (*OPEN, "done", "refused", "failed", "expired", "undelivered", "unknown")

_ANSWER_S = 2.0  # for the answer to come back, from a DCS that took it at the last moment


@dataclass(slots=True)
class Request:
    number: int
    group: str
    deadline: int  # the last value of the DCS's heartbeat at which it may be accepted
    state: str = "requested"
    heard: str = "requested"  # the furthest step that the DCS has told of
    waited_s: float = 0.0  # in this state

    @property
    def is_open(self) -> bool:
        return self.state in OPEN

    def follow(self, facts: DispatcherInputs, elapsed_s: float, triggers: Triggers) -> str:
        """Take the next step, if there is one, and say what it was.

        An answer counts even after we have given up on it: it is what really happened.
        """
        self.waited_s += elapsed_s
        answer = self._seen(facts) if triggers.style == "pulse" else self._answered(facts)
        if answer and _rank(answer) > _rank(self.heard):
            if answer == "refused" and self.heard != "requested":
                answer = "failed"  # steam may have flowed
            self.heard = answer
            code = facts.reply.reason if facts.reply and answer in ("refused", "failed") else 0
            return self.move_to(answer, f"the DCS gives reason {code}" if code else "")
        if not self.is_open:
            return ""
        limit_s, missing = self._limit(triggers)
        if self.waited_s <= limit_s:
            return ""
        state = "expired" if self.state == "requested" else "unknown"
        return self.move_to(state, f"{missing} within {format_duration(limit_s)}")

    def move_to(self, state: str, why: str = "") -> str:
        self.state, self.waited_s = state, 0.0
        return f"Request {self.number} for {self.group}: {state}{f'; {why}' if why else ''}."

    def _answered(self, facts: DispatcherInputs) -> str | None:
        reply = facts.reply
        return ANSWERS.get(reply.state) if reply and reply.number == self.number else None

    def _seen(self, facts: DispatcherInputs) -> str | None:
        """A pulse has no answer but the group's running tag."""
        if not (facts.advice and self.is_open):
            return None
        if self.group in facts.advice.running:
            return "running"
        return "done" if self.heard == "running" and self.group in facts.advice.parked else None

    def _limit(self, triggers: Triggers) -> tuple[float, str]:
        if self.state == "running":
            return triggers.finish_within, "no end was reported"
        if self.state == "accepted" or triggers.style == "pulse":
            return triggers.start_within, "no start was reported"
        return triggers.deadline + _ANSWER_S, "no answer came"


def _rank(state: str) -> int:
    return OPEN.index(state) if state in OPEN else len(OPEN)
