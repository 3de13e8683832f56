"""Causal filters and timers over blocks of rows, with one column per channel.

Each works in seconds of data time at any sample rate, and remembers just enough for the next
block to continue as if the two had been one.
"""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from boilermon.monitors.base import State, Stateful, StateMismatchError
from boilermon.physics.basics import Array, Mask

Indices = NDArray[np.intp]

_STRIP = 8


class StatefulFilter:
    """A filter whose arrays and inner filters are saved under stable ids."""

    # Id in the saved state -> attribute. An attribute can be renamed freely. A released id
    # changes only with a migration in engine/saved_state.py.
    saved_attributes: ClassVar[Mapping[str, str]] = {}

    def state(self) -> State:
        parts = {key: getattr(self, name) for key, name in self.saved_attributes.items()}
        return {
            key: part.state() if isinstance(part, StatefulFilter) else part.tolist()
            for key, part in parts.items()
        }

    def restore(self, state: State) -> None:
        """Raises StateMismatchError if an entry is missing or has another size."""
        for key, name in self.saved_attributes.items():
            if not isinstance(state, Mapping) or key not in state:
                raise StateMismatchError(f"the entry {key!r} is missing")
            if isinstance(part := getattr(self, name), StatefulFilter):
                part.restore(state[key])
            elif np.shape(state[key]) == part.shape:
                setattr(self, name, np.array(state[key], dtype=part.dtype))
            else:
                raise StateMismatchError(f"the entry {key!r} has the wrong size")


class FilterGroup(StatefulFilter, Stateful):
    """A part of the engine that holds filters and no accumulated damage, so it can be reset."""

    _layout: list[str]  # the ids of its channels, in order

    def state(self) -> State:
        return {"layout": self._layout, **super().state()}

    def resume(self, state: State) -> list[str]:
        """Restore all filters, or none if the config has changed what their channels mean."""
        if state.get("layout") != self._layout:
            return ["the filters restart, because their inputs in the config have changed"]
        initial = StatefulFilter.state(self)
        try:
            self.restore(state)
        except (StateMismatchError, TypeError, ValueError) as error:
            self.restore(initial)
            return [f"the filters restart, because {error}"]
        return []


def shift_rows(rows: NDArray[Any], before: NDArray[Any]) -> NDArray[Any]:
    """Return each row's predecessor; ``before`` is that of the first row."""
    return np.concatenate([before[np.newaxis], rows[:-1]])


def forward_fill(values: NDArray[Any], is_fresh: Mask, before: NDArray[Any]) -> NDArray[Any]:
    """Return the latest fresh value of each column, or ``before`` until there is one."""
    are_flags = values.dtype == before.dtype == bool  # for which logic is far quicker than where()
    latest: NDArray[Any] = (
        (is_fresh & values) | (~is_fresh & before)
        if are_flags
        else np.where(is_fresh, values, before)
    )
    if len(latest) == 1 or is_fresh.all() or (are_flags and not (latest != before).any()):
        return latest
    # Laid end to end, the columns have a few stale runs to be filled from their left.
    lines, is_stale = latest.T.copy(), np.logical_not(is_fresh.T, order="C")
    is_stale[:, 0] = False
    starts, ends = _find_edges(is_stale.ravel())
    lines[is_stale] = np.repeat(lines.ravel()[starts - 1], ends - starts)
    return lines.T


def true_runs(condition: Mask) -> tuple[Indices, Indices, Indices]:
    """Find the runs of true values down each column: column, first row, and row after the last."""
    width = len(condition) + 1  # a false value after each column ends its last run
    lines = np.zeros((condition.shape[1], width), dtype=bool)
    lines[:, :-1] = condition.T
    starts, ends = _find_edges(lines.ravel())
    columns, first = np.divmod(starts, width)
    return columns, first, first + ends - starts


def _find_edges(condition: Mask) -> tuple[Indices, Indices]:
    padded = np.zeros(len(condition) + 2, dtype=bool)
    padded[1:-1] = condition
    edges = np.flatnonzero(padded[1:] != padded[:-1])
    return edges[::2], edges[1::2]


def exponential_sum(keep: Array, add: Array | Mask, before: Array) -> Array:
    """Solve y[i] = keep[i] y[i-1] + add[i]. ``keep`` may have one column for all.

    Long blocks are cut into strips that are summed side by side. The value that each strip
    starts from is the same recurrence, solved over the strips' last rows.
    """
    total = np.array(add, dtype=float, order="C")
    if not (total.any() or before.any()):
        return total
    whole = len(total) // _STRIP * _STRIP if len(total) > 2 * _STRIP else 0
    if whole:
        strips = total[:whole].reshape(-1, _STRIP, total.shape[1]).swapaxes(0, 1).copy()
        kept = keep[:whole].reshape(-1, _STRIP, keep.shape[1]).swapaxes(0, 1).copy()
        for row in range(1, _STRIP):
            strips[row] += kept[row] * strips[row - 1]
            kept[row] *= kept[row - 1]
        kept[kept < 1e-100] = 0.0  # denormal numbers are slow
        ends = exponential_sum(kept[-1], strips[-1], before)
        strips += kept * shift_rows(ends, before)
        total[:whole] = strips.swapaxes(0, 1).reshape(whole, -1)
        before = ends[-1]
    for row in range(whole, len(total)):
        before = total[row] = total[row] + keep[row] * before
    return total


class LastValueHold(StatefulFilter):
    """Holds the last known value of each channel."""

    saved_attributes = {"last_values": "last_values"}

    def __init__(self, channels: int) -> None:
        self.last_values = np.full(channels, np.nan)

    def step(self, values: Array) -> Array:
        known = forward_fill(values, np.isfinite(values), self.last_values)
        self.last_values = known[-1]
        return known


class ExponentialMovingAverage(StatefulFilter):
    """An exponential moving average that leaves out unknown samples."""

    saved_attributes = {"last_time_s": "last_time_s", "last_sums": "last_sums"}

    def __init__(self, channels: int, time_constant_s: float, max_gap_s: float = np.inf) -> None:
        """A gap counts as ``max_gap_s`` at most, for a value that does not change in an outage."""
        self._time_constant_s, self._max_gap_s = max(time_constant_s, 1e-9), max_gap_s
        self.last_time_s = np.array(-np.inf)
        self.last_sums = np.zeros(2 * channels)  # of values, then of weights

    def step(
        self, time_s: Array, values: Array, time_constant_divisor: Array | float = 1.0
    ) -> Array:
        """Return the average on each row; NaN where the sample itself is unknown."""
        elapsed_s = np.minimum(time_s - shift_rows(time_s, self.last_time_s), self._max_gap_s)[
            :, None
        ]
        keep, known = (
            np.exp(-elapsed_s * time_constant_divisor / self._time_constant_s),
            np.isfinite(values),
        )
        last_totals, last_weights = self.last_sums.reshape(2, -1)
        is_whole = known.all()
        totals = exponential_sum(
            keep, values if is_whole else np.where(known, values, 0), last_totals
        )
        if keep.shape[1] == 1 and is_whole and (last_weights == last_weights[:1]).all():
            known, last_weights = known[:, :1], last_weights[:1]  # one column serves all
        weights = exponential_sum(keep, known, last_weights)
        self.last_time_s = np.array(time_s[-1])
        self.last_sums = np.append(totals[-1], np.broadcast_to(weights[-1], totals[-1].shape))
        return totals / np.where(known, weights, np.nan)


class NoiseVarianceRatio(StatefulFilter):
    """The fraction of white noise's variance that an ExponentialMovingAverage passes."""

    saved_attributes = {"last_time_s": "last_time_s", "last_sums": "last_sums"}

    def __init__(self, time_constant_s: float) -> None:
        self._time_constant_s = max(time_constant_s, 1e-9)
        self.last_time_s = np.array(-np.inf)
        self.last_sums = np.zeros(2)  # of the weights, and of their squares

    def step(self, time_s: Array) -> Array:
        keep = np.exp((shift_rows(time_s, self.last_time_s) - time_s) / self._time_constant_s)
        sums = exponential_sum(
            np.column_stack([keep, keep**2]), np.ones((len(keep), 2)), self.last_sums
        )
        self.last_time_s, self.last_sums = np.array(time_s[-1]), sums[-1]
        return np.asarray(sums[:, 1] / sums[:, 0] ** 2)

    def at_steps_of(self, step_s: float) -> float:
        """Return the ratio for rows at a constant step."""
        return float(np.tanh(step_s / self._time_constant_s / 2))


class RateOfChange(StatefulFilter):
    """The change per second, lightly smoothed. Zero after a gap or beside an unknown sample."""

    saved_attributes = {
        "last_time_s": "last_time_s",
        "last_values": "last_values",
        "last_rates": "last_rates",
    }

    def __init__(self, channels: int, time_constant_s: float, max_step_s: float) -> None:
        self._time_constant_s, self._max_step_s = time_constant_s, max_step_s
        self.last_time_s = np.array(-np.inf)
        self.last_values = np.full(channels, np.nan)
        self.last_rates = np.zeros(channels)

    def step(self, time_s: Array, values: Array) -> Array:
        elapsed_s = (time_s - shift_rows(time_s, self.last_time_s))[:, np.newaxis]
        slopes = (values - shift_rows(values, self.last_values)) / elapsed_s
        slopes = np.where(np.isfinite(slopes) & (elapsed_s <= self._max_step_s), slopes, 0.0)
        keep = np.exp(-elapsed_s / self._time_constant_s)
        rates = exponential_sum(keep, (1 - keep) * slopes, self.last_rates)
        self.last_time_s = np.array(time_s[-1])
        self.last_values, self.last_rates = values[-1], rates[-1]
        return rates


class Latch(StatefulFilter):
    """Sets once a condition has lasted ``on_s``, and resets once its end has lasted ``off_s``."""

    saved_attributes = {"last_since_s": "last_since_s", "last_set": "last_set"}

    def __init__(self, channels: int, on_s: float, off_s: float) -> None:
        self._delays_s = np.repeat([on_s, off_s], channels)
        self.last_since_s = np.full(2 * channels, np.nan)  # when each condition began
        self.last_set = np.zeros(channels, dtype=bool)

    def step(self, time_s: Array, on: Mask, off: Mask) -> tuple[Mask, Mask]:
        """Return where each channel is set, and where it has just changed."""
        is_set, has_changed = np.zeros((2, *on.shape[::-1]), dtype=bool).swapaxes(1, 2)
        since_s = np.full(len(self.last_since_s), np.nan)
        if (active := self.last_set | on.any(axis=0)).any():  # most channels have nothing to do
            on, was_set, both = on[:, active], self.last_set[active], np.tile(active, 2)
            condition = np.concatenate([on, off[:, active] & ~on], axis=1)
            is_due, since_s[both] = _apply_delays(
                time_s, condition, self.last_since_s[both], self._delays_s[both]
            )
            sets, resets = is_due[:, : len(was_set)], is_due[:, len(was_set) :]
            is_set[:, active] = now = forward_fill(sets, sets | resets, was_set)
            has_changed[:, active] = now != shift_rows(now, was_set)
            since_s[len(active) :][~is_set[-1]] = np.nan
        self.last_since_s, self.last_set = since_s, is_set[-1].copy()
        return is_set, has_changed


def _apply_delays(
    time_s: Array, condition: Mask, since_s: Array, delays_s: Array
) -> tuple[Mask, Array]:
    """Mark the first row on which each run of true values has lasted its delay.

    ``since_s`` is when each open run began, or NaN; it is returned as it is after the block.
    """
    if len(time_s) == 1:
        since_s = np.where(condition[0], np.fmin(since_s, time_s), np.nan)
        return time_s[:, np.newaxis] >= since_s + delays_s, since_s
    columns, first, end = true_runs(condition)
    began_s = np.where(first == 0, np.fmin(since_s[columns], time_s[0]), time_s[first])
    due = np.maximum(time_s.searchsorted(began_s + delays_s[columns]), first)
    is_due, since_s = np.zeros_like(condition), np.full(len(since_s), np.nan)
    is_due[due[due < end], columns[due < end]] = True
    since_s[columns[end == len(time_s)]] = began_s[end == len(time_s)]
    return is_due, since_s
