"""A sample of the fault sweep; benchmarks/validation runs every tag against every kind."""

import numpy as np
import pytest

from benchmarks.validation.injection import KINDS, trial
from boilermon import Block
from tests.support import op380_with, run_engine

STEAM_FLOW, OXYGEN, HOT_REHEAT = "10LBA10CF001", "10HNA20CQ001", "10LBB10CT001"


SIMULATED_TAGS = [
    "main_steam_flow",
    "eco_outlet_o2",
    "rh1_gas_outlet_temp",
    "sh2_outlet_temp",
    "coal_feeder_flow",
]
SAMPLE_TAGS = [STEAM_FLOW, OXYGEN, "10HNA10CT001", "10HAH22CT001", "10HFB00CF901"]


@pytest.fixture(scope="module")
def healthy(op380, day):
    """The recording, and its results without a fault, as the reference for a fault's effect."""
    return day, run_engine(op380, day)[0]


def with_tag(block, tag, rows, values):
    changed = block.tags[tag].copy()
    changed[rows] = values
    return Block(block.time_s, {**block.tags, tag: changed})


def assert_fault_is_handled(outcome):
    assert outcome.is_in_time, outcome
    assert not outcome.psi_rmse > 0.02 and not outcome.xi_u_rmse > 0.03, outcome
    assert outcome.trace < 0.005, outcome
    assert outcome.kind == "drift" or not outcome.others_named, outcome


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("tag", SAMPLE_TAGS)
def test_a_fault_is_named_in_time_does_little_harm_and_leaves_no_trace(op380, healthy, tag, kind):
    block, results = healthy
    assert_fault_is_handled(trial(op380, block, results, results, tag, kind, seed=0))


@pytest.mark.parametrize("tag", SIMULATED_TAGS)
def test_results_during_a_fault_stay_near_the_truth(plant, simulated, tag):
    block, truth = simulated
    results = run_engine(plant, block)[0]
    for kind in KINDS:
        assert_fault_is_handled(trial(plant, block, truth, results, tag, kind, seed=0))


def test_a_redundant_tag_is_replaced_and_the_result_says_so(op380, healthy):
    block, unfaulted = healthy
    results, _ = run_engine(op380, with_tag(block[:900], STEAM_FLOW, slice(200, 900), np.nan))
    assert set(results["psi_quality"][200:]) == {"estimated"}
    assert set(results["psi_reason"][200:]) == {f"{STEAM_FLOW} replaced by an estimate"}
    assert np.abs(results["psi"] - unfaulted["psi"][:900])[200:].max() < 0.02


def test_a_tag_with_no_redundancy_withholds_only_what_needs_it(op380, healthy):
    results, _ = run_engine(op380, with_tag(healthy[0][:400], HOT_REHEAT, slice(200, 400), np.nan))
    assert np.isnan(results["rh2.xi_u"][200:]).all()
    assert set(results["rh2.xi_u_reason"][200:]) == {f"no usable value of {HOT_REHEAT}"}
    assert np.isfinite(results["eco.xi_u"]).all() and np.isfinite(results["sh1.q_mw"]).all()


def test_readings_that_cannot_be_told_apart_share_the_blame(op380, healthy):
    block, gas = healthy[0][:900], "10HNA10CT001"
    drifted = block.tags[gas][200:] + np.linspace(0, 40, 700)
    results, events = run_engine(op380, with_tag(block, gas, slice(200, None), drifted))
    message = next(event.message for event in events if event.asset == gas)
    assert "unless the fault is in 10HAC20CT001" in message
    assert results["psi_quality"][-1] == "withheld"
    assert "the balances disagree" in results["psi_reason"][-1]


def test_two_faults_at_once_are_both_named(op380, healthy):
    block, unfaulted = healthy
    block = block[:900]
    for tag, end in ((STEAM_FLOW, -25.0), ("10HLA20CT001", 20.0)):
        block = with_tag(
            block, tag, slice(200, None), block.tags[tag][200:] + np.linspace(0, end, 700)
        )
    results, events = run_engine(op380, block)
    assert {e.asset for e in events if e.kind == "sensor"} >= {STEAM_FLOW, "10HLA20CT001"}
    assert results["psi"][-60:] == pytest.approx(unfaulted["psi"][840:900], abs=0.015)


def test_a_shut_spray_and_a_set_point_are_not_frozen(op380, healthy):
    block = healthy[0]
    assert np.convolve(block.tags["10LAF10CF001"] == 0, np.ones(30), "valid").max() == 30
    block = with_tag(block, "10HLA00CT001", slice(None), np.round(block.tags["10HLA00CT001"]))
    block = with_tag(block, "10LAF10CT001", slice(None), 160.0)
    assert [event for event in run_engine(op380, block)[1] if event.name == "frozen"] == []


def test_tags_that_report_only_now_and_then_raise_no_suspect(op380, healthy):
    block = healthy[0]
    for tag in ("10LAB40CT001", "10LCQ10CF001", "10HNA20CP001"):
        block = with_tag(block, tag, slice(None), block.tags[tag][np.arange(1440) // 4 * 4])
    assert [event for event in run_engine(op380, block)[1] if event.kind == "sensor"] == []


def test_a_tube_thermocouple_that_jumps_is_named_but_not_hidden(tmp_path, healthy):
    config, tag = op380_with(tmp_path), "10HAH32CT103"
    block = with_tag(healthy[0][:400], tag, slice(300, None), healthy[0].tags[tag][300:400] + 40)
    results, events = run_engine(config, block)
    assert [(e.asset, e.name) for e in events if e.kind == "sensor"] == [(tag, "step")]
    assert max(values[-1] for name, values in results.items() if name.endswith("t_metal_c")) > 600
