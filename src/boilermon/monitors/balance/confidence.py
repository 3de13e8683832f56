"""How far bad tags put each result in doubt, whether it is published, and why in words."""

from dataclasses import dataclass

import numpy as np

from boilermon.monitors.balance.linear import UNKNOWN_ACCURACIES
from boilermon.monitors.balance.lineariser import FIXED_ERROR
from boilermon.monitors.balance.reconciler import Estimate
from boilermon.monitors.balance.rows import FUEL, FUEL_VARIABLES, TAGS
from boilermon.physics.basics import Array, Mask
from boilermon.records import Column

COVERAGE = 1.96
SHARES_BLAME = 0.04  # the chance from which a reading is named as possibly wrong

_KNOWN_MOISTURE = 0.007  # with a feeder; that much is already part of the calibrated scatter
_MATTERS = 0.1  # of its tolerance: a bad tag that could move a result less is not mentioned


@dataclass(frozen=True, slots=True)
class Doubt:
    """By row and result."""

    from_faults: Array  # variance
    from_accuracy: Array  # variance, were no bias taken out by calibration
    from_fuel: Array  # variance
    is_withheld: Mask
    quality: Column  # by row and graded result
    reason: Column


def doubt_of(estimate: Estimate, values: Array, graded: list[int], names: list[str]) -> Doubt:
    """``graded`` are the columns of ``values`` that get a quality; ``names`` the readings'."""
    from_faults, diagnosis = estimate.diagnosis.doubt.copy(), estimate.diagnosis
    from_accuracy, from_fuel, tolerance = (np.zeros(values.shape) for _ in range(3))
    is_rival = (diagnosis.chance > SHARES_BLAME) & (diagnosis.chance + diagnosis.rivals > 0.5)
    is_unknown = np.isnan(estimate.solution.rows.values)
    is_unknown[:, FUEL] = np.isnan(estimate.solution.rows.analysis).any(axis=1, keepdims=True)
    flags = np.hstack([estimate.is_replaced, is_rival & ~estimate.is_replaced, is_unknown])
    texts = np.full((3, len(values), len(graded)), "", dtype=object)
    for rows, model, pattern in estimate.linear.groups(flags):
        replaced, rivals, unknown = pattern.reshape(3, -1)
        slopes, tolerance[rows] = model.result_slopes, model.tolerance
        healthy = model.gain(np.zeros_like(replaced), smoothed=False).result_variance
        is_tag = np.arange(len(replaced)) < len(replaced) - len(FUEL_VARIABLES)
        faulty = model.gain(replaced & is_tag, smoothed=False).result_variance
        from_faults[rows] += np.maximum(faulty - healthy, 0.0)
        from_accuracy[rows] = slopes[:, TAGS] ** 2 @ (FIXED_ERROR * model.accuracy[TAGS]) ** 2
        covariance = model.gain(replaced, smoothed=True).covariance[FUEL, FUEL]
        variance = np.sum(slopes[:, FUEL] @ covariance * slopes[:, FUEL], axis=1)
        from_fuel[rows] = np.maximum(variance - (_KNOWN_MOISTURE * slopes[:, FUEL][:, 0]) ** 2, 0.0)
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
    return Doubt(from_faults, from_accuracy, from_fuel, is_withheld, quality, reason)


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
