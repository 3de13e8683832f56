"""Runs the plant through a scenario and samples its instruments."""

import math
from collections import deque
from typing import Any

import numpy as np

from boilermon.config import Config
from boilermon.core.errors import InputError, did_you_mean
from boilermon.core.records import Block
from boilermon.physics.basics import HOUR_S
from boilermon.simulator.deposits import Deposits
from boilermon.simulator.design import FULL_FUEL_KG_S, require
from boilermon.simulator.instruments import SimulatedInstruments
from boilermon.simulator.plant import MAX_STEP_S, SimulatedPlant, settle_plant
from boilermon.simulator.pressure_parts import PressurePart
from boilermon.simulator.recording import Recording
from boilermon.simulator.scenarios import Scenario
from boilermon.simulator.surroundings import Surroundings

START_S = 1748822400.0  # 2025-06-02, 00:00 UTC
_MIN_ONLINE_LOAD, _MIN_BLOWING_LOAD = 0.40, 0.45
_STEADY_SPANS = {"load": 0.02, "drum_pressure": 1.5e5, "excess_air": 0.06}  # over 20 minutes
_SETTLING_AFTER_BLOW_S = 600.0
_SLOW_MINUTES = 4  # between updates of the coal, each of which costs as much as two steps


class Simulator:
    """A plant that can be advanced in pieces; how they are cut changes nothing.

    ``seed`` draws the disturbances and the noise. ``instrument_seed`` draws the fixed biases, so
    runs that share it are runs of the same plant.
    """

    def __init__(
        self,
        config: Config,
        scenario: Scenario,
        *,
        seed: int = 0,
        instrument_seed: int = 0,
        sample_s: float = 60.0,
        start_s: float = START_S,
    ) -> None:
        self._config, self._scenario = config, scenario
        self._sample_s, self._start_s = sample_s, start_s
        self._steps_per_sample = math.ceil(sample_s / MAX_STEP_S)
        self._step_s = sample_s / self._steps_per_sample
        self._steps_per_minute = round(60 / self._step_s)
        self._steps = self._rows = 0
        self._requested_s = 0.0
        self._deposits = Deposits(scenario.fouled_h, scenario.removal)
        self._instruments = SimulatedInstruments(config, self._step_s, seed, instrument_seed)
        self._surroundings = Surroundings(require(config.boiler, "[boiler]"), scenario, seed)
        self._surroundings.update_fast(0.0, 0.0)
        self._surroundings.update_slow(0.0, 0.0)
        conditions = self._surroundings.conditions
        conditions.cleanliness = self._deposits.cleanliness()
        self.plant = (
            SimulatedPlant(config, 0.0)
            if scenario.starts_cold
            else settle_plant(config, conditions)
        )
        self._parts = [PressurePart(header) for header in config.headers.values()]
        self._minutes: deque[list[float]] = deque(maxlen=21)
        self._is_steady, self._last_blown_s = False, -math.inf
        self._step()

    @property
    def time_s(self) -> float:
        """The time of the next row."""
        return self._start_s + self._rows * self._sample_s

    @property
    def cleanliness(self) -> dict[str, float]:
        """The true cleanliness of each surface."""
        return self._deposits.cleanliness()

    def blow(self, group: str) -> bool:
        """Start a blower group. False if another is running or the load is below 45 %."""
        if group not in self._config.blowers:
            hint = did_you_mean(group, self._config.blowers)
            raise InputError(f"There is no blower group {group!r}. {hint}")
        if self._deposits.blowing or self.plant.values["load"] < _MIN_BLOWING_LOAD:
            return False
        self._deposits.start_blow(group)
        return True

    def advance(self, duration_s: float) -> Recording:
        """Advance by ``duration_s``, and return the rows in that time; there may be none."""
        self._requested_s += duration_s
        count = max(math.ceil(self._requested_s / self._sample_s - 1e-6) - self._rows, 0)
        time_s = self._start_s + (self._rows + np.arange(count)) * self._sample_s
        names = list(self._true_values())
        tags, values = np.empty((len(self._config.tags), count)), np.empty((len(names), count))
        for row in range(count):
            tags[:, row] = self._instruments.read(self._sample_s)
            values[:, row] = list(self._true_values().values())
            for _ in range(self._steps_per_sample):
                self._step()
        self._rows += count
        block = Block(time_s, dict(zip(self._config.tags, tags, strict=True)))
        return Recording(self._config, block, dict(zip(names, values, strict=True)))

    def _step(self) -> None:
        step_s, deposits, values = self._step_s, self._deposits, self.plant.values
        elapsed_s = self._steps * step_s
        hour = elapsed_s / HOUR_S % self._scenario.hours
        minutes, steps_into_minute = divmod(self._steps, self._steps_per_minute)
        self._steps += 1
        self._surroundings.update_fast(hour, step_s)
        if not steps_into_minute and minutes % _SLOW_MINUTES == 0:
            self._surroundings.update_slow(hour, _SLOW_MINUTES * 60.0)
        for timer_h, group in self._scenario.timers:
            if (elapsed_s - timer_h * HOUR_S) % (24 * HOUR_S) < step_s:
                self.blow(group)

        conditions = self._surroundings.conditions
        if conditions.order != "fire":
            deposits.blowing = None
        conditions.cleanliness, conditions.blowing_kg_s = deposits.cleanliness(), 0.0
        if deposits.blowing:
            conditions.blowing_kg_s = self._config.blowers[deposits.blowing].steam_flow
            self._last_blown_s = elapsed_s
        self.plant.step(conditions, step_s)
        for group in self._config.blowers:
            values[f"{group}_blowing"] = float(group == deposits.blowing)
        for part in self._parts:
            values |= part.step(values, step_s)
        self._instruments.sense(values)
        deposits.step(self._surroundings.growth, values["fuel_flow"] / FULL_FUEL_KG_S, step_s)

        if not steps_into_minute:
            self._minutes.append([values[name] for name in _STEADY_SPANS])
            histories = zip(zip(*self._minutes, strict=True), _STEADY_SPANS.values(), strict=True)
            self._is_steady = all(max(past) - min(past) < span for past, span in histories)

    def _true_values(self) -> dict[str, float]:
        conditions, values = self._surroundings.conditions, dict(self.plant.values)
        for name, bank in self.plant.banks.items():
            values[f"{name}_heat"] = bank.duty_w
            values[f"{name}_cleanliness"] = conditions.cleanliness[name]
        is_online = self.plant.master.synchronised and values["load"] >= _MIN_ONLINE_LOAD
        unblown_s = self._steps * self._step_s - self._last_blown_s
        return values | {
            "fuel_lhv": conditions.coal.lhv_j,
            "fuel_moisture": conditions.coal.moisture,
            "online": is_online,
            "steady": is_online and self._is_steady and unblown_s > _SETTLING_AFTER_BLOW_S,
        }


def simulate(config: Config, scenario: Scenario, **options: Any) -> Recording:
    """Run a whole scenario. The options are those of ``Simulator``."""
    return Simulator(config, scenario, **options).advance(scenario.hours * HOUR_S)
