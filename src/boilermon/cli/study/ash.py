"""``boilermon study ash``: slagging and fouling indices of fuels."""

from enum import StrEnum
from typing import Annotated

import typer

from boilermon.cli.options import flag
from boilermon.cli.reading import ReadingFlags, with_table_flags
from boilermon.cli.study import fuel_flags as flags
from boilermon.cli.tables import print_csv
from boilermon.cli.terminal import note


class AshTable(StrEnum):
    INDICES = "indices"
    SALTS = "salts"


@with_table_flags("timezone", "date_order")
def ash(
    file: flags.LibraryFile,
    reading: ReadingFlags,
    fuel: flags.FuelsFlag = None,
    by: flags.BasisFlag = flags.BlendBasis.HEAT,
    melt: flags.MeltFlag = None,
    capture: flags.CaptureFlag = None,
    salts: Annotated[
        bool,
        typer.Option("--salts", help="Add low-temperature fouling by salts. Needs Cantera."),
    ] = False,
    table: Annotated[
        AshTable,
        typer.Option(help="The table to print. salts gives the forms of potassium by temperature."),
    ] = AshTable.INDICES,
    temperature: Annotated[
        float,
        flag("°C", "Temperature for slag viscosity and sticking probability.", group=flags.ASH),
    ] = 1250.0,
    sticky_viscosity: Annotated[
        float, flag("PA_S", "Viscosity below which every particle sticks.", group=flags.ASH)
    ] = 1e5,
) -> None:
    """Calculate the slagging and fouling indices of each fuel.

    Prints CSV. docs/studies/fuel-advisor.md lists the columns.
    """
    from boilermon.cli.progress import progress_bar
    from boilermon.core.arguments import require_range
    from boilermon.physics.basics import ZERO_CELSIUS_K
    from boilermon.studies.ash.salts import require_cantera
    from boilermon.studies.ash.study import indices_table, salts_table
    from boilermon.studies.fuels.library import parse_blends
    from boilermon.studies.fuels.library_file import read_library

    require_range("--temperature", temperature, 800, 1800)
    require_range("--sticky-viscosity", sticky_viscosity, 1, 1e10)
    if salts or table is AshTable.SALTS:
        require_cantera()
    by_heat, gas_k = by is flags.BlendBasis.HEAT, temperature + ZERO_CELSIUS_K
    library = read_library(file, reading.options(), note, melt, capture, by_heat=by_heat)
    blends = parse_blends(fuel, library, by_heat=by_heat)
    with progress_bar("Calculating") as on_progress:
        rows, notes = (
            salts_table(blends, on_progress)
            if table is AshTable.SALTS
            else indices_table(blends, gas_k, sticky_viscosity, on_progress, with_salts=salts)
        )
    for text in notes:
        note(text)
    print_csv(rows, () if rows else ["fuel"])
