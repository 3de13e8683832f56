"""Evaluates the checks, and keeps a linear model of the balance for each band of load."""

from dataclasses import replace

import numpy as np

from boilermon.config.plant.baseline import Baseline, Fit
from boilermon.config.plant.boiler import Boiler
from boilermon.monitors.balance.checks import Check, checks
from boilermon.monitors.balance.linear import Linearised, LinearModel, Spread
from boilermon.monitors.balance.results import results
from boilermon.monitors.balance.rows import FUEL, TAGS, Rows
from boilermon.monitors.balance.solution import Solution, beyond_calibration, solve
from boilermon.monitors.base import State
from boilermon.monitors.filters import StatefulFilter
from boilermon.monitors.grouping import group_rows
from boilermon.monitors.instruments import Instruments
from boilermon.physics.basics import Array

# A model serves one band of load for one day of data time, about the first row that needed it.
_BAND, _LIFETIME_S = 0.05, 86400.0

# Standard deviations of a healthy reading, in accuracies. An accuracy is the limit of a fixed
# error; once calibration has taken that out, wander and noise remain.
FIXED_ERROR = 1 / np.sqrt(3)
_WANDER, _WANDER_AND_NOISE = 0.1, 0.35
_UNCALIBRATED_SLACK = 5.0  # times a balance's least scatter, for all that the config leaves out
_EXTRAPOLATION = 0.04  # of ln(load) beyond the calibrated range doubles a check's variance


class Lineariser(StatefulFilter):
    def __init__(self, boiler: Boiler, baseline: Baseline | None, instruments: Instruments) -> None:
        self._boiler, self._baseline, self._instruments = boiler, baseline, instruments
        spreads = (boiler.fuel.moisture_std_dev, boiler.fuel.ash_std_dev) if boiler.fuel else (0, 0)
        self._fuel_spread = np.maximum(spreads, 1e-7)
        self._points: dict[str, list[float]] = {}
        self._models: dict[str, LinearModel] = {}

    def solve(self, rows: Rows) -> Solution:
        return solve(self._boiler, self._baseline, rows)

    def residuals(self, solution: Solution) -> Array:
        """How far each check is from normal; NaN where it cannot be made."""
        found = [check.observation.excess(self._fit(check)) for check in checks(solution)]
        return np.array(found).reshape(-1, len(solution.rows)).T

    def linearised(
        self, time_s: Array, load: Array, solution: Solution, residuals: Array
    ) -> Linearised:
        rows, day = solution.rows, (time_s // _LIFETIME_S).astype(np.intp)
        outcomes = [solution.gas.psi, solution.gas.exit_k, solution.firing.efficiency]
        outcomes += [bank.conductance_w_k for bank in solution.gas.banks.values()]
        is_known = np.isfinite(np.column_stack([residuals, rows.values, *outcomes]))
        band = np.minimum(load // _BAND, 99).astype(np.intp)
        index, keys = np.zeros(len(rows), dtype=np.intp), []
        for position, group in enumerate(group_rows(100 * day + band, is_known)):
            first = group[0]
            key = f"{day[first]} {band[first]} {np.packbits(is_known[first]).tobytes().hex()}"
            point = [
                *rows.values[first],
                rows.barometer_pa[first],
                *rows.analysis[first],
                load[first],
            ]
            self._points.setdefault(key, [float(number) for number in point])
            index[group] = position
            keys.append(key)
        if new := [key for key in keys if key not in self._models]:
            points = np.array([self._points[key] for key in new])
            self._models |= zip(new, self._models_about(rows, points), strict=True)
        linearised = Linearised([self._models[key] for key in keys], index)
        self._points = {k: p for k, p in self._points.items() if k.startswith(f"{day[-1]} ")}
        self._models = {key: model for key, model in self._models.items() if key in self._points}
        return linearised

    def state(self) -> State:
        return dict(self._points)

    def restore(self, state: State) -> None:
        self._points = dict(state)

    def _fit(self, check: Check) -> Fit | None:
        learnt = self._baseline.checks.get(check.id) if self._baseline else None
        return learnt or (Fit(level=0.0) if check.is_balance else None)

    def _models_about(self, like: Rows, points: Array) -> list[LinearModel]:
        """By finite differences: one evaluation over every point and every nudged reading."""
        count = len(like.columns)
        values, barometer_pa, analysis, load = np.split(points, [count, count + 1, -1], axis=1)
        fuel = np.tile(2 * self._fuel_spread, (len(points), 1))
        accuracy = np.hstack([self._instruments.accuracy(values[:, TAGS]), fuel])
        nudges = 0.2 * accuracy
        trials = values[:, np.newaxis] + nudges[:, np.newaxis] * np.eye(count + 1, count, k=-1)
        still = Rows(
            like.variables, values, 0 * nudges, barometer_pa[:, 0], 0 * load[:, 0], analysis
        )
        repeated = still[np.repeat(np.arange(len(points)), count + 1)]
        solution = self.solve(replace(repeated, values=trials.reshape(-1, count)))

        def slopes(table: Array) -> Array:
            by_point = table.reshape(len(points), count + 1, table.shape[1])
            change = (by_point[:, 1:] - by_point[:, :1]) / nudges[:, :, np.newaxis]
            return np.where(np.isfinite(change), change, 0.0).transpose(0, 2, 1)

        published = results(solution, self._baseline).values()
        tolerance = np.array([np.broadcast_to(r.tolerance, len(repeated)) for r in published]).T
        made = zip(
            slopes(self.residuals(solution)),
            slopes(np.column_stack([result.values for result in published])),
            accuracy,
            tolerance[:: count + 1],
            beyond_calibration(self._baseline, load[:, 0]),
            strict=True,
        )
        listed = checks(solution)
        return [
            LinearModel(
                check_slopes,
                result_slopes,
                accuracy,
                tolerance,
                self._spread(listed, check_slopes, accuracy, beyond, smoothed=False),
                self._spread(listed, check_slopes, accuracy, beyond, smoothed=True),
            )
            for check_slopes, result_slopes, accuracy, tolerance, beyond in made
        ]

    def _spread(
        self, listed: list[Check], slopes: Array, accuracy: Array, beyond: float, *, smoothed: bool
    ) -> Spread:
        """Each check gets as much doubt of its own as explains the scatter seen in calibration."""
        healthy = _WANDER if smoothed else _WANDER_AND_NOISE
        readings = accuracy * (healthy if self._baseline else FIXED_ERROR)
        readings[FUEL] = self._fuel_spread
        from_tags = (slopes[:, TAGS] ** 2) @ readings[TAGS] ** 2
        least, seen = np.array([check.least_scatter for check in listed]), np.zeros(len(listed))
        for row, check in enumerate(listed):
            if fit := self._baseline and self._baseline.checks.get(check.id):
                seen[row] = fit.scatter if smoothed else fit.noise
            else:
                least[row] *= _UNCALIBRATED_SLACK
        stretch = [beyond / _EXTRAPOLATION / (3 if check.is_balance else 1) for check in listed]
        own = np.maximum(seen**2 - from_tags, np.maximum(least, seen / 2) ** 2)
        return Spread(readings, np.sqrt(own * (1 + np.square(stretch))))
