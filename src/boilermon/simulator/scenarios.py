"""What happens to the plant, as plain data, and the scenarios used for validation.

Each function takes further ``Scenario`` fields as keywords.
"""

from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

Schedule = tuple[tuple[float, float], ...]  # (hour, value), joined by straight lines

# (hour of the day, blower group)
TIMERS = (
    *((hour, "furnace") for hour in (2.0, 10.0, 18.0)),
    *((hour, "sh2") for hour in (4.0, 16.0)),
    *((hour, "sh3") for hour in (4.25, 16.25)),
    *((hour, "rh2") for hour in (4.5, 16.5)),
    (13.0, "sh1"),
    (13.5, "rh1"),
    (14.0, "eco"),
)


@dataclass(frozen=True, slots=True)
class Scenario:
    """Hours count from its start. A run that outlasts ``hours`` goes through it again."""

    hours: float
    load: Schedule  # steam flow over rated, from 0.35 to 1.05
    extra_air: Schedule = ((0, 0.0),)  # added to the nominal excess air
    extra_moisture: Schedule = ((0, 0.0),)  # added to the coal's mass fraction
    extra_ash: Schedule = ((0, 0.0),)
    moisture_spread: float = 0.01  # standard deviation between deliveries
    slagging: Schedule = ((0, 1.0),)  # growth of the furnace's deposit, over the nominal
    fouling: Schedule = ((0, 1.0),)  # the same for the tube banks
    fouling_spread: float = 0.25  # standard deviation of the logarithm of each growth rate
    fouled_h: float = 4.0  # hours of full load since every surface was clean
    removal: Mapping[str, float] = field(default_factory=dict)  # by one blow; default 0.8
    timers: tuple[tuple[float, str], ...] = TIMERS
    outages: tuple[tuple[float, float], ...] = ()  # hours of trip and of light-off
    starts_cold: bool = False


def value_at(schedule: Schedule, hour: float) -> float:
    after = bisect_right(schedule, (hour, float("inf")))
    if after in (0, len(schedule)):
        return schedule[max(after - 1, 0)][1]
    (from_h, first), (to_h, second) = schedule[after - 1 : after + 1]
    return first + (second - first) * (hour - from_h) / (to_h - from_h)


def steps(levels: list[float], each_h: float, change_per_h: float) -> Schedule:
    """Levels that each begin ``each_h`` after the last, reached at the given rate."""
    points = [(0.0, levels[0])]
    for number, level in enumerate(levels[1:], start=1):
        hour, before = number * each_h, points[-1][1]
        points += [(hour, before), (hour + abs(level - before) / change_per_h, level)]
    return tuple(points)


def clean(days: float = 3, plateau_h: float = 4, **changes: Any) -> Scenario:
    """For calibration: no deposits, and load plateaus that each have a step in excess air."""
    loads = [1.0, 0.8, 0.6, 0.5, 0.7, 0.9, 0.65, 0.45, 0.85]
    extra = [0.15, 0.3, -0.06, 0.12, 0.2, -0.05, 0.25, -0.08, 0.1, -0.04]
    plateaus = range(max(round(24 * days / plateau_h), 1))
    air = [share * extra[n % len(extra)] for n in plateaus for share in (0, 1)]
    scenario = Scenario(
        hours=24 * days,
        load=steps([loads[n % len(loads)] for n in plateaus], plateau_h, 0.9),
        extra_air=steps(air, plateau_h / 2, 3.0),
        moisture_spread=0.003,
        slagging=((0, 0.0),),
        fouling=((0, 0.0),),
        fouled_h=0.0,
        timers=(),
    )
    return replace(scenario, **changes)


def load_following(days: float = 7, **changes: Any) -> Scenario:
    """Low nights, a morning and an evening peak, and a midday dip that differs from day to day."""
    points: list[tuple[float, float]] = []
    for day in range(int(days) + 1):
        night, midday = (0.55, 0.5, 0.62)[day % 3], (0.8, 0.65, 0.9, 0.72)[day % 4]
        hours = (0, 0.5, 5, 5.75, 10.5, 11, 14.5, 15, 17, 17.3, 21, 21.5)
        loads = (0.75, night, night, 0.95, 0.95, midday, midday, 0.88, 0.88, 1.0, 1.0, 0.75)
        points += [(24 * day + hour, load) for hour, load in zip(hours, loads, strict=True)]
    return replace(Scenario(24 * days, tuple(points)), **changes)


def ramps(days: float = 7, **changes: Any) -> Scenario:
    """A new load every 45 minutes, day and night, reached at 3 % of full load a minute."""
    loads = [0.75, 1.0, 0.6, 0.9, 0.5, 1.0, 0.8, 0.55, 0.7, 0.95, 0.95, 0.5, 0.85]
    levels = [loads[n % len(loads)] for n in range(int(32 * days) + 1)]
    return replace(Scenario(24 * days, steps(levels, 0.75, 1.8)), **changes)


def severe_slagging(days: float = 3, **changes: Any) -> Scenario:
    """From hour 20 to 52, slag grows five times as fast. Blowers remove only half of it."""
    slagging = ((20, 1.0), (21, 5.0), (52, 5.0), (53, 1.0))
    return replace(load_following(days, slagging=slagging, removal={"furnace": 0.5}), **changes)


def poor_coal(
    days: float = 3, through: Literal["moisture", "ash"] = "moisture", **changes: Any
) -> Scenario:
    """From hour 30 to 31 the heating value falls by 6 %, and stays there."""
    scenario = load_following(days, moisture_spread=0.003)
    if through == "ash":
        return replace(scenario, **{"extra_ash": ((30, 0.0), (31, 0.0398)), **changes})
    return replace(scenario, **{"extra_moisture": ((30, 0.0), (31, 0.0478)), **changes})


def trip(days: float = 1, off_h: float = 4, **changes: Any) -> Scenario:
    """A master fuel trip at hour 9, and a restart after ``off_h``."""
    return replace(load_following(days, outages=((9.0, 9.0 + off_h),)), **changes)


def cold_start(days: float = 0.5, **changes: Any) -> Scenario:
    """Light-off at 50 °C after half an hour."""
    return replace(load_following(days, outages=((0.0, 0.5),), starts_cold=True), **changes)
