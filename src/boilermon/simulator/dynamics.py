"""Limits, lags and random disturbances, for one number at a time."""

import math
from random import Random


def clamp(value: float, lowest: float, highest: float) -> float:
    return lowest if value < lowest else highest if value > highest else value


def step_lag(value: float, target: float, lag_s: float, step_s: float) -> float:
    """Advance a first-order lag by one step."""
    return target + (value - target) * math.exp(-step_s / lag_s)


class RandomDisturbance:
    """A first-order Gauss-Markov process with a standard deviation of 1."""

    def __init__(self, time_constant_s: float, seed: str) -> None:
        self._time_constant_s = time_constant_s
        self._random = Random(seed)
        self._value = self._random.gauss()

    def step(self, step_s: float) -> float:
        decay = math.exp(-step_s / self._time_constant_s)
        self._value = decay * self._value + math.sqrt(1 - decay * decay) * self._random.gauss()
        return self._value
