import random
import sqlite3
from contextlib import closing

import pytest

from boilermon import InputError
from boilermon.store import Store, checks, database
from boilermon.store.read_only import read_engine_state
from tests.store.support import EVENT, LEDGER, contents, rows


@pytest.fixture
def file(tmp_path):
    with Store(tmp_path, "rig") as store:
        store.commit(LEDGER, rows(range(100), events=[EVENT] * 20))
    return store.path


def tamper(file, statement):
    with closing(sqlite3.connect(file)) as connection, connection:
        connection.execute(statement)


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM state",
        "DELETE FROM events WHERE rowid = 3",
        "UPDATE events SET message = 'By bob.' WHERE rowid = 3",
        "DROP TABLE state",
    ],
)
@pytest.mark.parametrize("max_full_check_bytes", [0, checks.MAX_FULL_CHECK_BYTES])
def test_damage_to_ledger_or_events_stops_a_store_of_any_size(
    file, monkeypatch, statement, max_full_check_bytes
):
    monkeypatch.setattr(checks, "MAX_FULL_CHECK_BYTES", max_full_check_bytes)
    tamper(file, statement)
    with pytest.raises(InputError, match="damaged"):
        Store(file.parent, "rig")


def test_a_large_store_opens_unchecked_but_never_returns_a_damaged_result(file, monkeypatch):
    monkeypatch.setattr(checks, "MAX_FULL_CHECK_BYTES", 0)
    tamper(file, "UPDATE results SET numbers = zeroblob(8) WHERE time_s = 50")
    with Store(file.parent, "rig") as store:
        assert store.results(51)
        for read in (store.results, lambda: checks.check(file, "rig", is_thorough=True)):
            with pytest.raises(InputError, match=r"damaged \(a result of 'leg'"):
                read()


def test_a_deleted_file_is_noticed_in_use_and_at_the_next_start(file):
    with Store(file.parent, "rig") as store:
        for path in file.parent.glob("boilermon.*"):
            path.unlink()
        with pytest.raises(InputError, match="deleted"):
            store.commit(LEDGER, rows([200]))
    for opening in (Store, Store, read_engine_state):
        with pytest.raises(InputError, match="the file is gone"):
            opening(file.parent, "rig")


def test_a_first_start_that_was_killed_is_no_damage(tmp_path):
    database.lock(tmp_path).close()
    with Store(tmp_path, "rig") as store:
        assert store.engine_state() is None


def flip_bits(file, seed, rounds):
    """Assert that each flip is reported or changes nothing. Returns how many were reported."""
    with Store(file.parent, "rig") as store:
        expected = contents(store)
    intact, generator, reported = file.read_bytes(), random.Random(seed), 0
    used = [place for place, byte in enumerate(intact) if byte]
    for _ in range(rounds):
        corrupted = bytearray(intact)
        corrupted[generator.choice(used)] ^= 1 << generator.randrange(8)
        for log in file.parent.glob("*.sqlite-*"):
            log.unlink()
        file.write_bytes(corrupted)
        try:
            with Store(file.parent, "rig") as store:
                assert contents(store) == expected
        except InputError:
            reported += 1
    return reported


def test_no_flipped_bit_goes_undetected(file):
    assert flip_bits(file, seed=1, rounds=100) > 70
