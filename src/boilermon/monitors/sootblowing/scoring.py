"""The score of one observed blow: the steam that it used and the cleanliness that it gained."""

import math
from enum import StrEnum
from typing import NamedTuple

from boilermon.core.messages import Message


class BlowOutcome(StrEnum):
    """The stable id of what a blow achieved."""

    CLEANED = "cleaned"
    NO_GAIN = "no_gain"  # on a fouled surface
    ALREADY_CLEAN = "already_clean"
    UNMEASURED = "unmeasured"


_CHANGE = "cleanliness went from {before:fraction.1} to {after:fraction.1}"
_OUTCOME_TEMPLATES = {
    BlowOutcome.CLEANED: f"{_CHANGE}.",
    BlowOutcome.NO_GAIN: f"{_CHANGE}, which is no real gain.",
    BlowOutcome.ALREADY_CLEAN: f"{_CHANGE}, as there was little to remove.",
    BlowOutcome.UNMEASURED: "its gain could not be measured.",
}


class BlowScore(NamedTuple):
    """The result of one blow. Unknown numbers are NaN."""

    outcome: BlowOutcome
    run_s: float
    steam_kg: float
    before: float  # cleanliness
    after: float

    @property
    def gain(self) -> float:
        """The rise in cleanliness, as a fraction of clean."""
        return self.after - self.before

    def describe(self, group: str) -> Message:
        """Word the score. It carries ``outcome``, and ``gain`` and ``steam_kg`` where known."""
        numbers = {
            "run_s": self.run_s,
            "steam_kg": self.steam_kg,
            "before": self.before,
            "after": self.after,
            "gain": self.gain,
        }
        known = {name: value for name, value in numbers.items() if math.isfinite(value)}
        template = "Blower group {group:group} ran for {run_s:duration}"
        if "steam_kg" in known:
            template += " and used {steam_kg:mass} of steam"
        template += f"; {_OUTCOME_TEMPLATES[self.outcome]}"
        return Message(template, group=group, outcome=self.outcome.value, **known)
