"""Joins each group's wish to its permissives, and lets one group go at a time, in gas order."""

import numpy as np

from boilermon.config import Config
from boilermon.core.formatting import format_list
from boilermon.core.records import BLOWER_SUFFIX, Capability, Event, Output, Quality, Series
from boilermon.monitors.base import Monitor, Signals, State
from boilermon.monitors.filters import FilterGroup, Latch
from boilermon.monitors.links import Graded, Links
from boilermon.monitors.sootblowing.fouling_estimator import PERIOD_S
from boilermon.monitors.sootblowing.group import Group
from boilermon.monitors.sootblowing.permissives import Activity, Gate, first_of
from boilermon.monitors.sootblowing.prices import fouling_prices_w, worst_wall_share
from boilermon.physics.basics import Array, Mask

_NOTHING = np.array("", dtype=object)


class SootblowingMonitor(FilterGroup, Monitor):
    key = "sootblowing"

    saved_attributes = {"activity": "_activity", "gate": "_gate", "recommended": "_recommended"}

    def __init__(self, config: Config) -> None:
        self._config = config
        self._paths = config.boiler.paths if config.boiler else None
        order = ["furnace", *(self._paths.gas if self._paths else ())]
        groups = (Group(config, name) for name in config.blowers)
        self._groups = sorted(groups, key=lambda group: order.index(group.surface))
        self._layout = [group.name for group in self._groups]
        self._activity, self._gate = Activity(len(self._layout)), Gate(config, self._layout)
        self._recommended = Latch(len(self._layout), 0.0, 0.0)

    def step(self, signals: Signals, links: Links) -> Output:
        time_s, groups, output = signals.time_s, self._groups, Output()
        balance = links.balance
        says = np.column_stack([signals.read(group.running) for group in groups])
        running = np.where(np.isfinite(says), says > 0.5, np.nan)
        run_s, ran_s, unseen_s, first_s = self._activity.step(time_s, running)
        blown_s = np.maximum(ran_s, first_s)
        is_unblown = ran_s < (time_s - time_s % PERIOD_S)[:, np.newaxis]  # since the last verdict
        surfaces = (_usable_cleanliness(balance.cleanliness[group.surface]) for group in groups)
        cleanliness, u95, is_good = map(np.column_stack, zip(*surfaces, strict=True))
        prices_w = fouling_prices_w(self._paths, balance) if self._paths else {}
        permissives = self._gate.permissives(signals, balance, is_good, ran_s, unseen_s)
        is_free, why_not_free = first_of(self._gate.steam_supply(time_s, running, ran_s))
        is_wished, is_due = np.zeros((2, *running.shape), dtype=bool)
        for i, group in enumerate(groups):
            since_h = (time_s - blown_s[:, i]) / 3600
            rows = [
                cleanliness[:, i],
                u95[:, i],
                prices_w.get(group.surface, np.full(len(time_s), np.nan)),
                worst_wall_share(self._config, group.tubes, links.tubes, since_h),
                run_s[:, i],
                run_s[:, [other.surface == group.surface for other in groups]].sum(axis=1),
                *(links.read_column(limit.result) for limit in group.rules.limits),
            ]
            verdict, events = group.step(time_s, np.column_stack(rows), blown_s[:, i])
            is_wished[:, i] = verdict.pop("wanted") & (self._config.sootblowing.mode != "off")
            is_wanted = is_wished[:, i] & is_unblown[:, i] & np.isfinite(cleanliness[:, i])
            is_permitted, why_not = first_of(permissives[i])
            is_due[:, i] = is_wanted & is_permitted
            rested_s = np.maximum(ran_s[:, i], unseen_s[:, i]) + group.rules.minimum_interval
            due_s = np.maximum(verdict.pop("due_s"), rested_s)
            go = is_due[:, i] & is_free
            fields = {
                "wanted": is_wanted.astype(float),
                "go": go.astype(float),
                "running": running[:, i],
                "can_judge": is_good[:, i].astype(float),
                "due_in_h": np.maximum(due_s - time_s, 0.0) / 3600,
                "blocked_by": np.where(
                    is_permitted, np.where(is_wanted, why_not_free, _NOTHING), why_not
                ),
                **verdict,
            }
            is_free, why_not_free = (
                is_free & ~go,
                np.where(go, np.array(f"{group.name} goes first", dtype=object), why_not_free),
            )
            output.extend(
                Output([Series("blower", group.name + BLOWER_SUFFIX, time_s, fields)], events)
            )

        is_set, has_changed = self._recommended.step(time_s, is_due, ~is_wished)
        for row, i in np.argwhere(is_set & has_changed):
            group, reason = groups[i], output.series[i].fields["reason"][row]
            event = Event(
                float(time_s[row]), "blow", group.surface, group.name, "recommended", reason
            )
            output.events.append(event)
        return output

    def state(self) -> State:
        return {**super().state(), "groups": {group.name: group.state() for group in self._groups}}

    def resume(self, state: State) -> list[str]:
        resets, saved = super().resume(state), state["groups"]
        for group in self._groups:
            if group.name in saved:
                resets += group.resume(saved[group.name])
        return resets

    def capabilities(self) -> list[Capability]:
        boiler = self._config.boiler
        advice = () if boiler and boiler.baseline else ("boiler.baseline",)
        flows = (
            f"blowers.{n}.steam_flow" for n, b in self._config.blowers.items() if not b.steam_flow
        )
        found = [
            Capability("sootblowing advice", advice),
            Capability("economics of sootblowing", (*advice, *flows)),
        ]
        if worn := [group for group in self._groups if group.tubes]:
            costs = (
                f"sootblowing.groups.{g.name}.retubing_cost"
                for g in worn
                if not g.rules.retubing_cost
            )
            found.append(Capability("price of tube wear by sootblowing", tuple(costs)))
        return found

    def assumptions(self) -> list[str]:
        free = [
            group.name
            for group in self._groups
            if group.rules.policy == "economic"
            and not (group.rules.wear_cost or (group.tubes and group.rules.retubing_cost))
        ]
        return (
            [f"A blow of {format_list(free)} costs only its steam: no wear is priced."]
            if free
            else []
        )


def _usable_cleanliness(cleanliness: Graded) -> tuple[Array, Array, Mask]:
    """Return the value and its uncertainty, NaN where unusable, and where the quality is good."""
    value, is_positive = cleanliness.value, cleanliness.value > 0
    is_good = is_positive & cleanliness.has_quality(Quality.GOOD)
    is_usable = is_good | (is_positive & cleanliness.has_quality(Quality.ESTIMATED))
    return np.where(is_usable, value, np.nan), np.where(is_usable, cleanliness.u95, np.nan), is_good
