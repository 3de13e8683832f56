"""Opens a session with the configured security, and with no other, on the fittest server."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from datetime import UTC, datetime, timedelta
from typing import cast

import structlog
from asyncua import ua
from asyncua.crypto import security_policies

from boilermon.sources.live import SourceProblem, describe_error
from boilermon.sources.opcua.certificates import DER, fingerprint, first_of_chain, load_identity
from boilermon.sources.opcua.config import OpcUaSource
from boilermon.sources.opcua.session import Session, standard_node

log = structlog.get_logger()

# Service levels, from OPC 10000-4: 0 is maintenance, 1 no data, then degraded, then healthy.
_DEGRADED, _HEALTHY = 2, 200
LEVEL_CHECK_S = 2.0
_CHECKS_PER_SEARCH = 5  # for a fitter server, while ours is degraded
_MODES = {"sign": ua.MessageSecurityMode.Sign, "encrypt": ua.MessageSecurityMode.SignAndEncrypt}
_GOODBYE_S = 2.0
_EXPIRY_NOTICE = timedelta(days=60)


class Connector:
    """Reads the source's secrets and certificates once, when it is made."""

    def __init__(self, source: OpcUaSource) -> None:
        self._source = source
        self._identity = load_identity(source)
        self._password = source.password.read() if source.password else None
        self._order = list(source.endpoints)  # in which they are tried

    @asynccontextmanager
    async def connected(self) -> AsyncIterator[Session]:
        """Call the session's ``check`` often: it raises once another server should take over."""
        async with AsyncExitStack() as stack:
            if self._source.standby_endpoints:
                session = await self._choose(stack)
                self._order.sort(key=session.endpoint.__eq__)  # when it fails, others come first
                stack.callback(asyncio.create_task(self._watch_level(session)).cancel)
            else:
                session = await stack.enter_async_context(self.opened(self._source.endpoint))
            await session.learn_limits()
            self._warn_of_expiry(session.endpoint)
            yield session

    @asynccontextmanager
    async def opened(self, endpoint: str) -> AsyncIterator[Session]:
        source, identity = self._source, self._identity
        session = Session(endpoint, source.timeout)
        session.application_uri = source.application_uri or "urn:boilermon"
        if source.username:
            session.set_user(source.username)
        if self._password:
            session.set_password(self._password)
        if identity:
            session.application_uri = identity.uri
            await session.set_security(
                _policy_of(source),
                identity.certificate.public_bytes(DER),
                identity.private_key,
                server_certificate=identity.trusted[endpoint].public_bytes(DER),
                mode=_MODES[source.security],
            )
        try:
            try:
                await session.connect()
            except Exception as error:  # a failed check of a signature is no UaError
                raise SourceProblem(await self._explain(error, session)) from None
            yield session
        finally:
            try:
                with suppress(Exception):
                    async with asyncio.timeout(_GOODBYE_S):
                        await session.disconnect()
            finally:
                session.disconnect_socket()

    async def _choose(self, stack: AsyncExitStack) -> Session:
        """The first that is healthy, or else the least degraded."""
        best, best_level, problems = None, _DEGRADED - 1, {}
        for endpoint in self._order:
            try:
                async with AsyncExitStack() as trial:
                    session = await trial.enter_async_context(self.opened(endpoint))
                    if (level := await service_level(session)) >= _HEALTHY:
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
        return await stack.enter_async_context(self.opened(best))

    async def _watch_level(self, session: Session) -> None:
        """A healthy server is never left, so that two cannot hand us to and fro."""
        degraded_checks = 0
        while not session.problem:
            await asyncio.sleep(LEVEL_CHECK_S)
            with suppress(Exception):  # a lost link is noticed by whoever uses the session
                level = await service_level(session)
                degraded_checks = degraded_checks + 1 if level < _HEALTHY else 0
                is_due = degraded_checks % _CHECKS_PER_SEARCH == 1
                if level < _DEGRADED or (is_due and await self._has_fitter(session, level)):
                    session.problem = f"{session.endpoint}: its service level is down to {level}"

    async def _has_fitter(self, ours: Session, level: int) -> bool:
        for endpoint in self._order:
            with suppress(Exception):
                if endpoint != ours.endpoint:
                    async with self.opened(endpoint) as other:
                        if await service_level(other) > level:
                            return True
        return False

    async def _explain(self, error: Exception, session: Session) -> str:
        # The library fails an assertion when a server turns our certificate down.
        why = (
            "the secure channel was refused"
            if type(error) is AssertionError
            else describe_error(error)
        )
        source, endpoint = self._source, session.endpoint
        problem = f"{endpoint}: {why}"
        if not session.has_greeted or "BadTooManySessions" in why:
            return problem
        if "BadUser" in why or "BadIdentity" in why:
            return f"{problem}. Check username and password"
        if self._identity is None:
            return f"{problem}. Check that the server allows unsecured connections"
        try:
            shown = first_of_chain((await offer_of(source, endpoint)).ServerCertificate or b"")
        except SourceProblem as other:
            return str(other)
        if shown != (trusted := self._identity.trusted[endpoint]):
            return (
                f"{endpoint}: it shows the certificate {fingerprint(shown)}, and we trust "
                f"{fingerprint(trusted)}. Check that server_certificate is this server's; "
                "`boilermon opcua trust` replaces it"
            )
        return (
            f"{problem}. Check that the server trusts our certificate ({self._identity.uri}), "
            "and that its clock is right"
        )

    def _warn_of_expiry(self, endpoint: str) -> None:
        if identity := self._identity:
            certificates = {"ours": identity.certificate, endpoint: identity.trusted[endpoint]}
            for whose, certificate in certificates.items():
                if (end := certificate.not_valid_after_utc) < datetime.now(UTC) + _EXPIRY_NOTICE:
                    log.warning("a certificate needs renewing", whose=whose, ends=f"{end:%Y-%m-%d}")


async def service_level(session: Session) -> int:
    """A server that states none counts as healthy; one that is not running has no data."""
    nodes = [standard_node("Server_ServiceLevel"), standard_node("Server_ServerStatus_State")]
    level, state = await session.good_values(nodes)
    if state not in (None, ua.ServerState.Running):
        return _DEGRADED - 1
    return level if isinstance(level, int) else _HEALTHY


async def offer_of(source: OpcUaSource, endpoint: str) -> ua.EndpointDescription:
    """What a server says of our kind of connection. Anybody may ask, so it proves nothing."""
    try:
        offers = await Session(endpoint, source.timeout).connect_and_get_server_endpoints()
    except Exception as error:
        raise SourceProblem(f"{endpoint}: {describe_error(error)}") from None
    wanted = (_policy_of(source).URI, _MODES[source.security])
    for offer in offers:
        if (offer.SecurityPolicyUri, offer.SecurityMode) == wanted:
            try:
                first_of_chain(offer.ServerCertificate or b"")
            except ValueError:
                raise SourceProblem(f"{endpoint}: what it shows is no certificate") from None
            return offer
    kinds = {f"{str(o.SecurityPolicyUri).rpartition('#')[2]} {o.SecurityMode.name}" for o in offers}
    raise SourceProblem(
        f"{endpoint}: it does not offer {source.policy} {wanted[1].name}, but "
        f"{', '.join(sorted(kinds))}"
    )


def _policy_of(source: OpcUaSource) -> type[security_policies.SecurityPolicy]:
    name = f"SecurityPolicy{source.policy}"
    return cast(type[security_policies.SecurityPolicy], getattr(security_policies, name))
