import numpy as np
import pytest

from boilermon.physics import steam


@pytest.mark.parametrize(
    ("pressure_pa", "temperature_k", "enthalpy_kj_kg"),
    [  # IAPWS-IF97, verification tables 5 and 15
        (3e6, 300, 115.331273),
        (80e6, 300, 184.142828),
        (3e6, 500, 975.542239),
        (3500, 700, 3335.68375),
        (30e6, 700, 2631.49474),
    ],
)
def test_enthalpy_matches_the_if97_verification_values(pressure_pa, temperature_k, enthalpy_kj_kg):
    enthalpy = steam.enthalpy_j_kg(pressure_pa, temperature_k)
    assert enthalpy == pytest.approx(enthalpy_kj_kg * 1e3, rel=1e-8)
    assert steam.temperature_k(pressure_pa, enthalpy) == pytest.approx(temperature_k, abs=0.025)


def test_saturation_matches_if97_table_36():
    temperatures_k = steam.saturation([0.1e6, 1e6, 10e6]).temperature_k
    np.testing.assert_allclose(temperatures_k, [372.755919, 453.035632, 584.149488], atol=1e-5)


def test_impossible_states_give_nan_and_not_an_error_code():
    pressures_pa = [-1.0, 0.0, 200e6, np.nan, np.inf, 10e6, 10e6, 10e6]
    temperatures_k = [500, 500, 500, 500, 500, 100, 5000, np.nan]
    assert np.isnan(steam.enthalpy_j_kg(pressures_pa, temperatures_k)).all()
    assert np.isnan(steam.temperature_k(10e6, [-5e5, 9e6, np.nan])).all()
    assert np.isnan(steam.saturation(23e6).steam_j_kg)


def test_the_wrong_phase_is_refused():
    around_saturation_k = [584.0, 584.3]
    assert np.isnan(steam.steam_enthalpy_j_kg(10e6, around_saturation_k)).tolist() == [True, False]
    assert np.isnan(steam.water_enthalpy_j_kg(10e6, around_saturation_k)).tolist() == [False, True]
