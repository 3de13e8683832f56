"""The fireside model of Asgaryan (2013): deposit, heat flow, corrosion, oxide and creep.

The last axis of an array is the angle from the front of the tube. Where there is a first axis,
it is the step of the sootblowing cycle.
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
from boilermon.physics.basics import HOUR_S, ZERO_CELSIUS_K, Array, Mask
from boilermon.physics.heat_transfer.tube_wall import hoop_stress_pa
from boilermon.physics.materials.tube_forecast import HORIZON_H
from boilermon.studies.tube_life.fireside_case import FiresideCase

ANGLES_DEG = np.array([0.0, 10, 15, 25, 30, 40, 45, 55, 60, 70, 75, 85, 90, 180])
_SALTS = (K2SO4, NA2SO4)
_SCALE_W_MK = 0.592
_MAX_DEPOSIT_M = 0.03  # the limiting thickness that the thesis quotes from plants
_CYCLE_STEPS, _MAX_CYCLES = 8, 500
_STEP_FRACTION = 0.02  # of the life or of the wall, per time step
_DEFAULT_MIN_WALL_FRACTION = 0.3  # where no minimum wall is given


class TubeDegradation(NamedTuple):
    """The tube's condition at each angle.

    Oxide thickness is stored squared, because the square grows linearly under a parabolic law.
    """

    hours: Array
    outer_loss_m: Array
    oxide_m2: Array
    damage: Array


class TubeHeatFlow(NamedTuple):
    """Heat flow and temperatures through the deposit and the wall."""

    diameter_m: Array  # over the deposit
    convection_w_m2k: Array
    heat_w_m: Array
    surface_k: Array
    outer_k: Array
    mid_wall_k: Array
    inner_k: Array


class FiresideModel:
    """Ages one tube, each angle on its own, under a repeating sootblowing cycle."""

    def __init__(self, case: FiresideCase) -> None:
        self.case, self.flue_gas = case, case.combustion_gas()
        self.flow = CrossFlow(
            case.gas_transport(), case.t_gas_c + ZERO_CELSIUS_K, case.gas_velocity_m_s
        )
        dust_kg_m3 = case.entrained_ash * self.flue_gas.ash_per_gas * self.flow.gas.density_kg_m3
        self.ash = FlyAsh(dust_kg_m3, case.particle_um / 1e6)
        self.sulphate_fractions = self.flue_gas.sulphate_fractions(*case.alkali_releases)
        self.as_new = TubeDegradation(*np.zeros((4, len(ANGLES_DEG))))
        minimum_wall_mm = case.minimum_wall_mm or _DEFAULT_MIN_WALL_FRACTION * case.wall_mm
        self.minimum_wall_m = minimum_wall_mm / 1e3
        self._metal_w_mk = case.metal_conductivity_w_mk()
        self._steam_htc_w_m2k = case.steam_htc_w_m2k()
        self._oxide, self._rupture_h = case.oxide_law(), case.rupture_law()
        self.deposit_m = self._deposit_cycle_m()

    def wall_m(self, state: TubeDegradation) -> Array:
        """Remaining metal. The oxide consumes half its own thickness."""
        return self.case.wall_mm / 1e3 - state.outer_loss_m - np.sqrt(state.oxide_m2) / 2

    def hoop_pa(self, state: TubeDegradation) -> Array:
        wall_m = self.wall_m(state)
        inner_m = self.case.do_mm / 2e3 - state.outer_loss_m - wall_m
        return np.asarray(hoop_stress_pa(1e6 * self.case.pressure_mpa, inner_m, wall_m))

    def heat(self, state: TubeDegradation, deposit_m: Array | None = None) -> TubeHeatFlow:
        """Solve radial conduction from the gas through deposit, scale, metal and oxide to steam."""
        case, steam_k = self.case, self.case.t_steam_c + ZERO_CELSIUS_K
        state = self.as_new if case.metal_temperatures == "held" else state
        outer_m, wall_m = case.do_mm / 2e3 - state.outer_loss_m, self.wall_m(state)
        inner_m, scale_m = outer_m - wall_m, outer_m + case.scale_mm / 1e3
        bore_m = np.maximum(inner_m - np.sqrt(state.oxide_m2), inner_m / 2)
        surface_m = scale_m + (self.deposit_m if deposit_m is None else deposit_m)
        # Resistances per radian and metre.
        inside = 1 / (bore_m * self._steam_htc_w_m2k) + np.log(inner_m / bore_m) / case.k_oxide_w_mk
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
        return TubeHeatFlow(
            2 * surface_m, convection, 2 * np.pi * heat, surface_k, outer_k, mid_wall_k, inner_k
        )

    def sulphates_kg_m2s(self, heat: TubeHeatFlow) -> list[Array]:
        """Condensation fluxes of K2SO4 and Na2SO4."""
        return [
            self.flow.condensation_kg_m2s(
                salt, fraction, ANGLES_DEG, heat.diameter_m, heat.surface_k
            )
            for salt, fraction in zip(_SALTS, self.sulphate_fractions, strict=True)
        ]

    def particles_kg_m2s(self, heat: TubeHeatFlow) -> Array:
        """Flux of the ash particles that hit the tube and stick."""
        particle_melt = self.case.melt_fraction(self.flow.gas_k, default=0.45)
        surface_melt = self.case.melt_fraction(heat.surface_k, default=0.0)
        return self.ash.flux_kg_m2s(
            self.flow, ANGLES_DEG, heat.diameter_m, sticking_fraction(particle_melt, surface_melt)
        )

    def corrosion(self, heat: TubeHeatFlow) -> tuple[Array, Mask]:
        """Return the corrosion rate [m/h], and where it is within the law's range."""
        alkali = UG_CM2H_PER_KG_M2S * np.sum(self.sulphates_kg_m2s(heat), axis=0)
        law = self.case.corrosion_law(alkali, self.flue_gas.analysis["cl_pct"] / 100)
        temperatures_k = heat.outer_k, heat.mid_wall_k, self.flow.gas_k
        rate_m_h = self.case.corrosion_factor * np.exp(law.kinetics(*temperatures_k).ln_k)
        return rate_m_h * np.ones_like(heat.outer_k), law.covers(*temperatures_k)

    def _deposit_cycle_m(self) -> Array:
        """Deposit thickness at equal steps between two blows, once the cycle is periodic."""
        case = self.case
        if case.deposit_mm is not None:
            return np.full((1, len(ANGLES_DEG)), case.deposit_mm / 1e3)
        step_s = HOUR_S * case.blow_interval_h / _CYCLE_STEPS
        bulk_kg_m3 = self.ash.density_kg_m3 * (1 - case.porosity)

        def grow_m(start_m: Array, at_m: Array, fraction: float) -> Array:
            heat = self.heat(self.as_new, at_m)
            salts = zip(_SALTS, self.sulphates_kg_m2s(heat), strict=True)
            vapour = (
                sum(salt.molar_mass_kg * flux for salt, flux in salts) / self.flue_gas.molar_mass_kg
            )
            added_m = fraction * step_s * (vapour + self.particles_kg_m2s(heat)) / bulk_kg_m3
            return np.minimum(start_m + added_m, _MAX_DEPOSIT_M)

        blown_m = np.zeros(len(ANGLES_DEG))
        for _ in range(_MAX_CYCLES):
            now_m, midpoints_m = blown_m, []
            for _ in range(_CYCLE_STEPS):
                midpoints_m.append(grow_m(now_m, now_m, 0.5))
                now_m = grow_m(now_m, midpoints_m[-1], 1.0)
            before_m, blown_m = blown_m, (1 - case.blow_removal) * now_m
            if np.allclose(before_m, blown_m, rtol=1e-3, atol=1e-7):
                break
        return np.array(midpoints_m)

    def _rates(self, state: TubeDegradation) -> Array:
        """Hourly rate of each field of the state, evaluated per cycle step and then averaged."""
        heat = self.heat(state)
        oxide_m2_h = 0.0 * heat.inner_k
        if self._oxide:
            oxide_m2_h = np.exp(2 * self._oxide.kinetics(heat.inner_k, heat.inner_k).ln_k)
        creep = 1 / self._rupture_h(self.hoop_pa(state), heat.mid_wall_k)
        rates = np.array([np.ones_like(creep), self.corrosion(heat)[0], oxide_m2_h, creep])
        return np.asarray(rates.mean(axis=1))

    def run(self) -> list[TubeDegradation]:
        """Integrate from new until each angle reaches a limit. Each angle has its own time step."""
        steps, allowance_m = [self.as_new], self.case.wall_mm / 1e3 - self.minimum_wall_m

        def life_used(state: TubeDegradation) -> Array:
            thinning = 1 - (self.wall_m(state) - self.minimum_wall_m) / allowance_m
            return np.array([state.damage, thinning, state.hours / HORIZON_H])

        while (is_running := life_used(now := steps[-1]).max(axis=0) < 1 - 1e-6).any():
            rates = self._rates(now)
            per_h = TubeDegradation(*rates)
            oxide_m = np.sqrt(now.oxide_m2) + 2e-5  # the growth rate on bare metal is infinite
            loss_m_h = per_h.outer_loss_m + per_h.oxide_m2 / oxide_m / 4
            thinning = loss_m_h / np.minimum(self.wall_m(now), allowance_m)
            max_rate = np.max(
                [per_h.damage, thinning, per_h.hours / HORIZON_H, per_h.oxide_m2 / oxide_m**2 / 20],
                axis=0,
            )
            step_h = is_running * _STEP_FRACTION / max_rate
            change = step_h * self._rates(TubeDegradation(*(now + step_h / 2 * rates)))
            # Shorten the last step so that it ends on the limit.
            increase = np.maximum(
                life_used(TubeDegradation(*(now + change))) - life_used(now), 1e-30
            )
            fraction = np.clip(((1 - life_used(now)) / increase).min(axis=0), 0.0, 1.0)
            steps.append(TubeDegradation(*(now + fraction * change)))
        return steps
