"""The bore as estimated from the outside, against CalculiX and against scikit-fem."""

from dataclasses import replace

import numpy as np
import pytest

from boilermon import Block
from tests.monitors.headers.finite_elements import SH_OUTLET, Section
from tests.monitors.headers.support import (
    REFERENCE_CASES,
    WALL_TAGS,
    config_of,
    copy_block,
    own_part,
    run,
    sensor_events,
    sensors,
    sh_outlet,
    shipped,
    uniform,
)
from tests.monitors.headers.transients import (
    FAST_START_AND_SPRAY,
    TRANSIENTS,
    Transient,
    by_quantity,
    recording,
    reference_case,
    score,
    solve,
    truth,
)

SPRAY, RESTART = TRANSIENTS["spray_overshoot"], TRANSIENTS["hot_restart"]
EVEN_DIP = Transient(
    SH_OUTLET, 40, {10: 540, 12: 480, 18: 480, 24: 540}, {0: 3000}, {0: 13.9}, wander_k=0
)


def run_and_score(config, block, true, points=range(1, 8)):
    fields, events = run(config, block)
    assert sensor_events(events) == []
    return score(by_quantity(fields, "", points), true)


def at_top(true):
    return {name: columns[:, :1] for name, columns in true.items()}


def test_the_finite_element_model_meets_the_closed_form_of_a_ramp():
    section = Section(SH_OUTLET)
    fields = section.heat(0, lambda t, a: (0.05 * t + 0 * a, 1e4 + 0 * a), np.arange(0, 3000, 60))
    np.testing.assert_allclose(section.stresses(fields[-1:], [0, 90, 180]), -48.36, atol=0.03)


@pytest.mark.parametrize("case", REFERENCE_CASES)
def test_reference_cases_meet_every_target_with_and_without_offsets(shared, case):
    block, true = reference_case(shared, case)
    config = shipped(case.partition(".")[0])
    corrected = run_and_score(config, block, true)
    assert corrected.fractions_of_targets.max() < 0.9

    offsets_k = dict(zip(WALL_TAGS, [1, -1, 0.6, -0.8, 1, -1, 0.9], strict=True))
    block = Block(block.time_s, {t: x + offsets_k.get(t, 0) for t, x in block.tags.items()})
    assert (run_and_score(config, block, true).rmse / corrected.rmse).max() < 1.1


@pytest.mark.parametrize("name", TRANSIENTS)
def test_other_transients_meet_the_targets(name):
    transient = TRANSIENTS[name]
    fractions = run_and_score(
        config_of(transient), recording(transient), truth(transient)
    ).fractions_of_targets
    assert fractions[1:].max() < 1
    # A known miss: a sharp water line keeps crossing the points, and seven sensors blur it.
    assert fractions[0] < (1.06 if name == "repeated_floods" else 1)


def test_thirteen_sensors_resolve_a_water_line_better():
    floods = TRANSIENTS["repeated_floods"]
    config = own_part(
        steel="P91", outer_diameter="355 mm", wall="50 mm", sensors=sensors(range(1, 14))
    )
    config = config.model_copy(update={"materials": shipped("p91_rig").materials})
    result = run_and_score(config, recording(floods), truth(floods), points=range(1, 14, 2))
    assert result.fractions_of_targets.max() < 0.9


def test_temperature_dependent_properties_agree_with_finite_elements():
    block, true = recording(FAST_START_AND_SPRAY), truth(FAST_START_AND_SPRAY, every=12)

    def fractions(config):
        estimate = by_quantity(run(config, block)[0], "")
        return score({q: x[::12] for q, x in estimate.items()}, true).fractions_of_targets

    # Hot steel conducts more slowly, so a minute's delay is short for this wall.
    assert fractions(own_part(sensors=sensors(range(1, 14, 2)))).max() < 1.3
    assert fractions(own_part(sensors=sensors(range(1, 14, 2)), delay="90 s")).max() < 1
    assert fractions(shipped("sh_outlet"))[1] > 3  # constant properties would not do


def test_a_restrained_header_has_the_axial_stress_of_one_held_straight():
    cooling = TRANSIENTS["forced_cooling"]
    held = truth(cooling, free_to_bow=False)
    assert np.abs(held["axial_mpa"] - truth(cooling)["axial_mpa"]).max() > 20
    assert (
        run_and_score(
            sh_outlet(bowing="restrained"), recording(cooling), held
        ).fractions_of_targets.max()
        < 1
    )


def test_sensors_may_be_uneven_on_either_side_and_in_any_order():
    listed = sensors([13, 12, 11, 9, 1, 5])
    listed[1]["angle"] = "195 deg"  # the mirror image of 165°
    fields, _ = run(sh_outlet(sensors=listed), recording(RESTART))
    true = {name: columns[:, [0, 2, 4, 5, 6]] for name, columns in truth(RESTART).items()}
    assert score(by_quantity(fields, "", range(1, 6)), true).fractions_of_targets.max() < 1.3
    assert "t_inner_c.6" in fields and "t_inner_c.7" not in fields


def test_top_to_bottom_difference_is_that_of_the_outside():
    section, _, fields = solve(RESTART)
    top_c, bottom_c = section.probe(fields, [0, 180]).T
    found_k = run(shipped("sh_outlet"), recording(RESTART))[0]["top_bottom_k"]
    np.testing.assert_allclose(found_k, top_c - bottom_c, atol=0.7)


def test_one_outer_sensor_gives_the_radial_case():
    config = sh_outlet(sensors=sensors([1]))
    result = run_and_score(config, recording(EVEN_DIP), at_top(truth(EVEN_DIP)), points=[1])
    assert result.rmse[0] < 1.5 and abs(result.range_error_mpa) < 0.1 * result.range_mpa
    assert np.isnan(run(config, recording(EVEN_DIP))[0]["top_bottom_k"]).all()


def test_a_mid_wall_and_inner_pair_gives_the_radial_case_with_no_delay():
    section, _, fields = solve(EVEN_DIP)
    block, random = copy_block(recording(EVEN_DIP)), np.random.default_rng(0)
    for tag, depth_m in (("TE01", 0.035), ("TE02", 0.064)):
        true_c = section.probe(fields, [0], depth_m)[:, 0]
        block.tags[tag] = np.round(true_c + random.normal(0, 0.15, len(block)), 1)
    pair = [{"tag": "TE01", "depth": "35 mm"}, {"tag": "TE02", "depth": "64 mm"}]
    result = run_and_score(
        sh_outlet(sensors=pair, delay="0 s"), block, at_top(truth(EVEN_DIP)), [1]
    )
    assert result.fractions_of_targets.max() < 0.6


def test_a_declared_sensor_lag_is_compensated():
    block = copy_block(recording(EVEN_DIP, step_s=2.0))
    for tag in WALL_TAGS:
        readings = block.tags[tag]
        for row in range(1, len(block)):
            readings[row] += (readings[row - 1] - readings[row]) * np.exp(-2 / 16)
    block, true = block[::5], truth(EVEN_DIP)
    ignored, undone = (
        run_and_score(sh_outlet({"lag": s}), block, true).rmse[1] for s in ("0 s", "15 s")
    )
    assert undone < 0.8 * ignored and undone < 3


def test_a_steady_ramp_gives_the_closed_form():
    fields, _ = run(shipped("sh_outlet"), uniform(100 + 0.5 * np.arange(400), 0.0, 400, noise_k=0))
    for name in ("hoop_mpa.1", "axial_mpa.7"):
        assert fields[name][50:-10].mean() == pytest.approx(-48.36, abs=0.1)
    assert fields["rate_k_min"][50:-10].mean() == pytest.approx(3.0, abs=0.03)


@pytest.mark.parametrize(("every", "max_fraction"), [(1, 0.8), (5, 0.9), (15, 1.2)])
def test_other_sample_rates_work(every, max_fraction):
    block, true = recording(EVEN_DIP, step_s=2.0), truth(EVEN_DIP, step_s=2.0)
    result = run_and_score(
        shipped("sh_outlet"), block[::every], {q: x[::every] for q, x in true.items()}
    )
    assert result.fractions_of_targets[:6].max() < max_fraction


def test_irregular_steps_work():
    block, true = recording(EVEN_DIP, step_s=2.0), truth(EVEN_DIP, step_s=2.0)
    kept = np.isin(np.arange(len(block)), np.random.default_rng(0).integers(2, 9, 400).cumsum())
    result = run_and_score(shipped("sh_outlet"), block[kept], {q: x[kept] for q, x in true.items()})
    assert result.fractions_of_targets[:6].max() < 1


def fluid_block(transient):
    block = recording(transient)
    steam_c = np.interp(solve(transient)[1] / 60, *zip(*transient.steam_c.items(), strict=True))
    return Block(block.time_s, block.tags | {"TE20": steam_c})


def test_the_forward_estimate_agrees_with_finite_elements_and_is_marked():
    config = sh_outlet(sensors=[], fluid_temperature="TE20", film_coefficient="3000 W/(m2 K)")
    fields, _ = run(config, fluid_block(EVEN_DIP))
    result = score(by_quantity(fields, "", [1]), at_top(truth(EVEN_DIP)))
    assert result.fractions_of_targets.max() < 0.3
    assert set(fields["quality"]) == {"estimated"} and "forward" in fields["reason"][0]


def test_the_forward_estimate_follows_temperature_dependent_properties():
    dip = replace(EVEN_DIP, part=FAST_START_AND_SPRAY.part, minutes=20)
    config = own_part(fluid_temperature="TE20", film_coefficient="3000 W/(m2 K)")
    estimate = by_quantity(run(config, fluid_block(dip))[0], "", [1])
    result = score({q: x[::12] for q, x in estimate.items()}, at_top(truth(dip, every=12)))
    assert result.fractions_of_targets.max() < 0.6


def test_the_forward_estimate_is_used_while_all_thermocouples_are_out():
    block = copy_block(fluid_block(EVEN_DIP))
    for tag in WALL_TAGS:
        block.tags[tag][50:120] = np.nan
    fields, _ = run(sh_outlet(fluid_temperature="TE20", film_coefficient="3000 W/(m2 K)"), block)
    assert set(fields["quality"][50:120]) == {"estimated"} and fields["quality"][160] == "good"
    assert score(by_quantity(fields, ""), truth(EVEN_DIP)).fractions_of_targets[:6].max() < 1
    assert fields["unobserved_h"][-1] == 0
