"""Alignment, on a simulated clock."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boilermon.sources.alignment import aligner
from boilermon.sources.alignment.buffer import TagBuffer
from boilermon.sources.alignment.outage import Outage
from tests.servers import small_plant
from tests.sources.alignment.rig import BOTH, MARCH_2025, MQTT, OPCUA, TODAY, YEAR_2099, Rig, played


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    def make(sources, step="60 s"):
        return Rig(small_plant(tmp_path_factory.mktemp("rig"), f'run.step = "{step}"\n{sources}'))

    return make


def test_a_row_holds_the_last_sample_at_or_before_it(rig):
    rig = rig(MQTT, step="10 s")
    for seconds, value in ((0, 1), (3, 2), (10, 3), (10.001, 4), (31, 6), (29, 5), (29, 5)):
        rig.send("mqtt", MARCH_2025 + seconds, metal=value, pressure=0)
    rig.wait(3)
    assert {t - MARCH_2025: row[0] for t, row in rig.rows.items()} == {0: 1, 10: 3, 20: 4, 30: 5}


@given(
    values=st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2)), min_size=3, max_size=25),
    moves=st.lists(st.sampled_from(["opcua", "opcua", "mqtt", "mqtt", "wait", "restart"])),
)
def test_a_recording_comes_out_as_it_went_in_whatever_the_lag_and_restarts(rig, values, moves):
    rig = rig(BOTH)
    node = (TODAY, -1)  # made today, before the recording starts
    rig.send("opcua", node[0], stored=True, metal=node[1])
    sent = {"opcua": 0, "mqtt": 0}
    for move in [*moves[:40], *["opcua", "mqtt"] * len(values)]:
        if move == "wait":
            rig.wait(0.25 * (1 + sent["mqtt"] % 2))
        elif move == "restart":
            rig.restart()
            rig.send("opcua", node[0], stored=True, metal=node[1])
        elif (row := sent[move]) < len(values):
            sent[move] += 1
            time_s, (metal, pressure) = MARCH_2025 + 60 * row, values[row]
            if move == "mqtt":
                rig.send("mqtt", time_s, pressure=pressure)
            elif metal != node[1]:  # a server does not report an unchanged value
                node = (time_s, metal)
                rig.send("opcua", time_s, metal=metal)
    rig.wait(40)
    assert rig.rows == {MARCH_2025 + 60 * row: pair for row, pair in enumerate(values)}


def test_a_jump_confirmed_by_a_later_sample_keeps_its_timestamp(rig):
    rig = rig(BOTH)
    rig.send("opcua", MARCH_2025, metal=0)
    rig.send("opcua", MARCH_2025 + 240, metal=4)
    for row in range(6):
        rig.send("mqtt", MARCH_2025 + 60 * row, pressure=row)
    rig.send("opcua", MARCH_2025 + 300, metal=5)
    rig.wait(3)
    assert [row[0] for row in rig.rows.values()] == [0, 0, 0, 0, 4, 5]


def test_a_source_that_is_catching_up_is_awaited_for_as_long_as_it_takes(rig):
    rig = rig(BOTH)
    for row in range(60):
        rig.send("opcua", MARCH_2025 + 60 * row, metal=row)
    for row in range(60):
        rig.send("mqtt", MARCH_2025 + 60 * row, pressure=row)
        rig.wait(1)
    rig.wait(3)
    assert rig.rows == played(MARCH_2025, range(60))


@pytest.mark.parametrize(("name", "source"), [("opcua", OPCUA), ("mqtt", MQTT)])
def test_a_gap_in_a_recording_stays_a_gap_and_a_pause_adds_nothing(rig, name, source):
    rig, rows = rig(source), [0, 1, 2, 500, 501, 502, 9000, 9001]
    rig.play(name, MARCH_2025, rows)
    rig.wait(300)
    assert rig.rows == played(MARCH_2025, rows)


@pytest.mark.parametrize("outlier_s", [YEAR_2099, TODAY + 7200, TODAY, MARCH_2025 + 86400, 0, None])
@pytest.mark.parametrize(("name", "source"), [("opcua", OPCUA), ("mqtt", MQTT)])
def test_an_outlying_timestamp_changes_no_row(rig, name, source, outlier_s):
    rig = rig(source)
    rig.play(name, MARCH_2025, range(5))
    rig.send(name, outlier_s, metal=999, pressure=999)
    rig.wait(100)
    rig.play(name, MARCH_2025, range(5, 10))
    rig.wait(100)
    assert rig.rows == played(MARCH_2025, range(10))


@pytest.mark.parametrize(("timestamp_s", "value"), [(YEAR_2099, 999), (None, math.nan)])
def test_a_bad_first_sample_does_not_start_the_rows(rig, timestamp_s, value):
    rig = rig(MQTT)
    rig.send("mqtt", timestamp_s, metal=value)
    rig.wait(100)
    rig.play("mqtt", MARCH_2025, range(5))
    rig.wait(100)
    assert rig.rows == played(MARCH_2025, range(5))


def test_a_publisher_is_awaited_after_all_sources_have_been_idle(rig):
    rig = rig(BOTH)
    for row in range(3):
        rig.wait(200)
        rig.send("opcua", MARCH_2025 + 60 * row, metal=row)
        rig.wait(10)
        rig.send("mqtt", MARCH_2025 + 60 * row, pressure=row)
    rig.wait(3)
    assert rig.rows == played(MARCH_2025, range(3))


def test_a_local_clock_set_far_ahead_does_not_advance_the_rows(rig):
    rig = rig(OPCUA, step="10 s")
    rig.live("opcua", 15)
    rig.now += 1e8
    rig.wait(2)
    rig.live("opcua", 20, skew_s=-1e8)
    assert list(rig.rows) == [TODAY + t for t in (0, 10, 20, 30)]


@pytest.mark.parametrize("head_start", [0, 600])
def test_a_simulator_may_run_into_the_future(rig, head_start):
    rig = rig(OPCUA)
    rig.play("opcua", TODAY, range(head_start, head_start + 200))
    rig.wait(3)
    assert rig.rows.items() >= played(TODAY, range(head_start + 5, head_start + 200)).items()


@pytest.mark.parametrize("skew_s", [7200, YEAR_2099 - TODAY, -TODAY])
@pytest.mark.parametrize(("name", "source"), [("opcua", OPCUA), ("mqtt", MQTT)])
def test_timestamps_that_are_ahead_or_unset_are_replaced_by_local_time(rig, name, source, skew_s):
    """Field fault: source time is unset, or hours off."""
    rig = rig(source, step="10 s")
    rig.live(name, 65, skew_s)
    assert rig.rows == {TODAY + t: (t, t) for t in range(0, 61, 10)}


@pytest.mark.parametrize(("name", "source"), [("opcua", OPCUA), ("mqtt", MQTT)])
def test_a_frozen_timestamp_is_replaced_by_local_time(rig, name, source):
    """Field fault: source time is frozen."""
    rig = rig(source, step="10 s")
    for second in range(65):
        rig.send(name, TODAY - 86400, metal=second, pressure=second)
        rig.wait(1)
    assert rig.rows.items() >= {TODAY + t: (t, t) for t in (30, 40, 50, 60)}.items()


def test_a_steady_value_is_held_while_the_server_lives_and_an_outage_is_a_gap(rig):
    """Field fault: a value that is sent once is called stale, or outlives its source."""
    rig = rig(OPCUA, step="10 s")
    rig.send("opcua", TODAY - 9e5, stored=True, metal=1, pressure=2)
    rig.send("opcua", TODAY, metal=3)
    rig.wait(305)
    rig.lose("opcua")
    rig.wait(200)
    rig.alive.add("opcua")
    rig.send("opcua", TODAY, stored=True, metal=3, pressure=2)
    rig.wait(20)
    assert rig.rows == {TODAY + t: (3, 2) for t in [*range(0, 301, 10), 510, 520]}


def test_a_plant_that_never_changes_still_gets_rows(rig):
    rig = rig(OPCUA, step="10 s")
    rig.send("opcua", TODAY - 100, stored=True, metal=1, pressure=2)
    rig.wait(95)
    assert rig.rows == {TODAY + t: (1, 2) for t in (70, 80, 90)}


def test_a_source_of_steady_tags_does_not_hold_up_a_live_one(rig):
    rig = rig(BOTH, step="10 s")
    rig.send("opcua", TODAY - 9e5, stored=True, metal=1)
    rig.live("mqtt", 43, tags=["pressure"])
    assert rig.rows == {TODAY + t: (1, t) for t in range(0, 41, 10)}


def test_a_dead_source_is_unknown_and_is_not_awaited(rig):
    rig = rig(BOTH, step="10 s")
    rig.send("opcua", TODAY, metal=1)
    rig.live("mqtt", 15, tags=["pressure"])
    rig.lose("opcua")
    rig.live("mqtt", 28, tags=["pressure"])
    assert list(rig.rows.values()) == [(1, 0), (1, 10), (None, 20), (None, 30), (None, 40)]


def test_a_silent_publisher_is_held_for_its_timeout_and_then_forgotten(rig):
    rig = rig(f'{MQTT}timeout = "25 s"', step="10 s")
    rig.send("mqtt", None, metal=1, pressure=2)
    rig.wait(100)
    rig.send("mqtt", None, metal=3)
    rig.wait(3)
    assert rig.rows == {TODAY + t: (1, 2) for t in (0, 10, 20)} | {TODAY + 100: (3, None)}


@pytest.mark.parametrize(
    ("keys", "timestamp_s", "stored", "held"),
    [
        ("", TODAY, False, 6),
        ('max_age = "30 s"', TODAY, False, 4),
        ('timeout = "30 s"', TODAY - 15, True, 2),
        ("", TODAY - 3600, True, 0),
        ("", None, True, 0),
        ("", YEAR_2099, True, 0),
    ],
)
def test_how_long_one_value_is_held_while_others_arrive(rig, keys, timestamp_s, stored, held):
    rig = rig(MQTT + keys, step="10 s")
    rig.send("mqtt", timestamp_s, stored=stored, pressure=7)
    rig.live("mqtt", 55, tags=["metal"])
    assert [row[1] for row in rig.rows.values()] == [7] * held + [None] * (6 - held)


def test_a_backlog_after_a_restart_fills_its_rows_and_the_other_source_stays_unknown(rig):
    rig = rig(BOTH, step="10 s")
    rig.send("opcua", TODAY, metal=1)
    rig.live("mqtt", 15, tags=["pressure"])
    rig.restart(down_s=30)
    rig.send("opcua", rig.now - 1, stored=True, metal=2)
    for second in range(15, 45):
        rig.send("mqtt", TODAY + second, pressure=second)
    rig.live("mqtt", 8, tags=["pressure"])
    expected = [(1, 0), (1, 10), (None, 20), (None, 30), (None, 40), (2, 50)]
    assert list(rig.rows.values()) == expected


def test_rows_stop_waiting_before_memory_grows(rig, monkeypatch):
    monkeypatch.setattr(aligner, "MAX_WAITING_SAMPLES", 40)
    rig = rig(BOTH)
    for row in range(300):
        rig.send("opcua", MARCH_2025 + 60 * row, metal=row)
        rig.send("mqtt", MARCH_2025 + 60 * (row // 10), pressure=0)
        rig.wait(0.25)
        assert rig.aligner.waiting_rows <= 21
    np.testing.assert_array_equal([row[0] for row in rig.rows.values()], range(len(rig.rows)))


@pytest.mark.parametrize(
    ("is_discrete", "expected"), [(True, [0, 1, 0, 1, 0]), (False, [0, 0, 0, 1, 0])]
)
def test_a_pulse_between_two_rows_shows_on_the_next(is_discrete, expected):
    """Field fault: a short pulse falls between samples."""
    buffer = TagBuffer(10, 100, is_discrete=is_discrete)
    for time_s, value in ((0, 0), (3, 1), (5, 0), (25, 1), (33, 1), (35, 0)):
        buffer.supersede(time_s, value)
    assert [buffer.take(row).value for row in range(5)] == expected


@pytest.mark.parametrize("number", range(1, aligner.FORMAT + 1))
def test_the_waiting_samples_of_each_released_format_become_rows(rig, number):
    rig = rig(BOTH)
    rig.aligner.restore(json.loads(Path(__file__).with_name(f"state-{number}.json").read_text()))
    rig.wait(20)
    assert rig.rows == played(MARCH_2025, range(3))


@pytest.mark.parametrize(
    ("change", "reason"), [({"step_s": 10.0}, "run.step"), ({"format": 99}, "a newer version")]
)
def test_saved_samples_that_do_not_fit_are_reported(rig, change, reason):
    rig = rig(MQTT)
    rig.aligner.restore(rig.aligner.state() | change)
    rig.play("mqtt", MARCH_2025, range(3))
    rig.wait(3)
    (event,) = rig.events
    assert (event.kind, event.asset, event.name) == ("notice", "mqtt", "state_reset")
    assert reason in event.message and event.time_s in rig.rows


def test_the_saved_keys_of_an_outage_are_those_of_format_2():
    saved = {"lost_s": 5.0, "last": {"metal": [4.0, 540.0]}, "rows": 2, "lacking": ["metal"]}
    outage = Outage.from_state(saved)
    assert (outage.filled_rows, outage.missing_tags, outage.state()) == (2, ["metal"], saved)
