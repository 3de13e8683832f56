"""Limits, life counters, and the events of starts, shutdowns and quenches."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from boilermon import Block, Engine
from boilermon.core.display import Display
from boilermon.core.errors import InputError
from boilermon.core.messages import format_message
from boilermon.monitors.base import Signals
from boilermon.monitors.headers import HeaderMonitor
from boilermon.monitors.links import BalanceResults, Links
from tests.monitors.headers.support import (
    config_of,
    own_part,
    run,
    sensors,
    sh_outlet,
    shipped,
    uniform,
)
from tests.monitors.headers.transients import START_S, TRANSIENTS, recording
from tests.support import CONFIGS, REPOSITORY, boilermon

DESIGN = {
    "sensors": sensors([1]),
    "operating_pressure": "13.9 MPa(g)",
    "operating_temperature": "540 °C",
    "hole": {"outer_diameter": "44.5 mm", "wall": "6.3 mm"},
}


def worked_example(**changes):
    config = own_part(**DESIGN | changes)
    return config.model_copy(update={"materials": shipped("sh_outlet").materials})


def transient_notices(events):
    return [event for event in events if event.name in ("start", "shutdown", "quench")]


@pytest.mark.parametrize(
    ("pressure_mpa", "heating", "cooling"), [(0, 9.8, 12.7), (13.9, 12.7, 9.8)]
)
def test_computed_limits_and_rates_match_the_worked_example(pressure_mpa, heating, cooling):
    fields, _ = run(worked_example(), uniform(300.0, pressure_mpa, 20, noise_k=0))
    at = {name: values[10] for name, values in fields.items()}
    assert (at["compression_limit_mpa"], at["tension_limit_mpa"]) == pytest.approx(
        (-246.1, 320.2), abs=0.06
    )
    assert at["hole_mpa"] == pytest.approx(74.10 * pressure_mpa / 13.9, abs=0.01)
    assert at["hole_2d_mpa"] == pytest.approx(at["hole_mpa"], abs=0.01)
    assert at["margin_mpa"] == pytest.approx(246.1, abs=0.06)
    assert at["heating_limit_k_min"] == pytest.approx(heating, abs=0.05)
    assert at["cooling_limit_k_min"] == pytest.approx(cooling, abs=0.05)


def test_the_magnetite_rule_caps_tension_in_a_wet_part():
    config = worked_example(holds_water=True, limits={"tension": "323.97 MPa"})
    assert run(config, uniform(300.0, 0, 10))[0]["tension_limit_mpa"][0] == pytest.approx(
        274.1, 1e-3
    )


def test_without_design_data_there_is_no_margin_and_check_lists_what_is_missing():
    config = own_part(sensors=sensors([1]))
    fields, _ = run(config, uniform(300.0, 10, 10))
    assert np.isnan(fields["margin_mpa"]).all() and np.isfinite(fields["hole_mpa"]).all()
    needs = [need for entry in Engine(config).capabilities() for need in entry.needs]
    assert "headers.part.operating_pressure" in needs


def test_a_wall_too_thin_for_its_starts_is_refused():
    with pytest.raises(InputError, match="pressure alone uses up"):
        Engine(worked_example(wall="10 mm"))


def test_only_the_configured_holes_count():
    block = recording(TRANSIENTS["spray_overshoot"])
    anywhere = run(shipped("sh_outlet"), block)[0]
    above = run(sh_outlet(hole={"angles": ["10 deg"]}), block)[0]
    assert above["hole_mpa"].max() < anywhere["hole_mpa"].max() - 100
    np.testing.assert_allclose(above["hoop_mpa.7"], anywhere["hoop_mpa.7"], atol=1e-6)


def test_pressure_cycles_add_the_usage_of_the_fatigue_curve():
    # 600 MPa at 410 °C allows 1670 cycles. The factor makes 10 MPa of pressure that range.
    config = sh_outlet(hole={"pressure_factor": 14.0 / (254 / 140)})
    pressure_mpa = np.tile(np.repeat([0.0, 40.0], 10), 11)
    fields, _ = run(config, uniform(410.0, pressure_mpa, 220, noise_k=0))
    assert fields["fatigue_usage"][-1] == pytest.approx(10 / 1670, rel=2e-3)
    assert fields["fatigue_residue"][-1] == pytest.approx(0.5 / 1670, rel=2e-3)


def thousand_hours(config, wall_c=540.0):
    return run(config, uniform(wall_c, 60 * 140 / 254, 2001, step_s=1800, noise_k=0))[0]


def test_creep_matches_the_tabulated_strengths():
    # The table gives 135,650 h at 60 MPa. The curve fitted to it lasts 6 % longer.
    fields = thousand_hours(shipped("sh_outlet"))
    assert fields["creep_usage"][-1] == pytest.approx(0.00737, rel=0.06)
    assert fields["remaining_life_h"][-1] == pytest.approx(135_650 - 1000, rel=0.06)
    assert np.isnan(fields["remaining_life_h"][40]) and fields["creep_extrapolated_h"][-1] == 0


def test_earlier_usage_and_allowances_count():
    plain = thousand_hours(shipped("sh_outlet"))
    creep = {"used_before": "30 %", "temperature_allowance": "15 K"}
    fields = thousand_hours(sh_outlet(creep=creep, fatigue={"used_before": "20 %"}), 525.0)
    assert fields["total_usage"][-1] == pytest.approx(0.5 + plain["creep_usage"][-1])
    life_h = plain["remaining_life_h"][-1] + 1000
    assert fields["remaining_life_h"][-1] == pytest.approx(life_h / 2 - 1000)


def test_hours_beyond_the_creep_data_are_counted():
    assert thousand_hours(shipped("sh_outlet"), 620.0)["creep_extrapolated_h"][-1] == 1000


@pytest.mark.parametrize(("wall_c", "is_known"), [(340.0, True), (480.0, False)])
def test_a_steel_with_no_creep_curve_has_unknown_creep_once_it_is_hot(wall_c, is_known):
    fields = thousand_hours(own_part(steel="WB36", sensors=sensors([1])), wall_c)
    assert (
        np.isfinite([fields["creep_usage"][-1], fields["remaining_life_h"][-1]]).all() == is_known
    )


def test_gaps_and_blanks_are_unobserved_time_and_are_not_bridged():
    block = uniform(np.where(np.arange(1080) < 360, 540.0, 500.0), 13.9, 1080)
    block.tags["PT01"][100:136] = np.nan
    fields, events = run(shipped("sh_outlet"), block[(np.arange(1080) // 360) != 1])
    assert fields["unobserved_h"][-1] == pytest.approx(1.1, abs=0.005)
    assert np.nanmax(np.abs(fields["hoop_mpa.1"] - 27.1)) < 15
    assert (
        fields["reason"][110] == "no pressure reading, so no stress"
        and fields["t_inner_c.1"][110] > 539
    )
    assert not transient_notices(events)


@pytest.mark.parametrize(("noise_k", "days"), [(0.2, 7), (1.0, 1)])
def test_a_noisy_steady_week_adds_no_fatigue(noise_k, days):
    fields, events = run(shipped("sh_outlet"), uniform(540.0, 13.9, days * 8640, noise_k=noise_k))
    assert fields["fatigue_usage"][-1] == fields["fatigue_residue"][-1] == 0
    assert events == []


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("hot_restart", ["quench", "start"]),
        ("forced_cooling", ["shutdown"]),
        ("repeated_floods", ["quench"] * 3),
        ("spray_overshoot", ["quench"]),
        ("warming_through", ["start"]),
    ],
)
def test_each_start_shutdown_and_quench_is_an_event(name, expected):
    _, events = run(config_of(TRANSIENTS[name]), recording(TRANSIENTS[name]))
    assert [event.name for event in transient_notices(events)] == expected


def test_a_quench_notice_gives_the_life_used():
    fields, events = run(shipped("sh_outlet"), recording(TRANSIENTS["spray_overshoot"]))
    (quench,) = transient_notices(events)
    cost = quench.quantities["fatigue_used"]
    assert f"fatigue {100 * cost:.4f} %" in quench.message
    assert cost == pytest.approx(fields["fatigue_usage"][-1] + fields["fatigue_residue"][-1], 0.02)
    assert f"{-fields['margin_mpa'].min():.0f} MPa beyond the limit" in quench.message


def test_a_start_notice_gives_the_creep_used_and_is_worded_in_the_sites_units():
    minutes = np.arange(0, 600, 0.5)
    wall_c = np.interp(minutes, [60, 180], [300, 540])
    fields, events = run(shipped("sh_outlet"), uniform(wall_c, 13.9, len(minutes), 30, noise_k=0))
    (start,) = transient_notices(events)
    last_row = np.searchsorted(START_S + 60 * minutes, start.time_s) - 2  # the minute before
    assert start.quantities["creep_used"] == pytest.approx(fields["creep_usage"][last_row], 1e-3)
    assert start.quantities["start_s"] == pytest.approx(START_S + 3600, abs=60)
    assert start.quantities["end_wall_k"] == pytest.approx(813.15, abs=0.1)
    text = format_message(start.message, Display("us", labels={"sh_outlet": "Outlet {header}"}))
    assert text.startswith("Start of Outlet {header} at 01 Jan 2026 ")
    assert "to 1,004 °F" in text and " ksi" in text and "MPa" not in text


def test_the_creep_used_by_a_start_is_unknown_without_a_creep_curve():
    wall_c = np.interp(np.arange(0, 600, 0.5), [60, 180], [300, 480])
    _, events = run(own_part(steel="WB36", sensors=sensors([1])), uniform(wall_c, 5, 1200, 30))
    (start,) = transient_notices(events)
    assert np.isnan(start.quantities["creep_used"]) and "creep unknown" in start.message


def test_two_shifting_gives_a_start_and_a_shutdown_a_day():
    hours = np.arange(0, 48, 1 / 120)
    wall_c = np.interp(hours % 24, [1, 2, 2.6, 4, 14, 24], [300, 400, 400, 540, 540, 300])
    pressure_mpa = np.interp(hours % 24, [1, 2.6, 4, 14, 20], [1, 4, 13.9, 13.9, 1])
    _, events = run(shipped("sh_outlet"), uniform(wall_c, pressure_mpa, len(hours), step_s=30))
    assert [event.name for event in transient_notices(events)] == ["start", "shutdown"] * 2


def test_the_boilers_state_reveals_a_trip_and_hot_start_that_hardly_cool_the_wall():
    minutes = np.arange(0, 400, 0.5)
    wall_k = np.interp(minutes, [30, 200, 230], [813, 783, 813])
    states = np.where((minutes > 30) & (minutes < 200), "off", "steady").astype(object)
    config = own_part(fluid_temperature="TE20")
    time_s, monitor = START_S + 60 * minutes, HeaderMonitor(next(iter(config.headers)), config)
    signals = Signals(time_s, {"TE20": wall_k, "PT01": 0 * wall_k + 13e6}, 0 * wall_k + 1e5)
    links = Links(replace(BalanceResults.unknown(len(time_s)), state=states))
    with np.errstate(all="ignore"):  # as in the engine
        output = monitor.step(signals, links)
    assert [event.name for event in output.events] == ["shutdown", "start"]


def test_steam_condenses_on_a_cold_wall_whatever_the_flow():
    rows = np.arange(60)
    tags = {"TE20": np.where(rows < 5, 30.0, 185.0), "PT01": 1.0 * (rows >= 5), "FT01": 0.0 * rows}
    config = own_part(fluid_temperature="TE20", fluid_flow="FT01")
    fields, _ = run(config, Block(START_S + 10.0 * rows, tags))
    assert 170 < fields["t_inner_c.1"][-1] < 184.2  # saturation at 1.1 MPa


def test_a_drum_with_only_a_pressure_follows_saturation():
    config = own_part(steel="WB36", holds_water=True, operating_pressure="15 MPa(g)")
    pressure_mpa = np.repeat([0.0, 9.9], 5)
    fields, _ = run(config, Block(START_S + 10.0 * np.arange(10), {"PT01": pressure_mpa}))
    assert np.isnan(fields["t_inner_c.1"][0])  # vented, so it may be at any temperature
    assert fields["t_inner_c.1"][-1] == pytest.approx(311.0, abs=0.05)  # IF97 at 10 MPa


def test_steam_temperatures_alone_replay_into_a_report(tmp_path):
    day, data = pl.read_csv(REPOSITORY / "replay_data" / "op380_day.csv.gz"), tmp_path / "in.csv"
    day.select(  # the OP-380's live steam, scaled to the size of the smaller boiler
        "time",
        pl.col("10LBA10CT001").alias("TE_8332A.AV_0#"),
        (pl.col("10LBA10CF001") * 60 / 380).alias("ZZQBCHLL.AV_0#"),
        (pl.col("10LBA10CP001") * 9.8 / 139).alias("PTCA_8322A.AV_0#"),
    ).write_csv(data)
    done = boilermon("replay", CONFIGS / "cfb60.toml", data, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    results, steam_c = pl.read_csv(tmp_path / "results.csv"), pl.read_csv(data)["TE_8332A.AV_0#"]
    assert set(results["outlet.quality"]) == {"estimated"}
    inner_c = results["outlet.t_inner_c.1"]
    assert steam_c.min() < inner_c.min() < inner_c.max() < steam_c.max()
    assert inner_c.mean() == pytest.approx(steam_c.mean(), abs=0.05)
    assert results["outlet.unobserved_h"][-1] == 0 < results["outlet.creep_usage"][-1] < 0.01
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "forward estimate" in report and "Life used" in report
