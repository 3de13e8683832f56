import numpy as np
import pytest

from boilermon.physics.materials.steel_properties import STEEL_PROPERTIES
from boilermon.simulator.thick_wall import ThickWall


def test_a_ramp_gives_the_quasi_steady_difference():
    wall, rate_k_s = ThickWall(0.324, 0.070, "10CrMo9-10", 600.0), 0.03
    for step in range(300):
        wall.step(10.0, 600 + rate_k_s * 10 * step, 1e6, flow_kg_s=30.0)
    a, b = 0.092, 0.162
    diffusivity = STEEL_PROPERTIES["T22"].diffusivity_m2_s(wall.field_k.mean())
    expected_k = rate_k_s / (4 * diffusivity) * (2 * b**2 * np.log(b / a) - (b**2 - a**2))
    assert wall.bore_k([90]) - wall.outer_k([90]) == pytest.approx(expected_k, rel=0.04)


def test_a_drum_fed_cold_settles_between_its_steam_and_its_water():
    drum = ThickWall(1.78, 0.09, "WB36", 500.0)
    drum.step(7200.0, 584.2, 10e6, level=0.5, water_k=520.0)
    top_k, side_k, bottom_k = drum.outer_k([0, 90, 180])
    assert (top_k, bottom_k) == pytest.approx((584.15, 520.0), abs=0.5)  # IF97 at 10 MPa
    assert bottom_k < side_k < top_k
