"""Reads the boiler file, and the present fouling from a replay's results or a daemon's store."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import polars as pl

from boilermon.cli.advisor.inputs import checked
from boilermon.config import load_config
from boilermon.config.loading import read_toml, validate_table
from boilermon.config.plant.design import Design
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_list, format_percent, format_time
from boilermon.core.records import Output
from boilermon.store.snapshot import StoreReader
from boilermon.studies.fuels.inverse import NEEDED, present_fouling
from boilermon.studies.fuels.operation import Operation

_AVERAGED_S = 1800.0
_NEAR_LOAD = 0.1
_LOOK_BACK_S = 6 * 3600.0


def operation_of(
    path: Path,
    load_pct: float | None,
    excess_air: float | None,
    resistance_m2k_kw: float | None,
    fouling_from: Path | None,
) -> tuple[Operation, list[str]]:
    """With sentences on what it takes for granted."""
    checked("--load", load_pct, 20, 120)
    checked("--excess-air", excess_air, 1, 3)
    checked("--wall-resistance", resistance_m2k_kw, 0, 50)
    if fouling_from and resistance_m2k_kw is not None:
        raise InputError("Give either --wall-resistance or --fouling-from.")
    table = read_toml(path)
    if "plant" in table or "include" in table:
        raise InputError(
            f"{path}: this is a monitor's config. A study needs a boiler file, with zones and tube "
            "banks: docs/boiler-model.md describes it."
        )
    design = validate_table(Design, table, path)
    notes = ["The deposits are the same for every fuel: no index says how thick one will grow."]
    if fouling_from:
        operation, sentences = _as_now_fouled(design, fouling_from, load_pct, excess_air)
        notes += sentences
    else:
        operation = Operation.at(design, (load_pct or 100) / 100, excess_air)
    if resistance_m2k_kw is not None:
        operation = replace(operation, wall_resistance_m2k_w=resistance_m2k_kw / 1e3)
    demands = [load.demand for load in design.loads]
    if not 0.98 * min(demands) <= operation.load.demand <= 1.02 * max(demands):
        notes.append("The load is outside those of the boiler file; the nearest one's values hold.")
    return operation, notes


def _as_now_fouled(
    design: Design, path: Path, load_pct: float | None, excess_air: float | None
) -> tuple[Operation, list[str]]:
    """At the load and excess air of that time, unless others are asked for."""
    if not design.air_heater:
        raise InputError(
            "--fouling-from needs a boiler file with stages and an air heater: the results do not "
            "hold the hot air's temperature."
        )
    last_s, measured = _last_half_hour(path, [*NEEDED, *(f"{n}.u_w_m2k" for n in design.stages)])
    fouling, load = present_fouling(design, measured), measured["load"]
    if load_pct:
        operation = Operation.at(design, load_pct / 100, excess_air)
    else:
        operation = Operation.at(design, load, excess_air or measured["excess_air"])
    resistance_m2k_w, factors = fouling.wall_resistance_m2k_w, fouling.transfer_factors
    sentences = [
        f"The fouling is that of the half hour to {format_time(last_s)} UTC, at "
        f"{format_percent(load)} load: "
        f"a wall deposit of {1e3 * resistance_m2k_w:.2f} m²K/kW."
    ]
    if shown := [f"{name} × {factor:.2f}" for name, factor in factors.items()]:
        sentences.append(f"Heat transfer against the boiler file's: {format_list(shown, 30)}.")
    if unmatched := [name for name in design.stages if name not in factors]:
        sentences.append(
            f"The results have no U for {format_list(unmatched)}; the boiler file's holds."
        )
    if load_pct and abs(load_pct / 100 - load) > _NEAR_LOAD:
        sentences.append(
            "The load is far from that one, and the model overstates what load does to the furnace "
            "exit temperature, by about 25 K for each tenth of full load."
        )
    fouled = replace(operation, wall_resistance_m2k_w=resistance_m2k_w, transfer_factors=factors)
    return fouled, sentences


def _last_half_hour(path: Path, wanted: list[str]) -> tuple[float, dict[str, float]]:
    """When it ended, and the mean of each result that it has."""
    rows = _stored(path, wanted) if path.suffix.lower() == ".toml" else _replayed(path, wanted)
    if absent := [name for name in NEEDED if name not in rows.columns]:
        raise InputError(
            f"{path}: the results have no {format_list(absent)}. They need a heat balance."
        )
    rows = rows.fill_nan(None).drop_nulls(["time_s", *NEEDED])
    if rows.is_empty():
        raise InputError(f"{path}: no row has a furnace exit temperature. Was the boiler on load?")
    last_s = float(rows["time_s"].to_numpy().max())
    means = rows.filter(pl.col("time_s") > last_s - _AVERAGED_S).mean().row(0, named=True)
    return last_s, {name: mean for name, mean in means.items() if mean is not None}


def _replayed(path: Path, wanted: list[str]) -> pl.DataFrame:
    if not path.is_file():
        raise InputError(
            f"--fouling-from: there is no file {path}. Give a results.csv or a config."
        )
    try:
        table = pl.scan_csv(path, infer_schema=False, glob=False)
        known = [name for name in wanted if name in table.collect_schema()]
        time_s = pl.col("time").str.to_datetime(time_zone="UTC").dt.epoch("ms") / 1e3
        return table.select(time_s.alias("time_s"), pl.col(known).cast(pl.Float64)).collect()
    except pl.exceptions.PolarsError:
        raise InputError(
            f"{path}: this is not a results.csv as `boilermon replay` writes it. Give that file "
            "unchanged, or a daemon's config."
        ) from None


def _stored(path: Path, wanted: list[str]) -> pl.DataFrame:
    """The last half hour on load, looked for backwards from the newest row."""
    config = load_config(path)
    with StoreReader(config.run.state_dir, config.plant.name) as store:
        first_s, end_s = store.span_s() or (0.0, -1.0)
        while end_s >= first_s:
            rows = _frame(store.outputs(end_s - _LOOK_BACK_S, end_s), wanted)
            if NEEDED[0] in rows.columns and rows[NEEDED[0]].is_finite().any():
                last_s = rows.filter(pl.col(NEEDED[0]).is_finite())["time_s"].to_numpy().max()
                return _frame(store.outputs(last_s - _AVERAGED_S, last_s), wanted)
            end_s -= _LOOK_BACK_S
    raise InputError(
        f"{path}: the store holds no furnace exit temperature. Was the boiler on load?"
    )


def _frame(outputs: Iterable[Output], wanted: list[str]) -> pl.DataFrame:
    frames = [pl.DataFrame(schema={"time_s": pl.Float64})]
    for series in (series for output in outputs for series in output.series):
        named = {series.column_name(field): values for field, values in series.fields.items()}
        if columns := {name: named[name] for name in wanted if name in named}:
            frames.append(pl.DataFrame({"time_s": series.time_s, **columns}))
    # Sorted, or a later mean would differ in its last digit from run to run.
    return pl.concat(frames, how="diagonal").group_by("time_s").mean().sort("time_s")
