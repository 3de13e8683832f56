"""Ash on the furnace walls and the tube banks, and the blowers that remove it."""

import math
from collections.abc import Mapping

from boilermon.physics.basics import HOUR_S
from boilermon.simulator.design import DEPOSIT_LAWS

DEFAULT_REMOVAL = 0.8  # of a deposit, by one whole blow


class Deposits:
    """Each surface's deposit is a resistance r in series, so its cleanliness is 1 / (1 + r).

    r grows with firing and sheds in proportion to itself (Kern and Seaton's asymptotic form).
    One blower group runs at a time; it has the name of the surface that it cleans.
    """

    def __init__(self, fouled_h: float, removal: Mapping[str, float]) -> None:
        self._removal = removal
        self._resistance = {
            name: -s.growth_per_h * s.shedding_h * math.expm1(-fouled_h / s.shedding_h)
            for name, s in DEPOSIT_LAWS.items()
        }
        self.blowing: str | None = None
        self._blow_left_s = 0.0

    def cleanliness(self) -> dict[str, float]:
        return {name: 1 / (1 + resistance) for name, resistance in self._resistance.items()}

    def start_blow(self, group: str) -> None:
        self.blowing, self._blow_left_s = group, DEPOSIT_LAWS[group].blow_s

    def step(self, growth: Mapping[str, float], firing: float, step_s: float) -> None:
        """``growth`` is each surface's rate over its nominal one; ``firing`` is 1 at full load."""
        for name, law in DEPOSIT_LAWS.items():
            shed_per_h = self._resistance[name] / law.shedding_h
            net_per_h = growth[name] * firing * law.growth_per_h - shed_per_h
            self._resistance[name] += net_per_h * step_s / HOUR_S
        if group := self.blowing:
            remaining = 1 - self._removal.get(group, DEFAULT_REMOVAL)
            self._resistance[group] *= remaining ** (step_s / DEPOSIT_LAWS[group].blow_s)
            self._blow_left_s -= step_s
            if self._blow_left_s < step_s / 2:
                self.blowing = None
