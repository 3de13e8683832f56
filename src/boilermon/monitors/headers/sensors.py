"""Decides on each row which wall thermocouples are usable, and reports those that fail."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from boilermon.config import Config
from boilermon.core.messages import Message
from boilermon.core.records import Event
from boilermon.monitors.filters import Latch, StatefulFilter, shift_rows
from boilermon.monitors.headers.model import HeaderModel
from boilermon.monitors.headers.offset_correction import OffsetCorrector
from boilermon.monitors.headers.sensor_faults import WallFreezeDetector, WallJumpDetector
from boilermon.physics.basics import Array, Mask

_RECOVERY_S = 300.0
_MAX_NOISE_K, _MAX_NOISE_PER_MEDIAN = 0.5, 4.0  # a noisy sensor exceeds both
_COUPLED_DISTANCE = 1.6  # in wall thicknesses; sensors that are no further apart change together
_OTHER_DEPTH_SEPARATION = 5.0
_MAX_NEIGHBOUR_SEPARATION = 1.5  # for the drift test
_MAX_REAL_DIFFERENCE_K = 0.15  # across the wall, that may be mistaken for an offset

_EXCLUDED = "It is excluded from the stress calculation of {header:asset}."
_FAULT_TEMPLATES = {  # by event name
    "frozen": "{tag} is stuck on one value. " + _EXCLUDED + " Check the transmitter.",
    "jump": "{tag} stepped faster than heat can cross the wall. "
    + _EXCLUDED
    + " Check the thermocouple and its wiring.",
    "noise": "{tag} is far noisier than the other wall thermocouples. "
    + _EXCLUDED
    + " Check its wiring and shielding.",
    "drift": "{tag} has drifted from the other wall thermocouples, which agree with each other. "
    + _EXCLUDED
    + " Check its attachment and calibration.",
    "spike": "{tag} spiked for one reading. Spikes are excluded from the stress calculation of "
    "{header:asset}. Check the wiring if they recur.",
}
_CLEARED_TEMPLATE = "{tag} reads normally again, and is used for {header:asset}."


@dataclass(frozen=True, slots=True)
class WallSensorStatus:
    """The outcome of the sensor checks, by row and sensor."""

    is_usable: Mask
    is_sudden: Mask  # a possible spike or jump, which the next reading decides
    follows_spike: Mask  # the previous reading was a spike
    invalidates_history: Mask  # the sensor's earlier readings must not be used again
    offsets_k: Array
    noise_k: Array


class WallSensorScreening(StatefulFilter):
    """Combines the tests for jumps, freezing, noise and drift on one header's thermocouples."""

    saved_attributes = {
        "jumps": "_jump_detector",
        "freezes": "_freeze_detector",
        "levelling": "_offset_corrector",
        "left_out": "_excluded",
        "suspect": "_reported",
        "last_doubted": "_recently_stuck",
        "last_fault": "_fault_names",
    }

    def __init__(self, model: HeaderModel, config: Config) -> None:
        header = model.header
        self._name, self._tags = model.name, header.wall_tags
        self._must_vary = np.array([not config.tags[tag].may_be_constant for tag in self._tags])
        count = len(self._tags)
        angles = np.arccos(np.cos([sensor.angle for sensor in header.sensors]))  # on either side
        depths_m = np.array([sensor.depth for sensor in header.sensors])
        neighbours, separation = _find_neighbours(model, angles, depths_m)

        to_bore_m = np.maximum(header.wall - depths_m, 1e-3)
        self._jump_detector = WallJumpDetector(to_bore_m**2 / model.typical_diffusivity_m2_s)
        self._freeze_detector = WallFreezeDetector(neighbours, separation)
        steady_rate_k_s = np.inf
        if np.ptp(depths_m):
            steady_rate_k_s = _MAX_REAL_DIFFERENCE_K / (0.4 * model.diffusion_time_s)
        self._offset_corrector = OffsetCorrector(
            header.maximum_sensor_offset,
            steady_rate_k_s,
            has_neighbour=separation < _MAX_NEIGHBOUR_SEPARATION,
            is_lowest=angles > angles.max() - 0.01,
        )
        self._excluded = Latch(count, 0.0, _RECOVERY_S)
        self._reported = Latch(count, 0.0, _RECOVERY_S)
        self._recently_stuck = np.zeros((2, count), dtype=bool)  # one row ago, and two rows ago
        self._fault_names = np.full(count, "", dtype=object)

    def step(self, time_s: Array, readings_k: Array) -> tuple[WallSensorStatus, list[Event]]:
        is_known = np.isfinite(readings_k)
        statistics = self._jump_detector.step(time_s, readings_k)
        is_stuck, is_frozen = self._freeze_detector.step(time_s, readings_k, statistics)
        is_stuck, is_frozen = is_stuck & self._must_vary, is_frozen & self._must_vary
        carried_one_ago, carried_two_ago = self._recently_stuck
        stuck_one_row_ago = shift_rows(is_stuck, carried_one_ago)
        stuck_two_rows_ago = shift_rows(stuck_one_row_ago, carried_two_ago)
        self._recently_stuck = np.array([is_stuck[-1], stuck_one_row_ago[-1]])
        # A frozen sensor that recovers steps back to the true value, which is not a new fault.
        jump_k = np.where(stuck_two_rows_ago, 0.0, statistics.jump_k)
        has_jumped, noise_k = jump_k != 0, statistics.noise_k

        is_noisy = statistics.is_noise_known & (noise_k > _MAX_NOISE_K)
        if is_noisy.any():
            is_noisy &= noise_k > _MAX_NOISE_PER_MEDIAN * np.median(noise_k, axis=1)[:, None]
        valid_k = np.where(is_stuck | is_noisy | statistics.is_sudden, np.nan, readings_k)
        offsets_k, is_displaced = self._offset_corrector.step(time_s, valid_k, noise_k, jump_k)

        has_failed = is_frozen | has_jumped | is_noisy | is_displaced
        is_excluded, _ = self._excluded.step(time_s, has_failed, is_known)
        status = WallSensorStatus(
            is_usable=is_known & ~is_stuck & ~is_excluded,
            is_sudden=statistics.is_sudden,
            follows_spike=statistics.follows_spike,
            invalidates_history=is_frozen | (statistics.jump_k != 0),
            offsets_k=offsets_k,
            noise_k=noise_k,
        )
        faults = {  # the first that applies names the event
            "frozen": is_frozen,
            "jump": has_jumped,
            "noise": is_noisy,
            "drift": is_displaced,
            "spike": statistics.follows_spike,
        }
        return status, self._report_faults(time_s, is_known, faults)

    def _report_faults(self, time_s: Array, is_known: Mask, faults: dict[str, Mask]) -> list[Event]:
        """Return an event whenever a sensor becomes suspect, or is cleared."""
        is_faulty = np.logical_or.reduce(list(faults.values()))
        is_suspect, has_changed = self._reported.step(time_s, is_faulty, is_known)
        events = []
        for row, sensor in np.argwhere(has_changed):
            state, template = "cleared", _CLEARED_TEMPLATE
            if is_suspect[row, sensor]:
                self._fault_names[sensor] = next(f for f, on in faults.items() if on[row, sensor])
                state, template = "suspect", _FAULT_TEMPLATES[self._fault_names[sensor]]
            tag, fault = self._tags[sensor], self._fault_names[sensor]
            message = Message(template, tag=tag, header=self._name)
            events.append(Event(float(time_s[row]), "sensor", tag, fault, state, message))
        return events


def _find_neighbours(
    model: HeaderModel, angles: Array, depths_m: Array
) -> tuple[NDArray[np.intp], Array]:
    """Return each sensor's two nearest neighbours, and its separation from the nearer one.

    The separation is 1 for sensors that change together, and grows with the distance squared.
    """
    distances_m = np.abs(angles[:, None] - angles) * model.cylinder.mean_diameter_m / 2
    separation = np.maximum(distances_m / (_COUPLED_DISTANCE * model.header.wall), 1.0) ** 2
    separation *= np.where(depths_m[:, None] == depths_m, 1.0, _OTHER_DEPTH_SEPARATION)
    np.fill_diagonal(separation, np.inf)
    nearest_first = np.argsort(separation + distances_m, axis=0, kind="stable")
    return nearest_first[[0, 1 if len(angles) > 2 else 0]], separation.min(axis=0)
