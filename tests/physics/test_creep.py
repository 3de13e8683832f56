import numpy as np
import pytest

from boilermon.physics.materials.steels import STEELS, built_in_steel
from tests.monitors.tubes.rig import reference

T22 = STEELS["T22"].creep


def test_the_library_holds_every_published_curve(shared):
    for row in reference(shared, "creep/curves.csv"):
        creep = STEELS[row["steel"] + ("" if row["default"] else "-WRC")].creep
        stress_mpa, t_k = 1.5 * row["stress_min_mpa"], row["t_max_c"] + 263.15
        parameter = sum(row[f"a{power}"] * np.log10(stress_mpa) ** power for power in range(4))
        curve = getattr(creep, row["basis"])
        assert curve.rupture_time_h(1e6 * stress_mpa, t_k) == pytest.approx(
            10 ** (parameter / t_k - row["c"])
        )
        assert curve.covers(1e6 * stress_mpa, t_k) and not curve.covers(1e6 * stress_mpa, t_k + 11)


def test_real_t22_rupture_tests_lie_within_a_factor_of_3(shared):
    tests = [
        test
        for test in reference(shared, "creep/tests.csv")
        if (test["steel"], test["status"]) == ("T22", "ok")
        and test["t_c"] >= 500
        and test["stress_mpa"] <= 150
    ]
    assert len(tests) == 24
    for test in tests:
        mean_h, minimum_h = T22.rupture_times_h(1e6 * test["stress_mpa"], test["t_c"] + 273.15)
        assert 1 / 3 < test["rupture_hours"] / mean_h < 3
        assert test["rupture_hours"] > minimum_h


@pytest.mark.parametrize("name", [name for name, steel in STEELS.items() if steel.creep])
def test_life_falls_with_stress_far_beyond_the_data(name):
    mean_h, minimum_h = STEELS[name].creep.rupture_times_h(np.geomspace(1e5, 5e8, 200), 850.0)
    assert (np.diff(mean_h) <= 0).all() and (minimum_h <= mean_h).all()


def test_no_tension_does_no_damage_and_nan_stress_gives_nan():
    hours = T22.mean.rupture_time_h(np.array([0.0, -5e6, np.nan]), 850.0)
    assert (hours[:2] >= 1e30).all() and np.isnan(hours[2])


def test_a_weakened_curve_is_the_published_minimum():
    weakened = T22.mean.scale_strength(0.8)
    assert weakened.coefficients == pytest.approx(T22.minimum.coefficients, abs=0.02)
    assert weakened.stress_range_pa == pytest.approx(T22.minimum.stress_range_pa)


@pytest.mark.parametrize("name", ["t22", "P22", "10CrMo9-10", "10 CrMo 9 10", "SA-213 T22"])
def test_a_steel_is_found_by_its_aliases(name):
    assert built_in_steel(name) is STEELS["T22"]


def test_creep_basis_reports_missing_and_substitute_curves():
    assert "not covered" in STEELS["P355GH"].creep_basis
    assert "TP347H (substitute)" in STEELS["TP347HFG"].creep_basis
