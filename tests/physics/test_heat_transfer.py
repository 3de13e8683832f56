import numpy as np
import pytest
from scipy.optimize import brentq

from boilermon.physics.heat_transfer.exchanger import (
    log_mean_difference_k,
    mean_difference_k,
    spray_fraction,
)
from boilermon.physics.heat_transfer.furnace import FurnaceModel

FURNACE = FurnaceModel(wall_area_m2=880, flame_position=0.45, flame_emissivity=0.75)


def sobota_eq_1(psi, adiabatic_k=2200.0, capacity_w_k=2e5):
    boltzmann = capacity_w_k / (5.670374e-8 * psi * 880 * adiabatic_k**3)
    emissivity = 0.75 / (0.75 + 0.25 * psi)
    return adiabatic_k * boltzmann**0.6 / (0.45 * emissivity**0.6 + boltzmann**0.6)


@pytest.mark.parametrize("exit_k", [1400.0, 1500.0, 1800.0])
def test_closed_form_psi_is_the_root_of_the_papers_equation(exit_k):
    root = brentq(lambda psi: sobota_eq_1(psi) - exit_k, 0.01, 1.0)
    assert FURNACE.psi(2200.0, exit_k, 2e5) == pytest.approx(root, rel=1e-9)
    assert FURNACE.exit_temperature_k(root, 2200.0, 2e5) == pytest.approx(exit_k)


def test_psi_is_nan_for_an_impossible_exit_temperature():
    exits_k = np.array([2200.0, 2300.0, sobota_eq_1(1.0) - 1, np.nan])
    assert np.isnan(FURNACE.psi(2200.0, exits_k, 2e5)).all()


def test_log_mean_difference_matches_bergman_example_11_1():
    assert mean_difference_k(100.0, 60.0, 30.0, 40.2, counterflow=True) == pytest.approx(
        43.2, abs=0.05
    )
    parallel_k = mean_difference_k(100.0, 60.0, 30.0, 40.2, counterflow=False)
    assert parallel_k == pytest.approx((70 - 19.8) / np.log(70 / 19.8))


def test_equal_ends_give_the_limit_and_crossed_ends_give_nan():
    result_k = log_mean_difference_k([250.0, 250.0, -5.0], [250.0, -5.0, -9.0])
    np.testing.assert_allclose(result_k, [250.0, np.nan, np.nan])


def test_spray_fraction_closes_the_mixing_balance():
    assert spray_fraction(3200.0, 0.9 * 3200 + 0.1 * 1000, 1000.0) == pytest.approx(0.1)
