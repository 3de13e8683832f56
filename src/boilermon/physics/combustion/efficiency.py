"""Boiler efficiency by the loss method, per kg of fuel as fired.

The boundary runs from the air entering the air heater to the gas leaving it. Heat that the
air or the fuel brings in above 25 °C is a credit, so that efficiency × fuel flow × heating
value is exactly the heat given to water and steam.
"""

from typing import NamedTuple

from boilermon.physics.basics import Array, Value
from boilermon.physics.combustion.fuel import (
    LATENT_HEAT_J_KG,
    REFERENCE_K,
    WATER_PER_HYDROGEN,
    Fuel,
)
from boilermon.physics.combustion.stoichiometry import Combustion
from boilermon.physics.fluids.gas import MOLAR_MASS_KG, SPECIES, Gas

_DRY_FUEL_J_KGK, _WATER_J_KGK = 1200.0, 4180.0  # round figures near ambient temperature
_VAPOUR = Gas.of([(name == "H2O") / MOLAR_MASS_KG[SPECIES.index("H2O")] for name in SPECIES])


def fuel_heat_j(fuel: Fuel, temperature_k: Value) -> Value:
    """Sensible heat of the raw fuel above 25 °C."""
    capacity_j_k = _DRY_FUEL_J_KGK + (_WATER_J_KGK - _DRY_FUEL_J_KGK) * fuel.moisture
    return capacity_j_k * (temperature_k - REFERENCE_K)


def undiluted_stack_temperature_k(gas: Gas, leaked_air: Gas, stack_k: Value, air_k: Value) -> Array:
    """What the stack would read if the air heater leaked no cold air into the gas.

    ``gas`` is the gas *before* the air heater, and this temperature goes with that amount.
    """
    warming_j = leaked_air.enthalpy_j(stack_k) - leaked_air.enthalpy_j(air_k)
    return gas.temperature_k(gas.enthalpy_j(stack_k) + warming_j)


class StackLosses(NamedTuple):
    """The stack's share of the higher heating value, itemised as test codes do."""

    dry_gas_j: Array
    fuel_moisture_j: Array
    hydrogen_water_j: Array
    air_moisture_j: Array


def itemised_stack_losses(burning: Combustion, excess_air: Value, stack_k: Value) -> StackLosses:
    """Above 25 °C, with the latent heat of the fuel's water. Fly ash and credits are not here."""
    water = SPECIES.index("H2O")
    gas = burning.flue_gas(excess_air)
    vapour_j_kg = _VAPOUR.enthalpy_j(stack_k)
    evaporated_j_kg = vapour_j_kg + LATENT_HEAT_J_KG
    return StackLosses(
        gas.enthalpy_j(stack_k) - gas.moles[water] * MOLAR_MASS_KG[water] * vapour_j_kg,
        burning.fuel.moisture * evaporated_j_kg,
        burning.fuel.hydrogen * WATER_PER_HYDROGEN * evaporated_j_kg,
        burning.air(excess_air).moles[water] * MOLAR_MASS_KG[water] * vapour_j_kg,
    )
