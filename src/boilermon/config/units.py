"""Units that a tag or a constant may be given in, and their conversion to SI."""

import math
import re
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Literal

from boilermon.core.errors import did_you_mean
from boilermon.core.quantities import BTU_J, INCH_M, POUND_KG
from boilermon.physics.basics import ATMOSPHERE_PA, DAY_S, HOUR_S, ZERO_CELSIUS_K


class Dimension(StrEnum):
    """What a unit measures. The value is the wording used in messages."""

    TEMPERATURE = "temperature"
    PRESSURE = "pressure (gauge or absolute)"
    PRESSURE_DIFFERENCE = "pressure difference or stress"
    MASS_FLOW = "mass flow"
    OXYGEN = "oxygen content (wet or dry)"
    FRACTION = "fraction"
    POWER = "power"
    LENGTH = "length"
    AREA = "area"
    VOLUME = "volume"
    MASS = "mass"
    TIME = "duration"
    SPECIFIC_ENERGY = "heating value"
    SPECIFIC_HEAT = "specific heat"
    CONDUCTIVITY = "thermal conductivity"
    HEAT_TRANSFER = "heat transfer coefficient"
    HEAT_FLUX = "heat flux"
    DENSITY = "density"
    EXPANSION = "thermal expansion"
    TEMPERATURE_RATE = "rate of temperature change"
    WEAR_RATE = "rate of metal loss"
    ANGLE = "angle"
    STATE = "on/off state"


Basis = Literal["", "gauge", "absolute", "wet", "dry"]


@dataclass(frozen=True, slots=True)
class ConfigUnit:
    """A unit of the config: SI = value * scale + offset, plus the barometer if it is gauge."""

    name: str
    dimension: Dimension
    scale: float
    offset: float = 0.0
    basis: Basis = ""


_FOOT_M = 0.3048
_YEAR_S = 8766 * HOUR_S

# Spellings of one unit are separated by "|".
_SCALES: dict[Dimension, dict[str, float]] = {
    Dimension.PRESSURE_DIFFERENCE: {
        "Pa": 1.0,
        "hPa|mbar": 100.0,
        "kPa": 1e3,
        "MPa|N/mm2": 1e6,
        "GPa": 1e9,
        "bar": 1e5,
        "atm": ATMOSPHERE_PA,
        "kgf/cm2|kg/cm2|at": 98066.5,
        "psi": 6894.757293,
        "ksi": 6894757.293,
        "mmH2O|mmWC": 9.80665,
        "inH2O|inWC": 249.08891,
        "mmHg": 133.322387,
        "inHg": 3386.389,
    },
    Dimension.MASS_FLOW: {
        "kg/s": 1.0,
        "kg/h": 1 / HOUR_S,
        "t/h": 1000 / HOUR_S,
        "lb/s": POUND_KG,
        "lb/h|lb/hr": POUND_KG / HOUR_S,
        "klb/h|klb/hr|kpph": 1000 * POUND_KG / HOUR_S,
        "short ton/h": 2000 * POUND_KG / HOUR_S,
    },
    Dimension.FRACTION: {"%": 0.01, "fraction|kg/kg": 1.0, "g/kg": 1e-3, "ppm": 1e-6},
    Dimension.POWER: {"W": 1.0, "kW": 1e3, "MW": 1e6, "MMBtu/h": 1e6 * BTU_J / HOUR_S},
    Dimension.LENGTH: {
        "m": 1.0,
        "cm": 0.01,
        "mm": 1e-3,
        "um|µm|μm": 1e-6,
        "in": INCH_M,
        "mil": INCH_M / 1000,
        "ft": _FOOT_M,
    },
    Dimension.AREA: {"m2": 1.0, "ft2": _FOOT_M**2},
    Dimension.VOLUME: {"m3": 1.0, "ft3": _FOOT_M**3},
    Dimension.MASS: {"kg": 1.0, "t": 1e3, "lb": POUND_KG, "klb": 1000 * POUND_KG},
    Dimension.TIME: {"ms": 1e-3, "s": 1.0, "min": 60.0, "h": HOUR_S, "d": DAY_S, "y": _YEAR_S},
    Dimension.SPECIFIC_ENERGY: {
        "J/kg": 1.0,
        "kJ/kg": 1e3,
        "MJ/kg|GJ/t": 1e6,
        "kcal/kg": 4186.8,
        "Btu/lb": 2326.0,
    },
    Dimension.SPECIFIC_HEAT: {"J/(kg K)": 1.0, "kJ/(kg K)": 1e3, "Btu/(lb F)": 4186.8},
    Dimension.CONDUCTIVITY: {"W/(m K)": 1.0, "Btu/(h ft F)": 1.730735},
    Dimension.HEAT_TRANSFER: {"W/(m2 K)": 1.0, "Btu/(h ft2 F)": 5.678263},
    Dimension.HEAT_FLUX: {"W/m2": 1.0, "kW/m2": 1e3, "Btu/(h ft2)": 3.154591},
    Dimension.DENSITY: {"kg/m3": 1.0, "lb/ft3": POUND_KG / _FOOT_M**3},
    Dimension.EXPANSION: {"1/K": 1.0, "1/F": 1.8},
    Dimension.TEMPERATURE_RATE: {"K/s": 1.0, "K/min": 1 / 60, "K/h": 1 / HOUR_S},
    Dimension.WEAR_RATE: {"nm/h": 1e-9 / HOUR_S, "mm/h": 1e-3 / HOUR_S, "mm/y": 1e-3 / _YEAR_S},
    Dimension.ANGLE: {"deg|°": math.pi / 180, "rad": 1.0},
    Dimension.STATE: {"state|bool": 1.0},
}


def _build_units() -> list[ConfigUnit]:
    units = [
        ConfigUnit(name, dimension, scale)
        for dimension, scales in _SCALES.items()
        for names, scale in scales.items()
        for name in names.split("|")
    ]
    bases: dict[str, Basis] = {"g": "gauge", "a": "absolute"}
    for unit in [unit for unit in units if unit.dimension is Dimension.PRESSURE_DIFFERENCE]:
        for letter, basis in bases.items():
            names = [f"{unit.name}({letter})"]
            if unit.name in ("bar", "mbar", "psi", "kPa", "MPa"):
                names.append(unit.name + letter)
            units += [
                ConfigUnit(name, Dimension.PRESSURE, unit.scale, basis=basis) for name in names
            ]
    units.append(ConfigUnit("K", Dimension.TEMPERATURE, 1.0))
    units += [
        ConfigUnit(name, Dimension.TEMPERATURE, 1.0, ZERO_CELSIUS_K) for name in ("°C", "degC", "C")
    ]
    units += [
        ConfigUnit(name, Dimension.TEMPERATURE, 5 / 9, 459.67 / 1.8) for name in ("°F", "degF", "F")
    ]
    for prefix in ("%", "vol %"):
        units.append(ConfigUnit(f"{prefix} wet", Dimension.OXYGEN, 0.01, basis="wet"))
        units.append(ConfigUnit(f"{prefix} dry", Dimension.OXYGEN, 0.01, basis="dry"))
    return units


def _normalise(name: str) -> str:
    """Normalise a unit's spelling. Case is kept, because mPa and MPa are different units."""
    return re.sub(r"[\s·*^]", "", name).translate(str.maketrans("²³º", "23°"))


_UNITS = {_normalise(unit.name): unit for unit in _build_units()}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\S.*)?")
_HINTS = {
    Dimension.PRESSURE: "State gauge or absolute: bar(g), bar(a), MPa(g), MPa(a), psig or psia.",
    Dimension.OXYGEN: "Write '% wet' (in-situ probes) or '% dry' (extractive analysers).",
    Dimension.TEMPERATURE: "Use °C, °F or K (degC and degF also work).",
}


def unit_hint(dimension: Dimension) -> str:
    """Return a sentence that lists the units of a dimension."""
    if dimension in _HINTS:
        return _HINTS[dimension]
    return f"Use one of: {', '.join(names.split('|')[0] for names in _SCALES[dimension])}."


def known_unit(name: str) -> ConfigUnit | None:
    """Return the unit of this name, or None if it is unknown."""
    return _UNITS.get(_normalise(name))


def parse_unit(name: str, dimension: Dimension | None = None) -> ConfigUnit:
    """Return the unit of this name. Raises ValueError if it is unknown or of another dimension."""
    unit = known_unit(name)
    if unit is None:
        known = [unit.name for unit in _UNITS.values()]
        hint = unit_hint(dimension) if dimension else did_you_mean(name, known)
        raise ValueError(f"{name!r} is not a known unit. {hint}")
    if dimension is Dimension.PRESSURE_DIFFERENCE and unit.basis == "absolute":
        return replace(unit, dimension=dimension)  # a barometer is often given in "bar(a)"
    if dimension is not None and unit.dimension is not dimension:
        raise ValueError(f"{name!r} is not a unit of {dimension}. {unit_hint(dimension)}")
    return unit


def is_quantity(text: str) -> bool:
    """Return whether the text looks like a number with a unit, and not like a tag name."""
    match = _QUANTITY.fullmatch(text)
    return bool(match and (not match[2] or " " in text or _normalise(match[2]) in _UNITS))


def parse_quantity(value: object, dimension: Dimension | None = None) -> tuple[float, ConfigUnit]:
    """Split "38 mm" into its number and unit. Only a fraction may be a bare number."""
    if dimension is Dimension.FRACTION and type(value) in (int, float):
        value = f"{value} fraction"
    match = _QUANTITY.fullmatch(value) if isinstance(value, str) else None
    if match is None or not match[2] or not math.isfinite(float(match[1])):
        hint = f" {unit_hint(dimension)}" if dimension else ""
        raise ValueError(f"{value!r} is not a number with a unit, in quotes.{hint}")
    if re.match(r",?\d", match[2]) and _normalise(match[2]) not in _UNITS:
        raise ValueError(f"{value!r}: write the number with a decimal point and no separators.")
    return float(match[1]), parse_unit(match[2], dimension)
