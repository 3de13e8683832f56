"""Decides who is in control, and when to ask for a blow. It has no clock and does no I/O."""

import uuid
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from boilermon.config.site.triggers import COMMANDING_MODES, MAX_COUNT, MODES, Triggers
from boilermon.core.errors import InputError, did_you_mean
from boilermon.core.formatting import format_duration, format_list
from boilermon.daemon.triggers.inputs import DispatcherInputs
from boilermon.daemon.triggers.request import ANSWERS, OPEN, Request
from boilermon.daemon.triggers.watch import DataWatch, LinkWatch

FORMAT = 1
_MOST_MISSES = 3  # requests in a row that led to no blow
_CONFIRMATION_S = 5.0


@dataclass(frozen=True, slots=True)
class Rules:
    highest_mode: str
    triggers: Triggers
    minimum_intervals_s: Mapping[str, float]  # of every group
    pause_s: float
    max_age_s: float


@dataclass(slots=True)
class DispatcherState:
    """What outlives a restart.

    Waits are kept as time still to go, so neither a set clock nor a stop can shorten them.
    """

    chosen_mode: str | None = None  # by an operator or a hand-back; until then, the config's
    handed_back: str = ""  # why
    has_control: bool = False
    request: Request | None = None  # the last one
    misses: int = 0
    rests_s: dict[str, float] = field(default_factory=dict)  # by group
    pause_s: float = 0.0


class Note(NamedTuple):
    """For the log. ``group`` is None if it concerns the mode."""

    group: str | None
    state: str
    message: str


class Offer(NamedTuple):
    """A blow that waits for an operator. After any break, the same group's is another offer."""

    group: str
    id: str


class Dispatcher:
    def __init__(self, rules: Rules, saved: Mapping[str, Any] | None = None) -> None:
        self.rules, self.memory = rules, _restored(saved) if saved else DispatcherState()
        self.notes: list[Note] = []  # the caller takes them away
        self.data = DataWatch(rules.max_age_s, is_simulator=rules.triggers.simulator)
        self.link = LinkWatch(rules.triggers)
        self.offer: Offer | None = None
        self._rejected: set[str] = set()  # passed over while they rest
        self._facts: DispatcherInputs | None = None
        self._confirmed: tuple[str, str, float] | None = None  # group, user, when
        self._blind_s = self._released_s = self._local_s = 0.0
        self._was_remote = False
        if self.memory.has_control:
            self.hand_back("boilermon was restarted")

    @property
    def mode(self) -> str:
        highest = self.rules.highest_mode
        return min(self.memory.chosen_mode or highest, highest, key=MODES.index)

    @property
    def is_in_control(self) -> bool:
        """Whether we have asked for it and, where the DCS can say so, been given it."""
        reply = self._facts.reply if self._facts else None
        return self.memory.has_control and (reply is None or bool(reply.remote))

    @property
    def waiting_for(self) -> str:
        """Why the DCS is in control, although the mode says that we should be."""
        if self.mode not in COMMANDING_MODES or self.is_in_control:
            return ""
        return self._blindness() or self.link.problem or "the DCS has yet to grant it"

    def state(self) -> dict[str, Any]:
        return {"format": FORMAT, **asdict(self.memory)}

    def step(self, facts: DispatcherInputs) -> Request | None:
        """A new request, if one is due. Save ``state()`` first, and then send it once."""
        before, self._facts = self._facts or facts, facts
        elapsed_s = plant_s = facts.now - before.now
        if self.rules.triggers.simulator:
            plant_s = (
                facts.advice.row_s - before.advice.row_s if facts.advice and before.advice else 0
            )
        self.data.update(facts)
        self.link.update(facts)
        self._follow_request(facts, elapsed_s, max(plant_s, 0.0))
        is_blind = bool(self._blindness())
        self._blind_s = self._blind_s + max(elapsed_s, plant_s) if is_blind else 0.0
        if self.memory.has_control:
            self._keep_control(facts, elapsed_s)
        else:
            self._take_control(elapsed_s, is_blind=is_blind)
        self._rejected &= self.memory.rests_s.keys()
        request = self._new_request(facts)
        self._renew_offer()
        return request

    def obstacle(self, group: str) -> str:
        """Why a group would not be requested now, even if the engine said go."""
        memory, reply = self.memory, self._facts.reply if self._facts else None
        request = memory.request
        if self.mode not in COMMANDING_MODES:
            return f"the mode is {self.mode}"
        if problem := self.data.problem or self.link.problem:
            return problem
        if not self.is_in_control:
            return "the DCS is in control"
        if request and request.is_open:
            return f"request {request.number} for {request.group} is under way"
        if reply and ANSWERS.get(reply.state) in OPEN:
            return "the DCS is still busy with a blow"
        if rest_s := memory.rests_s.get(group):
            if group in self._rejected:
                return f"it was rejected, and rests for another {format_duration(rest_s)}"
            return f"{format_duration(rest_s)} must pass after its last request"
        # Until then, a second copy of the last request could still be taken for a new one.
        if memory.pause_s or (request and request.waited_s <= self.rules.triggers.deadline):
            return "the pause after the last request"
        return ""

    def set_mode(self, mode: str, user: str) -> None:
        if mode not in MODES:
            raise InputError(f"There is no mode {mode!r}. {did_you_mean(mode, MODES)}")
        if MODES.index(mode) > MODES.index(highest := self.rules.highest_mode):
            raise InputError(
                f"The config allows no mode above {highest}. Raise sootblowing.mode, and restart."
            )
        self.notes.append(Note(None, mode, f"{user} set the sootblowing mode to {mode}."))
        self.memory.chosen_mode, self.memory.handed_back, self.memory.misses = mode, "", 0
        self.memory.has_control &= mode in COMMANDING_MODES
        self._confirmed = None
        self._renew_offer()

    def confirm(self, group: str, user: str, offer: str | None = None) -> None:
        """Holds for the blow that is offered now, and for no later one."""
        self._check_offer(group, offer)
        assert self._facts
        self._confirmed, self.offer = (group, user, self._facts.now), None
        self.notes.append(Note(group, "confirmed", f"{user} confirmed a blow of {group}."))

    def reject(self, group: str, user: str, reason: str, offer: str | None = None) -> None:
        """The group rests as if the DCS had refused it, and the next that is due is offered."""
        self._check_offer(group, offer)
        rest_s = self.memory.rests_s[group] = self.rules.triggers.retry_after
        self._rejected.add(group)
        self._confirmed = self.offer = None
        message = f"{user} rejected a blow of {group} for {format_duration(rest_s)}"
        self.notes.append(
            Note(group, "rejected", f"{message}: {reason}" if reason else f"{message}.")
        )

    def _check_offer(self, group: str, shown: str | None) -> None:
        if group not in (groups := self.rules.minimum_intervals_s):
            raise InputError(f"There is no blower group {group!r}. {did_you_mean(group, groups)}")
        if self.mode != "confirmed":
            raise InputError(f"The mode is {self.mode}, so no blow is offered.")
        if why := self.obstacle(group):
            raise InputError(f"No blow of {group} is offered: {why}.")
        if not (self.offer and self.offer.group == group):
            raise InputError(f"No blow of {group} is offered now. See `boilermon blow status`.")
        if shown not in (None, self.offer.id):
            raise InputError(f"The offer that you saw has ended. Look at the new one for {group}.")

    def undelivered(self, why: str) -> None:
        """The new request could not be saved or sent. It may have arrived all the same."""
        assert self.memory.request
        self._moved(self.memory.request, self.memory.request.move_to("undelivered", why))

    def hand_back(self, why: str) -> None:
        if self.mode in COMMANDING_MODES:
            self.memory.chosen_mode, self.memory.handed_back = "advisory", why
            self.notes.append(Note(None, "handed_back", f"Handed back to the DCS timers: {why}."))
        self.memory.has_control = False

    def _first_due(self) -> tuple[str | None, str]:
        """The group whose turn it is, and why it is due."""
        advice = self._facts.advice if self._facts else None
        due = [(advice.go, advice.reason), *advice.behind] if advice else []
        return next((entry for entry in due if entry[0] not in self._rejected), (None, ""))

    def _renew_offer(self) -> None:
        group, _ = self._first_due()
        if self.mode != "confirmed" or not group or self.obstacle(group):
            self.offer = None
        elif not self.offer or self.offer.group != group:
            self.offer = Offer(group, uuid.uuid4().hex[:12])

    def _blindness(self) -> str:
        """One surface is enough: with the timers standing still, it would never be blown."""
        advice = self._facts.advice if self._facts else None
        unjudged = format_list(advice.unjudged) if advice else ""
        return self.data.problem or (unjudged and f"the inputs are too poor for {unjudged}")

    def _follow_request(self, facts: DispatcherInputs, elapsed_s: float, plant_s: float) -> None:
        memory, request = self.memory, self.memory.request
        memory.rests_s = {g: s - plant_s for g, s in memory.rests_s.items() if s > plant_s}
        memory.pause_s = max(memory.pause_s - plant_s, 0.0)
        if request and (message := request.follow(facts, elapsed_s, self.rules.triggers)):
            self._moved(request, message)

    def _moved(self, request: Request, message: str) -> None:
        """Each step starts the waits anew. Only a refusal proves that no steam flowed."""
        memory, rules = self.memory, self.rules
        self.notes.append(Note(request.group, request.state, message))
        rest_s = rules.minimum_intervals_s.get(request.group, 0.0)
        if request.state == "refused":
            rest_s = rules.triggers.retry_after
        elif request.state in ("expired", "undelivered") and rules.triggers.style == "handshake":
            rest_s += rules.triggers.deadline + rules.triggers.start_within  # it may yet start
        memory.rests_s[request.group], memory.pause_s = rest_s, rules.pause_s
        if request.state == "done":
            memory.misses = 0
        elif request.state in ("failed", "unknown"):
            self.hand_back(f"the blow of {request.group} did not end as it should")
        elif not request.is_open:
            memory.misses += 1
            if memory.misses >= _MOST_MISSES:
                self.hand_back(f"{_MOST_MISSES} requests in a row led to no blow")

    def _take_control(self, elapsed_s: float, *, is_blind: bool) -> None:
        """The DCS needs a rising edge, so it must first have been told that we have none."""
        heartbeat_s = self.rules.triggers.heartbeat
        self._released_s = 0.0 if self.link.problem else self._released_s + elapsed_s
        if self.mode in COMMANDING_MODES and self._released_s >= 2 * heartbeat_s and not is_blind:
            self.memory.has_control, self._was_remote = True, False
            self._released_s = self._local_s = 0.0
            self.notes.append(Note(None, "in_control", "boilermon takes over from the DCS timers."))

    def _keep_control(self, facts: DispatcherInputs, elapsed_s: float) -> None:
        triggers = self.rules.triggers
        is_local = facts.reply is not None and not facts.reply.remote
        self._local_s = self._local_s + elapsed_s if is_local else 0.0
        if elapsed_s > triggers.timeout:
            self.hand_back(f"the decision loop stood still for {format_duration(elapsed_s)}")
        elif facts.now - self.link.alive_at > triggers.timeout:
            self.hand_back(f"the link was lost ({self.link.problem or 'no heartbeat'})")
        elif is_local and self._was_remote:
            self.hand_back("the DCS took control")
        elif self._local_s > triggers.timeout:
            self.hand_back("the DCS did not grant control")
        elif self._blind_s > triggers.hand_back_after:
            why = self._blindness()
            self.hand_back(
                f"fouling could not be judged for {format_duration(self._blind_s)} ({why})"
            )
        self._was_remote |= facts.reply is not None and not is_local

    def _new_request(self, facts: DispatcherInputs) -> Request | None:
        confirmed, self._confirmed = self._confirmed, None
        group, reason = self._first_due()
        if confirmed and not (
            confirmed[0] == group
            and facts.now - confirmed[2] <= _CONFIRMATION_S
            and not self.obstacle(confirmed[0])
        ):
            message = f"The blow of {confirmed[0]} was no longer on offer, and is not requested."
            self.notes.append(Note(confirmed[0], "lapsed", message))
            return None
        if not group or self.obstacle(group):
            return None
        if self.mode == "confirmed" and not confirmed:
            return None
        last, reply = self.memory.request, facts.reply
        number = (last.number if last else reply.number if reply else 0) % MAX_COUNT + 1
        if reply and reply.number == number:  # as after a restored backup
            number = number % MAX_COUNT + 1
        count = reply.heartbeat + int(self.rules.triggers.deadline) if reply else 0
        request = self.memory.request = Request(number, group, count % (MAX_COUNT + 1))
        self._moved(request, f"Request {number} for {group}: {reason}")
        return request


def _restored(saved: Mapping[str, Any]) -> DispatcherState:
    parts = dict(saved)
    if parts.pop("format") > FORMAT:
        raise InputError("The store's record of requests is of a newer format. Upgrade boilermon.")
    request = parts.pop("request")
    return DispatcherState(request=request and Request(**request), **parts)
