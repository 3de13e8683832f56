import time

import numpy as np
import pytest
from structlog.testing import capture_logs

from boilermon import Block, Engine, Event
from boilermon.daemon.engine_runner import EngineRunner
from boilermon.store import Store, StoreError
from tests.servers import SMALL_PLANT, small_plant

SITE = """
tube_life.journal = "journal.toml"
[[sinks]]
kind = "influxdb"
url = "http://127.0.0.1:8086"
database = "unused"
"""
ROWS = Block(
    1.7e9 + 60.0 * np.arange(6), {"metal": np.full(6, 570.0), "pressure": np.full(6, 130.0)}
)


@pytest.fixture
def parts(tmp_path):
    config = small_plant(tmp_path, SITE)
    with Store(config.run.state_dir, "rig") as store:
        yield EngineRunner(config, store), store, config


def damage(series):
    return series.fields["creep_damage"][-1]


def test_a_changed_file_rebuilds_the_engine_and_a_bad_one_does_not(parts, tmp_path):
    runner, _, config = parts
    expected = damage(Engine(config).step(ROWS).of("leg"))
    runner.process_block(ROWS[:3])
    first, journal = runner.engine, tmp_path / "journal.toml"
    journal.write_text("not = [toml")
    with capture_logs() as logs:
        runner.reload_changed_files()
        runner.reload_changed_files()
    assert runner.engine is first and [log["log_level"] for log in logs] == ["error"]
    journal.unlink()
    runner.reload_changed_files()
    assert runner.engine is not first
    assert (
        damage(runner.process_block(ROWS[3:]).of("leg")) == pytest.approx(expected, rel=1e-12) != 0
    )


def test_results_survive_a_store_that_cannot_be_written(parts, monkeypatch):
    runner, store, _ = parts

    def full(*_):
        raise StoreError("database or disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(store, "commit", full)
        assert runner.process_block(ROWS[:3]).series and "full" in runner.store_problem
    runner.process_block(ROWS[3:])
    np.testing.assert_equal(store.results()[0].time_s, ROWS.time_s)
    assert store.unsent("influxdb")[1].count("tube,") == 6 and not runner.store_problem


def test_a_failed_calculation_loses_its_rows_and_no_more(parts):
    runner, _, config = parts
    runner.process_block(ROWS[:2])
    assert not runner.process_block(Block(ROWS.time_s[2:4], {"metal": np.zeros(7)})).series
    assert "failed" in runner.engine_problem
    expected = Engine(config).step(ROWS[np.array([1, 1, 0, 0, 1, 1], dtype=bool)])
    assert damage(runner.process_block(ROWS[4:]).of("leg")) == pytest.approx(
        damage(expected.of("leg"))
    )
    assert not runner.engine_problem


def minutes(start_s, count=3):
    return Block(start_s + 60.0 * np.arange(count), ROWS[:count].tags)


def test_each_asset_keeps_its_ledger_through_changes_of_the_config(tmp_path):
    head, tube = SMALL_PLANT.split("[tubes.leg]")
    damages = {"a": [], "b": [], "c": []}
    for number, names in enumerate(["ab", "ba", "cab", "ca", "abc"]):
        config = small_plant(tmp_path, "", head + "".join(f"[tubes.{n}]{tube}" for n in names))
        with Store(config.run.state_dir, "rig") as store:
            output = EngineRunner(config, store).process_block(minutes(1.7e9 + 180 * number))
        for name in names:
            damages[name].append(damage(output.of(name)))
    # At one temperature and pressure, damage is in proportion to the minutes observed.
    per_minute = damages["a"][0] / 2
    observed = {name: np.round(np.array(d) / per_minute).tolist() for name, d in damages.items()}
    assert observed["a"] == [2, 5, 8, 11, 14] and observed["c"] == [2, 5, 8]
    assert observed["b"][:3] == [2, 5, 8] and observed["b"][3] >= 10


def test_a_clock_that_was_far_ahead_does_not_stall_the_ledger(parts, monkeypatch):
    runner, store, config = parts
    later = minutes(1.7e9 + 7200)
    expected = Engine(config)
    expected.step(ROWS)
    runner.process_block(ROWS)
    with monkeypatch.context() as patch:
        for wrong_s in (3e9, 4e9):
            patch.setattr(time, "time", lambda wrong_s=wrong_s: wrong_s)
            runner.process_block(minutes(wrong_s), {"waiting": 1})
            runner.record([Event(wrong_s, "alarm", "leg", "hot", "acknowledged", "By anna.")])
            assert not runner.must_rewind
    assert runner.must_rewind
    runner = EngineRunner(config, store)
    assert not runner.must_rewind and store.alignment_state() is None
    assert damage(runner.process_block(later).of("leg")) == damage(expected.step(later).of("leg"))
    assert list(store.results()[0].time_s) == [*ROWS.time_s, *later.time_s]
    events = store.events()
    assert events[-1].name == "ledger_rewound" and events[-1].time_s <= time.time()
    assert sum("By anna. (Stamped 20" in event.message for event in events) == 2


def test_a_clock_that_was_ahead_from_the_first_row_leaves_an_empty_store(parts):
    runner, store, config = parts
    runner.process_block(minutes(4e9))
    assert EngineRunner(config, store).engine.last_time_s is None and not store.results()


def test_a_true_outage_is_not_rewound_even_by_a_clock_that_is_unset(parts, monkeypatch):
    runner, store, _ = parts
    runner.process_block(ROWS)
    runner.process_block(minutes(1.7e9 + 20 * 86400))
    assert store.clock_jumps and not runner.must_rewind
    monkeypatch.setattr(time, "time", lambda: 0.0)
    assert not runner.must_rewind


def test_events_commit_with_the_last_checkpoint_still_in_place(parts):
    runner, store, _ = parts
    runner.process_block(
        ROWS, {"waiting": 1}, [gap := Event(1.0, "notice", "boiler", "data_gap", "", "")]
    )
    runner.record([])
    assert store.alignment_state() == {"waiting": 1} and store.events()[0] == gap
