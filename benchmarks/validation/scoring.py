"""Scores results against a truth that the monitor never saw."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from boilermon import Block
from boilermon.calibration import fit_baseline
from boilermon.config import Config
from boilermon.config.plant.baseline import save_baseline
from boilermon.physics.basics import Array

Columns = dict[str, Array]

# Largest RMSE allowed on steady and on moving rows.
TARGETS = {
    "psi": (0.005, 0.006),
    "t_furnace_exit_c": (5.0, 7.0),
    "efficiency": (0.0015, 0.0015),
    "fuel_flow_kg_s": (0.010, 0.015),  # relative
    "xi_u": (0.010, 0.015),
}
COVERAGE = (0.90, 0.995)
ANSWERED = 0.99


@dataclass(frozen=True)
class Score:
    steady: float
    moving: float
    answered: float
    coverage: float  # NaN for a result that has no interval


def rmse(errors: Array) -> float:
    known = errors[np.isfinite(errors)]
    return float(np.sqrt(np.mean(known**2))) if len(known) else np.nan


def scores(results: Columns, truth: Columns) -> dict[str, Score]:
    """By column, over the rows that are on line and free of sensor faults."""
    counted = (truth["online"] == 1) & (truth.get("sensor_fault", 0) == 0)
    is_steady = truth["steady"][counted] == 1
    found = {}
    for name in (name for name in truth if name.split(".")[-1] in TARGETS):
        errors = (results[name] - truth[name])[counted]
        answered = np.isfinite(errors)
        width = results.get(f"{name}_u95")
        covered = np.nan if width is None else np.mean((abs(errors) <= width[counted])[answered])
        if name == "fuel_flow_kg_s":
            errors = errors / truth[name][counted]
        found[name] = Score(
            rmse(errors[is_steady]), rmse(errors[~is_steady]), answered.mean(), float(covered)
        )
    return found


def misses(found: dict[str, Score]) -> list[str]:
    """Every target that these scores miss, in words."""
    missed = []
    for name, score in found.items():
        steady, moving = TARGETS[name.split(".")[-1]]
        if score.steady > steady or score.moving > moving:
            missed.append(f"{name}: RMSE {score.steady:.4g} / {score.moving:.4g}")
        if score.answered < ANSWERED:
            missed.append(f"{name}: {score.answered:.1%} of rows answered")
        if name != "efficiency" and (score.coverage < COVERAGE[0] or score.coverage > COVERAGE[1]):
            missed.append(f"{name}: the interval covers {score.coverage:.2%}")
    return missed


def balance_only(config: Config) -> Config:
    return config.model_copy(update={"tubes": {}, "headers": {}})


def calibrated(config: Config, clean: Block, folder: Path) -> Config:
    """The config, with a baseline fitted to these rows."""
    assert config.boiler is not None
    path = folder / "baseline.toml"
    save_baseline(fit_baseline(config, [clean]), path)
    return config.model_copy(update={"boiler": config.boiler.model_copy(update={"baseline": path})})
