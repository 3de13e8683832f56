"""How far bad tags put each result in doubt, whether it is published, and why in words."""

from dataclasses import dataclass

import numpy as np

from boilermon.core.formatting import format_list
from boilermon.core.records import Column
from boilermon.monitors.balance.linear import UNKNOWN_ACCURACIES, LinearModel
from boilermon.monitors.balance.lineariser import FIXED_ERROR
from boilermon.monitors.balance.reconciler import Estimate
from boilermon.monitors.balance.rows import FUEL, TAGS
from boilermon.physics.basics import Array, Mask

COVERAGE = 1.96
SHARES_BLAME = 0.04  # the chance from which a reading is named as possibly wrong

_KNOWN_MOISTURE = 0.007  # with a feeder; that much is already part of the calibrated scatter
_MATTERS = 0.1  # of its tolerance: a bad tag that could move a result less is not mentioned


@dataclass(frozen=True, slots=True)
class Doubt:
    """By row and graded result."""

    from_faults: Array  # variance
    from_accuracy: Array  # variance, were no bias taken out by calibration
    from_fuel: Array  # variance
    is_withheld: Mask  # of every result, graded or not
    quality: Column
    reason: Column


def doubt_of(estimate: Estimate, values: Array, graded: list[int], names: list[str]) -> Doubt:
    """``graded`` are the columns of ``values`` that get a quality; ``names`` the readings'."""
    diagnosis = estimate.diagnosis
    is_rival = (diagnosis.chance > SHARES_BLAME) & (diagnosis.chance + diagnosis.rivals > 0.5)
    is_unknown = np.isnan(estimate.solution.rows.values)
    is_unknown[:, FUEL] = np.isnan(estimate.solution.rows.analysis).any(axis=1, keepdims=True)
    flags = np.hstack([estimate.is_replaced, is_rival & ~estimate.is_replaced, is_unknown])
    group, texts = np.empty(len(values), dtype=np.intp), []
    numbers: list[tuple[Array, ...]] = []
    for rows, model, pattern in estimate.linear.groups(flags):
        group[rows] = len(numbers)
        numbers.append(_variances(model, pattern.reshape(3, -1)[0]))
        texts.append([_words(model, pattern, column, names) for column in graded])
    from_bad_tags, from_accuracy, from_fuel, tolerance = np.array(numbers).swapaxes(0, 1)
    is_withheld = np.isnan(values)
    doubted = np.flatnonzero(from_bad_tags.any(axis=1)[group] | diagnosis.doubt.any(axis=1))
    spread = np.sqrt(diagnosis.doubt[doubted] + from_bad_tags[group[doubted]])
    is_withheld[doubted] |= COVERAGE * spread > tolerance[group[doubted]]
    words = np.array(texts, dtype=object).reshape(len(texts), len(graded), 4)
    place = 4 * (group[:, None] * len(graded) + np.arange(len(graded))) + 2 * is_withheld[:, graded]
    return Doubt(
        diagnosis.doubt[:, graded] + from_bad_tags[:, graded][group],
        from_accuracy[:, graded][group],
        from_fuel[:, graded][group],
        is_withheld,
        words.take(place),
        words.take(place + 1),
    )


def _variances(model: LinearModel, replaced: Mask) -> tuple[Array, Array, Array, Array]:
    """By result: from the replaced tags, from accuracy and from the fuel; then the tolerance."""
    slopes, bad_tags = model.result_slopes, replaced.copy()
    bad_tags[FUEL] = False
    healthy = model.gain(np.zeros_like(replaced), smoothed=False).result_variance
    faulty = model.gain(bad_tags, smoothed=False).result_variance
    covariance = model.gain(replaced, smoothed=True).covariance[FUEL, FUEL]
    of_fuel = np.sum(slopes[:, FUEL] @ covariance * slopes[:, FUEL], axis=1)
    return (
        np.maximum(faulty - healthy, 0.0),
        slopes[:, TAGS] ** 2 @ (FIXED_ERROR * model.accuracy[TAGS]) ** 2,
        np.maximum(of_fuel - (_KNOWN_MOISTURE * slopes[:, FUEL][:, 0]) ** 2, 0.0),
        model.tolerance,
    )


def _words(model: LinearModel, pattern: Mask, result: int, names: list[str]) -> tuple[str, ...]:
    """A result's quality and reason if it is published, and the same two if it is not."""
    named: list[list[str]] = [[], [], []]
    if pattern.any():
        replaced, rivals, unknown = pattern.reshape(3, -1)
        reach = np.abs(model.result_slopes[result]) * UNKNOWN_ACCURACIES * model.accuracy
        matters = reach > _MATTERS * model.tolerance[result]
        masks = ((replaced & matters)[TAGS], rivals & (rivals & matters).any(), unknown)
        named = [[names[i] for i in np.flatnonzero(mask)] for mask in masks]
    quality, reason, why_withheld = _wording(*named)
    return quality, reason, "withheld", why_withheld


_NOT_POSSIBLE = "the readings give no physical answer"


def _wording(replaced: list[str], rivals: list[str], unknown: list[str]) -> tuple[str, str, str]:
    """The quality and reason if the result is published, and the reason if it is not."""
    lacking = f"no usable value of {_name_tags(replaced + unknown)}" if replaced or unknown else ""
    if rivals:
        disagreement = f"the balances disagree: check {_name_tags(rivals)}"
        return "uncertain", disagreement, "; ".join(filter(None, [lacking, disagreement]))
    if replaced:
        return "estimated", f"{_name_tags(replaced)} replaced by an estimate", lacking
    return "good", "", lacking or _NOT_POSSIBLE


def _name_tags(names: list[str]) -> str:
    return format_list(list(dict.fromkeys(names)), 4)
