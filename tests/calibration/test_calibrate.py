import json
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from benchmarks.validation.scoring import balance_only, calibrated, rmse
from boilermon import Block, InputError, load_config
from boilermon.calibration import fit_baseline
from boilermon.config.plant.baseline import load_baseline
from boilermon.config.plant.check_ids import migrate_check_id
from boilermon.core.records import iso_time
from boilermon.demo import PLANT_FILE
from boilermon.simulator import scenarios, simulate
from tests.support import CONFIGS, REPLAY_DATA, boilermon, op380_with, read_block, run_engine

OWN_BASELINE = '[boiler]\nbaseline = "own.toml"'


@pytest.fixture(scope="module")
def clean():
    return read_block(REPLAY_DATA / "op380_clean.csv.gz")


def test_the_shipped_baseline_is_what_calibrate_writes(shared, tmp_path):
    op380_with(tmp_path, OWN_BASELINE)
    (tmp_path / "own.toml").write_text("an older baseline")
    done = boilermon("calibrate", tmp_path / "site.toml", shared / "op380/clean.csv.gz")
    assert done.returncode == 0 and "4,320 rows" in done.stdout and "warning" not in done.stdout
    assert (tmp_path / "own.toml.previous").read_text() == "an older baseline"
    written, shipped = map(load_baseline, (tmp_path / "own.toml", CONFIGS / "op380.baseline.toml"))
    assert written.psi_trim == pytest.approx(shipped.psi_trim, abs=1e-4)
    for key, fit in shipped.clean.items():
        assert written.clean[key].terms == pytest.approx(fit.terms, rel=1e-3, abs=1e-4)


def test_the_envelope_of_a_fouled_history_comes_near_the_clean_state(tmp_path):
    site, file = tmp_path / "site.toml", tmp_path / "history.csv"
    site.write_text(f"include = [{json.dumps(str(PLANT_FILE))}]\n{OWN_BASELINE}", "utf-8")
    config = load_config(site)
    recording = simulate(config, scenarios.load_following(7), seed=2)
    block = recording.block
    times = [iso_time(time_s) for time_s in block.time_s]
    pl.DataFrame({"time": times, **block.tags}).write_csv(file)
    done = boilermon("calibrate", site, file, "--envelope", "--to", times[7200])
    assert done.returncode == 0 and "7,200 rows" in done.stdout
    assert "leave out furnace.clean_psi" in done.stdout
    results, _ = run_engine(config, block[7200:])
    for stage in config.boiler.stages:
        # No blow restores a surface fully, and 1 means the best that the history saw.
        true_xi_u = recording.truth[f"{stage}.xi_u"]
        ratio = results[f"{stage}.xi_u"] / true_xi_u[7200:]
        assert ratio.mean() == pytest.approx(1 / np.quantile(true_xi_u[:7200], 0.95), abs=0.03)
        assert ratio.std() < 0.02


def test_a_fouling_period_named_as_clean_gets_a_warning():
    baseline = fit_baseline(
        load_config(CONFIGS / "op380.toml"), [read_block(REPLAY_DATA / "op380_day.csv.gz")]
    )
    assert any("--envelope" in finding for finding in baseline.findings)


def test_a_meter_far_outside_its_class_is_reported_and_not_absorbed_in_silence(clean):
    tags = {**clean.tags, "10LAB40CF001": 0.92 * clean.tags["10LAB40CF001"]}
    baseline = fit_baseline(load_config(CONFIGS / "op380.toml"), [Block(clean.time_s, tags)])
    assert any("feedwater against steam" in finding for finding in baseline.findings)


def test_faults_in_the_clean_period_leave_no_trace_in_the_baseline(clean, tmp_path):
    config, tags = (
        balance_only(load_config(CONFIGS / "op380.toml")),
        {k: v.copy() for k, v in clean.tags.items()},
    )
    tags["10HNA10CT001"][450:630] = tags["10HNA10CT001"][450]
    tags["10LBB10CT001"][900:1030] -= 30
    tags["10LBA10CF001"][1330:1420] = -9999
    first, second = (
        run_engine(calibrated(config, rows, tmp_path), clean[:1440])[0]
        for rows in (clean, Block(clean.time_s, tags))
    )
    for name in ("psi", "rh2.xi_u", "rh1.xi_u", "eco.xi_u"):
        assert rmse(first[name] - second[name]) < 0.0015


def test_too_few_rows_on_load_are_refused(clean):
    with pytest.raises(InputError, match="Only 5 rows"):
        fit_baseline(load_config(CONFIGS / "op380.toml"), [clean[:5]])


def test_a_baseline_of_format_1_still_gives_its_results(clean, tmp_path):
    shutil.copy(Path(__file__).with_name("baseline-1.toml"), tmp_path / "own.toml")
    results, _ = run_engine(balance_only(op380_with(tmp_path, OWN_BASELINE)), clean[:1440])
    assert np.mean(results["psi"]) == pytest.approx(0.45, abs=0.004)
    for stage in ("sh1", "sh2", "sh3", "rh1", "rh2", "eco"):
        assert rmse(results[f"{stage}.xi_u"] - 1) < 0.006


def test_every_check_of_a_format_1_baseline_gets_the_id_that_calibrate_writes(clean):
    migrated = load_baseline(Path(__file__).with_name("baseline-1.toml"))
    fitted = fit_baseline(load_config(CONFIGS / "op380.toml"), [clean])
    assert migrated.checks.keys() == fitted.checks.keys()
    assert "fuel_flow_ratio" in migrated.checks and not any(" " in key for key in migrated.checks)


def test_a_check_between_two_tags_migrates_whatever_the_tags_are_called():
    tags = ["flow against span", "attemperator B"]
    assert migrate_check_id(" against ".join(tags), tags) == f"redundant_sensors:{'|'.join(tags)}"


def test_a_baseline_from_a_later_release_is_refused(tmp_path):
    (tmp_path / "own.toml").write_text("format = 3")
    with pytest.raises(InputError, match="up to format 2"):
        load_baseline(tmp_path / "own.toml")
