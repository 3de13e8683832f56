"""The readings that one evaluation of the balance starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from boilermon.config.inputs import Input, find_inputs
from boilermon.config.plant.boiler import Boiler
from boilermon.physics.basics import Array, Mask
from boilermon.physics.combustion.fuel import Fuel

# Not tags, but estimated like them: how much more of each the fuel holds than its analysis says.
FUEL_VARIABLES = ("the fuel's moisture", "the fuel's ash")  # in messages
FUEL_VARIABLE_IDS = ("fuel:moisture", "fuel:ash")  # in saved state
# The columns of a table of variables.
TAGS, FUEL = slice(-len(FUEL_VARIABLES)), slice(-len(FUEL_VARIABLES), None)


def balance_tags(boiler: Boiler) -> list[str]:
    """The tags that are reconciled against each other."""
    apart = ("fuel.analyser", "fuel.cofired", "main_steam.check_flow")
    sources = (source for key, source in find_inputs(boiler) if not key.startswith(apart))
    return list(dict.fromkeys(tag for source in sources for tag in source.tags))


class Variables:
    """What a boiler's tables of values hold."""

    def __init__(self, boiler: Boiler) -> None:
        self.columns = {name: i for i, name in enumerate([*balance_tags(boiler), *FUEL_VARIABLES])}
        self.of_many_tags = [source for _, source in find_inputs(boiler) if len(source.tags) > 1]


@dataclass(frozen=True, slots=True)
class Rows:
    """SI values and their rates of change: one row per instant, one column per variable."""

    variables: Variables
    values: Array
    rates: Array
    barometer_pa: Array
    blowing_kg_s: Array  # sootblowing steam
    analysis: Array  # the fields of Fuel, as columns

    @property
    def columns(self) -> Mapping[str, int]:
        return self.variables.columns

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Mask | NDArray[np.intp]) -> "Rows":
        arrays = (self.values, self.rates, self.barometer_pa, self.blowing_kg_s, self.analysis)
        if rows.dtype == bool and rows.all():
            return self
        return Rows(self.variables, *(array[rows] for array in arrays))

    def with_values(self, values: Array) -> "Rows":
        return replace(self, values=np.asfortranarray(values))  # read column by column

    def read(self, source: Input | None) -> Array:
        if source is None:
            return np.full(len(self), np.nan)
        total = self._weighted(self.values, source) + source.constant
        return total + source.barometers * self.barometer_pa if source.barometers else total

    def rate(self, source: Input | None) -> Array:
        return np.zeros(len(self)) if source is None else self._weighted(self.rates, source)

    @property
    def fuel(self) -> Fuel:
        stated = Fuel(*self.analysis.T)
        wetter, ashier = self.values[:, FUEL].T
        fuel = stated.with_moisture_and_ash(np.minimum(stated.moisture + wetter, 0.8))
        return fuel.with_moisture_and_ash(
            fuel.moisture, np.minimum(fuel.ash + ashier, 0.95 - fuel.moisture)
        )

    def _weighted(self, table: Array, source: Input) -> Array:
        columns = [(table[:, self.columns[tag]], weight) for tag, weight in source.weights]
        parts = [column if weight == 1 else weight * column for column, weight in columns]
        return sum(parts[1:], start=parts[0]) if parts else np.zeros(len(self))
