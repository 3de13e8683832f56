"""What forbids a blow on each row. Whatever is unknown forbids it."""

from collections.abc import Sequence

import numpy as np

from boilermon.config import Config
from boilermon.config.plant.sootblowing import Permissive
from boilermon.core.formatting import format_duration, format_percent
from boilermon.core.records import BoilerState, Column
from boilermon.monitors.base import Signals
from boilermon.monitors.filters import (
    ExponentialMovingAverage,
    Latch,
    StatefulFilter,
    forward_fill,
    shift_rows,
)
from boilermon.monitors.links import BalanceResults
from boilermon.physics.basics import Array, Mask

Obstacles = list[tuple[Mask, str]]  # where each applies, and its words; the weightiest first

_ON_LOAD_S = 3600.0  # after a start-up or a trip
_LOAD_MEMORY_S, _LARGEST_LOAD_SWING = 300.0, 0.04
_LONGEST_UNSEEN_S = 900.0  # a longer gap in a running tag could hide a whole blow


class Activity(StatefulFilter):
    """When each group ran, by row and group."""

    saved_attributes = {
        "last_seen_s": "last_seen_s",
        "last_on": "last_on",
        "last_ran_s": "last_ran_s",
        "last_unseen_s": "last_unseen_s",
        "last_first_s": "last_first_s",
    }

    def __init__(self, groups: int) -> None:
        self.last_seen_s = np.full(groups, -np.inf)
        self.last_on = np.zeros(groups, dtype=bool)
        self.last_ran_s = np.full(groups, -np.inf)
        self.last_unseen_s = np.full(groups, -np.inf)
        self.last_first_s = np.full(groups, np.nan)

    def step(self, time_s: Array, running: Array) -> tuple[Array, Array, Array, Array]:
        """Seconds run up to the row; when it last ran, may have run unseen, and was first seen."""
        now_s, is_seen = time_s[:, np.newaxis], np.isfinite(running)
        seen_s = forward_fill(now_s, is_seen, self.last_seen_s)
        gap_s = now_s - shift_rows(seen_s, self.last_seen_s)
        is_on = forward_fill(running == 1, is_seen, self.last_on)
        was_on = is_seen & shift_rows(is_on, self.last_on)
        is_after_gap = is_seen & (gap_s > _LONGEST_UNSEEN_S)
        ran_s = forward_fill(now_s, (running == 1) | was_on, self.last_ran_s)
        unseen_s = forward_fill(now_s, is_after_gap, self.last_unseen_s)
        first_s = forward_fill(now_s, is_seen & np.isinf(gap_s), self.last_first_s)
        self.last_seen_s, self.last_on, self.last_ran_s = seen_s[-1], is_on[-1], ran_s[-1]
        self.last_unseen_s, self.last_first_s = unseen_s[-1], first_s[-1]
        return np.where(was_on, np.minimum(gap_s, _LONGEST_UNSEEN_S), 0.0), ran_s, unseen_s, first_s


class Gate(StatefulFilter):
    saved_attributes = {"on_load": "_on_load", "load": "_load"}

    def __init__(self, config: Config, groups: Sequence[str]) -> None:
        self._groups, self._pause_s = groups, config.sootblowing.pause
        self._rules = [config.sootblowing.of(name) for name in groups]
        self._has_tag = [config.blowers[name].running is not None for name in groups]
        self._on_load, self._load = (
            Latch(1, _ON_LOAD_S, 0.0),
            ExponentialMovingAverage(1, _LOAD_MEMORY_S),
        )

    def permissives(
        self,
        signals: Signals,
        balance: BalanceResults,
        is_good: Mask,
        ran_s: Array,
        unseen_s: Array,
    ) -> list[Obstacles]:
        """What stands in the way of each group itself."""
        time_s, load = signals.time_s, balance.load
        is_on = balance.is_in_state(BoilerState.STEADY, BoilerState.MOVING)
        is_off = balance.is_in_state(BoilerState.OFF, BoilerState.STARTING)
        has_settled, _ = self._on_load.step(time_s, ~is_off[:, None], is_off[:, None])
        swing = load - self._load.step(time_s, load[:, np.newaxis])[:, 0]
        found = []
        for column, rules in enumerate(self._rules):
            interval = f"the minimum interval of {format_duration(rules.minimum_interval)}"
            obstacles = [
                (~is_on, "the boiler is not known to be on load"),
                (
                    ~has_settled[:, 0],
                    f"the boiler has been on load for under {format_duration(_ON_LOAD_S)}",
                ),
                (
                    ~(load >= rules.minimum_load),
                    f"the load is below {format_percent(rules.minimum_load)}",
                ),
                (~(np.abs(swing) <= _LARGEST_LOAD_SWING), "the load is changing fast"),
                (~is_good[:, column], "the cleanliness does not rest on good data"),
                *(
                    (~_holds(permissive, signals), permissive.text)
                    for permissive in rules.permissives
                ),
                (time_s - ran_s[:, column] < rules.minimum_interval, interval),
                (
                    time_s - unseen_s[:, column] < rules.minimum_interval,
                    f"{interval}, as it may have run unseen",
                ),
            ]
            found.append(obstacles)
        return found

    def steam_supply(self, time_s: Array, running: Array, ran_s: Array) -> Obstacles:
        """What stands in the way of all groups: one runs at a time."""
        tagged = [(i, name) for i, name in enumerate(self._groups) if self._has_tag[i]]
        return [
            *((running[:, i] == 1, f"{name} is running") for i, name in tagged),
            *(
                (np.isnan(running[:, i]), f"it is unknown whether {name} runs")
                for i, name in tagged
            ),
            (time_s - ran_s.max(axis=1) < self._pause_s, "the pause after the last blow"),
        ]


def first_of(obstacles: Obstacles) -> tuple[Mask, Column]:
    """Where the way is clear, and elsewhere the words of the first obstacle."""
    masks, words = zip(*obstacles, strict=True)
    first = np.argmax([*masks, np.ones(len(masks[0]), dtype=bool)], axis=0)
    return first == len(masks), np.array([*words, ""], dtype=object)[first]


def _holds(permissive: Permissive, signals: Signals) -> Mask:
    value = signals.read(permissive.tag)
    if permissive.state:
        return value > 0.5 if permissive.state == "on" else value <= 0.5
    lowest = signals.read(permissive.above) if permissive.above else -np.inf
    highest = signals.read(permissive.below) if permissive.below else np.inf
    return (value > lowest) & (value < highest)
