"""``boilermon replay-fleet``: replay several units in parallel."""

import sys
import traceback
from pathlib import Path
from typing import Annotated

import typer

from boilermon.cli.options import SchedulerFlag, WorkersFlag, flag
from boilermon.cli.reading import ReadingFlags, with_reading_flags
from boilermon.cli.replay import (
    EveryFlag,
    FormatFlag,
    ResultsFormat,
    WriteSinksFlag,
    exit_on_sigterm,
    print_summary,
    replay_options,
)
from boilermon.cli.terminal import note, printable
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_count, format_list


@with_reading_flags
def replay_fleet(
    units: Annotated[
        list[Path],
        typer.Argument(
            metavar="UNIT...",
            help="For each unit: its config, ending in .toml, then its historian exports.",
        ),
    ],
    out: Annotated[Path, flag("DIR", "Output folder. Each plant.name gets a folder in it.")],
    reading: ReadingFlags,
    save_state: Annotated[
        bool,
        typer.Option(
            "--save-state",
            "--book",
            help="Save each unit's accumulated creep and fatigue in its run.state_dir, for "
            "`boilermon run` to continue from.",
        ),
    ] = False,
    write_sinks: WriteSinksFlag = False,
    results_format: FormatFlag = ResultsFormat.CSV,
    every: EveryFlag = None,
    workers: WorkersFlag = None,
    scheduler: SchedulerFlag = None,
) -> None:
    """Replay several units at once, on all cores or on a Dask cluster.

    A unit that fails does not stop the others. A cluster's workers must find the files at the
    same paths as this command does.
    """
    from boilermon.cli.progress import progress_bar
    from boilermon.core.parallel import Workers
    from boilermon.replay.fleet import plan_fleet, run_fleet_plan
    from boilermon.replay.request import ReplayRequest

    pool = Workers(workers, scheduler)
    options = replay_options(reading, write_sinks, results_format, every)
    plan = plan_fleet(units, out, options, save_state=save_state, needs_files=not reading.influxdb)
    exit_on_sigterm()
    with progress_bar("Replaying") as on_progress:
        results = run_fleet_plan(plan, pool, note, on_progress)
    failures = []
    for name, result in results.items():
        if isinstance(result, Exception):
            failures.append(name)
            _print_failure(name, result)
        elif isinstance(request := plan[name], ReplayRequest):
            print_summary(result, request.outputs)
        print()
    print(f"{len(plan) - len(failures)} of {format_count(len(plan), 'unit')} replayed.")
    if failures:
        raise InputError(f"{format_list(failures)} failed. The reasons are printed above.")


def _print_failure(name: str, error: Exception) -> None:
    if not isinstance(error, InputError | OSError):  # a bug, so the traceback is needed
        traceback.print_exception(error, file=sys.stderr)
    lines = map(printable, (str(error) or repr(error)).splitlines())
    print(f"{name} FAILED:", "\n  ".join(lines))
