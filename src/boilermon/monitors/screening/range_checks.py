"""Flags readings that are out of range, saturated, or a code for "no value"."""

from dataclasses import dataclass

import numpy as np

from boilermon.config.tags import Tag
from boilermon.config.units import Dimension
from boilermon.monitors.instruments import Instruments
from boilermon.physics.basics import Array, Mask

_SENTINELS = [-99999, -32768, -32767, -9999, -999.9, -999, 9999, 32767, 65535, 99999, 999999]
_MIN_SENTINEL, _HUGE = min(map(abs, _SENTINELS)), 1e15
# In SI, pressures before the barometer is added. Holds whether or not a range is configured.
_PHYSICAL_LIMITS = {
    Dimension.TEMPERATURE: (200.0, 2200.0),
    Dimension.PRESSURE: (-110e3, 45e6),
    Dimension.PRESSURE_DIFFERENCE: (-45e6, 45e6),
    Dimension.MASS_FLOW: (-30.0, 3000.0),
    Dimension.OXYGEN: (-0.002, 0.23),
    Dimension.FRACTION: (-0.02, 1.05),
    Dimension.SPECIFIC_ENERGY: (2e6, 150e6),
}
# These rest at the bottom of their range, and may read a little below it.
_RESTS_AT_ZERO = (
    Dimension.MASS_FLOW,
    Dimension.PRESSURE,
    Dimension.PRESSURE_DIFFERENCE,
    Dimension.POWER,
    Dimension.FRACTION,
)
_UNDER_RANGE_FRACTION = 0.02


@dataclass(frozen=True, slots=True)
class RangeFlags:
    """The checker's results, by row and tag."""

    sentinel: Mask
    out_of_range: Mask
    saturated: Mask
    zero_pressure: Mask  # a pressure at the bottom of its range: right when cold, wrong on load


class RangeChecker:
    """Checks values in each tag's own unit, where range ends and sentinels are exact."""

    def __init__(self, instruments: Instruments) -> None:
        ends = [tag.range or (np.nan, np.nan) for tag in instruments.tags]
        self._bottom, self._top = np.array(ends, dtype=float).reshape(-1, 2).T
        limits = [_physical_limits(tag) for tag in instruments.tags]
        self._lowest, self._highest = np.array(limits).reshape(-1, 2).T
        self._rests_at_zero = instruments.measuring(*_RESTS_AT_ZERO)
        self._is_pressure = instruments.measuring(Dimension.PRESSURE)
        self._is_analogue = ~instruments.measuring(Dimension.STATE, Dimension.FRACTION)

    def check(self, raw: Array) -> RangeFlags:
        is_inside = (raw > self._bottom) & (raw < self._top)
        sentinel = (np.abs(raw) >= _MIN_SENTINEL) & ~is_inside
        sentinel[sentinel] = np.isin(raw[sentinel], _SENTINELS)
        sentinel |= np.abs(raw) > _HUGE
        rounding = 1e-5 * (self._top - self._bottom)  # single-precision copies of the ends
        under_range = np.where(
            self._rests_at_zero, _UNDER_RANGE_FRACTION * (self._top - self._bottom), rounding
        )
        outside = (raw < self._bottom - under_range) | (raw > self._top + rounding)
        outside |= (raw < self._lowest) | (raw > self._highest)
        at_bottom = raw <= self._bottom + rounding
        saturated = (
            (raw >= self._top - rounding) | (at_bottom & ~self._rests_at_zero)
        ) & self._is_analogue
        return RangeFlags(sentinel, outside, saturated, at_bottom & self._is_pressure)


def _physical_limits(tag: Tag) -> tuple[float, float]:
    lowest, highest = _PHYSICAL_LIMITS.get(tag.unit.dimension, (-np.inf, np.inf))
    return (lowest - tag.unit.offset) / tag.unit.scale, (highest - tag.unit.offset) / tag.unit.scale
