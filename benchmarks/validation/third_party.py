"""The 17 balances that Eslick et al. solved for the 225 MW unit, as that unit's tags."""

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


def errors(shared: Path, scratch: Path) -> Columns:
    """Ours less theirs, case by case: duties as shares, temperatures in kelvin."""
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
