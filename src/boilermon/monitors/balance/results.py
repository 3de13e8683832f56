"""The published numbers of one solution, each with the doubt at which it is withheld."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from boilermon.config.plant.baseline import Baseline
from boilermon.monitors.balance import cleanliness
from boilermon.monitors.balance.gas_side import furnace_model
from boilermon.monitors.balance.solution import Observation, Solution
from boilermon.physics.basics import ZERO_CELSIUS_K, Array
from boilermon.physics.combustion.efficiency import itemised_stack_losses

Key = tuple[str, str]  # asset and field


@dataclass(frozen=True, slots=True)
class Result:
    values: Array
    tolerance: Array | float  # withheld once bad tags leave its 95 % interval wider than this


def _relative(values: Array, share: float = 0.05) -> Result:
    return Result(values, share * np.abs(values))


def _celsius(values_k: Array, tolerance_k: float) -> Result:
    return Result(values_k - ZERO_CELSIUS_K, tolerance_k)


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
        "load": Result(s.load, 0.05),
        "psi": Result(trim * gas.psi, 0.025),
        "psi_clean": Result(psi_clean, 0.025),
        "t_furnace_exit_c": _celsius(gas.exit_k, 30.0),
        "t_furnace_exit_check_c": _celsius(gas.exit_check_k, 30.0),
        "efficiency": Result(firing.efficiency, 0.008),
        "efficiency_hhv": Result(firing.efficiency * fuel.lhv_j_kg / hhv_j_kg, 0.015),
        **{f"loss_{name}": Result(loss, 0.008) for name, loss in firing.losses.items()},
        **{
            f"hhv_loss_{name.removesuffix('_j')}": Result(heat_j / hhv_j_kg, 0.015)
            for name, heat_j in itemised._asdict().items()
        },
        "efficiency_lost": Result(lost, 0.008),
        "fuel_lost_kg_s": Result(
            firing.fuel_kg_s * lost / (firing.efficiency + lost), 0.01 * firing.fuel_kg_s
        ),
        "t_stack_corrected_c": _celsius(firing.stack_k, 12.0),
        "air_leakage": Result(firing.leakage, 0.05),
        "excess_air": Result(firing.excess_air, 0.08),
        "fuel_flow_kg_s": _relative(firing.fuel_kg_s, 0.1),
        "fuel_lhv_mj_kg": _relative(np.asarray(fuel.lhv_j_kg) / 1e6, 0.15),
        "fuel_moisture": Result(np.asarray(fuel.moisture), 0.15),
        "fuel_ash": Result(np.asarray(fuel.ash), 0.15),
        "gas_flow_kg_s": _relative(s.gas_kg_s, 0.08),
        "q_useful_mw": _relative(s.water.useful_w / 1e6),
        "q_evaporator_mw": _relative(s.water.evaporator_w / 1e6),
        "dp_gas_pa": _relative(s.rows.read(boiler.flue_gas.pressure_drop), 0.1),
        "dp_ratio": Result(over_clean(cleanliness.PRESSURE_DROP), 0.15),
    }
    found = {("boiler", name): result for name, result in whole.items()}
    stages = s.water.stages
    for name, bank in gas.banks.items():
        stage, area_m2 = stages[name], boiler.stages[name].area or np.nan
        mean_pressure_pa = (stage.inlet.pressure_pa + stage.outlet.pressure_pa) / 2
        fields = {
            "q_mw": _relative(stage.duty_w / 1e6),
            "xi": Result(over_clean(cleanliness.duty_key(name)), 0.05),
            "xi_u": Result(over_clean(cleanliness.conductance_key(name)), 0.04),
            "u_w_m2k": _relative(bank.conductance_w_k / area_m2),
            "t_gas_in_c": _celsius(bank.gas_in_k, 30.0),
            "t_gas_out_c": _celsius(bank.gas_out_k, 30.0),
            "t_steam_in_c": _celsius(stage.inlet.temperature_k, 6.0),
            "t_steam_out_c": _celsius(stage.outlet.temperature_k, 6.0),
            "flow_kg_s": _relative(stage.flow_kg_s),
            "pressure_mpa": _relative(mean_pressure_pa / 1e6),
        }
        found |= {(name, field): result for field, result in fields.items()}
    for line in s.water.lines.values():
        for name, flow_kg_s in line.spray_kg_s.items():
            found[name, "flow_kg_s"] = Result(flow_kg_s, 0.015 * boiler.rated_steam_flow)
    return found


def furnace_exit_c(s: Solution, psi: Array) -> Array:
    """The exit temperature that the published ψ gives at this instant's firing.

    It follows load without delay, yet is as quiet as the smoothed ψ and shares its trim.
    """
    gas, model = s.gas, furnace_model(s.boiler)
    exit_k = model.exit_temperature_k(psi, gas.adiabatic_k, gas.capacity_w_k)
    return (exit_k if s.boiler.furnace.wall_area else gas.exit_k) - ZERO_CELSIUS_K
