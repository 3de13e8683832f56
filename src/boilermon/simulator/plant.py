"""The unit as a whole: one explicit time step through water, steam, air and gas."""

from collections.abc import Mapping
from dataclasses import dataclass

from boilermon.config import Config
from boilermon.physics.basics import ZERO_CELSIUS_K
from boilermon.physics.fluids.gas import humid_air
from boilermon.simulator import controls, water
from boilermon.simulator.design import FULL_AIR_MOL_S, LIVE_STEAM_PA, require
from boilermon.simulator.drum import Drum
from boilermon.simulator.dynamics import step_lag
from boilermon.simulator.fire import NO_GAS, Coal, GasStream, SingleZoneFurnace
from boilermon.simulator.surfaces import AirHeaterMatrix, SimulatedBank
from boilermon.simulator.turbine import Turbine

MAX_STEP_S = 10.0  # the quickest cell, in the platen, has a time constant of about 15 s
_COLD_K = ZERO_CELSIUS_K + 50
_BLOWDOWN_KG_S, _RECIRCULATION_KG_S = 1.0, 20.0
_SUPERHEATER_DROP_PA = 1.3e6  # at full load
_FAN_WARMING_K = 11.0
_TUBE_PICKUP = (0.98, 1.05, 1.20, 1.11)  # of the four instrumented tubes, over the bank's mean


@dataclass(slots=True)
class Conditions:
    """What acts on the plant from outside."""

    order: controls.Order
    demand: float  # steam flow over rated
    excess_air: float
    coal: Coal
    outdoor_k: float
    cleanliness: Mapping[str, float]  # ψ over its clean value, and each stage's ξ_U
    blowing_kg_s: float = 0.0
    mill_surge: float = 1.0  # coal reaching the flame, over what the mills should deliver


class SimulatedPlant:
    """After each step, ``values`` holds every true value in SI, under the name of its tag."""

    def __init__(self, config: Config, load: float) -> None:
        """Start near a load, from which the plant must settle; or cold, if the load is zero."""
        boiler = self._boiler = require(config.boiler, "[boiler]")
        self._barometer_pa = config.plant.barometer.constant
        self._clean_psi = require(boiler.furnace.clean_psi, "boiler.furnace.clean_psi")
        self._casing_w = require(boiler.losses.radiation, "boiler.losses.radiation")
        self._heater = require(boiler.air_heater, "[boiler.air_heater]")
        self._air = GasStream.from_gas(humid_air(1.0, boiler.air.humidity))
        start_k = water.boiling_k(controls.sliding_pressure_pa(load) + 1e6) if load else _COLD_K
        self.drum = Drum(boiler.drum, start_k)
        self.banks = {
            name: SimulatedBank(
                name, boiler.stages[name], start_k, steam=name not in boiler.paths.water
            )
            for name in boiler.paths.gas
        }
        self._matrix = AirHeaterMatrix(self._heater, (start_k + _COLD_K) / 2)
        self._surfaces: list[SimulatedBank | AirHeaterMatrix] = [*self.banks.values(), self._matrix]
        self._furnace = SingleZoneFurnace(boiler)
        self._turbine = Turbine(boiler.rated_steam_flow)
        self._sprays = {name: controls.Attemperator(name) for name in boiler.sprays}
        self._live_pa = self.drum.state.pressure_pa
        self.master = controls.UnitMaster(load, self._live_pa)
        self._milled_kg_s = self._burning_kg_s = self.master.feeder_kg_s
        self._air_mol_s = controls.air_mol_s("box up", load * FULL_AIR_MOL_S)
        self._feedwater_kg_s = load * boiler.rated_steam_flow
        self.values: dict[str, float] = {"load": load}

    @property
    def stored_j(self) -> float:
        return self.drum.stored_j + sum(surface.stored_j for surface in self._surfaces)

    def step(self, conditions: Conditions, step_s: float) -> None:
        if conditions.order == "fire":
            self.master.step(conditions.demand, self.values["load"], self._live_pa, step_s)
        else:
            self.master.shut_down(self._live_pa)
            self._milled_kg_s = self._burning_kg_s = 0.0
        feed_j_kg, steam_kg_s = self._step_steam_side(conditions.blowing_kg_s, step_s)
        net_kg_s, carried_w = self._step_water_side(feed_j_kg, steam_kg_s, step_s)
        evaporator_w = self._step_gas_side(conditions, step_s)
        self._read_metal()
        self.drum.store(net_kg_s, carried_w, evaporator_w, step_s)
        for surface in self._surfaces:
            surface.store(step_s)

    def _step_steam_side(self, blowing_kg_s: float, step_s: float) -> tuple[float, float]:
        """From the drum to the condenser. Returns the feedwater's enthalpy and the drum's steam."""
        boiler, turbine, values = self._boiler, self._turbine, self.values
        live_k = self.banks[boiler.paths.steam[-1]].outlet_k
        gauge_pa = self._live_pa - self._barometer_pa
        live_kg_s = turbine.inlet_flow_kg_s(self.master.valve, gauge_pa, live_k)
        load = live_kg_s / boiler.rated_steam_flow
        drum_pa = self.drum.state.pressure_pa
        drop_pa = _SUPERHEATER_DROP_PA * load**2 * (LIVE_STEAM_PA + _SUPERHEATER_DROP_PA) / drum_pa
        self._live_pa = drum_pa - drop_pa
        feed_pa = drum_pa + 0.3e6 + 0.45e6 * load**2
        feed_j_kg = water.enthalpy_j_kg(feed_pa, turbine.feedwater_k, steam=False)

        # The turbine sets the flow, so each part's follows from the one after it.
        flows, flow_kg_s = {}, live_kg_s
        for name in reversed(boiler.paths.steam):
            flow_kg_s += blowing_kg_s if name == boiler.sootblowing_steam_after else 0.0
            flows[name] = flow_kg_s
            flow_kg_s *= 1 - self._sprays[name].spray_fraction if name in self._sprays else 1.0
        live_j_kg = self._step_circuit(
            boiler.paths.steam,
            flows,
            self.drum.state.steam_j_kg,
            drum_pa,
            drop_pa,
            feed_j_kg,
            step_s,
        )
        turbine.expand_live_steam(live_kg_s, live_j_kg, live_k)
        self._step_reheat(step_s)
        values.update(
            load=load,
            main_steam_flow=live_kg_s,
            # A cold boiler is vented: its gauges read the atmosphere, not the vapour pressure.
            main_steam_pressure=max(self._live_pa, self._barometer_pa),
            drum_pressure=max(drum_pa, self._barometer_pa),
            feedwater_pressure=feed_pa,
            blowing_steam_flow=blowing_kg_s,
        )
        return feed_j_kg, flow_kg_s

    def _step_reheat(self, step_s: float) -> None:
        path, turbine = self._boiler.paths.reheat, self._turbine
        flows, flow_kg_s, water_j_kg = {}, turbine.cold_reheat_kg_s, 0.0
        for name in path:
            if name in self._sprays:
                flow_kg_s /= 1 - self._sprays[name].spray_fraction
                pump = require(self._boiler.sprays[name].water_pressure, f"{name}'s water_pressure")
                water_j_kg = water.enthalpy_j_kg(pump.constant, turbine.reheat_spray_k, steam=False)
            flows[name] = flow_kg_s
        cold_pa, hot_pa = turbine.cold_reheat_pa, turbine.hot_reheat_pa
        hot_j_kg = self._step_circuit(
            path, flows, turbine.cold_reheat_j_kg, cold_pa, cold_pa - hot_pa, water_j_kg, step_s
        )
        self.values.update(
            generator_power=turbine.power_w(flow_kg_s, hot_j_kg) * self.master.synchronised,
            cold_reheat_flow=turbine.cold_reheat_kg_s,
            cold_reheat_pressure=cold_pa,
            hot_reheat_pressure=hot_pa,
            rh_spray_water_temp=turbine.reheat_spray_k,
        )
        turbine.follow(flow_kg_s, self.banks[path[-1]].outlet_k, step_s)

    def _step_circuit(
        self,
        path: tuple[str, ...],
        flows: Mapping[str, float],
        steam_j_kg: float,
        pressure_pa: float,
        drop_pa: float,
        water_j_kg: float,
        step_s: float,
    ) -> float:
        """Steam through stages and sprays, given the flow leaving each. Returns its enthalpy."""
        for position, name in enumerate(path):
            if spray := self._sprays.get(name):
                self.values[f"{name}_flow"] = spray.spray_fraction * flows[name]
                mixed_j_kg = steam_j_kg + spray.spray_fraction * (water_j_kg - steam_j_kg)
                controlled_k = self.banks[path[position + 1]].outlet_k
                spray.step(flows[name], steam_j_kg, water_j_kg, pressure_pa, controlled_k, step_s)
                steam_j_kg = mixed_j_kg
            else:
                fraction = require(
                    self._boiler.stages[name].pressure_drop_fraction, "pressure_drop_fraction"
                )
                steam_j_kg = self.banks[name].carry(
                    flows[name], steam_j_kg, pressure_pa, fraction * drop_pa
                )
                pressure_pa -= fraction * drop_pa
        return steam_j_kg

    def _step_water_side(
        self, feed_j_kg: float, steam_kg_s: float, step_s: float
    ) -> tuple[float, float]:
        """Returns the net flow into the drum, and the net enthalpy that it carries."""
        state, level_m = self.drum.state, self.drum.level_m
        blowdown_kg_s = _BLOWDOWN_KG_S if self.master.synchronised else 0.0
        drained_kg_s = blowdown_kg_s + controls.overflow_kg_s(level_m)
        demand_kg_s = controls.feedwater_kg_s(steam_kg_s + blowdown_kg_s, level_m)
        feed_kg_s = self._feedwater_kg_s = step_lag(self._feedwater_kg_s, demand_kg_s, 20.0, step_s)
        # Off line, drum water circulates through the economiser to keep it from boiling dry.
        recirculated_kg_s = 0.0 if self.master.synchronised else _RECIRCULATION_KG_S
        entering_kg_s = feed_kg_s + recirculated_kg_s
        entering_j_kg = (
            feed_j_kg + (state.water_j_kg - feed_j_kg) * recirculated_kg_s / entering_kg_s
        )
        for name in self._boiler.paths.water:
            bank = self.banks[name]
            entering_j_kg = bank.carry(entering_kg_s, entering_j_kg, state.pressure_pa, 0.0)
        self.values.update(
            feedwater_flow=feed_kg_s,
            blowdown_flow=blowdown_kg_s,
            overflow=drained_kg_s - blowdown_kg_s,
            drum_level=level_m,
            drum_temp=self.drum.temperature_k,
        )
        leaving_w = (
            steam_kg_s * state.steam_j_kg + (drained_kg_s + recirculated_kg_s) * state.water_j_kg
        )
        return feed_kg_s - steam_kg_s - drained_kg_s, entering_kg_s * entering_j_kg - leaving_w

    def _step_gas_side(self, conditions: Conditions, step_s: float) -> float:
        """From the mills and fans to the stack. Returns the heat that the evaporator keeps."""
        coal, feeder_kg_s = conditions.coal, self.master.feeder_kg_s
        self._milled_kg_s = step_lag(self._milled_kg_s, feeder_kg_s, 60.0, step_s)
        self._burning_kg_s = step_lag(self._burning_kg_s, self._milled_kg_s, 30.0, step_s)
        fuel_kg_s = self._burning_kg_s * conditions.mill_surge
        demand_mol_s = conditions.excess_air * coal.air_mol * self._milled_kg_s
        demand_mol_s = controls.air_mol_s(conditions.order, demand_mol_s)
        self._air_mol_s = step_lag(self._air_mol_s, demand_mol_s, 25.0, step_s)
        air = NO_GAS.plus(self._air_mol_s, self._air)
        gas = air.plus(fuel_kg_s, coal.products)

        cold_k = conditions.outdoor_k + _FAN_WARMING_K
        hot_k = self._matrix.exchange(air, cold_k, from_hot_end=False)
        released_w = fuel_kg_s * (coal.lhv_j - coal.refuse_loss_j) + air.enthalpy_w(hot_k)
        psi = self._clean_psi * conditions.cleanliness["furnace"]
        wall_k = self.drum.temperature_k
        casing_w = self._casing_w * (wall_k - cold_k) / 320.0
        evaporator_w = self._furnace.absorb(gas, released_w, psi, wall_k) - casing_w
        gas_k, drop_pa = self._furnace.exit_k, 0.0
        for name, bank in self.banks.items():
            gas_k = bank.cool(gas, gas_k, conditions.cleanliness[name])
            drop_pa += bank.gas_drop_pa(gas.mass_kg, conditions.cleanliness[name])
        gas_k = self._matrix.exchange(gas, gas_k, from_hot_end=True)

        # The seals leak by the pressure across them, which falls less than the air flow does.
        leakage = self._heater.leakage * (self._air_mol_s / FULL_AIR_MOL_S) ** -0.35
        stack = gas.plus(leakage, air)
        stack_w = gas.enthalpy_w(gas_k) + leakage * air.enthalpy_w(cold_k)
        lost_w = stack_w - (1 + leakage) * air.enthalpy_w(cold_k)
        self.values.update(
            coal_feeder_flow=feeder_kg_s,
            fuel_flow=fuel_kg_s,
            fired_heat=fuel_kg_s * coal.lhv_j,
            lost_heat=lost_w + fuel_kg_s * coal.refuse_loss_j + casing_w,
            evaporator_heat=evaporator_w,
            excess_air=self._air_mol_s / (coal.air_mol * max(fuel_kg_s, 1e-3)),
            psi=psi,
            furnace_exit_temp=self._furnace.exit_k,
            gas_pressure_drop=drop_pa,
            eco_outlet_o2=gas.oxygen_mol / gas.total_mol,
            stack_o2=stack.oxygen_mol / stack.total_mol,
            stack_temp=stack.temperature_k(stack_w, gas_k),
            outdoor_temp=conditions.outdoor_k,
            cold_air_temp=cold_k,
            hot_air_temp=hot_k,
        )
        return evaporator_w

    def _read_metal(self) -> None:
        values = self.values
        for name, bank in self.banks.items():
            values[f"{name}_inlet_temp"] = bank.inlet_k
            values[f"{name}_outlet_temp"] = bank.outlet_k
            values[f"{name}_gas_outlet_temp"] = bank.gas_out_k
        # Mid-wall in the outlet legs: the steam film and half the wall lie between it and steam.
        name = self._boiler.paths.steam[-1]
        final = self.banks[name]
        resistance_m2k_w = 3.3e-4 * max(values["load"], 0.1) ** -0.8 + 1.25e-4
        rise_to_metal_k = final.duty_w / final.area_m2 * resistance_m2k_w
        for number, pickup in enumerate(_TUBE_PICKUP, start=1):
            rise_k = pickup * (final.outlet_k - final.inlet_k + rise_to_metal_k)
            values[f"{name}_tube{number}_temp"] = final.inlet_k + rise_k


def settle_plant(config: Config, conditions: Conditions) -> SimulatedPlant:
    """Return the plant after 80 min in constant conditions."""
    plant = SimulatedPlant(config, conditions.demand)
    for _ in range(480):
        plant.step(conditions, MAX_STEP_S)
    return plant
