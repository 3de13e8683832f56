"""Checks the conditions that must hold before a blow. An unknown value inhibits the blow."""

from collections.abc import Sequence

import numpy as np

from boilermon.config import Config
from boilermon.config.plant.sootblowing import Permissive
from boilermon.core.fields.blower import Inhibit
from boilermon.core.records import BoilerState
from boilermon.monitors.base import Signals
from boilermon.monitors.filters import ExponentialMovingAverage, Latch, StatefulFilter
from boilermon.monitors.links import BalanceResults
from boilermon.monitors.sootblowing.activity import BlowerActivity
from boilermon.monitors.sootblowing.inhibits import InhibitedRows, inhibit_where
from boilermon.physics.basics import HOUR_S, Array, Mask

_ON_LOAD_DELAY_S = HOUR_S  # after a start-up or a trip
_LOAD_TIME_CONSTANT_S = 300.0
_MAX_LOAD_SWING = 0.04  # from the moving average, as a fraction of the rated steam flow


class Permissives(StatefulFilter):
    """The permissives of all blower groups. Inhibits are listed in order of precedence."""

    saved_attributes = {"on_load": "_on_load", "load": "_mean_load"}

    def __init__(self, config: Config, groups: Sequence[str]) -> None:
        self._groups, self._pause_s = groups, config.sootblowing.pause
        self._rules = [config.sootblowing.rules_for(name) for name in groups]
        self._has_tag = [config.blowers[name].running is not None for name in groups]
        self._on_load = Latch(1, _ON_LOAD_DELAY_S, 0.0)
        self._mean_load = ExponentialMovingAverage(1, _LOAD_TIME_CONSTANT_S)

    def step(
        self,
        signals: Signals,
        balance: BalanceResults,
        has_good_data: Mask,
        activity: BlowerActivity,
    ) -> list[list[InhibitedRows]]:
        """Advance by a block, and return the inhibits of each group."""
        time_s, load = signals.time_s, balance.load
        is_on = balance.is_in_state(BoilerState.STEADY, BoilerState.MOVING)
        is_off = balance.is_in_state(BoilerState.OFF, BoilerState.STARTING)[:, np.newaxis]
        has_settled, _ = self._on_load.step(time_s, ~is_off, is_off)
        swing = load - self._mean_load.step(time_s, load[:, np.newaxis])[:, 0]
        inhibits = []
        for column, rules in enumerate(self._rules):
            interval_s, minimum_load = rules.minimum_interval, rules.minimum_load
            ran_recently = time_s - activity.last_run_s[:, column] < interval_s
            may_have_run = time_s - activity.last_gap_s[:, column] < interval_s
            site_inhibits = (
                inhibit_where(~_holds(rule, signals), Inhibit.SITE_PERMISSIVE, condition=rule.text)
                for rule in rules.permissives
            )
            # Comparisons are negated, not reversed, so that NaN inhibits.
            own = [
                inhibit_where(~is_on, Inhibit.NOT_ON_LOAD),
                inhibit_where(~has_settled[:, 0], Inhibit.RECENT_START, delay_s=_ON_LOAD_DELAY_S),
                inhibit_where(~(load >= minimum_load), Inhibit.LOW_LOAD, minimum_load=minimum_load),
                inhibit_where(~(np.abs(swing) <= _MAX_LOAD_SWING), Inhibit.LOAD_CHANGING),
                inhibit_where(~has_good_data[:, column], Inhibit.BAD_DATA),
                *site_inhibits,
                inhibit_where(ran_recently, Inhibit.MINIMUM_INTERVAL, interval_s=interval_s),
                inhibit_where(may_have_run, Inhibit.RUNNING_TAG_GAP, interval_s=interval_s),
            ]
            inhibits.append(own)
        return inhibits

    def steam_supply_inhibits(self, time_s: Array, activity: BlowerActivity) -> list[InhibitedRows]:
        """Return the inhibits that all groups share, because only one may run at a time."""
        tags = {
            name: activity.running[:, column]
            for column, name in enumerate(self._groups)
            if self._has_tag[column]
        }
        is_pausing = time_s - activity.last_run_s.max(axis=1) < self._pause_s
        return [
            *(inhibit_where(tags[name] == 1, Inhibit.GROUP_RUNNING, group=name) for name in tags),
            *(
                inhibit_where(np.isnan(tags[name]), Inhibit.RUNNING_UNKNOWN, group=name)
                for name in tags
            ),
            inhibit_where(is_pausing, Inhibit.PAUSE, pause_s=self._pause_s),
        ]


def _holds(permissive: Permissive, signals: Signals) -> Mask:
    value = signals.read(permissive.tag)
    if permissive.state:
        return value > 0.5 if permissive.state == "on" else value <= 0.5
    lower = signals.read(permissive.above) if permissive.above else -np.inf
    upper = signals.read(permissive.below) if permissive.below else np.inf
    return (value > lower) & (value < upper)
