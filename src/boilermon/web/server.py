"""The listener and its routes."""

import ipaddress
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.util import find_spec
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4

from boilermon.errors import InputError
from boilermon.store import StoreError
from boilermon.web.api import Api
from boilermon.web.metrics import StatusCollector
from boilermon.web.page import Page
from boilermon.web.status import Status

_HEADERS = {
    # plotly styles its charts inline.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


@asynccontextmanager
async def listening(status: Status) -> AsyncIterator[str]:
    """Serves while inside the block, and yields the URL."""
    runner = web.AppRunner(_application(status), access_log=None, shutdown_timeout=1.0)
    await runner.setup()
    try:
        host, port = status.config.http.address
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            raise InputError(
                f"http.listen: cannot listen on {status.config.http.listen}: "
                f"{os.strerror(error.errno or 0)}. Choose another address or port."
            ) from None
        yield f"http://{f'[{host}]' if ':' in host else host}:{runner.addresses[0][1]}/"
    finally:
        await runner.cleanup()


def _application(status: Status) -> web.Application:
    registry = CollectorRegistry()
    registry.register(StatusCollector(status))
    ProcessCollector(registry=registry)

    async def metrics(_: web.Request) -> web.Response:
        headers = {"Content-Type": CONTENT_TYPE_PLAIN_0_0_4}
        return web.Response(body=generate_latest(registry), headers=headers)

    async def healthz(_: web.Request) -> web.Response:
        return _verdict(["the main loop has stopped"] if status.is_hung else [])

    async def readyz(_: web.Request) -> web.Response:
        return _verdict(status.obstacles())

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        # Any web page can point a name of its own at 127.0.0.1, and then read from us.
        if not (status.config.http.public_read_only or _is_addressed_locally(request)):
            raise web.HTTPForbidden(text="Use localhost, or set http.public_read_only.\n")
        try:
            response = await handler(request)
        except StoreError as error:
            raise web.HTTPServiceUnavailable(text=f"{error}\n") from None
        response.headers.update(_HEADERS)
        return response

    application = web.Application(middlewares=[guard])
    application.add_routes(
        [
            web.get("/metrics", metrics),
            web.get("/healthz", healthz),
            web.get("/readyz", readyz),
            web.get("/plotly.min.js", _plotly),
            web.static("/static", Path(__file__).parent / "static"),
            *Api(status).routes(),
            *Page(status).routes(),
        ]
    )
    return application


async def _plotly(_: web.Request) -> web.FileResponse:
    package = find_spec("plotly")  # found, not imported: only its script is needed
    assert package and package.origin
    return web.FileResponse(Path(package.origin).parent / "package_data" / "plotly.min.js")


def _verdict(problems: list[str]) -> web.Response:
    return web.Response(status=503 if problems else 200, text="\n".join(problems or ["ok"]) + "\n")


def _is_addressed_locally(request: web.Request) -> bool:
    try:
        host = request.url.host or ""
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
