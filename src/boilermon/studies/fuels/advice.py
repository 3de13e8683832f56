"""Summarises a scan of blends: the blends to show in detail, and the conclusion in words."""

from dataclasses import dataclass

import numpy as np

from boilermon.core.formatting import format_count, format_list, format_significant
from boilermon.physics.basics import Array
from boilermon.studies.ash.indices import ALKALI_CAVEAT, ESTIMATED_MELT, MELT_CAVEAT
from boilermon.studies.fuels.boiler import BoilerSolution
from boilermon.studies.fuels.results import gas_path_rows
from boilermon.studies.fuels.scan import BlendModel, BlendObjective
from boilermon.studies.fuels.tube import TUBE_CAVEAT, OutletTubeExposure
from boilermon.studies.rows import Columns, ResultRow, to_rows

_WARNING_COLUMNS = ("outside_range", "boiler_flags", "tube_flags")
FLAG_COLUMNS = ("exceeds", *_WARNING_COLUMNS)
_BEST_SHOWN = 10


@dataclass(frozen=True, slots=True)
class BlendAdvice:
    """The ranked blends of a study, with details of the best and the extreme ones."""

    model: BlendModel
    objective: BlendObjective
    columns: Columns  # best first
    rows: list[ResultRow]
    # Row indices of the best blends, and of the blend with the most of each fuel.
    best: list[int]
    extremes: list[int]
    gas_paths: dict[int, list[ResultRow]]

    @property
    def is_feasible(self) -> bool:
        """Whether any blend meets all limits."""
        return self.rows[0]["meets_limits"] == "yes"

    def label(self, row: int) -> str:
        fractions = self.model.fractions_in(self.columns)[row]
        return blend_label(self.model.library.names, fractions)

    def caveats(self) -> list[str]:
        """Sentences on the limitations of the models that apply to these blends."""
        best, sources = self.rows[0], set(self.columns["melt_source"])
        lines = [MELT_CAVEAT] * (ESTIMATED_MELT in sources)
        lines += [ALKALI_CAVEAT] * bool(np.any(self.columns["free_alkali_g_kg"] > 0))
        if {ESTIMATED_MELT, "table"} <= sources:
            lines.append(
                "The melt tables cover only some blends. Their indices are not comparable with "
                "the estimated ones."
            )
        if "life_h" in best:
            lines.append(TUBE_CAVEAT)
        warnings = (f"{key}: {best[key]}" for key in _WARNING_COLUMNS if best.get(key))
        return lines + [f"The first blend has {warning}." for warning in warnings]

    def conclusion(self) -> str:
        """Name the best blend, or explain why no blend meets the limits."""
        objective, best = self.objective, self.rows[0]
        blend = f"{self.label(0)} by {'heat' if self.model.by_heat else 'mass'}"
        if self.is_feasible:
            passed = int(np.sum(self.columns["meets_limits"] == "yes"))
            return (
                f"{passed:,} of {format_count(len(self.rows), 'blend')} meet the limits. "
                if objective.limits
                else f"{format_count(len(self.rows), 'blend')}, with no limits set. "
            ) + (
                f"The {'highest' if objective.maximise else 'lowest'} {objective.column}, "
                f"{_format_value(best[objective.column])}, is that of {blend}."
            )
        violations = [
            f"{name} is {_format_value(best[name])} against a limit of {limit:g}"
            for name, limit in objective.limits.items()
            if name in str(best["exceeds"]).split()
        ]
        lowest = {name: np.fmin.reduce(self.columns[name]) for name in objective.limits}
        unreachable = [
            f"No blend gets {name} below {_format_value(lowest[name])}."
            for name, limit in objective.limits.items()
            if lowest[name] > limit
        ]
        if np.isnan(self.columns.get("t_furnace_exit_c", np.zeros(1))).all():
            return "No blend meets the limits: the boiler model finds no steady state for any."
        return (
            f"No blend meets the limits. The nearest is {blend}, whose {format_list(violations)}. "
            + (" ".join(unreachable) or "Each limit can be met, but not all at once.")
        )


def build_advice(model: BlendModel, objective: BlendObjective, columns: Columns) -> BlendAdvice:
    """Choose the blends to show. Only they get a tube life, which is slow to calculate."""
    rows, fractions = to_rows(columns), model.fractions_in(columns)
    best = list(range(min(_BEST_SHOWN, len(rows))))
    extremes = list(dict.fromkeys(fractions.argmax(axis=0).tolist()))
    shown, gas_paths = sorted({*best, *extremes}), {}
    if operation := model.operation:
        feed = model.feed(fractions[shown])
        state = BoilerSolution(operation, feed.fuel)
        gas_paths = dict(zip(shown, gas_path_rows(state), strict=True))
        if tube := operation.design.tube:
            for row, life in zip(
                shown, OutletTubeExposure.from_solution(tube, state, feed).lives(), strict=True
            ):
                rows[row] |= life
    return BlendAdvice(model, objective, columns, rows, best, extremes, gas_paths)


def blend_label(names: list[str], fractions: Array) -> str:
    """Format a blend as "80 % coal + 20 % straw"."""
    parts = [
        f"{100 * fraction:.3g} % {name}"
        for name, fraction in zip(names, fractions, strict=True)
        if fraction
    ]
    return " + ".join(parts)


def _format_value(value: object) -> str:
    return format_significant(value if isinstance(value, float) else np.nan, 4)
