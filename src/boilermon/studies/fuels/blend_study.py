"""Which blend is best within the limits? Sets up the search from the flags of ``study blend``."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from boilermon.core.arguments import require_range
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_list
from boilermon.core.parallel import Workers
from boilermon.core.progress import ProgressBar, no_progress_bar
from boilermon.studies.ash.indices import deposit_columns
from boilermon.studies.fuels.advice import BlendAdvice, build_advice
from boilermon.studies.fuels.library import FuelLibrary
from boilermon.studies.fuels.scan import (
    MAX_BLEND_FUELS,
    BlendGrid,
    BlendModel,
    BlendObjective,
    refine_best_blend,
    scan_blends,
)
from boilermon.studies.rows import Columns

MAX_BLENDS = 50_000
_DEFAULT_STEP_PCT = {2: 1.0, 3: 2.5, 4: 5.0, 5: 10.0}  # by the number of free fuels
_MAX_MAPPED_FUELS = 3  # a ternary diagram
_FUEL_RANGE = r"(?P<name>.*)=(?P<low>\d+(?:\.\d+)?)(?:(?:\.\.|-)(?P<high>\d+(?:\.\d+)?))?%?"


class _Criterion(NamedTuple):
    column: str
    required_data: str  # of every fuel


# By the word in --minimise WORD and --max-WORD.
_CRITERIA = {
    "slagging": _Criterion("slagging_index", "an ash analysis"),
    "fouling": _Criterion("fouling_index", "an ash analysis"),
    "alkali": _Criterion("free_alkali_g_kg", "an ash analysis"),
    "chlorine": _Criterion("chlorine_pct", "Cl"),
    "exit-temperature": _Criterion("t_furnace_exit_c", ""),
    "cost": _Criterion("cost_per_gj", "price_per_t"),
}


def build_grid(
    texts: Sequence[str] | None, library: FuelLibrary, step_pct: float | None
) -> tuple[FuelLibrary, BlendGrid]:
    """Read "coal", "straw=10" or "straw=0..20" for each fuel. Return those fuels and the grid."""
    require_range("--step", step_pct, 0.1, 50)
    bounds: dict[str, tuple[float, float]] = {}
    for text in texts or library.names:
        name, low_pct, high_pct = _parse_fuel_range(text, library)
        if library.require_fuel(name, "--fuel") in bounds:
            raise InputError(f"--fuel: {name!r} is named twice. Name it once.")
        bounds[name] = low_pct / 100, high_pct / 100
    if not 2 <= len(bounds) <= MAX_BLEND_FUELS:
        raise InputError(
            f"A blend has 2 to {MAX_BLEND_FUELS} fuels, not {len(bounds)}. Choose them with --fuel."
        )
    lower, upper = np.array(list(bounds.values())).T
    if not lower.sum() - 1e-9 <= 1 <= upper.sum() + 1e-9:
        raise InputError(
            f"--fuel: the fuels add up to between {100 * lower.sum():g} and "
            f"{100 * upper.sum():g} %. Widen the ranges so that they can make 100 %."
        )
    default_pct = _DEFAULT_STEP_PCT.get(int(np.sum(upper > lower)), 1.0)
    grid = BlendGrid(lower, upper, (step_pct or default_pct) / 100)
    if grid.size > MAX_BLENDS:
        raise InputError(
            f"--step gives {grid.size:,} blends, and the limit is {MAX_BLENDS:,}. Increase it."
        )
    return library.select(list(bounds)), grid


def _parse_fuel_range(text: str, library: FuelLibrary) -> tuple[str, float, float]:
    if text in library.analyses or "=" not in text:
        return text, 0.0, 100.0
    if match := re.fullmatch(_FUEL_RANGE, text):
        low_pct, high_pct = float(match["low"]), float(match["high"] or match["low"])
        if low_pct <= high_pct <= 100:
            return match["name"], low_pct, high_pct
    raise InputError(f"--fuel: cannot read {text!r}. Write straw=10 or straw=0..20.")


def build_objective(
    model: BlendModel, limits: Mapping[str, float], minimise: str | None, maximise: str | None
) -> BlendObjective:
    """Minimise a criterion, or maximise the fraction of a fuel, within ``limits`` on criteria.

    A criterion that cannot be calculated for every fuel is refused.
    """
    if minimise and maximise:
        raise InputError("Give either --minimise or --maximise.")
    names = model.library.names
    unblended = deposit_columns(model.library, np.eye(len(names)))
    minimised = minimise or ("cost" if np.isfinite(unblended["cost_per_gj"]).all() else "slagging")
    flags = {} if maximise else {minimised: f"--minimise {minimised}"}
    flags |= {criterion: f"--max-{criterion}" for criterion in limits}
    for criterion, flag in flags.items():
        column, required_data = _CRITERIA[criterion]
        if not math.isfinite(limits.get(criterion, 0.0)):
            raise InputError(f"{flag} must be a number.")
        if column not in unblended and not model.operation:
            raise InputError(f"{flag} needs --boiler.")
        values = unblended.get(column, np.zeros(len(names)))
        if missing := [name for name, value in zip(names, values, strict=True) if np.isnan(value)]:
            raise InputError(
                f"{flag} needs {required_data} for {format_list(missing)}. Add it to the library."
            )
    column_limits = {_CRITERIA[criterion].column: limit for criterion, limit in limits.items()}
    if maximise:
        column = model.fraction_column(model.library.require_fuel(maximise, "--maximise"))
        return BlendObjective(column, maximise=True, limits=column_limits)
    return BlendObjective(_CRITERIA[minimised].column, maximise=False, limits=column_limits)


def find_best_blend(
    model: BlendModel,
    grid: BlendGrid,
    objective: BlendObjective,
    workers: Workers,
    progress_bar: ProgressBar = no_progress_bar,
) -> tuple[BlendAdvice, Columns]:
    """Scan the grid and refine its best blend. Return the advice, and the scan for the maps."""
    with progress_bar("Scanning") as on_progress:
        scan = scan_blends(model, grid.fractions(), workers, on_progress)
    with progress_bar("Refining") as on_progress:
        ranked = refine_best_blend(model, grid, objective, scan, on_progress)
        return build_advice(model, objective, ranked), scan


def map_blends(advice: BlendAdvice, grid: BlendGrid, scan: Columns) -> tuple[Columns, list[int]]:
    """Return ranked blends to plot, and the indices of the fuels that vary in them.

    With more than three free fuels, the three largest in the best blend vary. The others are
    held at their fractions in that blend.
    """
    if len(grid.free) > _MAX_MAPPED_FUELS:
        best = advice.model.fractions_in(advice.columns)[0]
        held = sorted(grid.free, key=lambda fuel: best[fuel])[:-_MAX_MAPPED_FUELS]
        lower, upper = grid.lower.copy(), grid.upper.copy()
        lower[held] = upper[held] = best[held]
        grid = BlendGrid(lower, upper, max(1 - lower.sum(), 0.01) / 25)
        scan = scan_blends(advice.model, grid.fractions())
    return advice.objective.rank(scan), grid.free
