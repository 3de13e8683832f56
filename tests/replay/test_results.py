import csv
import io

import numpy as np
import pytest

from boilermon import Series
from boilermon.replay import tables
from boilermon.replay.results import ResultsWriter, last_in_each
from boilermon.replay.tables import CsvTable

TIME_S = np.array([0.0, 10.0, 20.0, 30.0])


def writer_to(path):
    return ResultsWriter(CsvTable(path, with_milliseconds=False), [TIME_S], 0.0)


def series(kind, rows, **fields):
    columns = {
        k: np.array(v, object if isinstance(v[0], str) else float) for k, v in fields.items()
    }
    return Series(kind, kind, TIME_S[rows], columns)


def test_late_results_land_on_the_row_that_they_describe(tmp_path):
    writer = writer_to(file := tmp_path / "results.csv")
    writer.add(series("header", [0], hoop_mpa=[-1.5]))
    writer.add(series("boiler", [0, 1, 2], psi=[0.4, np.nan, np.inf], why=["", "a, b", "=x"]))
    writer.write_up_to(0.0)
    writer.add(series("boiler", [3], psi=[1 / 3], why=[""]))
    writer.add(series("header", [1, 3], hoop_mpa=[2, 4]))
    writer.write_up_to(np.inf)
    assert file.read_text().splitlines() == [
        "time,psi,why,header.hoop_mpa",
        "1970-01-01T00:00:00Z,0.4,,-1.5",
        '1970-01-01T00:00:10Z,,"a, b",2.0',
        "1970-01-01T00:00:20Z,,'=x,",
        "1970-01-01T00:00:30Z,0.33333333,,4.0",
    ]


def test_a_result_too_late_for_its_row_is_an_error(tmp_path):
    writer = writer_to(tmp_path / "results.csv")
    writer.add(series("header", [0], hoop_mpa=[1]))
    writer.write_up_to(10.0)
    with pytest.raises(RuntimeError):
        writer.add(series("header", [1], hoop_mpa=[2]))


def test_tiny_steps_of_a_well_used_ledger_survive(tmp_path):
    writer = writer_to(file := tmp_path / "results.csv")
    writer.add(series("tube", [0, 1, 2, 3], creep_damage=0.7 + 1.25e-9 * np.arange(4)))
    writer.write_up_to(np.inf)
    rows = csv.DictReader(io.StringIO(file.read_text()))
    steps = np.diff([float(row["tube.creep_damage"]) for row in rows])
    np.testing.assert_allclose(steps, 1.25e-9, rtol=1e-3)


def test_numbers_of_any_size_keep_eight_digits(tmp_path):
    random = np.random.default_rng(0)
    mixed = random.normal(size=500) * 10.0 ** random.integers(-14, 7, 500)
    columns = {"mixed": mixed, "level": random.uniform(100, 999, 500), "tiny": 1e-30 * mixed}
    CsvTable(file := tmp_path / "x.csv", with_milliseconds=False).append(np.arange(500.0), columns)
    for row, cells in enumerate(csv.DictReader(io.StringIO(file.read_text()))):
        assert float(cells["level"]) == float(f"{columns['level'][row]:.7e}")
        assert float(cells["mixed"]) in (float(f"{mixed[row]:.7e}"), mixed[row])
        assert len(cells["mixed"]) < 16 or abs(mixed[row]) < 1e-5
        assert float(cells["tiny"]) == columns["tiny"][row]


def test_any_text_reads_back_and_no_formula_does(tmp_path):
    texts = ['say "ψ"', "two\nlines", "", "a,b", "a,b", " =1+1", "plain"]
    table = CsvTable(file := tmp_path / "x.csv", with_milliseconds=False)
    table.append(np.arange(7.0), {"@a,b": np.array(texts, object)})
    cells = [row["'@a,b"] for row in csv.DictReader(io.StringIO(file.read_text("utf-8")))]
    assert cells == [*texts[:5], "' =1+1", "plain"]


@pytest.mark.parametrize("is_parquet", [False, True])
def test_a_draft_reads_back_in_pieces(tmp_path, monkeypatch, is_parquet):
    monkeypatch.setattr(tables, "_CSV_READ_BYTES", 5)
    table = tables.open_table(tmp_path / "draft", is_parquet=is_parquet, with_milliseconds=True)
    texts, numbers = ["two\nlines", "", '"a", b', "12"], [1.5, np.nan, -2e-9, 0]
    table.append(TIME_S + 0.25, {"text": np.array(texts, object), "number": np.array(numbers)})
    times_s, pieces = zip(*table.read({"text"}), strict=True)
    np.testing.assert_equal(np.concatenate(times_s), TIME_S + 0.25)
    assert [text for piece in pieces for text in piece["text"]] == texts
    np.testing.assert_equal(np.concatenate([piece["number"] for piece in pieces]), numbers)


@pytest.mark.parametrize("cuts", [[], [1, 2, 2, 5], range(1, 8)])
def test_a_coarse_row_is_the_last_of_its_interval(cuts):
    time_s = np.array([0, 10, 59.999, 60, 60.001, 100, 500, 530])
    kept = np.concatenate(list(last_in_each(60, np.split(time_s, cuts))))
    assert kept.tolist() == [0, 60, 100, 530]
