import pytest

from boilermon.physics.ash.deposition import K2SO4, NA2SO4, CrossFlow, FlyAsh, sticking_fraction
from boilermon.studies.tube_life.fireside_case import THESIS_GAS
from tests.monitors.tubes.rig import reference

FLOW, DIAMETER_M = CrossFlow(THESIS_GAS, 1423.15, 8.0), 0.045
MG_CM2H = 3.6e5


def test_condensation_matches_table_4_3(shared):
    for row in reference(shared, "asgaryan/results_condensation.csv"):
        where = row["angle_deg"], DIAMETER_M
        beta = FLOW.mass_transfer_m_s(K2SO4, *where)
        flux = FLOW.condensation_kg_m2s(K2SO4, row["excess_mole_fraction"], *where, 863.0)
        assert beta * DIAMETER_M / (1.78e-9 * 1423.15**1.5) == pytest.approx(
            row["expected_sherwood"], rel=0.01
        )
        assert beta == pytest.approx(row["expected_beta_m_s"], rel=0.01)
        assert MG_CM2H * flux == pytest.approx(row["expected_flux_mg_cm2_h"], rel=0.01)


def test_nothing_condenses_on_a_surface_above_the_dew_point():
    assert FLOW.condensation_kg_m2s(K2SO4, 5e-6, 0.0, DIAMETER_M, 1400.0) == 0


def test_the_salts_are_those_published(shared):
    rows = reference(shared, "asgaryan/vapour_pressure.csv")
    for salt, row in zip((K2SO4, NA2SO4), rows[:2], strict=True):
        published = (row["a"], row["b_k"], row["molar_mass_g_mol"] / 1e3)
        assert (salt.a, salt.b_k, salt.molar_mass_kg) == pytest.approx(published)


def test_impaction_matches_tables_4_5_and_4_6(shared):
    for row in reference(shared, "asgaryan/results_impaction.csv"):
        ash, sticking = FlyAsh(row["large_particles_kg_m3"]), sticking_fraction(0.45, 0.0)
        flux = ash.flux_kg_m2s(FLOW, row["angle_deg"], DIAMETER_M, sticking, as_printed=True)
        assert MG_CM2H * flux == pytest.approx(row["expected_flux_mg_cm2_h"], rel=0.01)


def test_default_impaction_applies_one_cosine_and_fine_dust_misses_the_tube():
    front, side = (FlyAsh(1e-3).flux_kg_m2s(FLOW, angle, DIAMETER_M, 1.0) for angle in (0.0, 60.0))
    assert (front, side) == pytest.approx((8e-3 * 0.637, 4e-3 * 0.637), rel=0.01)
    assert FlyAsh(1e-3, diameter_m=5e-6).target_efficiency(FLOW, DIAMETER_M) == 0


def test_convection_matches_table_8_10(shared):
    for row in reference(shared, "asgaryan/results_heat_transfer.csv"):
        nusselt = FLOW.transfer_number(row["angle_deg"], DIAMETER_M, THESIS_GAS.prandtl)
        assert nusselt == pytest.approx(row["expected_nusselt"], rel=0.005)
