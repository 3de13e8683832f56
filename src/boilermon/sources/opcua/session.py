"""One session with one server, and requests that keep within that server's limits."""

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
from boilermon.sources.opcua.values import good_value, name_of

# It logs each refusal as fatal, and then raises it too.
logging.getLogger("asyncua.client.ua_client.UASocketProtocol").disabled = True

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_AT_ONCE = 100  # also where a server states no limit
_OPERATIONS = "OperationLimits_Max"
_LIMITS = {
    "read": [f"{_OPERATIONS}NodesPerRead"],
    "monitor": [f"{_OPERATIONS}MonitoredItemsPerCall"],
    "history": [f"{_OPERATIONS}NodesPerHistoryReadData", "MaxHistoryContinuationPoints"],
    "browse": [f"{_OPERATIONS}NodesPerBrowse", "MaxBrowseContinuationPoints"],
}
_TOO_MUCH = ("BadTooManyOperations", "BadResponseTooLarge", "BadEncodingLimitsExceeded")


class Session(Client):
    """A new one for each connection: asyncua's own reconnection keeps stale namespace indices."""

    def __init__(self, endpoint: str, timeout_s: float) -> None:
        super().__init__(endpoint, timeout=timeout_s, watchdog_intervall=timeout_s)
        self.endpoint = endpoint
        self.name = self.description = "boilermon"
        # Short, so that sessions lost with the link do not fill the server.
        self.session_timeout = round(1000 * max(2 * timeout_s, 20))
        self.problem = ""  # why it must be given up
        self.renewals = 0
        self.has_greeted = False  # the server has answered our hello
        self.limits = dict.fromkeys(_LIMITS, _MOST_AT_ONCE)

    def check(self) -> None:
        if self.problem or self.state.name != "CONNECTED":
            raise SourceProblem(self.problem or "the connection was closed")

    async def open_secure_channel(self, renew: bool = False) -> None:
        """The library would only log a failed renewal, and go on with a channel about to end."""
        self.has_greeted = True
        try:
            if renew:
                self._spare_old_token()
            await super().open_secure_channel(renew)
        except Exception as error:
            if not renew:
                raise
            self.problem = f"the secure channel was not renewed: {describe_error(error)}"
        else:
            self.renewals += renew

    def _spare_old_token(self) -> None:
        """Answers under way still use it, and count until 125 % of its life (OPC 10000-4).

        The library stops at 100 %, and reckons from the server's clock: with one that is behind
        ours, the link would die at each renewal. That is due at 75 %, so half a life is left.
        """
        assert self.uaclient.protocol
        life_s = self.secure_channel_timeout / 1000
        token = self.uaclient.protocol._connection.security_token
        token.CreatedAt = ua.DateTime.now(UTC) - timedelta(seconds=0.75 * life_s)
        keys: Any = self.security_policy.symmetric_cryptography
        keys.key_expiration = time.monotonic() + life_s / 2

    async def learn_limits(self) -> None:
        for service, names in _LIMITS.items():
            with suppress(UaStatusCodeError):
                nodes = [standard_node(f"Server_ServerCapabilities_{name}") for name in names]
                stated = [n for n in await self.good_values(nodes) if isinstance(n, int) and n > 0]
                self.limits[service] = min([_MOST_AT_ONCE, *stated])

    async def in_batches(
        self,
        service: str,
        items: Sequence[Item],
        call: Callable[[list[Item]], Awaitable[list[Result]]],
    ) -> list[Result]:
        """One result for each item. A limit that the server has not stated is found by halving."""
        results: list[Result] = []
        while batch := list(items[len(results) : len(results) + self.limits[service]]):
            try:
                answers = await call(batch)
            except UaStatusCodeError as error:
                if name_of(ua.StatusCode(ua.UInt32(error.code))) not in _TOO_MUCH or not batch[1:]:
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

        return await self.in_batches("read", nodes, call)

    async def good_values(
        self, nodes: Sequence[ua.NodeId], attribute: AttributeIds = AttributeIds.Value
    ) -> list[Any]:
        """None for each that is not good."""
        return [good_value(data) for data in await self.read(nodes, attribute)]

    async def may(self, access: ua.AccessLevel, nodes: Sequence[ua.NodeId]) -> list[bool]:
        """Whether our user has a right, for each node."""
        levels = await self.good_values(nodes, AttributeIds.UserAccessLevel)
        return [isinstance(level, int) and bool(level >> access & 1) for level in levels]


def standard_node(name: str) -> ua.NodeId:
    return ua.NodeId(ua.Int32(getattr(ObjectIds, name)))


def node_id(identifier: str, index: int, *, key: str) -> ua.NodeId:
    """``key`` is where the config gives it."""
    if identifier[0] == "s":  # it may hold a ";", which the library would split at
        return ua.NodeId(ua.String(identifier[2:]), ua.Int16(index))
    try:
        name = ua.NodeId.from_string(identifier).Identifier
        if not (isinstance(name, int) and name >= 2**32):
            return ua.NodeId(name, ua.Int16(index))
    except UaError:
        pass
    raise InputError(f"{key}: {identifier!r} is not a node id.")


def resolve(place: NodeAddress, namespaces: list[str]) -> ua.NodeId:
    """The node of a namespace and an identifier, by this connection's table."""
    space, identifier = place
    if isinstance(space, str) and space not in namespaces:
        raise SourceProblem(f"no namespace {space!r}; the server has {', '.join(namespaces[1:])}")
    index = namespaces.index(space) if isinstance(space, str) else space or 0
    return node_id(identifier, index, key="node")
