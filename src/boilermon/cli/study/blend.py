"""``boilermon study blend``: the best blend of fuels within limits."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from boilermon.cli.options import SchedulerFlag, WorkersFlag, flag
from boilermon.cli.reading import ReadingFlags, with_table_flags
from boilermon.cli.study import fuel_flags as flags
from boilermon.cli.tables import print_csv, write_study
from boilermon.cli.terminal import note
from boilermon.core.errors import InputError


class BlendCriterion(StrEnum):
    SLAGGING = "slagging"
    FOULING = "fouling"
    ALKALI = "alkali"
    CHLORINE = "chlorine"
    EXIT_TEMPERATURE = "exit-temperature"
    COST = "cost"


def _goal(metavar: str, text: str) -> Any:
    return flag(metavar, text, group="Objective and limits")


@with_table_flags("timezone", "date_order")
def blend(
    file: flags.LibraryFile,
    reading: ReadingFlags,
    fuel: Annotated[
        list[str] | None,
        flag(
            "FUEL",
            "A fuel to blend, with an optional range in per cent: coal, straw=0..20 or straw=10. "
            "Repeat it for each fuel. Default: all fuels.",
            "--fuel",
        ),
    ] = None,
    by: flags.BasisFlag = flags.BlendBasis.HEAT,
    step: Annotated[
        float | None, flag("PCT", "Step of the scan. Default: from 1 for two fuels to 10 for five.")
    ] = None,
    minimise: Annotated[
        BlendCriterion | None,
        _goal(
            "NAME",
            f"What to minimise: {', '.join(BlendCriterion)}. Default: cost, or slagging if a "
            "fuel has no price.",
        ),
    ] = None,
    maximise: Annotated[str | None, _goal("FUEL", "Fire as much as possible of this fuel.")] = None,
    max_slagging: Annotated[float | None, _goal("INDEX", "Limit on slagging_index.")] = None,
    max_fouling: Annotated[float | None, _goal("INDEX", "Limit on fouling_index.")] = None,
    max_alkali: Annotated[float | None, _goal("G/KG", "Limit on free_alkali_g_kg.")] = None,
    max_chlorine: Annotated[float | None, _goal("PCT", "Limit on chlorine, as received.")] = None,
    max_exit_temperature: Annotated[
        float | None, _goal("°C", "Limit on the gas temperature before the platen.")
    ] = None,
    max_cost: Annotated[
        float | None, _goal("PRICE", "Limit on the cost per GJ of lower heating value.")
    ] = None,
    boiler_file: Annotated[
        Path | None,
        flag("FILE", "Run each blend through this boiler file.", "--boiler", group=flags.OPERATION),
    ] = None,
    load: flags.LoadFlag = None,
    excess_air: flags.ExcessAirFlag = None,
    wall_resistance: flags.WallResistanceFlag = None,
    fouling_from: flags.FoulingFromFlag = None,
    melt: flags.MeltFlag = None,
    capture: flags.CaptureFlag = None,
    out: flags.OutFlag = None,
    workers: WorkersFlag = None,
    scheduler: SchedulerFlag = None,
) -> None:
    """Find the best blend of up to five fuels within your limits.

    Prints all blends as CSV, the best first. docs/studies/fuel-advisor.md lists the columns.
    """
    from boilermon.cli.progress import progress_bar
    from boilermon.core.arguments import refuse_overwriting_inputs
    from boilermon.core.parallel import Workers
    from boilermon.report.fuels import blend_page
    from boilermon.studies.fuels import blend_study
    from boilermon.studies.fuels.boiler_file import read_operating_point
    from boilermon.studies.fuels.library_file import read_library
    from boilermon.studies.fuels.scan import BlendModel

    refuse_overwriting_inputs([file, melt, fouling_from], out, ["blends.csv"])
    by_heat, pool = by is flags.BlendBasis.HEAT, Workers(workers, scheduler)
    library = read_library(file, reading.options(), note, melt, capture, by_heat=by_heat)
    library, grid = blend_study.build_grid(fuel, library, step)
    settings = load, excess_air, wall_resistance, fouling_from
    if not boiler_file and any(value is not None for value in settings):
        raise InputError(
            "--load, --excess-air, --wall-resistance and --fouling-from need --boiler."
        )
    operation, notes = read_operating_point(boiler_file, *settings) if boiler_file else (None, [])
    maxima = {
        BlendCriterion.SLAGGING: max_slagging,
        BlendCriterion.FOULING: max_fouling,
        BlendCriterion.ALKALI: max_alkali,
        BlendCriterion.CHLORINE: max_chlorine,
        BlendCriterion.EXIT_TEMPERATURE: max_exit_temperature,
        BlendCriterion.COST: max_cost,
    }
    limits = {criterion.value: limit for criterion, limit in maxima.items() if limit is not None}
    model = BlendModel(library, by_heat, operation)
    objective = blend_study.build_objective(model, limits, minimise, maximise)
    advice, scan = blend_study.find_best_blend(model, grid, objective, pool, progress_bar)
    notes += advice.caveats()
    for text in notes:
        note(text)
    if out:
        page = blend_page(advice, *blend_study.map_blends(advice, grid, scan), notes)
        write_study(out, {"blends": advice.rows}, "blend.html", page)
    note(advice.conclusion())
    print_csv(advice.rows)
