"""What a scan of blends comes to: the blends worth a closer look, and the answer in words."""

from dataclasses import dataclass

import numpy as np

from boilermon.core.formatting import format_count, format_list, format_significant
from boilermon.physics.basics import Array
from boilermon.studies.ash.indices import ALKALI_CAVEAT, CAVEAT, RANKING, Columns, as_rows
from boilermon.studies.fuels.boiler import BoilerState
from boilermon.studies.fuels.results import gas_path_rows
from boilermon.studies.fuels.scan import Blending, Goal, Grid
from boilermon.studies.fuels.tube import TUBE_CAVEAT, Exposure
from boilermon.studies.tube_life.study import Row

REMARKS = ("exceeds", "outside_range", "boiler_flags", "tube_flags")
_BEST_SHOWN = 10


@dataclass(frozen=True, slots=True)
class Advice:
    blending: Blending
    goal: Goal
    columns: Columns  # best first
    rows: list[Row]
    # By row: the best blends, and that with the most of each fuel.
    best: list[int]
    richest: list[int]
    gas_paths: dict[int, list[Row]]

    @property
    def is_feasible(self) -> bool:
        return self.rows[0]["meets_limits"] == "yes"

    def label(self, row: int) -> str:
        shares = self.blending.shares_in(self.columns)[row]
        return blend_label(self.blending.stock.names, shares)

    def caveats(self) -> list[str]:
        best, sources = self.rows[0], set(self.columns["melt_source"])
        lines = [CAVEAT] * (RANKING in sources)
        lines += [ALKALI_CAVEAT] * bool(np.any(self.columns["free_alkali_g_kg"] > 0))
        if {RANKING, "table"} <= sources:
            lines.append(
                "The melt tables reach only some blends, which compare poorly with the rest."
            )
        if "life_h" in best:
            lines.append(TUBE_CAVEAT)
        doubts = (f"{key}: {best[key]}" for key in REMARKS[1:] if best.get(key))
        return lines + [f"The first blend has {doubt}." for doubt in doubts]

    def verdict(self) -> str:
        goal, best = self.goal, self.rows[0]
        blend = f"{self.label(0)} by {'heat' if self.blending.by_heat else 'mass'}"
        if self.is_feasible:
            passed = int(np.sum(self.columns["meets_limits"] == "yes"))
            return (
                f"{passed:,} of {format_count(len(self.rows), 'blend')} meet the limits. "
                if goal.limits
                else f"{format_count(len(self.rows), 'blend')}, with no limits set. "
            ) + (
                f"The {'highest' if goal.is_highest else 'lowest'} {goal.column}, "
                f"{_spelt(best[goal.column])}, comes with {blend}."
            )
        missed = [
            f"{name} is {_spelt(best[name])} against {most:g}"
            for name, most in goal.limits.items()
            if name in str(best["exceeds"]).split()
        ]
        lowest = {name: np.fmin.reduce(self.columns[name]) for name in goal.limits}
        beyond = [
            f"No blend gets {name} below {_spelt(lowest[name])}."
            for name, most in goal.limits.items()
            if lowest[name] > most
        ]
        if np.isnan(self.columns.get("t_furnace_exit_c", np.zeros(1))).all():
            return "No blend meets the limits: the boiler model finds no steady state for any."
        return (
            f"No blend meets the limits. The nearest is {blend}, whose {format_list(missed)}. "
            + (" ".join(beyond) or "Each limit can be met, but not all at once.")
        )


def advised(blending: Blending, goal: Goal, columns: Columns) -> Advice:
    """A life takes a run of the tube model, so only the blends that are shown get one."""
    rows, shares = as_rows(columns), blending.shares_in(columns)
    best = list(range(min(_BEST_SHOWN, len(rows))))
    richest = list(dict.fromkeys(shares.argmax(axis=0).tolist()))
    shown, gas_paths = sorted({*best, *richest}), {}
    if operation := blending.operation:
        feed = blending.feed(shares[shown])
        state = BoilerState(operation, feed.fuel)
        gas_paths = dict(zip(shown, gas_path_rows(state), strict=True))
        if tube := operation.design.tube:
            for row, life in zip(shown, Exposure.of(tube, state, feed).lives(), strict=True):
                rows[row] |= life
    return Advice(blending, goal, columns, rows, best, richest, gas_paths)


def slice_through(grid: Grid, best: Array) -> Grid:
    """Three free fuels, those of which the best blend has most, with the others held as in it."""
    held = sorted(grid.free, key=lambda fuel: best[fuel])[:-3]
    lowest, highest = grid.lowest.copy(), grid.highest.copy()
    lowest[held] = highest[held] = best[held]
    return Grid(lowest, highest, max(1 - lowest.sum(), 0.01) / 25)


def blend_label(names: list[str], shares: Array) -> str:
    parts = [
        f"{100 * share:.3g} % {name}" for name, share in zip(names, shares, strict=True) if share
    ]
    return " + ".join(parts)


def _spelt(value: object) -> str:
    return format_significant(value if isinstance(value, float) else np.nan, 4)
