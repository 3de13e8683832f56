"""boilermon study boiler"""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boilermon.cli.advisor import flags
from boilermon.cli.options import flag
from boilermon.cli.reading import Reading, with_table_flags
from boilermon.cli.tables import as_csv, print_csv, spare_inputs
from boilermon.cli.terminal import note
from boilermon.core.errors import InputError

if TYPE_CHECKING:
    from boilermon.studies.fuels.operation import Operation


class BoilerTable(StrEnum):
    SUMMARY = "summary"
    GAS_PATH = "gas_path"


@with_table_flags("timezone", "date_order")
def boiler(
    file: flags.Library,
    boiler_file: Annotated[Path, flag("FILE", "Zones, tube banks and loads.", "--boiler")],
    reading: Reading,
    fuel: flags.Fired = None,
    by: flags.By = flags.Basis.HEAT,
    load: flags.Load = None,
    excess_air: flags.ExcessAir = None,
    burners: Annotated[
        str | None, flag("PCT,...", "Each burner row's share of the fuel, from the bottom.")
    ] = None,
    wall_resistance: flags.Resistance = None,
    fouling_from: flags.FoulingFrom = None,
    psi: Annotated[float | None, flag("PSI", "One ψ in all zones.", "--psi")] = None,
    exit_temperature: Annotated[
        float | None, flag("°C", "Find the ψ that gives this gas before the platen.")
    ] = None,
    table: Annotated[
        BoilerTable, typer.Option(help="gas_path: a row for each zone and stage.")
    ] = BoilerTable.SUMMARY,
    out: flags.Out = None,
) -> None:
    """Print gas temperatures, sprays and efficiency for each fuel. See docs/boiler-model.md."""
    import numpy as np

    from boilermon.cli.advisor.inputs import checked, fired, read_stock
    from boilermon.cli.advisor.plant import operation_of
    from boilermon.physics.basics import ZERO_CELSIUS_K
    from boilermon.physics.combustion.feedstock import Feedstock
    from boilermon.report.fuels import boiler_page
    from boilermon.studies.fuels.inverse import psi_for_exit
    from boilermon.studies.fuels.results import boiler_tables
    from boilermon.studies.fuels.tube import TUBE_CAVEAT

    if sum(x is not None for x in (wall_resistance, fouling_from, psi, exit_temperature)) > 1:
        raise InputError(
            "Give one of --wall-resistance, --fouling-from, --psi, --exit-temperature."
        )
    checked("--exit-temperature", exit_temperature, 300, 2500)
    spare_inputs([file, fouling_from], out, [f"{name}.csv" for name in BoilerTable])
    by_heat = by is flags.Basis.HEAT
    blends = fired(fuel, read_stock(file, reading, None, None, by_heat=by_heat), by_heat=by_heat)
    feeds = [stock.fuels.blends(shares) for stock, shares in blends.values()]
    operation, notes = operation_of(boiler_file, load, excess_air, wall_resistance, fouling_from)
    operation = _with_burners(operation, burners) if burners else operation
    checked("--psi", psi, 0.05, operation.design.furnace.deposit_emissivity)
    if exit_temperature is not None:
        exit_k = exit_temperature + ZERO_CELSIUS_K
        found = np.array([psi_for_exit(operation, feed.fuel, exit_k) for feed in feeds])
        operation, notes = replace(operation, psi=found), notes[1:]
    elif psi is not None:
        operation = replace(operation, psi=psi)

    summary, paths = boiler_tables(operation, list(blends), Feedstock.joined(feeds))
    gas_path = [{"fuel": name} | row for name, rows in paths.items() for row in rows]
    gas_c, resistances = (
        np.array([row.get(column, 0) for row in gas_path], float)
        for column in ("t_gas_out_c", "deposit_resistance_m2k_kw")
    )
    if psi and np.isnan(resistances[np.isfinite(gas_c)]).any():  # solved, yet no deposit gives it
        raise InputError(f"--psi: {psi:g} is inconsistent with this furnace and firing. Lower it.")
    tables = {BoilerTable.SUMMARY: summary, BoilerTable.GAS_PATH: gas_path}
    notes += [TUBE_CAVEAT] * bool(operation.design.tube)
    notes += [f"{row['fuel']}: {row['boiler_flags']}." for row in summary if row["boiler_flags"]]
    for text in notes:
        note(text)
    if out:
        out.mkdir(parents=True, exist_ok=True)
        for name, rows in tables.items():
            (out / f"{name}.csv").write_bytes(as_csv(rows))
        page = boiler_page(operation.design.name, summary, paths, notes)
        (out / "boiler.html").write_text(page, encoding="utf-8")
        note(f"wrote {out / 'boiler.html'}, and each table beside it.")
    print_csv(tables[table])


def _with_burners(operation: "Operation", text: str) -> "Operation":
    furnace = operation.design.furnace
    rows = sum(zone.fuel_share > 0 for zone in furnace.zones)
    try:
        shares = [float(part) / 100 for part in text.split(",")]
    except ValueError:
        shares = []
    if len(shares) != rows or not (min(shares) >= 0 and abs(sum(shares) - 1) <= 0.011):
        raise InputError(f"--burners: give {rows} shares that add up to 100, with commas between.")
    zones = tuple(
        zone.model_copy(update={"fuel_share": shares.pop(0)}) if zone.fuel_share else zone
        for zone in furnace.zones
    )
    update = {"furnace": furnace.model_copy(update={"zones": zones})}
    return replace(operation, design=operation.design.model_copy(update=update))
