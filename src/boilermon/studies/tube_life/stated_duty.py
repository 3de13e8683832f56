"""The monitor's own tube model, run on a stated duty."""

import math
from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, model_validator

from boilermon.config.assets.tube_laws import Oxide
from boilermon.config.quantities import ConfigKeyError
from boilermon.physics.basics import ZERO_CELSIUS_K
from boilermon.physics.heat_transfer.tube_wall import (
    TubeCondition,
    WallLimit,
    intergranular_depth_m,
)
from boilermon.physics.materials.corrosion import ConstantRate
from boilermon.physics.materials.oxide import hardness_hv
from boilermon.physics.materials.tube_forecast import forecast
from boilermon.physics.materials.tube_life import Duty, TubeDamage, TubeModel
from boilermon.studies.tube_life import oxide_creep
from boilermon.studies.tube_life.heated_tube import HeatedTube
from boilermon.studies.tube_life.study import Chart, Method, Row, either_side, sensitivity

_PEAK_COLUMNS = ("t_steam_c", "t_gas_c", "pressure_mpa")
_MOST_STEPS = 200_000


class OnlineCase(HeatedTube):
    oxide_law: Literal["larson_miller", "parabolic", "none"] | None = None
    minimum_wall_mm: float | None = Field(None, gt=0)
    # Each day may hold some hours of another duty, and some shut down.
    peak_h_day: float = Field(0.0, ge=0, le=24)
    off_h_day: float = Field(0.0, ge=0, lt=24)
    peak_t_steam_c: float | None = Field(None, ge=100, le=750)
    peak_t_gas_c: float | None = Field(None, ge=100, le=1700)
    peak_pressure_mpa: float | None = Field(None, gt=0, le=50)
    step_h: float = Field(250.0, gt=0, le=250)

    def model(self) -> TubeModel:
        oxide, steel = Oxide(law=self.oxide_law), self.material
        minimum_m = self.minimum_wall_mm and self.minimum_wall_mm / 1e3
        return TubeModel(
            steel,
            self.do_mm / 1e3,
            (self.do_mm - self.di_mm) / 2e3,
            oxide.of(steel),
            ConstantRate(self.thinning_mm_h / 1e3),
            self.k_metal_w_mk,
            self.k_oxide_w_mk or oxide.conductivity_of(steel),
            limit=WallLimit(intergranular_depth_m(steel), minimum_wall_m=minimum_m),
        )

    def at_peak(self) -> Self:
        peak = {key: getattr(self, f"peak_{key}") or getattr(self, key) for key in _PEAK_COLUMNS}
        return self.model_copy(update=peak)

    @model_validator(mode="after")
    def _can_be_run(self) -> Self:
        if self.material.creep is None:
            raise ConfigKeyError(
                "steel", f"{self.material.creep_basis} Add one, and pass --config."
            )
        if self.peak_h_day + self.off_h_day > 24:
            raise ConfigKeyError("peak_h_day", "and off_h_day add up to more than a day.")
        if bool(self.peak_h_day) != any(getattr(self, f"peak_{key}") for key in _PEAK_COLUMNS):
            raise ConfigKeyError(
                "peak_h_day", "goes with peak_t_steam_c, peak_t_gas_c or peak_pressure_mpa."
            )
        if (peak := self.at_peak()).t_gas_c < peak.t_steam_c:
            raise ConfigKeyError("peak_t_gas_c", "must not be below the steam.")
        if 2 * (self.minimum_wall_mm or 0.0) >= self.do_mm - self.di_mm:
            raise ConfigKeyError("minimum_wall_mm", "must be less than the wall of the new tube.")
        if self.hours / self.step_h > _MOST_STEPS:
            raise ConfigKeyError(
                "step_h", f"makes over {_MOST_STEPS:,} steps. Lengthen it or cut hours."
            )
        return self


class _Run:
    def __init__(self, case: OnlineCase) -> None:
        self.case, self.model, self.ledger = case, case.model(), TubeDamage()
        self.usual: TubeCondition = case.condition()
        self.peak: TubeCondition = case.at_peak().condition()

    def duty(self, calendar_h: float) -> Duty:
        case, days = self.case, calendar_h / 24
        usual = Duty.steady(self.usual, days * (24 - case.peak_h_day - case.off_h_day))
        if not case.peak_h_day:
            return usual
        return self.model.merged(self.ledger, usual, Duty.steady(self.peak, days * case.peak_h_day))


def history(case: OnlineCase) -> list[Row]:
    """By calendar hours; temperature and stress are those under the usual duty."""
    run, line, rows = _Run(case), case.hardness_line, list[Row]()
    for start_h, end_h in pairwise([0.0, *case.report_hours]):
        steps = math.ceil((end_h - start_h) / case.step_h)
        for _ in range(steps):
            run.ledger = run.model.stepped(run.ledger, run.duty((end_h - start_h) / steps))
        wall = run.model.wall(run.ledger, run.usual)
        if not (wall_m := run.model.wall_left_m(run.ledger)):
            break
        rows.append(
            {
                "hours": end_h,
                "t_metal_c": float(wall.mid_wall_k) - ZERO_CELSIUS_K,
                "oxide_mm": 1e3 * run.ledger.oxide_m if run.model.oxide else None,
                "hoop_mpa": float(wall.hoop_pa) / 1e6,
                "damage": run.ledger.damage,
                "hardness_hv": hardness_hv(line, run.ledger.ageing_m) if line else None,
                "wall_mm": 1e3 * wall_m,
            }
        )
        if run.ledger.damage >= 1:
            break
    return rows


def life(case: OnlineCase) -> list[Row]:
    run = _Run(case)
    new = run.model.wall(run.ledger, run.usual)
    # The mix of two duties is judged on some oxide, since bare metal has no finite rate.
    run.ledger = run.model.advanced(run.ledger, run.duty(5000.0))
    ahead = forecast(run.model, TubeDamage(), run.duty(24.0))
    creep = case.material.creep
    walls = [run.model.wall(run.ledger, condition) for condition in (run.usual, run.peak)]
    covered = creep and all(creep.mean.covers(w.hoop_pa, w.mid_wall_k) for w in walls)
    flags = ["creep_extrapolated"] * (not covered)
    flags += ["oxide_extrapolated"] * (not Oxide(law=case.oxide_law).suits(case.material))
    row: Row = {"life_h": ahead.life_h, "life_low_h": ahead.low_h, "life_limit": ahead.limit}
    row |= {
        "t_metal_c": float(new.mid_wall_k) - ZERO_CELSIUS_K,
        "hoop_mpa": float(new.hoop_pa) / 1e6,
    }
    return [row | {"flags": " ".join(flags)}]


def ranking(case: OnlineCase) -> list[Row]:
    condition, wall_mm = case.condition(), (case.do_mm - case.di_mm) / 2
    films = {
        "h_steam_w_m2k": 1 / condition.steam_film_m2k_w,
        "h_gas_w_m2k": condition.gas_film_w_m2k,
    }
    steps = {
        "t_steam_c": either_side(case.t_steam_c, by=10),
        "t_gas_c": either_side(case.t_gas_c, by=50),
        "pressure_mpa": either_side(case.pressure_mpa, share=0.1),
        "di_mm": either_side(case.di_mm, by=0.2 * wall_mm),  # a tenth of the wall
        **{column: either_side(float(film), share=0.1) for column, film in films.items()},
    }
    if case.thinning_mm_h:
        steps["thinning_mm_h"] = either_side(case.thinning_mm_h, share=0.1)
    return sensitivity(case, lambda varied: float(life(varied)[0]["life_h"] or 0.0), steps)


ONLINE = Method(
    "Tube life by the monitor's model",
    OnlineCase,
    {"life": life, "history": history, "sensitivity": ranking},
    (*oxide_creep.CHARTS, Chart("Wall", "history", "hours", "wall_mm", "mm")),
    "An uncalibrated life is a ranking, not a promise. Creep follows the steel's curve, not "
    "lmp_rankine.",
)
