"""Tubes in order of urgency, and whether each will reach the next overhaul."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

from boilermon.config.assets.tubes import TubeLife

Verdict = Literal["no", "doubtful", "yes", "unknown", ""]


class Outlook(NamedTuple):
    """NaN where unknown."""

    tube: str
    life_h: float
    low_h: float
    limit: str
    damage: float

    def reaches(self, needed_h: float | None) -> Verdict:
        """Doubtful: on the mean creep curve it does, on the minimum curve it does not."""
        if needed_h is None:
            return ""
        if math.isnan(self.life_h):
            return "unknown"
        return "no" if self.life_h < needed_h else "doubtful" if self.low_h < needed_h else "yes"


def sort_by_urgency(outlooks: Iterable[Outlook]) -> list[Outlook]:
    """The shortest life first, ties by damage; tubes with no forecast come last."""

    def key(outlook: Outlook) -> tuple[float, ...]:
        values = (outlook.life_h, outlook.low_h, -outlook.damage)
        return tuple(math.inf if math.isnan(value) else value for value in values)

    return sorted(outlooks, key=key)


def hours_to_overhaul(settings: TubeLife, now_s: float) -> float | None:
    """Operating hours; None if no overhaul lies ahead."""
    if settings.next_overhaul is None or settings.next_overhaul.timestamp() <= now_s:
        return None
    return settings.utilisation * (settings.next_overhaul.timestamp() - now_s) / 3600
