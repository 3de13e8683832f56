"""One blower group: averages its rows over fixed periods, and runs the policy after each."""

import math
from typing import NamedTuple

import numpy as np

from boilermon.config import Config
from boilermon.core.fields import Field, blower, find_field
from boilermon.core.messages import Message, decode_message, encode_message
from boilermon.core.records import AssetKind, Column, Event
from boilermon.monitors.base import State, StateMismatchError
from boilermon.monitors.sootblowing.fouling_estimator import (
    MAX_GAP_S,
    PERIOD_S,
    FoulingEstimator,
    PeriodAverage,
)
from boilermon.monitors.sootblowing.policy import BlowingPolicy, Recommendation
from boilermon.monitors.sootblowing.prices import find_worn_tubes
from boilermon.physics.basics import Array, Mask, floor_divide

_STATE_FORMAT = 1
# The saved "sums" have these columns, followed by one for each of the site's limits.
_CLEANLINESS, _U95, _PRICE, _WALL_LOSS, _RUN, _SURFACE_RUN, _FIRST_LIMITED = range(7)
# The saved "figures" are these results, in this order and in their published units.
_ESTIMATES = (
    blower.FOULING_RATE,
    blower.RECOVERY,
    blower.COST,
    blower.LAST_STEAM,
    blower.LAST_GAIN,
)

_STARTING = Recommendation(
    False,
    math.nan,
    Message("No advice yet: the first {period_s:duration} of data are needed.", period_s=PERIOD_S),
)
_SWITCHED_OFF = Recommendation(False, math.nan, "Sootblowing advice is switched off.")


class GroupInputs(NamedTuple):
    """The values by row that a ``PeriodAverage`` is made from, in the order of the saved sums."""

    cleanliness: Array
    u95: Array
    price_w: Array
    wall_loss_fraction: Array
    run_s: Array
    surface_run_s: Array
    limited_results: list[Array]


class GroupAdvice(NamedTuple):
    """The recommendation and the estimates that apply to each row, and the block's events."""

    is_wanted: Mask
    due_s: Array
    reason: Column
    estimates: dict[Field, Array]  # in SI
    events: list[Event]


class BlowerGroup:
    """The fouling estimate and the policy of one blower group, without its permissives."""

    def __init__(self, config: Config, name: str) -> None:
        section, settings = config.sootblowing, config.blowers[name]
        self.name, self.surface, self.running = name, settings.cleans or name, settings.running
        self.rules, self.tubes = section.rules_for(name), find_worn_tubes(config, name)
        self._section, self._steam_kg_s = section, settings.steam_flow
        self._policy = BlowingPolicy(
            self.surface,
            self.rules,
            steam_w=settings.steam_flow * section.steam_heat,
            joules_per_currency_unit=1e9 / (section.fuel_price_per_gj or math.inf),
            limited_results=tuple(_find_result(config, rule.result) for rule in self.rules.limits),
        )
        reason = Message(
            "No advice for {settling_s:duration} after a blow of {surface:asset}, while the "
            "readings settle.",
            settling_s=section.settling,
            surface=self.surface,
        )
        self._settling = Recommendation(False, math.nan, reason)
        self._estimator = FoulingEstimator()
        self._recommendation = _STARTING
        self._estimates = dict.fromkeys(_ESTIMATES, math.nan)
        self._open_period = math.nan  # its number, counted from the Unix epoch
        # The open period's total of each column, then each column's count of known rows.
        self._sums = np.zeros(2 * (_FIRST_LIMITED + len(self.rules.limits)))

    def step(self, time_s: Array, inputs: GroupInputs, last_blow_s: Array) -> GroupAdvice:
        """Advance by a block. Each row gets the advice of the last period that has closed."""
        closing_rows, periods = self._average_periods(time_s, inputs)
        events: list[Event] = []
        recommendations, estimates = [self._recommendation], [list(self._estimates.values())]
        for period, blow_s in zip(periods, last_blow_s[closing_rows].tolist(), strict=True):
            events += self._close_period(period, blow_s)
            recommendations.append(self._recommendation)
            estimates.append(list(self._estimates.values()))
        latest = np.searchsorted(closing_rows, np.arange(len(time_s)), side="right")
        is_wanted, due_s, reasons = zip(*recommendations, strict=True)
        return GroupAdvice(
            np.array(is_wanted)[latest],
            np.array(due_s)[latest],
            np.array(reasons, dtype=object)[latest],
            dict(zip(self._estimates, np.array(estimates)[latest].T, strict=True)),
            events,
        )

    def state(self) -> State:
        advice = self._recommendation
        return {
            "format": _STATE_FORMAT,
            "surface": self.surface,
            "known": self._estimator.to_saved(),
            "verdict": [advice.is_wanted, advice.due_s, encode_message(advice.reason)],
            "figures": [f.quantity.published.from_si(self._estimates[f]) for f in _ESTIMATES],
            "period": self._open_period,
            "sums": self._sums.tolist(),
        }

    def resume(self, state: State) -> list[str]:
        """Continue from a saved state, and return what had to be reset."""
        if state["format"] != _STATE_FORMAT:
            raise StateMismatchError(f"blower group {self.name} has format {state['format']}")
        if state["surface"] != self.surface:
            return [
                f"blower group {self.name} now cleans another surface, so its fouling "
                "estimates restart"
            ]
        self._estimator = FoulingEstimator.from_saved(state["known"])
        self._estimates = {
            field: field.quantity.published.to_si(value)
            for field, value in zip(_ESTIMATES, state["figures"], strict=True)
        }
        if len(state["sums"]) != len(self._sums):
            return [f"the limits of blower group {self.name} have changed, so its averages restart"]
        is_wanted, due_s, reason = state["verdict"]
        self._recommendation = Recommendation(is_wanted, due_s, decode_message(reason))
        self._open_period, self._sums = state["period"], np.array(state["sums"])
        return []

    def _average_periods(
        self, time_s: Array, inputs: GroupInputs
    ) -> tuple[Column, list[PeriodAverage]]:
        """Return the rows that close a period, and those periods. Keeps the open period's sums."""
        numbers = floor_divide(time_s, PERIOD_S)
        periods_passed = np.diff(numbers, prepend=self._open_period)
        closing_rows = np.flatnonzero(periods_passed > 0)
        rows = np.column_stack([*inputs[:_FIRST_LIMITED], *inputs.limited_results])
        is_known = np.isfinite(rows)
        table = np.vstack([self._sums, np.hstack([np.where(is_known, rows, 0.0), is_known])])
        sums = np.add.reduceat(table, np.append(0, closing_rows + 1), axis=0)
        self._open_period, self._sums = float(numbers[-1]), sums[-1]
        totals, counts = np.hsplit(sums[:-1], 2)
        means = totals / counts
        means[:, _RUN], means[:, _SURFACE_RUN] = totals[:, _RUN], totals[:, _SURFACE_RUN]
        is_stale = periods_passed[closing_rows] * PERIOD_S > MAX_GAP_S
        means[is_stale, _CLEANLINESS] = np.nan
        return closing_rows, [
            PeriodAverage._make([end_s, *mean[:_FIRST_LIMITED], mean[_FIRST_LIMITED:]])
            for end_s, mean in zip(time_s[closing_rows].tolist(), means.tolist(), strict=True)
        ]

    def _close_period(self, period: PeriodAverage, last_blow_s: float) -> list[Event]:
        estimator, estimates, settling_s = self._estimator, self._estimates, self._section.settling
        was_ineffective, events = estimator.is_ineffective, []
        score = estimator.update(
            period, settling_s, self.rules.minimum_cleanliness_drop, self._steam_kg_s
        )
        if score:
            estimates[blower.LAST_STEAM], estimates[blower.LAST_GAIN] = score.steam_kg, score.gain
            message = score.describe(self.name)
            events.append(Event(period.time_s, "blow", self.surface, self.name, "scored", message))
        if estimator.is_ineffective != was_ineffective:
            events.append(self._effectiveness_notice(period))
        if self._section.mode == "off":
            self._recommendation = _SWITCHED_OFF
        elif estimator.is_settling(period.time_s, settling_s):
            self._recommendation = self._settling
        else:
            self._recommendation = self._policy.recommend(
                period, estimator, last_blow_s, was_wanted=self._recommendation.is_wanted
            )
        estimates[blower.FOULING_RATE] = estimator.rate_per_s
        estimates[blower.RECOVERY] = estimator.recovery
        estimates[blower.COST] = self._policy.cost_j(estimator) or math.nan
        return events

    def _effectiveness_notice(self, period: PeriodAverage) -> Event:
        state = "cleared"
        message = Message("Blower group {group:group} is effective again.", group=self.name)
        if self._estimator.is_ineffective:
            state = "raised"
            message = Message(
                "Blower group {group:group} gained nothing in its last {blows} blows, and the "
                "cleanliness of {surface:asset} is {cleanliness:fraction}. Check the group's "
                "steam supply and lances, or look for a hard deposit.",
                group=self.name,
                blows=self._estimator.blows_without_gain,
                surface=self.surface,
                cleanliness=period.cleanliness,
            )
        return Event(period.time_s, "notice", self.surface, "blower_ineffective", state, message)


def _find_result(config: Config, column: str) -> tuple[Field, str]:
    """Return the declaration and the asset of a column on which the site has set a limit."""
    asset, _, name = column.rpartition(".")
    kind: AssetKind = "boiler"
    if asset in config.tubes:
        kind = "tube"
    elif asset and config.boiler:
        kind = "spray" if asset in config.boiler.sprays else "stage"
    result = find_field(kind, name)
    assert result  # the config accepts limits on declared results only
    return result, asset or "boiler"
