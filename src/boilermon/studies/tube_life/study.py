"""What the tube-life studies share: their definition, their charts and sensitivity analysis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pydantic import ValidationInfo

from boilermon.config.assets.materials import require_steel
from boilermon.physics.materials.steels import Steel
from boilermon.studies.rows import ResultRow, StudyRow

Case = TypeVar("Case", bound=StudyRow)


@dataclass(frozen=True, slots=True)
class StudyChart:
    """A plot of column ``y`` against column ``x`` of one table, with a line for each case."""

    title: str
    table: str
    x: str
    y: str
    unit: str
    # Optional columns, drawn as a dashed line, a limit line and points.
    dashed: str = ""
    limit: str = ""
    points: str = ""
    caption: str = ""
    log: bool = False


@dataclass(frozen=True, slots=True)
class TubeStudy(Generic[Case]):
    """One method of ``boilermon study tubes``: its input columns, tables and charts."""

    title: str
    case: type[Case]
    tables: Mapping[str, Callable[[Case], list[ResultRow]]]  # the first is printed by default
    charts: tuple[StudyChart, ...]
    caveat: str
    label: str = "case"  # the column that names the case in every table


def find_steel(name: str, info: ValidationInfo) -> Steel:
    """Look up a case's steel. The validation context holds the [materials] of ``--config``."""
    return require_steel(name, info.context or {}, ("steel",))


def rank_sensitivities(
    case: Case, life_h: Callable[[Case], float | None], ranges: Mapping[str, tuple[float, float]]
) -> list[ResultRow]:
    """Vary one input at a time over its range, and sort the inputs by their effect on life."""
    if not (base_h := life_h(case)):
        return []
    rows: list[dict[str, Any]] = []
    for column, (low, high) in ranges.items():
        low_h, high_h = (life_h(case.model_copy(update={column: value})) for value in (low, high))
        if low_h is not None and high_h is not None:
            rows.append(
                {
                    "input": column,
                    "low_value": low,
                    "high_value": high,
                    "life_h": base_h,
                    "life_at_low_h": low_h,
                    "life_at_high_h": high_h,
                    "swing_pct": 100 * abs(high_h - low_h) / base_h,
                }
            )
    rows.sort(key=lambda row: -row["swing_pct"])
    return [{"rank": rank} | row for rank, row in enumerate(rows, start=1)]


def plus_minus(value: float, *, by: float = 0.0, fraction: float = 0.0) -> tuple[float, float]:
    """Return the range around ``value``: plus or minus an amount, or a fraction of it."""
    return value - by - fraction * value, value + by + fraction * value
