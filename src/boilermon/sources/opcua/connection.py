"""Opens a session on the healthiest server of a source, with exactly the configured security."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from datetime import UTC, datetime, timedelta
from typing import cast

import structlog
from asyncua import ua
from asyncua.crypto import security_policies

from boilermon.sources.live import SourceProblem, describe_error
from boilermon.sources.opcua.certificates import (
    DER,
    fingerprint,
    load_identity,
    parse_leaf_certificate,
)
from boilermon.sources.opcua.config import OpcUaSource
from boilermon.sources.opcua.session import OpcUaSession, standard_node

log = structlog.get_logger()

# Service levels, from OPC 10000-4: 0 is maintenance, 1 no data, then degraded, then healthy.
_DEGRADED, _HEALTHY = 2, 200
LEVEL_CHECK_S = 2.0
_CHECKS_PER_SEARCH = 5  # between searches for a healthier server, while degraded
_MODES = {"sign": ua.MessageSecurityMode.Sign, "encrypt": ua.MessageSecurityMode.SignAndEncrypt}
_DISCONNECT_TIMEOUT_S = 2.0
_EXPIRY_NOTICE = timedelta(days=60)


class Connector:
    """Opens sessions for one source. It loads the secrets and certificates once, when created."""

    def __init__(self, source: OpcUaSource) -> None:
        self._source = source
        self._identity = load_identity(source)
        self._password = source.password.read() if source.password else None
        self._order = list(source.endpoints)  # in which they are tried

    @asynccontextmanager
    async def open_session(self) -> AsyncIterator[OpcUaSession]:
        """Open a session. Call its ``check`` often: it raises when a standby should take over."""
        async with AsyncExitStack() as stack:
            if self._source.standby_endpoints:
                session = await self._open_best_server(stack)
                self._order.sort(key=session.endpoint.__eq__)  # after a failure, try it last
                stack.callback(asyncio.create_task(self._watch_level(session)).cancel)
            else:
                session = await stack.enter_async_context(
                    self._open_endpoint(self._source.endpoint)
                )
            await session.read_limits()
            self._warn_of_expiry(session.endpoint)
            yield session

    @asynccontextmanager
    async def _open_endpoint(self, endpoint: str) -> AsyncIterator[OpcUaSession]:
        source, identity = self._source, self._identity
        session = OpcUaSession(endpoint, source.timeout)
        session.application_uri = source.application_uri or "urn:boilermon"
        if source.username:
            session.set_user(source.username)
        if self._password:
            session.set_password(self._password)
        if identity:
            session.application_uri = identity.uri
            await session.set_security(
                _policy_class(source),
                identity.certificate.public_bytes(DER),
                identity.private_key,
                server_certificate=identity.trusted[endpoint].public_bytes(DER),
                mode=_MODES[source.security],
            )
        try:
            try:
                await session.connect()
            except Exception as error:  # a failed signature check is not a UaError
                raise SourceProblem(await self._diagnose_failure(error, session)) from None
            yield session
        finally:
            try:
                with suppress(Exception):
                    async with asyncio.timeout(_DISCONNECT_TIMEOUT_S):
                        await session.disconnect()
            finally:
                session.disconnect_socket()

    async def _open_best_server(self, stack: AsyncExitStack) -> OpcUaSession:
        """Open the first healthy server, or else the one with the highest service level."""
        best, best_level, problems = None, _DEGRADED - 1, {}
        for endpoint in self._order:
            try:
                async with AsyncExitStack() as trial:
                    session = await trial.enter_async_context(self._open_endpoint(endpoint))
                    if (level := await read_service_level(session)) >= _HEALTHY:
                        stack.push_async_exit(trial.pop_all())
                        return session
            except Exception as error:
                problems[endpoint] = describe_error(error)
                continue
            problems[endpoint] = f"{endpoint}: out of service (level {level})"
            if level > best_level:
                best, best_level = endpoint, level
        if best is None:
            raise SourceProblem("; ".join(problems[url] for url in self._source.endpoints))
        return await stack.enter_async_context(self._open_endpoint(best))

    async def _watch_level(self, session: OpcUaSession) -> None:
        """Flag the session if a healthier server exists. A healthy server is never left."""
        degraded_checks = 0
        while not session.problem:
            await asyncio.sleep(LEVEL_CHECK_S)
            with suppress(Exception):  # the session's user detects a lost connection
                level = await read_service_level(session)
                degraded_checks = degraded_checks + 1 if level < _HEALTHY else 0
                is_due = degraded_checks % _CHECKS_PER_SEARCH == 1
                if level < _DEGRADED or (
                    is_due and await self._has_healthier_server(session, level)
                ):
                    session.problem = (
                        f"{session.endpoint}: the service level has dropped to {level}"
                    )

    async def _has_healthier_server(self, current: OpcUaSession, level: int) -> bool:
        for endpoint in self._order:
            with suppress(Exception):
                if endpoint != current.endpoint:
                    async with self._open_endpoint(endpoint) as other:
                        if await read_service_level(other) > level:
                            return True
        return False

    async def _diagnose_failure(self, error: Exception, session: OpcUaSession) -> str:
        # asyncua fails an assertion when a server rejects the client certificate.
        why = (
            "the secure channel was refused"
            if type(error) is AssertionError
            else describe_error(error)
        )
        source, endpoint = self._source, session.endpoint
        problem = f"{endpoint}: {why}"
        if not session.has_handshake or "BadTooManySessions" in why:
            return problem
        if "BadUser" in why or "BadIdentity" in why:
            return f"{problem}. Check username and password"
        if self._identity is None:
            return f"{problem}. Check that the server allows unsecured connections"
        try:
            presented = parse_leaf_certificate(
                (await fetch_endpoint_description(source, endpoint)).ServerCertificate or b""
            )
        except SourceProblem as other:
            return str(other)
        if presented != (trusted := self._identity.trusted[endpoint]):
            return (
                f"{endpoint}: the server's certificate is {fingerprint(presented)}, but the "
                "trusted one is "
                f"{fingerprint(trusted)}. Check that server_certificate is this server's; "
                "`boilermon opcua trust` replaces it"
            )
        return (
            f"{problem}. Check that the server trusts boilermon's certificate "
            f"({self._identity.uri}), "
            "and that its clock is right"
        )

    def _warn_of_expiry(self, endpoint: str) -> None:
        if identity := self._identity:
            certificates = {"boilermon": identity.certificate, endpoint: identity.trusted[endpoint]}
            for whose, certificate in certificates.items():
                if (end := certificate.not_valid_after_utc) < datetime.now(UTC) + _EXPIRY_NOTICE:
                    log.warning(
                        "a certificate expires soon; renew it", whose=whose, ends=f"{end:%Y-%m-%d}"
                    )


async def read_service_level(session: OpcUaSession) -> int:
    """Read the service level. If none is stated it is healthy; if not running, "no data"."""
    nodes = [standard_node("Server_ServiceLevel"), standard_node("Server_ServerStatus_State")]
    level, state = await session.read_good_values(nodes)
    if state not in (None, ua.ServerState.Running):
        return _DEGRADED - 1
    return level if isinstance(level, int) else _HEALTHY


async def fetch_endpoint_description(source: OpcUaSource, endpoint: str) -> ua.EndpointDescription:
    """Fetch the server's endpoint for the configured security. The reply is not authenticated."""
    try:
        descriptions = await OpcUaSession(
            endpoint, source.timeout
        ).connect_and_get_server_endpoints()
    except Exception as error:
        raise SourceProblem(f"{endpoint}: {describe_error(error)}") from None
    mode = _MODES[source.security]
    wanted = (_policy_class(source).URI, mode)
    for description in descriptions:
        if (description.SecurityPolicyUri, description.SecurityMode) == wanted:
            try:
                parse_leaf_certificate(description.ServerCertificate or b"")
            except ValueError:
                raise SourceProblem(f"{endpoint}: the server sent an invalid certificate") from None
            return description
    kinds = {
        f"{str(o.SecurityPolicyUri).rpartition('#')[2]} {o.SecurityMode.name}" for o in descriptions
    }
    raise SourceProblem(
        f"{endpoint}: the server does not offer {source.policy} {mode.name}. It offers "
        f"{', '.join(sorted(kinds))}"
    )


def _policy_class(source: OpcUaSource) -> type[security_policies.SecurityPolicy]:
    name = f"SecurityPolicy{source.policy}"
    return cast(type[security_policies.SecurityPolicy], getattr(security_policies, name))
