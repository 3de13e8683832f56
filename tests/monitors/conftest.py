import pytest

from benchmarks.validation.scoring import balance_only
from boilermon import load_config
from tests.support import CONFIGS, REPLAY_DATA, read_block


@pytest.fixture(scope="session")
def op380():
    return balance_only(load_config(CONFIGS / "op380.toml"))


@pytest.fixture(scope="session")
def day():
    """A shipped recording of the OP-380 with healthy instruments."""
    return read_block(REPLAY_DATA / "op380_day.csv.gz")


@pytest.fixture(scope="session")
def fortnight(shared):
    """The recording, and its truth."""
    block, truth = (read_block(shared / f"op380/fortnight{part}.csv.gz") for part in ("", ".truth"))
    return block, truth.tags
