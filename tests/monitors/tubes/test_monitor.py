"""Metal temperature, damage and forecast of one tube, against references and closed forms."""

import json
from dataclasses import replace

import numpy as np
import pytest

from boilermon.monitors.links import BalanceResults, Graded, StageResults
from boilermon.monitors.tubes import life_state
from tests.monitors.tubes.rig import BARE, GEOMETRY, HEATED, MEASURED, Rig, reference, until

T22_LIFE_H, T22_MINIMUM_LIFE_H = 209_100, 81_100  # at 565 °C and 47.3 MPa, which 7 MPa gives here
NOMINAL = {"metal": 565, "pressure": 7}
MODEL_1 = {"steam": 540, "gas": 800, "pressure": 7}
SHORT_HOLD = 'max_hold = "15 min"\n'


def assert_matches(fields, hours, expected):
    row = np.searchsorted(hours, expected["hours"] - 1e-6)
    assert fields["t_metal_c"][row] == pytest.approx(expected["t_metal_c"], abs=0.01)
    for name in ("oxide_mm", "hoop_mpa", "hardness_hv"):
        assert fields[name][row] == pytest.approx(expected[name], rel=1e-3), name
    assert fields["creep_damage"][row] == pytest.approx(expected["damage"], rel=1e-3)


def reference_rows(shared, scenario, max_h):
    rows = reference(shared, "lim/online.csv")
    return [row for row in rows if row["scenario"] == scenario and row["hours"] <= max_h]


@pytest.mark.parametrize(
    ("scenario", "step_h", "end_h"),
    [("steady", 250, 160_000), ("thinning", 250, 60_000), ("thinning", 20, 20_000)],
)
def test_steady_service_matches_the_reference(shared, tmp_path, scenario, step_h, end_h):
    thinning = 'corrosion = { law = "constant", rate = "1.817e-5 mm/h" }'
    rig, hours = (
        Rig(tmp_path, HEATED + thinning * (scenario == "thinning")),
        until(end_h, 0, step_h),
    )
    rig.monitor.life.update_forecast = lambda: None  # hundreds of forecasts that are not looked at
    fields = rig.run(hours, **MODEL_1)
    for expected in reference_rows(shared, scenario, end_h):
        assert_matches(fields, hours, expected)


@pytest.mark.parametrize(("step_h", "end_h"), [(10 / 3600, 2400), (4, 12_000)])
def test_daily_cycling_matches_the_reference(shared, tmp_path, step_h, end_h):
    rig, hours = Rig(tmp_path, HEATED), np.linspace(0, end_h, round(end_h / step_h) + 1)
    rig.monitor.life.update_forecast = lambda: None
    part = np.digitize(hours.round(6) % 24, [12, 20])
    tags = {"steam": [540, 560, 20], "gas": [800, 900, 20], "pressure": [7, 8, 0]}
    fields = rig.run(hours, **{name: np.take(values, part) for name, values in tags.items()})
    for expected in reference_rows(shared, "cycling", end_h):
        assert_matches(fields, hours, expected)
    assert fields["operating_h"][-1] == pytest.approx(end_h * 20 / 24)


def test_damage_is_robinsons_sum_on_both_curves(tmp_path):
    end = Rig(tmp_path, BARE).last(until(10, 0, 0.1), **NOMINAL)
    assert end["creep_damage"] == pytest.approx(10 / T22_LIFE_H, rel=1e-3)
    assert end["creep_damage_high"] == pytest.approx(10 / T22_MINIMUM_LIFE_H, rel=1e-3)
    assert end["remaining_life_h"] == pytest.approx(T22_LIFE_H, rel=1e-3)
    assert end["remaining_life_low_h"] == pytest.approx(T22_MINIMUM_LIFE_H, rel=1e-3)
    assert end["life_limit"] == "creep"


def test_peaks_are_not_averaged_away(tmp_path):
    hours = until(48, 0, 0.1)
    end = Rig(tmp_path, BARE).last(hours, metal=np.resize([555, 575], len(hours)), pressure=7)
    factor = (1.9 + 1 / 1.9) / 2  # 10 K changes the life by a factor of 1.9
    assert end["creep_damage"] == pytest.approx(factor * 48 / T22_LIFE_H, rel=0.02)
    assert end["remaining_life_h"] == pytest.approx(T22_LIFE_H / factor, rel=0.02)


def test_the_forecast_includes_the_heating_by_oxide(tmp_path):
    end = Rig(tmp_path, HEATED).last(until(2000), **MODEL_1)
    assert end["remaining_life_h"] == pytest.approx(157_547 - 2000, rel=2e-3)


def test_the_daily_forecast_can_be_made_between_rows_and_changes_nothing(tmp_path, monkeypatch):
    made, forecast = [], life_state.forecast_life
    monkeypatch.setattr(
        life_state, "forecast_life", lambda *given: made.append(1) or forecast(*given)
    )
    whole, live = (Rig(tmp_path / name, BARE) for name in ("whole", "live"))
    for rig in (whole, live):
        rig.run(until(30, 0, 1), **NOMINAL)
        rig.run(until(47, 31, 1), metal=600, pressure=7)
    hours, lives_h = 48 + np.arange(-2, 15) / 60, []
    expected_h = whole.run(hours, **NOMINAL)["remaining_life_h"]
    for hour in hours:
        made.clear()
        lives_h.append(live.last(hour, **NOMINAL)["remaining_life_h"])
        assert not made
        if hour == hours[5]:
            live.restart()
        for task in live.monitor.deferred_tasks():
            task()
        assert not live.monitor.deferred_tasks()
    assert lives_h == list(expected_h) and live.monitor.state() == whole.monitor.state()
    assert list(hours[1:][np.diff(lives_h) < -1000]) == [48 + 10 / 60]


def test_a_thermocouple_forecast_adds_the_heating_still_to_come(tmp_path):
    heated = Rig(tmp_path / "a", HEATED)
    fields = heated.run(until(5000), **MODEL_1)
    measured = Rig(tmp_path / "b", HEATED + 'metal_temperature = "metal"')
    end = measured.last(until(5000), metal=fields["t_metal_c"], **MODEL_1)
    # The recent duty lags a month behind the oxide.
    assert end["remaining_life_h"] == pytest.approx(157_547 - 5000, rel=0.03)


def test_the_wall_can_end_the_life_first(tmp_path):
    tube = (
        BARE + 'corrosion = { law = "constant", rate = "50 nm/h" }\nwall_limit.minimum = "2.5 mm"'
    )
    end = Rig(tmp_path, tube).last(until(1000), metal=450, pressure=7)
    assert (end["life_limit"], end["corrosion_severity"]) == ("wall", "serious")
    assert end["remaining_life_h"] == pytest.approx(1e6 / 50 - 1000)


def test_a_cool_tube_reports_the_horizon_and_that_it_is_off_the_curve(tmp_path):
    end = Rig(tmp_path, BARE).last(until(500), metal=400, pressure=7)
    assert (end["life_limit"], end["remaining_life_h"]) == ("horizon", 500_000)
    assert (end["flags"], end["extrapolated_h"]) == ("creep_extrapolated", pytest.approx(500))


@pytest.mark.parametrize("lost_rows", [True, False])
def test_a_gap_is_counted_at_the_recent_duty(tmp_path, lost_rows):
    rig = Rig(tmp_path, BARE, SHORT_HOLD)
    rig.run(until(10, 0, 0.1), **NOMINAL)
    if lost_rows:
        during = rig.run(until(109.9, 10.1, 0.1), pressure=7)
        assert np.isnan(during["t_metal_c"]).all() and "unobserved" in during["flags"][-1]
        assert (np.diff(during["creep_damage"]) > 0).all()
    end = rig.last(110, **NOMINAL)
    assert end["creep_damage"] == pytest.approx(110 / T22_LIFE_H, rel=1e-3)
    assert end["unobserved_h"] == pytest.approx(100 - 0.25)


def test_a_gap_before_any_good_row_is_unknown_until_there_is_a_duty(tmp_path):
    rig = Rig(tmp_path, BARE, SHORT_HOLD)
    assert np.isnan(rig.last(until(20, 0, 1), pressure=7)["creep_damage"])
    end = rig.last(until(22, 21, 0.1), **NOMINAL)
    assert end["creep_damage"] == pytest.approx(22 / T22_LIFE_H, rel=1e-3)


@pytest.mark.parametrize("reading", [20, 1372])
def test_a_broken_thermocouple_is_a_gap(tmp_path, reading):
    rig = Rig(tmp_path, BARE, SHORT_HOLD)
    rig.run(until(5, 0, 0.1), **NOMINAL)
    end = rig.last(until(10, 5.1, 0.1), metal=reading, pressure=7)
    assert end["creep_damage"] == pytest.approx(10 / T22_LIFE_H, rel=1e-3)


def test_an_outage_adds_neither_hours_nor_corrosion(tmp_path):
    rig = Rig(tmp_path, BARE + 'corrosion = { law = "constant", rate = "50 nm/h" }', SHORT_HOLD)
    rig.run(until(11.9, 0, 0.1), **NOMINAL)
    stopped = rig.last(12, metal=30, pressure=0)
    later = rig.last([500, 1000], metal=30, pressure=0)
    for name in ("creep_damage", "wall_mm", "operating_h", "remaining_life_h"):
        assert later[name] == pytest.approx(stopped[name], rel=1e-3), name
    assert later["unobserved_h"] == pytest.approx(988 - 0.5)


def test_each_blow_strips_the_scale_as_in_tallermos_equation_4(tmp_path):
    law = f'law = "tallermo", alpha = {np.log(0.001)}, beta = 0, gamma = 0.5, stripped_share = 0.35'
    hours = until(24_000, 0, 120)
    by_blows = Rig(tmp_path / "a", BARE + f'corrosion = {{ {law}, blowers = ["furnace"] }}')
    by_timer = Rig(tmp_path / "b", BARE + f'corrosion = {{ {law}, interval = "240 h" }}')
    ends = [
        r.last(hours, blower=hours % 240 == 0, metal=500, pressure=7) for r in (by_blows, by_timer)
    ]
    assert [3.5 - end["wall_mm"] for end in ends] == pytest.approx([0.642915] * 2, rel=1e-5)
    assert ends[0]["remaining_life_h"] == pytest.approx(ends[1]["remaining_life_h"], rel=0.05)


def test_no_steam_flow_under_fire_takes_the_metal_towards_the_gas(tmp_path):
    tube = HEATED.replace(
        'steam_film = "2427.84 W/(m2 K)"', 'steam_flow = "flow"\nparallel_tubes = 1'
    )
    fields = Rig(tmp_path, tube).run([0, 0.1, 0.2], flow=[1.0, 0.0, 0.0], **MODEL_1)
    assert fields["t_metal_c"][0] == pytest.approx(555.7, abs=0.2)  # Lim's first row
    assert 770 < fields["t_metal_c"][1] < 800 and "low_flow" in fields["flags"][1]
    assert fields["creep_damage"][2] > 1000 * fields["creep_damage"][1]


STAGE = """
[boiler]
rated_steam_flow = "100 kg/s"
paths = { gas = ["sh"], steam = ["sh"] }
stages.sh.area = "500 m2"
"""


def balance(state="steady", duty_w=15e6):
    stage = {"duty_w": duty_w, "steam_out_k": 813.15, "flow_kg_s": 100, "pressure_pa": 7.101325e6}
    columns = {name: np.array([value], float) for name, value in (stage | {"u_w_m2k": 80}).items()}
    return replace(
        BalanceResults.unknown(1),
        state=np.array([state], dtype=object),
        stages={"sh": replace(StageResults.unknown(1), **columns)},
        cleanliness={"sh": replace(Graded.unknown(1), value=np.array([0.8]))},
    )


def test_a_tube_without_a_thermocouple_follows_its_stage(tmp_path):
    tube = GEOMETRY.replace('pressure = "pressure"', 'stage = "sh"\nparallel_tubes = 100')
    rig = Rig(tmp_path, STAGE + tube + 'flux_factor = 1.2\nconductivity = "34.606 W/(m K)"')
    row = rig.last(0, balance=balance())
    # 36 kW/m² through Lim's film (2428 W/(m² K) at 1 kg/s) and half the wall.
    rise_k = 36e3 * 0.0254 * (1 / (0.0219 * 2428) + np.log(25.4 / 21.9) / 34.606 / 2)
    assert row["t_metal_c"] == pytest.approx(540 + rise_k, abs=0.2)
    assert row["hoop_mpa"] == pytest.approx(47.3)
    assert row["t_deposit_c"] - row["t_outer_c"] == pytest.approx(36e3 * (1 / 80 - 1 / 100))
    assert "unobserved" in rig.last(1, balance=balance("starting", duty_w=np.nan))["flags"]
    assert "unobserved" not in rig.last(2, balance=balance("off", duty_w=np.nan))["flags"]


def test_with_steam_temperature_alone_the_metal_is_a_flagged_estimate(tmp_path):
    rig = Rig(tmp_path, GEOMETRY + 'steam_temperature = "steam"')
    row = rig.last(0, steam=540, pressure=7)
    assert row["t_metal_c"] == pytest.approx(580) and "estimated" in row["flags"]
    assert any("tubes.t.heat_flux" in entry.needs for entry in rig.monitor.capabilities())
    assert any("40 K above its steam" in line for line in rig.monitor.assumptions())


def test_code_checks_match_lims_appendix_d(tmp_path):
    row = Rig(tmp_path, HEATED).last(0, **MODEL_1)
    assert row["minimum_wall_mm"] == pytest.approx(3.945, abs=5e-4)
    assert {"over_allowable_stress", "under_minimum_wall"} <= set(row["flags"].split())


@pytest.mark.parametrize(("metal_c", "limit"), [(500, "not_covered"), (360, "horizon")])
def test_a_steel_without_a_curve_has_no_damage_figure(tmp_path, metal_c, limit):
    end = Rig(tmp_path, MEASURED.replace("T22", "P265GH")).last([0, 9], metal=metal_c, pressure=3)
    assert np.isnan(end["creep_damage"]) and end["life_limit"] == limit
    assert np.isnan(end["remaining_life_h"]) == (limit == "not_covered")


def test_a_tube_worn_through_stays_finite(tmp_path):
    rig = Rig(tmp_path, HEATED + 'corrosion = { law = "constant", rate = "2000 nm/h" }')
    end = rig.last(until(3000), **MODEL_1)
    assert (end["wall_mm"], end["remaining_life_h"]) == (0, 0) and "life_used_up" in end["flags"]
    json.dumps(rig.monitor.state(), allow_nan=False)
