"""A scripted operator, who keeps the demo plant clean and lets a visitor confirm a blow."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import aiohttp

from boilermon.core.errors import InputError
from boilermon.daemon.triggers.request import RequestState
from boilermon.daemon.triggers.state import BlowingMode
from boilermon.simulator import Simulator
from boilermon.store.commands import send_command

_POLL_S = 1.0
_VISITOR_TIMEOUT_S = 90.0
_MIN_AUTOMATIC_LOAD = 0.6  # at which automatic mode is set again after a hand-back

_View = dict[str, Any]  # the body of /api/v1/sootblowing


async def run_operator(url: str, state_dir: Path, simulator: Simulator) -> None:
    """Allow one automatic blow, and then offer the next to the visitor. Runs until cancelled.

    A visitor who confirms a blow or sets a mode is left in charge; otherwise automatic mode
    returns. The sequence repeats after each hand-back.
    """
    async with aiohttp.ClientSession() as session:

        async def wait_until(condition: Callable[[_View], Any]) -> _View:
            while True:
                await asyncio.sleep(_POLL_S)
                with suppress(aiohttp.ClientError):  # the daemon is stopping
                    async with session.get(f"{url}api/v1/sootblowing") as response:
                        view: _View = await response.json()
                    if condition(view):
                        return view

        async def set_mode(mode: BlowingMode) -> None:
            with suppress(InputError):
                await asyncio.to_thread(
                    send_command, state_dir, "blow mode", "The demo's operator", mode=mode
                )

        async def offer_after_next_blow(blows_done: int) -> None:
            view = await wait_until(
                lambda v: (
                    _count(v, RequestState.DONE) > blows_done or v["mode"] != BlowingMode.AUTOMATIC
                )
            )
            if view["mode"] != BlowingMode.AUTOMATIC:
                return
            await set_mode(BlowingMode.CONFIRMED)
            requests = _count(view, RequestState.REQUESTED)
            try:
                async with asyncio.timeout(_VISITOR_TIMEOUT_S):
                    await wait_until(
                        lambda v: (
                            _count(v, RequestState.REQUESTED) > requests
                            or v["mode"] != BlowingMode.CONFIRMED
                        )
                    )
            except TimeoutError:
                await set_mode(BlowingMode.AUTOMATIC)

        blows_done = 0
        while True:
            await offer_after_next_blow(blows_done)
            view = await wait_until(
                lambda v: v["handed_back"] and simulator.plant.values["load"] > _MIN_AUTOMATIC_LOAD
            )
            blows_done = _count(view, RequestState.DONE)
            await set_mode(BlowingMode.AUTOMATIC)


def _count(view: _View, state: RequestState) -> int:
    return int(view["requests"][state])
