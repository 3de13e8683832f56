"""How do fuel, deposit and corrosion shorten a tube's life? The tables of the fireside study."""

from typing import Any

import numpy as np

from boilermon.physics.ash.deposition import UG_CM2H_PER_KG_M2S
from boilermon.physics.basics import ZERO_CELSIUS_K
from boilermon.physics.materials.corrosion import (
    MAX_BIOMASS_FRACTION,
    NANOMETRE_M,
    TESTED_BIOMASS_FRACTION,
    corrosion_severity,
)
from boilermon.studies.rows import ResultRow
from boilermon.studies.tube_life.fireside import ANGLES_DEG, FiresideModel, TubeDegradation
from boilermon.studies.tube_life.fireside_case import FiresideCase
from boilermon.studies.tube_life.study import StudyChart, TubeStudy, plus_minus, rank_sensitivities

_NORTON_RANGE_PA, _NORTON_RANGE_C = (30e6, 50e6), (560, 590)


def _is_covered(case: FiresideCase) -> bool:
    """No law here covers chloride attack, so a mostly biomass fuel needs a measured rate."""
    return case.biomass_fraction <= MAX_BIOMASS_FRACTION or isinstance(case.corrosion_nm_h, float)


def _run_to_failure(case: FiresideCase) -> tuple[FiresideModel, list[TubeDegradation], int]:
    """Also returns the index of the angle that fails first or, if none fails, has crept most."""
    model = FiresideModel(case)
    steps = model.run()
    return model, steps, int(np.lexsort([-steps[-1].damage.round(5), steps[-1].hours.round()])[0])


def _history_row(model: FiresideModel, state: TubeDegradation, angle: int) -> dict[str, float]:
    heat = model.heat(state)
    return {
        "hours": float(state.hours[angle]),
        "t_metal_c": float(heat.mid_wall_k[:, angle].mean()) - ZERO_CELSIUS_K,
        "corrosion_nm_h": float(model.corrosion(heat)[0][:, angle].mean()) / NANOMETRE_M,
        "oxide_mm": 1e3 * float(np.sqrt(state.oxide_m2[angle])),
        "wall_mm": 1e3 * float(model.wall_m(state)[angle]),
        "hoop_mpa": float(model.hoop_pa(state)[angle]) / 1e6,
        "damage": float(state.damage[angle]),
    }


def _flags(model: FiresideModel, first_and_last: list[TubeDegradation], angle: int) -> str:
    case, in_corrosion_range, in_creep_range = model.case, True, True
    for state in first_and_last:
        heat = model.heat(state)
        in_corrosion_range &= all(
            np.broadcast_to(model.corrosion(heat)[1], heat.outer_k.shape)[:, angle]
        )
        hoop_pa, metal_k = model.hoop_pa(state)[angle], heat.mid_wall_k[:, angle]
        if case.norton or case.material.creep is None:
            in_creep_range &= _NORTON_RANGE_PA[0] <= hoop_pa <= _NORTON_RANGE_PA[1]
            in_creep_range &= (
                _NORTON_RANGE_C[0] <= metal_k.mean() - ZERO_CELSIUS_K <= _NORTON_RANGE_C[1]
            )
        else:
            in_creep_range &= all(case.material.creep.mean.covers(hoop_pa, metal_k))
    is_daw_mill = model.flue_gas.analysis == FiresideCase().combustion_gas().analysis
    flags = {
        "corrosion_extrapolated": not in_corrosion_range,
        "creep_extrapolated": not in_creep_range,
        "alkali_release_assumed": not is_daw_mill and None in (case.k_release, case.na_release),
        "chloride_attack_not_covered": case.biomass_fraction > TESTED_BIOMASS_FRACTION,
    }
    return " ".join(name for name, is_set in flags.items() if is_set)


def life(case: FiresideCase) -> list[ResultRow]:
    """The life at the angle that fails first, with the tube's condition new and at the end."""
    if not _is_covered(case):
        return [
            {"life_h": None, "life_limit": "not_covered", "flags": "chloride_attack_not_covered"}
        ]
    model, steps, angle = _run_to_failure(case)
    new, end = (_history_row(model, state, angle) for state in (steps[0], steps[-1]))
    is_thin = end["wall_mm"] < 1.001e3 * model.minimum_wall_m
    return [
        {
            "life_h": end["hours"],
            "life_limit": "creep" if end["damage"] > 0.9999 else "wall" if is_thin else "horizon",
            "angle_deg": float(ANGLES_DEG[angle]),
            **{key: new[key] for key in ("t_metal_c", "hoop_mpa", "corrosion_nm_h")},
            "corrosion_severity": str(corrosion_severity(new["corrosion_nm_h"])),
            **{f"end_{key}": end[key] for key in ("t_metal_c", "oxide_mm", "wall_mm", "hoop_mpa")},
            "flags": _flags(model, [steps[0], steps[-1]], angle),
        }
    ]


def history(case: FiresideCase) -> list[ResultRow]:
    """The tube's condition over time, at the angle that fails first."""
    if not _is_covered(case):
        return []
    model, steps, angle = _run_to_failure(case)
    by_hour = {round(float(state.hours[angle])): state for state in steps}
    return [dict(_history_row(model, state, angle)) for state in by_hour.values()]


def profile(case: FiresideCase) -> list[ResultRow]:
    """Conditions around a new tube, as means over the sootblowing cycle."""
    model = FiresideModel(case)
    heat = model.heat(model.as_new)
    k2so4, na2so4 = model.sulphates_kg_m2s(heat)
    nan_if_not_covered = 1.0 if _is_covered(case) else np.nan
    columns: dict[str, Any] = {
        "angle_deg": [ANGLES_DEG],
        "deposit_mm": 1e3 * model.deposit_m,
        "k2so4_ug_cm2_h": UG_CM2H_PER_KG_M2S * k2so4,
        "na2so4_ug_cm2_h": UG_CM2H_PER_KG_M2S * na2so4,
        "particles_ug_cm2_h": UG_CM2H_PER_KG_M2S * model.particles_kg_m2s(heat),
        "convection_w_m2k": heat.convection_w_m2k,
        "heat_w_m": heat.heat_w_m,
        "t_surface_c": heat.surface_k - ZERO_CELSIUS_K,
        "t_outer_c": heat.outer_k - ZERO_CELSIUS_K,
        "t_metal_c": heat.mid_wall_k - ZERO_CELSIUS_K,
        "t_inner_c": heat.inner_k - ZERO_CELSIUS_K,
        "corrosion_nm_h": nan_if_not_covered * model.corrosion(heat)[0] / NANOMETRE_M,
        "life_h": [nan_if_not_covered * model.run()[-1].hours],
    }
    means = np.array([np.mean(values, axis=0) for values in columns.values()])
    return [dict(zip(columns, row, strict=True)) for row in means.T.tolist()]


def gas(case: FiresideCase) -> list[ResultRow]:
    """The composition of the wet flue gas, by volume."""
    flue_gas = case.combustion_gas()
    fractions = {name: moles / flue_gas.total_mol for name, moles in flue_gas.moles.items()}
    fractions["K2SO4"], fractions["Na2SO4"] = flue_gas.sulphate_fractions(*case.alkali_releases)
    row: ResultRow = {"gas_mol_kg": flue_gas.total_mol}
    row |= {f"{name.lower()}_pct": 100 * fractions[name] for name in ("CO2", "H2O", "O2", "N2")}
    traces = ("SO2", "HCl", "NO", "K2SO4", "Na2SO4")
    return [row | {f"{name.lower()}_ppm": 1e6 * fractions[name] for name in traces}]


def sensitivity(case: FiresideCase) -> list[ResultRow]:
    """The inputs, ranked by their effect on the life."""

    def life_h(varied: FiresideCase) -> float | None:
        return float(FiresideModel(varied).run()[-1].hours.min()) if _is_covered(varied) else None

    ranges = {
        "t_steam_c": plus_minus(case.t_steam_c, by=10),
        "t_gas_c": plus_minus(case.t_gas_c, by=50),
    }
    varied_by_10_pct = ["wall_mm", "do_mm", "pressure_mpa", "gas_velocity_m_s", "corrosion_factor"]
    varied_by_10_pct.append("blow_interval_h" if case.deposit_mm is None else "deposit_mm")
    ranges |= {
        key: plus_minus(value, fraction=0.1)
        for key in varied_by_10_pct
        if (value := getattr(case, key))
    }
    ranges["h_steam_w_m2k"] = plus_minus(case.steam_htc_w_m2k(), fraction=0.1)
    ranges["cofuel_share"] = (max(case.cofuel_share - 0.1, 0.0), min(case.cofuel_share + 0.1, 1.0))
    if (case.minimum_wall_mm or 0.0) >= ranges["wall_mm"][0]:
        del ranges["wall_mm"]
    return rank_sensitivities(case, life_h, ranges)


FIRESIDE = TubeStudy(
    "Tube life under fireside deposit and corrosion",
    FiresideCase,
    {"life": life, "history": history, "profile": profile, "gas": gas, "sensitivity": sensitivity},
    (
        StudyChart("Creep damage", "history", "hours", "damage", "Fraction of life"),
        StudyChart("Wall thickness", "history", "hours", "wall_mm", "mm"),
        StudyChart("Mid-wall temperature", "history", "hours", "t_metal_c", "°C"),
        StudyChart("Steam-side oxide", "history", "hours", "oxide_mm", "mm"),
        StudyChart("Deposit around the tube", "profile", "angle_deg", "deposit_mm", "mm"),
        StudyChart(
            "Potassium sulphate around the tube",
            "profile",
            "angle_deg",
            "k2so4_ug_cm2_h",
            "µg/(cm² h)",
        ),
        StudyChart(
            "Outer metal temperature around the tube", "profile", "angle_deg", "t_outer_c", "°C"
        ),
        StudyChart("Corrosion around the tube", "profile", "angle_deg", "corrosion_nm_h", "nm/h"),
    ),
    "The model (Asgaryan 2013) is uncalibrated: use the lives only to rank the cases. Its "
    "corrosion laws barely respond to the fuel, and a blend's thicker deposit insulates the tube, "
    "so a blend can show a longer life where a plant would see a shorter one.",
)
