"""The declaration of one result, and the table of results of one kind of asset."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from boilermon.core.quantities import FRACTION, TEXT, Quantity
from boilermon.core.records import AssetKind, Column, Series


@dataclass(frozen=True, slots=True, eq=False)
class Field:
    """One result of an asset."""

    name: str  # the released identifier, which ends in the published unit
    label: str
    quantity: Quantity
    description: str  # Markdown, for the manual
    decimals: int | None = None  # on screen; default: those of the quantity
    significant_digits: int | None = None  # on screen, for a forecast
    per_point: bool = False  # published once for each point round a header, as name.N

    @property
    def is_text(self) -> bool:
        return self.quantity is TEXT

    @property
    def unit(self) -> str:
        """The unit in results.csv, the store, InfluxDB and /metrics."""
        return self.quantity.published.symbol


class GradedField(NamedTuple):
    """A result that comes with its uncertainty, its quality and the reason for that quality."""

    value: Field
    u95: Field
    quality: Field
    reason: Field


class FieldTable:
    """The results of one kind of asset, in the order of their columns."""

    def __init__(self, kind: AssetKind, title: str) -> None:
        self.kind, self.title = kind, title
        self._fields: dict[str, Field] = {}

    def __iter__(self) -> Iterator[Field]:
        return iter(self._fields.values())

    def add(
        self,
        name: str,
        label: str,
        quantity: Quantity,
        description: str,
        *,
        decimals: int | None = None,
        significant_digits: int | None = None,
        per_point: bool = False,
    ) -> Field:
        """Declare a result."""
        if name in self._fields:
            raise ValueError(f"the {self.kind} result {name!r} is declared twice")
        field = Field(name, label, quantity, description, decimals, significant_digits, per_point)
        self._fields[name] = field
        return field

    def add_graded(
        self,
        name: str,
        label: str,
        description: str,
        quantity: Quantity = FRACTION,
        *,
        decimals: int | None = None,
    ) -> GradedField:
        """Declare a result with its companions ``_u95``, ``_quality`` and ``_reason``."""
        interval = f"Half-width of the 95 % interval of `{name}`"
        return GradedField(
            self.add(name, label, quantity, description, decimals=decimals),
            self.add(f"{name}_u95", f"{label}: uncertainty", quantity, interval, decimals=decimals),
            self.add(f"{name}_quality", f"{label}: quality", TEXT, f"The quality of `{name}`"),
            self.add(f"{name}_reason", f"{label}: reason", TEXT, f"Why `{name}` is not `good`"),
        )

    def find(self, name: str) -> Field | None:
        """Return the result of this name, which may end in a point number: ``hoop_mpa.3``."""
        stem, _, point = name.partition(".")
        field = self._fields.get(stem)
        if field is None or not point:
            return field
        return at_point(field, int(point)) if field.per_point and point.isdecimal() else None

    def publish(
        self, asset: str, time_s: NDArray[np.float64], si_values: Mapping[Field, Column]
    ) -> Series:
        """Convert a monitor's SI values to a series in the published units."""
        fields = {f.name: f.quantity.published.from_si(values) for f, values in si_values.items()}
        return Series(self.kind, asset, time_s, fields)


@cache
def at_point(field: Field, point: int) -> Field:
    """Return a per-point result at one point, counted from 1."""
    label = f"{field.label}, point {point}"
    return replace(field, name=f"{field.name}.{point}", label=label, per_point=False)
