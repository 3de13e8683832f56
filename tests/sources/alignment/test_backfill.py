"""Outages of a server that keeps a history, on a simulated clock."""

import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from boilermon.sources.alignment import aligner
from boilermon.sources.alignment.aligner import Aligner
from boilermon.sources.live import Sample
from tests.servers import small_plant
from tests.sources.alignment.rig import BOTH, MARCH_2025, OPCUA, TODAY, YEAR_2099, Rig, played


class Historian(Rig):
    """A server that reports and archives each change, and a reader that takes a window a turn."""

    def __init__(self, config, kept=("metal", "pressure")):
        super().__init__(config)
        self.archive, self.present, self.kept = [], {}, kept
        self.started_s = TODAY - 1e6
        self.connect()

    @property
    def recovery(self):
        return self.aligner.feeds["opcua"].recovery

    def change(self, time_s, **values):
        news = {t: x for t, x in values.items() if t not in self.present or self.present[t][1] != x}
        self.present |= {tag: (time_s, value) for tag, value in news.items()}
        self.archive += [Sample(tag, time_s, x) for tag, x in news.items() if tag in self.kept]
        if "opcua" in self.alive:
            self.send("opcua", time_s, **news)

    def run(self, seconds):
        """Both tags count the seconds since the test began; a logger may send the second."""
        for _ in range(seconds):
            values = dict.fromkeys(("metal", "pressure"), self.now - TODAY)
            if "mqtt" in self.aligner.feeds:
                self.send("mqtt", self.now, pressure=values.pop("pressure"))
            self.change(self.now, **values)
            self.wait(1)

    def connect(self):
        archive = self.recovery.archive
        archive.has_reader, archive.is_available = True, bool(self.kept)
        archive.started_s, archive.clock_s = self.started_s, self.now
        self.alive.add("opcua")
        found = [Sample(tag, *last, is_stored=True) for tag, last in self.present.items()]
        self.aligner.feeds["opcua"].on_samples(found)

    def kill(self):
        """Nothing is left but what was committed with the last row."""
        self.alive.discard("opcua")
        self.aligner = Aligner(self.config, max(self.rows), lambda: self.now)
        self.aligner.restore(json.loads(self._committed[1]))

    def wait(self, seconds):
        for _ in range(round(seconds * 4)):
            count = len(self.rows)
            super().wait(0.25)
            if len(self.rows) > count:
                self._committed = (count, json.dumps(self.aligner.state()))

    def turn(self):
        if "opcua" in self.alive and (window := self.recovery.next_window()):
            bounds = {s.tag: s for s in self.archive if s.time_s <= window.start_s}
            inside = [s for s in self.archive if window.start_s < s.time_s <= window.end_s]
            self.recovery.backfill.add([*bounds.values(), *inside])
            self.recovery.backfill.finish_window(self.recovery.archive)


@pytest.fixture(scope="module")
def historian(tmp_path_factory):
    def make(sources=OPCUA, step="10 s", **details):
        config = small_plant(tmp_path_factory.mktemp("rig"), f'run.step = "{step}"\n{sources}')
        return Historian(config, **details)

    return make


def counting(*seconds):
    return {TODAY + t: (t, t) for span in seconds for t in span}


def messages(rig):
    return [event.message.partition("Not recovered: ")[2] for event in rig.events]


@given(
    moves=st.lists(
        st.tuples(st.sampled_from(["lose", "kill", "back", "back"]), st.integers(0, 45)), max_size=8
    ),
    period=st.sampled_from([1, 7, 50]),
)
def test_live_rows_are_those_of_an_undisturbed_run_whatever_the_outages(historian, moves, period):
    rig = historian()

    def run(seconds):
        for _ in range(seconds):
            second = rig.now - TODAY
            rig.change(rig.now, metal=second // period, pressure=second // 100)
            rig.wait(1)

    run(15)
    for move, seconds in [*moves, ("back", 20)]:
        if move == "back" and not rig.alive:
            rig.connect()
        elif move != "back":
            rig.kill() if move == "kill" else rig.lose("opcua")
        run(seconds)
    seconds = range(0, round(rig.now - TODAY) - 3, 10)
    assert rig.rows.items() >= {TODAY + t: (t // period, t // 100) for t in seconds}.items()
    assert not rig.events


@pytest.mark.parametrize("rows_after", [0, 5])
@pytest.mark.parametrize("fault", [Historian.kill, lambda rig: rig.lose("opcua")])
def test_a_recording_is_filled_even_if_it_has_ended_meanwhile(historian, fault, rows_after):
    rig = historian(step="60 s")
    for row in range(300 + rows_after):
        if row == 20:
            rig.change(MARCH_2025 + 60 * row, metal=row)  # the rest of the row does not come
            fault(rig)
            rig.wait(60)
        if row == 300:
            rig.connect()
        rig.change(MARCH_2025 + 60 * row, metal=row, pressure=row)
        rig.wait(0.25)
    if not rows_after:
        rig.connect()
    rig.wait(10)
    assert rig.rows == played(MARCH_2025, range(300 + rows_after))


def test_a_long_outage_is_read_a_window_at_a_time_and_no_faster_than_rows_go(
    historian, monkeypatch
):
    monkeypatch.setattr(aligner, "MAX_WAITING_SAMPLES", 40)
    rig = historian()
    rig.run(15)
    rig.lose("opcua")
    rig.run(1000)
    rig.connect()
    rig.wait(1)
    for _ in range(50):  # the engine is busy
        rig.turn()
    assert rig.aligner.is_backfilling and rig.recovery.spans[-1][1] < max(rig.rows) + 300
    rig.run(25)
    assert rig.rows == counting(range(0, 1031, 10)) and not rig.aligner.is_backfilling


@pytest.mark.parametrize(
    ("keys", "kept", "first_s", "message"),
    [
        ("", (), 320, "5 min (30 rows); the server keeps no history."),
        ('backfill = "0 s"', ("metal", "pressure"), 320, "5 min (30 rows); backfill is off."),
        (
            'backfill = "100 s"',
            ("metal", "pressure"),
            210,
            "3.2 min (19 rows); the outage is longer than the source's 'backfill' limit.",
        ),
    ],
)
def test_what_cannot_be_filled_stays_a_gap_and_is_reported(historian, keys, kept, first_s, message):
    rig = historian(OPCUA + keys, kept=kept)
    rig.run(15)
    rig.lose("opcua")
    rig.run(300)
    rig.connect()
    rig.run(20)
    assert rig.rows == counting((0, 10), range(first_s, 331, 10))
    assert messages(rig) == [message]
    assert rig.events[0].quantities["gap_s"] == first_s - 20


def test_a_node_without_history_is_unknown_and_named(historian):
    rig = historian(kept=["metal"])
    rig.run(15)
    rig.lose("opcua")
    rig.run(20)
    rig.connect()
    rig.run(10)
    assert list(rig.rows.values()) == [(0, 0), (10, 10), (20, None), (30, None), (40, 40)]
    assert messages(rig) == ["values of pressure; the server's history has no data for that time."]


@pytest.mark.parametrize(("down_s", "has_restarted"), [(40, True), (200, False)])
def test_no_value_is_held_through_the_time_that_the_server_was_down(
    historian, down_s, has_restarted
):
    rig = historian()
    rig.run(15)
    rig.lose("opcua")
    rig.run(10)
    rig.wait(down_s)
    rig.started_s = rig.now - 1 if has_restarted else rig.started_s
    rig.run(20)
    rig.connect()
    rig.run(10)
    assert rig.rows == counting((0, 10, 20), range(30 + down_s, 51 + down_s, 10))
    assert f"({down_s // 10} rows)" in messages(rig)[0]


def test_an_old_timestamp_on_a_restarted_server_does_not_fill_the_gap(historian):
    rig = historian(BOTH)
    rig.run(15)
    rig.lose("opcua")
    rig.live("mqtt", 40, tags=["pressure"])
    rig.started_s = rig.now - 1
    rig.connect()
    rig.live("mqtt", 10, tags=["pressure"])
    assert [row[0] for row in rig.rows.values()] == [0, 10, None, None, None, None, 14]


def test_steady_values_are_filled_through_an_outage(historian):
    rig = historian()
    rig.run(15)
    rig.lose("opcua")
    rig.wait(600)
    rig.connect()
    rig.wait(10)
    assert rig.rows == counting((0, 10)) | {TODAY + t: (14, 14) for t in range(20, 621, 10)}


def test_an_archive_that_stopped_long_ago_is_not_taken_for_a_steady_value(historian):
    rig = historian()
    rig.run(5)
    rig.kept = ["metal"]
    rig.run(200)
    rig.lose("opcua")
    rig.run(10)
    rig.connect()
    rig.run(10)
    assert rig.rows[TODAY + 210] == (210, None)


def test_a_history_kept_by_a_clock_that_is_ahead_is_not_used(historian):
    rig = historian()
    rig.archive = [Sample("metal", TODAY + t, -1) for t in range(-100, 100)]  # of two hours ago
    for second in range(45):
        if second in (15, 35):
            rig.lose("opcua") if second == 15 else rig.connect()
        rig.change(rig.now + 7200, metal=second, pressure=second)
        rig.wait(1)
    assert rig.rows == counting((0, 10, 40))


@pytest.mark.parametrize(("away_s", "unknown"), [(100, ()), (400, range(20, 301, 10))])
def test_a_second_source_waits_for_a_history_but_not_for_ever(historian, away_s, unknown):
    rig = historian(BOTH)
    rig.run(15)
    rig.lose("opcua")
    rig.run(away_s)
    assert rig.aligner.is_waiting_for("opcua") == (max(rig.rows) == TODAY + 10) == (not unknown)
    rig.connect()
    rig.run(10)
    assert [row[1] for row in rig.rows.values()] == list(range(0, away_s + 21, 10))
    assert all(rig.rows[TODAY + t][0] is None for t in unknown)
    assert all(metal in (None, pressure) for metal, pressure in rig.rows.values())
    assert bool(rig.events) == bool(unknown) == any(None in row for row in rig.rows.values())


def test_a_local_clock_set_far_ahead_across_a_restart_does_not_advance_the_rows(historian):
    rig = historian()
    rig.run(15)
    rig.kill()
    rig.now = YEAR_2099
    rig.recovery.archive.clock_s = TODAY + 15
    rig.alive.add("opcua")
    rig.send("opcua", TODAY + 14, stored=True, metal=14, pressure=14)
    rig.wait(5)
    for second in range(20, 45):
        rig.send("opcua", TODAY + second, metal=second, pressure=second)
        rig.wait(1)
    assert rig.rows == counting(range(0, 41, 10))


def test_a_local_clock_set_far_back_across_a_restart_does_not_stall_the_rows(historian):
    rig = historian(kept=())
    rig.run(15)
    rig.kill()
    rig.now = MARCH_2025
    for second in range(600, 645):
        rig.send("opcua", TODAY + second, metal=second, pressure=second)
        rig.wait(1)
    assert rig.rows == counting((0, 10), range(600, 641, 10))


def test_a_first_timestamp_far_in_the_future_stalls_nothing_before_or_after_a_restart(historian):
    rig = historian()
    rig.change(YEAR_2099, metal=-1, pressure=-1)
    rig.run(15)
    rig.change(YEAR_2099, metal=-1)
    rig.kill()
    rig.connect()
    rig.run(20)
    assert rig.rows == counting(range(0, 31, 10))


def test_waiting_samples_that_a_wrong_clock_stamped_are_not_restored(historian):
    wrong, rig = historian(), historian()
    wrong.now = YEAR_2099
    wrong.send("opcua", YEAR_2099, metal=math.pi)
    rig.aligner.restore(wrong.aligner.state())
    rig.run(15)
    assert rig.rows == counting((0, 10))
    (event,) = rig.events
    assert event.name == "state_reset" and "in the future" in event.message


def test_a_kill_on_the_last_row_of_a_backfill_reports_no_loss(historian):
    rig = historian(step="60 s")
    for row in range(30):
        if row in (5, 20):
            rig.lose("opcua") if row == 5 else rig.kill()
        rig.change(MARCH_2025 + 60 * row, metal=row, pressure=row)
        if row in (19, 25):
            rig.connect()
        rig.wait(5 if row in (4, 19, 25, 29) else 0.25)
    assert rig.rows == played(MARCH_2025, range(30)) and not rig.events
