"""Temperatures and stress in the wall of a heated tube, and its minimum thickness."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from boilermon.physics.basics import Array, Value, clip
from boilermon.physics.fluids import steam
from boilermon.physics.materials.corrosion import REFERENCE_GAS_K, interpolate_and_extrapolate
from boilermon.physics.materials.steels import Steel

TURBULENT_REYNOLDS = 1e4
EXPANDED_ALLOWANCE_M = 1.016e-3


class TubeCondition(NamedTuple):
    """The operating conditions of a tube. Every field may be averaged over rows.

    The heat flux on the outer surface is q = q_0 − h_gas (T_outer − T_steam). For a known flux,
    h_gas = 0. For gas at T_gas, q_0 = h_gas (T_gas − T_steam).

    Saved state holds these fields by position, so their order must not change.

    Attributes
    ----------
    temperature_k : Temperature of the steam, or of the mid-wall where that is measured [K].
    measured : 1 where the temperature is that of the mid-wall, else 0.
    pressure_pa : Gauge pressure [Pa].
    flux_w_m2 : Heat flux q_0 on the outer surface [W/m²].
    gas_htc_w_m2k : Gas-side heat transfer coefficient h_gas [W/(m² K)].
    steam_resistance_m2k_w : Steam-side resistance 1 / h_steam [m² K/W].
    gas_k : Gas temperature for the corrosion laws [K].
    """

    temperature_k: Value
    measured: Value
    pressure_pa: Value
    flux_w_m2: Value = 0.0
    gas_htc_w_m2k: Value = 0.0
    steam_resistance_m2k_w: Value = 0.0
    gas_k: Value = REFERENCE_GAS_K


class TubeRadii(NamedTuple):
    """The radii of a tube with steam-side oxide.

    Attributes
    ----------
    bore_m : Radius r1 of the steam passage, inside the oxide [m].
    inner_m, outer_m : Inner radius r2 and outer radius r3 of the sound metal [m].
    """

    bore_m: float
    inner_m: float
    outer_m: float

    @property
    def wall_m(self) -> float:
        """The thickness of the sound metal [m]."""
        return self.outer_m - self.inner_m


class HeatedWall(NamedTuple):
    """The temperatures through a tube wall, with its heat flux and stress.

    Attributes
    ----------
    steam_k : Steam temperature [K].
    oxide_k : Mean of the oxide's two surface temperatures [K].
    inner_k, mid_wall_k, outer_k : The metal's inner surface, the mean of both, and the outer [K].
    flux_w_m2 : Heat flux on the outer surface [W/m²].
    hoop_pa : Hoop stress from pressure [Pa].
    """

    steam_k: Value
    oxide_k: Value
    inner_k: Value
    mid_wall_k: Value
    outer_k: Value
    flux_w_m2: Value
    hoop_pa: Value


def solve_heated_wall(
    condition: TubeCondition, radii: TubeRadii, metal_w_mk: Value, oxide_w_mk: float
) -> HeatedWall:
    """Solve the steady radial conduction from a tube's outer surface to the steam.

        R_steam = r3 / (r1 h_steam)
        R_oxide = r3 ln(r2 / r1) / k_oxide,   R_metal = r3 ln(r3 / r2) / k_metal
        q = q_0 / (1 + h_gas ΣR),   and the temperature rises by q R across each layer

    Range: steady state with steam flowing, and a flux that is uniform round the tube. Not checked.

    Parameters
    ----------
    condition : Temperature, pressure and heat input.
    radii : The radii r1, r2 and r3 [m].
    metal_w_mk, oxide_w_mk : Thermal conductivities [W/(m K)].

    Examples
    --------
    >>> condition = TubeCondition(800.0, 0.0, 15e6, flux_w_m2=100e3)
    >>> wall = solve_heated_wall(condition, TubeRadii(0.015, 0.015, 0.020), 30.0, 0.592)
    >>> round(wall.outer_k, 1)  # 800 + 100e3 * 0.020 * ln(20 / 15) / 30
    819.2

    References
    ----------
    Lim (2013), eq. 2.21.
    """
    bore_m, inner_m, outer_m = radii
    # Resistances per m² of the outer surface.
    steam_side = condition.steam_resistance_m2k_w * (outer_m / bore_m)
    oxide = outer_m * math.log(inner_m / bore_m) / oxide_w_mk
    metal = outer_m * math.log(outer_m / inner_m) / metal_w_mk
    flux = condition.flux_w_m2 / (1 + condition.gas_htc_w_m2k * (steam_side + oxide + metal))
    inner_rise_k, half_metal_k = flux * (steam_side + oxide), flux * metal / 2
    steam_k = condition.temperature_k - condition.measured * (inner_rise_k + half_metal_k)
    inner_k = steam_k + inner_rise_k
    return HeatedWall(
        steam_k,
        inner_k - flux * oxide / 2,
        inner_k,
        inner_k + half_metal_k,
        inner_k + 2 * half_metal_k,
        flux,
        hoop_stress_pa(condition.pressure_pa, inner_m, radii.wall_m),
    )


def hoop_stress_pa(gauge_pa: Value, inner_radius_m: Value, wall_m: Value) -> Value:
    """Return the hoop stress at the mean diameter of a tube [Pa].

        σ = p (r + s / 2) / s

    Range: internal pressure on a straight tube. In a thick wall, the elastic stress at the bore is
    higher.

    Parameters
    ----------
    gauge_pa : Gauge pressure p [Pa].
    inner_radius_m, wall_m : Inner radius r and wall thickness s [m].

    Examples
    --------
    >>> round(hoop_stress_pa(18e6, 0.015, 0.0075) / 1e6, 6)  # 18 * (15 + 3.75) / 7.5
    45.0

    References
    ----------
    Lim (2013), eq. 2.22.
    """
    return gauge_pa * (inner_radius_m / wall_m + 0.5)


def internal_htc(
    flow_kg_s: Value, bore_diameter_m: float, absolute_pa: Value, steam_k: Value
) -> tuple[Array, Array]:
    """Return the heat transfer coefficient [W/(m² K)] and the Reynolds number [-] inside a tube.

        h = Nu k / d,   Nu = max(0.023 Re^0.8 Pr^0.4, 4.36),   Re = 4 m / (π d μ)

    Range: fully developed single-phase flow with Re ≥ 10,000, 0.7 ≤ Pr ≤ 160 and length / d ≥ 10.
    Slower flow is extrapolated down to the laminar Nu = 4.36, so the caller should check Re. NaN
    outside the steam tables.

    Parameters
    ----------
    flow_kg_s : Mass flow m in one tube [kg/s]. Negative flow counts as zero.
    bore_diameter_m : Bore diameter d [m].
    absolute_pa : Absolute pressure [Pa].
    steam_k : Bulk temperature [K].

    Examples
    --------
    >>> (slow, _), (fast, _) = (internal_htc(flow, 0.03, 14e6, 800.0) for flow in (0.3, 0.6))
    >>> round(float(fast / slow), 3)  # 2^0.8
    1.741

    References
    ----------
    Dittus-Boelter, as in Lim (2013), eqs. 2.8 to 2.12. The laminar value is recalled, unverified.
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
    """Return the minimum wall thickness of a tube by the ASME design rule that Lim quotes [m].

        s = p D / (2 S + p) + 0.005 D + e

    Range: boiler tubes under internal pressure. The code's own limits were not available, and are
    not checked.

    Parameters
    ----------
    gauge_pa : Gauge pressure p [Pa].
    outside_diameter_m : Outside diameter D [m].
    allowable_pa : Allowable stress S at the metal temperature [Pa].
    expanded : Whether the ends are expanded (e = 1.016 mm) and not welded (e = 0).

    Examples
    --------
    >>> round(1e3 * code_minimum_wall_m(10e6, 0.050, 45e6), 3)  # 50 mm * (10 / 100 + 0.005)
    5.25

    References
    ----------
    Lim (2013), eq. 2.3.
    """
    needed_m = outside_diameter_m * (gauge_pa / (2 * allowable_pa + gauge_pa) + 0.005)
    return needed_m + EXPANDED_ALLOWANCE_M * expanded


def required_wall_m(gauge_pa: float, bore_diameter_m: float, design_stress_pa: Value) -> Value:
    """Return the wall thickness that a seamless tube needs for its pressure [m].

        s_min = p d / (2 f − p)

    Range: 2 f > p. Otherwise the result is finite but far thicker than any tube.

    Parameters
    ----------
    gauge_pa : Gauge pressure p [Pa].
    bore_diameter_m : Bore diameter d [m].
    design_stress_pa : Design stress f for the planned life [Pa].

    Examples
    --------
    >>> round(1e3 * required_wall_m(14e6, 0.0192, 121.3e6), 3)  # 14 * 19.2 mm / 228.6
    1.176

    References
    ----------
    Tallermo (2006), eq. 1.
    """
    return gauge_pa * bore_diameter_m / clip(2 * design_stress_pa - gauge_pa, 1.0, math.inf)


def intergranular_depth_m(steel: Steel) -> float:
    """Return Tallermo's allowance for intergranular attack [m]: 1 mm if austenitic, else 0."""
    return 1e-3 if steel.family == "austenitic" else 0.0


@dataclass(frozen=True, slots=True)
class WallLossLimit:
    """The metal that a tube may lose, inside and outside together.

        Δs = (s_0 − s_min − s_intergranular) / C − margin,   s_min from ``required_wall_m``

    Range: seamless tubes. A negative result means that even the new wall is too thin.

    Attributes
    ----------
    intergranular_m : Allowance for intergranular attack [m].
    safety_factor : C [-].
    margin_m : A further margin [m].
    design_stresses : Pairs of planned life [h] and design stress [Pa], by ascending life.
    minimum_wall_m : The site's own minimum wall [m], which replaces all of the above.

    Examples
    --------
    >>> limit = WallLossLimit(intergranular_m=1e-3)
    >>> loss_m = limit.allowable_loss_m(0.0063, 0.0192, 14e6, 10_000.0, 121.3e6)
    >>> round(1e3 * loss_m, 2)  # (6.3 − 1.176 − 1) / 1.3 − 0.1
    3.07

    References
    ----------
    Tallermo (2006), eq. 2. His table 2 implies an allowance of 0.2 mm, where his text says 1 mm.
    """

    intergranular_m: float = 0.0
    safety_factor: float = 1.3
    margin_m: float = 1e-4
    design_stresses: tuple[tuple[float, float], ...] = ()
    minimum_wall_m: float | None = None

    def allowable_loss_m(
        self, wall_m: float, bore_diameter_m: float, gauge_pa: float, hours: float, stress_pa: float
    ) -> float:
        """Return the allowable loss of wall thickness [m].

        With several design stresses, the loss is linear in log time between them and beyond them.

        Parameters
        ----------
        wall_m, bore_diameter_m : Wall thickness s_0 and bore of the new tube [m].
        gauge_pa : Gauge pressure [Pa].
        hours : Operating time [h].
        stress_pa : Design stress [Pa], used only if ``design_stresses`` is empty.
        """
        if self.minimum_wall_m is not None:
            return wall_m - self.minimum_wall_m

        def loss_m(design_pa: float) -> float:
            spare_m = wall_m - float(required_wall_m(gauge_pa, bore_diameter_m, design_pa))
            return (spare_m - self.intergranular_m) / self.safety_factor - self.margin_m

        if len(self.design_stresses) < 2:
            return loss_m(self.design_stresses[0][1] if self.design_stresses else stress_pa)
        lives_h, stresses_pa = zip(*self.design_stresses, strict=True)
        losses_m = np.array([loss_m(design_pa) for design_pa in stresses_pa])
        return float(
            interpolate_and_extrapolate(math.log(max(hours, 1.0)), np.log(lives_h), losses_m)
        )
