"""Reads a boiler file, and sets the load, air and fouling at which a study runs it."""

from dataclasses import replace
from pathlib import Path

from boilermon.config.plant.design import Design
from boilermon.config.toml_files import read_toml, validate_table
from boilermon.core.arguments import require_range
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_list, format_percent, format_time
from boilermon.studies.fuels.inverse import REQUIRED_RESULTS, fit_fouling
from boilermon.studies.fuels.monitor_results import read_last_half_hour
from boilermon.studies.fuels.operation import OperatingPoint

SAME_DEPOSITS_CAVEAT = (
    "The same deposits are assumed for every fuel: no index predicts how thick a deposit grows."
)
_MAX_LOAD_CHANGE = 0.1  # from the load of the measured fouling, without a warning


def read_operating_point(
    path: Path,
    load_pct: float | None,
    excess_air: float | None,
    resistance_m2k_kw: float | None,
    fouling_from: Path | None,
) -> tuple[OperatingPoint, list[str]]:
    """Return the boiler at these settings, and notes on what was assumed."""
    require_range("--load", load_pct, 20, 120)
    require_range("--excess-air", excess_air, 1, 3)
    require_range("--wall-resistance", resistance_m2k_kw, 0, 50)
    if fouling_from and resistance_m2k_kw is not None:
        raise InputError("Give either --wall-resistance or --fouling-from.")
    table = read_toml(path)
    if "plant" in table or "include" in table:
        raise InputError(
            f"{path}: this is a monitor's config. A study needs a boiler file, with zones and tube "
            "banks: docs/studies/boiler-model.md describes it."
        )
    design = validate_table(Design, table, path)
    notes = [SAME_DEPOSITS_CAVEAT]
    if fouling_from:
        operation, fouling_notes = _with_measured_fouling(
            design, fouling_from, load_pct, excess_air
        )
        notes += fouling_notes
    else:
        operation = OperatingPoint.at_load(design, (load_pct or 100) / 100, excess_air)
    if resistance_m2k_kw is not None:
        operation = replace(operation, wall_resistance_m2k_w=resistance_m2k_kw / 1e3)
    demands = [load.demand for load in design.loads]
    if not 0.98 * min(demands) <= operation.load.demand <= 1.02 * max(demands):
        notes.append(
            "The load is outside the boiler file's range, so the nearest load's values are used."
        )
    return operation, notes


def _with_measured_fouling(
    design: Design, path: Path, load_pct: float | None, excess_air: float | None
) -> tuple[OperatingPoint, list[str]]:
    """Fit the deposits to the monitor's results. Load and excess air default to theirs."""
    if not design.air_heater:
        raise InputError(
            "--fouling-from needs a boiler file with stages and an air heater: the results do not "
            "hold the hot air's temperature."
        )
    last_s, measured = read_last_half_hour(
        path, [*REQUIRED_RESULTS, *(f"{n}.u_w_m2k" for n in design.stages)]
    )
    fouling, load = fit_fouling(design, measured), measured["load"]
    if load_pct:
        operation = OperatingPoint.at_load(design, load_pct / 100, excess_air)
    else:
        operation = OperatingPoint.at_load(design, load, excess_air or measured["excess_air"])
    resistance_m2k_w, factors = fouling.wall_resistance_m2k_w, fouling.transfer_factors
    notes = [
        f"The fouling was measured in the half hour to {format_time(last_s)} UTC, at "
        f"{format_percent(load)} load: "
        f"a wall deposit of {1e3 * resistance_m2k_w:.2f} m²K/kW."
    ]
    if factor_texts := [f"{name} × {factor:.2f}" for name, factor in factors.items()]:
        notes.append(f"Heat transfer relative to the boiler file: {format_list(factor_texts, 30)}.")
    if unmatched := [name for name in design.stages if name not in factors]:
        notes.append(
            f"The results have no U for {format_list(unmatched)}, so the boiler file's values "
            "are used."
        )
    if load_pct and abs(load_pct / 100 - load) > _MAX_LOAD_CHANGE:
        notes.append(
            "The load is far from that of the measurement. The model overstates the effect of load "
            "on the furnace exit temperature, by about 25 K per 10 % of full load."
        )
    fouled = replace(operation, wall_resistance_m2k_w=resistance_m2k_w, transfer_factors=factors)
    return fouled, notes
