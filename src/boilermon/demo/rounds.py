"""The demo's own operator, who keeps the plant clean and gives a visitor a turn."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import aiohttp

from boilermon.core.errors import InputError
from boilermon.simulator import Simulator
from boilermon.store.commands import send_command

_LOOK_S = 1.0
_PATIENCE_S = 90.0

View = dict[str, Any]  # as /api/v1/sootblowing gives it


async def make_rounds(url: str, state_dir: Path, simulator: Simulator) -> None:
    """One automatic blow, and then they are offered. And so again after each hand-back.

    A visitor who confirms a blow or sets a mode is left in charge.
    """
    async with aiohttp.ClientSession() as session:

        async def until(condition: Callable[[View], Any]) -> View:
            while True:
                await asyncio.sleep(_LOOK_S)
                with suppress(aiohttp.ClientError):  # the daemon is stopping
                    async with session.get(f"{url}api/v1/sootblowing") as response:
                        view: View = await response.json()
                    if condition(view):
                        return view

        async def set_mode(mode: str) -> None:
            with suppress(InputError):
                await asyncio.to_thread(
                    send_command, state_dir, "blow mode", "The demo's operator", mode=mode
                )

        async def give_a_turn(blows: int) -> None:
            view = await until(lambda v: v["requests"]["done"] > blows or v["mode"] != "automatic")
            if view["mode"] != "automatic":
                return
            await set_mode("confirmed")
            try:
                async with asyncio.timeout(_PATIENCE_S):
                    await until(lambda v: v["mode"] != "confirmed" or _asked(v) > _asked(view))
            except TimeoutError:
                await set_mode("automatic")

        view: View = {"requests": {"done": 0}}
        while True:
            await give_a_turn(view["requests"]["done"])
            view = await until(lambda v: v["handed_back"] and simulator.plant.values["load"] > 0.6)
            await set_mode("automatic")


def _asked(view: View) -> int:
    return int(view["requests"]["requested"])
