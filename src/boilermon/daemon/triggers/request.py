"""One request for a blow, and the steps of its handshake with the DCS."""

from dataclasses import dataclass
from enum import StrEnum

from boilermon.config.site.triggers import Triggers
from boilermon.core.messages import Message
from boilermon.daemon.triggers.inputs import DispatcherInputs

_ANSWER_MARGIN_S = 2.0  # for the answer of a DCS that accepts at the last moment


class RequestState(StrEnum):
    """The state of a request, as events, metrics and the API publish it."""

    REQUESTED = "requested"
    ACCEPTED = "accepted"
    RUNNING = "running"
    DONE = "done"
    REFUSED = "refused"
    FAILED = "failed"
    EXPIRED = "expired"
    UNDELIVERED = "undelivered"
    UNKNOWN = "unknown"


OPEN_STATES = (RequestState.REQUESTED, RequestState.ACCEPTED, RequestState.RUNNING)  # in order
STATE_BY_DCS_CODE = {
    1: RequestState.ACCEPTED,
    2: RequestState.RUNNING,
    3: RequestState.DONE,
    4: RequestState.REFUSED,
    5: RequestState.FAILED,
}
_STATE_TEXTS = {
    RequestState.ACCEPTED: "accepted by the DCS",
    RequestState.RUNNING: "the blow has started",
    RequestState.DONE: "the blow has finished",
    RequestState.REFUSED: "refused by the DCS",
    RequestState.FAILED: "the blow failed",
    RequestState.EXPIRED: "expired",
    RequestState.UNDELIVERED: "could not be sent",
    RequestState.UNKNOWN: "the outcome is unknown",
}


@dataclass(slots=True)
class BlowRequest:
    """A request that the DCS blow one group."""

    number: int
    group: str
    deadline: int  # the last value of the DCS's heartbeat at which it may be accepted
    state: RequestState = RequestState.REQUESTED
    reported_state: RequestState = RequestState.REQUESTED  # the furthest that the DCS has reported
    time_in_state_s: float = 0.0

    @property
    def is_open(self) -> bool:
        return self.state in OPEN_STATES

    def update(
        self, inputs: DispatcherInputs, elapsed_s: float, triggers: Triggers
    ) -> Message | None:
        """Take the next step, if the DCS has answered or a time-out has passed, and describe it.

        An answer counts even after a time-out, because it shows what really happened.
        """
        self.time_in_state_s += elapsed_s
        is_pulse = triggers.style == "pulse"
        answer = self._read_running_tag(inputs) if is_pulse else self._read_reply(inputs)
        if answer and _progress(answer) > _progress(self.reported_state):
            if answer is RequestState.REFUSED and self.reported_state is not RequestState.REQUESTED:
                answer = RequestState.FAILED  # steam may have flowed
            self.reported_state = answer
            has_code = answer in (RequestState.REFUSED, RequestState.FAILED)
            code = inputs.reply.reason if inputs.reply and has_code else 0
            return self.move_to(answer, f"DCS reason code {code}" if code else "")
        if not self.is_open:
            return None
        timeout_s, awaited = self._timeout(triggers)
        if self.time_in_state_s <= timeout_s:
            return None
        is_unanswered = self.state is RequestState.REQUESTED
        return self.move_to(
            RequestState.EXPIRED if is_unanswered else RequestState.UNKNOWN,
            Message(
                "no {awaited} within {timeout_s:duration}", awaited=awaited, timeout_s=timeout_s
            ),
        )

    def move_to(self, state: RequestState, why: str = "") -> Message:
        """Enter a state, and return the message for the log."""
        self.state, self.time_in_state_s = state, 0.0
        template = "{state} ({why})." if why else "{state}."
        return self.describe(Message(template, state=_STATE_TEXTS[state], why=why))

    def describe(self, detail: str) -> Message:
        """Name the request at the start of a message."""
        template = "Request {number} for {group:group}: {detail}"
        return Message(template, number=self.number, group=self.group, detail=detail)

    def _read_reply(self, inputs: DispatcherInputs) -> RequestState | None:
        reply = inputs.reply
        return STATE_BY_DCS_CODE.get(reply.state) if reply and reply.number == self.number else None

    def _read_running_tag(self, inputs: DispatcherInputs) -> RequestState | None:
        """A pulse is not answered, so its progress is read from the group's running tag."""
        if not (inputs.advice and self.is_open):
            return None
        if self.group in inputs.advice.running:
            return RequestState.RUNNING
        has_run = self.reported_state is RequestState.RUNNING
        return RequestState.DONE if has_run and self.group in inputs.advice.parked else None

    def _timeout(self, triggers: Triggers) -> tuple[float, str]:
        """Return how long the present state may last, and what is awaited."""
        if self.state is RequestState.RUNNING:
            return triggers.finish_within, "report of the blow's end"
        if self.state is RequestState.ACCEPTED or triggers.style == "pulse":
            return triggers.start_within, "report of the blow's start"
        return triggers.deadline + _ANSWER_MARGIN_S, "answer from the DCS"


def _progress(state: RequestState) -> int:
    return OPEN_STATES.index(state) if state in OPEN_STATES else len(OPEN_STATES)
