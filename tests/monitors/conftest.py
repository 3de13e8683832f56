import pytest

from benchmarks.validation.scoring import balance_only, calibrated
from boilermon import load_config
from boilermon.demo import plant_config
from boilermon.simulator import scenarios, simulate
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


@pytest.fixture(scope="session")
def plant(tmp_path_factory):
    """The simulated plant, calibrated on a clean run."""
    config = balance_only(plant_config())
    clean = simulate(config, scenarios.clean(), seed=1)
    return calibrated(config, clean.block, tmp_path_factory.mktemp("baseline"))


@pytest.fixture(scope="session")
def simulated(plant):
    """Two days of load following on that plant, and their truth."""
    recording = simulate(plant, scenarios.load_following(2), seed=2)
    return recording.block, recording.truth
