"""How does steam-side oxide raise a tube's temperature and creep? The scheme of Lim (2013).

It reproduces appendix C of that thesis, and is not for plant use: oxide growth depends on elapsed
time instead of the present thickness, the oxide does not thin the wall, and one Larson-Miller
parameter is used at every stress.
"""

import math
from collections.abc import Iterator
from itertools import count, pairwise
from typing import Any, Self

from pydantic import model_validator

from boilermon.config.quantities import ConfigKeyError
from boilermon.physics.basics import ZERO_CELSIUS_K
from boilermon.physics.heat_transfer.tube_wall import (
    TubeRadii,
    code_minimum_wall_m,
    hoop_stress_pa,
    solve_heated_wall,
)
from boilermon.physics.materials.oxide import LarsonMillerOxide, larson_miller, rankine
from boilermon.studies.rows import ResultRow
from boilermon.studies.tube_life.heated_tube import HeatedTubeCase
from boilermon.studies.tube_life.study import StudyChart, TubeStudy

_STEP_H = 250
_OXIDE = LarsonMillerOxide()


class OxideCreepCase(HeatedTubeCase):
    """A heated tube with a Larson-Miller parameter, given or read from its steel's curve."""

    @model_validator(mode="after")
    def _validate(self) -> Self:
        if not (self.lmp_rankine or self.material.creep):
            raise ConfigKeyError(
                "lmp_rankine", f"is needed, because {self.steel} has no creep curve."
            )
        if self.hours % _STEP_H:
            raise ConfigKeyError("hours", f"must be a multiple of the time step of {_STEP_H} h.")
        return self


def _steps(case: OxideCreepCase) -> Iterator[dict[str, Any]]:
    """Yield each time step until creep damage reaches 1 or no metal is left."""
    condition, hardness_line, creep = case.condition(), case.hardness_line, case.material.creep
    metal_w_mk = case.k_metal_w_mk or float(
        case.material.properties.conductivity_w_mk(condition.temperature_k)
    )
    bore_m, oxide_m, damage, previous_h, rupture_lmp = (
        case.di_mm / 2e3,
        0.0,
        0.0,
        1,
        case.lmp_rankine,
    )
    for hours, next_h in pairwise(max(_STEP_H * step, 1) for step in count()):
        outer_m = case.do_mm / 2e3 - case.thinning_mm_h / 1e3 * max(hours - _STEP_H, 0)
        if hours > case.hours or outer_m <= bore_m + oxide_m:
            return
        radii = TubeRadii(bore_m, bore_m + oxide_m, outer_m)
        wall = solve_heated_wall(condition, radii, metal_w_mk, case.k_oxide_w_mk or 0.592)
        metal_k, oxide_k = float(wall.mid_wall_k), float(wall.oxide_k)
        hoop_pa = hoop_stress_pa(condition.pressure_pa, bore_m, outer_m - bore_m)
        if rupture_lmp is None and creep:  # once, as Lim reads it from a chart
            rupture_lmp = float(larson_miller(metal_k, creep.mean.rupture_time_h(hoop_pa, metal_k)))
        damage += (hours - previous_h) / 10 ** ((rupture_lmp or 0) / float(rankine(metal_k)) - 20)
        if damage >= 1:
            return
        ageing = larson_miller(metal_k, math.sqrt(hours * next_h) if hours > 1 else 1)
        yield {
            "hours": hours,
            "t_metal_c": metal_k - ZERO_CELSIUS_K,
            "oxide_mm": 1e3 * oxide_m,
            "hoop_mpa": hoop_pa / 1e6,
            "damage": damage,
            "hardness_hv": hardness_line[0] - hardness_line[1] * ageing if hardness_line else None,
        }
        growth = _OXIDE.kinetics(oxide_k, oxide_k)
        oxide_m += growth.depth_after_m(0.0, next_h) - growth.depth_after_m(0.0, hours)
        previous_h = hours


def history(case: OxideCreepCase) -> list[ResultRow]:
    """The tube's condition at the reporting hours and at the last step."""
    steps, reported = list(_steps(case)), set(case.report_hours)
    return [step for step in steps if step["hours"] in reported or step is steps[-1]]


def life(case: OxideCreepCase) -> list[ResultRow]:
    """The time of failure, and the checks against allowable stress and minimum wall."""
    steps, allowable = list(_steps(case)), case.material.allowable_stress_pa
    last_h = steps[-1]["hours"]
    row: ResultRow = {"fails_at_h": last_h if last_h < case.hours else None}
    row |= {"damage": steps[-1]["damage"], "within_allowable_h": None, "minimum_wall_mm": None}
    if allowable:
        limits_pa = allowable([step["t_metal_c"] + ZERO_CELSIUS_K for step in steps])
        within = [
            s["hours"] for s, pa in zip(steps, limits_pa, strict=True) if 1e6 * s["hoop_mpa"] <= pa
        ]
        needed_m = code_minimum_wall_m(1e6 * case.pressure_mpa, case.do_mm / 1e3, limits_pa[0])
        row |= {
            "within_allowable_h": max(within, default=0),
            "minimum_wall_mm": 1e3 * float(needed_m),
        }
    return [row]


HISTORY_CHARTS = (
    StudyChart("Mean metal temperature", "history", "hours", "t_metal_c", "°C"),
    StudyChart("Steam-side oxide", "history", "hours", "oxide_mm", "mm"),
    StudyChart("Hoop stress", "history", "hours", "hoop_mpa", "MPa"),
    StudyChart("Creep damage", "history", "hours", "damage", "Fraction of life"),
    StudyChart("Hardness", "history", "hours", "hardness_hv", "HV"),
)
OXIDE_CREEP = TubeStudy(
    "Tube life under steam-side oxide growth",
    OxideCreepCase,
    {"history": history, "life": life},
    HISTORY_CHARTS,
    "This method reproduces Lim (2013), whose creep damage ignores changes of stress. To "
    "estimate a real tube's life, use --method stated-duty.",
    label="model",
)
