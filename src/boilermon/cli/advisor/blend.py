"""boilermon study blend"""

import math
import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boilermon.cli.advisor import flags
from boilermon.cli.options import SchedulerFlag, WorkersFlag, flag
from boilermon.cli.reading import Reading, with_table_flags
from boilermon.cli.tables import as_csv, print_csv, spare_inputs
from boilermon.cli.terminal import note
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_list

if TYPE_CHECKING:
    from boilermon.studies.ash.indices import Stock
    from boilermon.studies.fuels.scan import Blending, Goal, Grid

MAX_BLENDS = 50_000
_USUAL_STEP_PCT = {2: 1.0, 3: 2.5, 4: 5.0, 5: 10.0}  # by the number of free fuels


class Aim(StrEnum):
    SLAGGING = "slagging"
    FOULING = "fouling"
    ALKALI = "alkali"
    CHLORINE = "chlorine"
    EXIT_TEMPERATURE = "exit-temperature"
    COST = "cost"


# The column of each, and what every fuel needs for it.
_COLUMNS = {
    Aim.SLAGGING: ("slagging_index", "an ash analysis"),
    Aim.FOULING: ("fouling_index", "an ash analysis"),
    Aim.ALKALI: ("free_alkali_g_kg", "an ash analysis"),
    Aim.CHLORINE: ("chlorine_pct", "Cl"),
    Aim.EXIT_TEMPERATURE: ("t_furnace_exit_c", ""),
    Aim.COST: ("cost_per_gj", "price_per_t"),
}


@with_table_flags("timezone", "date_order")
def blend(
    file: flags.Library,
    reading: Reading,
    fuel: Annotated[
        list[str] | None,
        flag("FUEL", "coal, straw=0..20 or straw=10, in per cent. Repeat it. Default: all."),
    ] = None,
    by: flags.By = flags.Basis.HEAT,
    step: Annotated[float | None, flag("PCT", "Of the scan. Default: 1 to 10.")] = None,
    max_slagging: Annotated[float | None, flag("INDEX", "Limit on slagging_index.")] = None,
    max_fouling: Annotated[float | None, flag("INDEX", "Limit on fouling_index.")] = None,
    max_alkali: Annotated[float | None, flag("G/KG", "Limit on free_alkali_g_kg.")] = None,
    max_chlorine: Annotated[float | None, flag("PCT", "Of the blend as received.")] = None,
    max_exit_temperature: Annotated[float | None, flag("°C", "Before the platen.")] = None,
    max_cost: Annotated[float | None, flag("PRICE", "Of a GJ of lower heating value.")] = None,
    minimise: Annotated[
        Aim | None, typer.Option(help="Default: cost, or slagging without prices.")
    ] = None,
    maximise: Annotated[str | None, flag("FUEL", "Fire as much of this as can be.")] = None,
    boiler_file: Annotated[
        Path | None, flag("FILE", "Run each blend through this boiler.", "--boiler")
    ] = None,
    load: flags.Load = None,
    excess_air: flags.ExcessAir = None,
    wall_resistance: flags.Resistance = None,
    fouling_from: flags.FoulingFrom = None,
    melt: flags.MeltFile = None,
    capture: flags.Capture = None,
    out: flags.Out = None,
    workers: WorkersFlag = None,
    scheduler: SchedulerFlag = None,
) -> None:
    """Print blends of up to five fuels as CSV, the best first. See docs/fuel-advisor.md."""
    from boilermon.cli.advisor.inputs import read_stock
    from boilermon.cli.advisor.plant import operation_of
    from boilermon.cli.progress import progress_bar
    from boilermon.core.parallel import Workers
    from boilermon.report.fuels import blend_page
    from boilermon.studies.fuels.advice import advised, slice_through
    from boilermon.studies.fuels.scan import Blending, optimised, scanned

    spare_inputs([file, melt, fouling_from], out, ["blends.csv"])
    by_heat, spread = by is flags.Basis.HEAT, Workers(workers, scheduler)
    stock, grid = _grid(fuel, read_stock(file, reading, melt, capture, by_heat=by_heat), step)
    running = load, excess_air, wall_resistance, fouling_from
    if not boiler_file and any(value is not None for value in running):
        raise InputError(
            "--load, --excess-air, --wall-resistance and --fouling-from need --boiler."
        )
    operation, notes = operation_of(boiler_file, *running) if boiler_file else (None, [])
    blending = Blending(stock, by_heat, operation)
    given = (max_slagging, max_fouling, max_alkali, max_chlorine, max_exit_temperature, max_cost)
    limits = {aim: most for aim, most in zip(Aim, given, strict=True) if most is not None}
    goal = _goal(blending, limits, minimise, maximise)

    with progress_bar("Scanning") as show_share:
        scan = scanned(blending, grid.shares(), spread, show_share)
    with progress_bar("Refining") as show_share:
        advice = advised(blending, goal, optimised(blending, grid, goal, scan, show_share))
    notes += advice.caveats()
    if out:
        if len(grid.free) > 3:
            grid = slice_through(grid, blending.shares_in(advice.columns)[0])
            scan = scanned(blending, grid.shares())
        out.mkdir(parents=True, exist_ok=True)
        (out / "blends.csv").write_bytes(as_csv(advice.rows))
        page = blend_page(advice, goal.judged(scan), grid.free, notes)
        (out / "blend.html").write_text(page, encoding="utf-8")
        notes.append(f"wrote {out / 'blend.html'}, and blends.csv beside it.")
    for text in (*notes, advice.verdict()):
        note(text)
    print_csv(advice.rows)


def _grid(texts: list[str] | None, stock: "Stock", step_pct: float | None) -> "tuple[Stock, Grid]":
    import numpy as np

    from boilermon.cli.advisor.inputs import checked, known_fuel
    from boilermon.studies.fuels.scan import MAX_BLEND_FUELS, Grid

    checked("--step", step_pct, 0.1, 50)
    bounds: dict[str, tuple[float, float]] = {}
    for text in texts or stock.names:
        name, low, high = text, 0.0, 100.0
        if text not in stock.analyses and "=" in text:
            match = re.fullmatch(r"(.*)=(\d+(?:\.\d+)?)(?:(?:\.\.|-)(\d+(?:\.\d+)?))?%?", text)
            if not match or not (low := float(match[2])) <= (high := float(match[3] or low)) <= 100:
                raise InputError(f"--fuel: cannot read {text!r}. Write straw=10 or straw=0..20.")
            name = match[1]
        if known_fuel(name, stock, "--fuel") in bounds:
            raise InputError(f"--fuel: {name!r} is named twice. Name it once.")
        bounds[name] = low / 100, high / 100
    if not 2 <= len(bounds) <= MAX_BLEND_FUELS:
        raise InputError(
            f"A blend has 2 to {MAX_BLEND_FUELS} fuels, not {len(bounds)}. Use --fuel."
        )
    lowest, highest = np.array(list(bounds.values())).T
    if not lowest.sum() - 1e-9 <= 1 <= highest.sum() + 1e-9:
        raise InputError(
            f"--fuel: the shares add up to between {100 * lowest.sum():g} and "
            f"{100 * highest.sum():g} %, and must be able to make 100 %."
        )
    usual_pct = _USUAL_STEP_PCT.get(int(np.sum(highest > lowest)), 1.0)
    grid = Grid(lowest, highest, (step_pct or usual_pct) / 100)
    if grid.size > MAX_BLENDS:
        raise InputError(f"--step makes {grid.size:,} blends, over {MAX_BLENDS:,}. Lengthen it.")
    return stock.only(list(bounds)), grid


def _goal(
    blending: "Blending", limits: dict[Aim, float], minimise: Aim | None, maximise: str | None
) -> "Goal":
    import numpy as np

    from boilermon.cli.advisor.inputs import known_fuel
    from boilermon.studies.ash.indices import deposit_columns
    from boilermon.studies.fuels.scan import Goal

    stock = blending.stock
    if minimise and maximise:
        raise InputError("Give either --minimise or --maximise.")
    alone = deposit_columns(stock, np.eye(len(stock.names)))
    aim = minimise or (Aim.COST if np.isfinite(alone["cost_per_gj"]).all() else Aim.SLAGGING)
    used = {limit: f"--max-{limit}" for limit in limits}
    for one, asked in (used if maximise else {aim: f"--minimise {aim}"} | used).items():
        column, need = _COLUMNS[one]
        if not math.isfinite(limits.get(one, 0.0)):
            raise InputError(f"{asked} must be a number.")
        if column not in alone and not blending.operation:
            raise InputError(f"{asked} needs --boiler.")
        values = alone.get(column, np.zeros(len(stock.names)))
        if lacking := [n for n, value in zip(stock.names, values, strict=True) if np.isnan(value)]:
            raise InputError(
                f"{asked} needs {need} for {format_list(lacking)}. Add it to the library."
            )
    most = {_COLUMNS[one][0]: value for one, value in limits.items()}
    if maximise:
        return Goal(blending.share_column(known_fuel(maximise, stock, "--maximise")), True, most)
    return Goal(_COLUMNS[aim][0], False, most)
