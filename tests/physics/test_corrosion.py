import numpy as np
import pytest

from boilermon.physics.materials.corrosion import (
    T92_CURVE,
    AusteniticCorrosion,
    FerriticCorrosion,
    corrosion_severity,
    stripping_factor,
)
from tests.monitors.tubes.rig import reference


def rate_nm_h(law, metal_c, gas_c=1150):
    return 1e9 * law.kinetics(metal_c + 273.15, metal_c + 273.15, gas_c + 273.15).rate_m_h(0.0)


def test_the_ferritic_law_matches_asgaryans_tables(shared):
    for row in reference(shared, "asgaryan/results_corrosion_t22.csv"):
        law = FerriticCorrosion(row["na2so4_ug_cm2_h"] + row["k2so4_ug_cm2_h"])
        expected = pytest.approx(
            row["expected_rate_nm_h"], rel=0.01 if row["table"] == "8-11" else 0.002
        )
        assert rate_nm_h(law, row["outer_metal_c"]) == expected


def test_the_austenitic_law_matches_and_never_turns_upward(shared):
    (row,) = reference(shared, "asgaryan/results_corrosion_austenitic.csv")
    law = AusteniticCorrosion(row["cl_pct"] / 100)
    assert rate_nm_h(law, row["outer_metal_c"]) == pytest.approx(
        row["expected_rate_nm_h"], rel=0.03
    )
    assert not law.covers(863.15, 853.15, 1423.15) and law.covers(900.0, 890.0, 1423.15)
    assert rate_nm_h(law, 450) == rate_nm_h(AusteniticCorrosion(0.0003), 650) == 0


def test_a_curve_passes_through_its_points_and_between_them(shared):
    for row in reference(shared, "asgaryan/corrosion_curves.csv"):
        if row["alloy"] == "T92":
            found = rate_nm_h(T92_CURVE, row["midwall_c"], row["gas_c"])
            assert found == pytest.approx(row["thesis_rate_nm_h"])
    assert rate_nm_h(T92_CURVE, 580, 1100) == pytest.approx((24 * 45) ** 0.5)
    assert rate_nm_h(T92_CURVE, 500) < 24 and not T92_CURVE.covers(780.0, 773.15, 1423.15)


def test_stripping_follows_tallermos_equation_4():
    assert 0.001 * 24_000**0.5 * stripping_factor(100, 0.5, 0.35) == pytest.approx(
        0.642915, abs=1e-6
    )
    assert stripping_factor(0.3, 0.5, 0.35) == 1


def test_severity_bands():
    bands = ["normal", "significant", "serious", "very_serious", "catastrophic", ""]
    assert corrosion_severity(np.array([0, 25, 77, 150, 300, np.nan])).tolist() == bands
