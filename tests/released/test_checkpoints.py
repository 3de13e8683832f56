"""A replay that release 44fd553 began is resumed, and ends as an unbroken replay does."""

import re
import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from boilermon import load_config
from boilermon.monitors.tubes.monitor import TubeMonitor
from boilermon.replay import job, replay_history
from boilermon.replay.fingerprints import CheckpointOptions, describe_change, fingerprint_settings
from boilermon.replay.format_1 import results as old_results
from boilermon.replay.format_1.fingerprints import config_fingerprint, input_fingerprint
from boilermon.replay.progress import ReplayProgress
from boilermon.sources.files import read_history
from boilermon.store import Store
from tests.released.long_rows import repeat_rows
from tests.released.support import (
    EVENT_IDS,
    PROSE,
    REPLAY,
    assert_released_results,
    assert_same_columns,
    run,
    unzip,
)
from tests.replay.rig import interrupt

HERE = Path(__file__).parent
RESUMING = "Resuming the interrupted replay after"
DERIVED = re.compile(r"\.(cleanliness|inhibit)")
OPTIONS = CheckpointOptions(has_ledger=False, write_sinks=True, is_parquet=False, every_s=0.0)


@pytest.fixture(autouse=True)
def release(tmp_path, monkeypatch):
    for name in ("44fd553", "44fd553-more"):
        shutil.copytree(HERE / name, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def replay(monkeypatch):
    """A function that replays the released rows, and returns the notes and the report's digests."""
    periods, render = [], job.render_report
    monkeypatch.setattr(job, "render_report", lambda p, s: periods.append(p) or render(p, s))

    def run_replay(out, all_notes=False, **options):
        config, notes = load_config("site.toml"), []
        units = {tag: config.tags[tag].unit for tag in config.used_tags}
        history = read_history([Path("rows.csv.gz")], tags=units)
        replay_history(config, history, Path(out), on_note=notes.append, **options)
        notes = [note for note in notes if all_notes or "these results are empty" not in note]
        return notes, {asset: digest.state() for asset, digest in periods[-1].digests.items()}

    return run_replay


def migrated_columns(results):
    """The release's columns and those derived from them. Later ones are empty in its rows."""
    unzip("expected.zip")
    released = pl.read_csv("fresh/results.csv", n_rows=0).columns
    return results.select(c for c in results.columns if c in released or DERIVED.search(c))


def assert_same_files(is_parquet=False):
    expected, found = (
        pl.read_parquet(f"{out}/results.parquet")
        if is_parquet
        else pl.read_csv(f"{out}/results.csv", infer_schema_length=None)
        for out in ("unbroken", "out")
    )
    assert found.columns == expected.columns
    assert found["furnace.cleanliness"].head(10).null_count() < 10
    assert_same_columns(migrated_columns(expected), found)
    expected, found = (pl.read_csv(f"{out}/events.csv")[EVENT_IDS] for out in ("unbroken", "out"))
    assert sorted(found.rows()) == sorted(expected.rows())


def assert_same_digests(expected, found):
    assert found.keys() == expected.keys()
    for asset, digest in expected.items():
        tables = [[d["summaries"], *d["tables"], d["texts"]] for d in (digest, found[asset])]
        for expected_table, found_table in zip(*tables, strict=True):
            assert found_table.keys() == expected_table.keys()
            for name in (n for n in expected_table if "cleanliness" in n and not n.endswith(PROSE)):
                if name.endswith("quality"):
                    np.testing.assert_equal(found_table[name], expected_table[name])
                else:
                    np.testing.assert_allclose(found_table[name], expected_table[name], 1e-6)


def ctrl_c():
    raise KeyboardInterrupt


def read_store(folder):
    with Store(Path(folder), "demo") as store:
        events = sorted((e.time_s, e.kind, e.asset, e.name, e.state) for e in store.events())
        return events, {series.asset: series for series in store.results()}


def test_the_command_resumes_and_gives_the_released_results():
    unzip("checkpoint-plain.zip")
    assert RESUMING in run(*REPLAY).stderr
    assert_released_results("fresh")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("plain", {"every_s": 300.0}),
        ("parquet", {"every_s": 300.0, "is_parquet": True}),
        ("every-row", {}),
        ("every-row-parquet", {"is_parquet": True}),
    ],
)
def test_files_and_report_are_those_of_an_unbroken_replay(replay, name, options):
    unzip(f"checkpoint-{name}.zip")
    (note,), digests = replay("out", **options)
    assert note.startswith(RESUMING)
    _, unbroken_digests = replay("unbroken", **options)
    assert_same_files(options.get("is_parquet", False))
    assert_same_digests(unbroken_digests, digests)


@pytest.mark.parametrize("name", ["every-row", "every-row-parquet", "own"])
def test_a_result_that_a_later_release_adds_is_empty_before_the_checkpoint(
    replay, monkeypatch, name
):
    is_parquet = name.endswith("parquet")
    unzip(f"checkpoint-{name.replace('own', 'every-row')}.zip")
    if name == "own":  # migrate it to the present format, and stop again
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            interrupt(patch.setattr, ReplayProgress, "step", 1, ctrl_c)
            replay("out")
    replay("unbroken", is_parquet=is_parquet)
    step = TubeMonitor.step

    def step_with_new_result(monitor, signals, links):
        output = step(monitor, signals, links)
        (series,) = output.series
        output.series = [replace(series, fields={"added": 0 * signals.time_s + 1, **series.fields})]
        return output

    monkeypatch.setattr(TubeMonitor, "step", step_with_new_result)
    notes, _ = replay("out", all_notes=True, is_parquet=is_parquet)
    assert notes[0].startswith(RESUMING) and "sh3_tube1.added" in notes[-1]
    read = pl.read_parquet if is_parquet else partial(pl.read_csv, infer_schema_length=None)
    expected, found = (read(next(Path(out).glob("results.*"))) for out in ("unbroken", "out"))
    assert found["sh3_tube1.added"].gather([0, -1]).to_list() == [None, 1]
    assert_same_columns(migrated_columns(expected), found)


def test_a_ledger_that_is_ahead_of_the_checkpoint_gets_each_row_and_event_once(replay):
    unzip("store.zip")
    Path("state").rename("unbroken-state")
    unzip("checkpoint-booked.zip")
    (note,), digests = replay("out", every_s=300.0, state_dir=Path("state"))
    assert note.startswith(RESUMING)
    assert_released_results("continued")
    _, unbroken_digests = replay("unbroken", every_s=300.0, state_dir=Path("unbroken-state"))
    assert_same_files()
    assert_same_digests(unbroken_digests, digests)
    (events, series), (unbroken_events, unbroken) = map(read_store, ("state", "unbroken-state"))
    assert events == unbroken_events
    for asset, field in (("sh3_tube3", "creep_damage"), ("furnace", "cleanliness")):
        np.testing.assert_allclose(series[asset].fields[field], unbroken[asset].fields[field], 1e-9)


def test_a_long_coarse_replay_notes_that_the_reports_furnace_is_sampled(replay):
    repeat_rows(Path("rows.csv.gz"))
    unzip("checkpoint-long.zip")
    (first, second), digests = replay("out", every_s=300.0)
    assert first.startswith(RESUMING) and "sample of the rows" in second
    assert "sample of the rows" in Path("out/report.html").read_text("utf-8")
    _, unbroken_digests = replay("unbroken", every_s=300.0)
    assert_same_files()
    summaries = (d["furnace"]["summaries"]["cleanliness"] for d in (digests, unbroken_digests))
    np.testing.assert_allclose(*summaries, rtol=1e-3)


@pytest.mark.parametrize("cut", [(old_results, "migrate_digests", 1), (ReplayProgress, "step", 1)])
def test_an_interruption_during_or_after_the_migration_loses_nothing(replay, monkeypatch, cut):
    unzip("checkpoint-every-row.zip")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        interrupt(patch.setattr, *cut, ctrl_c)
        replay("out")
    assert replay("out")[0][0].startswith(RESUMING)
    replay("unbroken")
    assert_same_files()


@pytest.mark.parametrize("change", ["config", "journal", "flags", "input"])
def test_a_change_is_refused_and_no_damage_is_counted_twice(replay, change):
    unzip("checkpoint-booked.zip")
    if change == "config":
        with Path("site.toml").open("a") as file:
            file.write('[plant]\nbarometer = "1.012 bar"\n')
    elif change == "journal":
        with Path("journal.toml").open("a") as file:
            file.write("# edited\n")
    elif change == "input":
        repeat_rows(Path("rows.csv.gz"), 2)
    every_s = 600.0 if change == "flags" else 300.0
    (note,), _ = replay("out", every_s=every_s, state_dir=Path("state"))
    assert "is not resumed" in note and change in note
    unzip("expected.zip")
    expected = pl.read_csv("continued/results.csv", infer_schema_length=None)
    tube = read_store("state")[1]["sh3_tube3"]
    last_row = np.searchsorted(
        tube.time_s, expected["time"].str.to_datetime(time_zone="UTC").dt.epoch("s")[-1]
    )
    expected_damage = expected["sh3_tube3.creep_damage"][-1]
    assert tube.fields["creep_damage"][last_row] == pytest.approx(expected_damage, rel=1e-7)


def test_every_kind_of_config_table_hashes_as_the_release_hashed_it():
    released = Path("every_section.sha256").read_text().strip()
    assert config_fingerprint(load_config("every_section.toml")) == released
    Path("newer.toml").write_text('include = ["every_section.toml"]\ntubes.a.label = "Leg"')
    assert config_fingerprint(load_config("newer.toml")) is None


def test_an_input_of_several_default_blocks_hashes_as_the_release_hashed_it():
    repeat_rows(rows := Path("rows.csv.gz"), 12)
    assert input_fingerprint(read_history([rows]), 8192) == Path("long.sha256").read_text().strip()


def test_fingerprints_depend_on_keys_and_values_only():
    text = Path("every_section.toml").read_text("utf-8")

    def fingerprints(old="", new=""):
        Path("changed.toml").write_text(text.replace(old, new), "utf-8")
        return fingerprint_settings(load_config("changed.toml"), OPTIONS)

    original = fingerprints()
    assert fingerprints("smallest_fall", "minimum_cleanliness_drop") == original
    changed = fingerprints("gamma = 0.5", "gamma = 0.6")
    assert describe_change(original, changed) == "the config has changed in [tubes]"
    # Checkpoints of format 2 hold these hashes, so a change here stops them from resuming.
    pinned = {
        name: original[f"config:{name}"][:8] for name in ("tags", "boiler", "materials", "tubes")
    }
    assert pinned == {
        "tags": "8dcc458a",
        "boiler": "77932955",
        "materials": "c3bfa5e1",
        "tubes": "fbecad58",
    }
