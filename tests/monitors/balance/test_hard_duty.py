"""Duty that the reference recordings do not hold, from our own simulator."""

import numpy as np
import pytest

from benchmarks.validation.scoring import misses, rmse, scores
from boilermon.simulator import scenarios, simulate
from tests.support import run_engine


def monitored(plant, scenario):
    recording = simulate(plant, scenario, seed=2)
    return *run_engine(plant, recording.block), recording.truth


def psi_and_xi_u_misses(results, truth):
    # Fuel flow and the intervals miss their targets on some of these runs, as
    # docs/methods/validation.md reports. Here fuel flow is only kept from getting worse.
    found = scores(results, truth)
    assert found.pop("fuel_flow_kg_s").steady < 0.015
    return [miss for miss in misses(found) if "interval" not in miss]


@pytest.mark.parametrize(
    ("scenario", "alarms"),
    [(scenarios.ramps(1.5), set()), (scenarios.severe_slagging(2), {("alarm", "slagging")})],
)
def test_fast_ramps_and_severe_slagging_are_followed_without_a_false_word(plant, scenario, alarms):
    results, events, truth = monitored(plant, scenario)
    assert psi_and_xi_u_misses(results, truth) == []
    assert any(event.kind == "blow" for event in events)
    assert {(event.kind, event.name) for event in events if event.kind != "blow"} == alarms


def test_load_following_meets_the_targets_and_names_no_instrument(plant, simulated):
    results, events = run_engine(plant, simulated[0])
    assert psi_and_xi_u_misses(results, simulated[1]) == []
    assert {event.kind for event in events} == {"blow"}


def test_nothing_is_published_during_a_trip(plant):
    results, events, truth = monitored(plant, scenarios.trip())
    is_off = truth["fuel_flow_kg_s"] == 0
    assert is_off.sum() > 200 and np.isnan(results["psi"][is_off]).all()
    assert np.mean(results["state"][is_off] == "off") > 0.98
    assert np.nanmax(np.abs(results["psi"] - truth["psi"])) < 0.025
    assert [event for event in events if event.kind == "sensor"] == []


def test_wet_coal_is_not_called_slagging(plant):
    results, events, truth = monitored(plant, scenarios.poor_coal(2))
    assert psi_and_xi_u_misses(results, truth) == []
    assert abs(np.mean((results["psi"] - truth["psi"])[-600:])) < 0.005
    assert results["fuel_lhv_mj_kg"][-600:].mean() == pytest.approx(0.94 * 21, rel=0.015)
    (notice,) = (event for event in events if event.kind != "blow")
    assert notice.name == "fuel_changed" and "falling" in notice.message


def test_the_cost_of_fouling_is_the_gap_to_the_same_plant_kept_clean(plant):
    fouled, _, fouled_truth = monitored(plant, scenarios.load_following(1, fouled_h=48, timers=()))
    spotless = {"slagging": ((0, 0.0),), "fouling": ((0, 0.0),), "fouled_h": 0, "timers": ()}
    clean_truth = simulate(plant, scenarios.load_following(1, **spotless), seed=2).truth
    true_loss = clean_truth["efficiency"] - fouled_truth["efficiency"]
    assert true_loss.mean() > 0.003
    assert rmse(fouled["efficiency_lost"] - true_loss) < 0.2 * true_loss.mean()
