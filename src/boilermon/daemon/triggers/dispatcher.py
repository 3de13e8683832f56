"""Decides who controls the blowers, and when to request a blow. It has no clock and no I/O."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from boilermon.config.site.triggers import MAX_COUNT, MODES, Triggers
from boilermon.core.errors import InputError, did_you_mean
from boilermon.core.fields.blower import Inhibit
from boilermon.core.formatting import format_duration
from boilermon.core.messages import Message, join_messages
from boilermon.daemon.triggers.inputs import BlowingAdvice, DcsReply, DispatcherInputs, DueGroup
from boilermon.daemon.triggers.request import (
    OPEN_STATES,
    STATE_BY_DCS_CODE,
    BlowRequest,
    RequestState,
)
from boilermon.daemon.triggers.state import BlowingMode, DispatcherState
from boilermon.daemon.triggers.supervision import DataSupervisor, LinkSupervisor
from boilermon.monitors.sootblowing.inhibits import describe_inhibit

_MAX_REQUESTS_WITHOUT_BLOW = 3  # in a row, before control is handed back
_CONFIRMATION_LIFE_S = 5.0


@dataclass(frozen=True, slots=True)
class DispatcherSettings:
    """The part of the config that the dispatcher uses."""

    highest_mode: BlowingMode
    triggers: Triggers
    minimum_intervals_s: Mapping[str, float]  # of every group
    pause_s: float
    max_age_s: float


class DispatcherEvent(NamedTuple):
    """An event that has no time yet. ``group`` is None if it concerns the mode."""

    group: str | None
    state: str
    message: str


class BlowOffer(NamedTuple):
    """A blow that waits for an operator. If it lapses and returns, it gets a new id."""

    group: str
    id: str


class _Confirmation(NamedTuple):
    group: str
    given_at: float


class Dispatcher:
    """The state machine behind the triggers. Call ``step`` on every scan."""

    def __init__(
        self, settings: DispatcherSettings, saved: Mapping[str, Any] | None = None
    ) -> None:
        self.settings = settings
        self.persistent = DispatcherState() if saved is None else DispatcherState.from_saved(saved)
        self.events: list[DispatcherEvent] = []  # the caller removes them
        self.data = DataSupervisor(settings.max_age_s, is_simulator=settings.triggers.simulator)
        self.link = LinkSupervisor(settings.triggers)
        self.offer: BlowOffer | None = None
        self._rejected: set[str] = set()  # skipped in the queue until their lockout ends
        self._inputs: DispatcherInputs | None = None
        self._confirmation: _Confirmation | None = None
        self._bad_data_s = self._released_s = self._local_s = 0.0  # how long each has lasted
        self._was_remote = False
        if self.persistent.has_control:
            self.hand_back("boilermon was restarted")

    @property
    def mode(self) -> BlowingMode:
        highest = self.settings.highest_mode
        return min(self.persistent.chosen_mode or highest, highest, key=lambda mode: mode.rank)

    @property
    def is_in_control(self) -> bool:
        """Whether boilermon has asked for control and, with a handshake, the DCS has granted it."""
        return self.persistent.has_control and (self._reply is None or bool(self._reply.remote))

    @property
    def waiting_for(self) -> str:
        """Why the DCS is still in control, although the mode gives control to boilermon."""
        if not self.mode.sends_requests or self.is_in_control:
            return ""
        return self._bad_data_reason() or self.link.problem or "the DCS has not granted control"

    def state(self) -> dict[str, Any]:
        return self.persistent.to_saved()

    def step(self, inputs: DispatcherInputs) -> BlowRequest | None:
        """Return a new request, if one is due. Save ``state()`` first, and then send it once."""
        before, self._inputs = self._inputs or inputs, inputs
        elapsed_s = plant_s = inputs.now - before.now
        if self.settings.triggers.simulator:
            new, old = inputs.advice, before.advice
            plant_s = new.row_s - old.row_s if new and old else 0.0
        self.data.update(inputs)
        self.link.update(inputs)
        self._count_down(max(plant_s, 0.0))
        request = self.persistent.request
        if request and (message := request.update(inputs, elapsed_s, self.settings.triggers)):
            self._record_step(request, message)
        has_bad_data = bool(self._bad_data_reason())
        self._bad_data_s = self._bad_data_s + max(elapsed_s, plant_s) if has_bad_data else 0.0
        if self.persistent.has_control:
            self._supervise_control(inputs, elapsed_s)
        else:
            self._take_control(elapsed_s, has_bad_data=has_bad_data)
        self._rejected &= self.persistent.lockouts_s.keys()
        new_request = self._create_request(inputs)
        self._update_offer()
        return new_request

    def blocking_reason(self, group: str) -> str:
        """Return why a group would not be requested now, even if it were first in the queue."""
        state, request = self.persistent, self.persistent.request
        if not self.mode.sends_requests:
            return f"the mode is {self.mode}"
        if problem := self.data.problem or self.link.problem:
            return problem
        if not self.is_in_control:
            return "the DCS is in control"
        if request and request.is_open:
            template = "request {number} for {group:group} is in progress"
            return Message(template, number=request.number, group=request.group)
        if self._reply and STATE_BY_DCS_CODE.get(self._reply.state) in OPEN_STATES:
            return "the DCS is still busy with a blow"
        if lockout_s := state.lockouts_s.get(group):
            wait = format_duration(lockout_s)
            if group in self._rejected:
                return f"it was rejected, and is skipped for another {wait}"
            return f"another {wait} must pass after its last request"
        # Until the deadline, the DCS could take a second copy of the last request for a new one.
        is_recent = request and request.time_in_state_s <= self.settings.triggers.deadline
        if state.pause_s or is_recent:
            return "the pause after the last request has not passed"
        return ""

    def describe_wait(self, group: str) -> str:
        """Return why a due group is not requested or offered; empty if it is next."""
        if reason := self.blocking_reason(group):
            return reason
        if (first := self._first_due()) and first.group != group:
            return describe_inhibit(Inhibit.QUEUED, group=first.group)
        return ""

    def set_mode(self, name: str, user: str) -> None:
        """Set the mode, up to the config's. This also ends a hand-back."""
        if name not in MODES:
            raise InputError(f"There is no mode {name!r}. {did_you_mean(name, MODES)}")
        mode, highest, state = BlowingMode(name), self.settings.highest_mode, self.persistent
        if mode.rank > highest.rank:
            raise InputError(
                f"The config allows no mode above {highest}. Raise sootblowing.mode, and restart."
            )
        self._log(None, mode, f"{user} set the sootblowing mode to {mode}.")
        state.chosen_mode, state.hand_back_reason, state.requests_without_blow = mode, "", 0
        state.has_control &= mode.sends_requests
        self._confirmation = None
        self._update_offer()

    def confirm(self, group: str, user: str, offer_id: str | None = None) -> None:
        """Confirm the blow that is on offer now. The confirmation applies to no later offer."""
        self._check_offer(group, offer_id)
        assert self._inputs
        self._confirmation, self.offer = _Confirmation(group, self._inputs.now), None
        message = Message("{user} confirmed a blow of {group:group}.", user=user, group=group)
        self._log(group, "confirmed", message)

    def reject(self, group: str, user: str, reason: str, offer_id: str | None = None) -> None:
        """Lock the group out as if the DCS had refused it, so that the next group is offered."""
        self._check_offer(group, offer_id)
        lockout_s = self.persistent.lockouts_s[group] = self.settings.triggers.retry_after
        self._rejected.add(group)
        self._confirmation = self.offer = None
        template = (
            "{user} rejected a blow of {group:group}. It is skipped for {lockout_s:duration}."
        )
        template += " Reason: {reason}" if reason else ""
        message = Message(template, user=user, group=group, lockout_s=lockout_s, reason=reason)
        self._log(group, "rejected", message)

    def mark_undelivered(self, why: str) -> None:
        """Record that the new request could not be saved or sent. It may still have arrived."""
        request = self.persistent.request
        assert request
        self._record_step(request, request.move_to(RequestState.UNDELIVERED, why))

    def hand_back(self, why: str) -> None:
        """Return control to the DCS timers, and stay in advisory mode until an operator acts."""
        if self.mode.sends_requests:
            self.persistent.chosen_mode, self.persistent.hand_back_reason = (
                BlowingMode.ADVISORY,
                why,
            )
            self._log(
                None, "handed_back", Message("Handed back to the DCS timers: {why}.", why=why)
            )
        self.persistent.has_control = False

    @property
    def _advice(self) -> BlowingAdvice | None:
        return self._inputs.advice if self._inputs else None

    @property
    def _reply(self) -> DcsReply | None:
        return self._inputs.reply if self._inputs else None

    def _log(self, group: str | None, state: str, message: str) -> None:
        self.events.append(DispatcherEvent(group, str(state), message))

    def _check_offer(self, group: str, offer_id: str | None) -> None:
        if group not in (groups := self.settings.minimum_intervals_s):
            raise InputError(f"There is no blower group {group!r}. {did_you_mean(group, groups)}")
        if self.mode is not BlowingMode.CONFIRMED:
            raise InputError(f"The mode is {self.mode}. Blows are offered in confirmed mode only.")
        if why := self.blocking_reason(group):
            raise InputError(f"No blow of {group} is offered: {why}.")
        if not (self.offer and self.offer.group == group):
            raise InputError(f"No blow of {group} is offered now. See `boilermon blow status`.")
        if offer_id not in (None, self.offer.id):
            raise InputError(f"The offer that you saw has ended. Check the new one for {group}.")

    def _first_due(self) -> DueGroup | None:
        """Return the first group in the engine's queue that no operator has rejected."""
        queue = self._advice.queue if self._advice else ()
        return next((due for due in queue if due.group not in self._rejected), None)

    def _update_offer(self) -> None:
        first = self._first_due()
        if self.mode is not BlowingMode.CONFIRMED or not first or self.blocking_reason(first.group):
            self.offer = None
        elif not self.offer or self.offer.group != first.group:
            self.offer = BlowOffer(first.group, uuid.uuid4().hex[:12])

    def _bad_data_reason(self) -> str:
        """One group with bad data is enough: with the timers stopped, it would never be blown."""
        if self.data.problem or not (self._advice and self._advice.bad_data):
            return self.data.problem
        names = (Message("{group:group}", group=group) for group in self._advice.bad_data)
        template = "the cleanliness is unknown or depends on a bad tag for {groups}"
        return Message(template, groups=join_messages(names, ", "))

    def _count_down(self, plant_s: float) -> None:
        state = self.persistent
        state.lockouts_s = {g: s - plant_s for g, s in state.lockouts_s.items() if s > plant_s}
        state.pause_s = max(state.pause_s - plant_s, 0.0)

    def _record_step(self, request: BlowRequest, message: str) -> None:
        """Log a request's new state, and restart the lockout and the pause."""
        state, triggers = self.persistent, self.settings.triggers
        self._log(request.group, request.state, message)
        lockout_s = self.settings.minimum_intervals_s.get(request.group, 0.0)
        is_unanswered = request.state in (RequestState.EXPIRED, RequestState.UNDELIVERED)
        if request.state is RequestState.REFUSED:  # the only proof that no steam flowed
            lockout_s = triggers.retry_after
        elif is_unanswered and triggers.style == "handshake":  # the blow may still start
            lockout_s += triggers.deadline + triggers.start_within
        state.lockouts_s[request.group], state.pause_s = lockout_s, self.settings.pause_s
        if request.state is RequestState.DONE:
            state.requests_without_blow = 0
        elif request.state in (RequestState.FAILED, RequestState.UNKNOWN):
            template = "the blow of {group:group} did not end normally"
            self.hand_back(Message(template, group=request.group))
        elif not request.is_open:
            state.requests_without_blow += 1
            if state.requests_without_blow >= _MAX_REQUESTS_WITHOUT_BLOW:
                self.hand_back(f"{_MAX_REQUESTS_WITHOUT_BLOW} requests in a row led to no blow")

    def _take_control(self, elapsed_s: float, *, has_bad_data: bool) -> None:
        """The DCS needs a rising edge, so it must first see two heartbeats without control."""
        self._released_s = 0.0 if self.link.problem else self._released_s + elapsed_s
        is_released = self._released_s >= 2 * self.settings.triggers.heartbeat
        if self.mode.sends_requests and is_released and not has_bad_data:
            self.persistent.has_control, self._was_remote = True, False
            self._released_s = self._local_s = 0.0
            self._log(None, "in_control", "boilermon takes over from the DCS timers.")

    def _supervise_control(self, inputs: DispatcherInputs, elapsed_s: float) -> None:
        """Hand control back if the daemon, the link, the DCS or the data have failed."""
        triggers = self.settings.triggers
        is_local = inputs.reply is not None and not inputs.reply.remote
        self._local_s = self._local_s + elapsed_s if is_local else 0.0
        if elapsed_s > triggers.timeout:
            self.hand_back(Message("boilermon stalled for {stall_s:duration}", stall_s=elapsed_s))
        elif inputs.now - self.link.alive_at > triggers.timeout:
            self.hand_back(f"the link was lost ({self.link.problem or 'no heartbeat'})")
        elif is_local and self._was_remote:
            self.hand_back("the DCS took control")
        elif self._local_s > triggers.timeout:
            self.hand_back("the DCS did not grant control")
        elif self._bad_data_s > triggers.hand_back_after:
            template = "fouling could not be assessed for {bad_data_s:duration} ({why})"
            why = self._bad_data_reason()
            self.hand_back(Message(template, bad_data_s=self._bad_data_s, why=why))
        self._was_remote |= inputs.reply is not None and not is_local

    def _create_request(self, inputs: DispatcherInputs) -> BlowRequest | None:
        confirmation, self._confirmation = self._confirmation, None
        first = self._first_due()
        group = first.group if first and not self.blocking_reason(first.group) else None
        if confirmation and not (
            confirmation.group == group
            and inputs.now - confirmation.given_at <= _CONFIRMATION_LIFE_S
        ):
            template = "The blow of {group:group} was not requested, because its offer had ended."
            self._log(confirmation.group, "lapsed", Message(template, group=confirmation.group))
            return None
        if not (first and group) or (self.mode is BlowingMode.CONFIRMED and not confirmation):
            return None
        last, reply = self.persistent.request, inputs.reply
        number = (last.number if last else reply.number if reply else 0) % MAX_COUNT + 1
        if reply and reply.number == number:  # as after a restored backup
            number = number % MAX_COUNT + 1
        deadline = reply.heartbeat + int(self.settings.triggers.deadline) if reply else 0
        request = self.persistent.request = BlowRequest(number, group, deadline % (MAX_COUNT + 1))
        self._record_step(request, request.describe(first.reason))
        return request
