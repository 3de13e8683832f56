"""How long does a tube last under a stated duty? Uses the monitor's own tube model."""

import math
from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, model_validator

from boilermon.config.assets.tube_laws import OxideSettings
from boilermon.config.quantities import ConfigKeyError
from boilermon.physics.basics import ZERO_CELSIUS_K
from boilermon.physics.heat_transfer.tube_wall import (
    TubeCondition,
    WallLossLimit,
    intergranular_depth_m,
)
from boilermon.physics.materials.corrosion import ConstantCorrosion
from boilermon.physics.materials.oxide import hardness_hv
from boilermon.physics.materials.tube_forecast import forecast_life
from boilermon.physics.materials.tube_life import Duty, TubeDamage, TubeModel
from boilermon.studies.rows import ResultRow
from boilermon.studies.tube_life import oxide_creep
from boilermon.studies.tube_life.heated_tube import HeatedTubeCase
from boilermon.studies.tube_life.study import StudyChart, TubeStudy, plus_minus, rank_sensitivities

_PEAK_COLUMNS = ("t_steam_c", "t_gas_c", "pressure_mpa")
_MAX_STEPS = 200_000


class StatedDutyCase(HeatedTubeCase):
    """A heated tube with an optional daily cycle of base duty, peak duty and shutdown."""

    oxide_law: Literal["larson_miller", "parabolic", "none"] | None = None
    minimum_wall_mm: float | None = Field(None, gt=0)
    # Each day may have some hours at a peak duty, and some hours shut down.
    peak_h_day: float = Field(0.0, ge=0, le=24)
    off_h_day: float = Field(0.0, ge=0, lt=24)
    peak_t_steam_c: float | None = Field(None, ge=100, le=750)
    peak_t_gas_c: float | None = Field(None, ge=100, le=1700)
    peak_pressure_mpa: float | None = Field(None, gt=0, le=50)
    step_h: float = Field(250.0, gt=0, le=250)

    def model(self) -> TubeModel:
        oxide, steel = OxideSettings(law=self.oxide_law), self.material
        minimum_m = self.minimum_wall_mm and self.minimum_wall_mm / 1e3
        return TubeModel(
            steel,
            self.do_mm / 1e3,
            (self.do_mm - self.di_mm) / 2e3,
            oxide.build_law(steel),
            ConstantCorrosion(self.thinning_mm_h / 1e3),
            self.k_metal_w_mk,
            self.k_oxide_w_mk or oxide.conductivity_w_mk(steel),
            limit=WallLossLimit(intergranular_depth_m(steel), minimum_wall_m=minimum_m),
        )

    def at_peak(self) -> Self:
        """Return the case with the peak temperatures and pressure in place of the base ones."""
        peak = {key: getattr(self, f"peak_{key}") or getattr(self, key) for key in _PEAK_COLUMNS}
        return self.model_copy(update=peak)

    @model_validator(mode="after")
    def _validate(self) -> Self:
        if self.material.creep is None:
            raise ConfigKeyError(
                "steel", f"{self.material.creep_basis} Add one, and pass --config."
            )
        if self.peak_h_day + self.off_h_day > 24:
            raise ConfigKeyError("peak_h_day", "and off_h_day add up to more than a day.")
        if bool(self.peak_h_day) != any(getattr(self, f"peak_{key}") for key in _PEAK_COLUMNS):
            raise ConfigKeyError(
                "peak_h_day",
                "give it together with peak_t_steam_c, peak_t_gas_c or peak_pressure_mpa.",
            )
        if (peak := self.at_peak()).t_gas_c < peak.t_steam_c:
            raise ConfigKeyError(
                "peak_t_gas_c", "must not be below the steam temperature at the peak."
            )
        if 2 * (self.minimum_wall_mm or 0.0) >= self.do_mm - self.di_mm:
            raise ConfigKeyError("minimum_wall_mm", "must be less than the wall of the new tube.")
        if self.hours / self.step_h > _MAX_STEPS:
            raise ConfigKeyError(
                "step_h", f"gives over {_MAX_STEPS:,} steps. Increase it, or reduce hours."
            )
        return self


class _DutyRun:
    """The tube model and its accumulated damage, for one case."""

    def __init__(self, case: StatedDutyCase) -> None:
        self.case, self.model, self.state = case, case.model(), TubeDamage()
        self.base: TubeCondition = case.condition()
        self.peak: TubeCondition = case.at_peak().condition()

    def duty(self, calendar_h: float) -> Duty:
        """The equivalent duty of this many calendar hours of the daily cycle."""
        case, days = self.case, calendar_h / 24
        base = Duty.steady(self.base, days * (24 - case.peak_h_day - case.off_h_day))
        if not case.peak_h_day:
            return base
        return self.model.merge_duties(
            self.state, base, Duty.steady(self.peak, days * case.peak_h_day)
        )


def history(case: StatedDutyCase) -> list[ResultRow]:
    """The tube's condition by calendar hours. Temperature and stress are at the base duty."""
    run, hardness_line, rows = _DutyRun(case), case.hardness_line, list[ResultRow]()
    for start_h, end_h in pairwise([0.0, *case.report_hours]):
        steps = math.ceil((end_h - start_h) / case.step_h)
        for _ in range(steps):
            run.state = run.model.step(run.state, run.duty((end_h - start_h) / steps))
        wall = run.model.wall(run.state, run.base)
        if not (wall_m := run.model.wall_left_m(run.state)):
            break
        rows.append(
            {
                "hours": end_h,
                "t_metal_c": float(wall.mid_wall_k) - ZERO_CELSIUS_K,
                "oxide_mm": 1e3 * run.state.oxide_m if run.model.oxide else None,
                "hoop_mpa": float(wall.hoop_pa) / 1e6,
                "damage": run.state.damage,
                "hardness_hv": hardness_hv(hardness_line, run.state.ageing_m)
                if hardness_line
                else None,
                "wall_mm": 1e3 * wall_m,
            }
        )
        if run.state.damage >= 1:
            break
    return rows


def life(case: StatedDutyCase) -> list[ResultRow]:
    """The life in operating hours, with the temperature and stress of the new tube."""
    run = _DutyRun(case)
    new = run.model.wall(run.state, run.base)
    # Two duties are weighted on an oxidised tube, because the rate on bare metal is infinite.
    run.state = run.model.advance(run.state, run.duty(5000.0))
    outlook = forecast_life(run.model, TubeDamage(), run.duty(24.0))
    creep = case.material.creep
    walls = [run.model.wall(run.state, condition) for condition in (run.base, run.peak)]
    covered = creep and all(creep.mean.covers(w.hoop_pa, w.mid_wall_k) for w in walls)
    flags = ["creep_extrapolated"] * (not covered)
    flags += ["oxide_extrapolated"] * (
        not OxideSettings(law=case.oxide_law).is_calibrated_for(case.material)
    )
    row: ResultRow = {
        "life_h": outlook.life_h,
        "life_low_h": outlook.low_h,
        "life_limit": outlook.limit,
    }
    row |= {
        "t_metal_c": float(new.mid_wall_k) - ZERO_CELSIUS_K,
        "hoop_mpa": float(new.hoop_pa) / 1e6,
    }
    return [row | {"flags": " ".join(flags)}]


def sensitivity(case: StatedDutyCase) -> list[ResultRow]:
    """The inputs, ranked by their effect on the life."""
    condition, wall_mm = case.condition(), (case.do_mm - case.di_mm) / 2
    htcs = {
        "h_steam_w_m2k": 1 / condition.steam_resistance_m2k_w,
        "h_gas_w_m2k": condition.gas_htc_w_m2k,
    }
    ranges = {
        "t_steam_c": plus_minus(case.t_steam_c, by=10),
        "t_gas_c": plus_minus(case.t_gas_c, by=50),
        "pressure_mpa": plus_minus(case.pressure_mpa, fraction=0.1),
        "di_mm": plus_minus(case.di_mm, by=0.2 * wall_mm),  # changes the wall by 10 %
        **{column: plus_minus(float(htc), fraction=0.1) for column, htc in htcs.items()},
    }
    if case.thinning_mm_h:
        ranges["thinning_mm_h"] = plus_minus(case.thinning_mm_h, fraction=0.1)
    return rank_sensitivities(case, lambda varied: float(life(varied)[0]["life_h"] or 0.0), ranges)


STATED_DUTY = TubeStudy(
    "Tube life under a stated duty",
    StatedDutyCase,
    {"life": life, "history": history, "sensitivity": sensitivity},
    (
        *oxide_creep.HISTORY_CHARTS,
        StudyChart("Wall thickness", "history", "hours", "wall_mm", "mm"),
    ),
    "The monitor's tube model is uncalibrated here: use the lives only to rank the cases. Creep "
    "follows the steel's curve, not lmp_rankine.",
)
