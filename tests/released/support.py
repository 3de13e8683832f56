import zipfile

import numpy as np
import polars as pl

from tests.support import boilermon

REPLAY = ("replay", "site.toml", "rows.csv.gz", "--every", "5min", "--out", "out")
PROSE = ("reason", "blocked_by")  # endings of columns whose wording may improve
EVENT_IDS = ["time", "kind", "asset", "name", "state"]


def unzip(name):
    with zipfile.ZipFile(name) as archive:
        archive.extractall()


def run(*arguments):
    result = boilermon(*arguments)
    assert result.returncode == 0, result.stderr
    return result


def assert_released_results(kind):
    """`out/` has every column and event that the release gave, with the same numbers."""
    unzip("expected.zip")
    expected, found = (
        pl.read_csv(f"{folder}/results.csv", infer_schema_length=None) for folder in (kind, "out")
    )
    assert_same_columns(expected, found)
    expected, found = (pl.read_csv(f"{folder}/events.csv") for folder in (kind, "out"))
    assert found.columns == expected.columns
    assert sorted(found[EVENT_IDS].rows()) == sorted(expected[EVENT_IDS].rows())


def assert_same_columns(expected, found):
    for column in expected:
        if column.dtype.is_numeric():
            old, new = (c.cast(pl.Float64).to_numpy() for c in (column, found[column.name]))
            scale = np.max(np.abs(old[np.isfinite(old)]), initial=0.0)
            np.testing.assert_allclose(new, old, 1e-5, 1e-6 * scale, err_msg=column.name)
        elif not column.name.endswith(PROSE):
            assert found[column.name].to_list() == column.to_list(), column.name
