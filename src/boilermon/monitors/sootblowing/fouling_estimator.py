"""Estimates how fast a blower group's surface fouls, and how much deposit its blows remove."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

from boilermon.monitors.base import State
from boilermon.monitors.saved_ids import load_by_id, save_by_id
from boilermon.monitors.sootblowing.scoring import BlowOutcome, BlowScore
from boilermon.physics.basics import HOUR_S

PERIOD_S = 600.0  # rows are averaged over periods of this length
MAX_GAP_S = HOUR_S  # readings further apart than this are not compared

_INEFFECTIVE_AFTER_BLOWS = 2  # in a row, without a gain
_RATE_TIME_CONSTANT_S, _PRICE_TIME_CONSTANT_S = 8 * HOUR_S, HOUR_S
_INITIAL_RATE_PER_S, _INITIAL_RATE_WEIGHT_S = 0.005 / HOUR_S, 2 * HOUR_S
_MIN_RECOVERY = 0.1
_NEWEST_BLOW_WEIGHT = 0.3

# Id in the saved state -> attribute.
_SAVED_IDS = {
    "growth": "growth",
    "growth_s": "growth_s",
    "recovery": "recovery",
    "blow_s": "blow_duration_s",
    "price_w": "price_w",
    "wall_share": "wall_loss_fraction",
    "misses": "blows_without_gain",
    "cleaned_to": "cleaned_to",
    "settled": "settled_cleanliness",
    "settled_s": "settled_time_s",
    "disturbed_s": "disturbed_time_s",
    "before": "cleanliness_before_blow",
    "unscored_s": "unscored_run_s",
    "is_running": "is_running",
}


class PeriodAverage(NamedTuple):
    """The means over the usable rows of one period; NaN if it has none. Run times are totals."""

    time_s: float  # of the row that closed the period
    cleanliness: float
    u95: float
    price_w: float  # fuel heat lost per unit of deposit
    wall_loss_fraction: float  # of the spare tube wall, that one blow would remove
    run_s: float  # how long the group ran
    surface_run_s: float  # how long all groups on the same surface ran
    limited_results: list[float]  # the results on which the site has set limits


@dataclass(slots=True)
class FoulingEstimator:
    """The running estimates for one blower group. A deposit is measured as −ln(cleanliness)."""

    # Exponentially weighted sums of deposit growth and of time, whose ratio is the fouling rate.
    growth: float = _INITIAL_RATE_PER_S * _INITIAL_RATE_WEIGHT_S
    growth_s: float = _INITIAL_RATE_WEIGHT_S
    recovery: float = 0.7  # the fraction of the deposit that a blow removes
    blow_duration_s: float = math.nan
    price_w: float = math.nan
    wall_loss_fraction: float = math.nan
    blows_without_gain: int = 0  # in a row
    cleaned_to: float = 1.0  # the cleanliness after the last effective blow
    settled_cleanliness: float = math.nan  # the last reading that no blow disturbed
    settled_time_s: float = -math.inf
    disturbed_time_s: float = -math.inf  # when the surface was last blown, by any group
    cleanliness_before_blow: float = math.nan  # for the blow that is not scored yet
    unscored_run_s: float = 0.0
    is_running: bool = False

    @classmethod
    def from_saved(cls, state: State) -> Self:
        return cls(**load_by_id(state, _SAVED_IDS))

    def to_saved(self) -> State:
        return save_by_id(self, _SAVED_IDS)

    @property
    def rate_per_s(self) -> float:
        """The fouling rate: the growth of the deposit per second."""
        return max(self.growth / self.growth_s, 0.0)

    @property
    def is_ineffective(self) -> bool:
        """Whether the group's last blows all left a fouled surface as it was."""
        return self.blows_without_gain >= _INEFFECTIVE_AFTER_BLOWS

    def is_settling(self, time_s: float, settling_s: float) -> bool:
        """Whether the period that ends at this time is too soon after a blow to be used."""
        return time_s - self.disturbed_time_s < max(settling_s, 1.0)

    def update(
        self, period: PeriodAverage, settling_s: float, min_fall: float, steam_kg_s: float
    ) -> BlowScore | None:
        """Add a period. Returns the score of a blow once the readings after it have settled.

        ``min_fall`` is the smallest change in cleanliness that counts, beyond its uncertainty.
        """
        score = None
        if period.run_s and not self.is_running:
            if self.unscored_run_s:  # the previous blow had no time to settle
                score = self._score(period._replace(cleanliness=math.nan), min_fall, steam_kg_s)
            is_recent = period.time_s - self.settled_time_s <= MAX_GAP_S
            self.cleanliness_before_blow = self.settled_cleanliness if is_recent else math.nan
        self.is_running = period.run_s > 0
        self.unscored_run_s += period.run_s
        if period.surface_run_s:
            self.disturbed_time_s = period.time_s
        self.price_w = _blend(self.price_w, period.price_w, PERIOD_S / _PRICE_TIME_CONSTANT_S)
        self.wall_loss_fraction = _blend(self.wall_loss_fraction, period.wall_loss_fraction, 1.0)
        if self.is_settling(period.time_s, settling_s):
            return score
        is_known = period.cleanliness > 0
        has_timed_out = period.time_s - self.disturbed_time_s > settling_s + MAX_GAP_S
        if self.unscored_run_s and (is_known or has_timed_out):
            score = self._score(period, min_fall, steam_kg_s)
        if is_known:
            self._update_rate(period, min_fall)
        return score

    def _update_rate(self, period: PeriodAverage, min_fall: float) -> None:
        previous, elapsed_s = self.settled_cleanliness, period.time_s - self.settled_time_s
        is_comparable = self.disturbed_time_s < self.settled_time_s and elapsed_s <= MAX_GAP_S
        # A sudden rise is shed slag or an unreported blow, and must not lower the rate.
        if is_comparable and period.cleanliness - previous < min_fall + period.u95:
            decay = math.exp(-elapsed_s / _RATE_TIME_CONSTANT_S)
            self.growth = decay * self.growth + math.log(previous / period.cleanliness)
            self.growth_s = decay * self.growth_s + elapsed_s
        self.settled_cleanliness, self.settled_time_s = period.cleanliness, period.time_s
        if period.cleanliness > self.cleaned_to + min_fall:
            self.cleaned_to = min(period.cleanliness, 1.0)

    def _score(self, period: PeriodAverage, min_fall: float, steam_kg_s: float) -> BlowScore:
        run_s, self.unscored_run_s = self.unscored_run_s, 0.0
        before, after = self.cleanliness_before_blow, period.cleanliness
        steam_kg = run_s * steam_kg_s or math.nan
        self.blow_duration_s = _blend(self.blow_duration_s, run_s, _NEWEST_BLOW_WEIGHT)
        if math.isnan(gain := after - before):
            return BlowScore(BlowOutcome.UNMEASURED, run_s, steam_kg, before, after)
        was_fouled = 1 - before > min_fall + period.u95
        if gain > max(period.u95, _MIN_RECOVERY * (1 - before)):
            outcome = BlowOutcome.CLEANED
            self.blows_without_gain, self.cleaned_to = 0, min(after, 1.0)
            if was_fouled:
                removed = min(max(1 - math.log(after) / math.log(before), _MIN_RECOVERY), 1.0)
                self.recovery = _blend(self.recovery, removed, _NEWEST_BLOW_WEIGHT)
        elif was_fouled:
            outcome = BlowOutcome.NO_GAIN
            self.blows_without_gain += 1
        else:
            outcome = BlowOutcome.ALREADY_CLEAN
        return BlowScore(outcome, run_s, steam_kg, before, after)


def _blend(old: float, new: float, weight: float) -> float:
    """Take one step of an exponential moving average. An unknown value is skipped."""
    if not math.isfinite(new):
        return old
    return old + weight * (new - old) if math.isfinite(old) else new
