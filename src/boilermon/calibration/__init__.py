"""Fits the baseline: first the relations between instruments, then the clean state."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from datetime import UTC, datetime

import numpy as np

from boilermon.calibration.biases import estimate_biases
from boilermon.calibration.fitting import MIN_ROWS, fit_regression, round_significant
from boilermon.config import Config
from boilermon.config.plant.baseline import Baseline, Fit
from boilermon.config.plant.boiler import Boiler
from boilermon.core.errors import InputError
from boilermon.core.records import Block
from boilermon.monitors.balance import cleanliness
from boilermon.monitors.balance.checks import checks
from boilermon.monitors.balance.intake import Intake
from boilermon.monitors.balance.monitor import BalanceMonitor
from boilermon.monitors.balance.reconciler import CHECK_SMOOTHING_S
from boilermon.monitors.balance.rows import TAGS, Rows
from boilermon.monitors.balance.solution import Observation, solve
from boilermon.monitors.base import Signals
from boilermon.monitors.screening import Screening
from boilermon.physics.basics import Array, Mask

MAX_ROWS = 600_000
_ENVELOPE = 0.95
_CLEANEST_FRACTION = 0.25
_NARROW_LOAD_RANGE = 1.25
_SUSPICIOUS_TRIM = 0.1
_SUSPICIOUS_SCATTER = 0.025


def fit_baseline(config: Config, blocks: Iterable[Block], *, envelope: bool = False) -> Baseline:
    """Fit a baseline to a clean period, or with ``envelope`` to any long history."""
    if config.boiler is None:
        raise InputError("The config has no [boiler] section, so there is no baseline to fit.")
    with np.errstate(all="ignore"):
        signals = list(_screen(config, blocks))
        baseline = _fit_instruments(config, config.boiler, signals, envelope)
        return _fit_clean_state(config, config.boiler, signals, baseline)


def _screen(config: Config, blocks: Iterable[Block]) -> Iterator[Signals]:
    screening, rows = Screening(config), 0
    for block in filter(len, blocks):
        if (rows := rows + len(block)) > MAX_ROWS:
            raise InputError(
                f"Calibration takes at most {MAX_ROWS:,} rows. Name a shorter period with "
                "--from and --to, or export one row a minute."
            )
        yield screening.step(block)[0]


@dataclass(frozen=True, slots=True)
class _Sample:
    time_s: Array
    rows: Rows

    @staticmethod
    def concatenate(parts: list[tuple[Array, Rows]], boiler: Boiler) -> "_Sample":
        count = sum(len(time_s) for time_s, _ in parts)
        if count < MIN_ROWS:
            raise InputError(
                f"Only {count} rows show the boiler above its minimum load of "
                f"{boiler.minimum_load:.0%}, and calibration needs {MIN_ROWS}. Check the period, "
                "the flow tags' units and boiler.rated_steam_flow."
            )
        arrays = ([getattr(rows, item.name) for _, rows in parts] for item in fields(Rows)[1:])
        rows = Rows(parts[0][1].variables, *map(np.concatenate, arrays))
        return _Sample(np.concatenate([time_s for time_s, _ in parts]), rows)


def _fit_instruments(
    config: Config, boiler: Boiler, signals: list[Signals], envelope: bool
) -> Baseline:
    intake, parts = Intake(config, boiler, None), []
    for block in signals:
        readings = intake.step(block)
        # An estimated or stepped reading would bias the baseline.
        is_bad = readings.is_missing | (readings.step != 0)
        rows = readings.rows.with_values(np.where(is_bad, np.nan, readings.rows.values))
        parts.append((block.time_s[readings.is_on_load], rows[readings.is_on_load]))
    sample, instruments = _Sample.concatenate(parts, boiler), intake.instruments
    biases, findings = estimate_biases(boiler, instruments, sample.rows)
    values = sample.rows.values.copy()
    values[:, TAGS] -= instruments.error(values[:, TAGS], biases)
    solution = solve(boiler, None, sample.rows.with_values(values))
    load, has_load = solution.load, solution.load > 0
    if has_load.sum() < MIN_ROWS:
        raise InputError("The steam flow is unknown on nearly every row. See `boilermon check`.")

    relations = {
        check.id: fit_regression(sample.time_s, check.observation, has_load, CHECK_SMOOTHING_S)
        for check in checks(solution)
    }
    lowest, highest = (
        round_significant(quantile, 3) for quantile in np.quantile(load[has_load], [0.01, 0.99])
    )
    if highest < _NARROW_LOAD_RANGE * lowest:
        findings.append(
            f"The baseline covers only {lowest:.0%} to {highest:.0%} load, and is extrapolated "
            "beyond. Calibrate again on a period that covers the usual loads."
        )
    typical = {name: _fit_line(load, values[:, i]) for i, name in enumerate(instruments.names)}
    return Baseline(
        method="envelope" if envelope else "period",
        start=datetime.fromtimestamp(sample.time_s[0], UTC),
        end=datetime.fromtimestamp(sample.time_s[-1], UTC),
        rows=len(sample.time_s),
        step_s=round_significant(float(np.median(np.diff(sample.time_s))), 4),
        load_range=(lowest, highest),
        findings=tuple(findings),
        checks={name: fit for name, fit in relations.items() if fit},
        bias={n: b for n, b in zip(instruments.names, biases.round(3).tolist(), strict=True) if b},
        typical={name: line for name, line in typical.items() if line},
    )


def _fit_line(load: Array, values: Array) -> tuple[float, float] | None:
    known = np.isfinite(load) & np.isfinite(values)
    if known.sum() < MIN_ROWS:
        return None
    load, values = load[known], values[known]
    slope = np.mean((load - load.mean()) * values) / (load.var() + 0.01**2)
    return round_significant(values.mean() - slope * load.mean(), 5), round_significant(slope, 5)


def _fit_clean_state(
    config: Config, boiler: Boiler, signals: list[Signals], baseline: Baseline
) -> Baseline:
    """Fit the clean state to reconciled rows, as the monitor will compare such rows with it."""
    monitor = BalanceMonitor(config, boiler, baseline)
    parts = []
    for estimate in filter(None, map(monitor.estimate, signals)):
        rows = estimate.solution.rows
        values = np.where(estimate.is_guess, np.nan, rows.values)
        parts.append((estimate.time_s, rows.with_values(values)))
    sample = _Sample.concatenate(parts, boiler)
    solution = solve(boiler, baseline, sample.rows)
    signs = cleanliness.fouling_signs(solution)
    is_envelope = baseline.method == "envelope"
    quantiles = dict.fromkeys(
        [cleanliness.PSI, *map(cleanliness.conductance_key, boiler.stages)], _ENVELOPE
    )
    quantiles |= dict.fromkeys(cleanliness.LOWER_WHEN_CLEAN, 1 - _ENVELOPE)
    clean: dict[str, Fit] = {}
    usable = np.ones(len(sample.time_s), dtype=bool)
    for key, quantile in quantiles.items():
        if fit := fit_regression(
            sample.time_s, signs[key], usable, boiler.smoothing, quantile if is_envelope else None
        ):
            clean[key] = fit
    # Duties and gas temperatures have no envelope, since fouling upstream raises them.
    usable = _select_cleanest(signs, clean) if is_envelope else usable
    for key in (key for key in signs if key not in quantiles):
        if fit := fit_regression(sample.time_s, signs[key], usable, boiler.smoothing):
            clean[key] = fit
    if not clean:
        raise InputError(
            "These rows give no duty, ψ or efficiency to fit. `boilermon check` lists what the "
            "config lacks; `boilermon replay` gives the reason row by row."
        )

    trim, findings = None, list(baseline.findings)
    if boiler.furnace.clean_psi and cleanliness.PSI in clean:
        read = float(np.nanmean(np.exp(signs[cleanliness.PSI].normal(clean[cleanliness.PSI]))))
        trim = round_significant(boiler.furnace.clean_psi / read, 5)
        if is_envelope:
            findings.append(
                f"The cleanest ψ of these rows reads {read:.3f} and is trimmed to "
                f"{boiler.furnace.clean_psi:g}. If the walls were never clean, ψ now reads too "
                "high, and gas and wall deposit too cool. Then leave out furnace.clean_psi."
            )
        if abs(trim - 1) > _SUSPICIOUS_TRIM:
            findings.append(
                f"Clean ψ reads {read:.3f} and is trimmed to {boiler.furnace.clean_psi:g}, which "
                "is more than instrument errors explain. Check the furnace data, and that it "
                "was clean."
            )
    keys = {name: cleanliness.conductance_key(name) for name in boiler.stages}
    scattered = [
        n for n, key in keys.items() if key in clean and clean[key].scatter > _SUSPICIOUS_SCATTER
    ]
    if scattered and not is_envelope:
        findings.append(
            f"U of {', '.join(scattered)} varies by over {_SUSPICIOUS_SCATTER:.1%} within "
            "the clean "
            "period. If it was not all clean, shorten it or calibrate with --envelope."
        )
    return baseline.model_copy(
        update={"clean": clean, "psi_trim": trim, "findings": tuple(findings)}
    )


def _select_cleanest(signs: dict[str, Observation], clean: dict[str, Fit]) -> Mask:
    """Mark the rows on which the furnace and the stages are nearest to their envelopes."""
    rows = len(signs[cleanliness.PSI].values)
    score = np.zeros(rows)
    for key in clean.keys() - set(cleanliness.LOWER_WHEN_CLEAN):
        score += np.nan_to_num(np.minimum(signs[key].excess(clean[key]), 0.0), nan=-1.0)
    return np.asarray(score >= np.quantile(score, 1 - _CLEANEST_FRACTION))
