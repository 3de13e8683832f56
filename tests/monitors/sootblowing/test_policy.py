import math

import numpy as np
import pytest

from boilermon import InputError
from boilermon.config.assets.tube_laws import TallermoLaw
from boilermon.core.display import Display
from boilermon.core.messages import format_message
from boilermon.monitors.sootblowing.policy import break_even_deposit, saving_j
from boilermon.monitors.sootblowing.prices import wall_loss_fraction
from boilermon.physics.materials.corrosion import stripping_factor
from tests.monitors.sootblowing.rig import advise, minutes, sawtooth
from tests.support import op380_with

LIMITS = '[sootblowing]\npolicy = "limits"\n'


def in_state(events, state):
    return [event for event in events if event.state == state]


@pytest.mark.parametrize("recovery", [1.0, 0.8, 0.5])
def test_the_break_even_deposit_is_that_of_the_cheapest_interval(recovery):
    cost_j, price_w, rate_per_s = 1e8, 3e6, 0.05 / 3600
    interval_s = np.arange(60, 20000, 10.0)
    peak = rate_per_s * interval_s / recovery
    cost_w = cost_j / interval_s + price_w * (peak - rate_per_s * interval_s / 2)
    deposit = break_even_deposit(cost_j, price_w, rate_per_s, recovery)
    assert deposit == pytest.approx(peak[cost_w.argmin()], rel=0.01)
    assert saving_j(deposit, price_w, rate_per_s, recovery) == pytest.approx(cost_j)


def test_a_limit_counts_once_the_whole_interval_is_below_it_and_is_forecast(tmp_path):
    time_s = minutes(20)
    given = {"sh2": np.exp(-0.01 * time_s / 3600)}
    fields, (event,) = advise(op380_with(tmp_path, LIMITS), time_s, given)
    crossing_h = -math.log(0.84) / 0.01
    assert event.time_s / 3600 == pytest.approx(crossing_h, abs=0.3)
    assert (event.kind, event.asset, event.state) == ("blow", "sh2", "recommended")
    assert event.message == "Cleanliness of sh2 is 83.9 % ± 1.0 %, below its limit of 85.0 %."
    assert event.quantities == {"cleanliness": 0.839, "u95": 0.01, "limit": 0.85}
    assert fields["sh2"]["due_in_h"][14 * 60] == pytest.approx(crossing_h - 14, abs=0.3)


def test_a_fall_within_the_uncertainty_gives_no_recommendation(tmp_path):
    config = op380_with(tmp_path, LIMITS + 'cleanliness_limit = "99 %"')
    fields, events = advise(config, minutes(100), {"sh2": 0.965, "eco": 0.8, "eco.u95": 0.2})
    assert events == []
    assert fields["sh2"]["reason"][-1].endswith("not measurably dirtier since its last blow.")


@pytest.mark.parametrize(
    ("site", "costs"),
    [("", "steam"), ("fuel_price_per_gj = 4\nwear_cost = 2", "steam and tube wear")],
)
def test_the_reason_names_only_the_costs_that_are_priced(tmp_path, site, costs):
    config, time_s = op380_with(tmp_path, f"[sootblowing]\n{site}"), minutes(20)
    fields, (event,) = advise(config, time_s, {"eco": np.exp(-0.01 * time_s / 3600)})
    assert event.message.endswith(f"a blow now pays for its {costs}.")
    before = fields["eco"]["reason"][time_s < event.time_s][-1]
    assert before.endswith(f"a blow would not yet pay for its {costs}.")


def test_a_temperature_limit_outranks_economics_but_not_on_a_clean_surface(tmp_path):
    site = """[sootblowing]
    fuel_price_per_gj = 4
    wear_cost = 1e5
    limits = [{ result = "t_furnace_exit_c", above = 1200 }]"""
    time_s = minutes(8)
    given = {"furnace": 0.9, "t_furnace_exit_c": np.where(time_s < 6 * 3600, 1190, 1215)}
    _, (event,) = advise(op380_with(tmp_path, site), time_s, given)
    assert (event.time_s, event.asset) == (6 * 3600 + 600, "furnace")
    assert event.message.startswith("Furnace exit gas is 1,215 °C, above its limit of 1,200 °C.")
    assert "2,219 °F, above its limit of 2,192 °F" in format_message(event.message, Display("us"))


def test_a_blow_at_the_maximum_interval_is_described_as_routine(tmp_path):
    _, (event,) = advise(op380_with(tmp_path, LIMITS), minutes(74), {"rh2": 0.93})
    assert event.time_s == 72 * 3600 and "not for fouling" in event.message


def test_mode_off_advises_nothing_and_still_scores(tmp_path):
    time_s = minutes(20)
    clean, running = sawtooth(time_s, 12, 0.03, 0.8)
    config = op380_with(tmp_path, 'sootblowing.mode = "off"')
    fields, events = advise(config, time_s, {"sh1": clean, "sh1.running": running})
    assert [event.state for event in events] == ["scored"] and not fields["sh1"]["go"].any()


def test_rate_and_recovery_are_estimated_and_each_blow_is_scored(tmp_path):
    time_s = minutes(100)
    clean, running = sawtooth(time_s, 12, 0.008, 0.5)
    fields, events = advise(op380_with(tmp_path), time_s, {"sh3": clean, "sh3.running": running})
    last = {name: values[-1] for name, values in fields["sh3"].items()}
    assert last["fouling_per_h"] == pytest.approx(0.008, rel=0.02)
    assert last["recovery"] == pytest.approx(0.5, abs=0.03)
    assert last["last_steam_kg"] == 900
    assert last["last_gain"] == pytest.approx(clean[96 * 60 + 10] - clean[96 * 60 - 1], abs=0.005)
    assert len(in_state(events, "scored")) == 8 and not in_state(events, "raised")
    score = in_state(events, "scored")[-1]
    assert (score.quantities["steam_kg"], score.quantities["gain"]) == (900, last["last_gain"])
    assert "ran for 10 min and used 1,984 lb of steam" in format_message(
        score.message, Display("us")
    )


def test_a_blow_whose_gain_is_unknown_carries_only_its_steam(tmp_path):
    time_s = minutes(4)
    given = {"sh3": np.nan, "sh3.running": (time_s >= 3600) & (time_s < 4200)}
    _, (event,) = advise(op380_with(tmp_path), time_s, given)
    assert event.quantities == {"run_s": 600, "steam_kg": 900}
    assert event.message.values["outcome"] == "unmeasured"


def test_a_dead_blower_is_reported_and_not_blown_more_until_it_works(tmp_path):
    time_s = minutes(50)
    clean, running = sawtooth(time_s, 8, 0.008, 0.0, start=0.1)
    clean[40 * 60 + 5 :] = 0.97
    fields, events = advise(op380_with(tmp_path), time_s, {"sh1": clean, "sh1.running": running})
    raised, cleared = (event for event in events if event.name == "blower_ineffective")
    assert (raised.state, raised.time_s // 3600) == ("raised", 16)
    assert (cleared.state, cleared.time_s // 3600) == ("cleared", 40)
    assert not fields["sh1"]["wanted"][16 * 60 : 41 * 60].any()


def test_blowing_a_clean_surface_reports_no_blower_as_ineffective(tmp_path):
    time_s = minutes(30)
    _, events = advise(op380_with(tmp_path), time_s, {"sh1.running": sawtooth(time_s, 4, 0, 0)[1]})
    assert len(events) == 7 and all("little to remove" in event.message for event in events)


def test_the_wear_of_a_blow_is_the_step_in_tallermos_equation():
    law = TallermoLaw(law="tallermo", alpha=2.0, beta=7000.0, gamma=0.5, stripped_share=0.6)
    undisturbed_m = 1e-3 * math.exp(2.0 - 7000 / 850) * 10_000**0.5
    more, fewer = (stripping_factor(blows, 0.5, 0.6) for blows in (1001, 1000))
    loss = wall_loss_fraction(law, np.array(850.0), np.array(10.0), np.array(2e-3))
    assert loss == pytest.approx(undisturbed_m * (more - fewer) / 2e-3, rel=1e-3)


@pytest.mark.parametrize(
    ("site", "message"),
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
def test_a_mistake_in_the_config_is_named(tmp_path, site, message):
    with pytest.raises(InputError, match=message):
        op380_with(tmp_path, f"[sootblowing]\n{site}")
