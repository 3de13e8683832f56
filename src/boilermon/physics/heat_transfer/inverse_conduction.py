"""Inverse heat conduction: temperature and stress at a header's bore, from wall sensors.

A short window of readings determines the temperature field, except for components that are too fast
or too fine to pass through the wall. Those are regularised by a mixture of Gaussian priors on the
fluid temperature: steady or transient, with or without a water line. Each prior is weighted by its
likelihood. Nothing is carried from one window to the next.

The uniform part of the field (n = 0) and the circumferential pattern are estimated separately.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from boilermon.physics.basics import Array, slice_if_contiguous
from boilermon.physics.numerics.gaussian_mixture import MixtureEstimator, PriorFamily
from boilermon.physics.stress.cylinder import Cylinder, RadialMesh

# Samples averaged per bin, newest first. Older readings need less time resolution.
WINDOW_BINS = (1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 3, 4, 5, 6)
_HARMONICS, _RINGS = 20, 40
_STEPS_BEFORE_WINDOW = 70
_ANGLES = (np.arange(180) + 0.5) * math.pi / 180

# The priors, tuned on finite-element transients of two headers; the optimum is flat.
# Times are in sample steps, angles in radians, and standard deviations in units of the noise.
_BIOT = 4.0  # of a notional fluid at the bore; the real coefficient need not be known
_UNIFORM_SIGMA, _RAMP_SIGMA, _PATTERN_SIGMA = 1000.0, 2.0, 250.0
_UNIFORM_CORRELATION_STEPS = (60.0, 4.0)
_PATTERN_CORRELATION_STEPS, _WATER_CORRELATION_STEPS = 1.0, 15.0
_UNIFORM_SHARPNESS, _PATTERN_SHARPNESS = 0.8, 0.6
# A burst is the span of ages in which the fluid temperature changes: recent or early.
_UNIFORM_BURSTS = ((0, 7), (0, 11), (0, 19), (12, math.inf), (26, math.inf))
_PATTERN_BURSTS = ((0, 10), (0, 19), (16, math.inf))
_ALWAYS = (0, math.inf)
_UNIFORM_BURST_ODDS, _PATTERN_BURST_ODDS, _QUIET_VARIANCE_RATIO = 0.04, 0.5, 0.01
_TOP_AMPLITUDE, _BOTTOM_WIDTH, _PATCH_WIDTH, _BROAD_PATCH_WIDTH = 0.17, 1.4, 0.14, 0.5
_WATER_LINES = np.radians(np.arange(172.5, 50, -15))
_WATER_LINE_WIDTH, _WATER_ODDS, _WATER_BACKGROUND = 0.18, 0.05, 0.06
_NON_UNIFORM_THRESHOLD = 3.5  # on the maximum difference between sensors
_STRATIFIED_THRESHOLD = 3.0  # on the r.m.s. difference between sensors
_UNIFORM, _NON_UNIFORM, _STRATIFIED = range(3)  # regimes, by rising strength of the pattern


class BoreState(NamedTuple):
    """The estimated state of the wall, with one row per window and one column per angle.

    Attributes
    ----------
    bore_k, mean_k, outer_k : Temperature at the bore, averaged through the wall, and at the outer
        surface [K], from the same reference level as the readings.
    hoop_k, axial_k : Thermal stress at the bore, divided by E β / (1 − ν) [K].
    """

    bore_k: Array
    mean_k: Array
    outer_k: Array
    hoop_k: Array
    axial_k: Array


@dataclass(frozen=True, slots=True)
class SensorLayout:
    """A cylinder, the positions of its sensors, and the positions at which results are wanted.

    Attributes
    ----------
    cylinder : The header's dimensions.
    poisson_ratio : Poisson's ratio ν [-].
    free_to_bow : Whether the supports let the header bend.
    sensor_angles, result_angles : Angles from the top [rad].
    sensor_depths_m : Depth of each sensor below the outer surface [m].
    """

    cylinder: Cylinder
    poisson_ratio: float
    free_to_bow: bool
    sensor_angles: tuple[float, ...]
    sensor_depths_m: tuple[float, ...]
    result_angles: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class SampleGrid:
    """The timing of a window of evenly spaced samples, which run from the newest back.

    Attributes
    ----------
    step_m2 : The time step times the thermal diffusivity [m²].
    samples : Number of samples in the window.
    samples_ahead : How many of them are later than the moment to be estimated.
    lag_steps : Time constant of the sensors, in steps [-].
    """

    step_m2: float
    samples: int
    samples_ahead: int
    lag_steps: float = 0.0


class InverseConductionSolver:
    """The estimator for one sensor layout on one sample grid. Building it takes milliseconds.

        ∂T/∂t = D ∇²T,   ∂T/∂r = 0 at the outer surface
        T = Σ T_n(r, t) cos(nθ),   n = 0 to 19

    The readings and the results are both linear in the history of a notional fluid temperature.
    ``MixtureEstimator`` gives the mean of the results, conditional on the readings.

    Range: a long, insulated cylinder with constant properties, and a field that is symmetric about
    the vertical plane. For a wall of thickness s, the window should reach at least 0.1 s² / D
    beyond the estimated moment. With less, fast changes are smoothed and not flagged.

    Parameters
    ----------
    layout : The cylinder and its sensors.
    grid : The timing of the samples.

    Examples
    --------
    >>> layout = SensorLayout(Cylinder(0.324, 0.070), 0.3, True, (0.0,), (0.0,), (0.0,))
    >>> solve = InverseConductionSolver(layout, SampleGrid(8e-5, samples=30, samples_ahead=6))
    >>> ramp_k = -0.5 * np.arange(30.0).reshape(1, 30, 1)  # rising by 0.5 K a step
    >>> wall = solve(ramp_k, np.array([0.1]))
    >>> # A steady ramp: φ v s² / D = −0.444 * 0.5 * 0.07² / 8e-5 = −13.6 K
    >>> round((wall.mean_k - wall.bore_k).item())
    -14

    References
    ----------
    The problem is that of Sobota, section 8. The method and the priors are our own, checked against
    finite-element transients and not against a plant.
    """

    def __init__(self, layout: SensorLayout, grid: SampleGrid) -> None:
        bins = np.repeat(np.arange(len(WINDOW_BINS)), WINDOW_BINS)[: grid.samples]
        members = (bins == np.arange(bins[-1] + 1)[:, None]).astype(float)
        self._root_counts = np.sqrt(members.sum(axis=1))
        self._binning = members / self._root_counts[:, None]  # keeps unit noise
        # Sensors at one depth read the same uniform part, so it cancels in their differences.
        depths_m = np.array(layout.sensor_depths_m)
        same_depth = (depths_m == np.unique(depths_m)[:, None]).astype(float)
        self._means = same_depth / np.sqrt(same_depth.sum(axis=1, keepdims=True))
        self._contrasts = np.linalg.svd(self._means)[2][len(same_depth) :]
        self._angles = len(layout.result_angles)

        at_sensors, at_bore = _step_responses(layout, grid)
        binned = self._binning @ at_sensors
        means, contrasts = (
            np.einsum("ks,nsbj->nkbj", mix, binned).reshape(_HARMONICS, -1, binned.shape[-1])
            for mix in (self._means, self._contrasts)
        )
        around = np.cos(np.outer(range(_HARMONICS), layout.result_angles))
        results = (at_bore[:, :, None] * around[:, None, :, None]).reshape(
            _HARMONICS, -1, at_bore.shape[-1]
        )
        self._uniform = _StepResponses(means[:1], at_bore[:1])
        self._pattern = _StepResponses(contrasts[1:], np.concatenate([results, means], axis=1)[1:])
        self._pattern_priors: dict[int, MixtureEstimator] = {}

    def __call__(self, readings_k: Array, noise_k: Array) -> BoreState:
        """Estimate the state of the wall for each window.

        Parameters
        ----------
        readings_k : Readings by sensor, sample and window [K], from any reference level near them.
        noise_k : Standard deviation of the sensor noise in each window [K].
        """
        sensors, _, windows = readings_k.shape
        binned = (self._binning @ readings_k / noise_k).reshape(sensors, -1)
        means = (self._means @ binned).reshape(-1, windows)
        state = np.zeros((len(BoreState._fields), self._angles, windows))
        if len(self._contrasts):
            pattern = self._estimate_pattern((self._contrasts @ binned).reshape(-1, windows))
            state += pattern[: -len(means)].reshape(state.shape)
            # Unevenly placed sensors leave some of the pattern in their mean.
            means -= pattern[-len(means) :]
        state += self._uniform_priors.estimate(means)[:, None]
        return BoreState(*(noise_k * state).swapaxes(1, 2))

    def _estimate_pattern(self, contrasts: Array) -> Array:
        """Estimate the circumferential pattern, with only the priors that its regime needs."""
        estimate = np.empty((self._pattern.unknowns, contrasts.shape[1]))
        squares = contrasts**2
        is_non_uniform, is_stratified = (
            squares.max(axis=0) > _NON_UNIFORM_THRESHOLD**2,
            squares.mean(axis=0) > _STRATIFIED_THRESHOLD**2,
        )
        regimes = np.where(
            is_stratified, _STRATIFIED, np.where(is_non_uniform, _NON_UNIFORM, _UNIFORM)
        )
        for regime in np.unique(regimes).tolist():
            if regime not in self._pattern_priors:
                self._pattern_priors[regime] = self._build_pattern_priors(regime)
            priors, windows = self._pattern_priors[regime], slice_if_contiguous(regimes == regime)
            estimate[:, windows] = priors.estimate(contrasts[:, windows])
        return estimate

    @cached_property
    def _uniform_priors(self) -> MixtureEstimator:
        unit = np.ones((1, 1))
        fixed = self._uniform.steady_covariance(unit, _UNIFORM_SIGMA, _RAMP_SIGMA)
        families = [
            PriorFamily(
                fixed, self._uniform.transient_covariance(unit, correlation_steps, ages), odds
            )
            for correlation_steps in _UNIFORM_CORRELATION_STEPS
            for ages, odds in [(_ALWAYS, 1.0), *((b, _UNIFORM_BURST_ODDS) for b in _UNIFORM_BURSTS)]
        ]
        return MixtureEstimator(families, _UNIFORM_SHARPNESS)

    def _build_pattern_priors(self, regime: int) -> MixtureEstimator:
        pattern, patches = self._pattern, _patch_covariance(_PATCH_WIDTH)
        fixed, bursts = (
            pattern.steady_covariance(patches, _PATTERN_SIGMA),
            _PATTERN_BURSTS * (regime > _UNIFORM),
        )
        families = [
            PriorFamily(
                fixed, pattern.transient_covariance(patches, _PATTERN_CORRELATION_STEPS, ages), odds
            )
            for ages, odds in [(_ALWAYS, 1.0), *((b, _PATTERN_BURST_ODDS) for b in bursts)]
        ]
        for stratified in map(
            _stratified_covariance, _WATER_LINES if regime == _STRATIFIED else ()
        ):
            transient = pattern.transient_covariance(stratified, _WATER_CORRELATION_STEPS, _ALWAYS)
            families.append(
                PriorFamily(
                    pattern.steady_covariance(stratified, _PATTERN_SIGMA), transient, _WATER_ODDS
                )
            )
        return MixtureEstimator(families, _PATTERN_SHARPNESS)


@lru_cache(maxsize=16)  # about 4 MB each
def get_solver(layout: SensorLayout, grid: SampleGrid) -> InverseConductionSolver:
    """Return the solver for this layout and grid, from a cache if possible."""
    return InverseConductionSolver(layout, grid)


class _StepResponses:
    """Responses of readings and unknowns to a rise in fluid temperature, by harmonic, row and age.

    The last two ages are a rise long ago, and an endless ramp of one unit per step.
    """

    def __init__(self, readings: Array, unknowns: Array) -> None:
        self._responses = np.concatenate([readings, unknowns], axis=1)
        self._readings, self.unknowns = readings.shape[1], unknowns.shape[1]

    def steady_covariance(
        self, between_harmonics: Array, sigma: float, ramp_sigma: float = 0.0
    ) -> Array:
        """Return the covariance due to a random constant level and a random constant ramp."""
        variances = np.diag([sigma**2, ramp_sigma**2])
        return self._covariance(self._responses[..., -2:], between_harmonics, variances)

    def transient_covariance(
        self, between_harmonics: Array, correlation_steps: float, burst: tuple[float, float]
    ) -> Array:
        """Return the covariance due to a rate of change with exponential autocorrelation."""
        ages = np.arange(self._responses.shape[-1] - 2) + 0.5
        amplitude = np.where(
            (ages > burst[0]) & (ages < burst[1]), 1.0, math.sqrt(_QUIET_VARIANCE_RATIO)
        )
        between_ages = np.outer(amplitude, amplitude) * np.exp(
            -np.abs(ages[:, None] - ages) / correlation_steps
        )
        return self._covariance(self._responses[..., :-2], between_harmonics, between_ages)

    def _covariance(self, responses: Array, between_harmonics: Array, between_ages: Array) -> Array:
        weighted = np.tensordot(between_harmonics, responses[:, : self._readings] @ between_ages, 1)
        return np.tensordot(responses, weighted, axes=([0, 2], [0, 2]))


def _step_responses(layout: SensorLayout, grid: SampleGrid) -> tuple[Array, Array]:
    """Return the responses to a unit rise in fluid temperature over one step, for each age of it.

    The first array is by harmonic, sensor, sample and age. The second is by harmonic, field of
    BoreState and age.
    """
    rates, at_sensors, at_bore = _eigenmodes(layout)
    rates = rates * grid.step_m2
    at_bore = _ramp_response(rates, at_bore, np.array([grid.samples_ahead]), grid.samples)[:, :, 0]
    if grid.lag_steps:
        # A lagging sensor adds one more mode, and gives the others new weights.
        lagged = at_sensors / (1 - rates * grid.lag_steps)[:, None]
        rest = (at_sensors - lagged).sum(axis=2, keepdims=True)
        at_sensors = np.concatenate([lagged, rest], axis=2)
        rates = np.concatenate([rates, np.full((_HARMONICS, 1), 1 / grid.lag_steps)], axis=1)
    return _ramp_response(rates, at_sensors, np.arange(grid.samples), grid.samples), at_bore


def _ramp_response(
    rates: Array, weights: Array, sample_ages: NDArray[np.intp], samples: int
) -> Array:
    """Return Σ weight (1 − exp(−rate t)), averaged over a one-step ramp, at each sample age."""
    ages = np.arange(samples + _STEPS_BEFORE_WINDOW)
    rates = rates[:, :, None]
    rises = weights @ (1 + np.exp(-np.minimum(rates * ages, 50.0)) * np.expm1(-rates) / rates)
    since = ages - sample_ages[:, None]
    seen = np.where(since >= 0, rises[:, :, np.maximum(since, 0)], 0.0)
    long_ago = weights.sum(axis=2, keepdims=True) * np.ones(len(sample_ages))
    endless_ramp = -long_ago * sample_ages - weights @ (1 / rates)
    return np.concatenate([seen, long_ago[..., None], endless_ramp[..., None]], axis=3)


@lru_cache(maxsize=64)
def _eigenmodes(layout: SensorLayout) -> tuple[Array, Array, Array]:
    """Return decay rates by harmonic and mode, and the modes' weights in sensors and results."""
    cylinder = layout.cylinder
    rings, outer_m = RadialMesh(cylinder, _RINGS), cylinder.outer_radius_m
    conductance = _BIOT * cylinder.bore_radius_m / cylinder.wall_m
    sensors = np.array([rings.at(outer_m - depth_m) for depth_m in layout.sensor_depths_m])
    profile = [rings.at(cylinder.bore_radius_m), rings.mean(), rings.at(outer_m)]
    rates, at_sensors, at_bore = [], [], []
    for harmonic in range(_HARMONICS):
        rate, shapes = rings.eigenmodes(harmonic, conductance)
        amplitudes = shapes * (conductance * shapes[0] / rate)
        stress = rings.bore_stress(harmonic, layout.poisson_ratio, layout.free_to_bow)
        rates.append(rate)
        at_sensors.append(
            np.cos(harmonic * np.array(layout.sensor_angles))[:, None] * sensors @ amplitudes
        )
        at_bore.append(np.vstack([*profile, stress]) @ amplitudes)
    return np.array(rates), np.array(at_sensors), np.array(at_bore)


def _to_harmonics(between_angles: Array) -> Array:
    transform = np.cos(np.outer(range(1, _HARMONICS), _ANGLES)) * 2 / len(_ANGLES)
    return np.asarray(transform @ between_angles @ transform.T)


@lru_cache
def _patch_covariance(width: float) -> Array:
    """Return the covariance of warm and cold patches, strongest at the bottom, where water runs."""
    amplitude = _TOP_AMPLITUDE + (1 - _TOP_AMPLITUDE) * np.exp(
        -(((math.pi - _ANGLES) / _BOTTOM_WIDTH) ** 2)
    )
    mirrored = _ANGLES[:, None] + _ANGLES
    distances = np.abs([_ANGLES[:, None] - _ANGLES, mirrored, 2 * math.pi - mirrored]) / width
    return _to_harmonics(
        np.outer(amplitude, amplitude) * ((1 + distances) * np.exp(-distances)).sum(axis=0)
    )


@lru_cache
def _stratified_covariance(water_line: float) -> Array:
    """Return the covariance of two fluids parted by a water line near this angle [rad]."""
    higher = np.minimum(_ANGLES[:, None], _ANGLES)
    both_wet = (1 + np.tanh(0.85 * (higher - water_line) / _WATER_LINE_WIDTH)) / 2
    return _to_harmonics(both_wet) + _WATER_BACKGROUND * _patch_covariance(_BROAD_PATCH_WIDTH)
