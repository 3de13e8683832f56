"""``boilermon study boiler``: the boiler's steady state on each fuel."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from boilermon.cli.options import flag
from boilermon.cli.reading import ReadingFlags, with_table_flags
from boilermon.cli.study import fuel_flags as flags
from boilermon.cli.tables import print_csv, write_study
from boilermon.cli.terminal import note
from boilermon.core.errors import InputError


class BoilerTable(StrEnum):
    SUMMARY = "summary"
    GAS_PATH = "gas_path"


@with_table_flags("timezone", "date_order")
def boiler(
    file: flags.LibraryFile,
    boiler_file: Annotated[
        Path, flag("FILE", "The boiler file: furnace zones, tube banks and loads.", "--boiler")
    ],
    reading: ReadingFlags,
    fuel: flags.FuelsFlag = None,
    by: flags.BasisFlag = flags.BlendBasis.HEAT,
    load: flags.LoadFlag = None,
    excess_air: flags.ExcessAirFlag = None,
    burners: Annotated[
        str | None,
        flag(
            "PCT,...",
            "Per cent of the fuel in each burner row, from the bottom.",
            group=flags.OPERATION,
        ),
    ] = None,
    wall_resistance: flags.WallResistanceFlag = None,
    fouling_from: flags.FoulingFromFlag = None,
    psi: Annotated[
        float | None,
        flag(
            "PSI", "Use this waterwall efficiency ψ in all zones.", "--psi", group=flags.OPERATION
        ),
    ] = None,
    exit_temperature: Annotated[
        float | None,
        flag(
            "°C",
            "Solve for the ψ that gives this gas temperature before the platen.",
            group=flags.OPERATION,
        ),
    ] = None,
    table: Annotated[
        BoilerTable,
        typer.Option(help="The table to print. gas_path has a row for each zone and stage."),
    ] = BoilerTable.SUMMARY,
    out: flags.OutFlag = None,
) -> None:
    """Calculate gas temperatures, spray flows and efficiency for each fuel.

    Prints CSV. docs/studies/boiler-model.md describes the boiler file and the columns.
    """
    from boilermon.core.arguments import refuse_overwriting_inputs, require_range
    from boilermon.report.fuels import boiler_page
    from boilermon.studies.fuels.boiler_file import read_operating_point
    from boilermon.studies.fuels.boiler_study import apply_burner_split, run_boiler_study
    from boilermon.studies.fuels.library import parse_blends
    from boilermon.studies.fuels.library_file import read_library

    if sum(x is not None for x in (wall_resistance, fouling_from, psi, exit_temperature)) > 1:
        raise InputError(
            "Give only one of --wall-resistance, --fouling-from, --psi and --exit-temperature."
        )
    require_range("--exit-temperature", exit_temperature, 300, 2500)
    refuse_overwriting_inputs([file, fouling_from], out, [f"{name}.csv" for name in BoilerTable])
    library = read_library(file, reading.options(), note)
    blends = parse_blends(fuel, library, by_heat=by is flags.BlendBasis.HEAT)
    operation, assumptions = read_operating_point(
        boiler_file, load, excess_air, wall_resistance, fouling_from
    )
    if burners:
        operation = apply_burner_split(operation, burners)
    study = run_boiler_study(
        operation, blends, assumptions, psi=psi, exit_temperature_c=exit_temperature
    )
    tables = {BoilerTable.SUMMARY.value: study.summary, BoilerTable.GAS_PATH.value: study.gas_path}
    for text in study.notes:
        note(text)
    if out:
        page = boiler_page(operation.design.name, study.summary, study.gas_paths, study.notes)
        write_study(out, tables, "boiler.html", page)
    print_csv(tables[table])
