"""Reads the monitor's latest results, from a replay's results.csv or a daemon's store."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from boilermon.config import load_config
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_list
from boilermon.core.records import Output
from boilermon.physics.basics import HOUR_S
from boilermon.store.read_only import StoreReader
from boilermon.studies.fuels.inverse import REQUIRED_RESULTS

_AVERAGING_S = HOUR_S / 2
_SEARCH_STEP_S = 6 * HOUR_S
_EXIT_TEMPERATURE = "t_furnace_exit_c"


def read_last_half_hour(path: Path, column_names: list[str]) -> tuple[float, dict[str, float]]:
    """Return the end time of the last half hour on load, and the mean of each column over it.

    ``path`` is a results.csv, or the site file of a daemon. Columns without values are left out.
    """
    rows = (
        _read_store(path, column_names)
        if path.suffix.lower() == ".toml"
        else _read_results_csv(path, column_names)
    )
    if absent := [name for name in REQUIRED_RESULTS if name not in rows.columns]:
        raise InputError(
            f"{path}: the results have no {format_list(absent)}. They must come from a config "
            "with a [boiler] section."
        )
    rows = rows.fill_nan(None).drop_nulls(["time_s", *REQUIRED_RESULTS])
    if rows.is_empty():
        raise InputError(f"{path}: no row has a furnace exit temperature. Was the boiler on load?")
    last_s = float(rows["time_s"].to_numpy().max())
    means = rows.filter(pl.col("time_s") > last_s - _AVERAGING_S).mean().row(0, named=True)
    return last_s, {name: mean for name, mean in means.items() if mean is not None}


def _read_results_csv(path: Path, column_names: list[str]) -> pl.DataFrame:
    if not path.is_file():
        raise InputError(
            f"--fouling-from: there is no file {path}. Give a results.csv or a config."
        )
    try:
        table = pl.scan_csv(path, infer_schema=False, glob=False)
        known = [name for name in column_names if name in table.collect_schema()]
        time_s = pl.col("time").str.to_datetime(time_zone="UTC").dt.epoch("ms") / 1e3
        return table.select(time_s.alias("time_s"), pl.col(known).cast(pl.Float64)).collect()
    except pl.exceptions.PolarsError:
        raise InputError(
            f"{path}: this is not a results.csv as `boilermon replay` writes it. Give that file "
            "unchanged, or a daemon's config."
        ) from None


def _read_store(path: Path, column_names: list[str]) -> pl.DataFrame:
    """Search backwards from the newest row for the last half hour on load."""
    config = load_config(path)
    with StoreReader(config.run.state_dir, config.plant.name) as store:
        first_s, end_s = store.span_s() or (0.0, -1.0)
        while end_s >= first_s:
            rows = _to_frame(store.outputs(end_s - _SEARCH_STEP_S, end_s), column_names)
            if _EXIT_TEMPERATURE in rows.columns and rows[_EXIT_TEMPERATURE].is_finite().any():
                last_s = (
                    rows.filter(pl.col(_EXIT_TEMPERATURE).is_finite())["time_s"].to_numpy().max()
                )
                return _to_frame(store.outputs(last_s - _AVERAGING_S, last_s), column_names)
            end_s -= _SEARCH_STEP_S
    raise InputError(
        f"{path}: the store holds no furnace exit temperature. Was the boiler on load?"
    )


def _to_frame(outputs: Iterable[Output], column_names: list[str]) -> pl.DataFrame:
    frames = [pl.DataFrame(schema={"time_s": pl.Float64})]
    for series in (series for output in outputs for series in output.series):
        named = {series.column_name(field): values for field, values in series.fields.items()}
        if columns := {name: named[name] for name in column_names if name in named}:
            frames.append(pl.DataFrame({"time_s": series.time_s, **columns}))
    # Sorted, so that a mean over the rows is the same to the last digit in every run.
    return pl.concat(frames, how="diagonal").group_by("time_s").mean().sort("time_s")
