"""Terms of the boiler efficiency by the loss method, per kg of fuel as fired.

The boundary runs from the air entering the air heater to the gas leaving it. Heat that the air or
the fuel brings in above 25 °C is a credit, so that efficiency × fuel flow × heating value is
exactly the heat given to water and steam.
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

_DRY_FUEL_J_KGK, _WATER_J_KGK = 1200.0, 4180.0  # typical near ambient; unverified
_VAPOUR = Gas.from_moles(
    [(name == "H2O") / MOLAR_MASS_KG[SPECIES.index("H2O")] for name in SPECIES]
)


def fuel_heat_j(fuel: Fuel, temperature_k: Value) -> Value:
    """Return the sensible heat of the raw fuel above 25 °C [J/kg].

        q = (1200 (1 − w) + 4180 w) (T − 298.15 K),   w = moisture

    Range: solid fuel near ambient temperature with liquid moisture; not checked.

    Parameters
    ----------
    fuel : The fuel as fired.
    temperature_k : Its temperature T [K].

    Examples
    --------
    >>> coal = Fuel(0.6, 0.04, 0.06, 0.0, 0.0, moisture=0.1, ash=0.2, lhv_j_kg=23e6)
    >>> round(fuel_heat_j(coal, 308.15))  # (1080 + 418) * 10 K
    14980

    References
    ----------
    The mixing rule for specific heats. The two specific heats are typical values, unverified.
    """
    capacity_j_k = _DRY_FUEL_J_KGK + (_WATER_J_KGK - _DRY_FUEL_J_KGK) * fuel.moisture
    return capacity_j_k * (temperature_k - REFERENCE_K)


def undiluted_stack_temperature_k(gas: Gas, leaked_air: Gas, stack_k: Value, air_k: Value) -> Array:
    """Return the stack temperature corrected to zero air-heater leakage [K].

        H_gas(T_corrected) = H_gas(T_stack) + H_leak(T_stack) − H_leak(T_air)

    The corrected temperature belongs with the amount of gas before the air heater.

    Range: 200 to 3000 K, and NaN outside it.

    Parameters
    ----------
    gas : The flue gas entering the air heater, per kg of fuel.
    leaked_air : The air that leaks into it, per kg of fuel.
    stack_k : Measured temperature of the gas leaving the air heater [K].
    air_k : Temperature of the air entering the air heater [K].

    Examples
    --------
    >>> gas = Gas.from_moles([0, 0, 0, 0, 0, 1.0])  # argon, whose heat capacity is constant
    >>> leak = Gas.from_moles([0, 0, 0, 0, 0, 0.1])
    >>> round(float(undiluted_stack_temperature_k(gas, leak, 400.0, 300.0)), 3)  # 400 + 0.1 * 100
    410.0

    References
    ----------
    An enthalpy balance for the correction that Sobota, section 5, takes from ASME PTC 4.
    """
    warming_j = leaked_air.enthalpy_j(stack_k) - leaked_air.enthalpy_j(air_k)
    return gas.temperature_k(gas.enthalpy_j(stack_k) + warming_j)


class StackLosses(NamedTuple):
    """The stack loss on the higher heating value, by item [J/kg of fuel]."""

    dry_gas_j: Array
    fuel_moisture_j: Array
    hydrogen_water_j: Array
    air_moisture_j: Array


def itemised_stack_losses(combustion: Combustion, excess_air: Value, stack_k: Value) -> StackLosses:
    """Return the stack losses above 25 °C on the higher heating value [J/kg of fuel].

        dry gas:         H_dry_gas(T)
        fuel moisture:   w (h_vapour(T) + L)
        hydrogen water:  8.936 H (h_vapour(T) + L)
        air moisture:    m_vapour h_vapour(T)

    w and H are the fuel's moisture and hydrogen, and L is the latent heat at 25 °C. The heat in the
    fly ash and the credits are not included.

    Range: 200 to 3000 K, and NaN outside it. All water is taken to leave as vapour.

    Parameters
    ----------
    combustion : The fuel and the humidity of its air.
    excess_air : Excess air ratio λ at the point where T applies [-].
    stack_k : Stack temperature T [K].

    Examples
    --------
    >>> coal = Fuel(0.6, 0.04, 0.06, 0.0, 0.0, moisture=0.1, ash=0.2, lhv_j_kg=23e6)
    >>> losses = itemised_stack_losses(Combustion(coal), 1.2, 298.15)
    >>> round(float(losses.fuel_moisture_j))  # at 25 °C only the latent heat: 0.1 * 2,441,700
    244170

    References
    ----------
    An enthalpy balance. The items are the customary ones of test codes, recalled and unverified.
    """
    water = SPECIES.index("H2O")
    gas = combustion.flue_gas(excess_air)
    vapour_j_kg = _VAPOUR.enthalpy_j(stack_k)
    evaporated_j_kg = vapour_j_kg + LATENT_HEAT_J_KG
    return StackLosses(
        gas.enthalpy_j(stack_k) - gas.moles[water] * MOLAR_MASS_KG[water] * vapour_j_kg,
        combustion.fuel.moisture * evaporated_j_kg,
        combustion.fuel.hydrogen * WATER_PER_HYDROGEN * evaporated_j_kg,
        combustion.air(excess_air).moles[water] * MOLAR_MASS_KG[water] * vapour_j_kg,
    )
