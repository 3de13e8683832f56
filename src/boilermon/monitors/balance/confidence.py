"""The 95 % interval and the quality of each result, and the reason in words."""

from dataclasses import dataclass

import numpy as np

from boilermon.config.baseline import Baseline
from boilermon.config.boiler import Boiler
from boilermon.monitors.balance import cleanliness
from boilermon.monitors.balance.linear import UNKNOWN_ACCURACIES
from boilermon.monitors.balance.lineariser import FIXED_ERROR
from boilermon.monitors.balance.reconciler import Estimate
from boilermon.monitors.balance.results import Key
from boilermon.monitors.balance.solution import beyond_calibration
from boilermon.physics.basics import Array, Mask
from boilermon.records import Column

COVERAGE = 1.96
SHARES_BLAME = 0.04  # the chance from which a reading is named as possibly wrong

# Standard deviations of what the propagated instrument errors leave out, as shares of the
# result. They are engineering judgement; docs/validation.md shows the coverage that they give.
_MODEL_PSI, _MODEL_XI = 0.005, 0.001
_PER_EFFICIENCY_LOST = 0.5  # that is, by how much hotter the gas runs than the baseline saw it
_PER_PACE_S = 0.3 * 60  # storage is known to about 10 %; times the load's change per second
_PER_EXTRAPOLATION = 0.06  # times ln(load) beyond the calibrated range
_WHILE_BLOWN = 0.015  # the smoothing lags a surface that is being cleaned
_ENVELOPE = 0.02  # the cleanest of a history need not be clean
_NOISE_UNCALIBRATED = 0.008
_UNBURNT, _RADIATION = 0.08, 0.25  # of those losses, which are assumed and not measured
_ASSUMED_LEAKAGE = 0.03  # of the stack loss
_KNOWN_MOISTURE = 0.007  # with a feeder; that much is already part of the calibrated scatter
_MATTERS = 0.1  # of its tolerance: a bad tag that could move a result less is not mentioned


@dataclass(frozen=True, slots=True)
class Doubt:
    """By row and result."""

    from_faults: Array  # variance
    from_accuracy: Array  # variance, were no bias taken out by calibration
    from_moisture: Array  # variance
    is_withheld: Mask
    quality: Column  # by row and graded result
    reason: Column


def doubt_of(estimate: Estimate, values: Array, graded: list[int], names: list[str]) -> Doubt:
    """``graded`` are the columns of ``values`` that get a quality; ``names`` the readings'."""
    from_faults, diagnosis = estimate.diagnosis.doubt.copy(), estimate.diagnosis
    from_accuracy, from_moisture, tolerance = (np.zeros(values.shape) for _ in range(3))
    is_rival = (diagnosis.chance > SHARES_BLAME) & (diagnosis.chance + diagnosis.rivals > 0.5)
    is_unknown = np.isnan(estimate.solution.rows.values)
    flags = np.hstack([estimate.is_replaced, is_rival & ~estimate.is_replaced, is_unknown])
    texts = np.full((3, len(values), len(graded)), "", dtype=object)
    for rows, model, pattern in estimate.linear.groups(flags):
        replaced, rivals, unknown = pattern.reshape(3, -1)
        slopes, tolerance[rows] = model.result_slopes, model.tolerance
        healthy = model.gain(np.zeros_like(replaced), smoothed=False).result_variance
        is_tag = np.arange(len(replaced)) < len(replaced) - 1
        faulty = model.gain(replaced & is_tag, smoothed=False).result_variance
        from_faults[rows] += np.maximum(faulty - healthy, 0.0)
        from_accuracy[rows] = slopes[:, :-1] ** 2 @ (FIXED_ERROR * model.accuracy[:-1]) ** 2
        extra = np.maximum(estimate.moisture_variance[rows] - _KNOWN_MOISTURE**2, 0.0)
        from_moisture[rows] = np.outer(extra, slopes[:, -1] ** 2)
        texts[:, rows] = np.array(["good", "", _NOT_POSSIBLE], dtype=object)[:, None, None]
        for position, column in enumerate(graded if pattern.any() else ()):
            reach = np.abs(slopes[column]) * UNKNOWN_ACCURACIES * model.accuracy
            matters = reach > _MATTERS * model.tolerance[column]
            named = (replaced & matters & is_tag, rivals & (rivals & matters).any(), unknown)
            wording = _wording(*([names[i] for i in np.flatnonzero(mask)] for mask in named))
            texts[:, rows, position] = np.array(wording, dtype=object)[:, np.newaxis]
    is_withheld = np.isnan(values) | (COVERAGE * np.sqrt(from_faults) > tolerance)
    quality = np.where(is_withheld[:, graded], "withheld", texts[0])
    reason = np.where(is_withheld[:, graded], texts[2], texts[1])
    return Doubt(from_faults, from_accuracy, from_moisture, is_withheld, quality, reason)


_NOT_POSSIBLE = "the readings give no physical answer"


def _wording(replaced: list[str], rivals: list[str], unknown: list[str]) -> tuple[str, str, str]:
    """The quality and reason if the result is published, and the reason if it is not."""
    lacking = f"no usable value of {_listed(replaced + unknown)}" if replaced or unknown else ""
    if rivals:
        disagreement = f"the balances disagree: check {_listed(rivals)}"
        return "uncertain", disagreement, "; ".join(filter(None, [lacking, disagreement]))
    if replaced:
        return "estimated", f"{_listed(replaced)} replaced by an estimate", lacking
    return "good", "", lacking or _NOT_POSSIBLE


def _listed(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")


class Intervals:
    """Adds to the propagated doubt what calibration measured and what the model leaves out."""

    def __init__(self, boiler: Boiler, baseline: Baseline | None) -> None:
        self._boiler, self._baseline = boiler, baseline

    def half_width(
        self,
        key: Key,
        column: int,
        value: dict[Key, Array],
        estimate: Estimate,
        doubt: Doubt,
        blown: Array,
    ) -> Array:
        """``blown`` is 1 while the result's surface is being blown, and fades after."""
        variance = doubt.from_faults[:, column] + doubt.from_moisture[:, column]
        if key == ("boiler", "efficiency"):
            return COVERAGE * np.sqrt(
                variance + doubt.from_accuracy[:, column] + self._losses(value)
            )
        baseline, is_psi = self._baseline, key == ("boiler", "psi")
        name = cleanliness.PSI if is_psi else cleanliness.conductance_key(key[0])
        fit = baseline.clean.get(name) if baseline else None
        shares: list[Array | float] = [
            fit.scatter if fit else _NOISE_UNCALIBRATED,
            _MODEL_PSI if is_psi else _MODEL_XI,
            _PER_PACE_S * estimate.pace_per_s,
            _WHILE_BLOWN * blown,
        ]
        if baseline is None or (is_psi and baseline.psi_trim is None):
            variance = variance + doubt.from_accuracy[:, column]
        elif baseline.method == "envelope":
            shares.append(_ENVELOPE)
        if not is_psi:
            beyond = beyond_calibration(baseline, estimate.solution.load)
            shares += [
                _PER_EFFICIENCY_LOST * np.nan_to_num(value["boiler", "efficiency_lost"]),
                _PER_EXTRAPOLATION * beyond,
            ]
        return COVERAGE * np.sqrt(variance + sum((s * value[key]) ** 2 for s in shares))

    def _losses(self, value: dict[Key, Array]) -> Array:
        heater = self._boiler.air_heater
        is_measured = (
            self._boiler.losses.carbon_in_refuse.tags or self._boiler.losses.carbon_by_excess_air
        )
        doubts = {
            "loss_unburnt": _UNBURNT if is_measured else 0.5,
            "loss_radiation": _RADIATION,
            "loss_other": 0.5,
            "loss_stack": _ASSUMED_LEAKAGE if heater and not heater.outlet_oxygen else 0.0,
        }
        return np.asarray(sum((share * value["boiler", n]) ** 2 for n, share in doubts.items()))
