"""A header's saved state: its ids, changes of config, and damage."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from boilermon import Engine
from boilermon.core.errors import InputError
from tests.monitors.headers.support import sensors, sh_outlet, shipped
from tests.monitors.headers.transients import TRANSIENTS, recording

SPRAY = TRANSIENTS["spray_overshoot"]
KEY = "header:sh_outlet"
FLUID = {"fluid_temperature": "TE12"}
ONE_HOLE = {"hole": {"angles": ["180 deg"]}}


def state_of_format_1():
    """Return a state that was saved during a quench."""
    return json.loads((Path(__file__).parent / "state_1.json").read_text(encoding="utf-8"))


def events_after_a_change(before, after, row=300):
    engine = Engine(sh_outlet(**before))
    engine.step(recording(SPRAY)[:row])
    engine = Engine(sh_outlet(**after), json.loads(json.dumps(engine.state())))
    return engine.step(recording(SPRAY)[row:]).events


def header_resets(events):
    return [e.message for e in events if (e.asset, e.name) == ("sh_outlet", "state_reset")]


def engine_after_a_quench():
    engine = Engine(shipped("sh_outlet"))
    (series,) = engine.step(recording(SPRAY)[:300]).series
    return engine, {name: values[-1] for name, values in series.fields.items()}


def test_finish_leaves_the_state_alone_and_the_state_is_small():
    engine, _ = engine_after_a_quench()
    before = json.dumps(engine.state()["header:sh_outlet"])
    assert len(engine.finish().series[0].time_s) == 6
    assert json.dumps(engine.state()["header:sh_outlet"]) == before and len(before) < 16_000


@pytest.mark.parametrize(
    "changes",
    [
        {"sensors": sensors([1, 7, 13])},
        {"sensors": [], "fluid_temperature": "TE13"},
        {"delay": "120 s", "hole": {"angles": ["0 deg"]}},
    ],
)
def test_the_life_counters_survive_a_change_of_config(changes):
    engine, before = engine_after_a_quench()
    engine = Engine(sh_outlet(**changes), json.loads(json.dumps(engine.state())))
    (series,) = engine.step(recording(SPRAY)[300:]).series
    after = {name: values[-1] for name, values in series.fields.items()}
    assert after["creep_usage"] > before["creep_usage"] > 0
    assert after["fatigue_usage"] >= before["fatigue_usage"]
    assert after["fatigue_residue"] == pytest.approx(before["fatigue_residue"], rel=0.02)
    assert np.isfinite(after["hoop_mpa.1"])


def test_a_state_of_format_1_is_read():
    (series,) = (
        Engine(shipped("sh_outlet"), state_of_format_1()).step(recording(SPRAY)[130:]).series
    )
    assert series.time_s[0] == recording(SPRAY).time_s[124]
    assert series.fields["fatigue_residue"][0] > 5e-4 and series.fields["quality"][0] == "good"


def test_a_later_format_is_refused_and_not_overwritten():
    with pytest.raises(InputError, match="format 2"):
        Engine(shipped("sh_outlet"), {"header:sh_outlet": {"version": 2}})


def test_a_state_of_format_1_is_written_back_with_the_same_ids_and_values():
    saved = state_of_format_1()
    assert saved[KEY]["episodes"]["open"]
    written = Engine(shipped("sh_outlet"), saved).state()
    assert json.dumps(written[KEY], sort_keys=True) == json.dumps(saved[KEY], sort_keys=True)


@pytest.mark.parametrize(
    ("before", "after", "phrase"),
    [
        ({}, ONE_HOLE, "the hole positions have changed"),
        (ONE_HOLE, ONE_HOLE | {"sensors": sensors([1, 7, 13])}, "for the wall thermocouples"),
        (ONE_HOLE | FLUID, ONE_HOLE | FLUID | {"sensors": []}, "no longer in the config"),
        (FLUID, {}, "forward estimate of the wall was discarded"),
    ],
)
def test_state_that_a_new_config_discards_or_transfers_gives_one_notice(before, after, phrase):
    (message,) = header_resets(events_after_a_change(before, after))
    assert phrase in message and ";" not in message


@pytest.mark.parametrize("after", [{}, FLUID, {"creep": {"used_before": "10 %"}}])
def test_a_change_that_loses_no_state_gives_no_notice(after):
    assert header_resets(events_after_a_change({}, after)) == []


def test_moving_the_holes_does_not_charge_earlier_fatigue_to_an_open_quench():
    def fatigue_used(angles):
        state = state_of_format_1()
        header = state[KEY]
        # Half of the life of the bottom hole, which is the worst, was used before this quench.
        header["ledger"]["holes"][-1]["booked"] += 0.5
        header["episodes"]["open"]["quench"]["began"][-1][-1] += 0.5
        engine = Engine(sh_outlet(hole={"angles": [f"{a} deg" for a in angles]}), state)
        events = engine.step(recording(SPRAY)[130:]).events
        return next(e for e in events if e.name == "quench").quantities["fatigue_used"]

    unmoved = fatigue_used(range(0, 181, 30))
    assert fatigue_used([10, *range(30, 181, 30)]) == pytest.approx(unmoved, rel=0.01)


@pytest.mark.parametrize(
    "damage",
    [
        lambda counters: counters.pop("creep"),
        lambda counters: counters.update(creep=None),
        lambda counters: counters.update(creep=math.nan),
        lambda counters: counters.update(observed_h="12"),
        lambda counters: counters.update(holes=[]),
        lambda counters: counters["holes"][0].update(booked=-0.1),
        lambda counters: counters["holes"][0].pop("residue"),
        lambda counters: counters["holes"][0].update(residue=[[math.nan, 800.0]]),
    ],
)
def test_damaged_life_counters_are_refused(damage):
    state = state_of_format_1()
    damage(state[KEY]["ledger"])
    with pytest.raises(InputError, match="saved state of header sh_outlet cannot be used"):
        Engine(shipped("sh_outlet"), state)


def test_damaged_readings_restart_the_wall_filters_with_a_notice():
    state = state_of_format_1()
    state[KEY]["measured"]["history"]["rows"][0].pop()
    output = Engine(shipped("sh_outlet"), state).step(recording(SPRAY)[130:])
    (message,) = header_resets(output.events)
    assert "'rows' has the wrong size" in message
    assert output.series[0].fields["fatigue_residue"][0] > 5e-4
