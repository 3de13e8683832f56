"""Connects the dispatcher to the clocks, the store, the link to the DCS and the operators."""

import time
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping
from typing import Any

from boilermon.config import Config
from boilermon.config.site.triggers import Triggers
from boilermon.core.messages import format_message
from boilermon.core.records import Event, Output
from boilermon.daemon.triggers.dispatcher import Dispatcher, DispatcherSettings
from boilermon.daemon.triggers.inputs import BlowingAdvice, DispatcherInputs
from boilermon.daemon.triggers.links import parse_reply
from boilermon.daemon.triggers.request import RequestState
from boilermon.daemon.triggers.signaller import Signaller
from boilermon.daemon.triggers.state import BlowingMode
from boilermon.sources.live import SourceProblem
from boilermon.store.commands import Command, Handler

_STALLED = "boilermon has stalled, and sends no heartbeat"

# Commits the dispatcher's state with some events, and returns what went wrong, if anything.
Recorder = Callable[[list[Event]], Awaitable[str]]


class TriggerController:
    """Runs the dispatcher of one unit, and sends its requests and its heartbeat."""

    def __init__(self, config: Config, saved: Mapping[str, Any] | None, record: Recorder) -> None:
        self.dispatcher = Dispatcher(_read_settings(config), saved)
        self.signaller = Signaller(config.triggers, config) if config.triggers else None
        self.last_row_s: float | None = None
        self._config, self._display, self._record = config, config.display, record
        self._advice: BlowingAdvice | None = None
        self._request_counts = Counter({state.value: 0 for state in RequestState})

    @property
    def handlers(self) -> dict[str, Handler]:
        return {
            "blow mode": self._set_mode,
            "blow confirm": self._confirm,
            "blow reject": self._reject,
        }

    def update_advice(self, output: Output) -> None:
        """Take the advice from the engine's newest results."""
        if output.series:  # if they lack the blowers, the old advice must not stay in force
            self._advice = BlowingAdvice.from_output(output, time.monotonic())
        self.last_row_s = self._advice.row_s if self._advice else self.last_row_s

    async def scan(self, fault: str = "") -> None:
        """Run one scan. ``fault`` is any reason why the results must not be acted on."""
        dispatcher, signaller = self.dispatcher, self.signaller
        reply, link_problem = None, "the config has no [triggers]"
        if signaller:
            reply, link_problem = parse_reply(
                {} if signaller.link.problem else signaller.link.dcs_signals
            )
            link_problem = signaller.problem or link_problem
        request = dispatcher.step(
            DispatcherInputs(
                time.monotonic(), time.time(), self._advice, fault, link_problem, reply
            )
        )
        store_problem = await self._record(self._take_events()) if dispatcher.events else ""
        if request and store_problem:
            dispatcher.mark_undelivered("it could not be saved first")
        elif request and signaller:
            try:
                await signaller.send(request)
            except SourceProblem as error:
                dispatcher.mark_undelivered(str(error))
        if signaller:
            await signaller.send_heartbeat(has_control=dispatcher.persistent.has_control)

    def release(self) -> None:
        """Hand control back before a stop, so that the DCS need not wait for a time-out."""
        if self.dispatcher.persistent.has_control:
            self.dispatcher.hand_back("boilermon was stopped")

    def summary(self) -> dict[str, Any]:
        """Describe the dispatcher for the API and the console, with the site's labels."""
        dispatcher, signaller, display = self.dispatcher, self.signaller, self._display
        request, offer = dispatcher.persistent.request, dispatcher.offer
        link, is_beating = None, False
        if signaller:
            age_s = time.monotonic() - signaller.heartbeat_sent_at
            is_beating = age_s <= dispatcher.settings.triggers.timeout
            link = {
                "problem": dispatcher.link.problem if is_beating else signaller.problem or _STALLED,
                "heartbeat": signaller.heartbeat,
                "heartbeat_age_s": round(age_s, 1) if signaller.heartbeat else None,
            }
        return {
            "mode": dispatcher.mode.value,
            "highest_mode": dispatcher.settings.highest_mode.value,
            "control": "boilermon" if dispatcher.is_in_control and is_beating else "dcs",
            "handed_back": format_message(dispatcher.persistent.hand_back_reason, display),
            "waiting_for": format_message(dispatcher.waiting_for, display),
            "link": link,
            "request": request
            and {"number": request.number, "group": request.group, "state": request.state.value},
            "offer": offer and {"group": offer.group, "id": offer.id},
            "requests": dict(self._request_counts),
            "held_by": {
                group: format_message(dispatcher.describe_wait(group), display)
                for group in self._config.blowers
            },
        }

    def _set_mode(self, command: Command) -> tuple[str, list[Event]]:
        self.dispatcher.set_mode(str(command.arguments["mode"]), command.user)
        return self._answer()

    def _confirm(self, command: Command) -> tuple[str, list[Event]]:
        arguments = command.arguments
        self.dispatcher.confirm(str(arguments["group"]), command.user, arguments.get("offer"))
        return self._answer()

    def _reject(self, command: Command) -> tuple[str, list[Event]]:
        arguments = command.arguments
        group, reason = str(arguments["group"]), str(arguments["reason"] or "")
        self.dispatcher.reject(group, command.user, reason, arguments.get("offer"))
        return self._answer()

    def _answer(self) -> tuple[str, list[Event]]:
        events = self._take_events()
        return format_message(events[-1].message, self._display), events

    def _take_events(self) -> list[Event]:
        """Stamp the dispatcher's events. A simulator has its own clock, which its log must use."""
        pending, self.dispatcher.events = self.dispatcher.events, []
        self._request_counts.update(e.state for e in pending if e.state in self._request_counts)
        is_simulated = self.dispatcher.settings.triggers.simulator
        time_s = self.last_row_s if self.last_row_s and is_simulated else round(time.time(), 3)
        events = []
        for group, state, message in pending:
            blower = self._config.blowers.get(group or "")
            asset = (blower and blower.cleans) or group or "boiler"
            events.append(Event(time_s, "blow", asset, group or "mode", state, message))
        return events


def _read_settings(config: Config) -> DispatcherSettings:
    section, triggers = config.sootblowing, config.triggers or Triggers()
    return DispatcherSettings(
        highest_mode=BlowingMode(section.mode),
        triggers=triggers,
        minimum_intervals_s={
            name: section.rules_for(name).minimum_interval for name in config.blowers
        },
        pause_s=section.pause,
        max_age_s=triggers.max_age or 2 * config.run.step + config.run.wait,
    )
