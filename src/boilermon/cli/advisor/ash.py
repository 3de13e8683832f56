"""boilermon study ash"""

from enum import StrEnum
from typing import Annotated

import typer

from boilermon.cli.advisor import flags
from boilermon.cli.reading import Reading, with_table_flags
from boilermon.cli.tables import print_csv
from boilermon.cli.terminal import note


class AshTable(StrEnum):
    INDICES = "indices"
    SALTS = "salts"


@with_table_flags("timezone", "date_order")
def ash(
    file: flags.Library,
    reading: Reading,
    fuel: flags.Fired = None,
    by: flags.By = flags.Basis.HEAT,
    melt: flags.MeltFile = None,
    capture: flags.Capture = None,
    salts: Annotated[
        bool, typer.Option("--salts", help="Add low-temperature fouling. Needs the extra `ash`.")
    ] = False,
    table: Annotated[
        AshTable, typer.Option(help="salts: the forms of potassium, by temperature.")
    ] = AshTable.INDICES,
    temperature: Annotated[
        float, typer.Option(metavar="°C", help="For the slag's viscosity and sticking.")
    ] = 1250.0,
    sticky_viscosity: Annotated[
        float, typer.Option(metavar="PA_S", help="Below it, every particle sticks.")
    ] = 1e5,
) -> None:
    """Print the slagging and fouling indices of each fuel, as CSV. See docs/fuel-advisor.md."""
    from boilermon.cli.advisor.inputs import checked, fired, read_stock
    from boilermon.cli.progress import progress_bar
    from boilermon.physics.basics import ZERO_CELSIUS_K
    from boilermon.studies.ash.indices import ALKALI_CAVEAT, CAVEAT, ash_row
    from boilermon.studies.ash.salts import require_cantera, salt_summary, salts_by_temperature

    checked("--temperature", temperature, 800, 1800)
    checked("--sticky-viscosity", sticky_viscosity, 1, 1e10)
    if salts or table is AshTable.SALTS:
        require_cantera()
    by_heat = by is flags.Basis.HEAT
    blends = fired(fuel, read_stock(file, reading, melt, capture, by_heat=by_heat), by_heat=by_heat)
    rows = []
    with progress_bar("Studying") as show_share:
        for done, (name, blend) in enumerate(blends.items(), start=1):
            if table is AshTable.SALTS:
                own = salts_by_temperature(*blend)
            else:
                row = ash_row(*blend, temperature + ZERO_CELSIUS_K, sticky_viscosity)
                own = [row | salt_summary(*blend) if salts else row]
            rows += [{"fuel": name} | row for row in own]
            show_share(done / len(blends))
    if table is AshTable.SALTS:
        note("only biomass has soluble alkali; a fuel needs an ash analysis and Cl to have rows.")
    else:
        note("the classical indices and their bands are information only: they fail on many coals.")
        note(CAVEAT)
        if any(float(row["free_alkali_g_kg"] or 0) > 0 for row in rows):
            note(ALKALI_CAVEAT)
    print_csv(rows, () if rows else ["fuel"])
