"""Other people's heat balances, put through the engine as tags."""

import json
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.validation.scoring import Columns
from boilermon import Block, load_config
from tests.support import CONFIGS, run_engine

# The shipped config, but for what their model does differently from the plant: it leaks no
# air, and it knows the reheat flow.
_OVERRIDES = """
[boiler]
baseline = "none.toml"
[boiler.cold_reheat]
flow = "REHEAT"
[boiler.air_heater]
leakage = 0
[tags.REHEAT]
unit = "kg/s"
"""
_BAROMETER_PA = 79868.0
_TEMPERATURES = {
    "feedwater": "FW606",
    "economiser_out": "FW711 FW712",
    "primary_sh_out": "S811",
    "spray": "FW464",
    "main_steam": "S831",
    "cold_reheat": "S614",
    "hot_reheat": "S634",
    "gas_after_economiser": "BA2052 BA2552",
    "gas_after_air_heater": "BA2054 BA2554",
    "secondary_air_cold": "BA2007 BA2507",
    "secondary_air_hot": "BA2004 BA2504",
    "primary_air_cold": "BF2002 BF2502",
    "primary_air_hot": "BF2003 BF2503",
}
_PRESSURES = {
    "feedwater": "FW611",
    "drum_steam": "S801",
    "spray": "FW468",
    "main_steam": "S833",
    "cold_reheat": "S613",
    "hot_reheat": "S633",
}


def solved_balances(shared: Path, scratch: Path) -> Columns:
    """Ours less the 17 that Eslick et al. solved: duties as shares, temperatures in kelvin."""
    folder = shared / "reference/heat-balances"
    cases, streams = (pl.read_csv(folder / f"pc225-{name}.csv") for name in ("cases", "streams"))

    def stream(name: str, column: str) -> np.ndarray:
        rows = streams.filter(pl.col("stream") == name)
        return cases.join(rows, on="case", maintain_order="left")[column].to_numpy()

    def published(*columns: str) -> np.ndarray:
        return cases.select(pl.sum_horizontal(columns)).to_series().to_numpy()

    tags = {"REHEAT": stream("cold_reheat", "flow_kg_s")}
    tags["BAROMETRIC-PRESS"] = np.full(len(cases), _BAROMETER_PA / 3386.389)
    tags |= dict.fromkeys(["BG3506A", "BG3506B"], published("o2_dry_pct"))
    for name, tag in {"feedwater": "1FWS-FWFLW-A", "spray": "FW463"}.items():
        tags[tag] = stream(name, "flow_kg_s") * 3.6 / 0.45359237
    for name, names in _TEMPERATURES.items():
        tags |= dict.fromkeys(names.split(), stream(name, "T_C") * 1.8 + 32)
    for name, tag in _PRESSURES.items():
        tags[tag] = (stream(name, "p_MPa_abs") * 1e6 - _BAROMETER_PA) / 6894.757

    site = scratch / "balances.toml"
    site.write_text(f"include = [{json.dumps(str(CONFIGS / 'pc225.toml'))}]\n{_OVERRIDES}")
    ours, _ = run_engine(load_config(site), Block(86400.0 * np.arange(len(cases)), tags))
    duties = {
        "eco.q_mw": published("der_economiser_MW"),
        "q_evaporator_mw": published("pub_waterwall_MW"),
        "sh1.q_mw": published("pub_roof_MW", "der_primary_sh_MW"),
        "sh2.q_mw": published("pub_platen_sh_MW"),
        "rh.q_mw": published("der_reheater_MW"),
    }
    found = {name: ours[name] / theirs - 1 for name, theirs in duties.items()}
    return found | {"rh.t_gas_in_c": ours["rh.t_gas_in_c"] - published("pub_furnace_exit_gas_C")}


_DESIGN = """
[plant]
name = "design125"
[tags]
STEAM = {{ unit = "t/h" }}
[boiler]
rated_steam_flow = "395 t/h"
main_steam = {{ flow = "STEAM" }}
flue_gas = {{ oxygen = "{o2_economiser_out} % dry" }}
air = {{ temperature = "{ambient_T} °C", humidity = {humidity} }}
air_heater.gas_outlet_temperature = "{gas_air_heater_out_T_corrected} °C"
air_heater.leakage = {leakage}
losses = {{ carbon_in_refuse = {carbon_in_refuse} }}
[boiler.fuel]
hhv = "{coal_hhv} kcal/kg"
"""
_VAPOUR_AT_35_C_PA = 5629.0


def design_sheet(shared: Path, scratch: Path) -> Columns:
    """Our losses less those of a maker's sheet for a 125 MW boiler, as shares of HHV."""
    table = pl.read_csv(shared / "reference/heat-balances/design125.csv")
    found: dict[str, list[float]] = {
        name: [] for name in ("dry_gas", "fuel_moisture", "hydrogen_water")
    }
    for case in ("bmcr", "mw125", "mw75"):
        sheet = dict(zip(table["quantity"], table[case], strict=True))
        vapour_pa = sheet["relative_humidity"] / 100 * _VAPOUR_AT_35_C_PA
        unburnt = sheet["loss_unburnt_carbon"] * sheet["coal_hhv"] * 4186.8 / 32.8e6
        # The sheet's exit temperature is that of the gas with the leaked air in it.
        leaked = sheet["gas_flow_air_heater_out"] - sheet["gas_flow_air_heater_in"]
        text = _DESIGN.format(
            **sheet,
            humidity=0.622 * vapour_pa / (101325 - vapour_pa),
            leakage=leaked / sheet["total_air_flow"],
            carbon_in_refuse=unburnt / (unburnt + sheet["coal_ash"]),
        )
        for name in ("carbon", "hydrogen", "oxygen", "nitrogen", "sulphur", "moisture", "ash"):
            text += f'{name} = "{sheet[f"coal_{name}"]} %"\n'
        (site := scratch / "design.toml").write_text(text, encoding="utf-8")
        block = Block(np.zeros(1), {"STEAM": np.array([sheet["main_steam_flow"]])})
        ours, _ = run_engine(load_config(site), block)
        for name, errors in found.items():
            errors.append(ours[f"hhv_loss_{name}"][0] - sheet[f"loss_{name}"] / 100)
    return {f"hhv_loss_{name}": np.array(errors) for name, errors in found.items()}
