"""Failed thermocouples are excluded and reported; healthy ones never are."""

from dataclasses import replace

import numpy as np
import pytest

from boilermon import Block
from boilermon.core.display import Display
from boilermon.core.messages import format_message
from tests.monitors.headers.finite_elements import P91_RIG, SH_OUTLET
from tests.monitors.headers.support import (
    WALL_TAGS,
    config_of,
    copy_block,
    run,
    sensor_events,
    sensors,
    sh_outlet,
    shipped,
    uniform,
)
from tests.monitors.headers.transients import (
    DEGREES,
    TRANSIENTS,
    Transient,
    by_quantity,
    recording,
    score,
    solve,
    truth,
)

RESTART = TRANSIENTS["hot_restart"]
# Cold water hits the bottom of a hot header at once: far beyond anything a plant should see.
FLOOD = Transient(
    SH_OUTLET, 25, {0: 540}, {0: 500}, {0: 5}, {10: 0, 10.05: 20, 12: 20, 12.05: 0}, {0: 100}, 2e4
)
FLOODS = [FLOOD, replace(FLOOD, part=P91_RIG)]


def inject_fault(readings, fault, row):
    later = readings[row:]
    if fault == "dropout":
        later[:] = np.nan
    elif fault == "frozen":
        later[:] = later[0]
    elif fault == "jump":
        later += 5
    elif fault == "spike":
        later[::17] += 30


@pytest.mark.parametrize("fault", ["dropout", "frozen", "jump", "spike"])
@pytest.mark.parametrize(("tag", "row"), [("TE05", 100), ("TE13", 260)])
def test_a_sensor_that_fails_midway_is_reported_and_the_others_are_used(fault, tag, row):
    block = copy_block(recording(RESTART))
    inject_fault(block.tags[tag], fault, row)
    fields, events = run(shipped("sh_outlet"), block)
    assert sensor_events(events) == [(tag, fault, "suspect")]
    assert next(e for e in events if e.kind == "sensor").time_s - block.time_s[row] <= 300
    assert score(by_quantity(fields, ""), truth(RESTART)).fractions_of_targets.max() < 1
    if fault != "spike":
        assert fields["quality"][-20] == ("uncertain" if tag == "TE13" else "estimated")


@pytest.mark.parametrize("fault", ["frozen", "jump"])
def test_a_sensor_that_recovers_is_used_again(fault):
    block, healthy = copy_block(recording(RESTART)), recording(RESTART)
    inject_fault(block.tags["TE07"], fault, 200)
    block.tags["TE07"][260:] = healthy.tags["TE07"][260:]
    fields, events = run(shipped("sh_outlet"), block)
    assert sensor_events(events) == [("TE07", fault, "suspect"), ("TE07", fault, "cleared")]
    assert fields["quality"][340] == "good"
    assert score(by_quantity(fields, ""), truth(RESTART)).fractions_of_targets.max() < 1


@pytest.mark.parametrize("every", [1, 2, 3, 6, 12])
@pytest.mark.parametrize("flood", FLOODS, ids=["sh_outlet", "p91_rig"])
def test_the_hardest_quench_is_no_sensor_fault(flood, every):
    for first in range(min(every, 3)):
        fields, events = run(config_of(flood), recording(flood)[first::every])
        assert sensor_events(events) == []
        assert np.nanmax(fields["hoop_mpa.7"]) > 200


@pytest.mark.parametrize("resolution_k", [0.1, 0.5, 1.0])
@pytest.mark.parametrize("name", ["hot_restart", "warming_through", "repeated_floods"])
def test_quiet_rounded_sensors_are_never_frozen(name, resolution_k):
    transient = TRANSIENTS[name]
    section, _, true = solve(transient)
    readings = np.round(section.probe(true, DEGREES) / resolution_k) * resolution_k
    block = recording(transient)
    block = Block(block.time_s, block.tags | dict(zip(WALL_TAGS, readings.T, strict=True)))
    fields, events = run(config_of(transient), block)
    assert sensor_events(events) == []
    assert np.isfinite(fields["hoop_mpa.1"]).all()


def test_a_sensor_event_names_the_header_by_its_label():
    block = uniform(540.0, 13.9, 300)
    inject_fault(block.tags["TE05"], "jump", 150)
    (event,) = run(shipped("sh_outlet"), block)[1]
    text = format_message(event.message, Display(labels={"sh_outlet": "the outlet header"}))
    assert text.startswith("TE05 stepped") and "calculation of the outlet header." in text


def test_one_quiet_sensor_among_noisy_ones_is_not_frozen():
    block = uniform(540.0, 13.9, 4000, noise_k=0.2)
    block.tags["TE07"][:] = 540.0
    assert sensor_events(run(shipped("sh_outlet"), block)[1]) == []


def test_when_every_noisy_sensor_freezes_the_results_are_withheld():
    block = uniform(540.0, 13.9, 300)
    for tag in WALL_TAGS:
        inject_fault(block.tags[tag], "frozen", 150)
    fields, events = run(shipped("sh_outlet"), block)
    assert sorted(sensor_events(events)) == [(tag, "frozen", "suspect") for tag in WALL_TAGS]
    assert set(fields["quality"][170:]) == {"withheld"} and np.isnan(fields["hoop_mpa.1"][-1])
    assert sensor_events(run(sh_outlet({"may_be_constant": True}), block)[1]) == []


@pytest.mark.parametrize("count", [1, 7])
def test_a_step_of_every_sensor_adds_no_fatigue_and_clears(count):
    block = uniform(np.where(np.arange(400) < 150, 520.0, 540.0), 13.9, 400)
    fields, _ = run(sh_outlet(sensors=sensors(range(1, 2 * count, 2))), block)
    assert np.nanmax(np.abs(fields["hoop_mpa.1"] - 27.1)) < 5
    assert fields["fatigue_residue"][-1] == 0 and fields["quality"][-10] == "good"


def test_a_sensor_that_drifts_away_is_reported():
    block = uniform(540.0, 13.9, 1500)
    block.tags["TE05"] -= np.clip(np.arange(1500) - 200, 0, 600) * 0.02
    fields, events = run(shipped("sh_outlet"), block)
    assert sensor_events(events) == [("TE05", "drift", "suspect")]
    assert fields["t_inner_c.3"][-100:].mean() == pytest.approx(540, abs=0.3)


def test_a_step_too_small_to_detect_is_corrected_within_half_an_hour():
    block = uniform(540.0, 13.9, 500)
    block.tags["TE05"][200:] += 1.0
    fields, events = run(shipped("sh_outlet"), block)
    assert sensor_events(events) == []
    assert fields["t_inner_c.3"][380:].mean() == pytest.approx(540, abs=0.4)


def test_a_sensor_that_turns_noisy_is_excluded():
    block = uniform(540.0, 13.9, 1200)
    block.tags["TE09"][200:] += np.random.default_rng(0).normal(0, 3, 1000).round(1)
    fields, events = run(shipped("sh_outlet"), block)
    assert [(tag, state) for tag, _, state in sensor_events(events)] == [("TE09", "suspect")]
    assert fields["fatigue_residue"][-1] == 0 and fields["hoop_mpa.5"][-300:].std() < 1


def test_a_lasting_trickle_of_water_is_neither_an_offset_nor_a_drift():
    trickle = Transient(
        P91_RIG, 70, {0: 180}, {0: 4000}, {0: 0.9}, {15: 0, 16: 6}, {0: 150}, 800, 0
    )
    fields, events = run(shipped("p91_rig"), recording(trickle))
    section, _, true = solve(trickle)
    top_c, bottom_c = section.probe(true[-1:], [0, 180])[0]
    assert top_c - bottom_c > 1.5 and sensor_events(events) == []
    assert fields["top_bottom_k"][-30:].mean() == pytest.approx(top_c - bottom_c, abs=0.2)


def test_offset_correction_can_be_turned_off():
    block = uniform(540.0, 13.9, 100)
    block.tags["TE07"] += 1
    corrected, raw = (
        run(c, block)[0]["t_inner_c.4"][50:].mean()
        for c in (shipped("sh_outlet"), sh_outlet(largest_offset="0 K"))
    )
    assert corrected == pytest.approx(540 + 1 / 7, abs=0.2) and raw > 543
