"""Turns a scenario and a seed into what acts on the plant: demand, weather, coal and ash."""

import math

from boilermon.config.plant.boiler import Boiler
from boilermon.physics.basics import HOUR_S, ZERO_CELSIUS_K
from boilermon.simulator.controls import Order, nominal_excess_air
from boilermon.simulator.design import DEPOSIT_LAWS, require
from boilermon.simulator.dynamics import RandomDisturbance
from boilermon.simulator.fire import Coal
from boilermon.simulator.plant import Conditions
from boilermon.simulator.scenarios import Scenario, value_at

_PURGE_H = 1 / 6  # after a trip, and again before light-off


def reference_conditions(boiler: Boiler, load: float, excess_air: float) -> Conditions:
    """Return the conditions of a clean boiler on the contract coal, at 15 °C outdoors."""
    coal = Coal.from_fuel(require(boiler.fuel, "[boiler.fuel]").as_fired(), boiler, excess_air)
    return Conditions(
        "fire", load, excess_air, coal, ZERO_CELSIUS_K + 15, dict.fromkeys(DEPOSIT_LAWS, 1.0)
    )


class Surroundings:
    """Nothing here depends on the plant, so sootblowing policies can be compared seed by seed."""

    def __init__(self, boiler: Boiler, scenario: Scenario, seed: int) -> None:
        self._boiler, self._scenario = boiler, scenario
        self._contract = require(boiler.fuel, "[boiler.fuel]").as_fired()
        time_constants_s = {"demand": 300.0, "air": 240.0, "mills": 45.0, "burnout": 2 * HOUR_S}
        time_constants_s |= {"weather": 30 * HOUR_S, "moisture": 18 * HOUR_S}
        time_constants_s |= dict.fromkeys(DEPOSIT_LAWS, 12 * HOUR_S)
        self._disturbances = {
            name: RandomDisturbance(s, f"{seed} {name}") for name, s in time_constants_s.items()
        }
        self.conditions = reference_conditions(boiler, 1.0, 1.2)
        self.growth: dict[str, float] = {}  # of each deposit, over its nominal rate

    def update_fast(self, hour: float, step_s: float) -> None:
        scenario, now, disturbances = self._scenario, self.conditions, self._disturbances
        load = value_at(scenario.load, hour)
        now.order = self._order(hour)
        now.demand = load + 0.001 * disturbances["demand"].step(step_s)
        now.excess_air = nominal_excess_air(load) + value_at(scenario.extra_air, hour)
        now.excess_air += 0.005 * disturbances["air"].step(step_s)
        now.mill_surge = 1 + 0.003 * disturbances["mills"].step(step_s)
        daily_k = -5.0 * math.cos(2 * math.pi * (hour - 3) / 24)
        now.outdoor_k = ZERO_CELSIUS_K + 12 + daily_k + 3.0 * disturbances["weather"].step(step_s)

    def update_slow(self, hour: float, step_s: float) -> None:
        scenario, now, disturbances = self._scenario, self.conditions, self._disturbances
        moisture = self._contract.moisture + value_at(scenario.extra_moisture, hour)
        moisture += scenario.moisture_spread * disturbances["moisture"].step(step_s)
        fuel = self._contract.with_moisture_and_ash(moisture)
        fuel = fuel.with_moisture_and_ash(moisture, fuel.ash + value_at(scenario.extra_ash, hour))
        burnout = 1 + 0.05 * disturbances["burnout"].step(step_s)
        now.coal = Coal.from_fuel(fuel, self._boiler, now.excess_air, burnout)
        for name in DEPOSIT_LAWS:
            scheduled = value_at(scenario.slagging if name == "furnace" else scenario.fouling, hour)
            self.growth[name] = scheduled * math.exp(
                scenario.fouling_spread * disturbances[name].step(step_s)
            )

    def _order(self, hour: float) -> Order:
        for trip_h, light_off_h in self._scenario.outages:
            if trip_h <= hour < light_off_h:
                return "box up" if trip_h + _PURGE_H < hour < light_off_h - _PURGE_H else "purge"
        return "fire"
