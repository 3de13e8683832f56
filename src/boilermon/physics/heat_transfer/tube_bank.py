"""Heat taken up by a platen or in-line bank of known geometry (Plaza 2013, eqs. I-38 to I-62)."""

import math
from dataclasses import dataclass

import numpy as np

from boilermon.physics.basics import STEFAN_BOLTZMANN_W_M2K4, Array, Value
from boilermon.physics.fluids.gas import Gas
from boilermon.physics.fluids.gas_transport import bank_htc_w_m2k, transport_properties
from boilermon.physics.heat_transfer.exchanger import mean_difference_k
from boilermon.physics.heat_transfer.wall_deposit import DEFAULT_EMISSIVITY
from boilermon.physics.heat_transfer.zone_furnace import WINDOW_FACTOR
from boilermon.physics.numerics.roots import find_root

_PLATEN_SWEPT = 0.85  # the gas does not wash a platen evenly
# The share of a beam that a row of tubes stops, by pitch over diameter (table I-6).
_ROW_SHAPE = ((1.0, 2.0, 3.0, 5.0), (1.0, 0.6, 0.44, 0.28))


@dataclass(frozen=True, slots=True)
class TubeBank:
    """With ``lane_m``, the height and depth of the lanes between its panels, it is a platen."""

    diameter_m: float
    pitch_across_m: float
    pitch_along_m: float
    flow_area_m2: float
    lane_m: tuple[float, float] | None = None

    @property
    def beam_m(self) -> float:
        """3.6 times the gas's volume over the surface round it."""
        if self.lane_m:
            return 1.8 / sum(1 / length for length in (*self.lane_m, self.pitch_across_m))
        cell_m2 = self.pitch_across_m * self.pitch_along_m - math.pi * self.diameter_m**2 / 4
        return 3.6 * cell_m2 / (math.pi * self.diameter_m)

    @property
    def tube_per_area(self) -> float:
        """A platen's area is both faces of its panels, and a bank's that of its tubes."""
        return math.pi * self.diameter_m / (2 * self.pitch_along_m) if self.lane_m else 1.0

    def gas_film_w_m2k(
        self, gas: Gas, fuel_kg_s: Value, gas_k: Array, surface_k: Array, emissivity: Array
    ) -> Array:
        """Convection and the radiation of the gas between the tubes, per m² of the area."""
        mass_flux = fuel_kg_s * gas.mass_kg / self.flow_area_m2
        convection = bank_htc_w_m2k(transport_properties(gas, gas_k), mass_flux, self.diameter_m)
        black = STEFAN_BOLTZMANN_W_M2K4 * (gas_k**2 + surface_k**2) * (gas_k + surface_k)
        radiation = (1 + DEFAULT_EMISSIVITY) / 2 * emissivity * black
        if not self.lane_m:
            return convection + radiation
        shape = float(np.interp(self.pitch_along_m / self.diameter_m, *_ROW_SHAPE))
        return _PLATEN_SWEPT * (self.tube_per_area * convection + shape * radiation)

    def passed_share(self, emissivity: Array) -> Array:
        """How much of the furnace's radiation shines through the lanes to the next surface."""
        slenderness = self.lane_m[0] / self.pitch_across_m if self.lane_m else math.inf
        view = 1 / (math.hypot(slenderness, 1) + slenderness)
        return np.minimum((1 - emissivity) * view / WINDOW_FACTOR, 1.0)


@dataclass(frozen=True, slots=True)
class BankStream:
    """One side of an exchanger."""

    inlet_k: Array
    change_k_w: Array  # for each watt taken up: one over its heat capacity rate, 0 if it boils
    other_w: Value = 0.0  # taken up on the way, from elsewhere

    def outlet_k(self, taken_w: Array) -> Array:
        return self.inlet_k + self.change_k_w * (taken_w + self.other_w)


def duty_w(
    gas: BankStream, fluid: BankStream, conductance_w_k: Array, *, counterflow: bool
) -> Array:
    """The Q at which Q = U A ΔT; none where the gas is no hotter than the fluid."""

    def excess_w(heat_w: Array) -> Array:
        ends_k = gas.inlet_k, gas.outlet_k(-heat_w), fluid.inlet_k, fluid.outlet_k(heat_w)
        difference_k = np.fmax(mean_difference_k(*ends_k, counterflow=counterflow), 0.0)
        return heat_w - conductance_w_k * difference_k

    changes = gas.change_k_w, fluid.change_k_w
    closing_k_w = np.maximum(*changes) if counterflow else np.add(*changes)
    return find_root(excess_w, 0.0, np.maximum(gas.inlet_k - fluid.inlet_k, 0.0) / closing_k_w)
