import gzip
import math
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from boilermon import Event, InputError, Output, Series
from boilermon.store import Store, store

EVENT = Event(20.0, "sensor", "T1", "frozen", "suspect", "T1 stands at 540 °C; it's '--'")


def output(times_s=(10.0, 20.0)):
    psi = np.resize([0.4, math.nan], len(times_s))
    quality = np.resize(np.array(["good", "withheld"], dtype=object), len(times_s))
    fields = {"psi": psi, "psi_quality": quality}
    return Output([Series("boiler", "boiler", np.array(times_s), fields)], [EVENT])


def fill(folder):
    with Store(folder, "rig") as opened:
        opened.commit({"tube:leg": {"damage": 0.25}}, output(), {"influxdb": "a line\n"}, {"n": 1})


def unpack_format_1(folder):
    fixture = Path(__file__).with_name("format-1.sqlite.gz")
    (folder / "boilermon.sqlite").write_bytes(gzip.decompress(fixture.read_bytes()))


@pytest.mark.parametrize("make", [fill, unpack_format_1])
def test_what_was_committed_is_there_on_opening(tmp_path, make):
    make(tmp_path)
    with Store(tmp_path, "rig") as opened:
        assert opened.engine_state() == {"tube:leg": {"damage": 0.25}}
        assert opened.alignment_state() == {"n": 1}
        assert opened.events() == [EVENT]
        assert opened.unsent("influxdb")[1] == "a line\n"
        (series,) = opened.results()
    np.testing.assert_equal(series.time_s, [10, 20])
    np.testing.assert_equal(dict(series.fields), output().series[0].fields)


def test_a_commit_that_fails_part_way_leaves_nothing(tmp_path):
    fill(tmp_path)
    with Store(tmp_path, "rig") as opened:
        corrupted = output([30.0])
        corrupted.events.append(Event(30.0, "sensor", None, "", "", ""))
        with pytest.raises(InputError):
            opened.commit({"new": {}}, corrupted, {"influxdb": "more\n"})
        assert "new" not in opened.engine_state() and not opened.results(25)
        assert opened.events() == [EVENT] and opened.unsent("influxdb")[1] == "a line\n"


def test_retention_bounds_results_but_not_events(tmp_path):
    with Store(tmp_path, "rig", retention_s=100) as opened:
        opened.commit({}, output())
        opened.commit({}, output(np.arange(30.0, 1001, 10)))
        np.testing.assert_equal(opened.results()[0].time_s, np.arange(900, 1001, 10))
        np.testing.assert_equal(opened.results(every_s=60)[0].time_s, [900, 960, 1000])
        assert len(opened.events()) == 2 and len(opened.events(limit=1)) == 1


def test_each_sink_has_its_own_bounded_queue(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "MAX_BACKLOG_BYTES", 25)
    with Store(tmp_path, "rig") as opened:
        for number in range(3):
            opened.commit({}, Output(), {"a": f"{number}\n", "b": f"{number}\n"})
        opened.mark_sent("a", opened.unsent("a")[0])
        assert opened.unsent("a") is None and opened.backlog_bytes["a"] == 0
        assert opened.unsent("b")[1] == "1\n2\n" and opened.dropped_bytes["b"] > 0


def test_a_store_has_one_writer_and_belongs_to_one_plant(tmp_path):
    with Store(tmp_path, "rig"), pytest.raises(InputError, match="another boilermon"):
        Store(tmp_path, "rig")
    with pytest.raises(InputError, match="belongs to plant 'rig', not 'other'"):
        Store(tmp_path, "other")
    Store(tmp_path, "rig").close()


def test_a_newer_format_is_refused(tmp_path):
    fill(tmp_path)
    with closing(sqlite3.connect(tmp_path / "boilermon.sqlite")) as connection:
        connection.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        Store(tmp_path, "rig")


@pytest.mark.parametrize(
    "corrupt",
    [
        lambda raw: b"",
        lambda raw: b"not a database" * 100,
        lambda raw: raw[: len(raw) // 2],
        lambda raw: raw[:8192] + bytes(8192) + raw[16384:],
        lambda raw: raw.replace(b"0.25", b"0.05"),
    ],
    ids=["emptied", "overwritten", "cut short", "zeroed pages", "one digit"],
)
def test_a_damaged_store_is_reported_and_left_alone(tmp_path, corrupt):
    fill(tmp_path)
    file = tmp_path / "boilermon.sqlite"
    file.write_bytes(corrupted := corrupt(file.read_bytes()))
    with pytest.raises(InputError, match="damaged"), Store(tmp_path, "rig") as opened:
        opened.engine_state()
    assert file.read_bytes() == corrupted
