import json
import re

import numpy as np
import pytest
from scipy.optimize import linprog

from boilermon import Engine
from boilermon.core.errors import InputError
from boilermon.core.spreadsheet import write_rows
from boilermon.store import Store
from tests.studies.fuels.rig import FUELS, LANGERLO, OP380, fuel_library, study, table
from tests.support import CONFIGS, REPOSITORY, op380_with, read_block

THREE = ("--fuel", "contract", "--fuel", "high_alumina", "--fuel", "straw")


def figures(page):
    return json.loads(re.search('id="figures">(.*?)</script>', page, re.S)[1])["figures"]


def test_a_thousand_blends_through_the_boiler_with_their_page(tmp_path):
    limits = {"slagging": 2.5, "chlorine": 0.15, "exit-temperature": 1205}
    flags = [word for name, limit in limits.items() for word in (f"--max-{name}", limit)]
    flags += ["--step", 2.3, "--boiler", OP380, "--out", tmp_path, "--workers", 1]
    rows, notes = study("blend", FUELS, *THREE, *flags)
    assert len(rows) > 1000 and table((tmp_path / "blends.csv").read_text()) == rows
    passed = [row for row in rows if row["meets_limits"] == "yes"]
    assert 0 < len(passed) < len(rows) and passed == rows[: len(passed)]
    for row in rows:
        values = row["slagging_index"], row["chlorine_pct"], row["t_furnace_exit_c"]
        assert (row["meets_limits"] == "yes") == all(np.array(values) <= [*limits.values()])
    assert [row["cost_per_gj"] for row in passed] == sorted(row["cost_per_gj"] for row in passed)
    assert rows[0]["life_h"] > 0 and f"{len(passed):,} of {len(rows):,} blends meet" in notes

    blend = "+".join(f"{n}={rows[0][f'{n}.heat_pct']}" for n in THREE[1::2])
    (alone,), _ = study("boiler", FUELS, "--boiler", OP380, "--fuel", blend)
    for name in ("t_furnace_exit_c", "efficiency", "corrosion_nm_h", "life_h"):
        assert alone[name] == pytest.approx(rows[0][name], rel=1e-4)
    page = (tmp_path / "blend.html").read_text("utf-8")
    kinds = [figure["data"][0].get("type") for figure in figures(page)]
    assert kinds == ["scatterternary"] * 8 + [None] * 2 and "Tube life" in page


def test_the_best_of_five_fuels_is_that_of_a_linear_programme(tmp_path):
    """By mass, the limit on chlorine and the fraction of a fuel are both linear."""
    bounds = {"contract": (30, 100), "low_ash": (0, 23.4), "high_alumina": (0, 11.1)}
    bounds |= {"straw": (0, 100), "wood_pellets": (0, 7.7)}
    flags = [word for n, (low, high) in bounds.items() for word in ("--fuel", f"{n}={low}..{high}")]
    flags += ["--by", "mass", "--max-chlorine", 0.13, "--maximise", "straw", "--out", tmp_path]
    rows, _ = study("blend", FUELS, *flags)
    chlorine = fuel_library().fuels.chlorine
    best = linprog([0, 0, 0, -1, 0], [chlorine], [0.13], [np.ones(5)], [100], [*bounds.values()])
    assert rows[0]["straw.mass_pct"] == pytest.approx(-best.fun, abs=0.25)
    assert "Held: " in (tmp_path / "blend.html").read_text("utf-8")


def test_a_window_narrower_than_the_step_is_found():
    flags = ("--fuel", "contract", "--fuel", "low_ash", "--step", 20)
    rows, _ = study("blend", FUELS, *flags, "--max-chlorine", 0.095, "--max-cost", 3.8)
    assert [row["meets_limits"] for row in rows] == ["yes"] + ["no"] * 6


@pytest.mark.parametrize(
    ("limits", "reason"),
    [
        (("--max-cost", 3), "No blend gets cost_per_gj below 3.238."),
        (
            ("--max-cost", 3.3, "--max-chlorine", 0.03),
            "Each limit can be met, but not all at once.",
        ),
    ],
)
def test_an_infeasible_study_gives_the_reason(limits, reason):
    rows, notes = study("blend", FUELS, *THREE, *limits)
    assert "No blend meets the limits. The nearest is" in notes and reason in notes
    assert all(row["meets_limits"] == "no" and row["exceeds"] for row in rows)


def test_a_fuels_name_stays_text(tmp_path):
    name = "=</script><b>x"
    path = tmp_path / "fuels.csv"
    path.write_text(FUELS.read_text().replace("straw", name))
    rows, _ = study("ash", path)
    assert rows[3]["fuel"] == f"'{name}"
    for fuels in (THREE[:2], THREE[:4]):
        flags = ("--step", 50, "--boiler", LANGERLO, "--out", tmp_path / "out")
        rows, _ = study("blend", path, *fuels, "--fuel", name, *flags)
        page = (tmp_path / "out/blend.html").read_text("utf-8")
        assert "<b>x" not in page and "<b>x" not in json.dumps(figures(page))
        assert f"'{name}.heat_pct" in rows[0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--fuel", "straw"), "2 to 5 fuels, not 1"),
        (("--fuel", "straw=0..20", "--fuel", "contract=70"), "between 70 and 90 %"),
        (("--fuel", "straw=30..20", "--fuel", "contract"), "cannot read"),
        (("--fuel", "strw", "--fuel", "contract"), "Did you mean 'straw'"),
        (("--step", 1), "4,598,126 blends"),
        (("--max-exit-temperature", 1200), "needs --boiler"),
        (("--max-cost", "nan"), "must be a number"),
        (("--load", 70), "need --boiler"),
        (("--boiler", CONFIGS / "op380.toml"), "a monitor's config"),
        (("--boiler", OP380, "--fouling-from", FUELS), "not a results.csv"),
    ],
)
def test_bad_usage_is_refused(flags, message):
    with pytest.raises(InputError, match=message):
        study("blend", FUELS, *flags)


def test_a_study_starts_from_the_fouling_in_the_store_or_in_a_replay(tmp_path):
    config = op380_with(tmp_path)
    engine = Engine(config)
    output = engine.step(read_block(REPOSITORY / "replay_data/op380_day.csv.gz")[-150:])
    columns = {s.column_name(f): v for s in output.series for f, v in s.fields.items()}
    with (tmp_path / "results.csv").open("wb") as file:
        time_s = output.series[0].time_s
        write_rows(file, time_s, columns, with_header=True, with_milliseconds=False)
    flags = ("boiler", FUELS, "--boiler", OP380, "--fuel", "contract", "--table", "gas_path")
    with Store(config.run.state_dir, config.plant.name) as store:  # held, as by a running daemon
        store.commit(engine.state(), output)
        stored, notes = study(*flags, "--fouling-from", tmp_path / "site.toml")
    replayed, _ = study(*flags, "--fouling-from", tmp_path / "results.csv")
    for ours, theirs in zip(stored, replayed, strict=True):  # alike to the solver's tolerance
        assert ours == {
            key: cell if isinstance(cell, str) else pytest.approx(cell, rel=1e-4)
            for key, cell in theirs.items()
        }
    assert "2025-03-12 23:59 UTC, at 73 % load" in notes
    parts = {row["part"]: row for row in stored}
    now = {name: values[-30:].mean() for name, values in columns.items() if values.dtype != object}
    assert parts["zone 7"]["t_gas_out_c"] == pytest.approx(now["t_furnace_exit_c"], abs=10)
    for name in ("sh2", "sh3", "rh2", "sh1", "rh1", "eco"):
        assert parts[name]["u_w_m2k"] == pytest.approx(now[f"{name}.u_w_m2k"], rel=0.03)
