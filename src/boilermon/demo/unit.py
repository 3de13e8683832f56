"""The simulated plant with its blower controls: timers, unless boilermon is in control."""

import time
from collections.abc import Mapping, Sequence

from boilermon.config import Config
from boilermon.core.records import Block
from boilermon.demo.blower_logic import BlowerLogic
from boilermon.physics.basics import DAY_S, HOUR_S
from boilermon.simulator import Simulator

_MIN_BLOWING_LOAD = 0.45


class ControlledUnit:
    """The simulator, with the DCS's blower logic and timers."""

    def __init__(
        self,
        config: Config,
        simulator: Simulator,
        timers: Sequence[tuple[float, str]],
        timeout_s: float,
    ) -> None:
        """``timers`` are (hour of the day, group); the simulator should have none of its own."""
        self.logic = BlowerLogic(self, list(config.blowers), timeout_s)
        self.simulator = simulator
        self._groups, self._timers = list(config.blowers), timers
        self._started_s: float | None = None

    @property
    def is_permitted(self) -> bool:
        return not self.is_blowing and self.simulator.plant.values["load"] >= _MIN_BLOWING_LOAD

    @property
    def is_blowing(self) -> bool:
        values = self.simulator.plant.values
        has_just_started = self._started_s == self.simulator.time_s  # not yet in the values
        return has_just_started or any(values[f"{group}_blowing"] for group in self._groups)

    def start(self, group: str) -> bool:
        if has_started := self.simulator.blow(group):
            self._started_s = self.simulator.time_s
        return has_started

    def scan(self, signals: Mapping[str, int]) -> dict[str, int]:
        return self.logic.scan(time.monotonic(), signals)

    def advance(self, duration_s: float) -> Block:
        """Simulate some time, and return its rows. A timer that falls due fires at the end."""
        start_s = self.simulator.time_s
        block = self.simulator.advance(duration_s).block
        for hour, group in () if self.logic.is_remote else self._timers:
            if (hour * HOUR_S - start_s) % DAY_S < self.simulator.time_s - start_s:
                self.start(group)
        return block
