"""Every blend on a grid of shares, and the best blend within limits.

The grid's best is refined on finer and finer grids round it. That is a local search: a window
narrower than the grid's step, far from the best blend, can be missed.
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
from boilermon.studies.ash.indices import Columns, Stock, deposit_columns, flags
from boilermon.studies.fuels.boiler import BoilerState
from boilermon.studies.fuels.operation import Operation
from boilermon.studies.fuels.results import NO_STEADY_STATE, boiler_columns
from boilermon.studies.fuels.tube import Exposure

MAX_BLEND_FUELS = 5
_FINEST_STEP = 0.001
_BLENDS_PER_JOB = 500
_TINY = 1e-9


@dataclass(frozen=True, slots=True)
class Blending:
    """Shares are by heat or by mass, with a row for each blend and a column for each fuel."""

    stock: Stock
    by_heat: bool
    operation: Operation | None = None

    def share_column(self, name: str) -> str:
        return f"{name}.{'heat' if self.by_heat else 'mass'}_pct"

    def shares_in(self, columns: Columns) -> Array:
        return np.column_stack([columns[self.share_column(n)] / 100 for n in self.stock.names])

    def mass_shares(self, shares: Array) -> Array:
        return self.stock.fuels.mass_shares(shares) if self.by_heat else shares

    def feed(self, shares: Array) -> Feedstock:
        return self.stock.fuels.blends(self.mass_shares(shares))

    def columns(self, shares: Array) -> Columns:
        by_mass, names = self.mass_shares(shares), self.stock.names
        bases = {"heat": self.stock.fuels.heat_shares(by_mass), "mass": by_mass}
        columns = {
            f"{name}.{basis}_pct": np.round(100 * bases[basis][:, i], 8)
            for basis in sorted(bases, reverse=not self.by_heat)
            for i, name in enumerate(names)
        }
        columns |= deposit_columns(self.stock, by_mass)
        if self.operation:
            feed = self.feed(shares)
            state = BoilerState(self.operation, feed.fuel)
            columns |= boiler_columns(state)
            columns["cost_per_h"] = 3.6 * columns["fuel_flow_kg_s"] * feed.price_per_t
            if tube := self.operation.design.tube:
                columns |= Exposure.of(tube, state, feed).columns()
        return columns


@dataclass(frozen=True, slots=True)
class Goal:
    column: str
    is_highest: bool
    limits: Mapping[str, float]  # the most that each column may be

    def judged(self, columns: Columns) -> Columns:
        """Best first: those within the limits by the goal, then the rest by how far they miss."""
        misses = {name: ~(columns[name] <= most + _TINY) for name, most in self.limits.items()}
        misses[NO_STEADY_STATE] = np.isnan(columns.get("t_furnace_exit_c", columns["lhv_mj_kg"]))
        distance = np.where(misses[NO_STEADY_STATE], np.inf, 0.0)
        for name, most in self.limits.items():
            known = columns[name][np.isfinite(columns[name])]
            spread = (np.ptp(known) if len(known) else 0.0) or 1.0
            distance += np.where(misses[name], (columns[name] - most) / spread, 0.0)
        value = -columns[self.column] if self.is_highest else columns[self.column]
        order = np.lexsort((value, distance))
        verdict = {
            "meets_limits": np.where(distance == 0, "yes", "no").astype(object),
            "exceeds": flags(misses),
        }
        return {name: values[order] for name, values in (verdict | columns).items()}


@dataclass(frozen=True, slots=True)
class Grid:
    lowest: Array
    highest: Array
    step: float  # shortened, where it does not divide what the lowest shares leave

    @property
    def free(self) -> list[int]:
        return np.flatnonzero(self.highest > self.lowest + _TINY).tolist()

    @property
    def size(self) -> int:
        """Before the highest shares are applied."""
        return math.comb(self._parts + len(self.free) - 1, self._parts) if self.free else 1

    @property
    def _parts(self) -> int:
        return max(math.ceil((1 - self.lowest.sum()) / self.step - 1e-6), 1)

    def shares(self) -> Array:
        """With one blend that is within the bounds even if no point of the grid is."""
        free, rest, room = self.free, 1 - self.lowest.sum(), self.highest - self.lowest
        if len(free) < 2 or rest < _TINY:
            return np.atleast_2d(self.lowest + rest * room / max(room.sum(), _TINY))
        ends = self._parts + len(free) - 1
        bars = np.array([(-1, *cuts, ends) for cuts in combinations(range(ends), len(free) - 1)])
        shares = np.tile(self.lowest, (len(bars), 1))
        shares[:, free] += (np.diff(bars) - 1) * rest / self._parts
        shares = self._within(shares)
        return shares if len(shares) else np.atleast_2d(self.lowest + rest * room / room.sum())

    def around(self, centre: Array, step: float, reach: int) -> Array:
        """The free fuel furthest from its bounds makes up the rest; the others stop at theirs."""
        slack = np.minimum(centre - self.lowest, self.highest - centre)
        *moved, filler = sorted(self.free, key=lambda fuel: slack[fuel])
        moves = step * np.array(list(product(range(-reach, reach + 1), repeat=len(moved))))
        shares = np.tile(centre, (len(moves), 1))
        shares[:, moved] += moves
        shares = np.clip(shares, self.lowest, self.highest)
        shares[:, filler] += 1 - shares.sum(axis=1)
        return self._within(shares)

    def _within(self, shares: Array) -> Array:
        is_within = (shares >= self.lowest - _TINY) & (shares <= self.highest + _TINY)
        return np.unique(np.abs(shares[is_within.all(axis=1)]).round(10), axis=0)


def scanned(
    blending: Blending,
    shares: Array,
    workers: Workers | None = None,
    show_share: Callable[[float], None] = lambda _: None,
) -> Columns:
    jobs = np.array_split(shares, math.ceil(len(shares) / _BLENDS_PER_JOB))
    parts = []
    for part in parallel_map(partial(Blending.columns, blending), jobs, workers):
        parts.append(part)
        show_share(len(parts) / len(jobs))
    return _joined(*parts)


def optimised(
    blending: Blending, grid: Grid, goal: Goal, scan: Columns, show_share: Callable[[float], None]
) -> Columns:
    """The scan, judged, and with the refined blend in front if that is a better one."""
    found = goal.judged(scan)
    if len(grid.free) < 2:
        return found
    reach = {2: 25, 3: 10, 4: 4, 5: 2}[len(grid.free)]  # a few hundred blends a round
    steps = [grid.step]
    while steps[-1] > _FINEST_STEP + _TINY:
        steps.append(max(round(2 * steps[-1] / max(reach, 4), 3), _FINEST_STEP))
    for done, step in enumerate(steps[1:], start=1):
        centre = blending.shares_in(found)[0]
        nearby = blending.columns(grid.around(centre, step, reach))
        found = goal.judged(_joined({name: found[name] for name in scan}, nearby))
        show_share(done / (len(steps) - 1))
    if (blending.shares_in(scan) == blending.shares_in(found)[0]).all(axis=1).any():
        return goal.judged(scan)
    best = {name: values[:1] for name, values in found.items()}
    return _joined(best, goal.judged(scan))


def _joined(*parts: Columns) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
