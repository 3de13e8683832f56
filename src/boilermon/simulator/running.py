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
from boilermon.simulator.design import FULL_FUEL_KG_S, given
from boilermon.simulator.instruments import Instruments
from boilermon.simulator.plant import LONGEST_STEP_S, Plant, settle_plant
from boilermon.simulator.pressure_parts import PressurePart
from boilermon.simulator.recording import Recording
from boilermon.simulator.scenarios import Scenario
from boilermon.simulator.surroundings import Surroundings

START_S = 1748822400.0  # 2025-06-02, 00:00 UTC
_LEAST_ONLINE_LOAD, _LEAST_BLOWING_LOAD = 0.40, 0.45
_STEADY_SPANS = {"load": 0.02, "drum_pressure": 1.5e5, "excess_air": 0.06}  # over 20 minutes
_SETTLING_AFTER_BLOW_S = 600.0
_SLOW_MINUTES = 4  # between new coals, which cost as much as two steps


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
        self._steps_per_sample = math.ceil(sample_s / LONGEST_STEP_S)
        self._step_s = sample_s / self._steps_per_sample
        self._steps_per_minute = round(60 / self._step_s)
        self._steps = self._rows = 0
        self._asked_s = 0.0
        self._deposits = Deposits(scenario.fouled_h, scenario.removal)
        self._instruments = Instruments(config, self._step_s, seed, instrument_seed)
        self._surroundings = Surroundings(given(config.boiler, "[boiler]"), scenario, seed)
        self._surroundings.change_quickly(0.0, 0.0)
        self._surroundings.change_slowly(0.0, 0.0)
        outside = self._surroundings.conditions
        outside.cleanliness = self._deposits.cleanliness()
        self.plant = Plant(config, 0.0) if scenario.starts_cold else settle_plant(config, outside)
        self._parts = [PressurePart(header) for header in config.headers.values()]
        self._minutes: deque[list[float]] = deque(maxlen=21)
        self._is_calm, self._last_blown_s = False, -math.inf
        self._step()

    @property
    def time_s(self) -> float:
        """The time of the next row."""
        return self._start_s + self._rows * self._sample_s

    @property
    def cleanliness(self) -> dict[str, float]:
        """Of each surface, in truth."""
        return self._deposits.cleanliness()

    def blow(self, group: str) -> bool:
        """Start a blower group. False if another is running or the load is below 45 %."""
        if group not in self._config.blowers:
            hint = did_you_mean(group, self._config.blowers)
            raise InputError(f"There is no blower group {group!r}. {hint}")
        if self._deposits.blowing or self.plant.values["load"] < _LEAST_BLOWING_LOAD:
            return False
        self._deposits.start_blow(group)
        return True

    def advance(self, duration_s: float) -> Recording:
        """The rows that fall within the next ``duration_s``; there may be none."""
        self._asked_s += duration_s
        count = max(math.ceil(self._asked_s / self._sample_s - 1e-6) - self._rows, 0)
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
        self._surroundings.change_quickly(hour, step_s)
        if not steps_into_minute and minutes % _SLOW_MINUTES == 0:
            self._surroundings.change_slowly(hour, _SLOW_MINUTES * 60.0)
        for timer_h, group in self._scenario.timers:
            if (elapsed_s - timer_h * HOUR_S) % (24 * HOUR_S) < step_s:
                self.blow(group)

        outside = self._surroundings.conditions
        if outside.order != "fire":
            deposits.blowing = None
        outside.cleanliness, outside.blowing_kg_s = deposits.cleanliness(), 0.0
        if deposits.blowing:
            outside.blowing_kg_s = self._config.blowers[deposits.blowing].steam_flow
            self._last_blown_s = elapsed_s
        self.plant.step(outside, step_s)
        for group in self._config.blowers:
            values[f"{group}_blowing"] = float(group == deposits.blowing)
        for part in self._parts:
            values |= part.step(values, step_s)
        self._instruments.sense(values)
        deposits.step(self._surroundings.growth, values["fuel_flow"] / FULL_FUEL_KG_S, step_s)

        if not steps_into_minute:
            self._minutes.append([values[name] for name in _STEADY_SPANS])
            histories = zip(zip(*self._minutes, strict=True), _STEADY_SPANS.values(), strict=True)
            self._is_calm = all(max(past) - min(past) < span for past, span in histories)

    def _true_values(self) -> dict[str, float]:
        outside, values = self._surroundings.conditions, dict(self.plant.values)
        for name, bank in self.plant.banks.items():
            values[f"{name}_heat"] = bank.duty_w
            values[f"{name}_cleanliness"] = outside.cleanliness[name]
        is_online = self.plant.master.synchronised and values["load"] >= _LEAST_ONLINE_LOAD
        unblown_s = self._steps * self._step_s - self._last_blown_s
        return values | {
            "fuel_lhv": outside.coal.lhv_j,
            "fuel_moisture": outside.coal.moisture,
            "online": is_online,
            "steady": is_online and self._is_calm and unblown_s > _SETTLING_AFTER_BLOW_S,
        }


def simulate(config: Config, scenario: Scenario, **options: Any) -> Recording:
    """A whole scenario at once. The options are those of ``Simulator``."""
    return Simulator(config, scenario, **options).advance(scenario.hours * HOUR_S)
