"""The fixed error of each instrument, as far as the conservation laws reveal it."""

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
_MODEL_SLACK = 2.0  # times a balance's least scatter
_BEYOND_ACCURACY_SIGMAS = 3.0


def estimated_biases(
    boiler: Boiler, instruments: Instruments, rows: Rows
) -> tuple[Array, list[str]]:
    """Errors in multiples of each accuracy, and a sentence on each balance that they cannot close.

    Such a balance points at a faulty meter or a gap in the config, and bends no instrument.
    """
    rows = rows[np.arange(0, len(rows), max(1, len(rows) // _SAMPLE_ROWS))]
    solution = solve(boiler, None, rows)
    balances = [check for check in checks(solution) if check.is_balance]
    count = len(instruments.names)
    if not balances:
        return np.zeros(count), []
    bands = np.array_split(np.argsort(solution.load), _BANDS)

    def gaps(multiples: Array) -> Array:
        """By balance and band of load."""
        values = rows.values.copy()
        values[:, TAGS] += instruments.error(values[:, TAGS], multiples)
        found = checks(solve(boiler, None, rows.with_values(values)))
        table = np.array([check.observation.values for check in found if check.is_balance])
        return np.array([[_median(row[band]) for band in bands] for row in table])

    measured = gaps(np.zeros(count))
    slopes = np.stack([gaps(nudge) - measured for nudge in np.eye(count)], axis=-1)
    slack = _MODEL_SLACK * np.array([[check.least_scatter] * _BANDS for check in balances])
    allowed = _BEYOND_ACCURACY_SIGMAS * np.sqrt(
        np.sum((FIXED_ERROR * slopes) ** 2, axis=-1) + slack**2
    )
    is_open = (np.abs(measured) > allowed).any(axis=1)
    loads = [_median(solution.load[band]) for band in bands]
    findings = [_finding(balances[i], measured[i], loads) for i in np.flatnonzero(is_open)]

    used = np.isfinite(allowed) & ~is_open[:, np.newaxis]
    design, target = slopes[used] / slack[used][:, np.newaxis], measured[used] / slack[used]
    normal = design.T @ design / _BANDS + np.eye(count) / FIXED_ERROR**2
    return np.clip(np.linalg.solve(normal, design.T @ target / _BANDS), -1, 1), findings


def _median(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def _finding(check: Check, gaps: Array, loads: list[float]) -> str:
    unit, factor = check.unit
    sizes = (
        f"{factor * gap:+.1f} {unit} at {load:.0%} load"
        for gap, load in zip(gaps, loads, strict=True)
    )
    return (
        f"The balance of {check.label} is off by more than its instruments' accuracy allows "
        f"({', '.join(sizes)}). The baseline takes that as normal; check the meters and the config."
    )
