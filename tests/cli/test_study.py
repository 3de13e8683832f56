import csv
import io
import math
import re

import pytest
from typer.testing import CliRunner

from boilermon.cli import app
from boilermon.cli.study.tubes import TubeMethod
from boilermon.core.errors import InputError
from boilermon.studies.tube_life.methods import TUBE_STUDIES
from tests.monitors.tubes.rig import reference
from tests.support import REPOSITORY, boilermon

EXAMPLES = REPOSITORY / "docs" / "studies"
MODEL_1 = (
    "steel,di_mm,do_mm,pressure_mpa,t_steam_c,t_gas_c,h_steam_w_m2k,h_gas_w_m2k,k_metal_w_mk{}\n"
    "T22,43.8,50.8,7,540,800,2427.84,121.85,34.606{}\n"
)


def study(file, *options):
    arguments = ["study", "tubes", str(file), *map(str, options)]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return list(csv.DictReader(io.StringIO(result.stdout)))


def model_1(tmp_path, **columns):
    path = tmp_path / "cases.csv"
    extra = ("".join(f",{item}" for item in items) for items in (columns, columns.values()))
    path.write_text(MODEL_1.format(*extra))
    return path


def test_oxide_creep_matches_every_row_of_lims_appendix_c(shared):
    result = boilermon(
        "study", "tubes", shared / "reference/lim/models.csv", "--method", "oxide-creep"
    )
    rows = list(csv.DictReader(io.StringIO(result.stdout)))
    tolerances = {
        "t_metal_c": 0.01,
        "oxide_mm": 1e-4,
        "hoop_mpa": 0.05,
        "damage": 1e-3,
        "hardness_hv": 0.02,
    }
    for row, expected in zip(rows, reference(shared, "lim/results.csv"), strict=True):
        assert list(row) == list(expected)
        for name, value in expected.items():
            assert float(row[name]) == pytest.approx(value, abs=tolerances.get(name, 0)), expected


def test_oxide_creep_matches_lims_failure_times_and_code_checks(shared):
    rows = study(shared / "reference/lim/models.csv", "--method", "oxide-creep", "--table", "life")
    assert [row["fails_at_h"] for row in rows] == ["", "", "35250", "87500", ""]
    assert rows[1]["within_allowable_h"] == "97750"


@pytest.mark.parametrize("step_h", [250, 60])
def test_stated_duty_matches_an_independent_integration(shared, tmp_path, step_h):
    peak = {"peak_h_day": 8, "off_h_day": 4, "peak_t_steam_c": 560, "peak_t_gas_c": 900}
    scenarios = {
        "thinning": {"thinning_mm_h": 1.817e-5},
        "cycling": peak | {"peak_pressure_mpa": 8},
    }
    for expected in reference(shared, "lim/online.csv"):
        columns = scenarios.get(expected.pop("scenario"), {})
        file = model_1(tmp_path, hours=expected["hours"], step_h=step_h, **columns)
        row = study(file, "--table", "history")[-1]
        assert float(row["t_metal_c"]) == pytest.approx(expected["t_metal_c"], abs=0.01)
        assert {name: float(row[name]) for name in expected} == pytest.approx(expected, rel=1e-3)


def test_the_default_is_one_life_for_each_case(tmp_path):
    (row,) = study(model_1(tmp_path, case="=1+1"))
    assert (float(row["life_h"]), row["life_limit"]) == (pytest.approx(157_547, rel=1e-3), "creep")
    assert row["case"] == "'=1+1"


def test_corrosion_limit_matches_tallermos_remaining_lives(shared):
    rows = study(shared / "reference/tallermo/tubes.csv", "--method", "corrosion-limit")
    for row, expected in zip(rows, reference(shared, "tallermo/tubes.csv"), strict=True):
        remaining_h = float(row["remaining_life_h"])
        # The reference works from table 2's rounded losses, and we from its stresses.
        assert remaining_h == pytest.approx(expected["remaining_calc_h"], rel=0.002)
        if expected["printed_is"] == "equal":
            assert remaining_h == pytest.approx(expected["remaining_printed_h"], rel=0.03)


def test_fireside_matches_an_independent_integration(shared):
    rows = study(shared / "reference/asgaryan/computed_life_runs.csv", "--method", "fireside")
    for row, run in zip(rows, reference(shared, "asgaryan/computed_life_runs.csv"), strict=True):
        for name in ("life_h", "end_wall_mm", "end_hoop_mpa"):
            assert float(row[name]) == pytest.approx(run[name], rel=0.01)
        assert 1e3 * float(row["end_oxide_mm"]) == pytest.approx(run["end_oxide_um"], rel=0.01)
        assert float(row["end_t_metal_c"]) == pytest.approx(run["end_midwall_c"], abs=1)


@pytest.mark.parametrize(
    ("name", "released"),
    [
        ("stated-duty", "online"),
        ("oxide-creep", "lim"),
        ("fireside", "asgaryan"),
        ("corrosion-limit", "tallermo"),
    ],
)
def test_a_method_has_a_name_by_question_and_its_released_name(name, released):
    file = EXAMPLES / f"{released}.csv"
    assert study(file, "--method", name) == study(file, "--method", released)
    text = CliRunner().invoke(app, ["study", "tubes", "--help"]).output
    assert text.index(name) < text.index(released)
    assert f"Tables: {', '.join(TUBE_STUDIES[name].tables)}." in text


def test_the_command_offers_every_method():
    assert list(TubeMethod) == list(TUBE_STUDIES)


def test_a_table_that_the_method_lacks_is_refused():
    with pytest.raises(InputError, match="oxide-creep has no table 'gas'"):
        study(EXAMPLES / "lim.csv", "--method", "oxide-creep", "--table", "gas")


def test_without_constants_the_measured_loss_grows_linearly_to_the_allowable_loss():
    row, *_ = study(EXAMPLES / "tallermo.csv", "--method", "corrosion-limit")
    total_h = float(row["total_life_h"])
    assert 1.20 * total_h / 24_700 == pytest.approx(float(row["allowable_loss_mm"]), rel=1e-6)
    assert float(row["remaining_life_h"]) == pytest.approx(total_h - 24_700, abs=0.1)


def test_oxide_creep_starts_from_the_conduction_of_a_bare_tube(tmp_path):
    first, *_ = study(model_1(tmp_path, lmp_rankine=38400), "--method", "oxide-creep")
    steam, gas = 1 / (2427.84 * 0.0219), 1 / (121.85 * 0.0254)  # K m/W, per radian
    metal = math.log(25.4 / 21.9) / 34.606
    mean_c = 540 + 260 * (steam + metal / 2) / (steam + metal + gas)
    assert float(first["t_metal_c"]) == pytest.approx(mean_c, abs=0.01)
    assert float(first["hoop_mpa"]) == pytest.approx(7 * (21.9 + 3.5 / 2) / 3.5)


@pytest.mark.parametrize("method", ["online", "lim", "tallermo", "asgaryan"])
def test_each_example_gives_its_tables_and_plots(tmp_path, method):
    header, *lines = (EXAMPLES / f"{method}.csv").read_text().splitlines()
    assert len(study(EXAMPLES / f"{method}.csv", "--method", method, "--table", "life")) == len(
        lines
    )
    (tmp_path / "one.csv").write_text(f"{header}\n<b>{lines[-1]}\n")
    study(tmp_path / "one.csv", "--method", method, "--out", tmp_path / "out")
    page = (tmp_path / "out" / "study.html").read_text(encoding="utf-8")
    assert re.search("<td[^>]*>&lt;b&gt;", page) and 'class="plot"' in page
    assert len(list((tmp_path / "out").glob("*.csv"))) >= 2


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"thinning_nm_h": 20}, "'thinning_nm_h' is not known. Did you mean 'thinning_mm_h'"),
        ({"thinning_mm_h": -1}, "line 2: thinning_mm_h: .* greater than or equal to 0"),
        ({"hours": "many"}, "line 2: hours: .* is not a number"),
        ({"oxide_law": "cubic"}, "oxide_law: 'cubic' should be 'larson_miller'"),
        ({"peak_h_day": 3}, "peak_h_day: give it together with"),
        ({"step_h": 1e-6}, "step_h: gives over"),
    ],
)
def test_bad_cases_are_refused_with_line_and_column(tmp_path, columns, message):
    with pytest.raises(InputError, match=message):
        study(model_1(tmp_path, **columns))


def test_the_wrong_method_for_a_file_is_refused():
    with pytest.raises(InputError, match="needs the columns steel"):
        study(EXAMPLES / "tallermo.csv")
