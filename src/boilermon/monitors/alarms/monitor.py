"""Judges results against their limits, in data time."""

from collections import defaultdict
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import asdict

import numpy as np

from boilermon.config import Config
from boilermon.core.errors import InputError, did_you_mean
from boilermon.core.records import Capability, Column, Event, Output, Series
from boilermon.monitors.alarms.alarm import Alarm, AlarmState
from boilermon.monitors.alarms.rules import rules_of
from boilermon.monitors.base import Monitor, Signals, State
from boilermon.monitors.filters import Latch
from boilermon.monitors.links import Links

# A time, and the field of an alarm's standing that changes then, with its new value.
Change = tuple[float, str, bool | str]


class AlarmMonitor(Monitor):
    """Runs after all others. Alarms without a result are the daemon's to judge."""

    key = "alarms"

    def __init__(self, config: Config) -> None:
        rules, self._missing = rules_of(config)
        self.alarms: dict[str, Alarm] = {}
        for name, rule in rules.items():
            asset = rule.result.partition(".")[0] if "." in rule.result else "boiler"
            self.alarms[name] = Alarm(name, asset, rule, AlarmState())
        self._own = [name for name in config.alarms.rules if name in rules and rules[name].result]
        self._latches = {n: Latch(1, rule.on_delay, rule.off_delay) for n, rule in rules.items()}
        late = {name for name, alarm in self.alarms.items() if alarm.asset in config.headers}
        for name, rule in rules.items():
            if late & {*rule.follows} or (name in late and (rule.follows or rule.suppress_when)):
                raise InputError(
                    f"alarms.rules.{name}: a header's results come late, so its alarms cannot "
                    "take part in follows or suppress_when. Remove the key."
                )

    def check_results(self, sample: Output) -> None:
        """Refuse a site's rule whose result is not a number in this sample of every series."""
        known = {
            series.column_name(field): series.asset
            for series in sample.series
            for field, values in series.fields.items()
            if values.dtype != object
        }
        for alarm in (self.alarms[name] for name in self._own):
            for result in filter(None, (alarm.rule.result, alarm.rule.relative_to)):
                if known.get(result) != alarm.asset:
                    raise InputError(
                        f"alarms.rules.{alarm.name}: {result!r} is no numeric result of "
                        f"{alarm.asset}. {did_you_mean(result, list(known))}"
                    )

    def step(self, signals: Signals, links: Links) -> Output:
        return self.judge(links.published)

    def judge(self, results: Output) -> Output:
        changes, states = defaultdict(list), _plant_states(results)
        for alarm in self.alarms.values():
            series = results.of(alarm.asset)
            if alarm.rule.result and series and len(series.time_s):
                found = (*self._crossings(alarm, series), *_suppressions(alarm, states))
                for time_s, field, value in found:
                    changes[time_s].append((alarm.now, field, value))
        events = []
        for time_s in sorted(changes):
            for standing, field, value in changes[time_s]:
                setattr(standing, field, value)
            events += self.settle(time_s)
        return Output(events=events)

    def preview(self, results: Output) -> Output:
        """What the last rows of a file give, leaving the state as it is."""
        return deepcopy(self).judge(results)

    def observe(self, name: str, time_s: float, *, holds: bool) -> list[Event]:
        """Judge a condition that is no result, on the caller's clock."""
        on = np.array([[holds]])
        is_set, _ = self._latches[name].step(np.array([time_s]), on, ~on)
        self.alarms[name].now.is_active = bool(is_set[0, 0])
        return self.settle(time_s)

    def settle(self, time_s: float) -> list[Event]:
        events = []
        for _ in range(2):  # an alarm that ends may uncover one that comes before it
            for alarm in self.alarms.values():
                causes = (self.alarms[name] for name in alarm.rule.follows if name in self.alarms)
                is_explained = any(cause.now.is_raised for cause in causes)
                events += alarm.settle(time_s, is_explained=is_explained)
        return events

    def _crossings(self, alarm: Alarm, series: Series) -> Iterator[Change]:
        rule = alarm.rule

        def column(name: str | None) -> Column | None:
            field = (name or "").removeprefix(series.column_name(""))
            return series.fields.get(field) if series.column_name(field) == name else None

        if (values := column(rule.result)) is None:
            return
        if (reference := column(rule.relative_to)) is not None:
            values = values / reference
        high = np.inf if rule.above is None else rule.above
        low = -np.inf if rule.below is None else rule.below
        # An unknown value is neither beyond nor within, so it changes nothing.
        beyond = (values > high) | (values < low)
        within = (values <= high - rule.deadband) & (values >= low + rule.deadband)
        if (quality := column(f"{rule.result}_quality")) is not None:
            within &= quality != "uncertain"
        is_set, changed = self._latches[alarm.name].step(
            series.time_s, beyond[:, None], within[:, None]
        )
        label = " / ".join(filter(None, (rule.result, rule.relative_to)))
        for row in np.flatnonzero(changed):
            time_s, limit = float(series.time_s[row]), high if values[row] > high else low
            yield time_s, "is_active", bool(is_set[row, 0])
            if is_set[row, 0]:
                yield time_s, "reading", f"{label} was {values[row]:.4g}; the limit is {limit:.4g}."

    def state(self) -> State:
        return {
            name: {"standing": asdict(alarm.now), "latch": self._latches[name].state()}
            for name, alarm in self.alarms.items()
        }

    def resume(self, state: State) -> list[str]:
        for name in state.keys() & self.alarms.keys():
            alarm = self.alarms[name]
            alarm.now = AlarmState(**state[name]["standing"])
            alarm.now.is_suppressed &= bool(alarm.rule.suppress_when)
            self._latches[name].restore(state[name]["latch"])
        return []

    def capabilities(self) -> list[Capability]:
        return [*([Capability("Alarms")] if self.alarms else []), *self._missing]


def _plant_states(results: Output) -> list[tuple[float, str]]:
    """When each began. An unknown state is left out, so suppression stays as it was."""
    if not (boiler := results.of("boiler")) or not len(boiler.time_s):
        return []
    states = boiler.fields["state"]
    begun = np.append(0, np.flatnonzero(states[1:] != states[:-1]) + 1)
    found = zip(boiler.time_s[begun].tolist(), states[begun].tolist(), strict=True)
    return [(time_s, state) for time_s, state in found if state != "unknown"]


def _suppressions(alarm: Alarm, states: list[tuple[float, str]]) -> Iterator[Change]:
    is_suppressed = alarm.now.is_suppressed
    for time_s, state in states:
        if (state in alarm.rule.suppress_when) != is_suppressed:
            is_suppressed = not is_suppressed
            yield time_s, "is_suppressed", is_suppressed
