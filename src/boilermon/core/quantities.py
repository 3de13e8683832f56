"""Kinds of quantity, each with its unit in result columns and its units on screen.

Monitors calculate in SI. The one exception is service time, which they count in hours.
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Values = TypeVar("Values", float, NDArray[np.float64])

POUND_KG, INCH_M, BTU_J, _PSI_PA = 0.45359237, 0.0254, 1055.05585262, 6894.757293168
_BTU_H_FT2_W_M2 = BTU_J / 3600 / (12 * INCH_M) ** 2


class Unit(NamedTuple):
    """A unit of measurement: SI value = ``zero`` + ``size`` × value in this unit."""

    symbol: str
    size: float = 1.0
    decimals: int = 0  # when shown
    zero: float = 0.0

    def from_si(self, values: Values) -> Values:
        if self.zero:
            values = values - self.zero
        return values if self.size == 1 else values / self.size

    def to_si(self, values: Values) -> Values:
        return values * self.size + self.zero


@dataclass(frozen=True, slots=True)
class Quantity:
    """A kind of quantity, such as temperature or stress."""

    name: str
    published: Unit  # in results.csv, the store, InfluxDB and /metrics
    metric: Unit  # on screen
    us: Unit  # on screen, with display_units = "us"


QUANTITIES: dict[str, Quantity] = {}


def _declare(
    name: str, published: Unit, *, metric: Unit | None = None, us: Unit | None = None
) -> Quantity:
    QUANTITIES[name] = Quantity(name, published, metric or published, us or metric or published)
    return QUANTITIES[name]


TEMPERATURE = _declare(
    "temperature", Unit("°C", zero=273.15), us=Unit("°F", 1 / 1.8, zero=459.67 / 1.8)
)
TEMPERATURE_DIFFERENCE = _declare("temperature_difference", Unit("K"), us=Unit("°F", 1 / 1.8))
TEMPERATURE_RATE = _declare(
    "temperature_rate", Unit("K/min", 1 / 60, 1), us=Unit("°F/min", 1 / 108, 1)
)
PRESSURE = _declare("pressure", Unit("MPa", 1e6, 2), us=Unit("psi", _PSI_PA))
DRAUGHT = _declare("draught", Unit("Pa"), us=Unit("inH2O", 249.08891, 2))
STRESS = _declare("stress", Unit("MPa", 1e6), us=Unit("ksi", 1e3 * _PSI_PA, 1))
THICKNESS = _declare("thickness", Unit("mm", 1e-3, 2), us=Unit("in", INCH_M, 3))
# Inside, metres per hour of service.
CORROSION_RATE = _declare(
    "corrosion_rate", Unit("nm/h", 1e-9), us=Unit("mil/year", 1e-3 * INCH_M / 8766, 1)
)
MASS = _declare("mass", Unit("kg"), us=Unit("lb", POUND_KG))
MASS_FLOW = _declare(
    "mass_flow",
    Unit("kg/s", 1, 2),
    metric=Unit("t/h", 1 / 3.6, 1),
    us=Unit("klb/h", POUND_KG / 3.6, 1),
)
HEAT_FLOW = _declare("heat_flow", Unit("MW", 1e6, 1), us=Unit("MMBtu/h", 1e6 * BTU_J / 3600))
HEAT = _declare("heat", Unit("GJ", 1e9, 1), us=Unit("MMBtu", 1e6 * BTU_J, 1))
HEATING_VALUE = _declare(
    "heating_value", Unit("MJ/kg", 1e6, 2), us=Unit("Btu/lb", BTU_J / POUND_KG)
)
HEAT_FLUX = _declare(
    "heat_flux", Unit("kW/m²", 1e3), us=Unit("kBtu/(h ft²)", 1e3 * _BTU_H_FT2_W_M2, 1)
)
HEAT_TRANSFER_COEFFICIENT = _declare(
    "heat_transfer_coefficient",
    Unit("W/(m² K)", 1, 1),
    us=Unit("Btu/(h ft² °F)", 1.8 * _BTU_H_FT2_W_M2, 1),
)
THERMAL_RESISTANCE = _declare(
    "thermal_resistance",
    Unit("m² K/kW", 1e-3, 1),
    us=Unit("h ft² °F/Btu", 1 / (1.8 * _BTU_H_FT2_W_M2), 4),
)
HOURS = _declare("hours", Unit("h"))
HOURLY_RATE = _declare("hourly_rate", Unit("1/h", 1 / 3600, 4), metric=Unit("%/h", 1 / 360_000, 2))
HARDNESS = _declare("hardness", Unit("HV"))
FRACTION = _declare("fraction", Unit("", 1, 3), metric=Unit("%", 0.01))
POINTS = _declare("points", Unit("", 1, 4), metric=Unit("points", 0.01, 2))  # of a percentage
RATIO = _declare("ratio", Unit("", 1, 2))
FLAG = _declare("flag", Unit(""))  # 1 or 0
TEXT = _declare("text", Unit(""))
