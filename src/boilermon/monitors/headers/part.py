"""What follows from a header's config alone: factors, limits, and stress from temperature."""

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

_TYPICAL_K = ZERO_CELSIUS_K + 300
_COLD_K = ZERO_CELSIUS_K + 20
# For a branch of unknown size. The first is typical; the second is the most that α_t can be.
_PRESSURE_FACTOR, _THERMAL_FACTOR = 3.0, 2.0
_CROSSWISE_PRESSURE_SHARE = 0.2  # of the peak, a quarter turn round the hole (Dzierwa et al.)


@dataclass(frozen=True, slots=True)
class BoreStress:
    """One column per point."""

    hoop_pa: Array
    axial_pa: Array
    von_mises_pa: Array


@dataclass(frozen=True, slots=True)
class HoleStress:
    """One column per hole, except for the last three, which have one value per row."""

    thermal_pa: Array
    total_pa: Array
    margin_pa: Array
    two_dimensional_pa: Array  # the largest in size, with the pattern round the bore included
    heating_limit_k_s: Array
    cooling_limit_k_s: Array


class Part:
    def __init__(self, name: str, config: Config) -> None:
        self.name = name
        self.header = header = config.headers[name]
        self.steel = find_steel(header.steel, config.materials)
        self.properties = self.steel.properties
        self.cylinder = Cylinder(header.outer_diameter, header.wall)
        self.typical_diffusivity_m2_s = float(self.properties.diffusivity_m2_s(_TYPICAL_K))
        self.crossing_s = header.wall**2 / self.typical_diffusivity_m2_s
        self.design_film_w_m2k = WATER_HTC_W_M2K if header.holds_water else STEAM_HTC_W_M2K

        # Results are worked out at the points first, then at any hole that lies between them.
        points, holes = header.point_angles, header.hole.angles or header.point_angles
        self.angles = tuple(dict.fromkeys(points + holes))
        self.points = slice(len(points))
        self.hole_angles = tuple(dict.fromkeys(holes))
        self.holes = [self.angles.index(angle) for angle in self.hole_angles]

        fatigue = header.fatigue
        self.fatigue_curve = FatigueCurve(
            self.properties,
            fatigue.notch_factor,
            fatigue.endurance_share,
            fatigue.curve_stress,
            fatigue.curve_exponent,
            fatigue.stress_safety,
            fatigue.cycle_safety,
        )
        self.pressure_factor, self.thermal_factor = self._hole_factors()
        membrane = self.cylinder.mean_diameter_m / (2 * header.wall)
        self._hole_per_pressure = self.pressure_factor * membrane
        self.compression_limit_pa, self.tension_limit_pa = self._limits_pa()

    def _hole_factors(self) -> tuple[float, float]:
        hole, pressure, thermal = self.header.hole, _PRESSURE_FACTOR, _THERMAL_FACTOR
        if hole.outer_diameter and hole.wall:
            branch = Cylinder(hole.outer_diameter, hole.wall)
            pressure = stress_concentration.pressure_factor(self.cylinder, branch)
            thermal = stress_concentration.thermal_factor(
                self.cylinder, branch, self.design_film_w_m2k
            )
        return hole.pressure_factor or pressure, hole.thermal_factor or thermal

    def _limits_pa(self) -> tuple[float, float]:
        """NaN for a limit that is neither configured nor computable."""
        header, limits = self.header, self.header.limits
        pressure_pa = header.operating_pressure or math.nan
        at_pressure_pa = self._hole_per_pressure * pressure_pa
        hot_k = header.operating_temperature or math.nan
        if header.holds_water and math.isnan(hot_k):
            hot_k = float(steam.saturation_temperature_k(pressure_pa + ATMOSPHERE_PA))
        lowest_pa = highest_pa = math.nan
        if math.isfinite(pressure_pa + hot_k) and not (limits.compression and limits.tension):
            cycle_k = cycle_temperature_k(hot_k, _COLD_K)
            range_pa = self.fatigue_curve.allowed_range_pa(limits.cold_starts, cycle_k)
            lowest_pa, highest_pa = stress_concentration.stress_limits_pa(
                range_pa, pressure_pa, at_pressure_pa, limits.heating_share
            )
            if lowest_pa >= 0:
                raise InputError(
                    f"headers.{self.name}: pressure alone uses up the {range_pa / 1e6:.0f} MPa "
                    f"that {limits.cold_starts} cold starts allow at the hole. Check wall, hole "
                    "and operating_pressure, lower limits.cold_starts, or give limits.tension "
                    "and limits.compression."
                )
        lowest_pa, highest_pa = limits.compression or lowest_pa, limits.tension or highest_pa
        if header.holds_water and not self.properties.austenitic:
            lowest_pa = float(np.fmax(lowest_pa, at_pressure_pa + limits.magnetite_compression))
            highest_pa = float(np.fmin(highest_pa, at_pressure_pa + limits.magnetite_tension))
        return lowest_pa, highest_pa

    @property
    def has_limits(self) -> bool:
        return math.isfinite(self.compression_limit_pa + self.tension_limit_pa)

    def stresses(self, wall: BoreState, gauge_pa: Array) -> tuple[BoreStress, HoleStress]:
        steel, p = self.properties, gauge_pa[:, None]
        strain_1_k = steel.expansion_1_k((wall.bore_k + wall.mean_k) / 2)
        pa_per_k = steel.modulus_pa(wall.bore_k) * strain_1_k / (1 - steel.poisson_ratio)
        hoop_pa, axial_pa = pa_per_k * wall.hoop_k, pa_per_k * wall.axial_k
        total_hoop_pa = hoop_pa[:, self.points] + p * self.cylinder.hoop_per_pressure
        total_axial_pa = axial_pa[:, self.points] + p * self.cylinder.axial_per_pressure
        equivalent_pa = von_mises_pa(total_hoop_pa, total_axial_pa, -p)

        holes, factor = self.holes, self.thermal_factor
        hoop_pa, axial_pa, pa_per_k = hoop_pa[:, holes], axial_pa[:, holes], pa_per_k[:, holes]
        from_pressure_pa = self._hole_per_pressure * p
        thermal_pa = factor * pa_per_k * (wall.mean_k - wall.bore_k)[:, holes]
        total_pa = from_pressure_pa + thermal_pa
        margin_pa = np.minimum(
            self.tension_limit_pa - total_pa, total_pa - self.compression_limit_pa
        )
        lengthwise_pa = from_pressure_pa + factor * (3 * hoop_pa - axial_pa) / 2
        crosswise_pa = _CROSSWISE_PRESSURE_SHARE * from_pressure_pa
        crosswise_pa = crosswise_pa + factor * (3 * axial_pa - hoop_pa) / 2
        pa_per_rate = factor * pa_per_k.max(axis=1) * self.ramp_lag_s(wall.mean_k[:, 0])
        return BoreStress(total_hoop_pa, total_axial_pa, equivalent_pa), HoleStress(
            thermal_pa,
            total_pa,
            margin_pa,
            largest_in_size(np.hstack([lengthwise_pa, crosswise_pa])),
            np.maximum(from_pressure_pa[:, 0] - self.compression_limit_pa, 0.0) / pa_per_rate,
            np.maximum(self.tension_limit_pa - from_pressure_pa[:, 0], 0.0) / pa_per_rate,
        )

    def ramp_lag_s(self, wall_k: Array) -> Array:
        """How far the wall's mean temperature trails the bore in a long ramp."""
        crossing_s = self.header.wall**2 / self.properties.diffusivity_m2_s(wall_k)
        return -self.cylinder.ramp_shape * crossing_s


def largest_in_size(columns: Array) -> Array:
    return np.asarray(columns[np.arange(len(columns)), np.abs(columns).argmax(axis=1)])
