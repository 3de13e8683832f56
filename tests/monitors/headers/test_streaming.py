"""Results arrive in time, and are the same in any blocks and across restarts."""

import numpy as np
import pytest

from boilermon import Block, Engine
from tests.monitors.headers.support import (
    WALL_TAGS,
    copy_block,
    run,
    sh_outlet,
    shipped,
    uniform,
)
from tests.monitors.headers.transients import TRANSIENTS, recording
from tests.support import assert_same_results, run_engine

SPRAY = TRANSIENTS["spray_overshoot"]


def faulty_quench():
    """A quench, with every fault, lost rows and a gap."""
    block, random = copy_block(recording(SPRAY)), np.random.default_rng(0)
    tags = block.tags
    tags["TE01"][[40, 95]] += 25
    tags["TE03"][100:160] = tags["TE03"][100]
    tags["TE05"][200:] += 6
    tags["TE07"][[20, 90, 91, *range(220, 240)]] = np.nan
    tags["TE11"] += 0.8
    tags["PT01"][60:63] = np.nan
    tags["TE20"], tags["FT01"] = tags["TE13"] + 2, np.full(len(block), 30.0)
    for tag in WALL_TAGS:
        tags[tag][[30, *range(330, 340)]] = np.nan
    is_kept = random.random(len(block)) > 0.03
    is_kept[280:290] = False
    return block[is_kept]


def test_row_by_row_with_restarts_equals_one_block():
    config, block = sh_outlet(fluid_temperature="TE20", fluid_flow="FT01"), faulty_quench()
    whole = run_engine(config, block)
    assert {"spike", "frozen", "jump", "quench"} <= {event.name for event in whole[1]}
    assert_same_results(whole, run_engine(config, block, range(1, len(block)), restart=True))


@pytest.mark.parametrize("steps_s", [(1,), (2, 3, 7, 13), (45,), (600,), (*[1] * 70, *[300] * 9)])
def test_any_sample_interval_gives_the_same_results_in_any_blocks(steps_s):
    random = np.random.default_rng(1)
    time_s = np.resize(steps_s, 150).cumsum() + 0.25
    block = uniform(500 + 20 * np.sin(time_s / 400), 13.9, 150)
    block = Block(block.time_s[0] + time_s, block.tags)
    whole = run_engine(shipped("sh_outlet"), block)
    assert np.isfinite(whole[0]["sh_outlet.hoop_mpa.1"]).all()
    cuts = random.choice(np.arange(1, 150), 12, replace=False)
    assert_same_results(whole, run_engine(shipped("sh_outlet"), block, cuts, restart=True))


def test_a_long_block_is_one_series():
    block = uniform(540.0, 13.9, 2500)
    (series,) = Engine(shipped("sh_outlet")).step(block).series
    np.testing.assert_array_equal(series.time_s, block.time_s[:-6])
    config = shipped("sh_outlet")
    assert_same_results(run_engine(config, block), run_engine(config, block, [700, 1500]))


@pytest.mark.parametrize("step_s", [10, 25, 600])
def test_no_row_is_held_back_for_more_than_a_minute(step_s):
    engine, block = Engine(shipped("sh_outlet")), uniform(540.0, 13.9, 20, step_s)
    assert engine.delay_s == 60
    engine.step(block[:8])
    for row in range(8, 20):
        (series,) = engine.step(block[row : row + 1]).series
        assert 0 <= block.time_s[row] - series.time_s[0] <= 60


def test_a_result_uses_nothing_later_than_its_delay():
    block = recording(SPRAY)
    whole, cut_short = (
        run(shipped("sh_outlet"), rows)[0]["hoop_mpa.7"] for rows in (block, block[:100])
    )
    np.testing.assert_allclose(cut_short[:94], whole[:94], atol=1e-6)


@pytest.mark.parametrize(("step_s", "is_coarse"), [(30, False), (120, True), (600, True)])
def test_coarse_sampling_is_reported(step_s, is_coarse):
    fields, events = run(shipped("sh_outlet"), uniform(540.0, 13.9, 50, step_s))
    assert [event.name for event in events] == ["sampling_too_coarse"] * is_coarse
    assert fields["quality"][25] == ("uncertain" if is_coarse else "good")
    assert fields["unobserved_h"][-1] == 0
