"""The whole engine, on the shipped recordings of the OP-380."""

from datetime import datetime

import numpy as np
import pytest

from tests.support import REPOSITORY, op380_with, read_block, run_engine

RECORDINGS = REPOSITORY / "replay_data"
WORN = """
[sootblowing]
fuel_price_per_gj = 4
groups.sh3.retubing_cost = 2e6
groups.sh2.wear_cost = 20
[tubes.worn]
steel = "10CrMo9-10"
outside_diameter = "38.0 mm"
wall = "6.3 mm"
stage = "sh3"
metal_temperature = "10HAH32CT101"
corrosion = { law = "tallermo", alpha = 0, beta = 7000, gamma = 0.5, stripped_share = 0.6 }
"""


def test_the_clean_boiler_is_left_alone(tmp_path):
    config = op380_with(tmp_path, 'sootblowing.maximum_interval = "24 h"')
    results, events = run_engine(config, read_block(RECORDINGS / "op380_clean.csv.gz"))
    assert events == []
    assert results["furnace_blower.can_judge"].mean() > 0.99


def test_the_trip_gives_no_recommendation(tmp_path):
    block = read_block(RECORDINGS / "op380_trip.csv.gz")
    results, events = run_engine(op380_with(tmp_path), block)
    trip_s = datetime.fromisoformat("2025-03-26T10:00Z").timestamp()
    advised_s = np.array([event.time_s for event in events if event.state == "recommended"])
    assert len(advised_s) and not ((advised_s >= trip_s) & (advised_s <= trip_s + 6 * 3600)).any()
    is_down = (block.time_s > trip_s) & (block.time_s <= trip_s + 6 * 3600)
    assert not any(go[is_down].any() for name, go in results.items() if name.endswith(".go"))
    assert not any(event.name == "blower_ineffective" for event in events)


def test_wear_is_priced_by_the_tube_model_or_as_configured(tmp_path):
    block = read_block(RECORDINGS / "op380_day.csv.gz")[: 16 * 60]
    results, _ = run_engine(op380_with(tmp_path, WORN), block)
    steam_gj = 900 * 3.3e-3
    assert results["rh2_blower.cost_gj"][-1] == pytest.approx(steam_gj)
    assert results["sh2_blower.cost_gj"][-1] == pytest.approx(steam_gj + 20 / 4)
    outer_k = np.fmax(results["worn.t_outer_c"], results["worn.t_metal_c"])[-20:-10].mean() + 273.15
    loss_mm = 0.6 * 0.5 * np.exp(-7000 / outer_k) * 11.33**0.5  # last blown at 04:25
    wear_gj = 2e6 / 4 * loss_mm / (6.3 - results["worn.minimum_wall_mm"][-15])
    assert results["sh3_blower.cost_gj"][-1] == pytest.approx(steam_gj + wear_gj, rel=0.01)
