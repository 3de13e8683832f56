"""``boilermon run``: the daemon."""

from pathlib import Path
from typing import Annotated

import typer


def run(
    config: Annotated[Path, typer.Argument(help="A site file: the plant, and its connections.")],
) -> None:
    """Monitor a live plant until SIGTERM or Ctrl-C. A restart carries on where it stopped."""
    import asyncio

    async def monitor() -> None:
        from boilermon.config import load_config
        from boilermon.daemon import run_daemon, stop_on_signals

        await run_daemon(load_config(config), stop_on_signals())

    asyncio.run(monitor())
