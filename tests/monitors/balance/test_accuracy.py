"""The balance against truths from outside it: recordings, published balances, a real plant."""

import numpy as np
import polars as pl
import pytest

from benchmarks.validation import third_party
from benchmarks.validation.scoring import misses, rmse, scores
from tests.support import CONFIGS, boilermon, read_block, run_engine


def suspects(events):
    return [(e.asset, e.name) for e in events if e.kind == "sensor" and e.state == "suspect"]


def test_the_fortnight_meets_every_target_and_accuses_no_instrument(op380, fortnight):
    block, truth = fortnight
    results, events = run_engine(op380, block)
    assert misses(scores(results, truth)) == []
    assert {event.kind for event in events} == {"blow"}
    assert sum((e.asset, e.state) == ("furnace", "observed") for e in events) == 3 * 14

    steady = truth["steady"] == 1
    for stage in op380.boiler.stages:
        assert rmse((results[f"{stage}.xi"] - truth[f"{stage}.xi"])[steady]) < 0.015
        assert rmse(results[f"{stage}.q_mw"] / truth[f"{stage}.q_mw"] - 1) < 0.025
    assert np.mean(results["state"][steady] == "steady") > 0.9
    is_ramping = np.abs(np.gradient(block.tags["10MKA10CE001"])) > 1.0
    assert np.mean(results["state"][is_ramping] == "moving") > 0.9
    losses = sum(values for name, values in results.items() if name.startswith("loss_"))
    np.testing.assert_allclose(losses + results["efficiency"], 1.0)


def test_the_upsets_are_named_and_the_trip_invents_nothing(op380, shared):
    block, truth = (read_block(shared / f"op380/upsets{part}.csv.gz") for part in ("", ".truth"))
    results, events = run_engine(op380, block)
    assert misses(scores(results, truth.tags)) == []
    assert suspects(events) == [
        ("10HNA10CT001", "frozen"),
        ("10LBA10CF001", "spike"),
        ("10HAH22CT001", "spike"),
        ("10HNA20CQ001", "dropout"),
        ("10HAD10CP001", "dropout"),
        ("10LAE11CF001", "frozen"),
    ]
    assert {e.name for e in events if e.kind == "notice"} == {"data_gap"}

    trip_s = np.datetime64("2025-03-26T10:00", "s").astype(float)
    is_off = (block.time_s > trip_s) & (block.time_s < trip_s + 4 * 3600)
    assert np.isnan(results["psi"][is_off]).all()
    assert set(results["psi_quality"][is_off]) == {"withheld"}
    assert np.mean(results["state"][is_off] == "off") > 0.98
    assert "starting" in results["state"][block.time_s > trip_s + 4 * 3600]
    assert np.nanmax(np.abs(results["psi"] - truth.tags["psi"])) < 0.025


def test_third_party_balances_are_reproduced(shared, tmp_path):
    errors = third_party.solved_balances(shared, tmp_path)
    assert np.abs(errors.pop("rh.t_gas_in_c")).max() < 15
    assert np.abs(list(errors.values())).max() < 0.005


def test_the_losses_of_a_makers_design_sheet_are_reproduced(shared, tmp_path):
    assert np.abs(list(third_party.design_sheet(shared, tmp_path).values())).max() < 0.002


def test_the_real_plant_is_answered_as_published(shared, tmp_path):
    file = shared / "plant-data/pc-drum-225mw/plant-as-published.csv.gz"
    assert boilermon("replay", CONFIGS / "pc225.toml", file, "--out", tmp_path).returncode == 0
    results = pl.read_csv(tmp_path / "results.csv", infer_schema_length=None)
    assert len(results) == 1274
    plausible = {"efficiency_hhv": (0.86, 0.90), "psi": (0.2, 0.5), "q_evaporator_mw": (120, 270)}
    for stage in ("eco", "sh1", "sh2", "rh"):
        plausible |= {f"{stage}.xi_u": (0.7, 1.1), f"{stage}.q_mw": (15, 100)}
    for name, limits in plausible.items():
        assert results[name].is_between(*limits).sum() > 0.95 * len(results), name
    gap_k = results["t_furnace_exit_check_c"] - results["t_furnace_exit_c"]
    assert gap_k.median() == pytest.approx(0, abs=15)

    events = pl.read_csv(tmp_path / "events.csv").filter(asset="1FWS-STMFLW-A", state="suspect")
    assert events["message"].str.contains(r"reads -[7-9]\.\d % against feedwater").any()
    assert "Reheat flow is not measured" in (tmp_path / "report.html").read_text(encoding="utf-8")
