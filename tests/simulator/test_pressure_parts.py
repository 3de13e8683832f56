import pytest

from boilermon.config import load_config
from boilermon.demo import PRESSURE_PARTS_FILE
from boilermon.simulator import Scenario, simulate


def test_the_walls_follow_their_fluids_through_a_trip():
    trip = Scenario(0.75, load=((0, 1.0),), outages=((0.1, 5.0),))
    v = simulate(load_config(PRESSURE_PARTS_FILE), trip).values
    assert v["header_wall_0"][0] == pytest.approx(v["sh3_outlet_temp"][0], abs=0.5)
    assert v["drum_wall_0"][0] == pytest.approx(v["drum_temp"][0], abs=0.5)
    # With no flow the header keeps its heat. The drum cools, and faster under water.
    assert v["header_wall_0"][-1] > v["sh3_outlet_temp"][-1] + 20
    assert v["drum_temp"][-1] < v["drum_wall_180"][-1] < v["drum_wall_0"][-1] - 5
