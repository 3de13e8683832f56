"""``boilermon demo``: a simulated plant and its console."""

import socket
from typing import Annotated

import typer

from boilermon.core.errors import InputError

_DEFAULT_PORT = 8750


def demo(
    port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            help=f"The console's port, or 0 for any free port. Default: {_DEFAULT_PORT} if free.",
        ),
    ] = None,
    speed: Annotated[
        int, typer.Option(min=1, max=1000, help="Simulated seconds per real second.")
    ] = 120,
    seed: Annotated[
        int, typer.Option(min=0, help="Random seed for coal, weather and sensor errors.")
    ] = 0,
    duration: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Stop this long after the console has started."),
    ] = None,
    browser: Annotated[bool, typer.Option("--open", help="Open the console in a browser.")] = False,
) -> None:
    """Run a simulated boiler and its console.

    The simulator feeds the real daemon over OPC UA. Stop it with Ctrl-C.
    """
    import asyncio
    import threading
    import webbrowser

    if duration is not None and not duration > 0:
        raise InputError(f"--duration {duration:g}: give a number of seconds above zero.")
    free_port = console_port(_DEFAULT_PORT if port is None else port, or_any=port is None)

    from boilermon.daemon import configure_logging, stop_on_signals
    from boilermon.demo.session import run_demo

    async def serve() -> None:
        configure_logging()
        stop = stop_on_signals()

        def announce(url: str) -> None:
            print(url, flush=True)
            if browser:  # a text-mode browser would block
                threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
            if duration:
                asyncio.get_running_loop().call_later(duration, stop.set)

        await run_demo(free_port, speed, seed, stop, announce)

    asyncio.run(serve())


def console_port(port: int, *, or_any: bool) -> int:
    """Return ``port`` if it is free. If not, return 0 (any free port) with ``or_any``, or raise."""
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        if or_any:
            return 0
        raise InputError(
            f"--port {port}: cannot listen there. Choose another port, or 0 for any free one."
        ) from None
    return port
