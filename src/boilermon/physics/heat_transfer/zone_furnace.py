"""The furnace as a stack of well-stirred zones, solved from the bottom up."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from boilermon.physics.basics import Array, Value
from boilermon.physics.fluids.gas import Gas
from boilermon.physics.heat_transfer.flame import Flame
from boilermon.physics.heat_transfer.wall_deposit import DepositWall
from boilermon.physics.numerics.roots import find_root

WINDOW_FACTOR = 0.8  # χ: the platen above the exit absorbs this fraction of a wall's flux
_FIRST_WINDOW_PSI = 0.1  # ψ of the lowest zone's top face (Plaza, eq. I-33)
_MIN_GAS_K = 300.0


@dataclass(frozen=True, slots=True)
class FurnaceZone:
    """One horizontal slice of the furnace.

    Attributes
    ----------
    wall_m2 : Wall area [m²].
    height_m : Height [m].
    fuel_fraction : Fraction of the fuel that its burner row fires [-].
    """

    wall_m2: float
    height_m: float
    fuel_fraction: float = 0.0


@dataclass(frozen=True, slots=True)
class FurnaceInput:
    """What is fired into the furnace. The gas and the heats are per kg of fuel.

    Range: the temperatures of ``Gas``, 200 to 3000 K; NaN outside them.

    Attributes
    ----------
    fuel_kg_s : Fuel flow [kg/s].
    gas : The flue gas.
    flame : Its emissivity model.
    lhv_j : Lower heating value [J/kg].
    unburnt_j : Heating value lost in unburnt carbon [J/kg].
    sensible_heat_j : Sensible heat of air and fuel above 25 °C, less the hopper loss [J/kg].

    References
    ----------
    Plaza (2013), eq. 4.35, and eq. 4.46 rescaled.
    """

    fuel_kg_s: Value
    gas: Gas
    flame: Flame
    lhv_j: Value
    unburnt_j: Value
    sensible_heat_j: Value

    @property
    def adiabatic_k(self) -> Array:
        """The adiabatic flame temperature [K], with complete burnout and no dissociation.

        H_gas(T_ad) = LHV + sensible heat
        """
        return self.gas.temperature_k(self.lhv_j + self.sensible_heat_j)

    def burnout(self, relative_height: float) -> Value:
        """Return the fraction of the heating value that is released below a height [-].

            β = H / (H + q / (1 − q)),   q = unburnt loss / LHV

        At the exit this leaves exactly the unburnt loss: β(1) = 1 − q.

        Parameters
        ----------
        relative_height : Height H above the bottom of the lowest zone, over the furnace height [-].
        """
        return relative_height / (relative_height + self.unburnt_j / (self.lhv_j - self.unburnt_j))


@dataclass(frozen=True, slots=True)
class ZoneState:
    """The solution for one zone.

    Attributes
    ----------
    top_m : Height of its top above the bottom of the lowest zone [m].
    burnout : Fraction of the heating value released up to there [-].
    outlet_k : Gas outlet temperature [K].
    flame_emissivity : Flame emissivity [-].
    incident_w_m2, absorbed_w_m2 : Heat fluxes at the wall [W/m²].
    surface_k : Surface temperature of the deposit [K].
    wall_w : Heat to the waterwalls [W].
    window_w : Radiation through the furnace exit to the platen [W]; zero but in the last zone.
    """

    top_m: float
    burnout: Value
    outlet_k: Array
    flame_emissivity: Array
    incident_w_m2: Array
    absorbed_w_m2: Array
    surface_k: Array
    wall_w: Array
    window_w: Array


@dataclass(frozen=True, slots=True)
class ZoneFurnace:
    """A furnace of stacked zones. Each burner row brings its fuel with its own air. In each zone:

        heat carried in + heat released = heat carried out + q_absorbed A + heat through the window
        T_radiating⁴ = (T_in⁴ + T_out⁴) / 2,   but T_out⁴ in the lowest zone

    Range: dry-bottom pulverised-fuel boilers without overfire air. Plaza claims an accuracy of 50 K
    at the burners and 60 K at the exit. The outlet temperature of a zone is NaN if it would not be
    above the tube temperature.

    Attributes
    ----------
    zones : From the lowest burner row that fires upwards. The first wall includes the floor.
    section_m2 : Cross-section of the furnace [m²].
    exit_m2 : Area of the exit window [m²].

    References
    ----------
    Plaza (2013), eqs. 4.23 to 4.29 and I-32 to I-37.
    """

    zones: Sequence[FurnaceZone]
    section_m2: float
    exit_m2: float

    def solve(self, firing: FurnaceInput, walls: Sequence[DepositWall]) -> list[ZoneState]:
        """Solve the zones from the bottom up. ``walls`` has one entry for each zone."""
        states: list[ZoneState] = []
        for wall in walls:
            states.append(self._solve_zone(firing, wall, states))
        return states

    def _solve_zone(
        self, firing: FurnaceInput, wall: DepositWall, below: list[ZoneState]
    ) -> ZoneState:
        zones = self.zones[: len(below) + 1]
        zone, top_m = zones[-1], sum(z.height_m for z in zones)
        fuel_kg_s = firing.fuel_kg_s * sum(z.fuel_fraction for z in zones)
        burnout = firing.burnout(top_m / sum(z.height_m for z in self.zones))
        absorbed_below_w = sum(state.wall_w for state in below)
        available_j = burnout * firing.lhv_j + firing.sensible_heat_j - absorbed_below_w / fuel_kg_s
        window_m2 = WINDOW_FACTOR * self.exit_m2 * (len(zones) == len(self.zones))
        upward_m2 = 0.0 if below else _FIRST_WINDOW_PSI * self.section_m2
        min_enthalpy_j = firing.gas.enthalpy_j(_MIN_GAS_K)

        def wall_w(absorbed_w_m2: Array) -> Array:
            upward_w = upward_m2 * wall.incident_w_m2(absorbed_w_m2) if upward_m2 else 0.0
            return zone.wall_m2 * absorbed_w_m2 + upward_w

        def temperatures_k(absorbed_w_m2: Array) -> tuple[Array, Array]:
            """Return the outlet temperature and the radiating temperature."""
            outlet_j = available_j - (wall_w(absorbed_w_m2) + window_m2 * absorbed_w_m2) / fuel_kg_s
            outlet_k = firing.gas.temperature_k(np.maximum(outlet_j, min_enthalpy_j))
            inlet_k = below[-1].outlet_k if below else outlet_k
            return outlet_k, ((inlet_k**4 + outlet_k**4) / 2) ** 0.25

        def balance_residual_w_m2(absorbed_w_m2: Array) -> Array:
            gas_k = temperatures_k(absorbed_w_m2)[1]
            return wall.balance_residual_w_m2(
                absorbed_w_m2, gas_k**4, firing.flame.emissivity(gas_k)
            )

        absorbed = find_root(
            balance_residual_w_m2, 0.0, wall.max_absorbed_w_m2(temperatures_k(np.zeros(()))[1])
        )
        outlet_k, gas_k = temperatures_k(absorbed)
        return ZoneState(
            top_m,
            burnout,
            np.where(outlet_k > wall.tube_k, outlet_k, np.nan),  # zone too tall for its heat input
            firing.flame.emissivity(gas_k),
            wall.incident_w_m2(absorbed),
            absorbed,
            wall.surface_k(absorbed),
            wall_w(absorbed),
            window_m2 * absorbed,
        )


def distribute_by_flux(wall: DepositWall, states: Sequence[ZoneState]) -> list[DepositWall]:
    """Return one wall per zone, with a deposit resistance in proportion to the incident flux.

        R_j = R_max q_incident,j / max(q_incident)

    Range: the fluxes depend on the resistances in turn, so the caller should iterate.

    Parameters
    ----------
    wall : The wall where the flux peaks, with the resistance R_max [m² K/W].
    states : The zones of an earlier solution.

    References
    ----------
    Plaza (2013), eq. 4.49.
    """
    per_flux = wall.resistance_m2k_w / np.max([state.incident_w_m2 for state in states], axis=0)
    return [replace(wall, resistance_m2k_w=per_flux * state.incident_w_m2) for state in states]
