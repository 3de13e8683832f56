"""The inverse heat conduction problem: the bore of an insulated cylinder, from wall sensors.

A short window of readings fixes the field, except for what is too fast or too fine to get
through the wall. That part has to come from a belief about how the fluid behaves. Several
beliefs are tried, calm and violent, with and without a water line, and are weighted by how well
they explain the window. Nothing is carried from one window to the next.

The field is a sum of cos(nθ) harmonics, so it is symmetric about the vertical plane. The part
that is the same all round (n = 0) and the pattern round the bore are estimated apart.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from boilermon.physics.basics import Array, compact
from boilermon.physics.numerics.gaussian_mixture import Family, Mixture
from boilermon.physics.stress.cylinder import Cylinder, Rings

# Samples per average, from the newest back: old readings matter only in outline.
WINDOW = (1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 3, 4, 5, 6)
_HARMONICS, _RINGS = 20, 40
_STEPS_BEFORE_WINDOW = 70
_ANGLES = (np.arange(180) + 0.5) * math.pi / 180

# The beliefs. They were tuned on finite-element transients of two headers, where the optimum
# is flat. Times are in steps of the window, sizes in units of the noise.
_BIOT = 4.0  # of an imagined fluid that drives the bore; the real film need not be known
_UNIFORM_SIZE, _RAMP_SIZE, _PATTERN_SIZE = 1000.0, 2.0, 250.0
_UNIFORM_MEMORIES, _PATTERN_MEMORY, _WATER_MEMORY = (60.0, 4.0), 1.0, 15.0
_UNIFORM_SHARPNESS, _PATTERN_SHARPNESS = 0.8, 0.6
# When things happened, as spans of age: all along, only lately, or only earlier.
_UNIFORM_BURSTS = ((0, 7), (0, 11), (0, 19), (12, math.inf), (26, math.inf))
_PATTERN_BURSTS = ((0, 10), (0, 19), (16, math.inf))
_ALWAYS = (0, math.inf)
_UNIFORM_BURST_ODDS, _PATTERN_BURST_ODDS, _BETWEEN_BURSTS = 0.04, 0.5, 0.01
_TOP_SHARE, _BOTTOM_REACH, _PATCH, _BROAD_PATCH = 0.17, 1.4, 0.14, 0.5  # angles in radians
_WATER_LINES = np.radians(np.arange(172.5, 50, -15))
_WATER_BLUR, _WATER_ODDS, _WATER_BACKGROUND = 0.18, 0.05, 0.06
_STIR_SHOWS, _WATER_SHOWS = 3.5, 3.0  # largest and r.m.s. difference between sensors
_CALM, _STIRRED, _WET = range(3)  # how strong a pattern is


class BoreState(NamedTuple):
    """One row per window and one column per angle. Stresses are over E β / (1 − ν)."""

    bore_k: Array
    mean_k: Array  # through the wall
    outer_k: Array
    hoop_k: Array
    axial_k: Array


@dataclass(frozen=True, slots=True)
class SensorLayout:
    cylinder: Cylinder
    poisson_ratio: float
    free_to_bow: bool
    sensor_angles: tuple[float, ...]
    sensor_depths_m: tuple[float, ...]
    result_angles: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class SampleGrid:
    """Evenly spaced samples, newest first."""

    step_m2: float  # the time step times the diffusivity
    samples: int
    ahead: int  # how many are later than the moment to be estimated
    lag_steps: float = 0.0  # time constant of the sensors


class InverseConductionSolver:
    """The estimator for one set of sensors on one grid. Building it takes milliseconds."""

    def __init__(self, layout: SensorLayout, grid: SampleGrid) -> None:
        bins = np.repeat(np.arange(len(WINDOW)), WINDOW)[: grid.samples]
        members = (bins == np.arange(bins[-1] + 1)[:, None]).astype(float)
        self._root_counts = np.sqrt(members.sum(axis=1))
        self._binning = members / self._root_counts[:, None]  # keeps the noise at one
        # Sensors at one depth see the uniform part alike, so their differences hold none of it.
        depths_m = np.array(layout.sensor_depths_m)
        peers = (depths_m == np.unique(depths_m)[:, None]).astype(float)
        self._means = peers / np.sqrt(peers.sum(axis=1, keepdims=True))
        self._contrasts = np.linalg.svd(self._means)[2][len(peers) :]
        self._angles = len(layout.result_angles)

        at_sensors, at_bore = _responses(layout, grid)
        binned = self._binning @ at_sensors
        means, contrasts = (
            np.einsum("ks,nsbj->nkbj", mix, binned).reshape(_HARMONICS, -1, binned.shape[-1])
            for mix in (self._means, self._contrasts)
        )
        around = np.cos(np.outer(range(_HARMONICS), layout.result_angles))
        results = (at_bore[:, :, None] * around[:, None, :, None]).reshape(
            _HARMONICS, -1, at_bore.shape[-1]
        )
        self._uniform = _Effects(means[:1], at_bore[:1])
        self._pattern = _Effects(contrasts[1:], np.concatenate([results, means], axis=1)[1:])
        self._pattern_beliefs: dict[int, Mixture] = {}

    def __call__(self, readings_k: Array, noise_k: Array) -> BoreState:
        """Readings are by sensor, sample and window, measured from any level near them."""
        sensors, _, windows = readings_k.shape
        binned = (self._binning @ readings_k / noise_k).reshape(sensors, -1)
        means = (self._means @ binned).reshape(-1, windows)
        state = np.zeros((len(BoreState._fields), self._angles, windows))
        if len(self._contrasts):
            pattern = self._estimate_pattern((self._contrasts @ binned).reshape(-1, windows))
            state += pattern[: -len(means)].reshape(state.shape)
            # Unevenly placed sensors leave some of the pattern in their mean.
            means -= pattern[-len(means) :]
        state += self._uniform_beliefs.estimate(means)[:, None]
        return BoreState(*(noise_k * state).swapaxes(1, 2))

    def _estimate_pattern(self, contrasts: Array) -> Array:
        """Tries only the beliefs that a pattern of this strength could call for."""
        estimate = np.empty((self._pattern.unknowns, contrasts.shape[1]))
        squares = contrasts**2
        stirs, shows = squares.max(axis=0) > _STIR_SHOWS**2, squares.mean(axis=0) > _WATER_SHOWS**2
        strengths = np.where(shows, _WET, np.where(stirs, _STIRRED, _CALM))
        for strength in np.unique(strengths).tolist():
            if strength not in self._pattern_beliefs:
                self._pattern_beliefs[strength] = self._beliefs_up_to(strength)
            beliefs, windows = self._pattern_beliefs[strength], compact(strengths == strength)
            estimate[:, windows] = beliefs.estimate(contrasts[:, windows])
        return estimate

    @cached_property
    def _uniform_beliefs(self) -> Mixture:
        alike = np.ones((1, 1))
        fixed = self._uniform.steady(alike, _UNIFORM_SIZE, _RAMP_SIZE)
        families = [
            Family(fixed, self._uniform.moving(alike, memory, ages), odds)
            for memory in _UNIFORM_MEMORIES
            for ages, odds in [(_ALWAYS, 1.0), *((b, _UNIFORM_BURST_ODDS) for b in _UNIFORM_BURSTS)]
        ]
        return Mixture(families, _UNIFORM_SHARPNESS)

    def _beliefs_up_to(self, strength: int) -> Mixture:
        pattern, patches = self._pattern, _patches(_PATCH)
        fixed, bursts = pattern.steady(patches, _PATTERN_SIZE), _PATTERN_BURSTS * (strength > _CALM)
        families = [
            Family(fixed, pattern.moving(patches, _PATTERN_MEMORY, ages), odds)
            for ages, odds in [(_ALWAYS, 1.0), *((b, _PATTERN_BURST_ODDS) for b in bursts)]
        ]
        for pool in map(_pool, _WATER_LINES if strength == _WET else ()):
            moving = pattern.moving(pool, _WATER_MEMORY, _ALWAYS)
            families.append(Family(pattern.steady(pool, _PATTERN_SIZE), moving, _WATER_ODDS))
        return Mixture(families, _PATTERN_SHARPNESS)


@lru_cache(maxsize=16)  # some 4 MB each
def get_solver(layout: SensorLayout, grid: SampleGrid) -> InverseConductionSolver:
    return InverseConductionSolver(layout, grid)


class _Effects:
    """How readings and unknowns answer a rise of the fluid, by harmonic, row and age of the rise.

    Two more ages stand for a rise long ago, and for an endless ramp of one unit a step.
    """

    def __init__(self, readings: Array, unknowns: Array) -> None:
        self._effects = np.concatenate([readings, unknowns], axis=1)
        self._readings, self.unknowns = readings.shape[1], unknowns.shape[1]

    def steady(self, between_harmonics: Array, size: float, ramp: float = 0.0) -> Array:
        variances = np.diag([size**2, ramp**2])
        return self._covariance(self._effects[..., -2:], between_harmonics, variances)

    def moving(self, between_harmonics: Array, memory: float, burst: tuple[float, float]) -> Array:
        """For a fluid whose rate of change forgets itself in ``memory`` steps."""
        ages = np.arange(self._effects.shape[-1] - 2) + 0.5
        size = np.where((ages > burst[0]) & (ages < burst[1]), 1.0, math.sqrt(_BETWEEN_BURSTS))
        between_ages = np.outer(size, size) * np.exp(-np.abs(ages[:, None] - ages) / memory)
        return self._covariance(self._effects[..., :-2], between_harmonics, between_ages)

    def _covariance(self, effects: Array, between_harmonics: Array, between_ages: Array) -> Array:
        spread = np.tensordot(between_harmonics, effects[:, : self._readings] @ between_ages, 1)
        return np.tensordot(effects, spread, axes=([0, 2], [0, 2]))


def _responses(layout: SensorLayout, grid: SampleGrid) -> tuple[Array, Array]:
    """To a unit rise of the fluid over one step, for each age of that step.

    First by harmonic, sensor, sample and age; then by harmonic, field of BoreState and age.
    """
    rates, at_sensors, at_bore = _eigenmodes(layout)
    rates = rates * grid.step_m2
    at_bore = _gradual_rise(rates, at_bore, np.array([grid.ahead]), grid.samples)[:, :, 0]
    if grid.lag_steps:
        # A lagging sensor adds one more mode, and gives the others new weights.
        lagged = at_sensors / (1 - rates * grid.lag_steps)[:, None]
        rest = (at_sensors - lagged).sum(axis=2, keepdims=True)
        at_sensors = np.concatenate([lagged, rest], axis=2)
        rates = np.concatenate([rates, np.full((_HARMONICS, 1), 1 / grid.lag_steps)], axis=1)
    return _gradual_rise(rates, at_sensors, np.arange(grid.samples), grid.samples), at_bore


def _gradual_rise(rates: Array, weights: Array, seen_at: NDArray[np.intp], samples: int) -> Array:
    """Of the sum of weight * (1 − exp(−rate t)), seen some steps before the newest sample."""
    ages = np.arange(samples + _STEPS_BEFORE_WINDOW)
    rates = rates[:, :, None]
    rises = weights @ (1 + np.exp(-np.minimum(rates * ages, 50.0)) * np.expm1(-rates) / rates)
    since = ages - seen_at[:, None]
    seen = np.where(since >= 0, rises[:, :, np.maximum(since, 0)], 0.0)
    long_ago = weights.sum(axis=2, keepdims=True) * np.ones(len(seen_at))
    endless_ramp = -long_ago * seen_at - weights @ (1 / rates)
    return np.concatenate([seen, long_ago[..., None], endless_ramp[..., None]], axis=3)


@lru_cache(maxsize=64)
def _eigenmodes(layout: SensorLayout) -> tuple[Array, Array, Array]:
    """Decay rates by harmonic and mode, and each mode's share in the sensors and the results."""
    cylinder = layout.cylinder
    rings, outer_m = Rings(cylinder, _RINGS), cylinder.outer_radius_m
    conductance = _BIOT * cylinder.bore_radius_m / cylinder.wall_m
    sensors = np.array([rings.at(outer_m - depth_m) for depth_m in layout.sensor_depths_m])
    profile = [rings.at(cylinder.bore_radius_m), rings.mean(), rings.at(outer_m)]
    rates, at_sensors, at_bore = [], [], []
    for harmonic in range(_HARMONICS):
        rate, shapes = rings.eigenmodes(harmonic, conductance)
        shares = shapes * (conductance * shapes[0] / rate)
        stress = rings.bore_stress(harmonic, layout.poisson_ratio, layout.free_to_bow)
        rates.append(rate)
        at_sensors.append(
            np.cos(harmonic * np.array(layout.sensor_angles))[:, None] * sensors @ shares
        )
        at_bore.append(np.vstack([*profile, stress]) @ shares)
    return np.array(rates), np.array(at_sensors), np.array(at_bore)


def _in_harmonics(between_angles: Array) -> Array:
    transform = np.cos(np.outer(range(1, _HARMONICS), _ANGLES)) * 2 / len(_ANGLES)
    return np.asarray(transform @ between_angles @ transform.T)


@lru_cache
def _patches(width: float) -> Array:
    """Warm and cold patches anywhere, but mostly near the bottom, where water runs."""
    size = _TOP_SHARE + (1 - _TOP_SHARE) * np.exp(-(((math.pi - _ANGLES) / _BOTTOM_REACH) ** 2))
    mirrored = _ANGLES[:, None] + _ANGLES
    apart = np.abs([_ANGLES[:, None] - _ANGLES, mirrored, 2 * math.pi - mirrored]) / width
    return _in_harmonics(np.outer(size, size) * ((1 + apart) * np.exp(-apart)).sum(axis=0))


@lru_cache
def _pool(water_line: float) -> Array:
    """One fluid below a line near this angle and another above, on a smooth background."""
    higher = np.minimum(_ANGLES[:, None], _ANGLES)
    both_wet = (1 + np.tanh(0.85 * (higher - water_line) / _WATER_BLUR)) / 2
    return _in_harmonics(both_wet) + _WATER_BACKGROUND * _patches(_BROAD_PATCH)
