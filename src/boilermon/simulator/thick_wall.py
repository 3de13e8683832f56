"""The wall of a header or drum, for a simulated plant to read thermocouples from.

    header = ThickWall(outer_diameter_m=0.324, wall_m=0.070, steel="10CrMo9-10", start_k=813.0)
    header.step(10.0, fluid_k=810.0, pressure_pa=13.9e6, flow_kg_s=52.0)
    header.outer_k([0, 30, 60, 90, 120, 150, 180])  # degrees from the top; no noise added

A header that holds condensate has a ``level`` above zero. A drum has ``level=0.5``, saturated
steam as its fluid, no flow, and a ``water_k`` below saturation while it is fed cold.
"""

import math
from collections.abc import Sequence

import numpy as np

from boilermon.config.assets.materials import find_steel
from boilermon.physics.basics import Array
from boilermon.physics.fluids import steam
from boilermon.physics.heat_transfer.internal_htc import CONDENSING_HTC_W_M2K, pipe_htc_w_m2k
from boilermon.physics.stress.cylinder import Cylinder, RadialMesh, conduction_matrix

_RINGS, _SECTORS = 6, 13
_SECTOR_DEG = 180 / (_SECTORS - 1)
_MAX_STEP_S = 15.0
_IMPLICITNESS = 0.6  # a half is the most accurate, but rings after a shock
_POOL_HTC_W_M2K = 1000.0


class ThickWall:
    """Finite volumes over half the cross-section, insulated outside."""

    def __init__(self, outer_diameter_m: float, wall_m: float, steel: str, start_k: float) -> None:
        """``steel`` is any built-in name; the wall starts uniform at ``start_k``."""
        cylinder = Cylinder(outer_diameter_m, wall_m)
        rings = RadialMesh(cylinder, _RINGS)
        self._steel = find_steel(steel, {}).properties
        self._bore_radius_m = cylinder.bore_radius_m
        self._degrees = _SECTOR_DEG * np.arange(_SECTORS)
        self._borders = np.radians([0, *(self._degrees[1:] - _SECTOR_DEG / 2), 180])
        self._arcs = np.diff(self._borders)
        around = conduction_matrix(np.full(_SECTORS - 1, 1 / math.radians(_SECTOR_DEG)))
        self._conduction = np.kron(rings.radial, np.diag(self._arcs))
        self._conduction += np.kron(rings.circumferential, around)
        self._areas_m2 = np.kron(rings.areas_m2, self._arcs)
        self.field_k = np.full(_RINGS * _SECTORS, float(start_k))  # ring by ring from the bore

    def step(
        self,
        step_s: float,
        fluid_k: float,
        pressure_pa: float,
        flow_kg_s: float = 0.0,
        level: float = 0.0,
        water_k: float | None = None,
    ) -> None:
        """Advance with these conditions in the bore.

        The pressure is absolute. ``level`` is the depth of water over the bore's diameter, and
        the water is saturated unless ``water_k`` is given. Steam condenses on a colder wall.
        """
        saturation_k = float(steam.saturation_temperature_k(pressure_pa))
        steam_k = float(np.fmax(fluid_k, saturation_k + 0.1))
        flowing = pipe_htc_w_m2k(flow_kg_s, 2 * self._bore_radius_m, pressure_pa, steam_k)
        water_line = math.acos(2 * min(max(level, 0.0), 1.0) - 1)
        wet = np.clip((self._borders[1:] - water_line) / self._arcs, 0, 1)
        # A fluid below saturation is air in a vented part, which has nothing to condense.
        has_steam = fluid_k > saturation_k - 1
        water_k = float(np.fmin(fluid_k, saturation_k)) if water_k is None else water_k
        parts = math.ceil(step_s / _MAX_STEP_S)
        for _ in range(parts):
            condenses = has_steam & (self.field_k[:_SECTORS] < saturation_k)
            htcs = [
                (1 - wet) * flowing,
                (1 - wet) * condenses * CONDENSING_HTC_W_M2K,
                wet * _POOL_HTC_W_M2K,
            ]
            fluids_k = np.nan_to_num([fluid_k, saturation_k, water_k])
            self._conduct(step_s / parts, np.array(htcs), fluids_k)

    def _conduct(self, step_s: float, htcs_w_m2k: Array, fluids_k: Array) -> None:
        mean_k = self.field_k.mean()
        conductances = htcs_w_m2k * self._arcs * self._bore_radius_m
        losses = self._steel.conductivity_w_mk(mean_k) * self._conduction
        losses[range(_SECTORS), range(_SECTORS)] += conductances.sum(axis=0)
        gains = -losses @ self.field_k
        gains[:_SECTORS] += fluids_k @ conductances
        capacity = self._steel.density_kg_m3 * self._steel.specific_heat_j_kgk(mean_k)
        system = np.diag(capacity * self._areas_m2 / step_s) + _IMPLICITNESS * losses
        self.field_k = self.field_k + np.linalg.solve(system, gains)

    def outer_k(self, degrees_from_top: Sequence[float]) -> Array:
        return np.asarray(np.interp(degrees_from_top, self._degrees, self.field_k[-_SECTORS:]))

    def bore_k(self, degrees_from_top: Sequence[float]) -> Array:
        return np.asarray(np.interp(degrees_from_top, self._degrees, self.field_k[:_SECTORS]))
