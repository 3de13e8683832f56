"""Infers the fouling from a furnace exit temperature, or from the monitor's results."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from boilermon.config.plant.design import Design
from boilermon.core.errors import InputError
from boilermon.physics.basics import ZERO_CELSIUS_K, Array, Mask
from boilermon.physics.combustion.fuel import Fuel, estimate_fuel
from boilermon.studies.fuels.boiler import BoilerSolution
from boilermon.studies.fuels.operation import CombustionProducts, OperatingPoint

# The exit temperature is smooth and monotonic in resistance and in ψ, so it is inverted by
# solving a grid of values once and interpolating.
_RESISTANCES_M2K_W = np.linspace(0.0, 15e-3, 61)
_PSI_STEPS, _MIN_PSI = 200, 0.1
REQUIRED_RESULTS = (
    *("t_furnace_exit_c", "fuel_flow_kg_s", "gas_flow_kg_s", "excess_air"),
    *("fuel_lhv_mj_kg", "fuel_moisture", "fuel_ash", "load"),
)


def solve_psi(operation: OperatingPoint, fuel: Fuel, exit_k: float) -> float:
    """Find the ψ, the same in all zones, that gives this exit temperature with one fuel."""
    psi = np.linspace(operation.design.furnace.deposit_emissivity, _MIN_PSI, _PSI_STEPS)
    state = BoilerSolution(replace(operation, psi=psi), fuel)
    tube_k = operation.wall().tube_k
    is_possible = np.all([zone.surface_k >= tube_k for zone in state.zones], axis=0)
    return _interpolate_at_exit(state, state.is_solved & is_possible, exit_k, psi)


@dataclass(frozen=True, slots=True)
class FittedFouling:
    """The wall deposit's resistance, and a factor on each stage's heat transfer."""

    wall_resistance_m2k_w: float
    transfer_factors: dict[str, float]


def fit_fouling(design: Design, measured: Mapping[str, float]) -> FittedFouling:
    """Find the deposits at which the model matches the monitor's exit temperature and U values.

    ``measured`` has REQUIRED_RESULTS, and any ``<stage>.u_w_m2k``. The monitor's ψ cannot be used
    directly, because it refers to a single-zone furnace with a fixed flame emissivity.
    """
    lhv_j_kg = 1e6 * measured["fuel_lhv_mj_kg"]
    fuel = estimate_fuel(measured["fuel_moisture"], measured["fuel_ash"], lhv_j_kg=lhv_j_kg)
    fuel = fuel.with_moisture_and_ash(np.array([fuel.moisture]))
    # The elements are an estimate, so the air is set to give the monitor's gas flow.
    load, excess_air = measured["load"], measured["excess_air"]
    products = CombustionProducts(OperatingPoint.at_load(design, load, excess_air), fuel)
    missing_gas_kg = (
        measured["gas_flow_kg_s"] / measured["fuel_flow_kg_s"] - products.gas.mass_kg[0]
    )
    operation = OperatingPoint.at_load(
        design, load, excess_air * (1 + missing_gas_kg / products.air.mass_kg[0])
    )
    firing = {"steam_flow": None, "fuel_heat": measured["fuel_flow_kg_s"] * lhv_j_kg}
    target_ua_w_k = {
        name: stage.area * measured[f"{name}.u_w_m2k"]
        for name, stage in design.stages.items()
        if f"{name}.u_w_m2k" in measured
    }
    table = OperatingPoint(design, operation.load.model_copy(update=firing), _RESISTANCES_M2K_W)
    state = BoilerSolution(replace(table, target_ua_w_k=target_ua_w_k), fuel)

    def at_measured_exit(values: Array) -> float:
        exit_k = measured["t_furnace_exit_c"] + ZERO_CELSIUS_K
        return _interpolate_at_exit(state, state.is_solved, exit_k, values)

    factors = {
        name: at_measured_exit(np.asarray(state.stages[name].transfer_factor))
        for name in target_ua_w_k
    }
    return FittedFouling(at_measured_exit(_RESISTANCES_M2K_W), factors)


def _interpolate_at_exit(
    state: BoilerSolution, is_possible: Mask, exit_k: float, values: Array
) -> float:
    exits_k = state.zones[-1].outlet_k[is_possible]
    if not len(exits_k):
        raise InputError("The model finds no steady state at this load. Check the boiler file.")
    if not exits_k[0] <= exit_k <= exits_k[-1]:
        coolest_c, hottest_c = exits_k[[0, -1]] - ZERO_CELSIUS_K
        raise InputError(
            f"A furnace exit temperature of {exit_k - ZERO_CELSIUS_K:.0f} °C is inconsistent with "
            f"this furnace and firing: bare tubes give {coolest_c:.0f} °C and the heaviest deposit "
            f"{hottest_c:.0f} °C. It must be the temperature of the gas entering the platen. Check "
            "where it was measured, the load and the boiler file."
        )
    return float(np.interp(exit_k, exits_k, values[is_possible]))
