"""The plant is configuration: other units, fewer tags, other shapes of boiler."""

import tomllib

import numpy as np
import pytest
import tomli_w

from benchmarks.validation.scoring import rmse
from boilermon import Block, Engine, load_config
from boilermon.config.inputs import find_inputs
from boilermon.demo import PLANT_FILE
from tests.support import CONFIGS, assert_same_results, run_engine

OP380 = (CONFIGS / "op380.toml").read_text(encoding="utf-8")
INPUTS = [
    key for key, _ in find_inputs(load_config(CONFIGS / "op380.toml").boiler) if "losses" not in key
]
COLUMNS = {
    "excess air": "excess_air",
    "evaporator duty": "q_evaporator_mw",
    "efficiency, losses and fuel flow": "efficiency",
    "furnace exit temperature": "t_furnace_exit_c",
    "ψ and ζ": "psi",
    "cost of fouling": "fuel_lost_kg_s",
    "gas pressure drop against clean": "dp_ratio",
    "duty": "q_mw",
    "gas temperatures and U": "u_w_m2k",
    "ξ and ξ_U": "xi_u",
}


def edited(
    folder, *, without=(), change=None, text=OP380, baseline=CONFIGS / "op380.baseline.toml"
):
    table = tomllib.loads(text)
    table.pop("include", None)
    table["boiler"]["baseline"] = str(baseline)
    for key in without:
        *path, last = key.split(".")
        section = table["boiler"]
        for name in path:
            section = section[name]
        del section[last]
    if change:
        change(table)
    (folder / "plant.toml").write_text(tomli_w.dumps(table), encoding="utf-8")
    return load_config(folder / "plant.toml")


def assert_capabilities_match_results(config, results):
    for capability in Engine(config).capabilities():
        *stage, what = capability.results.split(": ")
        if what in COLUMNS:
            is_answered = np.isfinite(results[".".join([*stage, COLUMNS[what]])]).all()
            assert is_answered == (not capability.needs), capability


@pytest.mark.parametrize("key", [*INPUTS, "fuel", "air_heater", "furnace.wall_area", "baseline"])
def test_without_any_one_input_check_lists_exactly_what_is_lost(tmp_path, day, key):
    config = edited(tmp_path, without=[key, "baseline"] if key == "air_heater" else [key])
    assert_capabilities_match_results(config, run_engine(config, day[:20])[0])


@pytest.mark.parametrize(
    "without",
    [
        ["sprays.spray1.flow", "sprays.spray2.flow", "sprays.rh_spray.flow"],
        ["sprays.spray1.outlet_temperature", "sprays.rh_spray.outlet_temperature"],
        ["stages.sh1.outlet_temperature", "stages.sh2.outlet_temperature"],
        ["main_steam.flow", "sprays.spray1.flow"],
        ["feedwater.flow", "air_heater.air_outlet_temperature"],
        ["stages.rh1.gas_outlet_temperature"],
    ],
)
def test_a_balance_replaces_a_meter_that_the_plant_lacks(tmp_path, plant, simulated, without):
    block, truth = simulated
    text = PLANT_FILE.read_text(encoding="utf-8")
    config = edited(tmp_path, without=without, text=text, baseline=plant.boiler.baseline)
    results, _ = run_engine(config, block[:1440])
    assert np.isfinite(results["psi"]).mean() > 0.99
    assert rmse(results["psi"] - truth["psi"][:1440]) < 0.015
    for stage in ("sh1", "sh2", "sh3", "rh1", "rh2", "eco"):
        assert rmse(results[f"{stage}.q_mw"] / truth[f"{stage}.q_mw"][:1440] - 1) < 0.03


def test_us_units_and_an_absolute_gauge_give_the_same_results(tmp_path, op380, day):
    conversions = {
        "t/h": ("klb/h", lambda v: v / 0.45359237),
        "°C": ("°F", lambda v: v * 1.8 + 32),
        "bar(g)": ("psia", lambda v: (v + 1.013) * 1e5 / 6894.757293),
    }
    block = day[:300]
    tags = dict(block.tags)

    def convert(table):
        for name, tag in table["tags"].items():
            if tag["unit"] in conversions:
                tag["unit"], function = conversions[tag["unit"]]
                tag["range"], tags[name] = (
                    [function(end) for end in tag["range"]],
                    function(tags[name]),
                )

    config = edited(tmp_path, change=convert)
    assert_same_results(
        run_engine(op380, block), run_engine(config, Block(block.time_s, tags)), 1e-5
    )


def test_a_fuel_known_by_heating_value_alone_gives_nearly_the_same(tmp_path, op380, day):
    elements = [f"fuel.{name}" for name in ("carbon", "hydrogen", "oxygen", "nitrogen", "sulphur")]
    exact, estimated = (
        run_engine(c, day[:300])[0] for c in (op380, edited(tmp_path, without=elements))
    )
    assert estimated["efficiency"] == pytest.approx(exact["efficiency"], abs=0.001)
    assert estimated["psi"] == pytest.approx(exact["psi"], abs=0.01)


SMALL_BOILER = """
[plant]
name = "small"
[tags]
STEAM = { unit = "t/h" }
[boiler]
rated_steam_flow = "36 t/h"
paths = { gas = ["superheater"], steam = ["superheater"] }
main_steam = { flow = "STEAM", pressure = "4 MPa(a)", temperature = "400 °C" }
drum = { pressure = "4 MPa(a)" }
feedwater = { temperature = "100 °C" }
flue_gas = { oxygen = "0 % dry" }
air = { temperature = "25 °C", humidity = 0 }
stages.superheater = { gas_outlet_temperature = "25 °C" }
losses = { radiation = "0 MW", carbon_in_refuse = 0 }
fuel = { lhv = "30 MJ/kg", moisture = 0, ash = 0 }
"""


def test_a_lossless_boiler_with_no_reheat_economiser_or_air_heater(tmp_path):
    (tmp_path / "small.toml").write_text(SMALL_BOILER, encoding="utf-8")
    block = Block(np.array([0.0, 60.0]), {"STEAM": np.array([36.0, 36.0])})
    results, _ = run_engine(load_config(tmp_path / "small.toml"), block)
    # Steam tables at 4 MPa: 422.0 kJ/kg at 100 °C, 2800.9 saturated, 3214.4 at 400 °C.
    assert results["q_evaporator_mw"] == pytest.approx(10 * (2.8009 - 0.4220), abs=0.002)
    assert results["superheater.q_mw"] == pytest.approx(10 * (3.2144 - 2.8009), abs=0.002)
    assert results["efficiency"] == pytest.approx(1.0)
    assert results["fuel_flow_kg_s"] == pytest.approx(10 * (3.2144 - 0.4220) / 30, rel=1e-4)
    assert set(results["psi_reason"]) == {"needs boiler.furnace.wall_area"}


def test_a_boiler_with_one_tag_runs_and_answers_nothing_else(tmp_path):
    head = SMALL_BOILER.split("paths =")[0]
    (tmp_path / "bare.toml").write_text(head + 'main_steam = { flow = "STEAM" }', encoding="utf-8")
    block = Block(np.array([0.0, 600.0, 1200.0]), {"STEAM": np.array([27.0, 0.0, np.nan])})
    config = load_config(tmp_path / "bare.toml")
    results, _ = run_engine(config, block)
    assert results["state"].tolist() == ["moving", "off", "unknown"]
    assert results["load"][0] == pytest.approx(0.75)
    assert all(capability.needs for capability in Engine(config).capabilities())
    assert np.isnan(results["efficiency"]).all()


BARE = """
plant.name = "bare"
tags.steam.unit = "°C"

[boiler]
rated_steam_flow = "10 kg/s"
main_steam = { flow = "10 kg/s", pressure = "3.5 kPa(a)", temperature = "steam" }
feedwater = { temperature = "300 K", pressure = "3 MPa(a)" }
drum.pressure = "1 MPa(a)"
"""


def test_superheat_counts_although_no_stage_is_listed(tmp_path):
    (tmp_path / "bare.toml").write_text(BARE, encoding="utf-8")
    engine = Engine(load_config(tmp_path / "bare.toml"))
    block = Block(np.array([0.0, 3600.0]), {"steam": np.array([700 - 273.15, 20.0])})
    useful_mw = engine.step(block).of("boiler").fields["q_useful_mw"]
    # IF97's tables 15 and 5; and, where the steam reads wet, dry steam at 1 MPa.
    assert useful_mw == pytest.approx(np.array([3335.68 - 115.33, 2777.12 - 115.33]) / 100, 1e-4)
    assert "no economiser, no spray and no reheater" in engine.assumptions()[0]
