"""Joins the dispatcher to the clock, the store, the link and the operator."""

import time
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import asdict
from typing import Any

from boilermon.config import Config
from boilermon.config.site.triggers import Triggers
from boilermon.core.records import Event, Output
from boilermon.daemon.triggers.dispatcher import Dispatcher, Rules
from boilermon.daemon.triggers.inputs import Advice, DispatcherInputs
from boilermon.daemon.triggers.links import reply_of
from boilermon.daemon.triggers.request import STATES
from boilermon.daemon.triggers.signaller import Signaller
from boilermon.sources.live import SourceProblem
from boilermon.store.commands import Command, Handler

_HUNG = "the decision loop has stopped"

# Commits the dispatcher's state with some events, and returns what went wrong, if anything.
Recorder = Callable[[list[Event]], Awaitable[str]]


def rules_of(config: Config) -> Rules:
    policy, triggers = config.sootblowing, config.triggers or Triggers()
    return Rules(
        policy.mode,
        triggers,
        {group: policy.of(group).minimum_interval for group in config.blowers},
        policy.pause,
        triggers.max_age or 2 * config.run.step + config.run.wait,
    )


class TriggerController:
    def __init__(self, config: Config, saved: Mapping[str, Any] | None, record: Recorder) -> None:
        self.dispatcher = Dispatcher(rules_of(config), saved)
        self.signaller = Signaller(config.triggers, config) if config.triggers else None
        self._config, self._record = config, record
        self.last_row_s: float | None = None
        self._advice: Advice | None = None
        self._counts = Counter(dict.fromkeys(STATES, 0))

    @property
    def handlers(self) -> dict[str, Handler]:
        return {
            "blow mode": self._set_mode,
            "blow confirm": self._confirm,
            "blow reject": self._reject,
        }

    def advise(self, output: Output) -> None:
        self._advice = Advice.of(output, time.monotonic()) or self._advice
        self.last_row_s = self._advice.row_s if self._advice else self.last_row_s

    async def turn(self, fault: str = "") -> None:
        """One turn of the decision loop. Nothing else sends a heartbeat or a request."""
        dispatcher, signaller = self.dispatcher, self.signaller
        reply, problem = None, "the config has no [triggers]"
        if signaller:
            reply, problem = reply_of({} if signaller.link.problem else signaller.link.heard)
            problem = signaller.problem or problem
        facts = DispatcherInputs(time.monotonic(), time.time(), self._advice, fault, problem, reply)
        request = dispatcher.step(facts)
        unsaved = await self._record(self._events()) if dispatcher.notes else ""
        if request and unsaved:
            dispatcher.undelivered("it could not be recorded, and so was not sent")
        elif request and signaller:
            try:
                await signaller.send(request)
            except SourceProblem as error:
                dispatcher.undelivered(str(error))
        if signaller:
            await signaller.beat(has_control=dispatcher.memory.has_control)

    def release(self) -> None:
        """For a stop: the DCS need not wait for the heartbeat to be missed."""
        if self.dispatcher.memory.has_control:
            self.dispatcher.hand_back("boilermon was stopped")

    def summary(self) -> dict[str, Any]:
        dispatcher, signaller = self.dispatcher, self.signaller
        memory, link = dispatcher.memory, None
        is_beating = False
        if signaller:
            age_s = time.monotonic() - signaller.beat_at
            is_beating = age_s <= dispatcher.rules.triggers.timeout
            link = {
                "problem": dispatcher.link.problem if is_beating else signaller.problem or _HUNG,
                "heartbeat": signaller.heartbeat,
                "heartbeat_age_s": round(age_s, 1) if signaller.heartbeat else None,
            }
        request = memory.request and asdict(memory.request)
        return {
            "mode": dispatcher.mode,
            "highest_mode": dispatcher.rules.highest_mode,
            "control": "boilermon" if dispatcher.is_in_control and is_beating else "dcs",
            "handed_back": memory.handed_back,
            "waiting_for": dispatcher.waiting_for,
            "link": link,
            "request": request and {key: request[key] for key in ("number", "group", "state")},
            "offer": dispatcher.offer._asdict() if dispatcher.offer else None,
            "requests": dict(self._counts),
            "held_by": {group: dispatcher.obstacle(group) for group in self._config.blowers},
        }

    def _set_mode(self, command: Command) -> tuple[str, list[Event]]:
        self.dispatcher.set_mode(str(command.arguments["mode"]), command.user)
        return self._answer()

    def _confirm(self, command: Command) -> tuple[str, list[Event]]:
        given = command.arguments
        self.dispatcher.confirm(str(given["group"]), command.user, given.get("offer"))
        return self._answer()

    def _reject(self, command: Command) -> tuple[str, list[Event]]:
        given = command.arguments
        self.dispatcher.reject(
            str(given["group"]), command.user, given["reason"], given.get("offer")
        )
        return self._answer()

    def _answer(self) -> tuple[str, list[Event]]:
        events = self._events()
        return events[-1].message, events

    def _events(self) -> list[Event]:
        """A simulator's events are in its own time, beside its results."""
        notes, self.dispatcher.notes = self.dispatcher.notes, []
        self._counts.update(note.state for note in notes if note.state in STATES)
        is_simulated = self.dispatcher.rules.triggers.simulator
        time_s = self.last_row_s if self.last_row_s and is_simulated else round(time.time(), 3)
        events = []
        for group, state, message in notes:
            blower = self._config.blowers.get(group or "")
            asset = (blower and blower.cleans) or group or "boiler"
            events.append(Event(time_s, "blow", asset, group or "mode", state, message))
        return events
