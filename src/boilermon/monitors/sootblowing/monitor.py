"""Combines each group's recommendation with its permissives, and queues groups in gas order."""

import numpy as np

from boilermon.config import Config
from boilermon.core.fields import blower
from boilermon.core.fields.blower import Inhibit
from boilermon.core.formatting import format_list
from boilermon.core.records import BLOWER_SUFFIX, Capability, Column, Event, Output, Quality
from boilermon.monitors.base import Monitor, Signals, State
from boilermon.monitors.filters import FilterGroup, Latch
from boilermon.monitors.links import Graded, Links
from boilermon.monitors.sootblowing.activity import ActivityTracker, BlowerActivity
from boilermon.monitors.sootblowing.fouling_estimator import PERIOD_S
from boilermon.monitors.sootblowing.group import BlowerGroup, GroupAdvice, GroupInputs
from boilermon.monitors.sootblowing.inhibits import any_inhibit, first_inhibit, inhibit_where
from boilermon.monitors.sootblowing.permissives import Permissives
from boilermon.monitors.sootblowing.prices import fouling_prices_w, max_wall_loss_fraction
from boilermon.physics.basics import HOUR_S, Array, Mask


class SootblowingMonitor(FilterGroup, Monitor):
    """Publishes, for each blower group, whether a blow is wanted and whether it may start."""

    key = "sootblowing"

    saved_attributes = {
        "activity": "_activity",
        "gate": "_permissives",
        "recommended": "_recommended",
    }

    def __init__(self, config: Config) -> None:
        self._config = config
        self._paths = config.boiler.paths if config.boiler else None
        gas_order = ["furnace", *(self._paths.gas if self._paths else ())]
        groups = (BlowerGroup(config, name) for name in config.blowers)
        self._groups = sorted(groups, key=lambda group: gas_order.index(group.surface))
        self._layout = [group.name for group in self._groups]
        self._activity = ActivityTracker(len(self._layout))
        self._permissives = Permissives(config, self._layout)
        self._recommended = Latch(len(self._layout), 0.0, 0.0)

    def step(self, signals: Signals, links: Links) -> Output:
        time_s, groups, output = signals.time_s, self._groups, Output()
        running_tags = np.column_stack([signals.read(group.running) for group in groups])
        activity = self._activity.step(time_s, running_tags)
        surfaces = (_usable_cleanliness(links.balance.cleanliness[g.surface]) for g in groups)
        cleanliness, u95, has_good_data = map(np.column_stack, zip(*surfaces, strict=True))
        advices = self._advise(time_s, links, activity, cleanliness, u95)
        own_inhibits = self._permissives.step(signals, links.balance, has_good_data, activity)
        shared_inhibits = self._permissives.steam_supply_inhibits(time_s, activity)

        is_recommended = np.column_stack([advice.is_wanted for advice in advices])
        is_recommended &= self._config.sootblowing.mode != "off"
        # A recommendation dates from the start of the period, so a blow since then has met it.
        is_outstanding = activity.last_run_s < (time_s - time_s % PERIOD_S)[:, np.newaxis]
        is_wanted = is_recommended & is_outstanding & np.isfinite(cleanliness)
        is_due = is_wanted & ~np.column_stack([any_inhibit(own) for own in own_inhibits])
        interval_start_s = np.maximum(activity.last_run_s, activity.last_gap_s)
        is_supply_free = ~any_inhibit(shared_inhibits)
        shared_id, shared_text = first_inhibit(shared_inhibits)
        for i, (group, advice) in enumerate(zip(groups, advices, strict=True)):
            go = is_due[:, i] & is_supply_free
            own_id, own_text = first_inhibit(own_inhibits[i])
            earliest_s = interval_start_s[:, i] + group.rules.minimum_interval
            due_in_s = np.maximum(np.maximum(advice.due_s, earliest_s) - time_s, 0.0)
            values = {
                blower.WANTED: is_wanted[:, i].astype(float),
                blower.GO: go.astype(float),
                blower.RUNNING: activity.running[:, i],
                blower.CAN_JUDGE: has_good_data[:, i].astype(float),
                blower.DUE_IN: due_in_s / HOUR_S,
                blower.BLOCKED_BY: np.where(is_due[:, i], shared_text, own_text),
                blower.REASON: advice.reason,
                **advice.estimates,
                blower.INHIBIT: np.where(is_due[:, i], shared_id, own_id),
            }
            output.series.append(blower.FIELDS.publish(group.name + BLOWER_SUFFIX, time_s, values))
            output.events += advice.events
            if go.any():  # the groups further down the gas path queue behind this one
                shared_inhibits.append(inhibit_where(go, Inhibit.QUEUED, group=group.name))
                shared_id, shared_text = first_inhibit(shared_inhibits)
                is_supply_free = is_supply_free & ~go
        reasons = [advice.reason for advice in advices]
        output.events += self._recommendation_events(time_s, is_due, is_recommended, reasons)
        return output

    def state(self) -> State:
        return {**super().state(), "groups": {group.name: group.state() for group in self._groups}}

    def resume(self, state: State) -> list[str]:
        resets, saved = super().resume(state), state["groups"]
        for group in self._groups:
            if group.name in saved:
                resets += group.resume(saved[group.name])
            elif group.name in state.get("layout", ()):  # otherwise it is new in the config
                resets.append(f"the fouling estimates of blower group {group.name} were missing")
        return resets

    def capabilities(self) -> list[Capability]:
        boiler, blowers = self._config.boiler, self._config.blowers
        baseline = () if boiler and boiler.baseline else ("boiler.baseline",)
        flows = (f"blowers.{name}.steam_flow" for name in blowers if not blowers[name].steam_flow)
        capabilities = [
            Capability("sootblowing advice", baseline),
            Capability("economics of sootblowing", (*baseline, *flows)),
        ]
        if wearing := [group for group in self._groups if group.tubes]:
            costs = (
                f"sootblowing.groups.{group.name}.retubing_cost"
                for group in wearing
                if not group.rules.retubing_cost
            )
            capabilities.append(Capability("price of tube wear by sootblowing", tuple(costs)))
        return capabilities

    def assumptions(self) -> list[str]:
        unpriced = [
            group.name
            for group in self._groups
            if group.rules.policy == "economic"
            and not (group.rules.wear_cost or (group.tubes and group.rules.retubing_cost))
        ]
        if not unpriced:
            return []
        names = format_list([self._config.display.group_label(name) for name in unpriced])
        return [f"A blow of {names} costs only its steam: no wear is priced."]

    def _advise(
        self, time_s: Array, links: Links, activity: BlowerActivity, cleanliness: Array, u95: Array
    ) -> list[GroupAdvice]:
        """Run the policy of each group. The arrays are by row and group."""
        groups, advices = self._groups, []
        prices_w = fouling_prices_w(self._paths, links.balance) if self._paths else {}
        last_blow_s = np.maximum(activity.last_run_s, activity.first_seen_s)
        for i, group in enumerate(groups):
            since_blow_h = (time_s - last_blow_s[:, i]) / HOUR_S
            on_same_surface = [other.surface == group.surface for other in groups]
            inputs = GroupInputs(
                cleanliness=cleanliness[:, i],
                u95=u95[:, i],
                price_w=prices_w.get(group.surface, np.full(len(time_s), np.nan)),
                wall_loss_fraction=max_wall_loss_fraction(
                    self._config, group.tubes, links.tubes, since_blow_h
                ),
                run_s=activity.run_s[:, i],
                surface_run_s=activity.run_s[:, on_same_surface].sum(axis=1),
                limited_results=[links.read_column(limit.result) for limit in group.rules.limits],
            )
            advices.append(group.step(time_s, inputs, last_blow_s[:, i]))
        return advices

    def _recommendation_events(
        self, time_s: Array, is_due: Mask, is_recommended: Mask, reasons: list[Column]
    ) -> list[Event]:
        """Log each recommendation once, on the first row on which its permissives hold."""
        is_set, has_changed = self._recommended.step(time_s, is_due, ~is_recommended)
        events = []
        for row, i in np.argwhere(is_set & has_changed):
            group, row_s, reason = self._groups[i], float(time_s[row]), reasons[i][row]
            events.append(Event(row_s, "blow", group.surface, group.name, "recommended", reason))
        return events


def _usable_cleanliness(cleanliness: Graded) -> tuple[Array, Array, Mask]:
    """Return the value and its uncertainty, NaN where unusable, and where the quality is good."""
    value, is_positive = cleanliness.value, cleanliness.value > 0
    is_good = is_positive & cleanliness.has_quality(Quality.GOOD)
    is_usable = is_good | (is_positive & cleanliness.has_quality(Quality.ESTIMATED))
    return np.where(is_usable, value, np.nan), np.where(is_usable, cleanliness.u95, np.nan), is_good
