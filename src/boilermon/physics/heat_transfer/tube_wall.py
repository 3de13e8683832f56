"""Temperatures and stress in the wall of a heated tube, and how thin that wall may get."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from boilermon.physics.basics import Array, Value, clipped
from boilermon.physics.fluids import steam
from boilermon.physics.materials.corrosion import REFERENCE_GAS_K, continued
from boilermon.physics.materials.steels import Steel

TURBULENT_REYNOLDS = 1e4
EXPANDED_ALLOWANCE_M = 1.016e-3


class TubeCondition(NamedTuple):
    """What a tube is exposed to. Every field may be averaged over rows.

    The outer surface takes up ``flux_w_m2``, less ``gas_film_w_m2k`` for each kelvin that it is
    hotter than the steam. A known flux has no film; gas at T_g gives a flux of h (T_g − T_steam).
    """

    t_k: Value  # of the steam, or of the mid-wall where that is measured
    measured: Value  # 1 where it is measured, else 0
    pressure_pa: Value  # gauge
    flux_w_m2: Value = 0.0
    gas_film_w_m2k: Value = 0.0
    steam_film_m2k_w: Value = 0.0  # a resistance, 1/h
    gas_k: Value = REFERENCE_GAS_K  # for the corrosion laws


class Radii(NamedTuple):
    bore_m: float  # of the steam passage, inside the oxide
    inner_m: float  # of the sound metal
    outer_m: float

    @property
    def wall_m(self) -> float:
        return self.outer_m - self.inner_m


class Wall(NamedTuple):
    """Temperatures from the steam outwards, the flux on the outer surface, and the stress."""

    steam_k: Value
    oxide_k: Value  # the mean of its faces
    inner_k: Value
    mid_wall_k: Value  # the mean of the metal's faces
    outer_k: Value
    flux_w_m2: Value
    hoop_pa: Value


def solve_heated_wall(
    condition: TubeCondition, radii: Radii, metal_w_mk: Value, oxide_w_mk: float
) -> Wall:
    """Steady radial conduction through steam film, oxide and metal (Lim 2013)."""
    bore_m, inner_m, outer_m = radii
    # Resistances per m² of the outer surface.
    film = condition.steam_film_m2k_w * (outer_m / bore_m)
    oxide = outer_m * math.log(inner_m / bore_m) / oxide_w_mk
    metal = outer_m * math.log(outer_m / inner_m) / metal_w_mk
    flux = condition.flux_w_m2 / (1 + condition.gas_film_w_m2k * (film + oxide + metal))
    inner_rise_k, half_metal_k = flux * (film + oxide), flux * metal / 2
    steam_k = condition.t_k - condition.measured * (inner_rise_k + half_metal_k)
    inner_k = steam_k + inner_rise_k
    return Wall(
        steam_k,
        inner_k - flux * oxide / 2,
        inner_k,
        inner_k + half_metal_k,
        inner_k + 2 * half_metal_k,
        flux,
        hoop_stress_pa(condition.pressure_pa, inner_m, radii.wall_m),
    )


def hoop_stress_pa(gauge_pa: Value, inner_radius_m: Value, wall_m: Value) -> Value:
    """At the mean diameter."""
    return gauge_pa * (inner_radius_m / wall_m + 0.5)


def internal_htc(
    flow_kg_s: Value, bore_diameter_m: float, absolute_pa: Value, steam_k: Value
) -> tuple[Array, Array]:
    """Coefficient [W/(m² K)] and Reynolds number in one tube; Nu = 0.023 Re^0.8 Pr^0.4.

    Holds from Re = 10,000. Slower flow gets at least the laminar Nu = 4.36.
    """
    viscosity = steam.viscosity_pa_s(absolute_pa, steam_k)
    conductivity = steam.conductivity_w_mk(absolute_pa, steam_k)
    prandtl = steam.specific_heat_j_kgk(absolute_pa, steam_k) * viscosity / conductivity
    reynolds = 4 * np.maximum(flow_kg_s, 0.0) / (math.pi * bore_diameter_m * viscosity)
    nusselt = np.maximum(0.023 * reynolds**0.8 * prandtl**0.4, 4.36)
    return nusselt * conductivity / bore_diameter_m, reynolds


def code_minimum_wall_m(
    gauge_pa: Value, outside_diameter_m: float, allowable_pa: Value, *, expanded: bool = False
) -> Value:
    """The design rule that Lim quotes from ASME (his eq. 2.3), for welded or expanded ends."""
    needed_m = outside_diameter_m * (gauge_pa / (2 * allowable_pa + gauge_pa) + 0.005)
    return needed_m + EXPANDED_ALLOWANCE_M * expanded


def pressure_wall_m(gauge_pa: float, bore_diameter_m: float, design_stress_pa: Value) -> Value:
    """The wall that a seamless tube needs for its pressure (Tallermo 2006, eq. 1)."""
    return gauge_pa * bore_diameter_m / clipped(2 * design_stress_pa - gauge_pa, 1.0, math.inf)


def intergranular_depth_m(steel: Steel) -> float:
    """The depth of attack along grain boundaries that Tallermo's text allows for."""
    return 1e-3 if steel.family == "austenitic" else 0.0


@dataclass(frozen=True, slots=True)
class WallLimit:
    """The metal that a tube may lose, inside and out together (Tallermo 2006, eq. 2)."""

    intergranular_m: float = 0.0
    safety_factor: float = 1.3
    margin_m: float = 1e-4
    design_stresses: tuple[tuple[float, float], ...] = ()  # (hours, Pa) by rising life
    minimum_wall_m: float | None = None  # the site's own limit, in place of all the above

    def allowable_loss_m(
        self, wall_m: float, bore_diameter_m: float, gauge_pa: float, hours: float, stress_pa: float
    ) -> float:
        """Linear in log time between the design stresses; without any, at ``stress_pa``."""
        if self.minimum_wall_m is not None:
            return wall_m - self.minimum_wall_m

        def loss_m(design_pa: float) -> float:
            spare_m = wall_m - float(pressure_wall_m(gauge_pa, bore_diameter_m, design_pa))
            return (spare_m - self.intergranular_m) / self.safety_factor - self.margin_m

        if len(self.design_stresses) < 2:
            return loss_m(self.design_stresses[0][1] if self.design_stresses else stress_pa)
        lives_h, stresses_pa = zip(*self.design_stresses, strict=True)
        losses_m = np.array([loss_m(design_pa) for design_pa in stresses_pa])
        return float(continued(math.log(max(hours, 1.0)), np.log(lives_h), losses_m))
