"""Saved state is keyed by stable ids, and state that does not fit is never reset in silence."""

import gc
import json
from copy import deepcopy
from pathlib import Path

import numpy as np
import pytest

from boilermon import Engine, InputError, load_config
from boilermon.monitors.filters import StatefulFilter
from boilermon.store import Store
from tests.released.support import unzip
from tests.support import CONFIGS, REPLAY_DATA, REPOSITORY, op380_with, read_block

OP380, HEADER = load_config(CONFIGS / "op380.toml"), load_config(CONFIGS / "sh_outlet.toml")
DAY = read_block(REPLAY_DATA / "op380_day.csv.gz")
RELEASE = REPOSITORY / "tests/released/44fd553"


def state_after(config, block):
    engine = Engine(config)
    engine.step(block)
    return json.loads(json.dumps(engine.state()))


def resets(engine, block=DAY[100:110]):
    return [event.message for event in engine.step(block).events if event.name == "state_reset"]


def key_paths(state, path=()):
    for key, value in state.items():
        yield (*path, key)
        if isinstance(value, dict) and key != "lineariser":  # its keys are data
            yield from key_paths(value, (*path, key))


@pytest.fixture(scope="module")
def saved():
    return state_after(OP380, DAY[:100])


def test_an_unchanged_config_resets_nothing(saved):
    assert resets(Engine(OP380, saved)) == []


def test_a_changed_set_of_tags_gives_one_notice_even_across_a_restart(saved, tmp_path):
    changed = op380_with(tmp_path, '[boiler.drum]\nblowdown = "3 t/h"')
    engine = Engine(changed, Engine(changed, saved).state())
    messages = resets(engine)
    assert len(messages) == 2
    assert "the heat balance" in messages[0] and "the sensor checks" in messages[1]
    assert resets(engine, DAY[110:120]) == []


@pytest.mark.parametrize("part", ["screening", "balance", "blows"])
def test_any_missing_entry_of_a_filter_gives_a_notice(saved, part):
    for *parents, key in key_paths(saved[part]):
        state = node = deepcopy(saved[part])
        for parent in parents:
            node = node[parent]
        del node[key]
        assert Engine(OP380, {part: state}).state()["engine"]["resets"].keys() == {part}, key


def test_filters_are_restored_all_or_none(saved):
    state = deepcopy(saved)
    state["balance"]["comparison"]["latch"]["last_set"] = [False, False]
    engine = Engine(OP380, state)
    assert json.dumps(engine.state()["balance"]) == json.dumps(Engine(OP380).state()["balance"])
    assert "wrong size" in resets(engine)[0]


def test_a_life_ledger_that_cannot_be_read_stops_the_start(saved):
    tube = next(key for key in saved if key.startswith("tube:"))
    header = state_after(HEADER, read_block(REPLAY_DATA / "sh_outlet_quench.csv.gz")[:50])
    for config, state, key in (
        (OP380, deepcopy(saved), tube),
        (HEADER, header, "header:sh_outlet"),
    ):
        del state[key]["ledger"]
        with pytest.raises(InputError, match=f"state of {key.replace(':', ' ')} cannot be used"):
            Engine(config, state)


def test_the_state_of_a_later_release_is_refused(saved):
    with pytest.raises(InputError, match="format 3"):
        Engine(OP380, saved | {"engine": {"format": 3}})


def test_the_released_state_migrates_with_every_number(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    unzip(RELEASE / "store.zip")
    with Store(Path("state"), "demo") as store:
        old = store.engine_state()
    before = json.dumps(old)
    new = Engine(load_config(RELEASE / "site.toml"), old).state()

    assert json.dumps(old) == before
    assert new["engine"]["format"] == 2 and new["engine"]["resets"] == {}
    np.testing.assert_equal(
        new["screening"]["flatline_noise"]["noise_statistics"]["statistics"],
        old["screening"]["habits"]["lessons"]["last_habits"],
    )
    np.testing.assert_equal(new["balance"]["reconciler"], old["balance"]["reconciler"])
    assert {"fuel_flow_ratio", "fuel:moisture"} <= set(new["balance"]["layout"])


def test_every_inner_filter_is_declared_as_saved():
    engines = [Engine(OP380), Engine(HEADER)]
    filters = [item for item in gc.get_objects() if issubclass(type(item), StatefulFilter)]
    assert engines and len(filters) > 50
    for item in filters:
        inner = {name for name, part in vars(item).items() if isinstance(part, StatefulFilter)}
        assert inner <= set(item.saved_attributes.values()), type(item)
