import numpy as np
import pytest
import seuif97

from boilermon.physics.fluids import steam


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


def test_the_wrong_phase_gives_nan():
    around_saturation_k = [584.0, 584.3]
    assert np.isnan(steam.steam_enthalpy_j_kg(10e6, around_saturation_k)).tolist() == [True, False]
    assert np.isnan(steam.water_enthalpy_j_kg(10e6, around_saturation_k)).tolist() == [False, True]


@pytest.mark.parametrize("lowest_k", [450, 600, 640, 780])  # across saturation and region 3 too
def test_long_arrays_match_single_library_calls(lowest_k):
    rng = np.random.default_rng(lowest_k)
    megapascals, t = rng.uniform(13, 19, 4000), rng.uniform(lowest_k, lowest_k + 50, 4000)

    def library(pair, others, wanted):
        return np.array([pair(p, x, wanted) for p, x in zip(megapascals, others, strict=True)])

    kilojoules = library(seuif97.pt, t - 273.15, 4)
    boiling, dry = steam.saturation(1e6 * megapascals), np.ones(len(t))
    for found, expected in [
        (steam.enthalpy_j_kg(1e6 * megapascals, t), 1e3 * kilojoules),
        (
            steam.temperature_k(1e6 * megapascals, 1e3 * kilojoules),
            library(seuif97.ph, kilojoules, 1) + 273.15,
        ),
        (boiling.temperature_k, library(seuif97.px, dry, 1) + 273.15),
        (boiling.steam_j_kg, 1e3 * library(seuif97.px, dry, 4)),
        (boiling.water_kg_m3, library(seuif97.px, 0 * dry, 2)),
    ]:
        np.testing.assert_allclose(found, expected, rtol=1e-11)
