"""The tables of a fireside study (Asgaryan 2013): life, history, profile, gas and sensitivity."""

from typing import Any

import numpy as np

from boilermon.physics.ash.deposition import UG_CM2H_PER_KG_M2S
from boilermon.physics.basics import ZERO_CELSIUS_K
from boilermon.physics.materials.corrosion import (
    MAX_BIOMASS_FRACTION,
    NANOMETRE_M,
    TESTED_BIOMASS_FRACTION,
    severity,
)
from boilermon.studies.tube_life.fireside import ANGLES_DEG, Chain, Wear
from boilermon.studies.tube_life.fireside_case import AsgaryanCase
from boilermon.studies.tube_life.study import Chart, Method, Row, either_side, sensitivity

_NORTON_RANGE_PA, _NORTON_RANGE_C = (30e6, 50e6), (560, 590)


def _is_covered(case: AsgaryanCase) -> bool:
    """No law here knows chloride attack, so mostly biomass needs a measured rate."""
    return case.biomass_share <= MAX_BIOMASS_FRACTION or isinstance(case.corrosion_nm_h, float)


def _run(case: AsgaryanCase) -> tuple[Chain, list[Wear], int]:
    """With the angle that fails first, or has crept furthest when none does."""
    chain = Chain(case)
    steps = chain.run()
    return chain, steps, int(np.lexsort([-steps[-1].damage.round(5), steps[-1].hours.round()])[0])


def _moment(chain: Chain, wear: Wear, angle: int) -> dict[str, float]:
    heat = chain.heat(wear)
    return {
        "hours": float(wear.hours[angle]),
        "t_metal_c": float(heat.mid_wall_k[:, angle].mean()) - ZERO_CELSIUS_K,
        "corrosion_nm_h": float(chain.corrosion(heat)[0][:, angle].mean()) / NANOMETRE_M,
        "oxide_mm": 1e3 * float(np.sqrt(wear.oxide_m2[angle])),
        "wall_mm": 1e3 * float(chain.wall_m(wear)[angle]),
        "hoop_mpa": float(chain.hoop_pa(wear)[angle]) / 1e6,
        "damage": float(wear.damage[angle]),
    }


def _flags(chain: Chain, ends: list[Wear], angle: int) -> str:
    case, in_law, in_curve = chain.case, True, True
    for wear in ends:
        heat = chain.heat(wear)
        in_law &= all(np.broadcast_to(chain.corrosion(heat)[1], heat.outer_k.shape)[:, angle])
        hoop_pa, metal_k = chain.hoop_pa(wear)[angle], heat.mid_wall_k[:, angle]
        if case.norton or case.material.creep is None:
            in_curve &= _NORTON_RANGE_PA[0] <= hoop_pa <= _NORTON_RANGE_PA[1]
            in_curve &= _NORTON_RANGE_C[0] <= metal_k.mean() - ZERO_CELSIUS_K <= _NORTON_RANGE_C[1]
        else:
            in_curve &= all(case.material.creep.mean.covers(hoop_pa, metal_k))
    is_daw_mill = chain.firing.analysis == AsgaryanCase().firing().analysis
    flags = {
        "corrosion_extrapolated": not in_law,
        "creep_extrapolated": not in_curve,
        "alkali_release_assumed": not is_daw_mill and None in (case.k_release, case.na_release),
        "chloride_attack_not_covered": case.biomass_share > TESTED_BIOMASS_FRACTION,
    }
    return " ".join(name for name, is_set in flags.items() if is_set)


def life(case: AsgaryanCase) -> list[Row]:
    if not _is_covered(case):
        return [
            {"life_h": None, "life_limit": "not_covered", "flags": "chloride_attack_not_covered"}
        ]
    chain, steps, angle = _run(case)
    new, end = (_moment(chain, wear, angle) for wear in (steps[0], steps[-1]))
    is_thin = end["wall_mm"] < 1.001e3 * chain.minimum_wall_m
    return [
        {
            "life_h": end["hours"],
            "life_limit": "creep" if end["damage"] > 0.9999 else "wall" if is_thin else "horizon",
            "angle_deg": float(ANGLES_DEG[angle]),
            **{key: new[key] for key in ("t_metal_c", "hoop_mpa", "corrosion_nm_h")},
            "corrosion_severity": str(severity(new["corrosion_nm_h"])),
            **{f"end_{key}": end[key] for key in ("t_metal_c", "oxide_mm", "wall_mm", "hoop_mpa")},
            "flags": _flags(chain, [steps[0], steps[-1]], angle),
        }
    ]


def history(case: AsgaryanCase) -> list[Row]:
    if not _is_covered(case):
        return []
    chain, steps, angle = _run(case)
    by_hour = {round(float(wear.hours[angle])): wear for wear in steps}
    return [dict(_moment(chain, wear, angle)) for wear in by_hour.values()]


def profile(case: AsgaryanCase) -> list[Row]:
    """Round a new tube, as means over the sootblowing cycle."""
    chain = Chain(case)
    heat = chain.heat(chain.new)
    k2so4, na2so4 = chain.sulphates_kg_m2s(heat)
    unknown = 1.0 if _is_covered(case) else np.nan
    columns: dict[str, Any] = {
        "angle_deg": [ANGLES_DEG],
        "deposit_mm": 1e3 * chain.deposit_m,
        "k2so4_ug_cm2_h": UG_CM2H_PER_KG_M2S * k2so4,
        "na2so4_ug_cm2_h": UG_CM2H_PER_KG_M2S * na2so4,
        "particles_ug_cm2_h": UG_CM2H_PER_KG_M2S * chain.particles_kg_m2s(heat),
        "convection_w_m2k": heat.convection_w_m2k,
        "heat_w_m": heat.heat_w_m,
        "t_surface_c": heat.surface_k - ZERO_CELSIUS_K,
        "t_outer_c": heat.outer_k - ZERO_CELSIUS_K,
        "t_metal_c": heat.mid_wall_k - ZERO_CELSIUS_K,
        "t_inner_c": heat.inner_k - ZERO_CELSIUS_K,
        "corrosion_nm_h": unknown * chain.corrosion(heat)[0] / NANOMETRE_M,
        "life_h": [unknown * chain.run()[-1].hours],
    }
    means = np.array([np.mean(values, axis=0) for values in columns.values()])
    return [dict(zip(columns, row, strict=True)) for row in means.T.tolist()]


def gas(case: AsgaryanCase) -> list[Row]:
    """The wet flue gas, by volume."""
    firing = case.firing()
    shares = {name: moles / firing.total_mol for name, moles in firing.moles.items()}
    shares["K2SO4"], shares["Na2SO4"] = firing.sulphate_fractions(*case.releases)
    row: Row = {"gas_mol_kg": firing.total_mol}
    row |= {f"{name.lower()}_pct": 100 * shares[name] for name in ("CO2", "H2O", "O2", "N2")}
    traces = ("SO2", "HCl", "NO", "K2SO4", "Na2SO4")
    return [row | {f"{name.lower()}_ppm": 1e6 * shares[name] for name in traces}]


def ranking(case: AsgaryanCase) -> list[Row]:
    def life_h(varied: AsgaryanCase) -> float | None:
        return float(Chain(varied).run()[-1].hours.min()) if _is_covered(varied) else None

    steps = {
        "t_steam_c": either_side(case.t_steam_c, by=10),
        "t_gas_c": either_side(case.t_gas_c, by=50),
    }
    tenths = ["wall_mm", "do_mm", "pressure_mpa", "gas_velocity_m_s", "corrosion_factor"]
    tenths.append("blow_interval_h" if case.deposit_mm is None else "deposit_mm")
    steps |= {key: either_side(value, share=0.1) for key in tenths if (value := getattr(case, key))}
    steps["h_steam_w_m2k"] = either_side(case.steam_w_m2k(), share=0.1)
    steps["cofuel_share"] = (max(case.cofuel_share - 0.1, 0.0), min(case.cofuel_share + 0.1, 1.0))
    if (case.minimum_wall_mm or 0.0) >= steps["wall_mm"][0]:
        del steps["wall_mm"]
    return sensitivity(case, life_h, steps)


ASGARYAN = Method(
    "Tube life by Asgaryan's fireside chain",
    AsgaryanCase,
    {"life": life, "history": history, "profile": profile, "gas": gas, "sensitivity": ranking},
    (
        Chart("Creep damage", "history", "hours", "damage", "Share of life"),
        Chart("Wall", "history", "hours", "wall_mm", "mm"),
        Chart("Mid-wall temperature", "history", "hours", "t_metal_c", "°C"),
        Chart("Steam-side oxide", "history", "hours", "oxide_mm", "mm"),
        Chart("Deposit round the tube", "profile", "angle_deg", "deposit_mm", "mm"),
        Chart(
            "Potassium sulphate round the tube",
            "profile",
            "angle_deg",
            "k2so4_ug_cm2_h",
            "µg/(cm² h)",
        ),
        Chart("Outer metal round the tube", "profile", "angle_deg", "t_outer_c", "°C"),
        Chart("Corrosion round the tube", "profile", "angle_deg", "corrosion_nm_h", "nm/h"),
    ),
    "An uncalibrated life is a ranking, not a promise. The corrosion laws barely respond to "
    "the fuel, and a blend's deposit insulates, so they can show a gain where there is a loss.",
)
