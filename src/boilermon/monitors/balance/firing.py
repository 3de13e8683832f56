"""Excess air, losses, efficiency and fuel flow (Sobota's section 5)."""

from dataclasses import dataclass

import numpy as np

from boilermon.config.inputs import Input
from boilermon.config.plant.boiler import AirHeater, Boiler
from boilermon.monitors.balance.rows import Rows
from boilermon.physics.basics import Array, Value
from boilermon.physics.combustion.efficiency import fuel_heat_j, undiluted_stack_temperature_k
from boilermon.physics.combustion.fuel import REFERENCE_K
from boilermon.physics.combustion.stoichiometry import Combustion, refuse_kg
from boilermon.physics.fluids.gas import Gas


@dataclass(frozen=True, slots=True)
class Firing:
    """Gases and heats are per kg of fuel."""

    burning: Combustion
    excess_air: Array
    leakage: Array  # air leaking into the gas in the air heater, over the furnace's air
    gas: Gas  # before the air heater
    losses: dict[str, Array]  # fractions of the lower heating value
    efficiency: Array
    fuel_kg_s: Array
    stack_k: Array  # as it would be without leakage
    released_j: Array  # what the gas holds at the adiabatic temperature
    air_heater_gap_k: Array  # heat given by the gas less that taken up, in gas temperature


def radiation_loss_w(boiler: Boiler) -> float:
    if boiler.losses.radiation is not None:
        return boiler.losses.radiation
    return float(1.1e6 * (boiler.rated_steam_flow / 100) ** 0.7)


def last_gas_temperature(boiler: Boiler) -> Input | None:
    """What measures the gas after the last stage, ahead of any air heater."""
    return boiler.stages[boiler.paths.gas[-1]].gas_outlet_temperature if boiler.paths.gas else None


def solve_firing(boiler: Boiler, rows: Rows, useful_w: Array) -> Firing:
    settings, fuel = boiler.losses, rows.fuel
    burning, excess_air, refuse = _burnt(boiler, rows)
    refuse_j_k = refuse * settings.refuse_specific_heat
    gas = burning.flue_gas(excess_air, settings.fly_ash_fraction * refuse_j_k)
    air, air_k = burning.air(excess_air), rows.read(boiler.air.temperature)
    cold_air_j = air.enthalpy_j(air_k)

    heater, gas_in = boiler.air_heater, last_gas_temperature(boiler)
    leakage, stack_k, preheat_j = np.zeros(len(rows)), rows.read(gas_in), np.zeros(len(rows))
    storing_w: Value = 0.0
    casing_j: Value = 0.0
    if heater:
        leakage = _leakage(heater, rows, burning, excess_air)
        leaked = burning.air(leakage * excess_air)
        measured_k = rows.read(heater.gas_outlet_temperature)
        stack_k = undiluted_stack_temperature_k(gas, leaked, measured_k, air_k)
        hot_air_j = air.enthalpy_j(rows.read(heater.air_outlet_temperature))
        preheat_j = (1 - heater.bypass) * (hot_air_j - cold_air_j)
        if heater.heat_loss:
            given_j = gas.enthalpy_j(rows.read(gas_in)) - gas.enthalpy_j(stack_k)
            casing_j = heater.heat_loss * given_j
        corners = (gas_in, heater.gas_outlet_temperature, heater.air_outlet_temperature)
        warming_k_s = sum(map(rows.rate, (*corners, boiler.air.temperature))) / 4
        storing_w = heater.metal_mass * heater.metal_specific_heat * warming_k_s

    fuel_j = fuel_heat_j(fuel, boiler.fuel.temperature if boiler.fuel else REFERENCE_K)
    hopper_k = settings.hopper_temperature - REFERENCE_K
    lost_j = {
        "stack": gas.enthalpy_j(stack_k) - cold_air_j - fuel_j,
        "unburnt": burning.unburnt_carbon_kg * settings.carbon_heating_value,
        "hopper": (1 - settings.fly_ash_fraction) * refuse_j_k * hopper_k,
        "other": settings.other * fuel.lhv_j_kg + casing_j,
    }
    radiation_w = radiation_loss_w(boiler)
    fuel_kg_s = (useful_w + storing_w + radiation_w) / (fuel.lhv_j_kg - sum(lost_j.values()))
    fuel_kg_s = np.where(fuel_kg_s > 0, fuel_kg_s, np.nan)
    lost_j["radiation"] = radiation_w / fuel_kg_s
    losses = {name: np.asarray(heat_j / fuel.lhv_j_kg) for name, heat_j in lost_j.items()}

    given_j = gas.enthalpy_j(rows.read(gas_in)) - gas.enthalpy_j(stack_k) - storing_w / fuel_kg_s
    given_j -= casing_j
    gap_k = (given_j - preheat_j) / gas.heat_capacity_j_k(stack_k)
    if heater and not heater.air_outlet_temperature:
        preheat_j = given_j
    in_furnace_j = (1 - settings.other) * fuel.lhv_j_kg - lost_j["unburnt"] - lost_j["hopper"]
    released_j = in_furnace_j + fuel_j + cold_air_j + preheat_j
    efficiency = 1 - np.sum(list(losses.values()), axis=0)
    return Firing(
        burning, excess_air, leakage, gas, losses, efficiency, fuel_kg_s, stack_k, released_j, gap_k
    )


def _burnt(boiler: Boiler, rows: Rows) -> tuple[Combustion, Array, Value]:
    """The combustion, its excess air and its refuse. Unburnt carbon and λ depend on each other."""
    fuel, oxygen, tests = rows.fuel, boiler.flue_gas.oxygen, boiler.losses.carbon_by_excess_air
    carbon = rows.read(boiler.losses.carbon_in_refuse)
    excess_air = np.full(len(rows), 1.2)
    for _ in range(2 if tests else 1):
        if tests:
            carbon = np.interp(excess_air, [t.excess_air for t in tests], [t.carbon for t in tests])
        refuse = refuse_kg(fuel, carbon)
        burning = Combustion(fuel, refuse * carbon, boiler.air.humidity)
        excess_air = _excess_air(rows, burning, oxygen)
    return burning, excess_air, refuse


def _excess_air(rows: Rows, burning: Combustion, oxygen: Input | None) -> Array:
    return burning.excess_air(rows.read(oxygen), dry=oxygen is not None and oxygen.basis == "dry")


def _leakage(heater: AirHeater, rows: Rows, burning: Combustion, excess_air: Array) -> Array:
    if heater.outlet_oxygen is None:
        return np.full(len(rows), heater.leakage)
    return _excess_air(rows, burning, heater.outlet_oxygen) / excess_air - 1
