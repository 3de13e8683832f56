"""Tubes behind the engine's screening, and on the shipped plant."""

from itertools import pairwise

import numpy as np
import pytest

from boilermon import Block
from boilermon.config import load_config
from boilermon.physics.materials.steels import STEELS
from tests.monitors.tubes.rig import MEASURED, START_S, Rig
from tests.support import CONFIGS, REPOSITORY, assert_same_results, read_block, run_engine

TUBE = f"""{MEASURED}
heat_flux = "40 kW/m2"
service = {{ hours = "20000 h", metal_temperature = "555 °C", pressure = "7 MPa(g)" }}
[tubes.t.corrosion]
law = "tallermo"
alpha = 2.0
beta = 8000
gamma = 0.2
epsilon = 4e-4
stripped_share = 0.35
blowers = ["furnace"]
"""


@pytest.mark.parametrize("seed", range(4))
def test_results_depend_neither_on_blocks_nor_on_restarts(tmp_path, seed):
    random, count = np.random.default_rng(seed), 400
    steps_h = random.choice([1 / 60, 0.2, 1, 30], count, p=[0.5, 0.4, 0.08, 0.02])
    hours = np.cumsum(steps_h)
    on = np.sin(np.arange(count) / 25 + seed) > -0.7
    tags = {
        "metal": np.where(on, 565, 90) + random.normal(0, 1, count),
        "pressure": np.where(on, 7, 0.05) + random.normal(0, 0.01, count),
        "blower": 1.0 * (random.random(count) < 0.03),
    }
    for values in tags.values():
        values[random.random(count) < 0.1] = np.nan
    tags["metal"][: 10 * seed] = np.nan
    rig = Rig(tmp_path, TUBE, "")
    rig.enter("survey", hours[150], wall_mm=3.1, oxide_mm=0.16)
    rig.enter("chemical_cleaning", hours[250] + 0.001)
    block = Block(START_S + 3600 * hours, tags)

    whole = run_engine(rig.config, block)
    cuts = {1, 2, 150, 151, 152, *random.integers(3, count, 25).tolist()}
    assert_same_results(whole, run_engine(rig.config, block, cuts, restart=True), 1e-10)
    for name in ("creep_damage", "creep_damage_high", "operating_h", "unobserved_h"):
        assert (np.diff(whole[0][f"t.{name}"]) >= -1e-11).all(), name
    assert (np.diff(whole[0]["t.creep_damage"]) >= 0).all()


def test_a_day_of_the_op380_damages_the_hottest_tube_most():
    block = read_block(REPOSITORY / "replay_data" / "op380_day.csv.gz")
    columns, _ = run_engine(load_config(CONFIGS / "op380.toml"), block)
    hoop_pa = 1e5 * block.tags["10LBA10CP001"] * (38.0 - 6.3) / (2 * 6.3)
    by_temperature = sorted(range(1, 5), key=lambda n: block.tags[f"10HAH32CT10{n}"].mean())
    for n in by_temperature:
        metal_k = block.tags[f"10HAH32CT10{n}"] + 273.15
        # Robinson's sum at the nominal wall. Oxide and corrosion add under 1 % in a day.
        expected = np.sum(1 / 60 / STEELS["T22"].creep.mean.rupture_time_h(hoop_pa, metal_k)[:-1])
        assert 1 < columns[f"sh3_tube{n}.creep_damage"][-1] / expected < 1.01
    for cooler, hotter in pairwise(f"sh3_tube{n}" for n in by_temperature):
        assert columns[f"{hotter}.creep_damage"][-1] > columns[f"{cooler}.creep_damage"][-1]
        assert columns[f"{hotter}.remaining_life_h"][-1] < columns[f"{cooler}.remaining_life_h"][-1]
