"""Authorises each request by its host name, origin and credentials, and serves the sign-in."""

import ipaddress
from dataclasses import dataclass
from typing import Annotated, TypeVar

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from boilermon.web.access import Authenticator, UserSession

_PROBES = ("/healthz", "/readyz")


@dataclass(frozen=True, slots=True)
class Visitor:
    """The permissions of one request. Actions need a session."""

    may_read: bool
    session: UserSession | None


VISITOR = web.RequestKey("visitor", Visitor)


class RequestBody(BaseModel):
    """The base of all JSON request bodies: unknown keys, NaN and infinity are refused."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class _Login(RequestBody):
    user: Annotated[str, Field(max_length=80)]
    password: Annotated[str, Field(max_length=256)]


B = TypeVar("B", bound=RequestBody)


async def parse_body(request: web.Request, model: type[B]) -> B:
    """Validate a request's JSON body, or answer 400."""
    try:
        return model.model_validate_json(await request.read())
    except ValidationError as error:
        first = error.errors()[0]  # without its input, which may be a password
        where = ".".join(map(str, first["loc"])) or "The body"
        raise web.HTTPBadRequest(text=f"{where}: {first['msg']}.\n") from None


def require_read_access(handler: Handler) -> Handler:
    """Wrap a handler so that it answers 401 to a request without read permission."""

    async def checked(request: web.Request) -> web.StreamResponse:
        if not request[VISITOR].may_read:
            raise web.HTTPUnauthorized(text="Sign in, or send http.read_token as a bearer token.\n")
        return await handler(request)

    return checked


class RequestGuard:
    """Identifies the visitor of each request, and signs users in and out."""

    def __init__(self, authenticator: Authenticator) -> None:
        self._authenticator = authenticator

    def routes(self) -> list[web.RouteDef]:
        return [web.post("api/v1/login", self._login), web.post("api/v1/logout", self._logout)]

    def middleware(self) -> Middleware:
        @web.middleware
        async def guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
            request[VISITOR] = self._identify(request)
            return await handler(request)

        return guarded

    async def sign_in_guest(self, request: web.Request) -> web.Response:
        assert self._authenticator.guest
        response = web.Response(status=303, headers={"Location": "../"})
        _set_cookie(
            request, response, self._authenticator.start_session(self._authenticator.guest.name)
        )
        return response

    def _identify(self, request: web.Request) -> Visitor:
        authenticator, http = self._authenticator, self._authenticator.http
        host, address = _parse_host(request)
        is_local = host == "localhost" or bool(address and address.is_loopback)
        # Against DNS rebinding: any site can point its own name at us, but not an IP address.
        is_known_host = is_local or host in http.hosts or bool(address and not http.is_on_loopback)
        if not is_known_host and (
            request.method not in ("GET", "HEAD") or not self._allows_any_host(request)
        ):
            raise web.HTTPForbidden(
                text="This host name is not allowed. Use localhost, or add it to http.hosts.\n"
            )
        if request.method == "POST":
            _refuse_cross_site(request)
        session = authenticator.find_session(_session_token(request)) if is_known_host else None
        is_trusted = http.public_read_only or (is_local and http.is_on_loopback)
        return Visitor(
            is_trusted or bool(session) or authenticator.is_read_token(_bearer_token(request)),
            session,
        )

    def _allows_any_host(self, request: web.Request) -> bool:
        """Return whether the request may read under any host name."""
        http = self._authenticator.http
        is_probe = request.path.endswith(_PROBES) and not http.is_on_loopback
        return (
            http.public_read_only
            or is_probe
            or self._authenticator.is_read_token(_bearer_token(request))
        )

    async def _login(self, request: web.Request) -> web.Response:
        login = await parse_body(request, _Login)
        token = await self._authenticator.sign_in(
            login.user.strip(), login.password, request.remote or ""
        )
        self._authenticator.sign_out(_session_token(request))
        response = web.json_response({"token": token, "lasts_s": self._authenticator.http.session})
        _set_cookie(request, response, token)
        return response

    async def _logout(self, request: web.Request) -> web.Response:
        self._authenticator.sign_out(_session_token(request))
        response = web.json_response({})
        response.del_cookie(_cookie_name(request))
        return response


def _parse_host(
    request: web.Request,
) -> tuple[str, ipaddress.IPv4Address | ipaddress.IPv6Address | None]:
    host = ""
    try:
        host = request.url.host or ""
        return host, ipaddress.ip_address(host)
    except ValueError:
        return host, None


def _refuse_cross_site(request: web.Request) -> None:
    """Refuse cross-site POSTs. JSON needs a CORS preflight, which this server never grants."""
    own = (None, f"http://{request.host}", f"https://{request.host}")
    site = request.headers.get("Sec-Fetch-Site", "same-origin")
    if request.headers.get("Origin") not in own or site != "same-origin":
        raise web.HTTPForbidden(text="Requests from other sites are refused.\n")
    if request.content_type != "application/json":
        raise web.HTTPUnsupportedMediaType(text="Send application/json.\n")


def _bearer_token(request: web.Request) -> str:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


def _session_token(request: web.Request) -> str:
    return _bearer_token(request) or request.cookies.get(_cookie_name(request), "")


def _cookie_name(request: web.Request) -> str:
    """Name the cookie by port: browsers share cookies between the daemons on one host."""
    return f"boilermon_{request.url.port}"


def _set_cookie(request: web.Request, response: web.Response, token: str) -> None:
    is_secure = request.secure or request.headers.get("Origin", "").startswith("https:")
    # Lax, so that a link from Grafana arrives signed in.
    response.set_cookie(
        _cookie_name(request), token, httponly=True, samesite="Lax", secure=is_secure
    )
