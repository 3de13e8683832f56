import shutil
import sqlite3
import threading
from contextlib import closing
from pathlib import Path

import pytest
from typer.testing import CliRunner

from boilermon import InputError
from boilermon.cli import app
from boilermon.store import Store
from tests.servers import small_plant
from tests.store.support import EVENT, LEDGER, contents, rows


@pytest.fixture
def site(tmp_path):
    small_plant(tmp_path, 'tube_life.journal = "journal.toml"\nhttp.users = "users.toml"')
    (tmp_path / "journal.toml").write_text("format = 1\n")
    with Store(tmp_path / "state", "rig") as store:
        store.commit(LEDGER, rows(range(21), events=[EVENT, EVENT]))
    return tmp_path


def command(site, verb, *arguments):
    words = ["store", verb, site / "site.toml", *arguments]
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False).stdout


def read_store(folder):
    with Store(folder, "rig") as store:
        return contents(store)


def test_a_backup_of_a_running_store_is_consistent(site):
    writing, stop = threading.Event(), threading.Event()

    def write():
        time_s = 20
        while not stop.is_set():
            store.commit({"engine": {"last_time_s": (time_s := time_s + 1)}}, rows([time_s]))
            writing.set()

    with Store(site / "state", "rig") as store:
        (writer := threading.Thread(target=write)).start()
        try:
            assert writing.wait(30)
            printed = command(site, "backup", site / "b.zip")
            assert "is sound" in command(site, "verify")
            with pytest.raises(InputError, match="another boilermon"):
                command(site, "restore", site / "b.zip")
        finally:
            stop.set()
            writer.join()
    assert (
        "With the journal" in printed
        and "no users" in printed
        and "Not included: the config" in printed
    )
    command(site, "restore", site / "b.zip")
    state, ((_, times_s, _),), _ = read_store(site / "state")
    assert times_s == list(range(state["engine"]["last_time_s"] + 1))


def test_restoring_destroys_nothing(site):
    before = read_store(site / "state")
    command(site, "backup", site)
    (backup,) = site.glob("boilermon-*.zip")
    with pytest.raises(InputError, match="not overwritten"):
        command(site, "backup", backup)
    with Store(site / "state", "rig") as store:
        store.commit({"newer": {}}, rows([30]))
    (site / "journal.toml").write_text("format = 1 # newer\n")
    command(site, "restore", backup)
    state, series, events = read_store(site / "state")
    assert (state, series, events[:-1]) == before and events[-1].name == "restored"
    assert read_store(next(site.glob("state/replaced-*")))[0] == {"newer": {}}
    assert "newer" in (site / "journal.toml").read_text()
    assert (site / "journal.toml.from-backup").read_text() == "format = 1\n"


def test_format_1_restores_on_a_new_machine(site):
    shutil.rmtree(site / "state")
    (site / "journal.toml").unlink()
    command(site, "restore", Path(__file__).with_name("backup-1.zip"))
    state, ((_, times_s, _),), events = read_store(site / "state")
    assert (state, times_s, events[0]) == (LEDGER, list(range(21)), EVENT)
    assert (site / "journal.toml").read_text() == "format = 1\n"


@pytest.mark.parametrize(
    "corrupt", [lambda raw: b"", lambda raw: raw[:-200], lambda raw: raw[:900] + b"?" + raw[901:]]
)
def test_a_damaged_backup_changes_nothing(site, corrupt):
    (site / "b.zip").write_bytes(corrupt(Path(__file__).with_name("backup-1.zip").read_bytes()))
    before = read_store(site / "state")
    for verb in ("verify", "restore"):
        with pytest.raises(InputError, match="not a valid backup"):
            command(site, verb, site / "b.zip")
    assert read_store(site / "state") == before and not list(site.glob("state/*-*/"))


def test_a_backup_of_another_plant_is_refused(site):
    (site / "site.toml").write_text('include = ["plant.toml"]\nplant.name = "other"')
    with pytest.raises(InputError, match="backup of plant 'rig', not of 'other'"):
        command(site, "restore", Path(__file__).with_name("backup-1.zip"))


def test_the_ledger_of_a_damaged_store_can_be_saved(site):
    with closing(sqlite3.connect(site / "state" / "boilermon.sqlite")) as connection, connection:
        connection.execute("UPDATE results SET numbers = zeroblob(8)")
        connection.execute("UPDATE events SET name = 'x' WHERE rowid = 1")
    with pytest.raises(InputError, match=r"state.boilermon.sqlite: the store is damaged"):
        command(site, "backup", site / "b.zip")
    assert "events are left out: 1." in command(site, "backup", site / "b.zip", "--ledger-only")
    command(site, "restore", site / "b.zip")
    state, series, events = read_store(site / "state")
    assert (state, series, events[:-1]) == (LEDGER, [], [EVENT])
