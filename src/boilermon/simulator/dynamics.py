"""Small pieces of time behaviour, for one number at a time."""

import math
from random import Random


def clamp(value: float, lowest: float, highest: float) -> float:
    return lowest if value < lowest else highest if value > highest else value


def lagged(value: float, target: float, lag_s: float, step_s: float) -> float:
    """One step of a first-order lag."""
    return target + (value - target) * math.exp(-step_s / lag_s)


class Wander:
    """A random disturbance of unit standard deviation that forgets its past in ``memory_s``."""

    def __init__(self, memory_s: float, seed: str) -> None:
        self._memory_s = memory_s
        self._random = Random(seed)
        self._value = self._random.gauss()

    def step(self, step_s: float) -> float:
        kept = math.exp(-step_s / self._memory_s)
        self._value = kept * self._value + math.sqrt(1 - kept * kept) * self._random.gauss()
        return self._value
