"""``boilermon study sootblowing``: compare sootblowing policies on the simulator."""

from typing import Annotated

import typer

from boilermon.cli.options import SchedulerFlag, WorkersFlag
from boilermon.cli.tables import print_csv
from boilermon.cli.terminal import note


def sootblowing(
    days: Annotated[int, typer.Option(min=1, max=60, help="Simulated days in each run.")] = 6,
    seeds: Annotated[int, typer.Option(min=1, max=20, help="Runs of each policy.")] = 3,
    workers: WorkersFlag = None,
    scheduler: SchedulerFlag = None,
) -> None:
    """Compare sootblowing policies on the simulated plant.

    Prints the steam and fuel cost of blowing by timers, by limits and by economics, as CSV.
    """
    from boilermon.core.parallel import Workers
    from boilermon.demo.blowing_study import compare_policies, summarise_results

    pool = Workers(workers, scheduler)
    note(f"simulating {10 * days * seeds} days of operation, at a few seconds each.")
    runs = []
    for run in compare_policies(days, seeds, pool):
        runs.append(run)
        note(
            f"seed {run.seed}, {run.fouling} fouling, {run.policy}: "
            f"{run.steam_t:.1f} t of steam and a total cost of {run.cost_gj:.1f} GJ per day."
        )
    note("these results come from a simulation. A real plant may differ.")
    print_csv(summarise_results(runs))
