from functools import partialmethod

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from boilermon import Engine, InputError, load_config
from boilermon.core.records import iso_time
from boilermon.engine.isolation import IsolatedMonitor
from boilermon.monitors.tubes import TubeMonitor
from boilermon.replay import replay_history, tables
from boilermon.sources.files import History, read_history
from boilermon.store import Store
from tests.replay.rig import files_in, interrupt
from tests.servers import Influx, free_port, small_plant
from tests.support import CONFIGS, REPOSITORY, read_block, run_engine

START_S = 1_741_219_200


def hours(folder, first, last, zone="Z", start_s=START_S):
    """A hot tube's history, every minute."""
    times_s = range(start_s + 3600 * first, start_s + 3600 * last, 60)
    rows = (f"{iso_time(t).replace('Z', zone)},580,140\n" for t in times_s)
    (folder / "rows.csv").write_text("time,metal,pressure\n" + "".join(rows))
    return read_history([folder / "rows.csv"])


def damage(out):
    return pl.read_csv(out / "results.csv", infer_schema_length=None)["leg.creep_damage"]


def read_ledger(folder):
    with Store(folder, "rig") as store:
        return repr(store.engine_state()), store.events()


def sink(url):
    return f'[[sinks]]\nkind = "influxdb"\nurl = "{url}"\ndatabase = "replay"\n'


@pytest.mark.parametrize(
    ("plant", "recording"), [("op380", "op380_trip"), ("sh_outlet", "sh_outlet_quench")]
)
def test_the_files_hold_what_the_engine_gives(tmp_path, monkeypatch, plant, recording):
    monkeypatch.setattr(History, "blocks", partialmethod(History.blocks, rows=97))
    config = load_config(CONFIGS / f"{plant}.toml")
    path = REPOSITORY / "replay_data" / f"{recording}.csv.gz"
    replay_history(config, read_history([path]), tmp_path)

    block = read_block(path)
    columns, events = run_engine(config, block)
    results = pl.read_csv(tmp_path / "results.csv", infer_schema=False)
    assert columns and set(results.columns) == {"time", *columns}
    assert results["time"].to_list() == [iso_time(t) for t in block.time_s]
    for name, values in columns.items():
        if values.dtype == object:
            assert results[name].fill_null("").to_list() == list(values), name
        else:
            written = results[name].cast(pl.Float64).to_numpy()
            known = np.where(np.isfinite(values), values, np.nan)
            np.testing.assert_allclose(written, known, rtol=1e-6, atol=1e-9, err_msg=name)
    written = pl.read_csv(tmp_path / "events.csv")
    assert written.columns == ["time", "kind", "asset", "name", "state", "message"]
    assert written["time", "message"].rows() == [(iso_time(e.time_s), e.message) for e in events]


def test_overlapping_replays_add_each_row_once(tmp_path):
    config, state = small_plant(tmp_path, ""), tmp_path / "ledger"
    replay_history(config, hours(tmp_path, 0, 6), tmp_path / "whole")
    assert not config.run.state_dir.exists()

    replay_history(config, hours(tmp_path, 0, 4), tmp_path / "first", state_dir=state)
    outcome = replay_history(config, hours(tmp_path, 2, 6), tmp_path / "next", state_dir=state)
    assert "Added 120 rows" in outcome.actions[0]
    continued = damage(tmp_path / "next")
    assert (len(continued), continued.null_count()) == (240, 120)
    assert continued[-1] == pytest.approx(damage(tmp_path / "whole")[-1], rel=1e-9) != 0

    before = read_ledger(state)
    outcome = replay_history(config, hours(tmp_path, 0, 6), tmp_path / "again", state_dir=state)
    assert outcome.actions[0].startswith("Added nothing")
    assert read_ledger(state) == before
    assert damage(tmp_path / "again").equals(damage(tmp_path / "whole"))


@pytest.mark.parametrize(
    ("stamps", "message"), [({"zone": ""}, "--timezone"), ({"start_s": 7_000_000_000}, "future")]
)
def test_unreliable_times_are_kept_out_of_the_ledger(tmp_path, stamps, message):
    config, history = small_plant(tmp_path, ""), hours(tmp_path, 0, 1, **stamps)
    with pytest.raises(InputError, match=message):
        replay_history(config, history, tmp_path / "out", state_dir=tmp_path / "ledger")
    assert read_ledger(tmp_path / "ledger") == ("None", [])


def test_an_interrupted_replay_leaves_the_earlier_files(tmp_path, monkeypatch):
    config, out = small_plant(tmp_path, ""), tmp_path / "out"
    replay_history(config, hours(tmp_path, 0, 1), out)
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    assert set(before) == {"results.csv", "events.csv", "report.html"}

    def ctrl_c(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Engine, "assumptions", ctrl_c)  # asked for once all rows are written
    with pytest.raises(KeyboardInterrupt):
        replay_history(config, hours(tmp_path, 0, 2), out)
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before


def test_a_monitor_that_failed_is_the_first_finding(tmp_path, monkeypatch, recover_from_failure):
    monkeypatch.setattr(IsolatedMonitor, "_recover", recover_from_failure)
    monkeypatch.setattr(History, "blocks", partialmethod(History.blocks, rows=20))
    config, history = small_plant(tmp_path, ""), hours(tmp_path, 0, 1)
    topics = [finding.topic for finding in replay_history(config, history, tmp_path / "a").findings]
    assert "Calculation failed" not in topics

    interrupt(monkeypatch.setattr, TubeMonitor, "step", 2, lambda: 1 / 0)
    warning, *_ = replay_history(config, history, tmp_path / "b").findings
    assert warning.topic == "Calculation failed" and warning.needs_attention
    assert "00:20 UTC" in warning.text and "leg failed: ZeroDivisionError" in warning.text


def test_sinks_are_written_on_request_only(tmp_path):
    query = "SELECT creep_damage FROM tube"
    with Influx(tmp_path) as influx:
        config, history = small_plant(tmp_path, sink(influx.url)), hours(tmp_path, 0, 1)
        replay_history(config, history, tmp_path / "out")
        assert influx.rows("replay", query) == []
        replay_history(config, history, tmp_path / "out", write_sinks=True)
        stored = [row["creep_damage"] for row in influx.rows("replay", query)]
    assert stored == pytest.approx(damage(tmp_path / "out").to_list(), rel=1e-9)


def test_rows_that_a_sink_did_not_get_are_not_committed(tmp_path):
    config = small_plant(tmp_path, sink(f"http://127.0.0.1:{free_port()}"))
    history, state = hours(tmp_path, 0, 1), tmp_path / "ledger"
    with pytest.raises(InputError, match="Cannot write"):
        replay_history(config, history, tmp_path / "out", state_dir=state, write_sinks=True)
    assert read_ledger(state) == ("None", [])


def test_coarse_and_parquet_results_are_rows_of_the_full_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(History, "blocks", partialmethod(History.blocks, rows=97))
    config = load_config(CONFIGS / "sh_outlet.toml")
    history = read_history([REPOSITORY / "replay_data" / "sh_outlet_quench.csv.gz"])
    replay_history(config, history, tmp_path / "full")
    replay_history(config, history, tmp_path / "coarse", every_s=420)
    replay_history(config, history, tmp_path / "parquet", is_parquet=True)
    full, coarse, parquet = (files_in(tmp_path / name) for name in ("full", "coarse", "parquet"))
    for name in ("events.csv", "report.html"):
        assert full[name] == coarse[name] == parquet[name]

    header, *lines = full["results.csv"].splitlines()
    kept = [
        line
        for line, t in zip(lines, np.concatenate([*history.times()]), strict=True)
        if not t % 420
    ]
    assert len(kept) > 10
    assert coarse["results.csv"].splitlines() == list(dict.fromkeys([header, *kept, lines[-1]]))
    table = pl.read_parquet(parquet["results.parquet"])
    assert table.schema["time"] == pl.Datetime("ms", "UTC")
    assert_frame_equal(table, pl.read_csv(full["results.csv"], schema=table.schema), rel_tol=1e-7)


def test_long_parquet_results_are_a_folder_that_reads_and_is_replaced_as_a_file(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(History, "blocks", partialmethod(History.blocks, rows=97))
    config = load_config(CONFIGS / "sh_outlet.toml")
    history = read_history([REPOSITORY / "replay_data" / "sh_outlet_quench.csv.gz"])
    results = tmp_path / "results.parquet"

    def replay_with(rows_per_file):
        monkeypatch.setattr(tables, "_ROWS_PER_FILE", rows_per_file)
        replay_history(config, history, tmp_path, is_parquet=True)
        return pl.read_parquet(results)

    whole = replay_with(len(history))
    assert results.is_file()
    for files in (3, 2):
        assert_frame_equal(replay_with(len(history) // files + 1), whole, check_exact=True)
        assert len([*results.iterdir()]) == files
    (results / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match=r"notes\.txt in it is not from a replay"):
        replay_with(len(history))
    assert len([*results.iterdir()]) == 3
    (results / "notes.txt").unlink()
    assert_frame_equal(replay_with(len(history)), whole, check_exact=True)
    assert results.is_file()
