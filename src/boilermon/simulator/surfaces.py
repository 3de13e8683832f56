"""Tube banks and the air heater, as rows of cells that store heat.

A cell's heat is always a difference of its streams' enthalpies, so none is made or lost.
"""

import math

from boilermon.config.plant.boiler import AirHeater, Stage
from boilermon.physics.basics import STEFAN_BOLTZMANN_W_M2K4
from boilermon.simulator import water
from boilermon.simulator.design import AS_BUILT, FULL_GAS_KG_S, SURFACES, require
from boilermon.simulator.fire import GasStream

_BANK_CELLS, _MATRIX_CELLS = 3, 6
_WATER_J_KGK = 4750.0  # near 250 °C
_TRICKLE_KG_S = 8.0  # below it, a bank's inlet end drifts to the temperature of the rest
_MATRIX_W_K = 0.80e6  # of either side, at full flow


class SimulatedBank:
    """A superheater, reheater or economiser. Each cell's metal is at its outlet temperature."""

    def __init__(self, name: str, stage: Stage, start_k: float, *, steam: bool) -> None:
        self._surface, self._is_steam = SURFACES[name], steam
        self.area_m2 = require(stage.area, f"boiler.stages.{name}.area")
        self._counterflow = stage.arrangement == "counterflow"
        nameplate_j_k = (
            stage.metal_mass * stage.metal_specific_heat + stage.water_mass * _WATER_J_KGK
        )
        self._cell_j_k = AS_BUILT[name] * nameplate_j_k / _BANK_CELLS
        self._cells_k = [start_k] * _BANK_CELLS  # in the fluid's order
        self._gains_w = [0.0] * _BANK_CELLS
        self.inlet_k = self.gas_in_k = self.gas_out_k = start_k
        self.duty_w = 0.0

    @property
    def outlet_k(self) -> float:
        return self._cells_k[-1]

    @property
    def stored_j(self) -> float:
        return self._cell_j_k * sum(self._cells_k)

    def carry(self, flow_kg_s: float, inlet_j_kg: float, inlet_pa: float, drop_pa: float) -> float:
        """Pass the water or steam through, and return its outlet enthalpy."""
        first_k = self._cells_k[0]
        arriving_k = water.temperature_k(inlet_pa, inlet_j_kg)
        self.inlet_k = first_k + (arriving_k - first_k) * min(1.0, flow_kg_s / _TRICKLE_KG_S)
        for cell, cell_k in enumerate(self._cells_k):
            pressure_pa = inlet_pa - drop_pa * (cell + 1) / _BANK_CELLS
            outlet_j_kg = water.enthalpy_j_kg(pressure_pa, cell_k, steam=self._is_steam)
            self._gains_w[cell] = flow_kg_s * (inlet_j_kg - outlet_j_kg)
            inlet_j_kg = outlet_j_kg
        return inlet_j_kg

    def clean_u_w_m2k(self, gas_kg_s: float, gas_k: float) -> float:
        """Cross-flow convection, with Re^0.62, and grey radiation between gas and tubes."""
        surface, wall_k = self._surface, self._surface.wall_k
        flow = math.pow(gas_kg_s / FULL_GAS_KG_S, 0.62) * math.pow(gas_k / surface.gas_k, 0.3)
        radiation = STEFAN_BOLTZMANN_W_M2K4 * (gas_k**2 + wall_k**2) * (gas_k + wall_k)
        return surface.convection_w_m2k * flow + surface.emissivity * radiation

    def cool(self, gas: GasStream, gas_k: float, xi_u: float) -> float:
        """Pass the gas through, and return its outlet temperature."""
        mean_k = (gas_k + self.gas_out_k) / 2
        cell_w_k = xi_u * self.clean_u_w_m2k(gas.mass_kg, mean_k) * self.area_m2 / _BANK_CELLS
        ntu = cell_w_k / gas.capacity_w_k(mean_k)
        decay = math.exp(-ntu)
        ends_k = [self.inlet_k, *self._cells_k]
        self.gas_in_k, self.duty_w, enthalpy_w = gas_k, 0.0, gas.enthalpy_w(gas_k)
        for cell in range(_BANK_CELLS)[:: -1 if self._counterflow else 1]:
            first_k, last_k = ends_k[cell + self._counterflow], ends_k[cell + 1 - self._counterflow]
            # Exact for a fluid temperature that is linear along the cell.
            gas_k = last_k + (gas_k - first_k) * decay + (first_k - last_k) * (1 - decay) / ntu
            heat_w = enthalpy_w - gas.enthalpy_w(gas_k)
            enthalpy_w -= heat_w
            self._gains_w[cell] += heat_w
            self.duty_w += heat_w
        self.gas_out_k = gas_k
        return gas_k

    def gas_drop_pa(self, gas_kg_s: float, xi_u: float) -> float:
        """Deposits narrow the lanes between the tubes."""
        expansion = (self.gas_in_k + self.gas_out_k) / 2 / self._surface.gas_k
        clean_pa = self._surface.gas_drop_pa * math.pow(gas_kg_s / FULL_GAS_KG_S, 1.85) * expansion
        return clean_pa * (1 + 0.6 * (1 / xi_u - 1))

    def store(self, step_s: float) -> None:
        for cell, gain_w in enumerate(self._gains_w):
            self._cells_k[cell] += gain_w * step_s / self._cell_j_k


class AirHeaterMatrix:
    """The plates of a regenerative air heater, in layers from the hot end to the cold."""

    def __init__(self, heater: AirHeater, start_k: float) -> None:
        nameplate_j_k = heater.metal_mass * heater.metal_specific_heat
        self._cell_j_k = AS_BUILT["air_heater"] * nameplate_j_k / _MATRIX_CELLS
        self._cells_k = [start_k] * _MATRIX_CELLS
        self._gains_w = [0.0] * _MATRIX_CELLS

    @property
    def stored_j(self) -> float:
        return self._cell_j_k * sum(self._cells_k)

    def exchange(self, stream: GasStream, stream_k: float, *, from_hot_end: bool) -> float:
        """Pass gas or air through, and return its outlet temperature."""
        cell_w_k = _MATRIX_W_K * (stream.mass_kg / FULL_GAS_KG_S) ** 0.7 / _MATRIX_CELLS
        decay = math.exp(-cell_w_k / stream.capacity_w_k(stream_k))
        enthalpy_w = stream.enthalpy_w(stream_k)
        for cell in range(_MATRIX_CELLS)[:: 1 if from_hot_end else -1]:
            stream_k = self._cells_k[cell] + (stream_k - self._cells_k[cell]) * decay
            heat_w = enthalpy_w - stream.enthalpy_w(stream_k)
            enthalpy_w -= heat_w
            self._gains_w[cell] += heat_w
        return stream_k

    def store(self, step_s: float) -> None:
        for cell, gain_w in enumerate(self._gains_w):
            self._cells_k[cell] += gain_w * step_s / self._cell_j_k
            self._gains_w[cell] = 0.0
