"""Detects a tag that jumps while the rest of the plant does not.

The tag is withheld at first. If it soon jumps back, that was a spike. If it stays, that is a step,
whose size goes to the heat balance, which decides whether the new level is true.
"""

from dataclasses import dataclass

import numpy as np

from boilermon.monitors.filters import StatefulFilter, forward_fill
from boilermon.monitors.screening.flatline_noise import FlatlineNoiseFlags
from boilermon.physics.basics import Array, Mask

_JUMP_SIGMAS, _JUMP_ACCURACIES = 4.0, 2.0  # of the tag's noise and of its accuracy
_MIN_ISOLATION = 2.5  # times the next largest jump of any other tag
_MAX_SPIKE_S = 200.0
_MAX_STEP_S = 86400.0  # after this long, a new level is accepted as true


@dataclass(frozen=True, slots=True)
class SpikeStepFlags:
    """The detector's results, by row and tag."""

    pending: Mask  # too early to tell a spike from a step
    spike: Mask  # the row on which a spike ended
    step: Array  # the size of a step that lasts; else 0


class SpikeStepDetector(StatefulFilter):
    """Tracks the size and start time of each tag's isolated jump."""

    saved_attributes = {"last_size": "last_size", "last_since_s": "last_since_s"}

    def __init__(self, channels: int) -> None:
        self.last_size = np.zeros(channels)
        self.last_since_s = np.full(channels, -np.inf)

    def step(
        self,
        time_s: Array,
        noise: FlatlineNoiseFlags,
        accuracy: Array,
        is_tested: Mask,
        reset: Mask,
    ) -> SpikeStepFlags:
        """Test a block. ``is_tested`` marks where a jump counts; ``reset`` clears a step."""
        limit = np.maximum(_JUMP_SIGMAS * noise.expected_sigma, _JUMP_ACCURACIES * accuracy)
        score = np.fmax(
            np.minimum(np.abs(noise.change), np.abs(noise.second_difference)) / limit, 0.0
        )
        is_isolated, jumping = score > 1, np.flatnonzero((score > 1).any(axis=1))
        is_upset = is_isolated.sum(axis=1) >= 3
        if len(jumping):
            second_largest = np.sort(np.pad(score[jumping], ((0, 0), (2, 0))), axis=1)[:, -2:-1]
            is_isolated[jumping] &= (score[jumping] > _MIN_ISOLATION * second_largest) & is_tested[
                jumping
            ]
        spike = np.zeros_like(is_isolated)
        if not (is_isolated.any() or self.last_size.any()):
            return SpikeStepFlags(spike, spike, np.zeros_like(score))

        tags = np.flatnonzero(is_isolated.any(axis=0) | (self.last_size != 0))
        size, since_s = np.empty((2, len(time_s), len(tags)))
        for column, tag in enumerate(tags):
            change = noise.change[:, tag]
            is_sharp = np.abs(change) > 0.4 * limit[:, tag]
            rows = np.flatnonzero(is_sharp | is_upset | reset[:, tag])
            offset, began_s = self.last_size[tag], self.last_since_s[tag]
            updates = np.full((len(time_s), 2), np.nan)
            for row in rows:
                age_s = time_s[row] - began_s
                if (
                    reset[row, tag]
                    or age_s > _MAX_STEP_S
                    or (is_upset[row] and age_s <= _MAX_SPIKE_S)
                ):
                    offset = 0.0
                if offset and abs(offset + change[row]) < 0.6 * abs(offset):
                    offset, spike[row, tag] = 0.0, age_s <= _MAX_SPIKE_S
                elif offset and age_s <= _MAX_SPIKE_S and 0.5 < change[row] / offset < 2:
                    offset = 0.0  # a ramp or a moving valve continues; a fault does not
                elif is_isolated[row, tag]:
                    offset, began_s = offset + change[row], time_s[row]
                updates[row] = offset, began_s
            before = np.array([self.last_size[tag], self.last_since_s[tag]])
            size[:, column], since_s[:, column] = forward_fill(
                updates, ~np.isnan(updates), before
            ).T

        age_s = time_s[:, np.newaxis] - since_s
        size = np.where(age_s > _MAX_STEP_S, 0.0, size)
        self.last_size[tags] = size[-1]
        self.last_since_s[tags] = np.where(size[-1] != 0, since_s[-1], -np.inf)
        pending, step = np.zeros_like(is_isolated), np.zeros_like(score)
        pending[:, tags] = (size != 0) & (age_s < _MAX_SPIKE_S)
        step[:, tags] = np.where(pending[:, tags], 0.0, size)
        return SpikeStepFlags(pending, spike, step)
