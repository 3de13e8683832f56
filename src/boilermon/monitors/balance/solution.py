"""One evaluation of the whole balance, and the shape of what calibration learns from it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from boilermon.config.plant.baseline import Baseline, Fit
from boilermon.config.plant.boiler import Boiler
from boilermon.monitors.balance.firing import Firing, solve_firing
from boilermon.monitors.balance.gas_side import GasSide, solve_gas_side
from boilermon.monitors.balance.rows import Rows
from boilermon.monitors.balance.water_side import WaterSide, solve_water_side
from boilermon.physics.basics import Array


@dataclass(frozen=True, slots=True)
class Term:
    """Something that a quantity depends on, and what physics expects of its coefficient."""

    values: Array
    spread: float
    expected: float = 0.0


@dataclass(frozen=True, slots=True)
class Observation:
    """A quantity whose normal course is learnt as a level plus a weighted sum of terms."""

    values: Array
    terms: Mapping[str, Term]

    def normal(self, fit: Fit | None) -> Array:
        """What the fit expects on these rows; NaN without one."""
        total = np.full(len(self.values), fit.level if fit else np.nan)
        for name, coefficient in fit.terms.items() if fit else ():
            total += coefficient * (self.terms[name].values if name in self.terms else np.nan)
        return total

    def excess(self, fit: Fit | None) -> Array:
        return self.values - self.normal(fit)


@dataclass(frozen=True, slots=True)
class Solution:
    boiler: Boiler
    rows: Rows
    water: WaterSide
    firing: Firing
    gas: GasSide
    load: Array  # main steam flow over its rating
    _ln_load: Array
    _load_curve: Array

    def by_load(self, slope: float, expected: float = 0.0) -> dict[str, Term]:
        """The terms of a curve over load. ``slope`` is the spread of its change per ln(load)."""
        return {
            "ln_load": Term(self._ln_load, slope, expected),
            "ln_load_squared": Term(self._load_curve, slope),
        }

    def by_excess_air(self, spread: float) -> dict[str, Term]:
        return {"ln_excess_air": Term(np.log(self.firing.excess_air / 1.2), spread)}

    @property
    def gas_kg_s(self) -> Array:
        return self.firing.gas.mass_kg * self.firing.fuel_kg_s


def solve(boiler: Boiler, baseline: Baseline | None, rows: Rows) -> Solution:
    water = solve_water_side(boiler, rows)
    firing = solve_firing(boiler, rows, water.useful_w)
    gas = solve_gas_side(boiler, rows, water, firing)
    load = water.lines["steam"].outflow_kg_s / boiler.rated_steam_flow
    # Beyond the calibrated loads a parabola carries on along its tangent.
    nearest = np.log(np.clip(load, *baseline.load_range) if baseline else load)
    ln_load = np.log(load)
    return Solution(
        boiler, rows, water, firing, gas, load, ln_load, nearest * (2 * ln_load - nearest)
    )


def beyond_calibration(baseline: Baseline | None, load: Array) -> Array:
    """How far the load lies outside the calibrated range, as a logarithm."""
    if baseline is None:
        return np.zeros(np.shape(load))
    return np.abs(np.log(load / np.clip(load, *baseline.load_range)))
