import numpy as np
import pytest
from structlog.testing import capture_logs

from boilermon import Block, Engine
from boilermon.daemon.bookkeeper import Bookkeeper
from boilermon.store import Store, StoreError
from tests.servers import small_plant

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
        yield Bookkeeper(config, store), store, config


def damage(series):
    return series.fields["creep_damage"][-1]


def test_a_changed_file_rebuilds_the_engine_and_a_bad_one_does_not(parts, tmp_path):
    keeper, _, config = parts
    expected = damage(Engine(config).step(ROWS).of("leg"))
    keeper.book(ROWS[:3])
    first, journal = keeper.engine, tmp_path / "journal.toml"
    journal.write_text("not = [toml")
    with capture_logs() as logs:
        keeper.reload_changed_files()
        keeper.reload_changed_files()
    assert keeper.engine is first and [log["log_level"] for log in logs] == ["error"]
    journal.unlink()
    keeper.reload_changed_files()
    assert keeper.engine is not first
    assert damage(keeper.book(ROWS[3:]).of("leg")) == pytest.approx(expected, rel=1e-12) != 0


def test_results_outlast_a_store_that_cannot_be_written(parts, monkeypatch):
    keeper, store, _ = parts

    def full(*_):
        raise StoreError("database or disk is full")

    with monkeypatch.context() as patch:
        patch.setattr(store, "commit", full)
        assert keeper.book(ROWS[:3]).series and "full" in keeper.store_problem
    keeper.book(ROWS[3:])
    np.testing.assert_equal(store.results()[0].time_s, ROWS.time_s)
    assert store.unsent("influxdb")[1].count("tube,") == 6 and not keeper.store_problem


def test_a_failed_calculation_loses_its_rows_and_no_more(parts):
    keeper, _, config = parts
    keeper.book(ROWS[:2])
    assert not keeper.book(Block(ROWS.time_s[2:4], {"metal": np.zeros(7)})).series
    assert "failed" in keeper.engine_problem
    expected = Engine(config).step(ROWS[np.array([1, 1, 0, 0, 1, 1], dtype=bool)])
    assert damage(keeper.book(ROWS[4:]).of("leg")) == pytest.approx(damage(expected.of("leg")))
    assert not keeper.engine_problem
