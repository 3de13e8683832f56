"""Decides whether a blower group should run and when it will be due, and gives the reason."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from boilermon.config.plant.sootblowing import GroupRules
from boilermon.core.fields import Field
from boilermon.core.messages import Message
from boilermon.monitors.limit_messages import describe_result, describe_value_and_limit
from boilermon.monitors.sootblowing.fouling_estimator import FoulingEstimator, PeriodAverage
from boilermon.physics.basics import HOUR_S

_DEFAULT_LIMIT, _DEFAULT_ECONOMIC_LIMIT = 0.85, 0.75  # of cleanliness, by policy
_MAX_GAIN_DURATION_S = 48 * HOUR_S  # because a deposit that is left alone also levels off

_READING = "Cleanliness of {surface:asset} is {cleanliness:fraction.1} ± {u95:fraction.1}"
_BELOW_LIMIT = ", below its limit of {limit:fraction.1}."
_NOT_BELOW_LIMIT = ", not clearly below its limit of {limit:fraction.1}."
_PAYS = ": a blow now pays for its {costs}."
_DOES_NOT_PAY = ": a blow would not yet pay for its {costs}."
_NOT_DIRTIER = ": not measurably dirtier since its last blow."
_STILL_WANTED = ": it fell far enough to call for a blow, and has not clearly recovered."
_INEFFECTIVE = (
    ", but the last {blows} blows gained nothing, so only routine blows at the maximum interval "
    "are recommended."
)

# A reason is worded for every group and period. Without the cache, replays are a sixth slower.
_cached_message = lru_cache(maxsize=4096)(Message)


class Recommendation(NamedTuple):
    """The policy's decision at the end of a period."""

    is_wanted: bool
    due_s: float  # in data time; NaN if no blow is due within the maximum interval
    reason: str


def saving_j(deposit: float, price_w: float, rate_per_s: float, recovery: float) -> float:
    """Return the fuel heat that a blow saves until the deposit has grown back.

    For a deposit d that grows at a rate a and loses a fraction ρ to each blow, the total cost is
    lowest when price × ρ d × (2 − ρ) d / 2a equals the cost C of a blow. With ρ = 1 and
    k = price × a, that gives the familiar optimum interval sqrt(2 C / k).
    """
    lasts_s = 1 / (1 / _MAX_GAIN_DURATION_S + 2 * rate_per_s / ((2 - recovery) * deposit))
    return price_w * recovery * deposit * lasts_s


def break_even_deposit(cost_j: float, price_w: float, rate_per_s: float, recovery: float) -> float:
    """Return the deposit at which ``saving_j`` equals the cost of a blow."""
    scale_s = cost_j / (price_w * recovery)
    half = scale_s / _MAX_GAIN_DURATION_S / 2
    return half + math.sqrt(half**2 + 2 * scale_s * rate_per_s / (2 - recovery))


@dataclass(frozen=True, slots=True)
class BlowingPolicy:
    """The rules and prices of one blower group."""

    surface: str
    rules: GroupRules
    steam_w: float  # fuel heat spent on the blowing steam
    joules_per_currency_unit: float
    limited_results: tuple[tuple[Field, str], ...]  # the result and asset of each of rules.limits

    def cost_j(self, estimate: FoulingEstimator) -> float:
        """Return the cost of one blow, steam and tube wear, as fuel heat."""
        measured_s = estimate.blow_duration_s
        duration_s = measured_s if math.isfinite(measured_s) else self.rules.duration
        return self.steam_w * duration_s + self._wear_cost(estimate) * self.joules_per_currency_unit

    def recommend(
        self,
        period: PeriodAverage,
        estimate: FoulingEstimator,
        last_blow_s: float,
        *,
        was_wanted: bool,
    ) -> Recommendation:
        """Decide on a period. ``last_blow_s`` is NaN for a group that has no running tag."""
        rules, now_s, cleanliness = self.rules, period.time_s, period.cleanliness
        if not cleanliness > 0:
            template = "Cleanliness of {surface:asset} is unknown, so no blow is recommended."
            return Recommendation(False, math.nan, _cached_message(template, surface=self.surface))
        detectable_fall = period.u95 + rules.minimum_cleanliness_drop
        is_fouled = cleanliness < 1 - detectable_fall
        overdue_s = last_blow_s + rules.maximum_interval
        if now_s >= overdue_s and is_fouled:
            return Recommendation(True, now_s, self._describe_routine(now_s - last_blow_s))
        if estimate.is_ineffective:
            reason = self._describe(period, _INEFFECTIVE, blows=estimate.blows_without_gain)
            return Recommendation(False, overdue_s, reason)
        if is_fouled and period.limited_results and (exceeded := self._describe_exceeded(period)):
            return Recommendation(True, now_s, exceeded)

        is_economic = rules.policy == "economic" and self.steam_w > 0 and estimate.price_w > 0
        limit = rules.cleanliness_limit
        if limit is None:
            limit = _DEFAULT_ECONOMIC_LIMIT if is_economic else _DEFAULT_LIMIT
        threshold = limit - period.u95  # the whole interval must be below the limit
        is_below_limit = cleanliness < threshold
        if is_economic and not is_below_limit:
            threshold = max(self._break_even_cleanliness(estimate), threshold)
        measurably_dirtier = estimate.cleaned_to - detectable_fall
        threshold = min(threshold, measurably_dirtier)
        costs = "steam and tube wear" if self._wear_cost(estimate) else "steam"

        if cleanliness < threshold:
            ending = _BELOW_LIMIT if is_below_limit else _PAYS
            reason = self._describe(period, ending, limit=limit, costs=costs)
            return Recommendation(True, now_s, reason)
        if was_wanted and cleanliness < threshold + period.u95:
            return Recommendation(True, now_s, self._describe(period, _STILL_WANTED))
        if cleanliness >= measurably_dirtier:
            ending = _NOT_DIRTIER
        else:
            ending = _DOES_NOT_PAY if is_economic else _NOT_BELOW_LIMIT

        due_s = _time_at_cleanliness_s(threshold, period, estimate.rate_per_s)
        if math.isfinite(last_blow_s):
            fouled_s = _time_at_cleanliness_s(1 - detectable_fall, period, estimate.rate_per_s)
            due_s = min(due_s, max(overdue_s, fouled_s))
        due_s = due_s if due_s - now_s <= rules.maximum_interval else math.nan
        return Recommendation(
            False, due_s, self._describe(period, ending, limit=limit, costs=costs)
        )

    def _wear_cost(self, estimate: FoulingEstimator) -> float:
        """Return the tube wear of one blow in currency, from the tube model where there is one."""
        rules, wall_loss = self.rules, estimate.wall_loss_fraction
        has_model = rules.retubing_cost and math.isfinite(wall_loss)
        return rules.retubing_cost * wall_loss if has_model else rules.wear_cost

    def _break_even_cleanliness(self, estimate: FoulingEstimator) -> float:
        deposit = break_even_deposit(
            self.cost_j(estimate), estimate.price_w, estimate.rate_per_s, estimate.recovery
        )
        return math.exp(-deposit)

    def _describe(self, period: PeriodAverage, ending: str, **values: float | str) -> Message:
        """Word the cleanliness, rounded as it is shown, followed by one of the endings above."""
        return _cached_message(
            _READING + ending,
            surface=self.surface,
            cleanliness=round(period.cleanliness, 3),
            u95=round(period.u95, 3),
            **values,
        )

    def _describe_routine(self, since_blow_s: float) -> Message:
        return Message(
            "Routine blow, not for fouling: no blow of {surface:asset} has been seen for "
            "{since_blow_s:duration}, and the maximum interval is {interval_s:duration}.",
            surface=self.surface,
            since_blow_s=since_blow_s,
            interval_s=self.rules.maximum_interval,
        )

    def _describe_exceeded(self, period: PeriodAverage) -> Message | None:
        """Word the first of the site's limits that a result is beyond, if there is one."""
        for limit, (result, asset), value in zip(
            self.rules.limits, self.limited_results, period.limited_results, strict=True
        ):
            for side, bound, sign in (("above", limit.above, 1), ("below", limit.below, -1)):
                if bound is not None and sign * (value - bound) > 0:
                    shown_value, shown_limit = describe_value_and_limit(result, value, bound)
                    return Message(
                        "{result} is {value}, {side} its limit of {limit}. {reading}",
                        result=describe_result(result, asset),
                        value=shown_value,
                        side=side,
                        limit=shown_limit,
                        reading=self._describe(period, "."),
                    )
        return None


def _time_at_cleanliness_s(level: float, period: PeriodAverage, rate_per_s: float) -> float:
    """Return when the cleanliness will have fallen to a level; infinity if it never will."""
    if period.cleanliness <= level:
        return period.time_s
    if not (rate_per_s and level > 0):
        return math.inf
    return period.time_s + math.log(period.cleanliness / level) / rate_per_s
