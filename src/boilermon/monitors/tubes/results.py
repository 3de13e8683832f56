"""A tube's published fields, and the words that say what they rest on."""

from collections.abc import Mapping

import numpy as np

from boilermon.config.assets.tubes import Tube
from boilermon.core.fields import Field
from boilermon.core.fields import tube as tube_fields
from boilermon.core.records import Capability, Column
from boilermon.monitors.tubes.exposure import Exposure, Rows
from boilermon.monitors.tubes.life_state import TubeLifeState
from boilermon.physics.basics import Array, Mask, Value
from boilermon.physics.heat_transfer.tube_wall import TubeCondition, Wall, code_minimum_wall_m
from boilermon.physics.materials.corrosion import NANOMETRE_M, ConstantRate, severity
from boilermon.physics.materials.oxide import hardness_hv
from boilermon.physics.materials.tube_forecast import HORIZON_H
from boilermon.physics.materials.tube_life import TubeModel

_LIMITS = ("", "creep", "wall", "horizon", "not_covered")


def slow_values(
    account: TubeLifeState, wall: Wall, corrosion_m_h: Value, beyond_curve: Mask | bool
) -> dict[str, Value]:
    """What depends on the state of the open period, as numbers for ``fields``."""
    model, ledger = account.model, account.ledger
    line = model.steel.hardness_line
    has_loss = model.corrosion or ledger.loss_rate_m_h
    return {
        "mid_wall_k": wall.mid_wall_k,
        "outer_k": wall.outer_k,
        "flux_w_m2": wall.flux_w_m2,
        "hoop_pa": wall.hoop_pa,
        "beyond_curve": np.asarray(beyond_curve, dtype=float),
        "loss_m_h": ledger.loss_gain * corrosion_m_h + ledger.loss_rate_m_h if has_loss else np.nan,
        "oxide_m": ledger.oxide_m if model.oxide or ledger.oxide_m else np.nan,
        "wall_m": model.wall_left_m(ledger),
        "hardness_hv": hardness_hv(line, ledger.ageing_m) if line else np.nan,
        "bias_k": ledger.bias_k,
        "is_young": account.is_young,
        **forecast_values(account),
    }


def forecast_values(account: TubeLifeState) -> dict[str, float]:
    outlook = account.outlook()
    return {
        "life_h": outlook.life_h,
        "low_h": outlook.low_h,
        "forecast_from_h": account.forecast_from_h,
        "limit": _LIMITS.index(outlook.limit),
    }


def fields(
    tube: Tube, model: TubeModel, exposure: Exposure, rows: Rows, booked: Mapping[str, Array]
) -> dict[Field, Column]:
    steel, running = model.steel, rows.good & ~rows.off
    condition = TubeCondition(*rows.condition)

    def if_good(key: str) -> Array:
        return np.where(rows.good, booked[key], np.nan)

    def if_covered(key: str) -> Array:
        return booked[key] if steel.creep else np.full(len(running), np.nan)

    mid_wall_k, outer_k, hoop_pa = if_good("mid_wall_k"), if_good("outer_k"), if_good("hoop_pa")
    flux_w_m2 = np.where(running & (condition.flux_w_m2 > 0), booked["flux_w_m2"], np.nan)
    allowable = steel.allowable_stress_pa
    allowable_pa = allowable(mid_wall_k) if allowable else np.nan * mid_wall_k
    minimum_wall_m = code_minimum_wall_m(
        condition.pressure_pa, model.outside_diameter_m, allowable_pa, expanded=tube.expanded_ends
    )
    corrosion_m_h = if_good("loss_m_h") * ~rows.off
    law = model.corrosion
    in_range = law.covers(outer_k, mid_wall_k, condition.gas_k) if law else np.True_
    # Between forecasts the life counts down by the operating hours.
    since_h = booked["operating_h"] - booked["forecast_from_h"]
    limit = np.array(_LIMITS, dtype=object)[booked["limit"].astype(int)]
    return {
        tube_fields.T_METAL: mid_wall_k,
        tube_fields.T_OUTER: outer_k + 0.0 * flux_w_m2,
        tube_fields.T_DEPOSIT: outer_k + flux_w_m2 * rows.deposit_m2k_w,
        tube_fields.T_BIAS: booked["bias_k"],
        tube_fields.FLUX: flux_w_m2,
        tube_fields.OXIDE: booked["oxide_m"],
        tube_fields.HARDNESS_HV: np.minimum(booked["hardness_hv"], tube.hardness_hv),
        tube_fields.CORROSION: corrosion_m_h,
        tube_fields.CORROSION_SEVERITY: severity(corrosion_m_h / NANOMETRE_M),
        tube_fields.WALL: booked["wall_m"],
        tube_fields.MINIMUM_WALL: minimum_wall_m,
        tube_fields.HOOP: hoop_pa,
        tube_fields.ALLOWABLE: allowable_pa,
        tube_fields.CREEP_DAMAGE: if_covered("damage"),
        tube_fields.CREEP_DAMAGE_HIGH: if_covered("damage_minimum_curve"),
        tube_fields.CREEP_DAMAGE_EXTRAPOLATED: if_covered("extrapolated_damage"),
        tube_fields.REMAINING_LIFE: _counted_down(booked["life_h"], since_h, booked["damage"]),
        tube_fields.REMAINING_LIFE_LOW: _counted_down(
            booked["low_h"], since_h, booked["damage_minimum_curve"]
        ),
        tube_fields.LIFE_LIMIT: limit,
        tube_fields.OPERATING: booked["operating_h"],
        tube_fields.UNOBSERVED: booked["unobserved_h"],
        tube_fields.EXTRAPOLATED: if_covered("extrapolated_h"),
        tube_fields.FLAGS: _words(
            unobserved=~rows.good & ~rows.off,
            estimated=running & (exposure.basis == "estimate"),
            life_provisional=booked["is_young"] > 0,
            low_flow=rows.low_flow,
            creep_extrapolated=running & (booked["beyond_curve"] > 0),
            corrosion_extrapolated=running & ~in_range,
            oxide_extrapolated=running & (not tube.oxide.suits(steel)),
            over_allowable_stress=hoop_pa > allowable_pa,
            under_minimum_wall=booked["wall_m"] < minimum_wall_m,
            life_used_up=(booked["damage"] >= 1) | (booked["wall_m"] <= 0),
        ),
    }


def _counted_down(life_h: Array, since_h: Array, damage: Array) -> Array:
    left_h = np.where(life_h == HORIZON_H, life_h, np.maximum(life_h - since_h, 0.0))
    return np.where(damage >= 1, 0.0, left_h)


def _words(**flags: Mask) -> Column:
    """For each row, the names of the flags that are set, with spaces between."""
    codes = np.zeros(len(next(iter(flags.values()))), dtype=np.intp)
    for place, flag in enumerate(flags.values()):
        if flag.any():
            codes += flag * (1 << place)
    texts = np.empty(codes.max() + 1, dtype=object)
    for code in np.flatnonzero(np.bincount(codes)).tolist():
        texts[code] = " ".join(name for i, name in enumerate(flags) if code >> i & 1)
    return texts[codes]


def capabilities(name: str, tube: Tube, model: TubeModel, exposure: Exposure) -> list[Capability]:
    key, steel = f"tubes.{name}", f"materials.{model.steel.name}"
    entries = [
        Capability(f"{name}: metal temperature, wall and hoop stress"),
        Capability(f"{name}: creep damage", () if model.steel.creep else (f"{steel}.creep",)),
        Capability(f"{name}: steam-side oxide", () if model.oxide else (f"{key}.oxide",)),
        Capability(f"{name}: fireside corrosion", () if model.corrosion else (f"{key}.corrosion",)),
    ]
    if model.steel.allowable_stress_pa is None:
        entries.append(Capability(f"{name}: code checks", (f"{steel}.allowable_stress",)))
    if exposure.basis == "estimate":
        needs = [f"{key}.heat_flux"] * (not exposure.has_flux)
        needs += [f"{key}.parallel_tubes"] * (not tube.has_steam_film)
        entries.append(Capability(f"{name}: metal temperature from heat flux", tuple(needs)))
    return entries


def assumptions(name: str, tube: Tube, model: TubeModel, exposure: Exposure) -> list[str]:
    """Worded alike for like tubes, so that a report says each thing once."""
    lines = [
        "A tube's life is a ranking, not a promise, until a survey has anchored it.",
        model.steel.creep_basis,
    ]
    if tube.service is None:
        lines.append("Tubes with no stated service count as new when monitoring began.")
    if model.corrosion is None:
        lines.append("Tubes with no corrosion law lose no fireside metal until a survey shows it.")
    elif isinstance(model.corrosion, ConstantRate):
        rate_nm_h = model.corrosion.rate_m_h / NANOMETRE_M
        lines.append(f"A fireside loss of {rate_nm_h:.3g} nm/h is stated, not measured.")
    else:
        lines.append("The corrosion laws do not cover chloride attack, pure biomass or erosion.")
    if not exposure.has_flux:
        lines.append("With no heat flux known, a tube's forecast omits the heating by its oxide.")
    if not tube.oxide.suits(model.steel):
        lines.append(f"The oxide constants used for {model.steel.name} are another steel's.")
    if exposure.basis == "estimate":
        lines.append(f"The metal of {name} is taken as {exposure.offset_k:g} K above its steam.")
    return lines
