"""The results of one solution in SI, each with the uncertainty at which it is withheld."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from boilermon.config.plant.baseline import Baseline
from boilermon.core.fields import Field
from boilermon.core.fields import boiler as boiler_fields
from boilermon.core.fields import spray as spray_fields
from boilermon.core.fields import stage as stage_fields
from boilermon.monitors.balance import cleanliness
from boilermon.monitors.balance.gas_side import furnace_model
from boilermon.monitors.balance.solution import Observation, Solution
from boilermon.physics.basics import Array
from boilermon.physics.combustion.efficiency import itemised_stack_losses

Key = tuple[str, Field]  # asset and field

_LOSSES = {
    "stack": boiler_fields.LOSS_STACK,
    "unburnt": boiler_fields.LOSS_UNBURNT,
    "hopper": boiler_fields.LOSS_HOPPER,
    "other": boiler_fields.LOSS_OTHER,
    "radiation": boiler_fields.LOSS_RADIATION,
}


@dataclass(frozen=True, slots=True)
class Result:
    values: Array
    tolerance: Array | float  # withheld once bad tags leave its 95 % interval wider than this


def _relative(values: Array, share: float = 0.05) -> Result:
    return Result(values, share * np.abs(values))


def results(
    s: Solution, baseline: Baseline | None, signs: Mapping[str, Observation] | None = None
) -> dict[Key, Result]:
    """Unsmoothed, by asset and field; the same keys for any rows."""
    signs, clean = signs or cleanliness.fouling_signs(s), baseline.clean if baseline else {}

    def over_clean(key: str) -> Array:
        return np.exp(signs[key].excess(clean.get(key)))

    boiler, firing, gas, fuel = s.boiler, s.firing, s.gas, s.firing.burning.fuel
    trim = baseline.psi_trim if baseline and baseline.psi_trim else 1.0
    psi_clean = trim * np.exp(signs[cleanliness.PSI].normal(clean.get(cleanliness.PSI)))
    hotter_stack_k = signs[cleanliness.STACK].excess(clean.get(cleanliness.STACK))
    lost = hotter_stack_k * firing.gas.heat_capacity_j_k(firing.stack_k) / fuel.lhv_j_kg
    heater, hhv_j_kg = boiler.air_heater, fuel.hhv_j_kg
    leaving_k = s.rows.read(heater.gas_outlet_temperature) if heater else firing.stack_k
    diluted = firing.excess_air * (1 + firing.leakage)
    itemised = itemised_stack_losses(firing.burning, diluted, leaving_k)
    whole = {
        boiler_fields.LOAD: Result(s.load, 0.05),
        boiler_fields.PSI.value: Result(trim * gas.psi, 0.025),
        boiler_fields.PSI_CLEAN: Result(psi_clean, 0.025),
        boiler_fields.T_FURNACE_EXIT: Result(gas.exit_k, 30.0),
        boiler_fields.T_FURNACE_EXIT_CHECK: Result(gas.exit_check_k, 30.0),
        boiler_fields.EFFICIENCY.value: Result(firing.efficiency, 0.008),
        boiler_fields.EFFICIENCY_HHV: Result(firing.efficiency * fuel.lhv_j_kg / hhv_j_kg, 0.015),
        **{_LOSSES[name]: Result(loss, 0.008) for name, loss in firing.losses.items()},
        boiler_fields.HHV_LOSS_DRY_GAS: Result(itemised.dry_gas_j / hhv_j_kg, 0.015),
        boiler_fields.HHV_LOSS_FUEL_MOISTURE: Result(itemised.fuel_moisture_j / hhv_j_kg, 0.015),
        boiler_fields.HHV_LOSS_HYDROGEN_WATER: Result(itemised.hydrogen_water_j / hhv_j_kg, 0.015),
        boiler_fields.HHV_LOSS_AIR_MOISTURE: Result(itemised.air_moisture_j / hhv_j_kg, 0.015),
        boiler_fields.EFFICIENCY_LOST: Result(lost, 0.008),
        boiler_fields.FUEL_LOST: Result(
            firing.fuel_kg_s * lost / (firing.efficiency + lost), 0.01 * firing.fuel_kg_s
        ),
        boiler_fields.T_STACK_CORRECTED: Result(firing.stack_k, 12.0),
        boiler_fields.AIR_LEAKAGE: Result(firing.leakage, 0.05),
        boiler_fields.EXCESS_AIR: Result(firing.excess_air, 0.08),
        boiler_fields.FUEL_FLOW: _relative(firing.fuel_kg_s, 0.1),
        boiler_fields.FUEL_LHV: _relative(np.asarray(fuel.lhv_j_kg), 0.15),
        boiler_fields.FUEL_MOISTURE: Result(np.asarray(fuel.moisture), 0.15),
        boiler_fields.FUEL_ASH: Result(np.asarray(fuel.ash), 0.15),
        boiler_fields.GAS_FLOW: _relative(s.gas_kg_s, 0.08),
        boiler_fields.Q_USEFUL: _relative(s.water.useful_w),
        boiler_fields.Q_EVAPORATOR: _relative(s.water.evaporator_w),
        boiler_fields.DP_GAS: _relative(s.rows.read(boiler.flue_gas.pressure_drop), 0.1),
        boiler_fields.DP_RATIO: Result(over_clean(cleanliness.PRESSURE_DROP), 0.15),
    }
    found = {("boiler", name): result for name, result in whole.items()}
    stages = s.water.stages
    for name, bank in gas.banks.items():
        stage, area_m2 = stages[name], boiler.stages[name].area or np.nan
        mean_pressure_pa = (stage.inlet.pressure_pa + stage.outlet.pressure_pa) / 2
        fields = {
            stage_fields.DUTY: _relative(stage.duty_w),
            stage_fields.XI: Result(over_clean(cleanliness.duty_key(name)), 0.05),
            stage_fields.XI_U.value: Result(over_clean(cleanliness.conductance_key(name)), 0.04),
            stage_fields.U: _relative(bank.conductance_w_k / area_m2),
            stage_fields.T_GAS_IN: Result(bank.gas_in_k, 30.0),
            stage_fields.T_GAS_OUT: Result(bank.gas_out_k, 30.0),
            stage_fields.T_STEAM_IN: Result(stage.inlet.temperature_k, 6.0),
            stage_fields.T_STEAM_OUT: Result(stage.outlet.temperature_k, 6.0),
            stage_fields.FLOW: _relative(stage.flow_kg_s),
            stage_fields.MEAN_PRESSURE: _relative(mean_pressure_pa),
        }
        found |= {(name, field): result for field, result in fields.items()}
    for line in s.water.lines.values():
        for name, flow_kg_s in line.spray_kg_s.items():
            found[name, spray_fields.FLOW] = Result(flow_kg_s, 0.015 * boiler.rated_steam_flow)
    return found


def furnace_exit_k(s: Solution, psi: Array) -> Array:
    """The exit temperature that the published ψ gives at this instant's firing.

    It follows load without delay, yet is as quiet as the smoothed ψ and shares its trim.
    """
    gas, model = s.gas, furnace_model(s.boiler)
    exit_k = model.exit_temperature_k(psi, gas.adiabatic_k, gas.capacity_w_k)
    return exit_k if s.boiler.furnace.wall_area else gas.exit_k
