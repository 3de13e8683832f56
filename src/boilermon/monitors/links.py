"""What monitors pass to the monitors after them: SI values by row, NaN where unknown."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Self

import numpy as np

from boilermon.core.records import BoilerState, Column, Output, Quality, isin
from boilermon.physics.basics import Array, Mask


@dataclass(frozen=True, slots=True)
class Graded:
    """Values with the half-width of their 95 % interval and their quality."""

    value: Array
    u95: Array
    quality: Column  # of Quality

    @classmethod
    def unknown(cls, rows: int) -> Self:
        return cls(_nan(rows), _nan(rows), _repeat(Quality.WITHHELD, rows))

    def has_quality(self, *qualities: Quality) -> Mask:
        return np.isfinite(self.value + self.u95) & isin(self.quality, *qualities)


@dataclass(frozen=True, slots=True)
class StageResults:
    """The heat balance of one superheater, reheater or economiser stage."""

    duty_w: Array
    u_w_m2k: Array
    gas_in_k: Array
    gas_out_k: Array
    steam_in_k: Array
    steam_out_k: Array
    flow_kg_s: Array
    pressure_pa: Array  # absolute

    @classmethod
    def unknown(cls, rows: int) -> Self:
        return cls(*[_nan(rows)] * len(fields(cls)))


@dataclass(frozen=True, slots=True)
class BalanceResults:
    """The heat balance of the boiler."""

    state: Column  # of BoilerState
    load: Array  # fraction of the rated steam flow
    efficiency: Graded
    stack_loss: Array  # fraction of LHV
    stack_k: Array  # without the air heater's leakage
    evaporator_w: Array
    zeta: Array
    stages: Mapping[str, StageResults]
    cleanliness: Mapping[str, Graded]  # by surface: "furnace" or a stage

    @classmethod
    def unknown(cls, rows: int) -> Self:
        """Return the balance of a plant with no boiler, or of a block whose balance failed."""
        nan, graded = _nan(rows), Graded.unknown(rows)
        return cls(
            state=_repeat(BoilerState.UNKNOWN, rows),
            load=nan,
            efficiency=graded,
            stack_loss=nan,
            stack_k=nan,
            evaporator_w=nan,
            zeta=nan,
            stages=defaultdict(lambda: StageResults.unknown(rows)),
            cleanliness=defaultdict(lambda: graded),
        )

    def is_in_state(self, *states: BoilerState) -> Mask:
        return isin(self.state, *states)


@dataclass(frozen=True, slots=True)
class TubeResults:
    """The condition of one monitored tube."""

    mid_wall_k: Array
    outer_k: Array
    minimum_wall_m: Array


@dataclass(slots=True)
class Links:
    """The results so far for one block of rows. Each monitor adds its own as it runs."""

    balance: BalanceResults
    tubes: dict[str, TubeResults] = field(default_factory=dict)
    # Only for limits that users set on a result column, which are in that column's unit.
    published: Output = field(default_factory=Output)

    @classmethod
    def unknown(cls, rows: int) -> Self:
        return cls(BalanceResults.unknown(rows))

    def read_column(self, name: str) -> Array:
        """Return a column of results.csv that is published without delay; else all NaN."""
        rows, (asset, _, result) = len(self.balance.load), name.rpartition(".")
        series = self.published.of(asset or "boiler")
        if series is None or len(series.time_s) != rows:
            return _nan(rows)
        return series.fields.get(result, _nan(rows))


def _nan(rows: int) -> Array:
    return np.full(rows, np.nan)


def _repeat(word: str, rows: int) -> Column:
    return np.array([str(word)], dtype=object).repeat(rows)
