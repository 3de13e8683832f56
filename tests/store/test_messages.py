"""An event's template and SI values are stored beside its text."""

import math
import sqlite3
from contextlib import closing

import pytest

from boilermon import Event, Output
from boilermon.core.display import Display
from boilermon.core.messages import Message, format_message
from boilermon.replay.events import log_events, read_event_log
from boilermon.store import Store, StoreReader, backup, checks, clock_jumps
from tests.store.support import LEDGER

MESSAGE = Message(
    "{where} is at {metal_k:temperature}. {note}",
    where=Message("{tube:asset}", tube="leg"),
    metal_k=873.15,
    note="{typed} by a user",
    unknown=math.nan,
)
EVENT = Event(20.0, "sensor", "leg", "range", "suspect", MESSAGE)
METRIC_TEXT = "leg is at 600 °C. {typed} by a user"
US_TEXT = "Outlet leg is at 1,112 °F. {typed} by a user"


def us_text(event):
    return format_message(event.message, Display("us", labels={"leg": "Outlet leg"}))


@pytest.fixture
def folder(tmp_path):
    with Store(tmp_path / "state", "rig") as store:
        store.commit(LEDGER, Output(events=[EVENT]))
    return tmp_path / "state"


def execute(folder, statement):
    with closing(sqlite3.connect(folder / "boilermon.sqlite")) as connection, connection:
        return connection.execute(statement).fetchall()


def test_every_way_of_reading_returns_the_message(folder):
    with Store(folder, "rig") as store, StoreReader(folder, "rig") as reader:
        found = [*store.events(), *store.sensor_events(), *reader.events()]
        found += next(reader.outputs()).events
    assert [us_text(event) for event in found] == [US_TEXT] * 4
    assert execute(folder, "SELECT message FROM events") == [(METRIC_TEXT,)]


def test_the_event_log_of_a_replay_returns_the_message(tmp_path):
    log_events(tmp_path / "log", [EVENT])
    assert [us_text(event) for event in read_event_log(tmp_path / "log")] == [US_TEXT]


@pytest.mark.parametrize("ledger_only", [False, True])
def test_a_backup_keeps_the_message(folder, tmp_path, ledger_only):
    backup.back_up(folder, "rig", {}, tmp_path / "b.zip", ledger_only=ledger_only)
    backup.restore(tmp_path / "new", "rig", {}, tmp_path / "b.zip")
    with Store(tmp_path / "new", "rig") as store:
        event, restored = store.events()
    assert us_text(event) == US_TEXT and "made_s" in restored.quantities


def test_an_event_that_is_restamped_after_a_clock_error_keeps_its_message(folder):
    jump = clock_jumps.ClockJump(20.0, 4.07e9)
    future = Event(jump.to_s, "sensor", "leg", "range", "cleared", MESSAGE)
    with Store(folder, "rig") as store:
        store.commit(LEDGER, Output(events=[future]), None, None, None, jump)
        store.rewind(jump, 30.0)
        assert us_text(store.events()[-1]) == f"{US_TEXT} (Stamped 21 Dec 2098 11:33 UTC.)"


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE event_templates SET json = replace(json, '873', '973')",
        "UPDATE event_templates SET json = CAST(x'ff' AS TEXT)",
        "UPDATE event_templates SET crc = 'x'",
        "DROP TABLE event_templates",
    ],
)
def test_a_damaged_template_leaves_the_text(folder, statement):
    execute(folder, statement)
    for open_store in (StoreReader, Store):
        with open_store(folder, "rig") as store:
            assert [us_text(event) for event in store.events()] == [METRIC_TEXT]


def test_a_destroyed_page_of_templates_leaves_the_text(folder, tmp_path, monkeypatch):
    monkeypatch.setattr(checks, "MAX_FULL_CHECK_BYTES", 0)
    ((page,),) = execute(folder, "SELECT rootpage FROM sqlite_master WHERE name='event_templates'")
    ((page_bytes,),) = execute(folder, "PRAGMA page_size")
    with (folder / "boilermon.sqlite").open("r+b") as file:
        file.seek((page - 1) * page_bytes)
        file.write(bytes(page_bytes))
    backup.back_up(folder, "rig", {}, tmp_path / "b.zip", ledger_only=True)
    backup.restore(tmp_path / "new", "rig", {}, tmp_path / "b.zip")
    for each in (folder, tmp_path / "new"):
        with Store(each, "rig") as store:
            assert us_text(store.events()[0]) == METRIC_TEXT


def test_a_template_left_behind_by_an_older_release_is_not_given_to_another_event(folder):
    execute(folder, "DELETE FROM events")
    execute(folder, "DELETE FROM event_checks")
    with Store(folder, "rig") as store:
        store.commit(LEDGER, Output(events=[Event(30.0, "notice", "", "", "", "Plain text.")]))
        assert [us_text(event) for event in store.events()] == ["Plain text."]
