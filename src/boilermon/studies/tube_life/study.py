"""What every study has in common: its cases, its tables, and a ranking of its inputs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationInfo

from boilermon.config.assets.materials import require_steel
from boilermon.physics.materials.steels import Steel

Row = dict[str, float | str | None]


class Case(BaseModel):
    """One row of a cases file. Each field is a column, with its unit in its name."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def steel_of(name: str, info: ValidationInfo) -> Steel:
    """For a case's validator; the context holds the [materials] of a config, if one is given."""
    return require_steel(name, info.context or {}, ("steel",))


@dataclass(frozen=True, slots=True)
class Chart:
    """One column of a table against another, with a line for each case."""

    title: str
    table: str
    x: str
    y: str
    unit: str
    dashed: str = ""  # further columns, each drawn in its own way
    limit: str = ""
    points: str = ""
    caption: str = ""
    log: bool = False


C = TypeVar("C", bound=Case)


@dataclass(frozen=True, slots=True)
class Method(Generic[C]):
    title: str
    case: type[C]
    tables: Mapping[
        str, Callable[[C], list[Row]]
    ]  # the first is printed unless another is asked for
    charts: tuple[Chart, ...]
    caveat: str
    label: str = "case"  # the column that names the case in every table


def sensitivity(
    case: C, life_h: Callable[[C], float | None], steps: Mapping[str, tuple[float, float]]
) -> list[Row]:
    """Life with each input at a lower and a higher value, the widest swing first."""
    if not (base_h := life_h(case)):
        return []
    rows: list[dict[str, Any]] = []
    for column, values in steps.items():
        low_h, high_h = (life_h(case.model_copy(update={column: value})) for value in values)
        if low_h is not None and high_h is not None:
            rows.append(
                {
                    "input": column,
                    "low_value": values[0],
                    "high_value": values[1],
                    "life_h": base_h,
                    "life_at_low_h": low_h,
                    "life_at_high_h": high_h,
                    "swing_pct": 100 * abs(high_h - low_h) / base_h,
                }
            )
    rows.sort(key=lambda row: -row["swing_pct"])
    return [{"rank": rank} | row for rank, row in enumerate(rows, start=1)]


def either_side(value: float, *, by: float = 0.0, share: float = 0.0) -> tuple[float, float]:
    return value - by - share * value, value + by + share * value
