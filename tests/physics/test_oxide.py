import pytest

from boilermon.physics.materials.oxide import (
    NINE_CHROME_PARABOLIC,
    T22_PARABOLIC,
    LarsonMillerOxide,
)
from tests.monitors.tubes.rig import reference


def grown_um(law, celsius, hours, from_um=0.0):
    kinetics = law.kinetics(celsius + 273.15, celsius + 273.15)
    return 1e6 * kinetics.depth_after_m(from_um / 1e6, hours)


def test_growth_continues_from_the_existing_scale():
    law = LarsonMillerOxide()
    assert grown_um(law, 566, 50_000) == pytest.approx(228, rel=0.02)  # as Asgaryan quotes
    assert grown_um(law, 566, 30_000, grown_um(law, 566, 20_000)) == pytest.approx(
        grown_um(law, 566, 50_000)
    )
    assert grown_um(law, 600, 10_000, grown_um(law, 550, 50_000)) == pytest.approx(303, abs=0.5)
    assert grown_um(law, 20, 1e5, 120) == pytest.approx(120, abs=1e-9)


def test_t22_matches_asgaryans_tables(shared):
    for row in reference(shared, "asgaryan/results_oxide_t22.csv"):
        found = grown_um(
            T22_PARABOLIC["c"], row["inner_metal_c"], row["step_h"], row["start_oxide_um"]
        )
        assert found == pytest.approx(row["expected_oxide_um"], rel=0.01)


def test_p92_matches_asgaryans_table(shared):
    for row in reference(shared, "asgaryan/results_oxide_p92.csv"):
        lost_um = grown_um(NINE_CHROME_PARABOLIC, row["inner_metal_c"], row["time_h"]) / 2
        assert lost_um == pytest.approx(row["expected_metal_loss_um"], rel=0.015)


def test_the_constants_are_those_published(shared):
    for row in reference(shared, "asgaryan/oxidation_coefficients.csv"):
        law = T22_PARABOLIC[row["set"]] if row["alloy"] == "T22" else NINE_CHROME_PARABOLIC
        assert (law.a_um2_h, law.q_kj_mol) == (row["a_um2_h"], row["q_kj_mol"])
