import pytest

from boilermon.physics.heat_transfer.tube_wall import hoop_stress_pa
from boilermon.physics.materials.creep import NortonCreep
from boilermon.studies.tube_life import fireside_tables
from boilermon.studies.tube_life.fireside import FiresideModel
from boilermon.studies.tube_life.fireside_case import CREEP_SETS, FiresideCase
from boilermon.studies.tube_life.firing import THESIS_FUELS, blend_analyses
from tests.monitors.tubes.rig import reference

CLEAN = FiresideCase(deposit_mm=0)


def test_the_fuels_are_those_published(shared):
    rows = reference(shared, "asgaryan/fuels.csv"), reference(shared, "asgaryan/ash.csv")
    for fuel, ash in zip(*rows, strict=True):
        assert THESIS_FUELS[fuel["fuel"]].items() <= (fuel | ash).items()


def test_ashes_blend_by_mass_of_ash():
    blend = blend_analyses(THESIS_FUELS["el_cerrejon"], THESIS_FUELS["miscanthus"], 0.5)
    assert blend["k2o_pct"] == pytest.approx((8.6 * 2.32 + 4.6 * 12.69) / (8.6 + 4.6))


def test_flue_gas_matches_table_8_4(shared):
    (gas,) = fireside_tables.gas(CLEAN)
    gas |= {"total_pct": 100, "so2_pct": gas["so2_ppm"] / 1e4}
    for row in reference(shared, "asgaryan/results_flue_gas.csv"):
        mol_h = row["fuel_kg_h"] * gas["gas_mol_kg"] * gas[f"{row['species'].lower()}_pct"] / 100
        assert mol_h == pytest.approx(row["expected_mol_h"], rel=0.01)


def test_heat_and_corrosion_match_tables_8_10_and_4_8(shared):
    profile = {row["angle_deg"]: row for row in fireside_tables.profile(CLEAN)}
    for row in reference(shared, "asgaryan/results_heat_transfer.csv"):
        found = profile[row["angle_deg"]]
        for ours in ("convection_w_m2k", "heat_w_m"):
            assert found[ours] == pytest.approx(row[f"expected_{ours}"], rel=0.005)
        for face in ("outer", "inner"):
            assert found[f"t_{face}_c"] == pytest.approx(row[f"expected_{face}_metal_c"], abs=0.1)
    for row in reference(shared, "asgaryan/results_corrosion_t22.csv")[:13]:
        found = profile[row["angle_deg"]]
        for salt in ("k2so4_ug_cm2_h", "na2so4_ug_cm2_h"):
            assert found[salt] == pytest.approx(row[salt], rel=0.01)
        assert found["corrosion_nm_h"] == pytest.approx(row["expected_rate_nm_h"], rel=0.002)


def test_stress_and_creep_match_the_thesis_row_by_row(shared):
    # The thesis's P92 law has no temperature term, so it is defined only here.
    laws = {"T22": CREEP_SETS["d"], "P92": NortonCreep(3.16e-22, 8.64, 0, 0.254, 0.825)}
    for row in reference(shared, "asgaryan/results_stress_creep.csv"):
        inner_m = row["outer_diameter_m"] / 2 - row["wall_m"]
        hoop_mpa = hoop_stress_pa(row["pressure_mpa"], inner_m, row["wall_m"])
        assert hoop_mpa == pytest.approx(row["expected_hoop_mpa"], rel=0.005)
        law, where = laws[row["alloy"]], (1e6 * row["expected_hoop_mpa"], row["midwall_c"] + 273.15)
        assert law.strain_rate_per_h(*where) == pytest.approx(
            row["expected_creep_rate_per_h"], rel=0.015
        )
        assert law.rupture_time_h(*where) == pytest.approx(row["expected_rupture_h"], rel=0.015)


def test_rupture_times_match_for_each_set(shared):
    for row in reference(shared, "asgaryan/results_rupture_t22.csv"):
        hours = CREEP_SETS[row["creep_set"]].rupture_time_h(
            1e6 * row["hoop_mpa"], row["midwall_c"] + 273.15
        )
        assert hours == pytest.approx(row["expected_rupture_h"], rel=0.03)


def test_deposit_matches_the_ash_flux_and_insulates_the_front():
    # A thin deposit: 8 m/s of gas with 0.08 g/m³, of which 63.7 % hits and 58.5 % stays.
    case = FiresideCase(blow_interval_h=0.2, blow_removal=1, k_release=0, na_release=0)
    dust_kg_m3 = 0.1 * 0.042 / (91 / 7.4 + 0.958) * 0.256
    mean_mm = 1e3 * 8 * dust_kg_m3 * 0.637 * 0.585 * 360 / 1200
    assert fireside_tables.profile(case)[0]["deposit_mm"] == pytest.approx(mean_mm, rel=0.01)
    front, *_, rear = fireside_tables.profile(FiresideCase())
    assert front["deposit_mm"] > 100 * rear["deposit_mm"] and front["life_h"] > rear["life_h"]
    assert FiresideModel(FiresideCase(blow_removal=0, blow_interval_h=500)).deposit_m.max() == 0.03


def test_temperature_ranks_first_as_in_the_thesis():
    sensitivity = fireside_tables.sensitivity(CLEAN)
    assert sensitivity[0]["input"] == "t_steam_c"
    assert (
        sensitivity[0]["life_at_low_h"]
        > sensitivity[0]["life_h"]
        > sensitivity[0]["life_at_high_h"]
    )


@pytest.mark.parametrize(("name", "is_covered"), [("miscanthus", False), ("el_cerrejon", True)])
def test_biomass_is_recognised_by_analysis_and_by_name(name, is_covered):
    (typed,), (named,) = (
        fireside_tables.life(FiresideCase(**c)) for c in (THESIS_FUELS[name], {"fuel": name})
    )
    assert typed == named and (typed["life_limit"] != "not_covered") == is_covered


def test_pure_biomass_has_a_life_only_with_a_measured_rate():
    assert fireside_tables.life(FiresideCase(fuel="miscanthus"))[0]["life_limit"] == "not_covered"
    (row,) = fireside_tables.life(
        FiresideCase(fuel="miscanthus", corrosion_nm_h=2000.0, steel="TP347H")
    )
    assert row["life_limit"] == "wall"
    assert row["life_h"] == pytest.approx(0.7 * 7.5e6 / 2000)
