"""Scans a grid of blends, and finds the best one within limits.

The best grid point is refined on successively finer grids around it. That search is local: it
can miss a feasible region that is narrower than the grid's step and far from the best point.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import combinations, product

import numpy as np

from boilermon.core.parallel import Workers, parallel_map
from boilermon.physics.basics import Array
from boilermon.physics.combustion.feedstock import Feedstock
from boilermon.studies.ash.indices import deposit_columns
from boilermon.studies.fuels.boiler import BoilerSolution
from boilermon.studies.fuels.library import FuelLibrary
from boilermon.studies.fuels.operation import OperatingPoint
from boilermon.studies.fuels.results import NO_STEADY_STATE, boiler_columns
from boilermon.studies.fuels.tube import OutletTubeExposure
from boilermon.studies.rows import Columns, flag_column

MAX_BLEND_FUELS = 5
_FINEST_STEP = 0.001
_BLENDS_PER_JOB = 500
_EPSILON = 1e-9


@dataclass(frozen=True, slots=True)
class BlendModel:
    """Calculates the results of blends.

    Fractions are by heat or by mass, with a row for each blend and a column for each fuel.
    """

    library: FuelLibrary
    by_heat: bool
    operation: OperatingPoint | None = None

    def fraction_column(self, name: str) -> str:
        """The name of the column that holds this fuel's percentage."""
        return f"{name}.{'heat' if self.by_heat else 'mass'}_pct"

    def fractions_in(self, columns: Columns) -> Array:
        """Read the blends' fractions back from their result columns."""
        return np.column_stack([columns[self.fraction_column(n)] / 100 for n in self.library.names])

    def mass_fractions(self, fractions: Array) -> Array:
        return self.library.fuels.mass_fractions(fractions) if self.by_heat else fractions

    def feed(self, fractions: Array) -> Feedstock:
        return self.library.fuels.blend(self.mass_fractions(fractions))

    def columns(self, fractions: Array) -> Columns:
        """The composition and ash indices of each blend, and the boiler's results if given."""
        by_mass, names = self.mass_fractions(fractions), self.library.names
        bases = {"heat": self.library.fuels.heat_fractions(by_mass), "mass": by_mass}
        columns = {
            f"{name}.{basis}_pct": np.round(100 * bases[basis][:, i], 8)
            for basis in sorted(bases, reverse=not self.by_heat)
            for i, name in enumerate(names)
        }
        columns |= deposit_columns(self.library, by_mass)
        if self.operation:
            feed = self.feed(fractions)
            state = BoilerSolution(self.operation, feed.fuel)
            columns |= boiler_columns(state)
            columns["cost_per_h"] = 3.6 * columns["fuel_flow_kg_s"] * feed.price_per_t
            if tube := self.operation.design.tube:
                columns |= OutletTubeExposure.from_solution(tube, state, feed).columns()
        return columns


@dataclass(frozen=True, slots=True)
class BlendObjective:
    """A column to minimise or maximise, within upper limits on columns."""

    column: str
    maximise: bool
    limits: Mapping[str, float]  # the maximum of each column

    def rank(self, columns: Columns) -> Columns:
        """Sort feasible blends by the objective, then the others by how far they exceed limits."""
        violations = {
            name: ~(columns[name] <= limit + _EPSILON) for name, limit in self.limits.items()
        }
        violations[NO_STEADY_STATE] = np.isnan(
            columns.get("t_furnace_exit_c", columns["lhv_mj_kg"])
        )
        distance = np.where(violations[NO_STEADY_STATE], np.inf, 0.0)
        for name, limit in self.limits.items():
            known = columns[name][np.isfinite(columns[name])]
            value_range = (np.ptp(known) if len(known) else 0.0) or 1.0
            distance += np.where(violations[name], (columns[name] - limit) / value_range, 0.0)
        value = -columns[self.column] if self.maximise else columns[self.column]
        order = np.lexsort((value, distance))
        status = {
            "meets_limits": np.where(distance == 0, "yes", "no").astype(object),
            "exceeds": flag_column(violations),
        }
        return {name: values[order] for name, values in (status | columns).items()}


@dataclass(frozen=True, slots=True)
class BlendGrid:
    """Evenly spaced blends between a lower and an upper bound on each fuel's fraction."""

    lower: Array
    upper: Array
    step: float  # reduced if needed, to divide the remainder above the lower bounds evenly

    @property
    def free(self) -> list[int]:
        """The indices of the fuels whose fraction may vary."""
        return np.flatnonzero(self.upper > self.lower + _EPSILON).tolist()

    @property
    def size(self) -> int:
        """The number of blends before the upper bounds are applied."""
        return math.comb(self._intervals + len(self.free) - 1, self._intervals) if self.free else 1

    @property
    def _intervals(self) -> int:
        return max(math.ceil((1 - self.lower.sum()) / self.step - 1e-6), 1)

    def fractions(self) -> Array:
        """The grid's blends. If none is within the bounds, one blend that is."""
        free, remainder, ranges = self.free, 1 - self.lower.sum(), self.upper - self.lower
        if len(free) < 2 or remainder < _EPSILON:
            return np.atleast_2d(self.lower + remainder * ranges / max(ranges.sum(), _EPSILON))
        # Stars and bars: every way to split the intervals between the free fuels.
        positions = self._intervals + len(free) - 1
        dividers = np.array(
            [(-1, *cuts, positions) for cuts in combinations(range(positions), len(free) - 1)]
        )
        fractions = np.tile(self.lower, (len(dividers), 1))
        fractions[:, free] += (np.diff(dividers) - 1) * remainder / self._intervals
        fractions = self._keep_within_bounds(fractions)
        return (
            fractions
            if len(fractions)
            else np.atleast_2d(self.lower + remainder * ranges / ranges.sum())
        )

    def around(self, centre: Array, step: float, radius: int) -> Array:
        """A finer grid, of ``radius`` steps to each side of ``centre``.

        The free fuel furthest from its bounds makes up 100 %. The others are clipped to theirs.
        """
        margin = np.minimum(centre - self.lower, self.upper - centre)
        *moved, balancing = sorted(self.free, key=lambda fuel: margin[fuel])
        moves = step * np.array(list(product(range(-radius, radius + 1), repeat=len(moved))))
        fractions = np.tile(centre, (len(moves), 1))
        fractions[:, moved] += moves
        fractions = np.clip(fractions, self.lower, self.upper)
        fractions[:, balancing] += 1 - fractions.sum(axis=1)
        return self._keep_within_bounds(fractions)

    def _keep_within_bounds(self, fractions: Array) -> Array:
        is_within = (fractions >= self.lower - _EPSILON) & (fractions <= self.upper + _EPSILON)
        return np.unique(np.abs(fractions[is_within.all(axis=1)]).round(10), axis=0)


def scan_blends(
    model: BlendModel,
    fractions: Array,
    workers: Workers | None = None,
    on_progress: Callable[[float], None] = lambda _: None,
) -> Columns:
    """Calculate the results of all blends, in parallel batches."""
    jobs = np.array_split(fractions, math.ceil(len(fractions) / _BLENDS_PER_JOB))
    parts = []
    for part in parallel_map(partial(BlendModel.columns, model), jobs, workers):
        parts.append(part)
        on_progress(len(parts) / len(jobs))
    return _concatenate(*parts)


def refine_best_blend(
    model: BlendModel,
    grid: BlendGrid,
    objective: BlendObjective,
    scan: Columns,
    on_progress: Callable[[float], None],
) -> Columns:
    """Return the ranked scan, with the refined blend first if it is not a grid point."""
    ranked = objective.rank(scan)
    if len(grid.free) < 2:
        return ranked
    radius = {2: 25, 3: 10, 4: 4, 5: 2}[len(grid.free)]  # a few hundred blends per round
    steps = [grid.step]
    while steps[-1] > _FINEST_STEP + _EPSILON:
        steps.append(max(round(2 * steps[-1] / max(radius, 4), 3), _FINEST_STEP))
    for done, step in enumerate(steps[1:], start=1):
        centre = model.fractions_in(ranked)[0]
        nearby = model.columns(grid.around(centre, step, radius))
        ranked = objective.rank(_concatenate({name: ranked[name] for name in scan}, nearby))
        on_progress(done / (len(steps) - 1))
    if (model.fractions_in(scan) == model.fractions_in(ranked)[0]).all(axis=1).any():
        return objective.rank(scan)
    best = {name: values[:1] for name, values in ranked.items()}
    return _concatenate(best, objective.rank(scan))


def _concatenate(*parts: Columns) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
