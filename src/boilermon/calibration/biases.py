"""Estimates the fixed error of each instrument from the heat and mass balances."""

import numpy as np

from boilermon.config.plant.boiler import Boiler
from boilermon.monitors.balance.checks import Check, checks
from boilermon.monitors.balance.lineariser import FIXED_ERROR
from boilermon.monitors.balance.rows import TAGS, Rows
from boilermon.monitors.balance.solution import solve
from boilermon.monitors.instruments import Instruments
from boilermon.physics.basics import Array

_SAMPLE_ROWS = 1500
_BANDS = 3
_MODEL_TOLERANCE = 2.0  # times a balance's minimum scatter
_BEYOND_ACCURACY_SIGMAS = 3.0


def estimate_biases(
    boiler: Boiler, instruments: Instruments, rows: Rows
) -> tuple[Array, list[str]]:
    """Return the errors in multiples of each accuracy, and a finding for each balance left open.

    An open balance points to a faulty meter or an incomplete config, so it corrects no instrument.
    """
    rows = rows[np.arange(0, len(rows), max(1, len(rows) // _SAMPLE_ROWS))]
    solution = solve(boiler, None, rows)
    balances = [check for check in checks(solution) if check.is_balance]
    count = len(instruments.names)
    if not balances:
        return np.zeros(count), []
    bands = np.array_split(np.argsort(solution.load), _BANDS)

    def imbalances(multiples: Array) -> Array:
        """Return the median imbalance of each balance in each load band."""
        values = rows.values.copy()
        values[:, TAGS] += instruments.error(values[:, TAGS], multiples)
        found = checks(solve(boiler, None, rows.with_values(values)))
        table = np.array([check.observation.values for check in found if check.is_balance])
        return np.array([[_median(row[band]) for band in bands] for row in table])

    measured = imbalances(np.zeros(count))
    slopes = np.stack([imbalances(unit_error) - measured for unit_error in np.eye(count)], axis=-1)
    tolerance = _MODEL_TOLERANCE * np.array([[check.least_scatter] * _BANDS for check in balances])
    allowed = _BEYOND_ACCURACY_SIGMAS * np.sqrt(
        np.sum((FIXED_ERROR * slopes) ** 2, axis=-1) + tolerance**2
    )
    is_open = (np.abs(measured) > allowed).any(axis=1)
    loads = [_median(solution.load[band]) for band in bands]
    findings = [
        _describe_open_balance(balances[i], measured[i], loads) for i in np.flatnonzero(is_open)
    ]

    used = np.isfinite(allowed) & ~is_open[:, np.newaxis]
    design, target = slopes[used] / tolerance[used][:, np.newaxis], measured[used] / tolerance[used]
    normal = design.T @ design / _BANDS + np.eye(count) / FIXED_ERROR**2
    return np.clip(np.linalg.solve(normal, design.T @ target / _BANDS), -1, 1), findings


def _median(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def _describe_open_balance(check: Check, imbalances: Array, loads: list[float]) -> str:
    unit, factor = check.unit
    sizes = (
        f"{factor * imbalance:+.1f} {unit} at {load:.0%} load"
        for imbalance, load in zip(imbalances, loads, strict=True)
    )
    return (
        f"The balance of {check.label} is off by more than its instruments' accuracy allows "
        f"({', '.join(sizes)}). The baseline treats that as normal; check the meters and "
        "the config."
    )
