"""The model against the 17 states that Eslick et al. (2022) solved for a 225 MW unit.

`python -m tests.studies.fuels.pc225` prints the errors that docs/studies/boiler-model.md gives.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import fsolve

from boilermon.config.plant.design import Design
from boilermon.physics.basics import ZERO_CELSIUS_K
from boilermon.physics.combustion.fuel import fuel_from_analysis
from boilermon.physics.heat_transfer.exchanger import mean_difference_k
from boilermon.studies.fuels.boiler import BoilerSolution
from boilermon.studies.fuels.operation import OperatingPoint
from tests.studies.fuels.rig import reference
from tests.support import REPOSITORY

# Resistances of the walls and the platen, in m²K/kW.
SOURCE_SLAG = (1 / 1.3, 1 / 1.3)  # a millimetre at 1.3 W/(m K)
TYPICAL_CLEAN = (2.5, 6.45)  # Plaza's table 4-1
# The gas before and after each bank, then its water or steam.
BANK_ENDS = {
    "reheater2": ("gas_furnace_exit", "gas_after_reheater2", "reheater1_out", "hot_reheat"),
    "reheater1": ("gas_after_reheater2", "gas_after_reheater1", "cold_reheat", "reheater1_out"),
    "primary_sh": ("gas_after_reheater1", "gas_after_primary_sh", "roof_out", "primary_sh_out"),
    "economiser": ("gas_after_primary_sh", "gas_after_economiser", "feedwater", "economiser_out"),
}
BANKS = tuple(BANK_ENDS)
# Not given by the source; estimated from the heights of its zones and the size of its roof.
BURNER_ZONES, PLATEN_ZONES = (3, 4, 5, 6, 7), (13, 14)
WIDTH_M, DEPTH_M, PLATEN_PANELS = 13.5, 10.3, 11


def geometry(part, zones, wall_m2k_kw, platen_m2k_kw):
    def pitch_m(name):
        return (
            part[name]["tube_inner_diameter"]
            + 2 * part[name]["tube_wall"]
            + part[name]["fin_width"]
        )

    def tubes(p):
        outside_m = p["tube_inner_diameter"] + 2 * p["tube_wall"]
        return {"outside_diameter": f"{outside_m} m", "wall": f"{p['tube_wall']} m"}

    stages = {}
    for name in BANKS:
        p = part[name]
        stages[name] = tubes(p) | {
            "area": f"{p['outer_area_derived']} m2",
            "tubes": int(p["tube_columns"] * p["inlet_rows"]),
            "pitch_across": f"{p['pitch_across_gas']} m",
            "pitch_along": f"{p['pitch_along_gas']} m",
            "gas_flow_area": f"{p['min_gas_flow_area']} m2",
            "deposit_resistance_m2k_kw": 1e3
            * (p["fouling_resistance_gas_side"] + p["fouling_resistance_steam_side"]),
        }
    p, top = part["platen_sh"], [zones[n - 1] for n in PLATEN_ZONES]
    roof_m2 = part["roof"]["tubes"] * part["roof"]["tube_length"] * pitch_m("roof")
    face_m2, height_m = (
        p["tubes"] * p["tube_length"] * pitch_m("platen_sh"),
        sum(z["height_m"] for z in top),
    )
    stages["platen"] = tubes(p) | {
        "area": f"{2 * face_m2} m2",
        "arrangement": "parallel",
        "tubes": int(p["tubes"]),
        "pitch_across": f"{WIDTH_M / (PLATEN_PANELS + 1)} m",
        "pitch_along": f"{pitch_m('platen_sh')} m",
        "gas_flow_area": f"{roof_m2} m2",
        "deposit_resistance_m2k_kw": platen_m2k_kw,
        "lane_height": f"{height_m} m",
        "lane_depth": f"{face_m2 / PLATEN_PANELS / height_m} m",
        "wall_area": f"{sum(z['projected_area_m2'] for z in top)} m2",
        "roof_area": f"{roof_m2} m2",
    }
    furnace = {
        "section_area": f"{WIDTH_M * DEPTH_M} m2",
        "exit_area": f"{roof_m2} m2",
        "floor_area": "1e-6 m2",  # the lowest zone is the hopper
        "deposit_resistance_m2k_kw": wall_m2k_kw,
        "zones": [
            {
                "wall_area": f"{z['projected_area_m2']} m2",
                "height": f"{z['height_m']} m",
                "fuel_share": (z["zone"] in BURNER_ZONES) / len(BURNER_ZONES),
            }
            for z in zones[: PLATEN_ZONES[0] - 1]
        ],
    }
    paths = {"gas": ["platen", *BANKS], "water": ["economiser"]}
    paths |= {"steam": ["primary_sh", "platen"], "reheat": ["reheater1", "reheater2"]}
    return {"name": "pc225", "furnace": furnace, "stages": stages, "paths": paths}


def solve_state(part, zones, case, stream, check, deposits, factors):
    """Solve with the source's coal and hot air. Steam flow and temperatures are results."""
    coal, moisture = part["coal"], case["coal_moisture_frac"]
    elements = [coal[f"{n}_dry"] for n in ("carbon", "hydrogen", "oxygen", "nitrogen", "sulphur")]
    fuel = fuel_from_analysis(elements, 0.0, coal["ash_dry"], hhv_j_kg=1e6 * coal["hhv_dry"])
    fuel = fuel.with_moisture_and_ash(np.array([moisture]))
    airs = [stream[name] for name in ("primary_air_hot", "tempering_air", "secondary_air_hot")]
    air_c = np.average([air["T_C"] for air in airs], weights=[air["flow_kg_s"] for air in airs])
    load = {
        "fuel_heat": f"{case['coal_kg_s'] * fuel.lhv_j_kg[0]} W",
        "excess_air": case["air_ratio"],
        "air_temperature": f"{air_c} °C",
        "drum_pressure": f"{stream['drum_steam']['p_MPa_abs']} MPa(a)",
        "steam_pressure": f"{stream['main_steam']['p_MPa_abs']} MPa(a)",
        "feedwater_temperature": f"{stream['feedwater']['T_C']} °C",
        "reheat_share": stream["cold_reheat"]["flow_kg_s"] / stream["main_steam"]["flow_kg_s"],
        "reheat_pressure": f"{stream['reheater1_out']['p_MPa_abs']} MPa(a)",
        "cold_reheat_temperature": f"{stream['cold_reheat']['T_C']} °C",
    }
    mills = float(check["mill_imbalance_pct"] / 100 * fuel.hhv_j_kg[0] / fuel.lhv_j_kg[0])
    settings = geometry(part, zones, *map(float, deposits)) | {
        "loads": [load],
        "barometer": f"{stream['gas_furnace_exit']['p_MPa_abs']} MPa",
        "humidity": "4.9 g/kg",
        "blowdown": part["drum"]["blowdown_fraction_fitted"],
        "losses": {
            "radiation": "0 W",
            "carbon_in_refuse": case["unburnt_in_ash_frac"],
            "other": mills,
        },
    }
    operation = OperatingPoint.at_load(Design.model_validate(settings))
    if factors is None:
        return BoilerSolution(replace(operation, target_ua_w_k=conductances_w_k(stream)), fuel)
    return BoilerSolution(replace(operation, transfer_factors=factors), fuel)


def conductances_w_k(stream):
    found = {}
    for name, ends in BANK_ENDS.items():
        inlet, outlet = (stream[end] for end in ends[2:])
        duty_w = 1e3 * inlet["flow_kg_s"] * (outlet["h_kJ_kg"] - inlet["h_kJ_kg"])
        ends_c = (stream[end]["T_C"] for end in ends)
        found[name] = duty_w / float(mean_difference_k(*ends_c, counterflow=True))
    return found


def errors_of(state, case, stream):
    def pct(ours_w, theirs_mw):
        return 100 * (ours_w[0] / 1e6 / theirs_mw - 1)

    def kelvin(ours_k, name):
        return ours_k[0] - ZERO_CELSIUS_K - stream[name]["T_C"]

    stages, steam = state.stages, state.steam
    reheater_w = stages["reheater1"].duty_w + stages["reheater2"].duty_w
    return {
        "furnace exit, K": kelvin(stages["platen"].gas_out_k, "gas_furnace_exit"),
        "waterwall, %": pct(state.evaporator_w, case["pub_waterwall_MW"]),
        "roof, %": pct(state.roof_w, case["pub_roof_MW"]),
        "platen, %": pct(stages["platen"].duty_w, case["pub_platen_sh_MW"]),
        "reheater, %": pct(reheater_w, case["der_reheater_MW"]),
        "primary superheater, %": pct(stages["primary_sh"].duty_w, case["der_primary_sh_MW"]),
        "economiser, %": pct(stages["economiser"].duty_w, case["der_economiser_MW"]),
        "all surfaces, %": pct(state.useful_w, case["der_absorbed_MW"]),
        "gas after economiser, K": kelvin(stages["economiser"].gas_out_k, "gas_after_economiser"),
        "steam flow, %": pct(1e6 * steam.main_kg_s, stream["main_steam"]["flow_kg_s"]),
        "main steam, K": kelvin(steam.fluids["platen"].outlet_k, "main_steam"),
        "hot reheat, K": kelvin(steam.fluids["reheater2"].outlet_k, "hot_reheat"),
    }


def solve_states(shared, deposits, factors, selection=slice(None)):
    """Yield our solution and its errors for the selected states, in order of rising load."""
    data = {
        name: reference(shared, f"heat-balances/pc225-{name}.csv")
        for name in ("boiler", "cases", "streams", "waterwall", "check")
    }
    part = {}
    for row in data["boiler"]:
        part.setdefault(row["part"], {})[row["quantity"]] = row["value"]
    for case, check in zip(data["cases"][selection], data["check"][selection], strict=True):
        stream = {row["stream"]: row for row in data["streams"] if row["case"] == case["case"]}
        zones = [row for row in data["waterwall"] if row["case"] == case["case"]]
        state = solve_state(part, zones, case, stream, check, deposits, factors)
        assert state.is_solved.all()
        yield state, errors_of(state, case, stream)


def fit_at_full_load(shared):
    """Fit wall and platen resistances, and a factor for each bank, to the source's duties."""

    def solve_at(deposits):
        return next(solve_states(shared, deposits, None, slice(-1, None)))

    def residuals(deposits):
        errors = solve_at(deposits)[1]
        return errors["waterwall, %"], errors["platen, %"]

    deposits = fsolve(residuals, TYPICAL_CLEAN, epsfcn=1e-4, xtol=1e-3)
    stages = solve_at(deposits)[0].stages
    return deposits, {name: stages[name].transfer_factor.item() for name in BANKS}


if __name__ == "__main__":
    folder = REPOSITORY.parent / "shared"
    for deposits, factors in ((SOURCE_SLAG, {}), (TYPICAL_CLEAN, {}), fit_at_full_load(folder)):
        print("walls {:.2f}, platen {:.2f} m2K/kW".format(*deposits), factors)
        rows = [errors for _, errors in solve_states(folder, deposits, factors)]
        for name in rows[0]:
            values = np.array([row[name] for row in rows])
            print(f"  {name:26}{values.mean():+7.1f} ({values.min():+.1f} to {values.max():+.1f})")
