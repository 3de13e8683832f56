"""``boilermon demo``: a simulated plant and its console."""

import socket
from typing import Annotated

import typer

from boilermon.core.errors import InputError

_USUAL_PORT = 8750


def demo(
    port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            help=f"The console's port; 0 is any free one. Default: {_USUAL_PORT}, if it is free.",
        ),
    ] = None,
    speed: Annotated[int, typer.Option(min=1, max=1000, help="Plant time over real time.")] = 120,
    seed: Annotated[int, typer.Option(min=0, help="Draws coal, weather and instruments.")] = 0,
    duration: Annotated[
        float | None, typer.Option(help="Stop this many real seconds after the console is up.")
    ] = None,
    browser: Annotated[bool, typer.Option("--open", help="Show the console in a browser.")] = False,
) -> None:
    """Watch a simulated boiler, served over OPC UA into the real daemon. Ctrl-C stops it."""
    import asyncio
    import threading
    import webbrowser

    if duration is not None and not duration > 0:
        raise InputError(f"--duration {duration:g}: give a number of seconds above zero.")
    free = console_port(_USUAL_PORT if port is None else port, or_any=port is None)

    from boilermon.daemon import configure_logging, stop_on_signals
    from boilermon.demo.session import run_demo

    async def watch() -> None:
        configure_logging()
        stop = stop_on_signals()

        def announce(url: str) -> None:
            print(url, flush=True)
            if browser:  # a text browser would not return
                threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
            if duration:
                asyncio.get_running_loop().call_later(duration, stop.set)

        await run_demo(free, speed, seed, stop, announce)

    asyncio.run(watch())


def console_port(port: int, *, or_any: bool) -> int:
    """The port if it is free. If not, 0 with ``or_any``, so that the system picks one."""
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        if or_any:
            return 0
        raise InputError(
            f"--port {port}: cannot listen there. Choose another port, or 0 for any free one."
        ) from None
    return port
