import numpy as np
import pytest

from boilermon.physics.ash import composition
from boilermon.physics.ash.slagging import (
    AshMelt,
    average_melt_curve,
    estimate_alkali_capture,
    estimate_melt,
)
from boilermon.physics.combustion.feedstock import ash_burden_g_kg, normal_volumes_m3
from tests.studies.fuels.rig import feed, fuel_library, reference

BLENDED = ["CO1", "SA3", "AL1", "DS2"]


@pytest.fixture(scope="module")
def library(shared):
    return shared / "reference/plaza/fuels.csv"


@pytest.fixture(scope="module")
def blends(shared, library):
    rows = [row for row in reference(shared, "plaza/blends.csv") if "not test" not in row["note"]]
    fuels = fuel_library(library).select(BLENDED).fuels
    published = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    by_heat = np.column_stack([published[f"{name}_th"] for name in BLENDED]) / 100
    return published, fuels.blend(fuels.mass_fractions(by_heat))


def test_flue_gas_matches_table_i_2(shared, library):
    volumes = normal_volumes_m3(feed("CO1", library).fuel, 1.2)
    for row in reference(shared, "plaza/flue_gas.csv"):
        assert volumes[row["quantity"]] == pytest.approx(row["pub_Nm3_kg"], abs=0.005), row


def test_a_blend_by_heat_has_the_elements_of_table_i_8(shared, library):
    fuels = fuel_library(library).select(["SA3", "DS2"]).fuels
    mixed = fuels.blend(fuels.mass_fractions(np.array([[0.8, 0.2]])))
    rows = reference(shared, "plaza/equilibrium_inputs.csv")
    grams = {
        (row["module"], row["from_fuel"], row["element"]): row["pub_g_per_kg_blend"]
        for row in rows
        if (row["straw_th_pct"], row["reactive_ash_pct"]) == (20, 5)
    }
    silicon_g = 28.0855 * mixed.fuel.ash * mixed.oxides.cation_mol("sio2")
    assert silicon_g == pytest.approx(
        grams["EQ1", "SA3", "Si"] + grams["EQ1", "DS2", "Si"], abs=2e-3
    )
    soluble_g = 39.0983 * mixed.fuel.ash * mixed.biomass_oxides.cation_mol("k2o")
    assert soluble_g == pytest.approx(grams["EQ3", "DS2", "K"], abs=1e-3)


def test_stickiness_matches_tables_i_13_and_i_14(blends):
    published, _ = blends
    melt = AshMelt(published["phi_SL"], published["phi_HTF"], published["log10_mu_1250"])
    assert melt.slagging_stickiness == pytest.approx(published["stick_SL"], abs=0.0006)
    assert melt.fouling_stickiness == pytest.approx(published["stick_HTF"], abs=0.0006)
    assert melt.slagging_norm == pytest.approx(published["stick_SL_norm"], abs=0.005)
    assert melt.fouling_norm == pytest.approx(published["stick_HTF_norm"], abs=0.005)


def test_ash_burden_matches_tables_i_13_and_i_14(blends):
    published, mixed = blends
    is_pure = np.any([published[f"{name}_th"] == 100 for name in BLENDED], axis=0)
    error = np.abs(ash_burden_g_kg(mixed.fuel) / published["C_ash_g_kg"] - 1)
    assert is_pure.any() and np.all(error <= np.where(is_pure, 0.001, 0.055)), error


def test_the_estimated_melt_is_near_that_of_factsage(blends):
    published, mixed = blends
    melt, _ = estimate_melt(mixed, estimate_alkali_capture(mixed))
    has_straw = published["DS2_th"] > 0
    assert np.all(abs(melt.slagging - published["phi_SL"]) <= np.where(has_straw, 0.07, 0.035))
    assert np.all(abs(melt.fouling - published["phi_HTF"]) <= np.where(has_straw, 0.07, 0.02))


def test_the_urbain_viscosity_is_25_pa_s_within_50_k_of_t25(shared):
    oxides = fuel_library(shared / "reference/plaza/ifrf_coals.csv").fuels.oxides
    assert np.all(oxides.viscosity_pa_s(oxides.t25_k - 50) > 25)
    assert np.all(oxides.viscosity_pa_s(oxides.t25_k + 50) < 25)


def test_sticking_probability_falls_above_the_critical_viscosity():
    assert composition.sticking_probability(np.array([1e3, 1e5, 1e7])) == pytest.approx(
        [1, 1, 0.01]
    )


def test_a_straight_melting_curve_gives_its_mid_values():
    melt = average_melt_curve(np.array([800.0, 1600.0]), np.array([0.0, 1.0]), 5.0)
    assert melt == pytest.approx((625 / 800, 225 / 800, 5.0))


@pytest.mark.parametrize(
    ("index", "values", "bands"),
    [
        ("slagging_factor", (0.59, 0.6, 2.0, 2.6), "low medium high severe"),
        ("t25_c", (1401, 1400, 1245, 1120), "low medium high severe"),
        ("silica_ratio", (80, 72, 65), "low medium severe"),
        ("base_acid", (0.39, 0.4, 0.7, 0.71), "low high high low"),
    ],
)
def test_a_value_on_an_edge_falls_in_the_worse_band(index, values, bands):
    assert [composition.severity_band(index, value) for value in values] == bands.split()
    assert composition.severity_band(index, np.nan) == ""
