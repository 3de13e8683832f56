"""Whether a group should blow, when it will be due, and why in one sentence."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from boilermon.config.plant.sootblowing import GroupRules
from boilermon.core.formatting import format_duration, format_significant
from boilermon.monitors.sootblowing.fouling_estimator import Experience, Look

_USUAL_LIMIT, _LIMIT_BESIDE_ECONOMICS = 0.85, 0.75
_GAIN_LASTS_S = 48 * 3600.0  # at most: a deposit that is left alone levels off too


class Verdict(NamedTuple):
    is_wanted: bool
    due_s: float  # in data time; NaN if none is in sight
    reason: str


UNJUDGED = Verdict(False, math.nan, "Fouling cannot be judged: there is no usable cleanliness.")


def saving_j(deposit: float, price_w: float, rate_per_s: float, recovery: float) -> float:
    """The fuel heat that a blow saves before the deposit is back.

    A deposit d that grows at a rate a and loses a share ρ to each blow is cheapest to keep when
    price × ρ d × (2 − ρ) d / 2a equals the cost C of a blow. With ρ = 1 and k = price × a, that
    is the known interval sqrt(2 C / k).
    """
    lasts_s = 1 / (1 / _GAIN_LASTS_S + 2 * rate_per_s / ((2 - recovery) * deposit))
    return price_w * recovery * deposit * lasts_s


def paying_deposit(cost_j: float, price_w: float, rate_per_s: float, recovery: float) -> float:
    """The deposit at which ``saving_j`` equals the cost."""
    scale_s = cost_j / (price_w * recovery)
    half = scale_s / _GAIN_LASTS_S / 2
    return half + math.sqrt(half**2 + 2 * scale_s * rate_per_s / (2 - recovery))


@dataclass(frozen=True, slots=True)
class Policy:
    surface: str
    rules: GroupRules
    steam_w: float  # fuel heat for the blowing steam
    joules_per_coin: float

    def cost_j(self, known: Experience) -> float:
        rules = self.rules
        has_model = rules.retubing_cost and math.isfinite(known.wall_share)
        wear = rules.retubing_cost * known.wall_share if has_model else rules.wear_cost
        blow_s = known.blow_s if math.isfinite(known.blow_s) else rules.duration
        return self.steam_w * blow_s + wear * self.joules_per_coin

    def judge(self, look: Look, known: Experience, blown_s: float, was_wanted: bool) -> Verdict:
        """``blown_s`` is when the group last ran, or NaN if no tag tells."""
        rules, now_s, clean = self.rules, look.time_s, look.cleanliness
        if not clean > 0:
            return UNJUDGED
        stands = f"{self.surface} is at {100 * clean:.1f} ± {100 * look.u95:.1f} % of clean"
        doubt = look.u95 + rules.smallest_fall
        overdue_s = blown_s + rules.maximum_interval
        if now_s >= overdue_s and clean < 1 - doubt:
            reason = (
                f"Routine blow, not for fouling: {format_duration(now_s - blown_s)} without "
                "one passes "
                f"the maximum interval of {format_duration(rules.maximum_interval)}."
            )
            return Verdict(True, now_s, reason)
        if known.is_ineffective:
            reason = (
                f"{stands}, but {known.misses} blows in a row gained nothing, "
                "so only the maximum interval applies."
            )
            return Verdict(False, overdue_s, reason)

        if look.limited and clean < 1 - doubt and (passed := self._passed_limit(look)):
            return Verdict(True, now_s, f"{passed}, and {stands}.")
        fallen = known.cleaned_to - doubt
        due_at, grounds = self._threshold(look, known)
        target = min(due_at, fallen)
        if clean < target:
            return Verdict(True, now_s, f"{stands}, {grounds}.")
        if was_wanted and clean < target + look.u95:
            return Verdict(True, now_s, f"{stands}, {grounds}: too close to withdraw the advice.")
        if clean >= fallen:
            fall = 100 * max(known.cleaned_to - clean, 0.0)
            grounds = f"and a fall of {fall:.1f} points is within {100 * doubt:.1f} of uncertainty"

        def falls_to_s(level: float) -> float:
            if clean <= level:
                return now_s
            is_falling = known.rate_per_s and level > 0
            return now_s + math.log(clean / level) / known.rate_per_s if is_falling else math.inf

        routine_s = max(overdue_s, falls_to_s(1 - doubt)) if math.isfinite(blown_s) else math.inf
        due_s = min(falls_to_s(target), routine_s)
        is_in_sight = due_s - now_s <= rules.maximum_interval
        return Verdict(False, due_s if is_in_sight else math.nan, f"{stands}, {grounds}.")

    def _threshold(self, look: Look, known: Experience) -> tuple[float, str]:
        """The cleanliness at which a blow is due, and how the surface stands against it."""
        is_economic = self.rules.policy == "economic" and self.steam_w > 0 and known.price_w > 0
        limit = self.rules.cleanliness_limit
        if limit is None:
            limit = _LIMIT_BESIDE_ECONOMICS if is_economic else _USUAL_LIMIT
        surely_below = limit - look.u95
        if look.cleanliness < surely_below:
            return surely_below, f"below its limit of {100 * limit:.3g} %"
        if not is_economic:
            return surely_below, f"not clearly below its limit of {100 * limit:.3g} %"
        cost_j, terms = self.cost_j(known), (known.price_w, known.rate_per_s, known.recovery)
        saved_j = saving_j(max(-math.log(look.cleanliness), 1e-9), *terms)
        grounds = (
            f"so a blow saves {saved_j / 1e9:.1f} GJ of fuel "
            f"against {cost_j / 1e9:.1f} GJ for steam and wear"
        )
        return max(math.exp(-paying_deposit(cost_j, *terms)), surely_below), grounds

    def _passed_limit(self, look: Look) -> str:
        for limit, value in zip(self.rules.limits, look.limited, strict=True):
            for side, bound, sign in (("above", limit.above, 1), ("below", limit.below, -1)):
                if bound is not None and sign * (value - bound) > 0:
                    return (
                        f"{limit.result} is {format_significant(value, 4)}, {side} its limit of "
                        f"{bound:g}"
                    )
        return ""
