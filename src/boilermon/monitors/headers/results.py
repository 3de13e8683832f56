"""Collects a header's results in SI, and grades their quality."""

import numpy as np

from boilermon.core.fields import Field, at_point
from boilermon.core.fields import header as fields
from boilermon.core.records import Column, Quality
from boilermon.monitors.headers.measured_wall import InverseEstimate
from boilermon.monitors.headers.model import BoreStress, HeaderModel, HoleStress, max_by_magnitude
from boilermon.monitors.headers.usage import UsageTotals
from boilermon.physics.basics import Array, Mask
from boilermon.physics.heat_transfer.inverse_conduction import BoreState

MIN_LOOK_AHEAD_FOURIER = 0.05  # with fewer later readings, fast changes are smoothed out
_SAME_HEIGHT = 0.01  # of the radius


def collect_results(
    model: HeaderModel,
    wall: BoreState,
    inverse: InverseEstimate,
    bore: BoreStress,
    hole: HoleStress,
    usage: UsageTotals,
) -> dict[Field, Column]:
    """Return the numeric results in SI, in the order of their columns."""
    by_point = {
        fields.T_INNER: wall.bore_k[:, model.point_columns],
        fields.HOOP: bore.hoop_pa,
        fields.AXIAL: bore.axial_pa,
        fields.VON_MISES: bore.von_mises_pa,
    }
    values = {
        at_point(field, point): column
        for field, columns in by_point.items()
        for point, column in enumerate(columns.T, start=1)
    }
    rows = np.arange(len(wall.bore_k))
    heights = np.cos(model.header.point_angles)
    top_bottom_k = wall.outer_k[:, heights.argmax()] - wall.outer_k[:, heights.argmin()]
    has_two_heights = (inverse.is_used.sum(axis=1) > 1) & (np.ptp(heights) > _SAME_HEIGHT)
    difference_k = max_by_magnitude(wall.mean_k - wall.bore_k)
    if model.has_limits:
        hole_pa = hole.total_pa[rows, hole.margin_pa.argmin(axis=1)]
    else:
        hole_pa = max_by_magnitude(hole.total_pa)
    return values | {
        fields.T_WALL: wall.mean_k.mean(axis=1),
        fields.TOP_BOTTOM: np.where(has_two_heights, top_bottom_k, np.nan),
        fields.WALL_DIFFERENCE: difference_k,
        fields.HOLE: hole_pa,
        fields.HOLE_2D: hole.two_dimensional_pa,
        fields.TENSION_LIMIT: np.full(len(rows), model.tension_limit_pa),
        fields.COMPRESSION_LIMIT: np.full(len(rows), model.compression_limit_pa),
        fields.MARGIN: hole.margin_pa.min(axis=1),
        fields.RATE: -difference_k / model.ramp_lag_s(wall.mean_k[:, 0]),
        fields.HEATING_LIMIT: hole.heating_limit_k_s,
        fields.COOLING_LIMIT: hole.cooling_limit_k_s,
        fields.FATIGUE_USAGE: usage.fatigue,
        fields.FATIGUE_RESIDUE: usage.fatigue_residue,
        fields.CREEP_USAGE: usage.creep,
        fields.TOTAL_USAGE: usage.fatigue + usage.creep,
        fields.UNOBSERVED: usage.unobserved_h,
        fields.CREEP_EXTRAPOLATED: usage.extrapolated_h,
        fields.REMAINING_LIFE: usage.remaining_h,
    }


def grade_results(
    model: HeaderModel, wall: BoreState, inverse: InverseEstimate, gauge_pa: Array, is_coarse: Mask
) -> dict[Field, Column]:
    """Return the quality of each row, and the reason where it is not good."""
    used, installed = inverse.is_used.sum(axis=1), len(model.header.sensors)
    heights = np.cos([sensor.angle for sensor in model.header.sensors])
    is_lowest = heights <= heights.min(initial=1.0) + _SAME_HEIGHT
    uses_lowest = inverse.is_used[:, is_lowest].any(axis=1)
    source = "wall thermocouple" if installed else "fluid reading"
    is_forward, forward = used == 0, "forward estimate from the fluid"
    lacks_look_ahead = inverse.look_ahead_s < MIN_LOOK_AHEAD_FOURIER * model.diffusion_time_s
    rules = [  # the first that applies is published
        (np.isnan(wall.bore_k[:, 0]), Quality.WITHHELD, f"no usable {source}"),
        (np.isnan(gauge_pa), Quality.WITHHELD, "no pressure reading, so no stress"),
        (is_forward & is_coarse, Quality.ESTIMATED, f"{forward}; sampling too coarse"),
        (is_forward, Quality.ESTIMATED, forward),
        (is_coarse, Quality.UNCERTAIN, "sampling too coarse for this wall"),
        (lacks_look_ahead, Quality.UNCERTAIN, "too few later readings for this wall"),
        (2 * used < installed, Quality.UNCERTAIN, "most wall thermocouples are excluded"),
        (~uses_lowest, Quality.UNCERTAIN, "the lowest wall thermocouple is excluded"),
        (used < installed, Quality.ESTIMATED, "a wall thermocouple is excluded"),
        (np.ones(len(used), dtype=bool), Quality.GOOD, ""),
    ]
    applies, qualities, reasons = zip(*rules, strict=True)
    first = np.argmax(applies, axis=0)
    return {
        fields.QUALITY: np.array([quality.value for quality in qualities], dtype=object)[first],
        fields.REASON: np.array(reasons, dtype=object)[first],
    }
