"""Runs the monitors over blocks of rows: one row live, thousands in a replay."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from boilermon.config import Config
from boilermon.core.errors import InputError
from boilermon.core.records import Block, Capability, Event, Output
from boilermon.engine.isolation import IsolatedMonitor
from boilermon.engine.order import monitor_factories
from boilermon.engine.saved_state import STATE_FORMAT, migrate_state, reset_notice, resume_part
from boilermon.monitors.alarms import AlarmMonitor
from boilermon.monitors.base import DeferredTask, State
from boilermon.monitors.links import Links
from boilermon.monitors.screening import Screening


class Engine:
    """All monitors of one unit. The same rows give the same results however they are cut."""

    def __init__(self, config: Config, state: Mapping[str, State] | None = None) -> None:
        """Start a new engine, or continue from what ``state()`` returned.

        Reads ``config.data_files``. Raises InputError if a saved life ledger cannot be used.
        """
        self._screening = Screening(config)
        self._stated_assumptions = list(config.plant.assumptions)
        self._monitors = [IsolatedMonitor(factory) for factory in monitor_factories(config)]
        if config.alarms.rules:
            self.alarms.check_results(sample_results(config))

        # Kept whole, so that an asset that leaves the config finds its ledger when it returns.
        self._saved = migrate_state(state or {})
        own = self._saved.get("engine", {})
        self.last_time_s: float | None = own.get("last_time_s")
        self._resets: dict[str, list[str]] = dict(own.get("resets", {}))  # until they are reported
        for part in (self._screening, *(isolated.monitor for isolated in self._monitors)):
            if part.key in self._saved and (reasons := resume_part(part, self._saved[part.key])):
                self._resets[part.key] = reasons
        for isolated in self._monitors:
            isolated.failed_until_s = own.get("failed_until_s", {}).get(isolated.key)

    @property
    def alarms(self) -> AlarmMonitor:
        """The alarm monitor, for the daemon's own alarms and the operators' actions."""
        monitor = self._monitors[-1].monitor
        assert isinstance(monitor, AlarmMonitor)
        return monitor

    @property
    def delay_s(self) -> float:
        """The longest time for which a result is held back after its row has been given."""
        return max(isolated.monitor.delay_s for isolated in self._monitors)

    @property
    def failures(self) -> dict[str, Exception]:
        """The exception of each monitor that failed on the last block, by its state key."""
        return {isolated.key: isolated.error for isolated in self._monitors if isolated.error}

    def step(self, block: Block) -> Output:
        """Advance by a block. Rows that are not newer than the last one seen are ignored.

        If a monitor raises, its results are withheld for the block, and the others still run.
        """
        if not (np.all(np.isfinite(block.time_s)) and np.all(np.diff(block.time_s) > 0)):
            raise InputError("The times of a block must rise strictly. Sort it and merge repeats.")
        if self.last_time_s is not None:
            block = block[block.time_s > self.last_time_s]
        if not len(block):
            return Output()
        links = Links.unknown(len(block))
        output = links.published
        # Unknown inputs travel as NaN by design, so numpy need not warn of them.
        with np.errstate(all="ignore"):
            signals, output.events = self._screening.step(block)
            for isolated in self._monitors:
                _merge(output, isolated.step(signals, links))
        output.events += self._take_reset_notices(float(block.time_s[0]))
        self.last_time_s = float(block.time_s[-1])
        output.events.sort()
        return output

    def finish(self) -> Output:
        """Return the best results for the rows still held back. The state is unchanged."""
        output = Output()
        with np.errstate(all="ignore"):
            for isolated in self._monitors:
                output.extend(isolated.finish(self.last_time_s or 0.0))
            output.extend(self.alarms.preview(output))
        output.events.sort()
        return output

    def deferred_tasks(self) -> list[DeferredTask]:
        """Return slow calls that may be made between steps, to shorten a later step."""
        return [task for isolated in self._monitors for task in isolated.monitor.deferred_tasks()]

    def state(self) -> dict[str, State]:
        """Return everything needed to continue after a restart, as data for ``json.dumps``."""
        failed = {m.key: m.failed_until_s for m in self._monitors if m.failed_until_s is not None}
        return {
            **self._saved,
            self._screening.key: self._screening.state(),
            **{isolated.key: isolated.state() for isolated in self._monitors},
            "engine": {
                "format": STATE_FORMAT,
                "last_time_s": self.last_time_s,
                "resets": dict(self._resets),
                "failed_until_s": failed,
            },
        }

    def capabilities(self) -> list[Capability]:
        """List what this config computes, and the keys that the other results need."""
        return [entry for isolated in self._monitors for entry in isolated.monitor.capabilities()]

    def assumptions(self) -> list[str]:
        """List what the results assume, as sentences."""
        lines = (line for isolated in self._monitors for line in isolated.monitor.assumptions())
        return list(dict.fromkeys([*self._stated_assumptions, *lines]))

    def _take_reset_notices(self, time_s: float) -> list[Event]:
        resets, self._resets = self._resets, {}
        return [reset_notice(time_s, key, reasons) for key, reasons in resets.items()]


def _merge(output: Output, added: Output) -> None:
    """Add a monitor's output, which may hold more fields of an asset that is already there."""
    positions = {series.asset: position for position, series in enumerate(output.series)}
    for series in added.series:
        if (position := positions.get(series.asset)) is None:
            output.series.append(series)
        else:
            fields = {**output.series[position].fields, **series.fields}
            output.series[position] = replace(series, fields=fields)
    output.events += added.events


def sample_results(config: Config) -> Output:
    """Return one empty row of every series, which shows what results the config has."""
    alarms = config.alarms.model_copy(update={"rules": {}})
    engine = Engine(config.model_copy(update={"alarms": alarms}))
    output = engine.step(Block(np.zeros(1), {}))
    output.extend(engine.finish())
    return output
