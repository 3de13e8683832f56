"""Arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer


def flag(metavar: str, text: str, *names: str, group: str | None = None) -> Any:
    """Declare a flag that takes a value. Without ``names``, it is named after its parameter.

    ``group`` is the heading under which the help lists it.
    """
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=group)


ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="The plant or site file.")]
FromFlag = Annotated[
    str | None, flag("TIME", "Start of the period: 2025-03-06 or 2025-03-06T14:30.", "--from")
]
ToFlag = Annotated[str | None, flag("TIME", "End of the period, which is not included.", "--to")]

# The two arguments of `core.parallel.Workers`.
_PARALLEL = "Parallel work"
WorkersFlag = Annotated[
    int | None,
    typer.Option(
        "--workers",
        min=1,
        max=1024,
        help="Number of processes, by default one for each core.",
        rich_help_panel=_PARALLEL,
    ),
]
SchedulerFlag = Annotated[
    str | None,
    flag("ADDRESS", "Run on this Dask cluster: tcp://HOST:8786.", "--scheduler", group=_PARALLEL),
]
