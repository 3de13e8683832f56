import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from boilermon import Block, Engine, InputError, load_config
from tests.support import (
    CONFIGS,
    REPLAY_DATA,
    assert_same_results,
    op380_with,
    read_block,
    run_engine,
)

CONFIG = load_config(CONFIGS / "op380.toml")
ROWS = 1300


@pytest.fixture(scope="module")
def eventful():
    """Over midnight and through the trip, with a gap and a fault of every kind."""
    block = read_block(REPLAY_DATA / "op380_trip.csv.gz")[180 : 180 + ROWS + 20]
    tags = block.tags
    tags["10HNA10CT001"][150:220] = tags["10HNA10CT001"][150]
    tags["10HAH22CT001"][240:242] -= 90
    tags["10LBB10CT001"][260:330] += 25
    tags["10HNA20CQ001"][340:380] = np.nan
    tags["10HLA20CT001"][390:440] += np.random.default_rng(0).normal(0, 8, 50)
    tags["10LBA10CF001"][450:700] *= np.linspace(1, 0.9, 250)
    tags["10HFB00CF901"][1130:] *= np.linspace(1, 1.1, 190)
    tags["10HAH32CT102"][500:510] = -9999
    block = block[(np.arange(len(block)) < 100) | (np.arange(len(block)) >= 120)]
    whole = run_engine(CONFIG, block)
    assert {e.name for e in whole[1]} >= {
        "frozen",
        "spike",
        "step",
        "dropout",
        "noise",
        "drift",
        "sentinel",
    }
    return block, whole


@settings(max_examples=12)
@given(cuts=st.sets(st.integers(1, ROWS - 1), min_size=3, max_size=15), restart=st.booleans())
def test_results_do_not_depend_on_block_size_or_on_a_restart(eventful, cuts, restart):
    block, whole = eventful
    assert_same_results(whole, run_engine(CONFIG, block, cuts, restart))


def test_one_row_at_a_time_with_a_restart_before_each_gives_the_same(eventful):
    block, whole = eventful
    assert_same_results(whole, run_engine(CONFIG, block, range(190, 330), restart=True))


def test_rows_already_seen_are_ignored_and_disorder_is_refused(eventful):
    block, engine = eventful[0], Engine(CONFIG)
    engine.step(block[:10])
    assert engine.step(block[:10]).series == []
    assert engine.step(block[5:12]).of("boiler").time_s.tolist() == block.time_s[10:12].tolist()
    with pytest.raises(InputError, match="rise strictly"):
        engine.step(Block(block.time_s[[21, 20]], {}))


def test_a_changed_config_restarts_the_filters_and_keeps_every_ledger(eventful, tmp_path):
    block, engine = eventful[0], Engine(CONFIG)
    engine.step(block[:100])
    saved = json.loads(json.dumps(engine.state()))
    changed = op380_with(tmp_path, '[boiler.drum]\nblowdown = "3 t/h"').model_copy(
        update={"tubes": {}}
    )
    engine = Engine(changed, saved)
    assert np.isfinite(engine.step(block[100:110]).of("boiler").fields["psi"]).all()
    ledgers = [key for key in saved if key.startswith("tube")]
    assert ledgers and all(engine.state()[key] == saved[key] for key in ledgers)


@settings(max_examples=8)
@given(seed=st.integers(0, 10_000))
def test_garbage_in_any_tag_gives_no_crash_and_no_infinity(eventful, seed):
    rng, block = np.random.default_rng(seed), eventful[0][:200]
    garbage = [np.nan, np.inf, -np.inf, 0.0, -1.0, 1e30, 1e-300, 5.0, 100.0, 599.0]
    tags = {
        name: np.where(rng.random(200) < 0.03, rng.choice(garbage, 200), values)
        for name, values in block.tags.items()
    }
    results, _ = run_engine(CONFIG, Block(block.time_s, tags))
    assert not any(np.isinf(values).any() for values in results.values() if values.dtype != object)
    assert (np.isnan(results["psi"]) == (results["psi_quality"] == "withheld")).all()
    assert (np.isnan(results["psi"]) == np.isnan(results["psi_u95"])).all()
