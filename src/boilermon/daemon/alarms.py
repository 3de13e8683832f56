"""The live side of the alarms: lost sources, operators' actions, shelf timers and MQTT."""

import asyncio
import json
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from enum import StrEnum
from typing import Any
from urllib.parse import quote

from boilermon.config import Config
from boilermon.config.plant.alarms import PRIORITIES
from boilermon.core.errors import InputError, did_you_mean
from boilermon.core.messages import Message, format_message
from boilermon.core.records import Event, iso_time
from boilermon.monitors.alarms import Alarm, AlarmMonitor
from boilermon.monitors.alarms.rules import source_alarm_name
from boilermon.physics.basics import HOUR_S
from boilermon.sources.drivers import load_driver
from boilermon.sources.live import SourceProblem
from boilermon.store.commands import Command, Handler

_PUBLISH_INTERVAL_S = 0.5


class AlarmAction(StrEnum):
    """What an operator can do to an alarm. The value is the state of the event that logs it."""

    ACKNOWLEDGE = "acknowledged"
    SHELVE = "shelved"
    UNSHELVE = "unshelved"
    TAKE_OUT_OF_SERVICE = "out_of_service"
    PUT_IN_SERVICE = "in_service"


_ANSWERS = {
    AlarmAction.ACKNOWLEDGE: "Acknowledged {name}.",
    AlarmAction.SHELVE: "Shelved {name} for {shelf_s:duration}.",
    AlarmAction.UNSHELVE: "Unshelved {name}.",
    AlarmAction.TAKE_OUT_OF_SERVICE: "Took {name} out of service.",
    AlarmAction.PUT_IN_SERVICE: "Put {name} back in service.",
}


class AlarmController:
    """Drives the engine's alarms by the wall clock and by operators' commands.

    ``get_monitor`` returns the present alarm monitor, which a reload replaces. The caller must
    record the events that the methods return.
    """

    def __init__(self, config: Config, get_monitor: Callable[[], AlarmMonitor]) -> None:
        self._config, self._get_monitor = config, get_monitor
        self._display = config.display
        self.handlers: dict[str, Handler] = {
            "alarm list": lambda _: (self.view(), []),
            "alarm act": self._handle_action,
        }

    def scan(self, source_problems: Mapping[str, str], now_s: float) -> list[Event]:
        """End expired shelves, and update the alarms on lost sources. Call it on every cycle."""
        monitor, event_s, events = self._get_monitor(), self._event_time_s(now_s), []
        for alarm in monitor.alarms.values():
            if (until_s := alarm.status.shelved_until_s) is not None and now_s >= until_s:
                alarm.status.shelved_until_s, alarm.status.note = None, ""
                events += [alarm.event(event_s, "unshelved", "The shelving time has expired.")]
                events += monitor.update_alarms(event_s)
        for source, problem in source_problems.items():
            if (name := source_alarm_name(source)) in monitor.alarms:
                if problem:
                    monitor.alarms[
                        name
                    ].status.reading = f"Connection status: {problem.rstrip('.')}."
                monitor.set_condition(name, now_s, holds=bool(problem))
                events += monitor.update_alarms(event_s)
        return events

    def view(self) -> list[dict[str, Any]]:
        """List every alarm, the most urgent first, with its texts in the site's units."""
        return [
            {
                "name": alarm.name,
                "asset": alarm.asset,
                "state": alarm.state.value,
                "priority": alarm.rule.priority,
                "raised": _raised_time(alarm),
                "shelved_until": alarm.status.shelved_until_s
                and iso_time(alarm.status.shelved_until_s),
                "cause": format_message(alarm.rule.cause, self._display),
                "action": format_message(alarm.rule.action, self._display),
                "reading": format_message(alarm.status.reading, self._display),
                "note": format_message(alarm.status.note, self._display),
            }
            for alarm in sorted(self._get_monitor().alarms.values(), key=_urgency)
        ]

    def apply_action(
        self, action: str, name: str, user: str, now_s: float, reason: str = "", hours: float = 0.0
    ) -> list[Event]:
        """Carry out an ``AlarmAction``. Raises InputError if the alarm's state forbids it."""
        monitor = self._get_monitor()
        if name not in monitor.alarms:
            hint = did_you_mean(name, list(monitor.alarms))
            raise InputError(f"No alarm is named {name!r}. {hint}")
        if action in (AlarmAction.SHELVE, AlarmAction.TAKE_OUT_OF_SERVICE) and not reason.strip():
            raise InputError("Give a --reason, so that the next shift knows why.")
        alarm = monitor.alarms[name]
        status, note = alarm.status, f"By {user}: {reason}" if reason else f"By {user}."
        if action == AlarmAction.ACKNOWLEDGE and not status.is_acknowledged:
            status.is_acknowledged = True
        elif action == AlarmAction.SHELVE and not status.is_out_of_service:
            if not 0 < hours <= (max_h := self._config.alarms.maximum_shelving_time / HOUR_S):
                raise InputError(f"--hours must be above 0 and at most {max_h:g}.")
            status.shelved_until_s = until_s = now_s + HOUR_S * hours
            note = Message("{note} (until {until_s:time})", note=note, until_s=round(until_s))
            status.note = note
        elif action == AlarmAction.UNSHELVE and status.shelved_until_s is not None:
            status.shelved_until_s, status.note = None, ""
        elif action == AlarmAction.TAKE_OUT_OF_SERVICE:
            status.is_out_of_service, status.shelved_until_s, status.note = True, None, note
        elif action == AlarmAction.PUT_IN_SERVICE and status.is_out_of_service:
            status.is_out_of_service, status.note = False, ""
        else:
            state = alarm.state.replace("_", " ")
            raise InputError(f"Nothing was done, because the state of {name} is: {state}.")
        event_s = self._event_time_s(now_s)
        return [alarm.event(event_s, str(action), note), *monitor.update_alarms(event_s)]

    async def publish(self) -> None:
        """Keep one retained message for each alarm on the MQTT broker, until cancelled."""
        settings = self._config.alarms
        (source,) = (s for s in self._config.sources if s.name == settings.mqtt_source)
        publisher = load_driver(source, self._config).create_publisher()
        sent: dict[str, tuple[int, str]] = {}  # by topic: the connection and the payload
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(publisher.run())
            while True:
                await asyncio.sleep(_PUBLISH_INTERVAL_S)
                with suppress(SourceProblem):  # tried again after the next interval
                    for alarm in self.view():
                        topic = f"{settings.mqtt_prefix}/{quote(alarm['name'], safe='')}"
                        connection, payload = publisher.connections, json.dumps(alarm)
                        if sent.get(topic) != (connection, payload):
                            await publisher.publish(topic, payload, retain=True)
                            sent[topic] = (connection, payload)

    def _event_time_s(self, wall_s: float) -> float:
        """Return the time for an event. A simulator has its own clock, which its log must use."""
        triggers, last_row_s = self._config.triggers, self._get_monitor().last_row_s
        return last_row_s if last_row_s and triggers and triggers.simulator else wall_s

    def _handle_action(self, command: Command) -> tuple[str, list[Event]]:
        arguments = command.arguments
        action, name, hours = arguments["verb"], arguments["alarm"], arguments["hours"]
        alarm = self._get_monitor().alarms.get(name)
        if alarm and "raised" in arguments and arguments["raised"] != _raised_time(alarm):
            raise InputError(
                f"Nothing was done: {name} has been raised anew since it was shown. Check it first."
            )
        events = self.apply_action(
            action, name, command.user, time.time(), arguments["reason"], hours
        )
        return Message(_ANSWERS[action], name=name, shelf_s=HOUR_S * hours), events


def _raised_time(alarm: Alarm) -> str | None:
    return iso_time(alarm.status.raised_s) if alarm.status.raised_s else None


def _urgency(alarm: Alarm) -> tuple[bool, bool, int]:
    status = alarm.status
    return not status.is_raised, status.is_acknowledged, PRIORITIES.index(alarm.rule.priority)
