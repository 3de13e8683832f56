"""What a released version stored opens whole, and continues as that version would have."""

import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np

from boilermon import Output, load_config
from boilermon.config.site.users import load_users
from boilermon.daemon import run_daemon
from boilermon.store import Store, StoreReader
from tests.released.support import REPLAY, assert_released_results, run, unzip
from tests.servers import until
from tests.web.rig import api, serving, signed_in


def stored_events():
    with closing(sqlite3.connect("state/boilermon.sqlite")) as store:
        columns = "time_s, kind, asset, name, state, message"
        return store.execute(f"SELECT {columns} FROM events ORDER BY time_s, rowid").fetchall()


def test_the_baseline_and_the_journal_give_the_released_results(release):
    run(*REPLAY)
    assert_released_results("fresh")


def test_every_monitor_continues_from_the_store(release):
    unzip("store.zip")
    before = stored_events()
    run("store", "verify", "site.toml")
    run(*REPLAY, "--state", "state")
    assert_released_results("continued")
    run("store", "verify", "site.toml")
    with Store(Path("state"), "demo") as store:
        kept = [(e.time_s, e.kind, e.asset, e.name, e.state, e.message) for e in store.events()]
        assert set(before) <= set(kept)
        assert "boiler,unit=demo" in store.unsent("influxdb")[1]


def test_stored_results_gain_cleanliness_and_join_the_new_ones(release):
    unzip("store.zip")
    stored_bytes = Path("state/boilermon.sqlite").read_bytes()
    with StoreReader(Path("state"), "demo") as reader:
        (old,) = reader.outputs()
    assert Path("state/boilermon.sqlite").read_bytes() == stored_bytes
    run(*REPLAY, "--state", "state")
    with Store(Path("state"), "demo") as store:
        both = Output(store.results())
        (thinned,) = store.results(every_s=3600, kinds=["furnace"])
    assert len({series.asset for series in both.series}) == len(both.series)
    assert len(both.of("furnace").time_s) == len(old.of("furnace").time_s) + 720
    assert list(thinned.time_s[[0, -1]]) == list(both.of("boiler").time_s[[0, -1]])
    for output in (old, both):
        boiler, furnace, stage = (output.of(asset).fields for asset in ("boiler", "furnace", "sh2"))
        assert np.isfinite(furnace["cleanliness"]).all() and np.isfinite(stage["xi_u"]).all()
        for suffix in ("", "_u95"):
            expected = boiler[f"psi{suffix}"] / boiler["psi_clean"]
            np.testing.assert_allclose(furnace[f"cleanliness{suffix}"], expected)
        for suffix in ("_quality", "_reason"):
            np.testing.assert_equal(furnace[f"cleanliness{suffix}"], boiler[f"psi{suffix}"])
        for suffix in ("", "_u95", "_quality", "_reason"):
            np.testing.assert_equal(stage[f"cleanliness{suffix}"], stage[f"xi_u{suffix}"])


def test_the_backup_restores_and_continues(release):
    originals = {name: Path(name).read_bytes() for name in ("baseline.toml", "journal.toml")}
    for name in (*originals, "users.toml"):
        Path(name).unlink()
    run("store", "verify", "site.toml", "backup.zip")
    run("store", "restore", "site.toml", "backup.zip")
    assert {name: Path(name).read_bytes() for name in originals} == originals
    assert list(load_users(Path("users.toml"))) == ["shift_a"]
    run(*REPLAY, "--state", "state")
    assert_released_results("continued")


def test_a_report_is_made_of_the_stored_results_and_events(release):
    unzip("store.zip")
    run("report", "site.toml", "--from", "2025-06-02", "--out", "report.html")
    assert "main_steam_flow" in Path("report.html").read_text("utf-8")


def test_the_journal_takes_another_entry_and_keeps_its_own(release):
    before = run("inspection", "list", "site.toml").stdout.splitlines()
    run("inspection", "add", "site.toml", "replacement", "sh3_tube2", "--date", "2025-06-04")
    after = run("inspection", "list", "site.toml").stdout.splitlines()
    assert len(before) == 3 and after[:-1] == before


def test_the_daemon_keeps_the_operators_actions_and_lets_the_user_in(release, live_site):
    with serving(run_daemon, load_config(live_site)) as url:
        signed_in(url, "shift_a", "correct horse")
        until(lambda: api(url, "sootblowing")["mode"])
        assert api(url, "sootblowing")["mode"] == "confirmed"
        states = {alarm["name"]: alarm["state"] for alarm in api(url, "alarms")["alarms"]}
        assert states["sh2_fouled"] == "acknowledged"
