"""The fields of a header's series. docs/headers.md describes each."""

import numpy as np

from boilermon.core.records import Column
from boilermon.monitors.headers.measured_wall import Measured
from boilermon.monitors.headers.part import BoreStress, HoleStress, Part, largest_in_size
from boilermon.monitors.headers.usage import Usage
from boilermon.physics.basics import ZERO_CELSIUS_K, Array, Mask
from boilermon.physics.heat_transfer.inverse_conduction import BoreState

ENOUGH_AHEAD_FOURIER = 0.05


def numbers(
    part: Part,
    wall: BoreState,
    measured: Measured,
    bore: BoreStress,
    hole: HoleStress,
    usage: Usage,
) -> dict[str, Column]:
    by_point = {
        "t_inner_c": wall.bore_k[:, part.points] - ZERO_CELSIUS_K,
        "hoop_mpa": bore.hoop_pa / 1e6,
        "axial_mpa": bore.axial_pa / 1e6,
        "von_mises_mpa": bore.von_mises_pa / 1e6,
    }
    fields = {
        f"{name}.{point}": column
        for name, columns in by_point.items()
        for point, column in enumerate(columns.T.copy(), start=1)
    }
    rows = np.arange(len(wall.bore_k))
    heights = np.cos(part.header.point_angles)
    top_bottom_k = wall.outer_k[:, heights.argmax()] - wall.outer_k[:, heights.argmin()]
    sees_around = measured.is_used.sum(axis=1) > (1 if np.ptp(heights) > 0.01 else np.inf)
    difference_k = largest_in_size(wall.mean_k - wall.bore_k)
    hole_pa = largest_in_size(hole.total_pa)
    if part.has_limits:
        hole_pa = hole.total_pa[rows, hole.margin_pa.argmin(axis=1)]
    return fields | {
        "t_wall_c": wall.mean_k.mean(axis=1) - ZERO_CELSIUS_K,
        "top_bottom_k": np.where(sees_around, top_bottom_k, np.nan),
        "wall_difference_k": difference_k,
        "hole_mpa": hole_pa / 1e6,
        "hole_2d_mpa": hole.two_dimensional_pa / 1e6,
        "tension_limit_mpa": np.full(len(rows), part.tension_limit_pa / 1e6),
        "compression_limit_mpa": np.full(len(rows), part.compression_limit_pa / 1e6),
        "margin_mpa": hole.margin_pa.min(axis=1) / 1e6,
        "rate_k_min": -60 * difference_k / part.ramp_lag_s(wall.mean_k[:, 0]),
        "heating_limit_k_min": 60 * hole.heating_limit_k_s,
        "cooling_limit_k_min": 60 * hole.cooling_limit_k_s,
        "fatigue_usage": usage.fatigue,
        "fatigue_residue": usage.residue,
        "creep_usage": usage.creep,
        "total_usage": usage.fatigue + usage.creep,
        "unobserved_h": usage.unobserved_h,
        "creep_extrapolated_h": usage.extrapolated_h,
        "remaining_life_h": usage.remaining_h,
    }


def quality(
    part: Part, wall: BoreState, measured: Measured, gauge_pa: Array, is_coarse: Mask
) -> dict[str, Column]:
    used, fitted = measured.is_used.sum(axis=1), len(part.header.sensors)
    heights = np.cos([sensor.angle for sensor in part.header.sensors])
    sees_bottom = measured.is_used[:, heights <= heights.min(initial=1.0) + 0.01].any(axis=1)
    source = "wall thermocouple" if fitted else "fluid reading"
    is_hasty = (used > 0) & (measured.ahead_s < ENOUGH_AHEAD_FOURIER * part.crossing_s)
    findings = [  # the first that holds is given
        (np.isnan(wall.bore_k[:, 0]), "withheld", f"no usable {source}"),
        (np.isnan(gauge_pa), "withheld", "no pressure, so no stress"),
        (
            (used == 0) & is_coarse,
            "estimated",
            "forward estimate from the fluid; sampling too coarse",
        ),
        (used == 0, "estimated", "forward estimate from the fluid"),
        (is_coarse, "uncertain", "sampling too coarse for this wall"),
        (is_hasty, "uncertain", "too few later readings for this wall"),
        (2 * used < fitted, "uncertain", "most wall thermocouples are left out"),
        (~sees_bottom, "uncertain", "the lowest wall thermocouple is left out"),
        (used < fitted, "estimated", "a wall thermocouple is left out"),
        (np.ones(len(used), dtype=bool), "good", ""),
    ]
    holds, qualities, reasons = zip(*findings, strict=True)
    first = np.argmax(holds, axis=0)
    return {
        "quality": np.array(qualities, dtype=object)[first],
        "reason": np.array(reasons, dtype=object)[first],
    }
