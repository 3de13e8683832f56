"""Ranks tubes by urgency, and tells whether each will reach the next overhaul."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

from boilermon.config.assets.tubes import TubeLife
from boilermon.physics.basics import HOUR_S

OverhaulVerdict = Literal["no", "doubtful", "yes", "unknown", ""]


class TubeOutlook(NamedTuple):
    """A tube's remaining life and creep damage; NaN where unknown."""

    tube: str
    life_h: float  # operating hours, on the mean creep curve
    low_h: float  # on the minimum creep curve
    limit: str  # what ends the life, as in the result `life_limit`
    damage: float

    def reaches_overhaul(self, needed_h: float | None) -> OverhaulVerdict:
        """Return whether the tube will last these operating hours; "" if none are given.

        "doubtful" means that it will on the mean creep curve, but not on the minimum curve.
        """
        if needed_h is None:
            return ""
        if math.isnan(self.life_h):
            return "unknown"
        return "no" if self.life_h < needed_h else "doubtful" if self.low_h < needed_h else "yes"


def sort_by_urgency(outlooks: Iterable[TubeOutlook]) -> list[TubeOutlook]:
    """Sort by shortest life, then by highest damage. Tubes with no forecast come last."""

    def key(outlook: TubeOutlook) -> tuple[float, ...]:
        values = (outlook.life_h, outlook.low_h, -outlook.damage)
        return tuple(math.inf if math.isnan(value) else value for value in values)

    return sorted(outlooks, key=key)


def hours_to_overhaul(settings: TubeLife, now_s: float) -> float | None:
    """Return the operating hours until the next overhaul, or None if none lies ahead."""
    if settings.next_overhaul is None or settings.next_overhaul.timestamp() <= now_s:
        return None
    return settings.utilisation * (settings.next_overhaul.timestamp() - now_s) / HOUR_S
