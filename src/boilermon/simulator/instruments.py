"""Turns true values into DCS readings, with lag, bias, drift, noise, rounding and saturation."""

import math
from collections.abc import Mapping
from random import Random

import numpy as np

from boilermon.config import Config
from boilermon.config.tags import Accuracy, Tag
from boilermon.config.units import Dimension
from boilermon.core.errors import InputError, did_you_mean
from boilermon.physics.basics import HOUR_S, Array
from boilermon.simulator.dynamics import clamp

# Standard deviations, as fractions of the tag's accuracy class.
_BIAS, _DRIFT, _NOISE, _THERMOMETER_NOISE = 1 / 2, 1 / 10, 1 / 3, 1 / 8
_DRIFT_TIME_CONSTANT_S = 8 * HOUR_S


class SimulatedInstruments:
    """An instrument for each tag. A fixed bias depends on ``bias_seed`` and the name alone."""

    def __init__(self, config: Config, step_s: float, seed: int, bias_seed: int) -> None:
        self.names = list(config.tags)
        tags = list(config.tags.values())
        barometer_pa = config.plant.barometer.constant
        self._scale = np.array([tag.unit.scale for tag in tags])
        self._zero = np.array(
            [tag.unit.offset + barometer_pa * (tag.unit.basis == "gauge") for tag in tags]
        )
        accuracies = [tag.accuracy or Accuracy() for tag in tags]
        self._relative = np.array([accuracy.fraction for accuracy in accuracies])
        self._absolute = np.array([accuracy.amount for accuracy in accuracies]) / self._scale
        self._lag_decay = np.array(
            [math.exp(-step_s / tag.lag) if tag.lag else 0.0 for tag in tags]
        )
        self._lowest, self._highest = np.array([tag.range or (-np.inf, np.inf) for tag in tags]).T
        self._counts_per_unit = np.array([_counts_per_unit(tag) for tag in tags])
        is_thermometer = [tag.unit.dimension is Dimension.TEMPERATURE for tag in tags]
        self._noise = np.where(is_thermometer, _THERMOMETER_NOISE, _NOISE)
        self._bias = np.array(
            [clamp(Random(f"{bias_seed} {name}").gauss(0, _BIAS), -1, 1) for name in self.names]
        )
        self._random = np.random.default_rng(seed)
        self._drift = self._random.normal(0.0, _DRIFT, len(tags))
        self._sensed: Array | None = None

    def sense(self, values: Mapping[str, float]) -> None:
        """Follow the true values for one step."""
        try:
            true = np.array([values[name] for name in self.names])
        except KeyError as error:
            hint = did_you_mean(error.args[0], values)
            raise InputError(f"tags: the simulator has no signal {error}. {hint}") from None
        self._sensed = (
            true if self._sensed is None else true + (self._sensed - true) * self._lag_decay
        )

    def read(self, since_last_s: float) -> Array:
        """Return the reading of every tag, in its own unit."""
        decay = math.exp(-since_last_s / _DRIFT_TIME_CONSTANT_S)
        drift_step, noise = self._random.standard_normal((2, len(self.names)))
        self._drift = decay * self._drift + _DRIFT * math.sqrt(1 - decay**2) * drift_step
        exact = (self._sensed - self._zero) / self._scale
        accuracy = self._absolute + self._relative * np.abs(exact)
        reading = exact + accuracy * (self._bias + self._drift + self._noise * noise)
        rounded = np.round(reading * self._counts_per_unit) / self._counts_per_unit
        return np.asarray(np.clip(rounded, self._lowest, self._highest))


def _counts_per_unit(tag: Tag) -> float:
    """Return the power of ten that divides the range into 1,500 to 15,000 steps."""
    if tag.range is None:
        return 1.0
    return math.pow(10, math.ceil(math.log10(1500 / (tag.range[1] - tag.range[0]))))
