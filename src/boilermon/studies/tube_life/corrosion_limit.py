"""When does corrosion reach the allowable wall loss? The kinetic diagram of Tallermo (2006).

On log axes, the predicted line of loss against time is shifted to pass through a measured loss.
"""

import math
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from boilermon.config.quantities import ConfigKeyError
from boilermon.physics.basics import ZERO_CELSIUS_K
from boilermon.physics.heat_transfer.tube_wall import WallLossLimit
from boilermon.physics.materials.corrosion import TallermoCorrosion, stripping_factor
from boilermon.studies.rows import ResultRow, StudyRow
from boilermon.studies.tube_life.study import StudyChart, TubeStudy

_MAX_LIFE_H = 1e6


class CorrosionLimitCase(StudyRow):
    """A tube, with a measured wall loss, corrosion constants, or both.

    The defaults are the paper's X8CrNiNb16-13 tubes, with the values that reproduce its table 2.
    """

    hours: float | None = Field(None, ge=100, lt=_MAX_LIFE_H)
    loss_mm: float | None = Field(None, gt=0, le=50)
    do_mm: float = Field(31.8, ge=10, le=250)
    wall_mm: float = Field(6.3, ge=0.5, le=50)
    pressure_mpa: float = Field(13.7, gt=0, le=50)
    stress_10000h_mpa: float = Field(121.3, ge=10, le=1000)
    stress_200000h_mpa: float = Field(92.0, ge=10, le=1000)
    intergranular_mm: float = Field(0.2, ge=0, le=5)
    safety_factor: float = Field(1.3, ge=1, le=5)
    margin_mm: float = Field(0.1, ge=0, le=5)
    stripped_share: float = Field(1.0, ge=0, le=1)
    interval_h: float = Field(240.0, ge=0.1)
    t_metal_c: float = Field(560.0, ge=200, le=800)
    alpha: float | None = Field(None, gt=-50, lt=50)
    beta: float | None = Field(None, ge=0, lt=1e5)
    gamma: float | None = Field(None, gt=-5, lt=5)
    epsilon: float | None = Field(None, gt=-0.01, lt=0.01)
    inner_loss_1000h_mm: float | None = Field(None, ge=0, le=1)  # steam side; grows as √t

    def allowable_mm(self, hours: float) -> float:
        """The wall loss that the design stress for this service time allows."""
        stresses = ((1e4, 1e6 * self.stress_10000h_mpa), (2e5, 1e6 * self.stress_200000h_mpa))
        limit = WallLossLimit(
            self.intergranular_mm / 1e3, self.safety_factor, self.margin_mm / 1e3, stresses
        )
        wall_m, bore_m = self.wall_mm / 1e3, (self.do_mm - 2 * self.wall_mm) / 1e3
        return 1e3 * limit.allowable_loss_m(
            wall_m, bore_m, 1e6 * self.pressure_mpa, hours, math.nan
        )

    @property
    def law(self) -> TallermoCorrosion | None:
        if self.alpha is None or self.beta is None or self.gamma is None:
            return None
        return TallermoCorrosion(self.alpha, self.beta, self.gamma, self.epsilon or 0.0)

    def predicted_mm(self, hours: float) -> float:
        """The predicted loss. Without constants it is linear in time, on an arbitrary scale."""
        if self.law is None:
            return hours
        metal_k = self.t_metal_c + ZERO_CELSIUS_K
        law = self.law.kinetics(metal_k, metal_k, metal_k)
        factor = stripping_factor(hours / self.interval_h, float(law.n), self.stripped_share)
        inner_mm = (self.inner_loss_1000h_mm or 0.0) * math.sqrt(hours / 1000)
        return float(1e3 * law.depth_after_m(0.0, hours) * factor + inner_mm)

    @property
    def measured_over_predicted(self) -> float | None:
        return self.loss_mm / self.predicted_mm(self.hours) if self.loss_mm and self.hours else None

    def life_h(self, scale: float) -> float:
        """When ``scale`` times the predicted loss reaches the allowable loss, up to 1e6 h."""
        from scipy.optimize import brentq  # slow to import, and only this study needs it

        def excess_mm(hours: float) -> float:
            return scale * self.predicted_mm(hours) - self.allowable_mm(hours)

        if excess_mm(1.0) >= 0:
            return 0.0
        return (
            _MAX_LIFE_H
            if excess_mm(_MAX_LIFE_H) <= 0
            else float(brentq(excess_mm, 1.0, _MAX_LIFE_H))
        )

    @model_validator(mode="after")
    def _validate(self) -> Self:
        constants = (self.alpha, self.beta, self.gamma, self.epsilon, self.inner_loss_1000h_mm)
        if self.law is None and any(value is not None for value in constants):
            raise ConfigKeyError("alpha", "give alpha, beta and gamma together.")
        if (self.hours is None) != (self.loss_mm is None) or not (self.law or self.hours):
            raise ConfigKeyError(
                "loss_mm", "give hours and loss_mm, or alpha, beta and gamma, or all."
            )
        metal_k = self.t_metal_c + ZERO_CELSIUS_K
        if self.law and not self.law.covers(metal_k, metal_k, metal_k):
            raise ConfigKeyError("gamma", "gamma + epsilon T must be an exponent from 0.1 to 1.")
        if self.wall_mm > 0.4 * self.do_mm:
            raise ConfigKeyError("wall_mm", "leaves almost no bore. Check it and do_mm.")
        if self.stress_200000h_mpa > self.stress_10000h_mpa:
            raise ConfigKeyError("stress_200000h_mpa", "must not exceed stress_10000h_mpa.")
        return self


def life(case: CorrosionLimitCase) -> list[ResultRow]:
    """Total and remaining life, following the measured loss if there is one."""
    total_h = case.life_h(case.measured_over_predicted or 1.0)
    return [
        {
            "remaining_life_h": max(total_h - (case.hours or 0.0), 0.0),
            "total_life_h": total_h,
            "predicted_life_h": case.life_h(1.0) if case.law else None,
            "allowable_loss_mm": case.allowable_mm(total_h),
        }
    ]


def diagram(case: CorrosionLimitCase) -> list[ResultRow]:
    """Predicted and allowable loss, from 1000 h to past the end of life."""
    scale, total_h = case.measured_over_predicted, case.life_h(case.measured_over_predicted or 1.0)
    times_h = {*np.geomspace(1e3, max(1.5 * total_h, 1e4), 25).round().tolist(), case.hours or 1e3}
    return [
        {
            "hours": hours,
            "anchored_mm": scale and scale * case.predicted_mm(hours),
            "predicted_mm": case.predicted_mm(hours) if case.law else None,
            "allowable_mm": case.allowable_mm(hours),
            "measured_mm": case.loss_mm if hours == case.hours else None,
        }
        for hours in sorted(times_h)
    ]


_DIAGRAM = StudyChart(
    "Kinetic diagram",
    "diagram",
    "hours",
    "anchored_mm",
    "Metal loss, mm",
    dashed="predicted_mm",
    limit="allowable_mm",
    points="measured_mm",
    caption="Dots are measured, dashes predicted. Life ends at the red line, the allowable loss.",
    log=True,
)
CORROSION_LIMIT = TubeStudy(
    "Tube life to the allowable corrosion loss",
    CorrosionLimitCase,
    {"life": life, "diagram": diagram},
    (_DIAGRAM,),
    "The method is the kinetic diagram of Tallermo (2006). Without alpha, beta and gamma, the "
    "loss is taken as linear in time. Creep damage is not accumulated.",
)
