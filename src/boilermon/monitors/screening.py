"""Turns raw tag values into signals that the monitors may use."""

import numpy as np

from boilermon.config import Config
from boilermon.monitors.base import Signals, State, Stateful
from boilermon.records import Block, Event


class Screening(Stateful):
    key = "screening"

    def __init__(self, config: Config) -> None:
        self._config = config

    def step(self, block: Block) -> tuple[Signals, list[Event]]:
        missing = np.full(len(block), np.nan)
        units = {name: self._config.tags[name].unit for name in self._config.used_tags}
        tags = {n: block.tags.get(n, missing) * u.scale + u.offset for n, u in units.items()}
        barometer_pa = Signals(block.time_s, tags, np.zeros(len(block))).read(
            self._config.plant.barometer
        )
        for name, unit in units.items():
            if unit.basis == "gauge":
                tags[name] = tags[name] + barometer_pa
        return Signals(block.time_s, tags, barometer_pa), []

    def state(self) -> State:
        return {}

    def restore(self, state: State) -> None:
        pass
