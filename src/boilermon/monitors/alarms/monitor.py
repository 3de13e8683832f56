"""Compares results with their alarm limits, in data time."""

from collections import defaultdict
from collections.abc import Iterator
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from boilermon.config import Config
from boilermon.core.errors import InputError, did_you_mean
from boilermon.core.records import BoilerState, Capability, Column, Event, Output, Quality, Series
from boilermon.monitors.alarms.alarm import Alarm, AlarmState, AlarmStatus
from boilermon.monitors.alarms.readings import describe_reading
from boilermon.monitors.alarms.rules import build_rules
from boilermon.monitors.base import Monitor, Signals, State
from boilermon.monitors.filters import Latch
from boilermon.monitors.links import Links


class _StatusChange(NamedTuple):
    """New values for an alarm's status from a time on. None leaves a value as it is."""

    time_s: float
    is_active: bool | None = None
    is_suppressed: bool | None = None
    reading: str | None = None

    def apply(self, status: AlarmStatus) -> None:
        if self.is_active is not None:
            status.is_active = self.is_active
        if self.is_suppressed is not None:
            status.is_suppressed = self.is_suppressed
        if self.reading is not None:
            status.reading = self.reading


class AlarmMonitor(Monitor):
    """All alarms of a unit. It runs after the other monitors.

    The daemon supplies the condition of alarms that have no result, through ``set_condition``.
    """

    key = "alarms"

    def __init__(self, config: Config) -> None:
        rules, self._unavailable = build_rules(config)
        self.alarms: dict[str, Alarm] = {}
        self.last_row_s: float | None = None  # None until this instance has been given a row
        for name, rule in rules.items():
            asset = rule.result.partition(".")[0] if "." in rule.result else "boiler"
            self.alarms[name] = Alarm(name, asset, rule, AlarmStatus())
        self._site_alarms = [n for n in config.alarms.rules if n in rules and rules[n].result]
        self._latches = {n: Latch(1, rule.on_delay, rule.off_delay) for n, rule in rules.items()}
        late = {name for name, alarm in self.alarms.items() if alarm.asset in config.headers}
        for name, rule in rules.items():
            if late & {*rule.suppressed_by} or (
                name in late and (rule.suppressed_by or rule.suppress_when)
            ):
                raise InputError(
                    f"alarms.rules.{name}: a header's results are published with a delay, so its "
                    "alarms cannot be used with suppressed_by or suppress_when. Remove the key."
                )

    def check_results(self, sample: Output) -> None:
        """Refuse a site's rule whose result is not a number in this sample of every series."""
        asset_by_column = {
            series.column_name(field): series.asset
            for series in sample.series
            for field, values in series.fields.items()
            if values.dtype != object
        }
        for alarm in (self.alarms[name] for name in self._site_alarms):
            for column in filter(None, (alarm.rule.result, alarm.rule.relative_to)):
                if asset_by_column.get(column) != alarm.asset:
                    raise InputError(
                        f"alarms.rules.{alarm.name}: {column!r} is not a numeric result of "
                        f"{alarm.asset}. {did_you_mean(column, list(asset_by_column))}"
                    )

    def step(self, signals: Signals, links: Links) -> Output:
        self.last_row_s = float(signals.time_s[-1])
        return self.evaluate(links.published)

    def evaluate(self, results: Output) -> Output:
        """Advance every alarm through a block of results, and return the events."""
        changes, states = defaultdict(list), _boiler_state_changes(results)
        for alarm in self.alarms.values():
            series = results.of(alarm.asset)
            if alarm.rule.result and series and len(series.time_s):
                for change in (
                    *self._limit_crossings(alarm, series),
                    *_suppressions(alarm, states),
                ):
                    changes[change.time_s].append((alarm, change))
        events = []
        for time_s in sorted(changes):  # across alarms, because one may suppress another
            for alarm, change in changes[time_s]:
                change.apply(alarm.status)
            events += self.update_alarms(time_s)
        return Output(events=events)

    def preview(self, results: Output) -> Output:
        """Return the events of the last rows of a file, without changing the state."""
        return deepcopy(self).evaluate(results)

    def set_condition(self, name: str, clock_s: float, *, holds: bool) -> None:
        """Set the condition of an alarm that has no result. Call ``update_alarms`` afterwards.

        The alarm's delays run on the caller's clock.
        """
        on = np.array([[holds]])
        is_set, _ = self._latches[name].step(np.array([clock_s]), on, ~on)
        self.alarms[name].status.is_active = bool(is_set[0, 0])

    def update_alarms(self, time_s: float) -> list[Event]:
        """Raise and clear the alarms whose status has changed."""
        events = []
        for _ in range(2):  # an alarm that clears may release one that is earlier in the list
            for alarm in self.alarms.values():
                causes = (
                    self.alarms[name] for name in alarm.rule.suppressed_by if name in self.alarms
                )
                is_consequence = any(cause.status.is_raised for cause in causes)
                events += alarm.update(time_s, is_consequence=is_consequence)
        return events

    def state(self) -> State:
        return {
            name: {"standing": alarm.status.to_saved(), "latch": self._latches[name].state()}
            for name, alarm in self.alarms.items()
        }

    def resume(self, state: State) -> list[str]:
        resets = []
        for name, saved in state.items():
            status = AlarmStatus.from_saved(saved["standing"])
            if alarm := self.alarms.get(name):
                status.is_suppressed &= bool(alarm.rule.suppress_when)
                alarm.status = status
                self._latches[name].restore(saved["latch"])
            elif status.state is not AlarmState.NORMAL:
                was = status.state.replace("_", " ")
                resets.append(f"alarm {name}, which was {was}, is no longer in the config")
        return resets

    def capabilities(self) -> list[Capability]:
        return [*([Capability("Alarms")] if self.alarms else []), *self._unavailable]

    def _limit_crossings(self, alarm: Alarm, series: Series) -> Iterator[_StatusChange]:
        rule = alarm.rule
        if (values := _read_column(series, rule.result)) is None:
            return
        if (reference := _read_column(series, rule.relative_to)) is not None:
            values = values / reference
        high = np.inf if rule.above is None else rule.above
        low = -np.inf if rule.below is None else rule.below
        # An unknown value is neither beyond nor within, so it changes nothing.
        beyond = (values > high) | (values < low)
        within = (values <= high - rule.deadband) & (values >= low + rule.deadband)
        if (quality := _read_column(series, f"{rule.result}_quality")) is not None:
            within &= quality != Quality.UNCERTAIN.value
        is_set, has_changed = self._latches[alarm.name].step(
            series.time_s, beyond[:, np.newaxis], within[:, np.newaxis]
        )
        for row in np.flatnonzero(has_changed):
            time_s, value = float(series.time_s[row]), float(values[row])
            if is_set[row, 0]:
                reading = describe_reading(rule, series, value, high if value > high else low)
                yield _StatusChange(time_s, is_active=True, reading=reading)
            else:
                yield _StatusChange(time_s, is_active=False)


def _read_column(series: Series, column: str) -> Column | None:
    """Return the values of a column of results.csv, or None if this series does not have it."""
    field = column.removeprefix(series.column_name(""))
    return series.fields.get(field) if series.column_name(field) == column else None


def _boiler_state_changes(results: Output) -> list[tuple[float, str]]:
    """List when each operating state began. An unknown one is left out, and so changes nothing."""
    boiler = results.of("boiler")
    # If the balance has failed, the series may hold only the deposit's results.
    if not boiler or "state" not in boiler.fields or not len(boiler.time_s):
        return []
    states = boiler.fields["state"]
    first_rows = np.append(0, np.flatnonzero(states[1:] != states[:-1]) + 1)
    changes = zip(boiler.time_s[first_rows].tolist(), states[first_rows].tolist(), strict=True)
    return [(time_s, state) for time_s, state in changes if state != BoilerState.UNKNOWN]


def _suppressions(alarm: Alarm, states: list[tuple[float, str]]) -> Iterator[_StatusChange]:
    is_suppressed = alarm.status.is_suppressed
    for time_s, state in states:
        if (state in alarm.rule.suppress_when) != is_suppressed:
            is_suppressed = not is_suppressed
            yield _StatusChange(time_s, is_suppressed=is_suppressed)
