"""The redundancy in a boiler's instruments.

A *balance* is a law of conservation, and holds on any plant from the first row. A *relation* is
an empirical correlation, such as reheat flow against steam flow, used once it is calibrated.
The two furnace exit temperatures differ by the sum of the gas-side balances, so add no check.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from boilermon.config.inputs import Input
from boilermon.monitors.balance.firing import last_gas_temperature
from boilermon.monitors.balance.solution import Observation, Solution, Term
from boilermon.physics.basics import Array


@dataclass(frozen=True, slots=True)
class Check:
    id: str  # in baselines and saved state; never changes once released
    observation: Observation
    least_scatter: float  # what it may be off by, for reasons other than the instruments
    unit: tuple[str, float] = ("%", 100.0)  # for messages: name, and factor from SI
    is_balance: bool = False

    @property
    def label(self) -> str:
        """The name of a balance in messages."""
        kind, _, asset = self.id.partition(":")
        return _BALANCE_LABELS.get(kind, self.id).format(asset)


FEEDERS = "fuel_flow_ratio"
_BALANCE_LABELS = {
    "water_mass_balance": "feedwater against steam",
    "spray_heat_balance": "attemperator {}",
    "stage_heat_balance": "gas against water after {}",
    "air_heater_heat_balance": "gas against air in the air heater",
}
_KELVIN, _KILOJOULES = ("K", 1.0), ("kJ/kg", 1e-3)


def checks(solution: Solution) -> list[Check]:
    """The same checks in the same order for any rows; one that lacks an input reads NaN."""
    rows, boiler = solution.rows, solution.boiler
    flow = boiler.main_steam.flow or boiler.feedwater.flow
    ramp_per_minute = 60 * rows.rate(flow) / rows.read(flow)
    found = []
    for check in (*_balances(solution), *_relations(solution), *_twins(solution)):
        # Every check gets the chance to learn a lag, or a storage that the config leaves out.
        ramp = Term(ramp_per_minute, 1000 * check.least_scatter)
        observation = Observation(
            check.observation.values, {**check.observation.terms, "ramp": ramp}
        )
        found.append(replace(check, observation=observation))
    return found


def _balances(s: Solution) -> Iterator[Check]:
    boiler, water = s.boiler, s.water
    if boiler.main_steam.flow and boiler.feedwater.flow:
        gap = water.water_gap_kg_s / water.lines["steam"].outflow_kg_s
        yield Check("water_mass_balance", Observation(gap, s.by_load(0.05)), 0.002, is_balance=True)
    for line in water.lines.values():
        for name, gap_j_kg in line.spray_gap_j_kg.items():
            share = Term(line.spray_kg_s[name] / line.outflow_kg_s, 1e5)
            observed = Observation(gap_j_kg, {**s.by_load(3e3), "spray_share": share})
            yield Check(f"spray_heat_balance:{name}", observed, 1e3, _KILOJOULES, is_balance=True)
    for name, gap_k in s.gas.gas_gap_k.items():
        observed = Observation(gap_k, s.by_load(20.0))
        yield Check(f"stage_heat_balance:{name}", observed, 0.5, _KELVIN, is_balance=True)
    if boiler.air_heater and boiler.air_heater.air_outlet_temperature:
        observed = Observation(s.firing.air_heater_gap_k, s.by_load(20.0))
        yield Check("air_heater_heat_balance", observed, 0.5, _KELVIN, is_balance=True)


def _relations(s: Solution) -> Iterator[Check]:
    boiler, read, steam = s.boiler, s.rows.read, s.water.lines["steam"]

    def ratio(name: str, values: Array, least: float, slope: float, **more: Term) -> Check:
        return Check(name, Observation(np.log(values), {**s.by_load(slope), **more}), least)

    def temperature(name: str, values_k: Array, least_k: float, **more: Term) -> Check:
        return Check(name, Observation(values_k, {**s.by_load(50.0), **more}), least_k, _KELVIN)

    def friction(name: str, drop_pa: Array, squared: Array, least_pa: float) -> Check:
        terms = {"flow_squared": Term(squared, 2e6), "load": Term(s.load, 1e5)}
        return Check(name, Observation(drop_pa, terms), least_pa, ("bar", 1e-5))

    if boiler.fuel and _are_metered(boiler.fuel.flow):
        feeders_kg_s = read(boiler.fuel.flow)
        yield ratio(FEEDERS, feeders_kg_s / s.firing.fuel_kg_s, 0.005, 0.02)
    if _are_metered(boiler.feedwater.temperature):
        yield temperature("feedwater_temperature", read(boiler.feedwater.temperature), 0.8)
    if _are_metered(boiler.air.temperature, boiler.air.outdoor_temperature):
        warming_k = read(boiler.air.temperature) - read(boiler.air.outdoor_temperature)
        yield temperature("inlet_air_temperature", warming_k, 0.6)

    drum_pa, main_pa = steam.inlet.pressure_pa, steam.outlet.pressure_pa
    if _are_metered(boiler.drum.pressure, boiler.main_steam.pressure):
        squared = s.load**2 * 1e7 / main_pa
        yield friction("superheater_pressure_drop", drum_pa - main_pa, squared, 2e4)
    if _are_metered(boiler.drum.pressure, boiler.feedwater.pressure):
        squared = (s.water.lines["water"].inflow_kg_s / boiler.rated_steam_flow) ** 2
        drop_pa = read(boiler.feedwater.pressure) - drum_pa
        yield friction("economiser_pressure_drop", drop_pa, squared, 2e4)

    turbine = {"ln_steam_temperature": Term(np.log(steam.outlet.temperature_k / 800), 0.3, 1.0)}
    if reheat := s.water.lines.get("reheat"):
        cold, hot = reheat.inlet, reheat.outlet
        sprayed = np.log(reheat.outflow_kg_s / reheat.inflow_kg_s)
        heat = np.log(hot.temperature_k / 800)
        if boiler.cold_reheat.flow and _is_own_meter(s, boiler.cold_reheat.flow):
            yield ratio(
                "reheat_flow_ratio",
                reheat.inflow_kg_s / steam.outflow_kg_s,
                0.003,
                0.1,
            )
        if _are_metered(boiler.hot_reheat.pressure):  # the turbine is a fixed nozzle (Stodola)
            swallowing = hot.pressure_pa / reheat.inflow_kg_s
            more = {
                "ln_sprayed": Term(sprayed, 0.5, 1.0),
                "ln_reheat_temperature": Term(heat, 0.3, 0.5),
            }
            yield ratio("reheat_pressure_per_flow", swallowing, 0.003, 0.1, **more)
        if _are_metered(boiler.cold_reheat.pressure, boiler.hot_reheat.pressure):
            yield ratio("reheater_pressure_drop", cold.pressure_pa / hot.pressure_pa, 0.002, 0.1)
        if _are_metered(boiler.cold_reheat.temperature):
            expansion = Term(np.log(main_pa / 1e7), 50.0, -70.0)
            cooling_k = cold.temperature_k - 0.85 * steam.outlet.temperature_k
            yield temperature("cold_reheat_temperature", cooling_k, 0.5, ln_pressure=expansion)
        turbine["ln_steam_temperature"] = Term(turbine["ln_steam_temperature"].values, 0.2, 0.4)
        turbine |= {
            "ln_sprayed": Term(sprayed, 0.4, 0.7),
            "ln_reheat_temperature": Term(heat, 0.3, 0.7),
        }
    if _are_metered(boiler.generator_power):
        turbine["ln_pressure"] = Term(np.log(main_pa / 1e7), 0.05)
        work_j_kg = read(boiler.generator_power) / steam.outflow_kg_s
        yield ratio("power_per_steam_flow", work_j_kg, 0.003, 0.2, **turbine)

    if heater := boiler.air_heater:
        if _are_metered(heater.outlet_oxygen, boiler.flue_gas.oxygen):
            terms = {**s.by_load(0.05), **s.by_excess_air(0.05)}
            yield Check("air_heater_leakage", Observation(s.firing.leakage, terms), 0.005)
        if _are_metered(heater.air_outlet_temperature):
            cold_k, gas_k = read(boiler.air.temperature), read(last_gas_temperature(boiler))
            reached = (read(heater.air_outlet_temperature) - cold_k) / (gas_k - cold_k)
            yield ratio("air_heater_effectiveness", reached, 0.005, 0.2, **s.by_excess_air(0.2))


def _twins(s: Solution) -> Iterator[Check]:
    """Left and right, or A and B: the tags of one input keep their places against each other."""
    rows = s.rows
    sources = (source for source in rows.variables.of_many_tags if _is_own_meter(s, source))
    for first, second in dict.fromkeys(
        (one.tags[0], tag) for one in sources for tag in one.tags[1:]
    ):
        if first in rows.columns and second in rows.columns:
            a, b = (rows.values[:, rows.columns[tag]] for tag in (first, second))
            gap = (a - b) / (np.abs(a) + np.abs(b)) * 2
            yield Check(
                f"redundant_sensors:{first}|{second}", Observation(gap, s.by_load(0.2)), 0.002
            )


def _are_metered(*sources: Input | None) -> bool:
    return all(source is not None and source.tags for source in sources)


def _is_own_meter(s: Solution, source: Input) -> bool:
    """False for a constant, and for an input that is worked out from the main flows."""
    main = (s.boiler.main_steam.flow, s.boiler.feedwater.flow)
    borrowed = {tag for flow in main if flow and flow is not source for tag in flow.tags}
    return bool(source.tags) and not borrowed & set(source.tags)
