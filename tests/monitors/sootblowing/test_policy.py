import math

import numpy as np
import pytest

from boilermon import InputError
from boilermon.config.assets.tube_laws import Tallermo
from boilermon.monitors.sootblowing.policy import paying_deposit, saving_j
from boilermon.monitors.sootblowing.prices import wall_share_of_a_blow
from boilermon.physics.materials.corrosion import stripping_factor
from tests.monitors.sootblowing.rig import advise, minutes, sawtooth
from tests.support import op380_with

LIMITS = '[sootblowing]\npolicy = "limits"\n'


def in_state(events, state):
    return [event for event in events if event.state == state]


@pytest.mark.parametrize("recovery", [1.0, 0.8, 0.5])
def test_the_paying_deposit_is_that_of_the_cheapest_interval(recovery):
    cost_j, price_w, rate_per_s = 1e8, 3e6, 0.05 / 3600
    interval_s = np.arange(60, 20000, 10.0)
    peak = rate_per_s * interval_s / recovery
    cost_w = cost_j / interval_s + price_w * (peak - rate_per_s * interval_s / 2)
    deposit = paying_deposit(cost_j, price_w, rate_per_s, recovery)
    assert deposit == pytest.approx(peak[cost_w.argmin()], rel=0.01)
    assert saving_j(deposit, price_w, rate_per_s, recovery) == pytest.approx(cost_j)


def test_a_limit_counts_once_the_whole_interval_is_below_it_and_is_foreseen(tmp_path):
    time_s = minutes(20)
    given = {"sh2": np.exp(-0.01 * time_s / 3600)}
    fields, (event,) = advise(op380_with(tmp_path, LIMITS), time_s, given)
    crossing_h = -math.log(0.84) / 0.01
    assert event.time_s / 3600 == pytest.approx(crossing_h, abs=0.3)
    assert (event.kind, event.asset, event.state) == ("blow", "sh2", "recommended")
    assert event.message == "sh2 is at 83.9 ± 1.0 % of clean, below its limit of 85 %."
    assert fields["sh2"]["due_in_h"][14 * 60] == pytest.approx(crossing_h - 14, abs=0.3)


def test_a_fall_within_the_uncertainty_is_no_reason(tmp_path):
    config = op380_with(tmp_path, LIMITS + 'cleanliness_limit = "99 %"')
    fields, events = advise(config, minutes(100), {"sh2": 0.965, "eco": 0.8, "eco.u95": 0.2})
    assert events == []
    assert "within 4.0 of uncertainty" in fields["sh2"]["reason"][-1]


def test_a_temperature_limit_outranks_economics_but_not_on_a_clean_surface(tmp_path):
    site = """[sootblowing]
    fuel_price_per_gj = 4
    wear_cost = 1e5
    limits = [{ result = "t_furnace_exit_c", above = 1200 }]"""
    time_s = minutes(8)
    given = {"furnace": 0.9, "t_furnace_exit_c": np.where(time_s < 6 * 3600, 1190, 1215)}
    _, (event,) = advise(op380_with(tmp_path, site), time_s, given)
    assert (event.time_s, event.asset) == (6 * 3600 + 600, "furnace")
    assert event.message.startswith("t_furnace_exit_c is 1,215, above its limit of 1200")


def test_the_maximum_interval_is_plainly_not_for_fouling(tmp_path):
    _, (event,) = advise(op380_with(tmp_path, LIMITS), minutes(74), {"rh2": 0.93})
    assert event.time_s == 72 * 3600 and "not for fouling" in event.message


def test_mode_off_advises_nothing_and_still_scores(tmp_path):
    time_s = minutes(20)
    clean, running = sawtooth(time_s, 12, 0.03, 0.8)
    config = op380_with(tmp_path, 'sootblowing.mode = "off"')
    fields, events = advise(config, time_s, {"sh1": clean, "sh1.running": running})
    assert [event.state for event in events] == ["scored"] and not fields["sh1"]["go"].any()


def test_rate_and_recovery_are_learnt_and_each_blow_is_scored(tmp_path):
    time_s = minutes(100)
    clean, running = sawtooth(time_s, 12, 0.008, 0.5)
    fields, events = advise(op380_with(tmp_path), time_s, {"sh3": clean, "sh3.running": running})
    last = {name: values[-1] for name, values in fields["sh3"].items()}
    assert last["fouling_per_h"] == pytest.approx(0.008, rel=0.02)
    assert last["recovery"] == pytest.approx(0.5, abs=0.03)
    assert last["last_steam_kg"] == 900
    assert last["last_gain"] == pytest.approx(clean[96 * 60 + 10] - clean[96 * 60 - 1], abs=0.005)
    assert len(in_state(events, "scored")) == 8 and not in_state(events, "raised")


def test_a_dead_blower_is_reported_and_not_blown_more_until_it_works(tmp_path):
    time_s = minutes(50)
    clean, running = sawtooth(time_s, 8, 0.008, 0.0, start=0.1)
    clean[40 * 60 + 5 :] = 0.97
    fields, events = advise(op380_with(tmp_path), time_s, {"sh1": clean, "sh1.running": running})
    raised, cleared = (event for event in events if event.name == "blower_ineffective")
    assert (raised.state, raised.time_s // 3600) == ("raised", 16)
    assert (cleared.state, cleared.time_s // 3600) == ("cleared", 40)
    assert not fields["sh1"]["wanted"][16 * 60 : 41 * 60].any()


def test_blowing_a_clean_surface_accuses_no_blower(tmp_path):
    time_s = minutes(30)
    _, events = advise(op380_with(tmp_path), time_s, {"sh1.running": sawtooth(time_s, 4, 0, 0)[1]})
    assert len(events) == 7 and all("little to remove" in event.message for event in events)


def test_the_wear_of_a_blow_is_the_step_in_tallermos_equation():
    law = Tallermo(law="tallermo", alpha=2.0, beta=7000.0, gamma=0.5, stripped_share=0.6)
    undisturbed_m = 1e-3 * math.exp(2.0 - 7000 / 850) * 10_000**0.5
    more, fewer = (stripping_factor(blows, 0.5, 0.6) for blows in (1001, 1000))
    share = wall_share_of_a_blow(law, np.array(850.0), np.array(10.0), np.array(2e-3))
    assert share == pytest.approx(undisturbed_m * (more - fewer) / 2e-3, rel=1e-3)


@pytest.mark.parametrize(
    ("site", "complaint"),
    [
        ("groups.sh9.policy = 'limits'", "no such blower group"),
        ("wear_cost = 5", "fuel_price_per_gj"),
        ("groups.eco.minimum_interval = '80 h'", "longer than minimum_interval"),
        ("limits = [{ result = 'spray1.flow', above = 9 }]", "spray1.flow_kg_s"),
        ("limits = [{ result = 'dp_ratio' }]", "either above or below"),
        ("permissives = [{ tag = 'nothing', above = '1 bar' }]", "not listed"),
        ("permissives = [{ tag = '10HAD10CP001', above = '5 °C' }]", "pressure"),
        ("permissives = [{ tag = '10HAD10CP001', state = 'on' }]", "is a measurement"),
        ("permissives = [{ tag = '10HCB10CG001' }]", "is a state"),
    ],
)
def test_a_slip_in_the_config_is_named(tmp_path, site, complaint):
    with pytest.raises(InputError, match=complaint):
        op380_with(tmp_path, f"[sootblowing]\n{site}")
