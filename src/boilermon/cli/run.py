"""``boilermon run``: the daemon."""

from pathlib import Path
from typing import Annotated

import typer

from boilermon.core.errors import InputError


def run(
    configs: Annotated[
        list[Path],
        typer.Argument(
            metavar="CONFIG...", help="A site file for each unit: the plant, and its connections."
        ),
    ],
) -> None:
    """Monitor live plants until SIGTERM or Ctrl-C. A restart carries on where it stopped."""
    import asyncio

    if twice := next((path for path in configs if configs.count(path) > 1), None):
        raise InputError(f"{twice} is given twice. Give each unit's site file once.")

    async def monitor() -> None:
        from boilermon.config import load_config
        from boilermon.daemon import run_daemon, run_fleet, stop_on_signals

        if len(configs) == 1:
            await run_daemon(load_config(configs[0]), stop_on_signals())
        else:
            await run_fleet({str(path): load_config(path) for path in configs}, stop_on_signals())

    asyncio.run(monitor())
