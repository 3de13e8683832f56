import sys

import pytest
import xlsxwriter
from scipy.stats import spearmanr

from boilermon.core.errors import InputError
from tests.studies.fuels.rig import EXAMPLES, FUELS, reference, study, table
from tests.support import boilermon

ASH = "SiO2,Al2O3,Fe2O3,CaO,MgO,K2O,Na2O,SO3"
HEADER = f"fuel,basis,lhv_mj_kg,moisture,ash,C,H,O,N,S,Cl,{ASH}"
OXIDES = "52,26,7,5,3,2,1,4"
# One coal on each basis: 20 % moisture, and a tenth of the dry fuel is ash.
RECEIVED = f"wet,as received,22.55166,20,8,57.6,3.6,8.568,1.44,0.72,0.072,{OXIDES}"
DRY = f"dry,DRY,28.8,20,10,72,4.5,10.71,1.8,0.9,0.09,{OXIDES}"
DAF = f"daf,dry ash-free,32,20,10,80,5,11.9,2,1,0.1,{OXIDES}"


def library(folder, *lines, header=HEADER):
    (path := folder / "fuels.csv").write_text("\n".join([header, *lines]), "utf-8")
    return path


@pytest.fixture(scope="module")
def coals(shared):
    result = boilermon("study", "ash", shared / "reference/plaza/ifrf_coals.csv")
    assert result.returncode == 0 and "information only" in result.stderr
    return table(result.stdout)


def test_classical_indices_match_tables_5_1_and_6_3(shared, coals):
    rows, _ = study("ash", shared / "reference/plaza/fuels.csv")
    found = {row["fuel"]: row for row in rows + coals}
    columns = {"BA": "base_acid", "Rs": "slagging_factor", "T25_C": "t25_c", "Rf": "fouling_factor"}
    for row in reference(shared, "plaza/classical_indices.csv"):
        source = "calc" if "swapped" in row["note"] else "pub"
        for key, tolerance in {"BA": 0.025, "Rs": 0.07, "T25_C": 1.5, "Rf": 0.035}.items():
            if (expected := row[f"{source}_{key}"]) and f"not test {key}" not in row["note"]:
                assert found[row["fuel"]][columns[key]] == pytest.approx(expected, abs=tolerance)
    assert found["SD2"]["slagging_index"] == found["SD2"]["melt_source"] == ""


def test_the_slagging_index_ranks_the_observed_coals_and_is_marked(shared, coals):
    observed = [row["observed_slagging_score"] for row in reference(shared, "plaza/ifrf_coals.csv")]
    assert spearmanr([row["slagging_index"] for row in coals], observed).statistic >= 0.8
    assert all("ranking only" in row["melt_source"] for row in coals)
    assert [row["outside_range"] for row in coals[:3]] == ["", "Fe2O3", "Fe2O3"]


def test_a_blend_by_mass_is_like_the_measured_blend(shared, coals):
    path = shared / "reference/plaza/ifrf_coals.csv"
    (row,), _ = study("ash", path, "--fuel", "SA=60+EG=40", "--by", "mass")
    for name in ("base_acid", "t25_c", "slagging_index", "lhv_mj_kg"):
        assert row[name] == pytest.approx(coals[1][name], rel=0.01)


def test_salts_match_an_independent_equilibrium(shared):
    path, blend = shared / "reference/plaza/fuels.csv", "SA3=80+DS2=20"
    rows, _ = study(
        "ash", path, "--table", "salts", "--capture", 0.5, "--fuel", blend, "--fuel", "DS2"
    )
    found = {(row["fuel"], row["alkali_capture"], row["t_c"]): row for row in rows}
    for row in reference(shared, "plaza/salts_calc.csv"):
        ours = found[
            "DS2" if "alone" in row["case"] else blend, 0.5 * ("half" in row["case"]), row["t_C"]
        ]
        for name in [name for name in row if name.startswith("K_") and name != "K_g_kg"]:
            assert ours[name.lower()] == pytest.approx(row[name], abs=0.01), (name, row)
    (row,), _ = study("ash", path, "--salts", "--capture", 0.5, "--fuel", blend)
    assert (row["salt_onset_c"], row["uncaptured_salt_onset_c"]) == pytest.approx(
        (1081, 1155), abs=3
    )
    # All 4.476 g of potassium and 0.114 g of sodium, as sulphates.
    assert row["uncaptured_sulphate_g_kg"] == pytest.approx(9.975 + 0.352, abs=0.02)


def test_estimated_indices_are_marked_as_a_ranking():
    rows, notes = study("ash", FUELS)
    assert {row["melt_source"] for row in rows} == {"estimate: ranking only"}
    assert "information only" in notes and "no severity" in notes and "Free alkali" in notes


def test_a_blend_by_mass_weights_the_fuels_by_mass_and_their_oxides_by_ash():
    (row,), _ = study("ash", FUELS, "--fuel", "contract=60+low_ash=40", "--by", "mass")
    assert row["lhv_mj_kg"] == pytest.approx(0.6 * 21.0 + 0.4 * 25.6)
    contract, low_ash = 0.6 * 21.9, 0.4 * 9.0
    bases, acids = 18.9 * contract + 15.0 * low_ash, 78.1 * contract + 82.0 * low_ash
    assert row["base_acid"] == pytest.approx(bases / acids)


def test_with_excess_sulphur_all_free_alkali_condenses_as_sulphate():
    flags = ("--fuel", "contract=80+straw=20", "--by", "mass", "--salts", "--capture", 0.5)
    (row,), _ = study("ash", FUELS, *flags)
    straw_ash_g = 200 * 0.06 * 0.88
    sulphate_g = straw_ash_g * (0.24 * 174.26 / 94.20 + 0.008 * 142.04 / 61.98)
    assert row["uncaptured_sulphate_g_kg"] == pytest.approx(sulphate_g, rel=0.005)
    assert row["sulphate_g_kg"] == pytest.approx(sulphate_g / 2, rel=0.005)


def test_only_salts_need_cantera(monkeypatch):
    monkeypatch.setitem(sys.modules, "cantera", None)
    assert len(study("ash", FUELS)[0]) == 5
    with pytest.raises(InputError, match=r"pip install '\.\[ash\]'"):
        study("ash", FUELS, "--salts")


def test_every_basis_and_a_workbook_give_the_same_fuel(tmp_path):
    rows, _ = study("ash", library(tmp_path, RECEIVED, DRY, DAF))
    with xlsxwriter.Workbook(tmp_path / "fuels.xlsx", {"strings_to_numbers": True}) as book:
        sheet = book.add_worksheet()
        for number, line in enumerate([HEADER.replace(",C,", ",Carbon (wt %),"), DAF]):
            sheet.write_row(number, 0, line.split(","))
    rows += study("ash", tmp_path / "fuels.xlsx")[0]
    for row in rows:
        assert row | {"fuel": ""} == pytest.approx(rows[0] | {"fuel": ""})
    assert rows[0]["slagging_factor"] == pytest.approx(18 / 78 * 0.9)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("57.6", "52.6", r"line 3.*wet: the analysis adds up to 95\.00 %"),
        ("as received", "dry", r"line 3.*adds up to 80\.00 %.*basis is dry"),
        ("52,26", "32,26", r"line 3.*wet: the ash's oxides add up to 80\.00 %"),
        ("52,26", "62,26", r"oxides add up to 110\.00 %"),
        ("22.55166", "22551.66", "lhv_mj_kg: .*Check the unit"),
        ("3.6", "", "H: give all of"),
        ("52,26,7", "59,26,", "Fe2O3: is needed"),
        ("52,26", "-52,26", "SiO2: .*greater than or equal to 0"),
        ("as received", "air dried", "basis: "),
        ("wet,", "dry,", "its own name"),
    ],
)
def test_an_impossible_analysis_is_refused(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        study("ash", library(tmp_path, DRY, RECEIVED.replace(old, new, 1)))


@pytest.mark.parametrize("column", ["Cl_ppm", "Cl (dry)"])
def test_a_column_in_another_unit_is_not_ignored(tmp_path, column):
    with pytest.raises(InputError, match="is not known"):
        study("ash", library(tmp_path, DRY, header=HEADER.replace("Cl", column)))


def test_melt_tables_replace_the_estimate_within_their_range():
    fuels = ["contract", "high_alumina", "contract=50+high_alumina=50", "contract=90+straw=10"]
    flags = [word for fuel in fuels for word in ("--fuel", fuel)]
    rows, _ = study("ash", FUELS, "--melt", EXAMPLES / "melts.csv", "--by", "mass", *flags)
    assert [row["melt_source"] == "table" for row in rows] == [True, True, True, False]
    first, second = (200 * 0.725 + 150 * 0.95) / 350, (200 * 0.45 + 150 * 0.775) / 350
    fraction = 21.9 / (21.9 + 15.5 * 0.93)  # of the ash
    expected = [first, second, fraction * first + (1 - fraction) * second]
    assert [row["melt_slagging"] for row in rows[:3]] == pytest.approx(expected, abs=1e-4)


def test_the_thesis_melt_tables_give_its_stickiness_in_a_scan(shared, tmp_path):
    names = ("CO1", "SA3", "AL1", "DS2")
    with_straw = [row for row in reference(shared, "plaza/blends.csv") if row["DS2_th"] == 20]
    published = [row for row in with_straw if "not test" not in row["note"]]
    lines = [
        "+".join(f"{name}={row[f'{name}_th']:g}" for name in names)
        + f",{row['phi_SL']},{row['phi_HTF']},{row['log10_mu_1250']}"
        for row in published
    ]
    (tmp_path / "melt.csv").write_text("\n".join(["fuel,phi_SL,phi_HTF,log10_mu_1250", *lines]))
    fuels = [word for fuel in (*names[:3], "DS2=20") for word in ("--fuel", fuel)]
    path = shared / "reference/plaza/fuels.csv"
    rows, _ = study("blend", path, *fuels, "--step", 8, "--melt", tmp_path / "melt.csv")
    found = {tuple(row[f"{name}.heat_pct"] for name in names): row for row in rows}
    for row in published:
        ours = found[tuple(row[f"{name}_th"] for name in names)]
        assert ours["melt_source"] == "table"
        assert ours["slagging_stickiness"] == pytest.approx(row["stick_SL"], abs=0.0006)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["contract,800,0,5.8", "contract,1500,1,"], "must reach from 800 to 1600"),
        (["contract,800,0,5.8", "contract,1600,100,"], "not a fraction"),
        (["contract,800,0,", "contract,1600,1,"], "give one value"),
        (["contrat,800,0,5.8"], "Did you mean 'contract'"),
    ],
)
def test_a_bad_melt_table_is_refused(tmp_path, lines, message):
    path = library(tmp_path, *lines, header="fuel,t_c,melt_fraction,log10_mu_1250")
    with pytest.raises(InputError, match=message):
        study("ash", FUELS, "--melt", path)
