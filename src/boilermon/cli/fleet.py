"""boilermon replay-fleet"""

import re
import sys
import traceback
from collections.abc import Iterable
from contextlib import closing
from itertools import chain, count, pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boilermon.cli.options import SchedulerFlag, WorkersFlag
from boilermon.cli.reading import Reading, with_reading_flags
from boilermon.cli.replay import (
    EveryFlag,
    Format,
    FormatFlag,
    Replay,
    WriteSinksFlag,
    interval_s,
    print_summary,
    unwind_on_sigterm,
)
from boilermon.cli.terminal import note, printable
from boilermon.core.errors import InputError
from boilermon.core.formatting import format_count, format_list

if TYPE_CHECKING:
    from boilermon.core.parallel import Workers
    from boilermon.replay import Outcome


@with_reading_flags
def replay_fleet(
    units: Annotated[
        list[Path],
        typer.Argument(
            metavar="UNIT...",
            help="For each unit: its config, ending in .toml, then its historian exports.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Gets a folder for each plant.name.")],
    reading: Reading,
    book: Annotated[
        bool, typer.Option("--book", help="Book each history into the ledger in its run.state_dir.")
    ] = False,
    write_sinks: WriteSinksFlag = False,
    results_format: FormatFlag = Format.CSV,
    every: EveryFlag = None,
    workers: WorkersFlag = None,
    scheduler: SchedulerFlag = None,
) -> None:
    """Replay several units at once, on all cores or on a Dask cluster.

    A unit that fails does not stop the others. Workers must see the same paths as this command.
    """
    from boilermon.config import load_config
    from boilermon.core.parallel import Workers

    where, every_s = Workers(workers, scheduler), interval_s(every)
    planned: dict[str, Replay | Exception] = {}
    for config_file, *files in _grouped([path.absolute() for path in units]):
        if not files and not reading.influxdb:
            raise InputError(f"{config_file} is followed by no file. Name its exports after it.")
        try:
            config = load_config(config_file)
        except InputError as error:
            planned[_free_name(config_file.stem, planned)] = error
            continue
        name = _free_name(config.plant.name, planned)
        state_dir = config.run.state_dir.resolve() if book else None
        job = Replay(
            config_file,
            files,
            out.absolute() / name,
            reading,
            state_dir,
            write_sinks,
            results_format,
            every_s,
        )
        _refuse_sharing(job, planned)
        planned[name] = job
    unwind_on_sigterm()
    failures = _run_all(planned, where)
    print(f"{len(planned) - len(failures)} of {format_count(len(planned), 'unit')} replayed.")
    if failures:
        raise InputError(f"{format_list(failures)} failed; the summary says why.")


def _grouped(paths: list[Path]) -> list[list[Path]]:
    starts = [n for n, path in enumerate(paths) if path.suffix.lower() == ".toml"]
    if starts[:1] != [0]:
        raise InputError(f"{paths[0]} is not a config. Name each unit's .toml before its files.")
    return [paths[start:end] for start, end in pairwise([*starts, len(paths)])]


def _free_name(wanted: str, taken: Iterable[str]) -> str:
    """One that is safe for a folder, also where letter case does not count."""
    name, used = re.sub(r"[^\w-]", "_", wanted), {name.casefold() for name in taken}
    names = chain([name], (f"{name}-{number}" for number in count(2)))
    return next(name for name in names if name.casefold() not in used)


def _refuse_sharing(job: Replay, planned: "dict[str, Replay | Exception]") -> None:
    """Which of the two got the ledger would be left to chance."""
    for other in planned.values() if job.state_dir else ():
        if isinstance(other, Replay) and other.state_dir == job.state_dir:
            raise InputError(
                f"--book: {other.config_file} and {job.config_file} both have {job.state_dir} as "
                "run.state_dir. Give each unit its own."
            )


def _run_all(planned: "dict[str, Replay | Exception]", workers: "Workers") -> list[str]:
    """Prints how each unit ended, and returns the names of those that failed."""
    from boilermon.cli.progress import progress_bar
    from boilermon.core.parallel import attempt_each

    endings: dict[str, Outcome | Exception] = {}
    jobs = [job for job in planned.values() if isinstance(job, Replay)]
    with closing(attempt_each(_run, jobs, workers)) as attempts, progress_bar("Replaying") as show:
        for index, ending in attempts:
            name = jobs[index].out.name
            endings[name], notes = (
                (ending, ["failed."]) if isinstance(ending, Exception) else ending
            )
            for text in notes:
                note(f"{name}: {text}")
            show(len(endings) / len(jobs))
    failures = []
    for name, job in planned.items():
        outcome = job if isinstance(job, Exception) else endings[name]
        if isinstance(outcome, Exception):
            failures.append(name)
            print(f"{name} FAILED: {_why(outcome)}")
        elif isinstance(job, Replay):
            print_summary(outcome, job.outputs)
        print()
    return failures


def _run(job: Replay) -> "tuple[Outcome, list[str]]":
    notes: list[str] = []
    return job.run(notes.append), [*notes, "done."]


def _why(error: Exception) -> str:
    if not isinstance(error, InputError | OSError):  # a defect, whose trace will be wanted
        traceback.print_exception(error, file=sys.stderr)
    return "\n  ".join(map(printable, (str(error) or repr(error)).splitlines()))
