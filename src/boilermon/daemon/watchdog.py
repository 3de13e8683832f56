"""Notifies systemd that the daemon is ready, alive or stopping, as sd_notify(3) describes."""

import asyncio
import os
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

import structlog

log = structlog.get_logger()

_FEEDS_PER_TIMEOUT = 4  # so that one late or lost message is not fatal


@asynccontextmanager
async def notify_systemd(stop: asyncio.Event, is_alive: Callable[[], bool]) -> AsyncIterator[None]:
    """Report the daemon as ready, and feed the watchdog. Does nothing outside systemd.

    The watchdog is fed from the event loop, and only while ``is_alive()``: a blocked loop and
    a hung calculation both end in a restart.
    """
    if not (address := os.environ.get("NOTIFY_SOCKET")):
        yield
        return
    _notify(address, "READY=1")
    feeding = asyncio.create_task(_feed(address, stop, is_alive))
    try:
        yield
    finally:
        feeding.cancel()
        _notify(address, "STOPPING=1")


async def _feed(address: str, stop: asyncio.Event, is_alive: Callable[[], bool]) -> None:
    interval_s = _feed_interval_s()
    while not stop.is_set():
        if interval_s and is_alive():
            _notify(address, "WATCHDOG=1")
        with suppress(TimeoutError):
            await asyncio.wait_for(stop.wait(), interval_s)
    # From here on systemd's stop timeout applies, which leaves time to flush.
    _notify(address, "STOPPING=1")


def _feed_interval_s() -> float | None:
    """Return the time between feeds, or None if no watchdog is set for this process."""
    timeout_us, own_id = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
    if not timeout_us.isdecimal() or os.environ.get("WATCHDOG_PID", own_id) != own_id:
        return None
    return int(timeout_us) / 1e6 / _FEEDS_PER_TIMEOUT or None


def _notify(address: str, message: str) -> None:
    is_abstract = address.startswith("@")
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.setblocking(False)  # a full queue must not stall the monitoring
            sender.sendto(message.encode(), f"\0{address[1:]}" if is_abstract else address)
    except OSError as error:
        log.warning("systemd cannot be notified", message=message, why=str(error))
