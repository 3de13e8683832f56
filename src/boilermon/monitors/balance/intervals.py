"""The 95 % intervals of ψ, ξ_U and efficiency.

Each adds up the scatter that calibration measured, the doubt propagated from the instruments,
and allowances for what the model leaves out. The allowances are standard deviations by
engineering judgement; docs/methods/validation.md shows the coverage that they give.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from boilermon.config.plant.baseline import Baseline, Fit
from boilermon.config.plant.boiler import Boiler
from boilermon.core.fields import boiler as boiler_fields
from boilermon.core.fields import stage as stage_fields
from boilermon.monitors.balance import cleanliness
from boilermon.monitors.balance.confidence import COVERAGE, Doubt
from boilermon.monitors.balance.reconciler import Estimate
from boilermon.monitors.balance.results import Key
from boilermon.monitors.balance.solution import Observation, beyond_calibration
from boilermon.monitors.filters import ExponentialMovingAverage, NoiseVarianceRatio, StatefulFilter
from boilermon.physics.basics import Array

# As shares of ψ or ξ_U.
_MODEL_PSI, _MODEL_XI = 0.005, 0.001
_UNCALIBRATED_NOISE = 0.02  # of a single row
_ENVELOPE = 0.02  # the cleanest of a history need not be clean
_WHILE_BLOWN = 0.015  # the smoothing lags a surface that is being cleaned
_PER_PACE_S = 0.25 * 60  # times the load's change per second
_PER_EXTRAPOLATION = 0.06  # times ln(load) beyond the calibrated range
_STORAGE = 0.15  # of the heat that a stage is storing
_EXPONENT, _EXPONENT_SHARE = 0.05, 0.02  # of U's exponent, on gas hotter than the baseline saw

# As shares of a loss that is assumed and not measured.
_UNBURNT_TESTED, _UNBURNT_GUESSED, _RADIATION, _OTHER, _STACK_BY_LEAKAGE = (
    0.08,
    0.5,
    0.25,
    0.5,
    0.03,
)


class Intervals(StatefulFilter):
    saved_attributes = {"storage": "_storage", "noise_left": "_noise_left", "blown": "_blown"}

    def __init__(self, boiler: Boiler, baseline: Baseline | None, graded: Iterable[Key]) -> None:
        self._column = {key: place for place, key in enumerate(graded)}
        self._boiler, self._baseline = boiler, baseline
        self._storage = ExponentialMovingAverage(len(boiler.paths.gas), boiler.smoothing)
        self._noise_left = NoiseVarianceRatio(boiler.smoothing)
        self._blown = ExponentialMovingAverage(1 + len(boiler.paths.gas), boiler.smoothing)

    def step(
        self,
        estimate: Estimate,
        signs: Mapping[str, Observation],
        value: Mapping[Key, Array],
        doubt: Doubt,
        being_blown: Array,
    ) -> dict[Key, Array]:
        """Half-widths. ``being_blown`` has a column for the furnace, then one for each stage."""
        baseline, solution, time_s = self._baseline, estimate.solution, estimate.time_s
        clean, column = baseline.clean if baseline else {}, self._column
        propagated = doubt.from_faults + doubt.from_fuel
        blown = np.maximum(self._blown.step(time_s, being_blown), being_blown)
        is_envelope = baseline is not None and baseline.method == "envelope"

        noise_left = self._noise_left.step(time_s)

        def scatter(fit: Fit | None) -> Array:
            """As calibrated, for rows that come more or less often than they did then."""
            if baseline is None or fit is None:
                return _UNCALIBRATED_NOISE * np.sqrt(noise_left)
            more = fit.noise**2 * (noise_left - self._noise_left.at_steps_of(baseline.step_s))
            return np.sqrt(fit.scatter**2 + np.maximum(more, -0.5 * fit.scatter**2))

        def width(key: Key, variance: Array | float, *shares: Array | float) -> Array:
            relative = sum(np.fmax(np.square(share), 0.0) for share in shares)
            total = propagated[:, column[key]] + variance + relative * value[key] ** 2
            return np.asarray(COVERAGE * np.sqrt(total))

        pace = _PER_PACE_S * estimate.pace_per_s
        psi, efficiency, fit = (
            ("boiler", boiler_fields.PSI.value),
            ("boiler", boiler_fields.EFFICIENCY.value),
            clean.get(cleanliness.PSI),
        )
        is_trimmed = baseline is not None and baseline.psi_trim is not None
        widths = {
            psi: width(
                psi,
                0.0 if is_trimmed else doubt.from_accuracy[:, column[psi]],
                scatter(fit),
                _MODEL_PSI,
                _ENVELOPE * (is_trimmed and is_envelope),
                _WHILE_BLOWN * blown[:, 0],
                pace,
            ),
            efficiency: width(
                efficiency, doubt.from_accuracy[:, column[efficiency]] + self._losses(value)
            ),
        }

        stages, path = solution.water.stages, self._boiler.paths.gas
        stored = np.array([stages[name].storing_w / stages[name].duty_w for name in path])
        stored = self._storage.step(time_s, stored.reshape(len(path), len(time_s)).T)
        for i, name in enumerate(path):
            fit, gas = (
                clean.get(cleanliness.conductance_key(name)),
                cleanliness.gas_temperature_key(name),
            )
            exponent = fit.terms.get("ln_gas_temperature", 0.0) if fit else 0.0
            widths[name, stage_fields.XI_U.value] = width(
                (name, stage_fields.XI_U.value),
                0.0,
                scatter(fit),
                _MODEL_XI,
                _ENVELOPE * is_envelope,
                _WHILE_BLOWN * blown[:, 1 + i],
                pace,
                _STORAGE * stored[:, i],
                (_EXPONENT + _EXPONENT_SHARE * exponent) * signs[gas].excess(clean.get(gas)),
                _PER_EXTRAPOLATION * beyond_calibration(baseline, solution.load),
            )
        return widths

    def _losses(self, value: Mapping[Key, Array]) -> Array:
        heater, losses = self._boiler.air_heater, self._boiler.losses
        is_tested = losses.carbon_in_refuse.tags or losses.carbon_by_excess_air
        shares = {
            boiler_fields.LOSS_UNBURNT: _UNBURNT_TESTED if is_tested else _UNBURNT_GUESSED,
            boiler_fields.LOSS_RADIATION: _RADIATION,
            boiler_fields.LOSS_OTHER: _OTHER,
            boiler_fields.LOSS_STACK: _STACK_BY_LEAKAGE
            if heater and not heater.outlet_oxygen
            else 0.0,
        }
        variances = [(share * value["boiler", name]) ** 2 for name, share in shares.items()]
        return np.asarray(np.nansum(variances, axis=0))
