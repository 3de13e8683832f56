"""What is learnt of one blower group: how fast its surface fouls, and what its blows achieve."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from boilermon.core.formatting import format_duration, format_number, format_percent

PERIOD_S = 600.0  # between two looks at a surface
MISSES = 2  # blows in a row without effect that make a group ineffective

_RATE_MEMORY_S, _PRICE_MEMORY_S = 8 * 3600.0, 3600.0
_FIRST_RATE_PER_S, _FIRST_RATE_WEIGHT_S = 0.005 / 3600, 2 * 3600.0
LONGEST_BLIND_S = 3600.0  # across which two readings are still compared
_LEAST_RECOVERY = 0.1
_LEARNING = 0.3  # the weight of the newest blow


class Look(NamedTuple):
    """One period, in means over its usable rows; NaN if it has none."""

    time_s: float  # of the row that closed it
    cleanliness: float
    u95: float
    price_w: float  # fuel heat lost per unit of deposit
    wall_share: float  # that a blow would take
    run_s: float  # how long the group ran
    surface_run_s: float  # the same for every group on its surface
    limited: list[float]  # the results that have limits


class Score(NamedTuple):
    message: str
    steam_kg: float
    gain: float


@dataclass(slots=True)
class Experience:
    """A deposit is measured as −ln(cleanliness)."""

    growth: float = _FIRST_RATE_PER_S * _FIRST_RATE_WEIGHT_S  # fading sums, whose ratio is the rate
    growth_s: float = _FIRST_RATE_WEIGHT_S
    recovery: float = 0.7  # the share of the deposit that a blow removes
    blow_s: float = math.nan
    price_w: float = math.nan
    wall_share: float = math.nan
    misses: int = 0
    cleaned_to: float = 1.0  # by the last blow that had an effect
    settled: float = math.nan  # the last cleanliness that no blow disturbed
    settled_s: float = -math.inf
    disturbed_s: float = -math.inf
    before: float = math.nan  # of the blow that awaits its score
    unscored_s: float = 0.0
    is_running: bool = False

    @property
    def rate_per_s(self) -> float:
        return max(self.growth / self.growth_s, 0.0)

    @property
    def is_ineffective(self) -> bool:
        return self.misses >= MISSES

    def is_settling(self, time_s: float, settling_s: float) -> bool:
        """Whether the period that ends now is, on average, too soon after a blow."""
        return time_s - self.disturbed_s < max(settling_s, 1.0)

    def learn(
        self, look: Look, settling_s: float, smallest_fall: float, steam_kg_s: float
    ) -> Score | None:
        """Take in a period. Returns the score of a blow once the readings have settled."""
        score = None
        if look.run_s and not self.is_running:
            if self.unscored_s:
                score = self._score(look._replace(cleanliness=math.nan), smallest_fall, steam_kg_s)
            is_recent = look.time_s - self.settled_s <= LONGEST_BLIND_S
            self.before = self.settled if is_recent else math.nan
        self.is_running = look.run_s > 0
        self.unscored_s += look.run_s
        if look.surface_run_s:
            self.disturbed_s = look.time_s
        self.price_w = _blend(self.price_w, look.price_w, PERIOD_S / _PRICE_MEMORY_S)
        self.wall_share = _blend(self.wall_share, look.wall_share, 1.0)
        if self.is_settling(look.time_s, settling_s):
            return score
        is_known = look.cleanliness > 0
        if self.unscored_s and (
            is_known or look.time_s - self.disturbed_s > settling_s + LONGEST_BLIND_S
        ):
            score = self._score(look, smallest_fall, steam_kg_s)
        if is_known:
            self._follow(look, smallest_fall)
        return score

    def _follow(self, look: Look, smallest_fall: float) -> None:
        elapsed_s = look.time_s - self.settled_s
        is_comparable = self.disturbed_s < self.settled_s and elapsed_s <= LONGEST_BLIND_S
        # A sudden rise is a fall of slag or a blow that no tag told of, and no part of the rate.
        if is_comparable and look.cleanliness - self.settled < smallest_fall + look.u95:
            kept = math.exp(-elapsed_s / _RATE_MEMORY_S)
            self.growth = kept * self.growth + math.log(self.settled / look.cleanliness)
            self.growth_s = kept * self.growth_s + elapsed_s
        self.settled, self.settled_s = look.cleanliness, look.time_s
        if look.cleanliness > self.cleaned_to + smallest_fall:
            self.cleaned_to = min(look.cleanliness, 1.0)

    def _score(self, look: Look, smallest_fall: float, steam_kg_s: float) -> Score:
        run_s, self.unscored_s = self.unscored_s, 0.0
        before, after, steam_kg = self.before, look.cleanliness, run_s * steam_kg_s or math.nan
        self.blow_s = _blend(self.blow_s, run_s, _LEARNING)
        used = f"Ran {format_duration(run_s)}"
        used += f" on {format_number(steam_kg / 1e3, 2, 't')} of steam" if steam_kg_s else ""
        if math.isnan(gain := after - before):
            return Score(f"{used}; its gain could not be measured.", steam_kg, gain)
        verdict = ""
        if gain > max(look.u95, _LEAST_RECOVERY * (1 - before)):
            self.misses, self.cleaned_to = 0, min(after, 1.0)
        elif 1 - before > smallest_fall + look.u95:
            self.misses, verdict = self.misses + 1, ", which is no real gain"
        else:
            verdict = ", as there was little to remove"
        if not self.misses and 1 - before > smallest_fall + look.u95:
            removed = min(max(1 - math.log(after) / math.log(before), _LEAST_RECOVERY), 1.0)
            self.recovery = _blend(self.recovery, removed, _LEARNING)
        change = f"cleanliness went from {format_percent(before, 1)} to {format_percent(after, 1)}"
        return Score(f"{used}; {change}{verdict}.", steam_kg, gain)


def _blend(old: float, new: float, weight: float) -> float:
    if not math.isfinite(new):
        return old
    return old + weight * (new - old) if math.isfinite(old) else new
