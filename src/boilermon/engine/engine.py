"""Runs the monitors over blocks of rows: one row live, thousands in a replay."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from boilermon.config import Config
from boilermon.config.plant.baseline import load_baseline
from boilermon.core.errors import InputError
from boilermon.core.records import Block, Capability, Output
from boilermon.monitors.alarms import AlarmMonitor
from boilermon.monitors.balance.monitor import BalanceMonitor
from boilermon.monitors.base import DeferredTask, Monitor, State
from boilermon.monitors.blows import BlowLog
from boilermon.monitors.deposit import DepositMonitor
from boilermon.monitors.headers import header_monitors
from boilermon.monitors.screening import Screening
from boilermon.monitors.sootblowing import SootblowingMonitor
from boilermon.monitors.tubes import tube_monitors


class Engine:
    """All monitors of one unit. The same rows give the same results however they are cut."""

    def __init__(self, config: Config, state: Mapping[str, State] | None = None) -> None:
        """Start afresh, or from what ``state()`` returned. Reads ``config.data_files``."""
        self._screening = Screening(config)
        self._stated = list(config.plant.assumptions)
        self._monitors: list[Monitor] = []
        if boiler := config.boiler:
            self._monitors.append(BalanceMonitor(config, boiler, load_baseline(boiler.baseline)))
            if config.deposit:
                self._monitors.append(DepositMonitor(config.deposit, boiler))
        if config.blowers:
            self._monitors.append(BlowLog(config.blowers))
        self._monitors += [*header_monitors(config), *tube_monitors(config)]
        if config.blowers:
            self._monitors.append(SootblowingMonitor(config))
        self.alarms = AlarmMonitor(config)
        self._monitors.append(self.alarms)
        if config.alarms.rules:
            self.alarms.check_results(_sample_results(config))
        # Kept whole: an asset that leaves the config finds its ledger again when it returns.
        self._saved = dict(state or {})
        self.last_time_s: float | None = self._saved.get("engine", {}).get("last_time_s")
        for part in (self._screening, *self._monitors):
            if part.key in self._saved:
                part.restore(self._saved[part.key])

    @property
    def delay_s(self) -> float:
        """The longest that any result is held back after its row has been given."""
        return max((monitor.delay_s for monitor in self._monitors), default=0.0)

    def step(self, block: Block) -> Output:
        """Advance by a block. Rows that are not newer than the last one seen are ignored."""
        if not (np.all(np.isfinite(block.time_s)) and np.all(np.diff(block.time_s) > 0)):
            raise InputError("The times of a block must rise strictly. Sort it and merge repeats.")
        if self.last_time_s is not None:
            block = block[block.time_s > self.last_time_s]
        if not len(block):
            return Output()
        # Unknown inputs travel as NaN by design, so numpy need not warn of them.
        with np.errstate(all="ignore"):
            signals, events = self._screening.step(block)
            output = Output(events=events)
            for monitor in self._monitors:
                _merge(output, monitor.step(signals, output))
        self.last_time_s = float(block.time_s[-1])
        output.events.sort()
        return output

    def finish(self) -> Output:
        """Best results for rows still held back, at the end of a file. The state is unchanged."""
        output = Output()
        with np.errstate(all="ignore"):
            for monitor in self._monitors:
                output.extend(monitor.finish())
            output.extend(self.alarms.preview(output))
        output.events.sort()
        return output

    def deferred_tasks(self) -> list[DeferredTask]:
        """Calls that may be made between steps, to spare a later step their time."""
        return [chore for monitor in self._monitors for chore in monitor.deferred_tasks()]

    def state(self) -> dict[str, State]:
        """Everything needed to carry on after a restart, as data for ``json.dumps``."""
        own = {part.key: part.state() for part in (self._screening, *self._monitors)}
        return {**self._saved, **own, "engine": {"last_time_s": self.last_time_s}}

    def capabilities(self) -> list[Capability]:
        """What this config computes, and what each missing key would add."""
        return [entry for monitor in self._monitors for entry in monitor.capabilities()]

    def assumptions(self) -> list[str]:
        """What the results take for granted, as sentences."""
        lines = (line for monitor in self._monitors for line in monitor.assumptions())
        return list(dict.fromkeys([*self._stated, *lines]))


def _merge(output: Output, news: Output) -> None:
    """A monitor may add fields to an asset that an earlier one has published."""
    places = {series.asset: place for place, series in enumerate(output.series)}
    for series in news.series:
        if (place := places.get(series.asset)) is None:
            output.series.append(series)
        else:
            fields = {**output.series[place].fields, **series.fields}
            output.series[place] = replace(series, fields=fields)
    output.events += news.events


def _sample_results(config: Config) -> Output:
    """One empty row of every series, which shows what results the config has."""
    alarms = config.alarms.model_copy(update={"rules": {}})
    engine = Engine(config.model_copy(update={"alarms": alarms}))
    output = engine.step(Block(np.zeros(1), {}))
    output.extend(engine.finish())
    return output
