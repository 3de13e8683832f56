"""What the simulated plant knows and its monitor does not. All figures are invented.

Geometry, fuel and losses are not here: they come from the config.
"""

from dataclasses import dataclass
from typing import TypeVar

from boilermon.core.errors import InputError
from boilermon.physics.basics import ZERO_CELSIUS_K

LIVE_STEAM_PA = 13.9e6
LIVE_STEAM_K = ZERO_CELSIUS_K + 540
FULL_FUEL_KG_S = 15.7
FULL_AIR_MOL_S = 4650.0
FULL_GAS_KG_S = 148.0

# The temperature that each spray holds after the next stage, and its valve's capacity.
SPRAYS = {
    "spray1": (ZERO_CELSIUS_K + 490, 21.0),
    "spray2": (LIVE_STEAM_K, 10.5),
    "rh_spray": (LIVE_STEAM_K, 8.0),
}

# True size over the nameplate's.
AS_BUILT = {
    "sh2": 1.07,
    "sh3": 0.94,
    "rh2": 1.04,
    "sh1": 0.92,
    "rh1": 1.08,
    "eco": 0.95,
    "air_heater": 1.06,
    "drum_metal": 1.08,
    "drum_volume": 0.95,
    "drum_surface": 1.05,
}


@dataclass(frozen=True, slots=True)
class Surface:
    """A clean tube bank at full load."""

    convection_w_m2k: float
    emissivity: float  # effective, between gas and tubes
    gas_k: float
    wall_k: float
    gas_drop_pa: float


SURFACES = {
    "sh2": Surface(24.0, 0.19, 1330.0, 710.0, 30.0),
    "sh3": Surface(45.0, 0.14, 1190.0, 780.0, 80.0),
    "rh2": Surface(52.0, 0.11, 1080.0, 750.0, 130.0),
    "sh1": Surface(55.0, 0.10, 930.0, 650.0, 240.0),
    "rh1": Surface(55.0, 0.08, 780.0, 660.0, 270.0),
    "eco": Surface(63.0, 0.07, 680.0, 520.0, 210.0),
}


@dataclass(frozen=True, slots=True)
class Soiling:
    """How a surface fouls, and how long its blowers run."""

    growth_per_h: float  # of the deposit's resistance over the clean surface's, at full load
    shedding_h: float  # time constant in which a deposit falls off by itself
    blow_s: float


SOILING = {
    "furnace": Soiling(0.020, 24.0, 1200.0),
    "sh2": Soiling(0.016, 30.0, 600.0),
    "sh3": Soiling(0.014, 30.0, 600.0),
    "rh2": Soiling(0.012, 30.0, 600.0),
    "sh1": Soiling(0.007, 48.0, 900.0),
    "rh1": Soiling(0.006, 48.0, 900.0),
    "eco": Soiling(0.005, 48.0, 720.0),
}

Value = TypeVar("Value")


def given(value: Value | None, key: str) -> Value:
    """A config value that a monitor can do without, but the simulator cannot."""
    if value is None:
        raise InputError(f"The simulator needs {key}. Start from boilermon.demo.plant_config().")
    return value
