"""An exception in one monitor withholds that monitor's results and stops no other."""

import json
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from typer.testing import CliRunner

from boilermon import Engine, load_config
from boilermon.cli import app
from boilermon.monitors.balance.monitor import BalanceMonitor
from boilermon.monitors.headers import HeaderMonitor
from boilermon.monitors.links import Links
from boilermon.monitors.tubes.monitor import TubeMonitor
from tests.support import CONFIGS, REPLAY_DATA, read_block, run_engine

pytestmark = pytest.mark.usefixtures("isolated_failures")

OP380, HEADER = load_config(CONFIGS / "op380.toml"), load_config(CONFIGS / "sh_outlet.toml")
DAY = read_block(REPLAY_DATA / "op380_day.csv.gz")[:300]
QUENCH = read_block(REPLAY_DATA / "sh_outlet_quench.csv.gz")
TUBE, OTHER_TUBE, *_ = OP380.tubes


def break_monitor(monkeypatch, monitor_class, start_s, end_s, key=None):
    """Raise after the step has changed the monitor's state, which is the worst moment."""
    step = monitor_class.step

    def step_or_fail(monitor, signals, links):
        if key not in (None, monitor.key) or not start_s <= signals.time_s[0] < end_s:
            return step(monitor, signals, links)
        step(monitor, signals, Links(links.balance))
        raise ZeroDivisionError("staged")

    monkeypatch.setattr(monitor_class, "step", step_or_fail)


def failure_notices(events):
    return [(e.time_s, e.asset, e.state) for e in events if e.name == "monitor_failed"]


@pytest.mark.parametrize("restart", [False, True])
def test_tubes_go_on_counting_life_while_the_balance_fails(monkeypatch, restart):
    healthy, _ = run_engine(OP380, DAY)
    break_monitor(monkeypatch, BalanceMonitor, DAY.time_s[100], DAY.time_s[200])
    results, events = run_engine(OP380, DAY, [100, 150, 200], restart)

    assert results.keys() == healthy.keys()
    assert np.isnan(results["psi"][100:200]).all() and np.isfinite(results["psi"][200:]).all()
    assert set(results["furnace.cleanliness_quality"][100:200]) == {"withheld"}
    assert set(results["psi_reason"][100:200]) == {"the calculation failed"}
    assert not results["furnace_blower.go"][100:200].any()
    assert failure_notices(events) == [
        (DAY.time_s[100], "boiler", "raised"),
        (DAY.time_s[200], "boiler", "cleared"),
    ]
    assert any("ZeroDivisionError: staged" in event.message for event in events)
    assert results[f"{TUBE}.operating_h"][-1] == pytest.approx(healthy[f"{TUBE}.operating_h"][-1])


def test_a_failed_tube_counts_the_block_as_a_gap_and_its_neighbour_is_unaffected(monkeypatch):
    healthy, _ = run_engine(OP380, DAY)
    is_outside = (np.arange(len(DAY)) < 100) | (np.arange(len(DAY)) >= 200)
    with_gap, _ = run_engine(OP380, DAY[is_outside])
    break_monitor(monkeypatch, TubeMonitor, DAY.time_s[100], DAY.time_s[200], f"tube:{TUBE}")
    results, _ = run_engine(OP380, DAY, [100, 200])

    assert np.isnan(results[f"{TUBE}.creep_damage"][100:200]).all()
    assert results[f"{TUBE}.unobserved_h"][-1] == with_gap[f"{TUBE}.unobserved_h"][-1] > 1
    for name in ("psi", f"{OTHER_TUBE}.creep_damage"):
        np.testing.assert_allclose(results[name], healthy[name], rtol=1e-7)


def test_a_failure_on_the_first_block_still_gives_every_column(monkeypatch):
    healthy, _ = run_engine(HEADER, QUENCH)
    break_monitor(monkeypatch, HeaderMonitor, QUENCH.time_s[0], QUENCH.time_s[50])
    engine = Engine(HEADER)
    (series,) = engine.step(QUENCH[:50]).series
    assert [series.column_name(name) for name in series.fields] == list(healthy)
    assert list(engine.failures) == ["header:sh_outlet"]
    engine.step(QUENCH[50:100])
    assert engine.failures == {}


def test_rows_held_back_by_a_header_are_never_published_out_of_order(monkeypatch):
    break_monitor(monkeypatch, HeaderMonitor, QUENCH.time_s[100], QUENCH.time_s[300])
    engine, times_s = Engine(HEADER), []
    for start, end in pairwise([0, 100, 200, 300, len(QUENCH)]):
        times_s += [series.time_s for series in engine.step(QUENCH[start:end]).series]
        engine = Engine(HEADER, json.loads(json.dumps(engine.state())))
    assert (np.diff(np.concatenate(times_s)) > 0).all()


@pytest.mark.parametrize("start_s", [DAY.time_s[0], -np.inf], ids=["with data", "even without"])
def test_a_replay_with_a_monitor_that_always_fails_gives_the_other_results(
    monkeypatch, tmp_path, start_s
):
    break_monitor(monkeypatch, BalanceMonitor, start_s, np.inf)
    files = [CONFIGS / "op380.toml", REPLAY_DATA / "op380_day.csv.gz"]
    done = CliRunner().invoke(app, ["replay", *map(str, files), "--out", str(tmp_path)])
    assert done.exit_code == 0, done.output
    results = pl.read_csv(tmp_path / "results.csv")
    assert len(results) == 1440 and ("psi" not in results or results["psi"].null_count() == 1440)
    assert results[f"{TUBE}.creep_damage"][-1] > results[f"{TUBE}.creep_damage"][0]
    assert (tmp_path / "events.csv").read_text("utf-8").count("monitor_failed") == 1
