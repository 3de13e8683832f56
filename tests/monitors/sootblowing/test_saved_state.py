import json

import pytest

from boilermon import Engine, InputError
from boilermon.core.display import Display
from boilermon.core.messages import format_message
from boilermon.monitors.sootblowing import SootblowingMonitor
from tests.monitors.sootblowing.rig import advise, minutes
from tests.support import op380_with

# One group, in the layout of release 44fd553.
RELEASED_GROUP = {
    "format": 1,
    "surface": "eco",
    "known": {
        "growth": 0.02,
        "growth_s": 7200.0,
        "recovery": 0.6,
        "blow_s": 500.0,
        "price_w": 3e6,
        "wall_share": 1e-5,
        "misses": 1,
        "cleaned_to": 0.98,
        "settled": 0.9,
        "settled_s": -600.0,
        "disturbed_s": -9000.0,
        "before": 0.8,
        "unscored_s": 0.0,
        "is_running": False,
    },
    "verdict": [False, 36000.0, "eco is at 90.0 ± 1.0 % of clean."],
    "figures": [0.01, 0.6, 2.5, 750.0, 0.18],
    "period": 0.0,
    "sums": [0.0] * 12,
}


@pytest.fixture
def config(tmp_path):
    return op380_with(tmp_path)


@pytest.fixture
def state(config):
    state = SootblowingMonitor(config).state()
    state["groups"]["eco"] = json.loads(json.dumps(RELEASED_GROUP))
    return state


def test_a_released_group_continues_with_its_published_values(config, state):
    fields, _ = advise(config, minutes(0.1), {}, state=state)
    names = ("fouling_per_h", "recovery", "cost_gj", "last_steam_kg", "last_gain", "due_in_h")
    first_row = [fields["eco"][name][0] for name in names]
    assert first_row == pytest.approx([0.01, 0.6, 2.5, 750, 0.18, 10])
    assert fields["eco"]["reason"][0] == "eco is at 90.0 ± 1.0 % of clean."


def test_a_released_group_is_saved_again_under_the_same_ids(config, state):
    monitor = SootblowingMonitor(config)
    monitor.resume(state)
    figures = pytest.approx(RELEASED_GROUP["figures"])
    assert monitor.state()["groups"]["eco"] == RELEASED_GROUP | {"figures": figures}


def test_a_reason_can_still_be_shown_with_labels_after_a_restart(config):
    fields, _ = advise(config, minutes(0.3), {}, cuts=[15])
    reason = format_message(fields["eco"]["reason"][-1], Display(labels={"eco": "Economiser"}))
    assert reason.startswith("Cleanliness of Economiser is 100.0 %")


def test_a_group_that_lacks_an_entry_is_refused(config, state):
    del state["groups"]["eco"]["known"]["misses"]
    with pytest.raises(InputError, match="'misses' is missing"):
        Engine(config, {"sootblowing": state})


def test_a_missing_group_is_reported(config, state):
    del state["groups"]["eco"]
    (reset,) = SootblowingMonitor(config).resume(state)
    assert "blower group eco" in reset
