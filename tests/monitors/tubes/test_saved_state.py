"""A tube's saved state: its ids, its size, and damage."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from boilermon import Engine
from boilermon.core.errors import InputError
from tests.monitors.tubes.rig import BARE, HEATED, Rig, until

T22_LIFE_H = 209_100  # at 565 °C and 47.3 MPa, which 7 MPa gives here
NOMINAL = {"metal": 565, "pressure": 7}
MODEL_1 = {"steam": 540, "gas": 800, "pressure": 7}


def state_of_version_1():
    return json.loads(Path(__file__).with_name("state-1.json").read_text())


def test_the_state_stays_small(tmp_path):
    rig, hours = Rig(tmp_path, HEATED), until(50_000)
    rig.run(hours, **MODEL_1 | {"steam": 540 + 5 * np.sin(hours)})
    assert len(json.dumps(rig.monitor.state())) < 15_000


def test_a_state_of_version_1_is_continued(tmp_path):
    rig = Rig(tmp_path, BARE)
    state = state_of_version_1()
    rig.monitor.resume(state)  # 1000 h at the usual duty, replaced at 500 h
    assert rig.last(1250, **NOMINAL)["creep_damage"] == pytest.approx(750 / T22_LIFE_H, rel=1e-3)
    with pytest.raises(InputError, match="newer boilermon"):
        rig.monitor.resume(state | {"version": 2})


def test_every_saved_number_is_written_back_under_the_same_id_and_position(tmp_path):
    numbers = iter(np.arange(1.0, 1000.0).tolist())

    def make_distinct(value):
        if isinstance(value, dict):
            return {key: make_distinct(item) for key, item in value.items()}
        if isinstance(value, list):
            return [make_distinct(item) for item in value]
        return next(numbers) if isinstance(value, float) else value

    state = state_of_version_1()
    state = make_distinct(state | {"service": state["history"][0], "forecast_due_s": 0.0})
    state["carry"]["off"] = 1.0
    monitor = Rig(tmp_path, BARE).monitor
    monitor.resume(state)
    assert json.loads(json.dumps(monitor.state())) == state


@pytest.mark.parametrize(
    "damage",
    [
        lambda state: state["ledger"].pop("damage"),
        lambda state: state["ledger"].pop("oxide_m"),
        lambda state: state["ledger"].update(damage=None),
        lambda state: state["ledger"].update(damage=math.nan),
        lambda state: state["ledger"].update(operating_h=-1.0),
        lambda state: state["recent"][1].pop(),
        lambda state: state["history"][0][2][0].pop(),
        lambda state: state["sums"].pop(),
        lambda state: state["unconfirmed"].pop(),
        lambda state: state.update(forecast=[1.0, 1.0, "other"]),
    ],
)
def test_a_damaged_state_is_refused(tmp_path, damage):
    state = state_of_version_1()
    damage(state)
    with pytest.raises(InputError, match="saved state of tube t cannot be used"):
        Engine(Rig(tmp_path, BARE).config, {"tube:t": state})
