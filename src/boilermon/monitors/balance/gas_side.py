"""Furnace exit temperature, ψ, and the gas temperature and U of every stage (sections 2 to 6)."""

from dataclasses import dataclass

import numpy as np

from boilermon.config.plant.boiler import Boiler
from boilermon.monitors.balance.firing import Firing, radiation_loss_w
from boilermon.monitors.balance.rows import Rows
from boilermon.monitors.balance.water_side import WaterSide
from boilermon.physics.basics import Array
from boilermon.physics.heat_transfer.exchanger import mean_difference_k
from boilermon.physics.heat_transfer.furnace import FurnaceModel


@dataclass(frozen=True, slots=True)
class Bank:
    gas_in_k: Array
    gas_out_k: Array
    conductance_w_k: Array  # U A


@dataclass(frozen=True, slots=True)
class GasSide:
    adiabatic_k: Array
    exit_k: Array  # from the heat that the furnace took up
    exit_check_k: Array  # from the hottest measured gas temperature and the stages' duties
    capacity_w_k: Array  # of the gas, between the adiabatic and the exit temperature
    psi: Array
    banks: dict[str, Bank]
    gas_gap_k: dict[str, Array]  # by stage: its measured outlet less that worked back to it


def furnace_model(boiler: Boiler) -> FurnaceModel:
    furnace = boiler.furnace
    area_m2 = furnace.wall_area or np.nan
    return FurnaceModel(area_m2, furnace.flame_position, furnace.flame_emissivity)


def solve_gas_side(boiler: Boiler, rows: Rows, water: WaterSide, firing: Firing) -> GasSide:
    gas, stages, path = firing.gas, water.stages, boiler.paths.gas
    radiant_w = {
        name: stage.furnace_duty_fraction * stages[name].duty_w
        for name, stage in boiler.stages.items()
        if stage.furnace_duty_fraction
    }
    duty_w = {name: stages[name].duty_w - radiant_w.get(name, 0.0) for name in path}
    furnace_w = water.evaporator_w + sum(radiant_w.values()) + radiation_loss_w(boiler)
    exit_j = firing.released_j - furnace_w / firing.fuel_kg_s
    adiabatic_k, exit_k = gas.temperature_k(firing.released_j), gas.temperature_k(exit_j)
    capacity_w_k = furnace_w / (adiabatic_k - exit_k)
    psi = furnace_model(boiler).psi(adiabatic_k, exit_k, capacity_w_k)

    # Station i lies before stage i. Each is worked back from the next thermocouple downstream;
    # those past the last thermocouple are worked forward.
    heat_j: dict[int, Array] = {}
    gaps_k = {}
    for i, name in reversed(list(enumerate(path))):
        if source := boiler.stages[name].gas_outlet_temperature:
            if i + 1 in heat_j:
                gaps_k[name] = rows.read(source) - gas.temperature_k(heat_j[i + 1])
            heat_j[i + 1] = gas.enthalpy_j(rows.read(source))
        if i + 1 in heat_j:
            heat_j[i] = heat_j[i + 1] + duty_w[name] / firing.fuel_kg_s
    is_anchored = 0 in heat_j
    heat_j.setdefault(0, exit_j)
    for i, name in enumerate(path):
        heat_j.setdefault(i + 1, heat_j[i] - duty_w[name] / firing.fuel_kg_s)
    gas_k = [gas.temperature_k(heat_j[i]) for i in range(len(path) + 1)]

    banks = {}
    for i, name in enumerate(path):
        fluid_k = stages[name].inlet.temperature_k, stages[name].outlet.temperature_k
        counterflow = boiler.stages[name].arrangement == "counterflow"
        difference_k = mean_difference_k(gas_k[i], gas_k[i + 1], *fluid_k, counterflow=counterflow)
        conductance_w_k = np.where(duty_w[name] > 0, duty_w[name] / difference_k, np.nan)
        banks[name] = Bank(gas_k[i], gas_k[i + 1], conductance_w_k)
    exit_check_k = gas_k[0] if is_anchored else np.full(len(rows), np.nan)
    return GasSide(adiabatic_k, exit_k, exit_check_k, capacity_w_k, psi, banks, gaps_k)
