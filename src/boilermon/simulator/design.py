"""The simulated plant's design data, which its monitor does not know. All figures are invented.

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
class BankDesign:
    """A clean tube bank at full load."""

    convection_w_m2k: float
    emissivity: float  # effective, between gas and tubes
    gas_k: float
    wall_k: float
    gas_drop_pa: float


SURFACES = {
    "sh2": BankDesign(24.0, 0.19, 1330.0, 710.0, 30.0),
    "sh3": BankDesign(45.0, 0.14, 1190.0, 780.0, 80.0),
    "rh2": BankDesign(52.0, 0.11, 1080.0, 750.0, 130.0),
    "sh1": BankDesign(55.0, 0.10, 930.0, 650.0, 240.0),
    "rh1": BankDesign(55.0, 0.08, 780.0, 660.0, 270.0),
    "eco": BankDesign(63.0, 0.07, 680.0, 520.0, 210.0),
}


@dataclass(frozen=True, slots=True)
class DepositLaw:
    """How a surface fouls, and how long its blowers run."""

    growth_per_h: float  # of the deposit's resistance over the clean surface's, at full load
    shedding_h: float  # time constant in which a deposit falls off by itself
    blow_s: float


DEPOSIT_LAWS = {
    "furnace": DepositLaw(0.020, 24.0, 1200.0),
    "sh2": DepositLaw(0.016, 30.0, 600.0),
    "sh3": DepositLaw(0.014, 30.0, 600.0),
    "rh2": DepositLaw(0.012, 30.0, 600.0),
    "sh1": DepositLaw(0.007, 48.0, 900.0),
    "rh1": DepositLaw(0.006, 48.0, 900.0),
    "eco": DepositLaw(0.005, 48.0, 720.0),
}

T = TypeVar("T")


def require(value: T | None, key: str) -> T:
    """Return a config value that is optional for a monitor, but that the simulator needs."""
    if value is None:
        raise InputError(f"The simulator needs {key}. Start from boilermon.demo.plant_config().")
    return value
