"""The part of the alarms that needs the wall clock: lost sources, operators, shelves and MQTT."""

import asyncio
import json
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import quote

from boilermon.config import Config
from boilermon.config.plant.alarms import PRIORITIES
from boilermon.config.site.mqtt import MqttSource
from boilermon.core.errors import InputError, did_you_mean
from boilermon.core.records import Event, iso_time
from boilermon.monitors.alarms import Alarm, AlarmMonitor
from boilermon.monitors.alarms.rules import source_alarm
from boilermon.sources.live import SourceProblem
from boilermon.sources.mqtt import MqttPublisher
from boilermon.store.commands import Command, Handler


class AlarmController:
    """``monitor`` gives the engine's present one. Record what ``turn`` returns on each cycle."""

    def __init__(self, config: Config, monitor: Callable[[], AlarmMonitor]) -> None:
        self._config, self._monitor = config, monitor
        self.handlers: dict[str, Handler] = {
            "alarm list": lambda _: (self.view(), []),
            "alarm act": self._obey,
        }

    def turn(self, source_problems: Mapping[str, str], now_s: float) -> list[Event]:
        monitor, events = self._monitor(), []
        for alarm in monitor.alarms.values():
            if (until_s := alarm.now.shelved_until_s) is not None and now_s >= until_s:
                alarm.now.shelved_until_s, alarm.now.note = None, ""
                events += [alarm.event(now_s, "unshelved", "Its time on the shelf is over.")]
                events += monitor.settle(now_s)
        for source, problem in source_problems.items():
            if (name := source_alarm(source)) in monitor.alarms:
                if problem:
                    monitor.alarms[name].now.reading = f"({problem})"
                events += monitor.observe(name, now_s, holds=bool(problem))
        return events

    def view(self) -> list[dict[str, Any]]:
        """Every alarm, the most urgent first."""
        return [
            {
                "name": alarm.name,
                "asset": alarm.asset,
                "state": alarm.state,
                "priority": alarm.rule.priority,
                "raised": _raised(alarm),
                "shelved_until": alarm.now.shelved_until_s and iso_time(alarm.now.shelved_until_s),
                "cause": alarm.rule.cause,
                "action": alarm.rule.action,
                "reading": alarm.now.reading,
                "note": alarm.now.note,
            }
            for alarm in sorted(self._monitor().alarms.values(), key=_urgency)
        ]

    def act(
        self, verb: str, name: str, user: str, now_s: float, reason: str = "", hours: float = 0.0
    ) -> list[Event]:
        monitor = self._monitor()
        if name not in monitor.alarms:
            hint = did_you_mean(name, list(monitor.alarms))
            raise InputError(f"No alarm is named {name!r}. {hint}")
        alarm, note = monitor.alarms[name], f"By {user}: {reason}" if reason else f"By {user}."
        now, longest_h = alarm.now, self._config.alarms.longest_shelf / 3600
        if verb in ("shelved", "out_of_service") and not reason.strip():
            raise InputError("Give a --reason, for whoever comes after you.")
        if verb == "acknowledged" and not now.is_acknowledged:
            now.is_acknowledged = True
        elif verb == "shelved" and not now.is_out_of_service:
            if not 0 < hours <= longest_h:
                raise InputError(f"--hours must be above 0 and at most {longest_h:g}.")
            now.shelved_until_s = now_s + 3600 * hours
            now.note = note = f"{note} (until {iso_time(round(now.shelved_until_s))})"
        elif verb == "unshelved" and now.shelved_until_s is not None:
            now.shelved_until_s, now.note = None, ""
        elif verb == "out_of_service":
            now.is_out_of_service, now.shelved_until_s, now.note = True, None, note
        elif verb == "in_service" and now.is_out_of_service:
            now.is_out_of_service, now.note = False, ""
        else:
            raise InputError(f"Nothing to do: the state of {name} is {alarm.state}.")
        return [alarm.event(now_s, verb, note), *monitor.settle(now_s)]

    async def publish(self) -> None:
        """Keep one retained message for each alarm on the broker, until cancelled."""
        settings = self._config.alarms
        (source,) = (s for s in self._config.sources if s.name == settings.mqtt_source)
        assert isinstance(source, MqttSource)
        publisher = MqttPublisher(source)
        sent: dict[str, tuple[int, str]] = {}
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(publisher.run())
            while True:
                await asyncio.sleep(0.5)
                with suppress(SourceProblem):  # tried again on the next round
                    for alarm in self.view():
                        topic = f"{settings.mqtt_prefix}/{quote(alarm['name'], safe='')}"
                        news = (publisher.connections, json.dumps(alarm))
                        if news != sent.get(topic):
                            await publisher.publish(topic, news[1], retain=True)
                            sent[topic] = news

    def _obey(self, command: Command) -> tuple[str, list[Event]]:
        given = command.arguments
        name, reason, hours = given["alarm"], given["reason"], given["hours"]
        alarm = self._monitor().alarms.get(name)
        if alarm and "raised" in given and given["raised"] != _raised(alarm):
            raise InputError(f"{name} has been raised anew since you looked. Look at it again.")
        events = self.act(given["verb"], name, command.user, time.time(), reason, hours)
        return f"{name}: {self._monitor().alarms[name].state}", events


def _raised(alarm: Alarm) -> str | None:
    return iso_time(alarm.now.raised_s) if alarm.now.raised_s else None


def _urgency(alarm: Alarm) -> tuple[bool, bool, int]:
    now = alarm.now
    return not now.is_raised, now.is_acknowledged, PRIORITIES.index(alarm.rule.priority)
