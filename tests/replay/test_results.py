import csv
import io

import numpy as np
import pytest

from boilermon import Series
from boilermon.replay.results import ResultsWriter

TIME_S = np.array([0.0, 10.0, 20.0, 30.0])


def series(kind, rows, **fields):
    columns = {
        k: np.array(v, object if isinstance(v[0], str) else float) for k, v in fields.items()
    }
    return Series(kind, kind, TIME_S[rows], columns)


def test_late_results_land_on_the_row_that_they_describe():
    writer = ResultsWriter(file := io.BytesIO(), TIME_S, 0.0)
    writer.add(series("header", [0], hoop_mpa=[-1.5]))
    writer.add(series("boiler", [0, 1, 2], psi=[0.4, np.nan, np.inf], why=["", "a, b", "=x"]))
    writer.write_up_to(0.0)
    writer.add(series("boiler", [3], psi=[1 / 3], why=[""]))
    writer.add(series("header", [1, 3], hoop_mpa=[2, 4]))
    writer.write_up_to(np.inf)
    assert file.getvalue().decode().splitlines() == [
        "time,psi,why,header.hoop_mpa",
        "1970-01-01T00:00:00Z,0.4,,-1.5",
        '1970-01-01T00:00:10Z,,"a, b",2.0',
        "1970-01-01T00:00:20Z,,'=x,",
        "1970-01-01T00:00:30Z,0.33333333,,4.0",
    ]


def test_a_result_too_late_for_its_row_is_not_lost_in_silence():
    writer = ResultsWriter(io.BytesIO(), TIME_S, 0.0)
    writer.add(series("header", [0], hoop_mpa=[1]))
    writer.write_up_to(10.0)
    with pytest.raises(RuntimeError):
        writer.add(series("header", [1], hoop_mpa=[2]))


def test_tiny_steps_of_a_well_used_ledger_survive():
    writer = ResultsWriter(file := io.BytesIO(), TIME_S, 0.0)
    writer.add(series("tube", [0, 1, 2, 3], creep_damage=0.7 + 1.25e-9 * np.arange(4)))
    writer.write_up_to(np.inf)
    rows = csv.DictReader(io.StringIO(file.getvalue().decode()))
    steps = np.diff([float(row["tube.creep_damage"]) for row in rows])
    np.testing.assert_allclose(steps, 1.25e-9, rtol=1e-3)
