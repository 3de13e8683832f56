"""Heat transfer to a platen or an in-line tube bank of known geometry."""

import math
from dataclasses import dataclass

import numpy as np

from boilermon.physics.basics import STEFAN_BOLTZMANN_W_M2K4, Array, Value
from boilermon.physics.fluids.gas import Gas
from boilermon.physics.fluids.gas_transport import bank_htc_w_m2k, transport_properties
from boilermon.physics.heat_transfer.exchanger import mean_difference_k
from boilermon.physics.heat_transfer.wall_deposit import DEFAULT_DEPOSIT_EMISSIVITY
from boilermon.physics.heat_transfer.zone_furnace import WINDOW_FACTOR
from boilermon.physics.numerics.roots import find_root

_PLATEN_UTILISATION = 0.85  # the gas flow over a platen is uneven
# Pitch over diameter, and the fraction of radiation that the row intercepts (Plaza, table I-6).
_ROW_VIEW_FACTORS = ((1.0, 2.0, 3.0, 5.0), (1.0, 0.6, 0.44, 0.28))


@dataclass(frozen=True, slots=True)
class TubeBank:
    """The gas side of an in-line tube bank or, if ``lane_m`` is given, of a platen.

    Range: bare in-line tubes, not staggered or finned ones. Plaza gives no tube geometry, so these
    equations are unverified against his results.

    Attributes
    ----------
    diameter_m : Outside diameter d of the tubes [m].
    pitch_across_m, pitch_along_m : Transverse pitch S1 and longitudinal pitch S2 [m].
    flow_area_m2 : Free flow area of the gas [m²].
    lane_m : Height H and depth E of the gas lanes between a platen's panels [m].

    References
    ----------
    Plaza (2013), eqs. I-27 and I-49 to I-62, but with the convection of ``bank_htc_w_m2k`` in place
    of his eq. I-57.
    """

    diameter_m: float
    pitch_across_m: float
    pitch_along_m: float
    flow_area_m2: float
    lane_m: tuple[float, float] | None = None

    @property
    def beam_m(self) -> float:
        """The mean beam length [m]: 3.6 times the gas volume over its bounding surface.

            bank:    L = 3.6 (S1 S2 − π d² / 4) / (π d)
            platen:  L = 1.8 / (1/H + 1/E + 1/S1)

        Examples
        --------
        >>> TubeBank(0.04, 1.0, 0.05, 50.0, lane_m=(4.0, 4.0)).beam_m  # 1.8 / 1.5
        1.2
        """
        if self.lane_m:
            return 1.8 / sum(1 / length for length in (*self.lane_m, self.pitch_across_m))
        cell_m2 = self.pitch_across_m * self.pitch_along_m - math.pi * self.diameter_m**2 / 4
        return 3.6 * cell_m2 / (math.pi * self.diameter_m)

    @property
    def tube_area_ratio(self) -> float:
        """The tube surface divided by the heating area [-].

        It is 1 for a bank. A platen's heating area is both faces of its panels: π d / (2 S2).
        """
        return math.pi * self.diameter_m / (2 * self.pitch_along_m) if self.lane_m else 1.0

    def gas_htc_w_m2k(
        self, gas: Gas, fuel_kg_s: Value, gas_k: Array, surface_k: Array, emissivity: Array
    ) -> Array:
        """Return the gas-side heat transfer coefficient on the heating area [W/(m² K)].

            bank:    h = h_con + h_rad
            platen:  h = 0.85 (h_con π d / (2 S2) + x h_rad)
            h_rad = σ (1 + ε_d) / 2 ε_gas (T_g² + T_s²) (T_g + T_s),   ε_d = 0.75

        The view factor x is tabulated for S2 / d from 1 to 5, and held constant beyond that.

        Parameters
        ----------
        gas : The flue gas per kg of fuel.
        fuel_kg_s : Fuel flow [kg/s].
        gas_k, surface_k : Mean gas temperature T_g and deposit surface temperature T_s [K].
        emissivity : Emissivity ε_gas of the gas between the tubes [-].
        """
        mass_flux = fuel_kg_s * gas.mass_kg / self.flow_area_m2
        convection = bank_htc_w_m2k(transport_properties(gas, gas_k), mass_flux, self.diameter_m)
        black_body_w_m2k = STEFAN_BOLTZMANN_W_M2K4 * (gas_k**2 + surface_k**2) * (gas_k + surface_k)
        radiation = (1 + DEFAULT_DEPOSIT_EMISSIVITY) / 2 * emissivity * black_body_w_m2k
        if not self.lane_m:
            return convection + radiation
        view_factor = float(np.interp(self.pitch_along_m / self.diameter_m, *_ROW_VIEW_FACTORS))
        return _PLATEN_UTILISATION * (self.tube_area_ratio * convection + view_factor * radiation)

    def transmitted_fraction(self, emissivity: Array) -> Array:
        """Return the fraction of the furnace's radiation that passes through a platen [-].

            f = min(1, (1 − ε_gas) x_e / 0.8),   x_e = √((H / S1)² + 1) − H / S1

        It is zero for a bank.

        Parameters
        ----------
        emissivity : Emissivity ε_gas of the gas in the lanes [-].

        Examples
        --------
        >>> platen = TubeBank(0.04, 1.0, 0.05, 50.0, lane_m=(2.4, 2.0))
        >>> round(float(platen.transmitted_fraction(0.2)), 6)  # x_e = 2.6 − 2.4
        0.2
        """
        slenderness = self.lane_m[0] / self.pitch_across_m if self.lane_m else math.inf
        view_factor = 1 / (math.hypot(slenderness, 1) + slenderness)
        return np.minimum((1 - emissivity) * view_factor / WINDOW_FACTOR, 1.0)


@dataclass(frozen=True, slots=True)
class BankStream:
    """The gas or the steam in a heat exchanger.

        T_out = T_in + (Q + Q_other) / C

    Range: a constant heat capacity rate C.

    Attributes
    ----------
    inlet_k : Inlet temperature [K].
    inverse_capacity_k_w : 1 / C [K/W], which is 0 for boiling water.
    other_w : Heat Q_other that the stream absorbs from elsewhere on the way [W].

    References
    ----------
    An energy balance.
    """

    inlet_k: Array
    inverse_capacity_k_w: Array
    other_w: Value = 0.0

    def outlet_k(self, absorbed_w: Array) -> Array:
        """Return the outlet temperature [K] after the stream has absorbed this heat Q [W]."""
        return self.inlet_k + self.inverse_capacity_k_w * (absorbed_w + self.other_w)


def duty_w(
    gas: BankStream, fluid: BankStream, conductance_w_k: Array, *, counterflow: bool
) -> Array:
    """Solve for the heat that passes from the gas to the steam or water [W].

        Q = U A LMTD(Q),  with both outlet temperatures following from Q

    Range: steady counterflow or parallel flow. Zero where the gas is no hotter than the fluid.

    Parameters
    ----------
    gas, fluid : The two streams.
    conductance_w_k : U A [W/K].
    counterflow : Whether the streams run in opposite directions.

    Examples
    --------
    >>> gas, steam = BankStream(1000.0, 1e-5), BankStream(600.0, 1e-5)
    >>> # NTU = 1, so the effectiveness NTU / (1 + NTU) is 0.5 of 1e5 W/K * 400 K
    >>> round(float(duty_w(gas, steam, 1e5, counterflow=True)) / 1e6, 3)
    20.0

    References
    ----------
    Plaza (2013), eq. 4.37.
    """

    def residual_w(heat_w: Array) -> Array:
        ends_k = gas.inlet_k, gas.outlet_k(-heat_w), fluid.inlet_k, fluid.outlet_k(heat_w)
        difference_k = np.fmax(mean_difference_k(*ends_k, counterflow=counterflow), 0.0)
        return heat_w - conductance_w_k * difference_k

    inverse_capacities = gas.inverse_capacity_k_w, fluid.inverse_capacity_k_w
    closing_k_w = np.maximum(*inverse_capacities) if counterflow else np.add(*inverse_capacities)
    return find_root(residual_w, 0.0, np.maximum(gas.inlet_k - fluid.inlet_k, 0.0) / closing_k_w)
