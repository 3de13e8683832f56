"""``boilermon study tubes``: tube life for a table of cases."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from boilermon.cli.options import SchedulerFlag, WorkersFlag, flag
from boilermon.cli.reading import ReadingFlags, with_table_flags
from boilermon.cli.tables import print_csv, write_study
from boilermon.cli.terminal import note


class TubeMethod(StrEnum):
    """The keys of `TUBE_STUDIES`, which the help cannot import without loading numpy."""

    STATED_DUTY = "stated-duty"
    OXIDE_CREEP = "oxide-creep"
    FIRESIDE = "fireside"
    CORROSION_LIMIT = "corrosion-limit"
    # Released names for the same four.
    ONLINE = "online"
    LIM = "lim"
    ASGARYAN = "asgaryan"
    TALLERMO = "tallermo"


@with_table_flags("timezone", "date_order")
def tubes(
    file: Annotated[
        Path, typer.Argument(metavar="CASES", help="A CSV or xlsx table with one case per row.")
    ],
    reading: ReadingFlags,
    method: Annotated[
        TubeMethod, flag("METHOD", "One of the methods above.", "--method")
    ] = TubeMethod.STATED_DUTY,
    table: Annotated[
        str | None, flag("NAME", "The table to print. Default: the method's first.")
    ] = None,
    out: Annotated[Path | None, flag("DIR", "Also write every table, and study.html.")] = None,
    config_file: Annotated[
        Path | None, flag("CONFIG", "Also use the steels that this config defines.", "--config")
    ] = None,
    workers: WorkersFlag = None,
    scheduler: SchedulerFlag = None,
) -> None:
    """Calculate the life of a tube for each case in a table.

    Prints CSV. docs/studies/tube-studies.md lists the columns of each method.

    \b
    stated-duty      How long does the tube last, by the monitor's own model?
                     Tables: life, history, sensitivity.
    oxide-creep      How does steam-side oxide raise temperature and creep?
                     Tables: history, life. Not for plant decisions.
    fireside         How do fuel, deposit and corrosion shorten the life?
                     Tables: life, history, profile, gas, sensitivity.
    corrosion-limit  When does a measured wall loss reach the allowable loss?
                     Tables: life, diagram.

    In the same order, they are also named online, lim, asgaryan and tallermo.
    """
    from boilermon.cli.progress import progress_bar
    from boilermon.config import load_config
    from boilermon.core.arguments import refuse_overwriting_inputs
    from boilermon.core.parallel import Workers
    from boilermon.report.studies import study_page
    from boilermon.studies.tube_life.cases_file import read_cases
    from boilermon.studies.tube_life.methods import TUBE_STUDIES, choose_table, run_cases

    study, printed = TUBE_STUDIES[method], choose_table(method, table)
    names = list(study.tables) if out else [printed]
    refuse_overwriting_inputs([file], out, [f"{name}.csv" for name in names])
    config = load_config(config_file) if config_file else None
    cases = read_cases(file, reading.options(), study.case, config, note)
    if out:  # fail now, not after the calculation
        out.mkdir(parents=True, exist_ok=True)
    with progress_bar("Calculating") as on_progress:
        tables = run_cases(method.value, cases, names, Workers(workers, scheduler), on_progress)
    note(study.caveat)
    if out:
        write_study(out, tables, "study.html", study_page(study, tables, file.name))
    print_csv(tables[printed])
