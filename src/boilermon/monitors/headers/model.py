"""The fixed model of a header: its stress concentration factors, limits and stress equations."""

import math
from dataclasses import dataclass

import numpy as np

from boilermon.config import Config
from boilermon.config.assets.materials import find_steel
from boilermon.core.errors import InputError
from boilermon.physics.basics import ATMOSPHERE_PA, ZERO_CELSIUS_K, Array
from boilermon.physics.fluids import steam
from boilermon.physics.heat_transfer.internal_htc import STEAM_HTC_W_M2K, WATER_HTC_W_M2K
from boilermon.physics.heat_transfer.inverse_conduction import BoreState
from boilermon.physics.materials.fatigue import FatigueCurve, cycle_temperature_k
from boilermon.physics.stress import stress_concentration
from boilermon.physics.stress.cylinder import Cylinder, von_mises_pa

_TYPICAL_WALL_K = ZERO_CELSIUS_K + 300
_COLD_START_K = ZERO_CELSIUS_K + 20
# For a branch of unknown size: a typical α_m, and the upper bound of α_t.
_DEFAULT_PRESSURE_FACTOR, _DEFAULT_THERMAL_FACTOR = 3.0, 2.0
# Pressure stress a quarter turn round the hole, as a fraction of its peak (Dzierwa et al.).
_TRANSVERSE_PRESSURE_FRACTION = 0.2


@dataclass(frozen=True, slots=True)
class BoreStress:
    """Stresses at the bore of the unpierced shell, by row and point."""

    hoop_pa: Array
    axial_pa: Array
    von_mises_pa: Array


@dataclass(frozen=True, slots=True)
class HoleStress:
    """Stresses at the edges of the holes, and the ramp rates that their limits allow."""

    # By row and hole.
    thermal_pa: Array
    total_pa: Array
    margin_pa: Array
    # By row.
    two_dimensional_pa: Array  # the largest, with the temperature pattern round the bore included
    heating_limit_k_s: Array
    cooling_limit_k_s: Array


class HeaderModel:
    """The geometry, steel and stress limits of one header or drum. It holds no state."""

    def __init__(self, name: str, config: Config) -> None:
        self.name = name
        self.header = header = config.headers[name]
        self.steel = find_steel(header.steel, config.materials)
        self.properties = self.steel.properties
        self.cylinder = Cylinder(header.outer_diameter, header.wall)
        self.typical_diffusivity_m2_s = float(self.properties.diffusivity_m2_s(_TYPICAL_WALL_K))
        self.diffusion_time_s = header.wall**2 / self.typical_diffusivity_m2_s
        self.design_htc_w_m2k = WATER_HTC_W_M2K if header.holds_water else STEAM_HTC_W_M2K

        # The wall is calculated at the result points first, then at any hole between them.
        points, holes = header.point_angles, header.hole.angles or header.point_angles
        self.angles = tuple(dict.fromkeys(points + holes))
        self.point_columns = slice(len(points))
        self.hole_angles = tuple(dict.fromkeys(holes))
        self.hole_columns = [self.angles.index(angle) for angle in self.hole_angles]

        fatigue = header.fatigue
        self.fatigue_curve = FatigueCurve(
            self.properties,
            fatigue.notch_factor,
            fatigue.endurance_ratio,
            fatigue.curve_stress,
            fatigue.curve_exponent,
            fatigue.stress_safety_factor,
            fatigue.cycle_safety_factor,
        )
        self.pressure_factor, self.thermal_factor = self._concentration_factors()
        membrane_per_pressure = self.cylinder.mean_diameter_m / (2 * header.wall)
        self._hole_stress_per_pressure = self.pressure_factor * membrane_per_pressure
        self.compression_limit_pa, self.tension_limit_pa = self._stress_limits_pa()

    def _concentration_factors(self) -> tuple[float, float]:
        """Return α_m and α_t: as configured, else from the branch size, else the defaults."""
        hole = self.header.hole
        pressure, thermal = _DEFAULT_PRESSURE_FACTOR, _DEFAULT_THERMAL_FACTOR
        if hole.outer_diameter and hole.wall:
            branch = Cylinder(hole.outer_diameter, hole.wall)
            pressure = stress_concentration.pressure_factor(self.cylinder, branch)
            thermal = stress_concentration.thermal_factor(
                self.cylinder, branch, self.design_htc_w_m2k
            )
        return hole.pressure_factor or pressure, hole.thermal_factor or thermal

    def _stress_limits_pa(self) -> tuple[float, float]:
        """Return the compression and tension limits; NaN if neither configured nor computable."""
        header, limits = self.header, self.header.limits
        pressure_pa = header.operating_pressure or math.nan
        operating_stress_pa = self._hole_stress_per_pressure * pressure_pa
        operating_k = header.operating_temperature or math.nan
        if header.holds_water and math.isnan(operating_k):
            operating_k = float(steam.saturation_temperature_k(pressure_pa + ATMOSPHERE_PA))
        min_pa = max_pa = math.nan
        if math.isfinite(pressure_pa + operating_k) and not (limits.compression and limits.tension):
            cycle_k = cycle_temperature_k(operating_k, _COLD_START_K)
            range_pa = self.fatigue_curve.allowed_range_pa(limits.cold_starts, cycle_k)
            min_pa, max_pa = stress_concentration.stress_limits_pa(
                range_pa, pressure_pa, operating_stress_pa, limits.heating_fraction
            )
            if min_pa >= 0:
                raise InputError(
                    f"headers.{self.name}: pressure alone uses up the stress range of "
                    f"{range_pa / 1e6:.0f} MPa that {limits.cold_starts} cold starts allow at the "
                    "hole. Check wall, hole and operating_pressure, lower limits.cold_starts, or "
                    "set limits.tension and limits.compression."
                )
        min_pa, max_pa = limits.compression or min_pa, limits.tension or max_pa
        if header.holds_water and not self.properties.austenitic:
            min_pa = float(np.fmax(min_pa, operating_stress_pa + limits.magnetite_compression))
            max_pa = float(np.fmin(max_pa, operating_stress_pa + limits.magnetite_tension))
        return min_pa, max_pa

    @property
    def has_limits(self) -> bool:
        return math.isfinite(self.compression_limit_pa + self.tension_limit_pa)

    def stresses(self, wall: BoreState, gauge_pa: Array) -> tuple[BoreStress, HoleStress]:
        """Return the elastic stresses from temperature and pressure, at the bore and the holes.

        At a hole, f = α_m p d / 2e + α_t E β / (1 − ν) (T_mean − T_bore).
        """
        steel, pressure_pa, points = self.properties, gauge_pa[:, None], self.point_columns
        expansion_1_k = steel.expansion_1_k((wall.bore_k + wall.mean_k) / 2)
        pa_per_k = steel.modulus_pa(wall.bore_k) * expansion_1_k / (1 - steel.poisson_ratio)
        hoop_pa, axial_pa = pa_per_k * wall.hoop_k, pa_per_k * wall.axial_k
        total_hoop_pa = hoop_pa[:, points] + pressure_pa * self.cylinder.hoop_per_pressure
        total_axial_pa = axial_pa[:, points] + pressure_pa * self.cylinder.axial_per_pressure
        equivalent_pa = von_mises_pa(total_hoop_pa, total_axial_pa, -pressure_pa)

        holes, factor = self.hole_columns, self.thermal_factor
        hoop_pa, axial_pa, pa_per_k = hoop_pa[:, holes], axial_pa[:, holes], pa_per_k[:, holes]
        from_pressure_pa = self._hole_stress_per_pressure * pressure_pa
        thermal_pa = factor * pa_per_k * (wall.mean_k - wall.bore_k)[:, holes]
        total_pa = from_pressure_pa + thermal_pa
        margin_pa = np.minimum(
            self.tension_limit_pa - total_pa, total_pa - self.compression_limit_pa
        )
        longitudinal_pa = from_pressure_pa + factor * (3 * hoop_pa - axial_pa) / 2
        transverse_pa = _TRANSVERSE_PRESSURE_FRACTION * from_pressure_pa
        transverse_pa = transverse_pa + factor * (3 * axial_pa - hoop_pa) / 2

        pa_per_rate = factor * pa_per_k.max(axis=1) * self.ramp_lag_s(wall.mean_k[:, 0])
        heating_allowance_pa = np.maximum(from_pressure_pa[:, 0] - self.compression_limit_pa, 0.0)
        cooling_allowance_pa = np.maximum(self.tension_limit_pa - from_pressure_pa[:, 0], 0.0)
        return BoreStress(total_hoop_pa, total_axial_pa, equivalent_pa), HoleStress(
            thermal_pa=thermal_pa,
            total_pa=total_pa,
            margin_pa=margin_pa,
            two_dimensional_pa=max_by_magnitude(np.hstack([longitudinal_pa, transverse_pa])),
            heating_limit_k_s=heating_allowance_pa / pa_per_rate,
            cooling_limit_k_s=cooling_allowance_pa / pa_per_rate,
        )

    def ramp_lag_s(self, wall_k: Array) -> Array:
        """Return the time by which the mean wall temperature lags the bore in a long ramp."""
        diffusion_time_s = self.header.wall**2 / self.properties.diffusivity_m2_s(wall_k)
        return -self.cylinder.ramp_shape_factor * diffusion_time_s


def max_by_magnitude(columns: Array) -> Array:
    """Return the value in each row that is furthest from zero, with its sign."""
    return np.asarray(columns[np.arange(len(columns)), np.abs(columns).argmax(axis=1)])
