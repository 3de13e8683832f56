"""Collects a tube's results in SI, and sets its flags."""

from collections.abc import Mapping

import numpy as np

from boilermon.config.assets.tubes import Tube
from boilermon.core.fields import Field
from boilermon.core.fields import tube as fields
from boilermon.core.records import Column
from boilermon.monitors.tubes.exposure import ExposureRows, TubeExposure
from boilermon.monitors.tubes.life_state import TubeLifeState
from boilermon.physics.basics import Array, Mask, Value
from boilermon.physics.heat_transfer.tube_wall import HeatedWall, TubeCondition, code_minimum_wall_m
from boilermon.physics.materials.corrosion import NANOMETRE_M, corrosion_severity
from boilermon.physics.materials.oxide import hardness_hv
from boilermon.physics.materials.tube_forecast import HORIZON_H
from boilermon.physics.materials.tube_life import TubeModel

_LIFE_LIMITS = ("", "creep", "wall", "horizon", "not_covered")


def wall_columns(
    life: TubeLifeState, wall: HeatedWall, corrosion_m_h: Value, is_extrapolated: Mask | bool
) -> dict[str, Value]:
    """Return the state of the wall during one period, as columns for ``collect_results``."""
    model, totals = life.model, life.totals
    line = model.steel.hardness_line
    has_loss = model.corrosion or totals.loss_rate_m_h
    return {
        "mid_wall_k": wall.mid_wall_k,
        "outer_k": wall.outer_k,
        "flux_w_m2": wall.flux_w_m2,
        "hoop_pa": wall.hoop_pa,
        "is_extrapolated": np.asarray(is_extrapolated, dtype=float),
        "loss_m_h": totals.loss_gain * corrosion_m_h + totals.loss_rate_m_h if has_loss else np.nan,
        "oxide_m": totals.oxide_m if model.oxide or totals.oxide_m else np.nan,
        "wall_m": model.wall_left_m(totals),
        "hardness_hv": hardness_hv(line, totals.ageing_m) if line else np.nan,
        "correction_k": totals.bias_k,
        "is_provisional": life.is_provisional,
    }


def forecast_columns(life: TubeLifeState) -> dict[str, float]:
    """Return the latest forecast, as columns for ``collect_results``."""
    outlook = life.outlook()
    return {
        "life_h": outlook.life_h,
        "life_minimum_curve_h": outlook.low_h,
        "forecast_from_h": life.forecast_from_h,
        "limit_index": _LIFE_LIMITS.index(outlook.limit),
    }


def collect_results(
    tube: Tube,
    model: TubeModel,
    exposure: TubeExposure,
    rows: ExposureRows,
    columns: Mapping[str, Array],
) -> dict[Field, Column]:
    """Return the results in SI, in the order of their columns.

    ``columns`` holds the running totals, ``wall_columns`` and ``forecast_columns`` by row.
    """
    steel, in_service = model.steel, rows.is_good & ~rows.is_off
    condition = TubeCondition(*rows.condition)

    def if_good(key: str) -> Array:
        return np.where(rows.is_good, columns[key], np.nan)

    def if_creep_curve(key: str) -> Array:
        return columns[key] if steel.creep else np.full(len(in_service), np.nan)

    mid_wall_k, outer_k, hoop_pa = if_good("mid_wall_k"), if_good("outer_k"), if_good("hoop_pa")
    flux_w_m2 = np.where(in_service & (condition.flux_w_m2 > 0), columns["flux_w_m2"], np.nan)
    allowable = steel.allowable_stress_pa
    allowable_pa = allowable(mid_wall_k) if allowable else np.nan * mid_wall_k
    minimum_wall_m = code_minimum_wall_m(
        condition.pressure_pa, model.outside_diameter_m, allowable_pa, expanded=tube.expanded_ends
    )
    corrosion_m_h = if_good("loss_m_h") * ~rows.is_off
    law = model.corrosion
    is_law_valid = law.covers(outer_k, mid_wall_k, condition.gas_k) if law else np.True_
    elapsed_h = columns["operating_h"] - columns["forecast_from_h"]
    flags = {
        "unobserved": ~rows.is_good & ~rows.is_off,
        "estimated": in_service & (exposure.source == "estimate"),
        "life_provisional": columns["is_provisional"] > 0,
        "low_flow": rows.has_low_flow,
        "creep_extrapolated": in_service & (columns["is_extrapolated"] > 0),
        "corrosion_extrapolated": in_service & ~is_law_valid,
        "oxide_extrapolated": in_service & (not tube.oxide.is_calibrated_for(steel)),
        "over_allowable_stress": hoop_pa > allowable_pa,
        "under_minimum_wall": columns["wall_m"] < minimum_wall_m,
        "life_used_up": (columns["damage"] >= 1) | (columns["wall_m"] <= 0),
    }
    return {
        fields.T_METAL: mid_wall_k,
        fields.T_OUTER: np.where(np.isfinite(flux_w_m2), outer_k, np.nan),
        fields.T_DEPOSIT: outer_k + flux_w_m2 * rows.deposit_m2k_w,
        fields.T_BIAS: columns["correction_k"],
        fields.FLUX: flux_w_m2,
        fields.OXIDE: columns["oxide_m"],
        fields.HARDNESS_HV: np.minimum(columns["hardness_hv"], tube.hardness_hv),
        fields.CORROSION: corrosion_m_h,
        fields.CORROSION_SEVERITY: corrosion_severity(corrosion_m_h / NANOMETRE_M),
        fields.WALL: columns["wall_m"],
        fields.MINIMUM_WALL: minimum_wall_m,
        fields.HOOP: hoop_pa,
        fields.ALLOWABLE: allowable_pa,
        fields.CREEP_DAMAGE: if_creep_curve("damage"),
        fields.CREEP_DAMAGE_HIGH: if_creep_curve("damage_minimum_curve"),
        fields.CREEP_DAMAGE_EXTRAPOLATED: if_creep_curve("extrapolated_damage"),
        fields.REMAINING_LIFE: _remaining_life_h(columns["life_h"], elapsed_h, columns["damage"]),
        fields.REMAINING_LIFE_LOW: _remaining_life_h(
            columns["life_minimum_curve_h"], elapsed_h, columns["damage_minimum_curve"]
        ),
        fields.LIFE_LIMIT: np.array(_LIFE_LIMITS, dtype=object)[columns["limit_index"].astype(int)],
        fields.OPERATING: columns["operating_h"],
        fields.UNOBSERVED: columns["unobserved_h"],
        fields.EXTRAPOLATED: if_creep_curve("extrapolated_h"),
        fields.FLAGS: _join_flags(flags),
    }


def _remaining_life_h(forecast_h: Array, elapsed_h: Array, damage: Array) -> Array:
    """Count a forecast down by the operating hours since it was made."""
    left_h = np.where(forecast_h == HORIZON_H, forecast_h, np.maximum(forecast_h - elapsed_h, 0.0))
    return np.where(damage >= 1, 0.0, left_h)


def _join_flags(flags: Mapping[str, Mask]) -> Column:
    """Return, for each row, the names of the flags that are set, separated by spaces."""
    codes = np.zeros(len(next(iter(flags.values()))), dtype=np.intp)
    for bit, is_set in enumerate(flags.values()):
        if is_set.any():
            codes += is_set * (1 << bit)
    texts = np.empty(codes.max() + 1, dtype=object)
    for code in np.flatnonzero(np.bincount(codes)).tolist():
        texts[code] = " ".join(name for bit, name in enumerate(flags) if code >> bit & 1)
    return texts[codes]
