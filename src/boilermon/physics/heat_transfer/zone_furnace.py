"""The furnace as a stack of stirred zones, solved from the bottom up (Plaza 2013, chapter 4).

Each burner row brings its share of the fuel with its own air. In each zone

    heat carried in + heat released = heat carried on + q_absorbed A + heat through a window

and the gas radiates at the mean of T⁴ at its inlet and outlet. For dry-bottom pulverised-fuel
boilers; overfire air is not modelled. The thesis claims 50 K at the burners and 60 K at the exit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from boilermon.physics.basics import Array, Value
from boilermon.physics.fluids.gas import Gas
from boilermon.physics.heat_transfer.flame import Flame
from boilermon.physics.heat_transfer.wall_deposit import DepositWall
from boilermon.physics.numerics.roots import find_root

WINDOW_FACTOR = 0.8  # χ: the platen above the exit takes this share of what a wall would
_FIRST_WINDOW_PSI = 0.1  # what the lowest zone radiates to the walls above it
_COLDEST_K = 300.0


@dataclass(frozen=True, slots=True)
class Zone:
    wall_m2: float
    height_m: float
    fuel_share: float = 0.0


@dataclass(frozen=True, slots=True)
class FurnaceInput:
    """The gas and the heats are per kg of fuel."""

    fuel_kg_s: Value
    gas: Gas
    flame: Flame
    lhv_j: Value
    unburnt_j: Value
    brought_j: Value  # by the air and the fuel above 25 °C, less what the hopper takes away

    @property
    def adiabatic_k(self) -> Array:
        """Were it all burnt; without dissociation."""
        return self.gas.temperature_k(self.lhv_j + self.brought_j)

    def burnout(self, relative_height: float) -> Value:
        """Eq. 4.46, scaled to leave exactly the unburnt loss at the exit."""
        return relative_height / (relative_height + self.unburnt_j / (self.lhv_j - self.unburnt_j))


@dataclass(frozen=True, slots=True)
class ZoneState:
    top_m: float
    burnout: Value
    outlet_k: Array
    flame_emissivity: Array
    incident_w_m2: Array
    absorbed_w_m2: Array
    surface_k: Array
    wall_w: Array
    window_w: Array  # to the platen, from the last zone


@dataclass(frozen=True, slots=True)
class ZoneFurnace:
    zones: Sequence[Zone]  # from the lowest burner row that fires; its wall includes the floor
    section_m2: float
    exit_m2: float

    def solve(self, fire: FurnaceInput, walls: Sequence[DepositWall]) -> list[ZoneState]:
        """``walls`` has one entry for each zone."""
        states: list[ZoneState] = []
        for wall in walls:
            states.append(self._next_zone(fire, wall, states))
        return states

    def _next_zone(
        self, fire: FurnaceInput, wall: DepositWall, below: list[ZoneState]
    ) -> ZoneState:
        so_far = self.zones[: len(below) + 1]
        zone, top_m = so_far[-1], sum(z.height_m for z in so_far)
        fuel_kg_s = fire.fuel_kg_s * sum(z.fuel_share for z in so_far)
        burnout = fire.burnout(top_m / sum(z.height_m for z in self.zones))
        taken_w = sum(state.wall_w for state in below)
        held_j = burnout * fire.lhv_j + fire.brought_j - taken_w / fuel_kg_s
        window_m2 = WINDOW_FACTOR * self.exit_m2 * (len(so_far) == len(self.zones))
        upward_m2 = 0.0 if below else _FIRST_WINDOW_PSI * self.section_m2
        coldest_j = fire.gas.enthalpy_j(_COLDEST_K)

        def wall_w(absorbed_w_m2: Array) -> Array:
            upward_w = upward_m2 * wall.incident_w_m2(absorbed_w_m2) if upward_m2 else 0.0
            return zone.wall_m2 * absorbed_w_m2 + upward_w

        def temperatures_k(absorbed_w_m2: Array) -> tuple[Array, Array]:
            """At the outlet, and that at which the zone radiates."""
            left_j = held_j - (wall_w(absorbed_w_m2) + window_m2 * absorbed_w_m2) / fuel_kg_s
            outlet_k = fire.gas.temperature_k(np.maximum(left_j, coldest_j))
            inlet_k = below[-1].outlet_k if below else outlet_k
            return outlet_k, ((inlet_k**4 + outlet_k**4) / 2) ** 0.25

        def shortfall_w_m2(absorbed_w_m2: Array) -> Array:
            gas_k = temperatures_k(absorbed_w_m2)[1]
            return wall.shortfall_w_m2(absorbed_w_m2, gas_k**4, fire.flame.emissivity(gas_k))

        absorbed = find_root(shortfall_w_m2, 0.0, wall.most_w_m2(temperatures_k(np.zeros(()))[1]))
        outlet_k, gas_k = temperatures_k(absorbed)
        return ZoneState(
            top_m,
            burnout,
            np.where(outlet_k > wall.tube_k, outlet_k, np.nan),  # too tall a zone for its fire
            fire.flame.emissivity(gas_k),
            wall.incident_w_m2(absorbed),
            absorbed,
            wall.surface_k(absorbed),
            wall_w(absorbed),
            window_m2 * absorbed,
        )


def distribute_by_flux(wall: DepositWall, states: Sequence[ZoneState]) -> list[DepositWall]:
    """The wall's resistance where the incident flux peaks, and in proportion elsewhere (4.49)."""
    per_flux = wall.resistance_m2k_w / np.max([state.incident_w_m2 for state in states], axis=0)
    return [replace(wall, resistance_m2k_w=per_flux * state.incident_w_m2) for state in states]
