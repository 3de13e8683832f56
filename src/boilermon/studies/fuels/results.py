"""The result columns of a solved boiler. Quantities that the monitor has keep its names."""

from collections.abc import Sequence

import numpy as np

from boilermon.physics.basics import ZERO_CELSIUS_K, Array, Value
from boilermon.physics.combustion.feedstock import Feedstock
from boilermon.physics.heat_transfer.wall_deposit import resistance_m2k_w
from boilermon.studies.fuels.boiler import BoilerSolution
from boilermon.studies.fuels.operation import OperatingPoint
from boilermon.studies.fuels.tube import OutletTubeExposure
from boilermon.studies.rows import Columns, ResultRow, flag_column, to_rows

NO_STEADY_STATE = "no_steady_state"


def boiler_tables(
    operation: OperatingPoint, names: Sequence[str], feed: Feedstock
) -> tuple[list[ResultRow], dict[str, list[ResultRow]]]:
    """Solve the boiler, and return a summary row and the gas path for each row of the feed."""
    state = BoilerSolution(operation, feed.fuel)
    rows = to_rows(boiler_columns(state))
    if tube := operation.design.tube:
        exposure = OutletTubeExposure.from_solution(tube, state, feed)
        parts = zip(rows, to_rows(exposure.columns()), exposure.lives(), strict=True)
        rows = [row | corrosion | life for row, corrosion, life in parts]
    summary: list[ResultRow] = [{"fuel": name} | row for name, row in zip(names, rows, strict=True)]
    return summary, dict(zip(names, gas_path_rows(state), strict=True))


def boiler_columns(state: BoilerSolution) -> Columns:
    """The summary columns, with NaN where there is no steady state."""
    zones, furnace_input, paths = state.zones, state.furnace_input, state.operation.design.paths
    fuel_w = state.fuel_kg_s * furnace_input.lhv_j
    areas_m2 = np.array([zone.wall_m2 for zone in state.furnace.zones])
    absorbed_w, incident_w = (
        areas_m2 @ np.array([getattr(zone, flux) for zone in zones])
        for flux in ("absorbed_w_m2", "incident_w_m2")
    )
    numbers: dict[str, Value] = {
        "t_furnace_exit_c": _celsius(zones[-1].outlet_k),
        "t_peak_c": _celsius(np.max([zone.outlet_k for zone in zones], axis=0)),
        "t_adiabatic_c": _celsius(furnace_input.adiabatic_k),
        "t_deposit_peak_c": _celsius(np.max([zone.surface_k for zone in zones], axis=0)),
        "psi": absorbed_w / incident_w,
        "q_furnace_mw": sum(zone.wall_w + zone.window_w for zone in zones) / 1e6,
        "fuel_flow_kg_s": state.fuel_kg_s,
        "fuel_heat_mw": fuel_w / 1e6,
        "gas_flow_kg_s": state.fuel_kg_s * furnace_input.gas.mass_kg,
        "excess_air": state.operation.load.excess_air,
        "t_hot_air_c": _celsius(state.hot_air_k),
    }
    faults = {NO_STEADY_STATE: ~state.is_solved}
    if state.stages:
        steam, cold_air_k = state.steam, state.operation.load.air_temperature
        numbers |= {
            "efficiency": state.useful_w / fuel_w,
            "efficiency_hhv": state.useful_w / state.fuel_kg_s / state.products.fuel.hhv_j_kg,
            "loss_stack": (
                furnace_input.gas.enthalpy_j(state.stack_k)
                - state.products.air.enthalpy_j(cold_air_k)
            )
            / furnace_input.lhv_j,
            "loss_unburnt": furnace_input.unburnt_j / furnace_input.lhv_j,
            "t_stack_corrected_c": _celsius(state.stack_k),
            "q_evaporator_mw": state.evaporator_w / 1e6,
            "steam_flow_kg_s": steam.main_kg_s,
        }
        for name, path in (("t_main_steam_c", paths.steam), ("t_hot_reheat_c", paths.reheat)):
            if path:
                numbers[name] = _celsius(steam.fluids[path[-1]].outlet_k)
        numbers |= {f"{name}.flow_kg_s": flow for name, flow in steam.spray_kg_s.items()}
        faults |= {name: mask & state.is_solved for name, mask in steam.faults.items()}
    return _where_solved(state, numbers) | {"boiler_flags": flag_column(faults)}


def gas_path_rows(state: BoilerSolution) -> list[list[ResultRow]]:
    """For each row of the solution, list the zones from the bottom, stages and air heater."""
    parts: dict[str, dict[str, Value]] = {}
    below = len(state.operation.design.furnace.zones) - len(state.zones)
    tube_k = state.operation.wall().tube_k
    for number, zone in enumerate(state.zones, start=below + 1):
        parts[f"zone {number}"] = {
            "t_gas_out_c": _celsius(zone.outlet_k),
            "q_mw": (zone.wall_w + zone.window_w) / 1e6,
            "top_m": zone.top_m,
            "burnout": zone.burnout,
            "flame_emissivity": zone.flame_emissivity,
            "q_incident_kw_m2": zone.incident_w_m2 / 1e3,
            "psi": zone.absorbed_w_m2 / zone.incident_w_m2,
            "deposit_resistance_m2k_kw": 1e3
            * resistance_m2k_w(zone.surface_k, tube_k, zone.absorbed_w_m2),
            "t_deposit_surface_c": _celsius(zone.surface_k),
        }
    for name, stage in state.stages.items():
        fluid = state.steam.fluids[name]
        parts[name] = {
            "t_gas_out_c": _celsius(stage.gas_out_k),
            "q_mw": stage.duty_w / 1e6,
            "t_steam_in_c": _celsius(fluid.inlet_k),
            "t_steam_out_c": _celsius(fluid.outlet_k),
            "flow_kg_s": fluid.flow_kg_s,
            "u_w_m2k": state.conductance_w_k(name) / state.operation.design.stages[name].area,
        }
    if state.operation.design.air_heater:
        parts["air heater"] = {"t_gas_out_c": _celsius(state.stack_k)}
    by_part = [
        [{"part": name} | row for row in to_rows(_where_solved(state, numbers))]
        for name, numbers in parts.items()
    ]
    return [list(rows) for rows in zip(*by_part, strict=True)]


def _where_solved(state: BoilerSolution, numbers: dict[str, Value]) -> Columns:
    return {name: np.where(state.is_solved, values, np.nan) for name, values in numbers.items()}


def _celsius(kelvin: Array) -> Array:
    return kelvin - ZERO_CELSIUS_K
