"""``boilermon run``: start the daemon."""

from pathlib import Path
from typing import Annotated

import typer

from boilermon.core.errors import InputError


def run(
    configs: Annotated[
        list[Path],
        typer.Argument(
            metavar="CONFIG...", help="One site file per unit, with its plant data and connections."
        ),
    ],
) -> None:
    """Monitor one or more boilers live.

    Stop it with Ctrl-C or SIGTERM. After a restart it continues from its saved state.
    """
    import asyncio

    if repeated := next((path for path in configs if configs.count(path) > 1), None):
        raise InputError(f"{repeated} is given twice. Give each unit's site file once.")

    async def monitor() -> None:
        from boilermon.config import load_config
        from boilermon.daemon import run_daemon, run_fleet, stop_on_signals

        if len(configs) == 1:
            await run_daemon(load_config(configs[0]), stop_on_signals())
        else:
            await run_fleet({str(path): load_config(path) for path in configs}, stop_on_signals())

    asyncio.run(monitor())
