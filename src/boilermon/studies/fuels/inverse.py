"""From a furnace exit temperature, or the monitor's results, back to the fouling behind them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from boilermon.config.plant.design import Design
from boilermon.core.errors import InputError
from boilermon.physics.basics import ZERO_CELSIUS_K, Array, Mask
from boilermon.physics.combustion.fuel import Fuel, estimate_fuel
from boilermon.studies.fuels.boiler import BoilerState
from boilermon.studies.fuels.operation import CombustionProducts, Operation

# The exit temperature is smooth and monotonic in both, so one solve of a table inverts it.
_RESISTANCES_M2K_W = np.linspace(0.0, 15e-3, 61)
_PSI_STEPS, _LEAST_PSI = 200, 0.1
NEEDED = (
    *("t_furnace_exit_c", "fuel_flow_kg_s", "gas_flow_kg_s", "excess_air"),
    *("fuel_lhv_mj_kg", "fuel_moisture", "fuel_ash", "load"),
)


def psi_for_exit(operation: Operation, fuel: Fuel, exit_k: float) -> float:
    """The one ψ in all zones that gives one fuel this exit temperature."""
    psi = np.linspace(operation.design.furnace.deposit_emissivity, _LEAST_PSI, _PSI_STEPS)
    state = BoilerState(replace(operation, psi=psi), fuel)
    tube_k = operation.wall().tube_k
    is_possible = np.all([zone.surface_k >= tube_k for zone in state.zones], axis=0)
    return _at_exit(state, state.is_solved & is_possible, exit_k, psi)


@dataclass(frozen=True, slots=True)
class Fouling:
    wall_resistance_m2k_w: float
    transfer_factors: dict[str, float]


def present_fouling(design: Design, measured: Mapping[str, float]) -> Fouling:
    """The deposits with which the model repeats the monitor's exit temperature and each stage's U.

    ``measured`` has NEEDED, and any ``<stage>.u_w_m2k``. The monitor's ψ itself would not do: it
    belongs to a furnace of one zone, with a flame of a stated emissivity.
    """
    lhv_j_kg = 1e6 * measured["fuel_lhv_mj_kg"]
    fuel = estimate_fuel(measured["fuel_moisture"], measured["fuel_ash"], lhv_j_kg=lhv_j_kg)
    fuel = fuel.diluted(np.array([fuel.moisture]))
    # The elements are an estimate, so the air is set to give the monitor's gas flow.
    load, excess_air = measured["load"], measured["excess_air"]
    burning = CombustionProducts(Operation.at(design, load, excess_air), fuel)
    lacking_kg = measured["gas_flow_kg_s"] / measured["fuel_flow_kg_s"] - burning.gas.mass_kg[0]
    operation = Operation.at(design, load, excess_air * (1 + lacking_kg / burning.air.mass_kg[0]))
    firing = {"steam_flow": None, "fuel_heat": measured["fuel_flow_kg_s"] * lhv_j_kg}
    matched = {
        name: stage.area * measured[f"{name}.u_w_m2k"]
        for name, stage in design.stages.items()
        if f"{name}.u_w_m2k" in measured
    }
    table = Operation(design, operation.load.model_copy(update=firing), _RESISTANCES_M2K_W)
    state = BoilerState(replace(table, matched_w_k=matched), fuel)

    def now(values: Array) -> float:
        exit_k = measured["t_furnace_exit_c"] + ZERO_CELSIUS_K
        return _at_exit(state, state.is_solved, exit_k, values)

    factors = {name: now(np.asarray(state.stages[name].transfer_factor)) for name in matched}
    return Fouling(now(_RESISTANCES_M2K_W), factors)


def _at_exit(state: BoilerState, is_possible: Mask, exit_k: float, values: Array) -> float:
    exits_k = state.zones[-1].outlet_k[is_possible]
    if not len(exits_k):
        raise InputError("The model finds no steady state at this load. Check the boiler file.")
    if not exits_k[0] <= exit_k <= exits_k[-1]:
        coolest_c, hottest_c = exits_k[[0, -1]] - ZERO_CELSIUS_K
        raise InputError(
            f"A furnace exit temperature of {exit_k - ZERO_CELSIUS_K:.0f} °C is inconsistent with "
            f"this furnace and firing: bare tubes give {coolest_c:.0f} °C and the heaviest deposit "
            f"{hottest_c:.0f} °C. It must be that of the gas entering the platen. Check its plane, "
            "the load and the boiler file."
        )
    return float(np.interp(exit_k, exits_k, values[is_possible]))
