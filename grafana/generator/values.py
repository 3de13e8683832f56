"""Describes how an InfluxDB field is shown. For a result, the result registry decides."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from boilermon.core.display import Display
from boilermon.core.fields import Field, GradedField

# The dashboards serve every site, so they use metric units and the assets' names.
_DISPLAY = Display()
_GRAFANA_UNITS = {"": "none", "%": "percent", "°C": "celsius", "s": "s", "B": "bytes"}

INTERVAL_LABELS = ("95 % low", "95 % high")

ValueTexts = Mapping[str, tuple[str, str]]  # for each value, its text and its colour
Thresholds = Mapping[float | None, str]  # the colour from each value up; None is the lowest


@dataclass(frozen=True)
class ShownField:
    """An InfluxDB field with its label, unit and colours."""

    name: str
    label: str
    unit: str = ""
    scale: float = 1.0  # from the stored unit to the one that is shown
    decimals: int | None = None  # in a tile; a table shows about three digits
    texts: ValueTexts = field(default_factory=dict)
    thresholds: Thresholds = field(default_factory=dict)  # in the unit that is shown
    is_long_text: bool = False  # its column takes the width that the others leave

    @classmethod
    def from_result(cls, result: Field, **changes: Any) -> Self:
        """Take a result's label, unit and decimals from the registry; ``changes`` override them."""
        stored, unit = result.quantity.published, _DISPLAY.field_unit(result)
        if result.per_point:  # InfluxQL cannot scale fields that a regular expression selects
            unit = stored
        if unit.zero != stored.zero:
            raise ValueError(f"{result.name}: the dashboards can scale a unit, but not offset it")
        decimals = None if result.is_text else unit.decimals
        shown = cls(result.name, result.label, unit.symbol, stored.size / unit.size, decimals)
        return replace(shown, **changes)

    @property
    def grafana_unit(self) -> str:
        return _GRAFANA_UNITS.get(self.unit, f"suffix: {self.unit}")

    @property
    def heading(self) -> str:
        return f"{self.label}, {self.unit}" if self.unit else self.label

    def column(self, alias: str = "") -> str:
        """Return the InfluxQL that selects the field, named by its heading or by ``alias``."""
        value = self._scale(f'"{self.name}"')
        return f'{value} AS "{alias or self.heading}"'

    def aggregate(self, function: str = "mean") -> str:
        """Return the InfluxQL that aggregates the field, in the unit that is shown."""
        return self._scale(f'{function}("{self.name}")')

    def _scale(self, expression: str) -> str:
        return expression if self.scale == 1 else f"{expression} * {self.scale:.10g}"


def aggregate(result: Field, function: str = "mean") -> str:
    """Return the InfluxQL that aggregates a result, in the unit that is shown."""
    return ShownField.from_result(result).aggregate(function)


def mean_curves(*results: Field) -> dict[str, str]:
    """Return the mean of each result, by the result's label."""
    return {result.label: aggregate(result) for result in results}


def interval_curves(result: GradedField) -> dict[str, str]:
    """Return the mean of a result, and the edges of its 95 % interval."""
    middle, half_width = aggregate(result.value), aggregate(result.u95)
    low, high = INTERVAL_LABELS
    edges = {low: f"{middle} - {half_width}", high: f"{middle} + {half_width}"}
    return mean_curves(result.value) | edges
