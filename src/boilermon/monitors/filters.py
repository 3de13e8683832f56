"""Causal filters and timers over blocks of rows, with one column per channel.

Each works in seconds of data time at any sample rate, and remembers just enough for the next
block to continue as if the two had been one.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from boilermon.monitors.base import State, Stateful
from boilermon.physics.basics import Array, Mask


class Memory:
    """Saves and restores its arrays named ``last_...``, and its attributes that are memories."""

    def state(self) -> State:
        return {
            name.lstrip("_"): part.state() if isinstance(part, Memory) else part.tolist()
            for name, part in vars(self).items()
            if isinstance(part, Memory) or name.startswith("last_")
        }

    def restore(self, state: State) -> None:
        for name, part in vars(self).items():
            if (saved := state.get(name.lstrip("_"))) is None:
                continue
            if isinstance(part, Memory):
                part.restore(saved)
            elif name.startswith("last_") and np.shape(saved) == part.shape:
                setattr(self, name, np.array(saved, dtype=part.dtype))


class Assembly(Memory, Stateful):
    """A part of the engine that holds filters and no ledger, so it may simply start afresh.

    It does so when the config has changed what its channels mean.
    """

    _layout: list[str]

    def state(self) -> State:
        return {"layout": self._layout, **super().state()}

    def restore(self, state: State) -> None:
        if state.get("layout") == self._layout:
            super().restore(state)


def shifted(rows: NDArray[Any], before: NDArray[Any]) -> NDArray[Any]:
    """Each row's predecessor; ``before`` is that of the first."""
    return np.concatenate([before[np.newaxis], rows[:-1]])


def held(values: NDArray[Any], is_fresh: Mask, before: NDArray[Any]) -> NDArray[Any]:
    """The latest fresh value of each column, or ``before`` until there is one."""
    rows = np.arange(1, len(is_fresh) + 1)[:, np.newaxis]
    latest = np.maximum.accumulate(np.where(is_fresh, rows, 0), axis=0)
    pool = np.concatenate([before[np.newaxis], np.broadcast_to(values, is_fresh.shape)])
    return np.take_along_axis(pool, latest, axis=0)


def decayed_sum(keep: Array, add: Array, before: Array) -> Array:
    """y[i] = keep[i] y[i-1] + add[i], by doubling strides instead of a loop over rows."""
    keep, total = keep.copy(), add.copy()
    total[0] += keep[0] * before
    stride = 1
    while stride < len(total) and keep[stride:].max(initial=0.0) > 1e-18:
        total[stride:] += keep[stride:] * total[:-stride]
        keep[stride:] = keep[stride:] * keep[:-stride]
        stride *= 2
    return total


class Hold(Memory):
    """The last known value of each channel."""

    def __init__(self, channels: int) -> None:
        self.last_values = np.full(channels, np.nan)

    def step(self, values: Array) -> Array:
        known = held(values, np.isfinite(values), self.last_values)
        self.last_values = known[-1]
        return known


class Smoother(Memory):
    """Exponential mean of the known samples; unknown ones are left out, and old ones fade."""

    def __init__(self, channels: int, time_constant_s: float, pause_s: float = np.inf) -> None:
        """A gap counts as ``pause_s`` at most, for what does not change while nobody looks."""
        self._time_constant_s, self._pause_s = max(time_constant_s, 1e-9), pause_s
        self.last_time_s = np.array(-np.inf)
        self.last_sums = np.zeros(2 * channels)  # of values, then of weights

    def step(self, time_s: Array, values: Array, haste: Array | float = 1.0) -> Array:
        """NaN where the sample itself is unknown. ``haste`` divides the time constant."""
        elapsed_s = np.minimum(time_s - shifted(time_s, self.last_time_s), self._pause_s)[:, None]
        keep = np.broadcast_to(np.exp(-elapsed_s * haste / self._time_constant_s), values.shape)
        known = np.isfinite(values)
        news = np.hstack([np.where(known, values, 0.0), known])
        sums = decayed_sum(np.hstack([keep, keep]), news, self.last_sums)
        self.last_time_s, self.last_sums = np.array(time_s[-1]), sums[-1]
        totals, weights = np.hsplit(sums, 2)
        return totals / np.where(known, weights, np.nan)


class NoiseLeft(Memory):
    """The share of white noise's variance that a Smoother lets through, at these row times."""

    def __init__(self, time_constant_s: float) -> None:
        self._time_constant_s = max(time_constant_s, 1e-9)
        self.last_time_s = np.array(-np.inf)
        self.last_sums = np.zeros(2)  # of the weights, and of their squares

    def step(self, time_s: Array) -> Array:
        keep = np.exp((shifted(time_s, self.last_time_s) - time_s) / self._time_constant_s)
        sums = decayed_sum(
            np.column_stack([keep, keep**2]), np.ones((len(keep), 2)), self.last_sums
        )
        self.last_time_s, self.last_sums = np.array(time_s[-1]), sums[-1]
        return np.asarray(sums[:, 1] / sums[:, 0] ** 2)

    def at_steps_of(self, step_s: float) -> float:
        return float(np.tanh(step_s / self._time_constant_s / 2))


class Rate(Memory):
    """Change per second, lightly smoothed. Zero after a gap or beside an unknown sample."""

    def __init__(self, channels: int, time_constant_s: float, longest_step_s: float) -> None:
        self._time_constant_s, self._longest_step_s = time_constant_s, longest_step_s
        self.last_time_s = np.array(-np.inf)
        self.last_values = np.full(channels, np.nan)
        self.last_rates = np.zeros(channels)

    def step(self, time_s: Array, values: Array) -> Array:
        elapsed_s = (time_s - shifted(time_s, self.last_time_s))[:, np.newaxis]
        slopes = (values - shifted(values, self.last_values)) / elapsed_s
        slopes = np.where(np.isfinite(slopes) & (elapsed_s <= self._longest_step_s), slopes, 0.0)
        keep = np.exp(-elapsed_s / self._time_constant_s)
        rates = decayed_sum(keep, (1 - keep) * slopes, self.last_rates)
        self.last_time_s = np.array(time_s[-1])
        self.last_values, self.last_rates = values[-1], rates[-1]
        return rates


class Latch(Memory):
    """Sets once a condition has lasted ``on_s``, and resets once its end has lasted ``off_s``."""

    def __init__(self, channels: int, on_s: float, off_s: float) -> None:
        self._delays_s = np.repeat([on_s, off_s], channels)
        self.last_since_s = np.full(2 * channels, np.nan)  # when each condition began
        self.last_set = np.zeros(channels, dtype=bool)

    def step(self, time_s: Array, on: Mask, off: Mask) -> tuple[Mask, Mask]:
        """Whether each channel is set, and whether it has just changed."""
        now_s, holds = time_s[:, np.newaxis], np.hstack([on, off & ~on])
        begins = holds & ~shifted(holds, np.isfinite(self.last_since_s))
        since_s = np.where(holds, held(now_s, begins, self.last_since_s), np.nan)
        sets, resets = np.hsplit(now_s - since_s >= self._delays_s, 2)
        is_set = held(sets, sets | resets, self.last_set)
        has_changed = is_set != shifted(is_set, self.last_set)
        self.last_since_s, self.last_set = since_s[-1], is_set[-1]
        return is_set, has_changed
