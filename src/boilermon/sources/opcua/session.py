"""Extends asyncua's client with channel renewal checks and requests within the server's limits."""

import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from datetime import UTC, timedelta
from typing import Any, TypeVar

from asyncua import ua
from asyncua.client.client import Client
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.object_ids import ObjectIds
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

from boilermon.core.errors import InputError
from boilermon.sources.live import SourceProblem, describe_error
from boilermon.sources.opcua.config import NodeAddress
from boilermon.sources.opcua.values import good_value, status_name

# asyncua logs each refusal as fatal, and also raises it.
logging.getLogger("asyncua.client.ua_client.UASocketProtocol").disabled = True

Item = TypeVar("Item")
Result = TypeVar("Result")

_MAX_BATCH = 100  # also the default if a server states no limit
_OPERATIONS = "OperationLimits_Max"
_LIMITS = {
    "read": [f"{_OPERATIONS}NodesPerRead"],
    "monitor": [f"{_OPERATIONS}MonitoredItemsPerCall"],
    "history": [f"{_OPERATIONS}NodesPerHistoryReadData", "MaxHistoryContinuationPoints"],
    "browse": [f"{_OPERATIONS}NodesPerBrowse", "MaxBrowseContinuationPoints"],
}
_TOO_LARGE_STATUSES = ("BadTooManyOperations", "BadResponseTooLarge", "BadEncodingLimitsExceeded")


class OpcUaSession(Client):
    """One connection to one server.

    It is never reused, because asyncua's own reconnection keeps stale namespace indices.
    """

    def __init__(self, endpoint: str, timeout_s: float) -> None:
        super().__init__(endpoint, timeout=timeout_s, watchdog_intervall=timeout_s)
        self.endpoint = endpoint
        self.name = self.description = "boilermon"
        # Short, so that sessions left by lost connections do not use up the server's limit.
        self.session_timeout = round(1000 * max(2 * timeout_s, 20))
        self.problem = ""  # why the session must be closed
        self.renewals = 0
        self.has_handshake = False  # the server has acknowledged the Hello message
        self.limits = dict.fromkeys(_LIMITS, _MAX_BATCH)

    def check(self) -> None:
        """Raise SourceProblem if the session can no longer be used."""
        if self.problem or self.state.name != "CONNECTED":
            raise SourceProblem(self.problem or "the connection was closed")

    async def open_secure_channel(self, renew: bool = False) -> None:
        """Open or renew the channel. asyncua only logs a failed renewal; this sets ``problem``."""
        self.has_handshake = True
        try:
            if renew:
                self._extend_old_token()
            await super().open_secure_channel(renew)
        except Exception as error:
            if not renew:
                raise
            self.problem = f"the secure channel was not renewed: {describe_error(error)}"
        else:
            self.renewals += renew

    def _extend_old_token(self) -> None:
        """Keep the old token valid for responses in transit, to 125 % of its life (OPC 10000-4).

        asyncua stops at 100 %, measured from the server's clock. If that clock is behind ours, the
        connection would fail at each renewal. Renewal is at 75 %, which leaves half a lifetime.
        """
        assert self.uaclient.protocol
        lifetime_s = self.secure_channel_timeout / 1000
        token = self.uaclient.protocol._connection.security_token
        token.CreatedAt = ua.DateTime.now(UTC) - timedelta(seconds=0.75 * lifetime_s)
        keys: Any = self.security_policy.symmetric_cryptography
        keys.key_expiration = time.monotonic() + lifetime_s / 2

    async def read_limits(self) -> None:
        """Read how many items the server accepts in one request of each service."""
        for service, names in _LIMITS.items():
            with suppress(UaStatusCodeError):
                nodes = [standard_node(f"Server_ServerCapabilities_{name}") for name in names]
                stated = [
                    n for n in await self.read_good_values(nodes) if isinstance(n, int) and n > 0
                ]
                self.limits[service] = min([_MAX_BATCH, *stated])

    async def call_in_batches(
        self,
        service: str,
        items: Sequence[Item],
        call: Callable[[list[Item]], Awaitable[list[Result]]],
    ) -> list[Result]:
        """Return one result for each item, halving the batch size if the server rejects it."""
        results: list[Result] = []
        while batch := list(items[len(results) : len(results) + self.limits[service]]):
            try:
                answers = await call(batch)
            except UaStatusCodeError as error:
                if (
                    status_name(ua.StatusCode(ua.UInt32(error.code))) not in _TOO_LARGE_STATUSES
                    or not batch[1:]
                ):
                    raise
                self.limits[service] = len(batch) // 2
                continue
            if len(answers or ()) != len(batch):
                raise SourceProblem(f"the server's answer to a {service} request is incomplete")
            results += answers
        return results

    async def read(
        self, nodes: Sequence[ua.NodeId], attribute: AttributeIds = AttributeIds.Value
    ) -> list[ua.DataValue]:
        async def call(batch: list[ua.NodeId]) -> list[ua.DataValue]:
            wanted = [ua.ReadValueId(node, ua.IntegerId(attribute)) for node in batch]
            return await self.uaclient.read(ua.ReadParameters(NodesToRead=wanted))

        return await self.call_in_batches("read", nodes, call)

    async def read_good_values(
        self, nodes: Sequence[ua.NodeId], attribute: AttributeIds = AttributeIds.Value
    ) -> list[Any]:
        """Read an attribute of each node, with None for any whose status is not good."""
        return [good_value(data) for data in await self.read(nodes, attribute)]

    async def has_access(self, access: ua.AccessLevel, nodes: Sequence[ua.NodeId]) -> list[bool]:
        """Return, for each node, whether the logged-in user has an access right."""
        levels = await self.read_good_values(nodes, AttributeIds.UserAccessLevel)
        return [isinstance(level, int) and bool(level >> access & 1) for level in levels]


def standard_node(name: str) -> ua.NodeId:
    """Return the id of a node that the OPC UA specification defines."""
    return ua.NodeId(ua.Int32(getattr(ObjectIds, name)))


def parse_node_id(identifier: str, index: int, *, key: str) -> ua.NodeId:
    """Build a node id. ``key`` is the config key to name in an error."""
    if identifier[0] == "s":  # asyncua would split it at a ";"
        return ua.NodeId(ua.String(identifier[2:]), ua.Int16(index))
    try:
        name = ua.NodeId.from_string(identifier).Identifier
        if not (isinstance(name, int) and name >= 2**32):
            return ua.NodeId(name, ua.Int16(index))
    except UaError:
        pass
    raise InputError(f"{key}: {identifier!r} is not a node id.")


def resolve_node(address: NodeAddress, namespaces: list[str]) -> ua.NodeId:
    """Return a node's id, looking up its namespace in this connection's table."""
    namespace, identifier = address
    if isinstance(namespace, str) and namespace not in namespaces:
        raise SourceProblem(
            f"no namespace {namespace!r}; the server has {', '.join(namespaces[1:])}"
        )
    index = namespaces.index(namespace) if isinstance(namespace, str) else namespace or 0
    return parse_node_id(identifier, index, key="node")
