"""Asgaryan's chain, angle by angle: deposit, heat, corrosion, oxide, stress and creep.

Arrays run over the angles, and before that over the moments of a sootblowing cycle.
"""

from typing import NamedTuple

import numpy as np

from boilermon.physics.ash.deposition import (
    K2SO4,
    NA2SO4,
    UG_CM2H_PER_KG_M2S,
    CrossFlow,
    FlyAsh,
    sticking_fraction,
)
from boilermon.physics.basics import ZERO_CELSIUS_K, Array, Mask
from boilermon.physics.heat_transfer.tube_wall import hoop_stress_pa
from boilermon.physics.materials.tube_forecast import HORIZON_H
from boilermon.studies.tube_life.fireside_case import AsgaryanCase

ANGLES_DEG = np.array([0.0, 10, 15, 25, 30, 40, 45, 55, 60, 70, 75, 85, 90, 180])
_SALTS = (K2SO4, NA2SO4)
_SCALE_W_MK = 0.592
_THICKEST_DEPOSIT_M = 0.03  # the plateau that the thesis quotes from plants
_MOMENTS, _MOST_CYCLES = 8, 500
_STEP_SHARE = 0.02  # of the life, or of the wall
_LEAST_WALL_SHARE = 0.3  # where no minimum wall is given


class Wear(NamedTuple):
    """By angle. The oxide is kept squared, which its law makes grow evenly from bare metal."""

    hours: Array
    outer_loss_m: Array
    oxide_m2: Array
    damage: Array


class Heat(NamedTuple):
    diameter_m: Array  # over the deposit
    convection_w_m2k: Array
    heat_w_m: Array
    surface_k: Array
    outer_k: Array
    mid_wall_k: Array
    inner_k: Array


class Chain:
    def __init__(self, case: AsgaryanCase) -> None:
        self.case, self.firing = case, case.firing()
        self.flow = CrossFlow(case.gas(), case.t_gas_c + ZERO_CELSIUS_K, case.gas_velocity_m_s)
        dust_kg_m3 = case.entrained_ash * self.firing.ash_per_gas * self.flow.gas.density_kg_m3
        self.ash = FlyAsh(dust_kg_m3, case.particle_um / 1e6)
        self.fractions = self.firing.sulphate_fractions(*case.releases)
        self.new = Wear(*np.zeros((4, len(ANGLES_DEG))))
        self.minimum_wall_m = (case.minimum_wall_mm or _LEAST_WALL_SHARE * case.wall_mm) / 1e3
        self._metal_w_mk, self._steam_w_m2k = case.metal_w_mk(), case.steam_w_m2k()
        self._oxide, self._rupture_h = case.oxide(), case.rupture()
        self.deposit_m = self._deposit_cycle_m()

    def wall_m(self, wear: Wear) -> Array:
        return self.case.wall_mm / 1e3 - wear.outer_loss_m - np.sqrt(wear.oxide_m2) / 2

    def hoop_pa(self, wear: Wear) -> Array:
        wall_m = self.wall_m(wear)
        inner_m = self.case.do_mm / 2e3 - wear.outer_loss_m - wall_m
        return np.asarray(hoop_stress_pa(1e6 * self.case.pressure_mpa, inner_m, wall_m))

    def heat(self, wear: Wear, deposit_m: Array | None = None) -> Heat:
        """Radial conduction through deposit, scale, metal, oxide and the steam's film."""
        case, steam_k = self.case, self.case.t_steam_c + ZERO_CELSIUS_K
        wear = self.new if case.metal_temperatures == "held" else wear
        outer_m, wall_m = case.do_mm / 2e3 - wear.outer_loss_m, self.wall_m(wear)
        inner_m, scale_m = outer_m - wall_m, outer_m + case.scale_mm / 1e3
        bore_m = np.maximum(inner_m - np.sqrt(wear.oxide_m2), inner_m / 2)
        surface_m = scale_m + (self.deposit_m if deposit_m is None else deposit_m)
        # Resistances per radian and metre.
        inside = 1 / (bore_m * self._steam_w_m2k) + np.log(inner_m / bore_m) / case.k_oxide_w_mk
        metal = np.log(outer_m / inner_m) / self._metal_w_mk
        outside = (
            np.log(scale_m / outer_m) / _SCALE_W_MK
            + np.log(surface_m / scale_m) / case.k_deposit_w_mk
        )
        total = inside + metal + outside
        convection = self.flow.convection_w_m2k(ANGLES_DEG, 2 * surface_m)
        surface_k = self.flow.surface_k(convection, case.emissivity, steam_k, total * surface_m)
        heat = (surface_k - steam_k) / total
        inner_k = steam_k + heat * inside
        outer_k = inner_k + heat * metal
        mid_wall_k = outer_k - heat / outer_m * wall_m / (2 * self._metal_w_mk)
        return Heat(
            2 * surface_m, convection, 2 * np.pi * heat, surface_k, outer_k, mid_wall_k, inner_k
        )

    def sulphates_kg_m2s(self, heat: Heat) -> list[Array]:
        return [
            self.flow.condensation_kg_m2s(
                salt, fraction, ANGLES_DEG, heat.diameter_m, heat.surface_k
            )
            for salt, fraction in zip(_SALTS, self.fractions, strict=True)
        ]

    def particles_kg_m2s(self, heat: Heat) -> Array:
        melts = self.case.melt(self.flow.gas_k, 0.45), self.case.melt(heat.surface_k, 0.0)
        return self.ash.flux_kg_m2s(
            self.flow, ANGLES_DEG, heat.diameter_m, sticking_fraction(*melts)
        )

    def corrosion(self, heat: Heat) -> tuple[Array, Mask]:
        """The rate in m/h, and where the law's data reach."""
        alkali = UG_CM2H_PER_KG_M2S * np.sum(self.sulphates_kg_m2s(heat), axis=0)
        law = self.case.corrosion_law(alkali, self.firing.analysis["cl_pct"] / 100)
        where = heat.outer_k, heat.mid_wall_k, self.flow.gas_k
        rate_m_h = self.case.corrosion_factor * np.exp(law.kinetics(*where).ln_k)
        return rate_m_h * np.ones_like(heat.outer_k), law.covers(*where)

    def _deposit_cycle_m(self) -> Array:
        """The thickness at even moments between two blows, once the cycle repeats itself."""
        case = self.case
        if case.deposit_mm is not None:
            return np.full((1, len(ANGLES_DEG)), case.deposit_mm / 1e3)
        step_s, bulk_kg_m3 = (
            3600 * case.blow_interval_h / _MOMENTS,
            self.ash.density_kg_m3 * (1 - case.porosity),
        )

        def grown_m(start_m: Array, at_m: Array, share: float) -> Array:
            heat = self.heat(self.new, at_m)
            salts = zip(_SALTS, self.sulphates_kg_m2s(heat), strict=True)
            vapour = (
                sum(salt.molar_mass_kg * flux for salt, flux in salts) / self.firing.molar_mass_kg
            )
            added_m = share * step_s * (vapour + self.particles_kg_m2s(heat)) / bulk_kg_m3
            return np.minimum(start_m + added_m, _THICKEST_DEPOSIT_M)

        blown_m = np.zeros(len(ANGLES_DEG))
        for _ in range(_MOST_CYCLES):
            now_m, moments_m = blown_m, []
            for _ in range(_MOMENTS):
                moments_m.append(grown_m(now_m, now_m, 0.5))
                now_m = grown_m(now_m, moments_m[-1], 1.0)
            before_m, blown_m = blown_m, (1 - case.blow_removal) * now_m
            if np.allclose(before_m, blown_m, rtol=1e-3, atol=1e-7):
                break
        return np.array(moments_m)

    def _rates(self, wear: Wear) -> Array:
        """Of each field of Wear, per hour. The laws come first, the mean over the cycle after."""
        heat = self.heat(wear)
        oxide_m2_h = 0.0 * heat.inner_k
        if self._oxide:
            oxide_m2_h = np.exp(2 * self._oxide.kinetics(heat.inner_k, heat.inner_k).ln_k)
        creep = 1 / self._rupture_h(self.hoop_pa(wear), heat.mid_wall_k)
        rates = np.array([np.ones_like(creep), self.corrosion(heat)[0], oxide_m2_h, creep])
        return np.asarray(rates.mean(axis=1))

    def run(self) -> list[Wear]:
        """From new until each angle meets its first limit; every angle takes its own steps."""
        steps, spare_m = [self.new], self.case.wall_mm / 1e3 - self.minimum_wall_m

        def used(wear: Wear) -> Array:
            thinning = 1 - (self.wall_m(wear) - self.minimum_wall_m) / spare_m
            return np.array([wear.damage, thinning, wear.hours / HORIZON_H])

        while (going := used(now := steps[-1]).max(axis=0) < 1 - 1e-6).any():
            rates = self._rates(now)
            oxide_m = np.sqrt(now.oxide_m2) + 2e-5  # bare metal has no finite rate
            thinning = (rates[1] + rates[2] / oxide_m / 4) / np.minimum(self.wall_m(now), spare_m)
            pace = np.max(
                [rates[3], thinning, rates[0] / HORIZON_H, rates[2] / oxide_m**2 / 20], axis=0
            )
            step_h = going * _STEP_SHARE / pace
            change = step_h * self._rates(Wear(*(now + step_h / 2 * rates)))
            gain = np.maximum(used(Wear(*(now + change))) - used(now), 1e-30)
            share = np.clip(((1 - used(now)) / gain).min(axis=0), 0.0, 1.0)
            steps.append(Wear(*(now + share * change)))
        return steps
