"""Drum, downcomers and waterwalls as one vessel of saturated water and steam, with its steel."""

from boilermon.config.plant import boiler
from boilermon.simulator import water
from boilermon.simulator.design import AS_BUILT, require
from boilermon.simulator.dynamics import step_lag

_SWELL_M_PER_W = 0.10 / 140e6  # bubbles in the risers lift the level
_NORMAL_HEAT_W = 110e6


class Drum:
    """Its state is mass and energy; temperature, pressure and level follow from them."""

    def __init__(self, drum: boiler.Drum, start_k: float) -> None:
        scale = AS_BUILT["drum_volume"]
        self._volume_m3 = scale * require(drum.volume, "boiler.drum.volume")
        self._normal_m3 = scale * require(drum.water_volume, "boiler.drum.water_volume")
        surface_m2 = require(drum.water_surface, "boiler.drum.water_surface")
        self._surface_m2 = AS_BUILT["drum_surface"] * surface_m2
        self._metal_j_k = AS_BUILT["drum_metal"] * drum.metal_mass * drum.metal_specific_heat
        self._heat_w = 0.0
        self.temperature_k = start_k
        self.state = water.saturated(start_k)
        steam_kg = (self._volume_m3 - self._normal_m3) * self.state.steam_kg_m3
        self.stored_kg = self._normal_m3 * self.state.water_kg_m3 + steam_kg
        self.stored_j = self._energy_j(start_k, self.state)

    @property
    def level_m(self) -> float:
        swell_m = _SWELL_M_PER_W * (self._heat_w - _NORMAL_HEAT_W)
        return (self._water_m3(self.state) - self._normal_m3) / self._surface_m2 + swell_m

    def store(self, net_kg_s: float, carried_w: float, heat_w: float, step_s: float) -> None:
        """Add the net mass flow, the net enthalpy of that flow, and the furnace's heat."""
        self.stored_kg += net_kg_s * step_s
        self.stored_j += (carried_w + heat_w) * step_s
        self._heat_w = step_lag(self._heat_w, heat_w, 20.0, step_s)
        # Energy is so nearly linear in temperature that one secant step is enough.
        here_j = self._energy_j(self.temperature_k, self.state)
        warmer_k = self.temperature_k + 0.01
        capacity_j_k = (self._energy_j(warmer_k, water.saturated(warmer_k)) - here_j) / 0.01
        self.temperature_k += (self.stored_j - here_j) / capacity_j_k
        self.state = water.saturated(self.temperature_k)

    def _water_m3(self, state: water.Saturated) -> float:
        above_steam_kg = self.stored_kg - self._volume_m3 * state.steam_kg_m3
        return above_steam_kg / (state.water_kg_m3 - state.steam_kg_m3)

    def _energy_j(self, temperature_k: float, state: water.Saturated) -> float:
        water_kg = self._water_m3(state) * state.water_kg_m3
        enthalpy_j = water_kg * state.water_j_kg + (self.stored_kg - water_kg) * state.steam_j_kg
        return enthalpy_j - state.pressure_pa * self._volume_m3 + self._metal_j_k * temperature_k
