"""Runs the HTTP listener and registers its routes."""

import os
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.util import find_spec
from pathlib import Path

import structlog
from aiohttp import web
from aiohttp.typedefs import Handler

from boilermon.config.site.http import Http
from boilermon.core.errors import InputError
from boilermon.store import StoreError
from boilermon.web.access import Authenticator, Guest
from boilermon.web.actions import ActionRoutes
from boilermon.web.api import ApiRoutes
from boilermon.web.fleet import Fleet
from boilermon.web.guard import RequestGuard
from boilermon.web.metrics import Metrics
from boilermon.web.pages import PageRoutes

log = structlog.get_logger()

_MAX_BODY_BYTES = 4096
_RESPONSE_HEADERS = {
    # Charts and gauges are placed by inline styles.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; base-uri 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


@asynccontextmanager
async def serve_http(fleet: Fleet, http: Http, guest: Guest | None = None) -> AsyncIterator[str]:
    """Serve HTTP for the duration of the ``async with`` block, and yield the URL."""
    authenticator, tls = Authenticator(http, guest), _create_tls_context(http)
    if not (tls or http.is_on_loopback) and (http.users or http.read_token):
        log.warning("credentials cross the network unencrypted; set http.certificate")
    runner = web.AppRunner(
        _create_application(fleet, authenticator), access_log=None, shutdown_timeout=1.0
    )
    await runner.setup()
    try:
        host, port = http.address
        try:
            await web.TCPSite(runner, host, port, ssl_context=tls).start()
        except OSError as error:
            raise InputError(
                f"http.listen: cannot listen on {http.listen}: "
                f"{os.strerror(error.errno or 0)}. Choose another address or port."
            ) from None
        host = f"[{host}]" if ":" in host else host
        yield f"{'https' if tls else 'http'}://{host}:{runner.addresses[0][1]}/"
    finally:
        await runner.cleanup()
        for threads in (fleet.threads, fleet.metrics_thread, authenticator.hasher):
            threads.shutdown(wait=False, cancel_futures=True)


def _create_tls_context(http: Http) -> ssl.SSLContext | None:
    if http.certificate is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(http.certificate, http.private_key, password="")  # never a prompt
    except OSError as error:
        reason = (
            "they are not a matching pair" if isinstance(error, ssl.SSLError) else error.strerror
        )
        raise InputError(
            f"http.certificate: cannot use {http.certificate} with {http.private_key}: {reason}. "
            "Give a certificate and its unencrypted key, both as PEM files."
        ) from None
    return context


def _create_application(fleet: Fleet, authenticator: Authenticator) -> web.Application:
    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_RESPONSE_HEADERS)
        if response.status == web.HTTPUnauthorized.status_code:
            response.headers["WWW-Authenticate"] = "Bearer"
        if authenticator.guest or authenticator.http.users:  # against clickjacking
            response.headers["X-Frame-Options"] = "DENY"

    guard, pages = RequestGuard(authenticator), PageRoutes(fleet, authenticator)
    application = web.Application(
        middlewares=[guard.middleware(), _handle_errors], client_max_size=_MAX_BODY_BYTES
    )
    application.on_response_prepare.append(add_headers)
    data = [*ApiRoutes(fleet).routes(), *Metrics(fleet).routes(), *ActionRoutes(fleet).routes()]
    routes = dict.fromkeys(("/", "/units/{unit:[^/]+}/"), (*data, *guard.routes(), *pages.routes()))
    if authenticator.guest:  # scripts can use the demo's link as their base URL
        routes[f"/{authenticator.guest.key}/"] = (*data, web.get("", guard.sign_in_guest))
    application.add_routes(
        web.route(route.method, prefix + route.path, route.handler)
        for prefix, prefix_routes in routes.items()
        for route in prefix_routes
    )
    application.add_routes(
        [
            web.get("/units/{unit:[^/]+}", _redirect_to_slash),
            web.get("/plotly.min.js", _serve_plotly),
            web.static("/static", Path(__file__).parent / "static"),
        ]
    )
    return application


@web.middleware
async def _handle_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except StoreError as error:
        raise web.HTTPServiceUnavailable(text=f"{error}\n") from None
    except web.HTTPException:
        raise
    except Exception:  # aiohttp's own log is silenced
        log.exception("a request failed", route=request.path.rpartition("/")[2])
        raise


async def _redirect_to_slash(request: web.Request) -> web.Response:
    raise web.HTTPFound(f"./{request.rel_url.raw_name}/")


async def _serve_plotly(_: web.Request) -> web.FileResponse:
    package = find_spec("plotly")  # found, not imported: only its script is needed
    assert package and package.origin
    return web.FileResponse(Path(package.origin).parent / "package_data" / "plotly.min.js")
