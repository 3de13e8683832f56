"""Exchanges the trigger signals with the DCS through OPC UA nodes, in a session of its own."""

import asyncio
from collections.abc import Mapping, Sequence

import structlog
from asyncua import ua
from asyncua.common.node import Node
from asyncua.ua.uaerrors import UaStatusCodeError

from boilermon.sources.links import TriggerNodeCheck
from boilermon.sources.live import SourceProblem, describe_error
from boilermon.sources.opcua.config import OpcUaSource
from boilermon.sources.opcua.connection import Connector
from boilermon.sources.opcua.session import OpcUaSession, parse_node_id, resolve_node

log = structlog.get_logger()

_POLL_S = 0.2
_RETRY_S = 1.0
_INTEGER_TYPES = ("Int16", "UInt16", "Int32", "UInt32", "Int64", "UInt64")
_NUMBER_TYPES = {**dict.fromkeys(_INTEGER_TYPES, int), "Float": float, "Double": float}
_FLAG_TYPES = {**_NUMBER_TYPES, "Boolean": bool, "Byte": int, "SByte": int}
_FLAG_SIGNALS = ("monitor_control", "dcs_remote")
_SMALL_SIGNALS = ("dcs_state", "dcs_reason")  # their values fit in a byte


class OpcUaSignals:
    """The trigger link over OPC UA.

    ``nodes`` gives the node of each signal. The signals in ``read`` are polled.
    """

    def __init__(self, source: OpcUaSource, nodes: Mapping[str, str], read: Sequence[str]) -> None:
        self.problem = "connecting"  # empty while connected
        self.connections = 0
        self.dcs_signals: dict[str, object] = {}
        self._node_names, self._read = nodes, read
        self._addresses = {signal: source.parse_node(node) for signal, node in nodes.items()}
        for signal, (_, identifier) in self._addresses.items():
            parse_node_id(identifier, 0, key=f"triggers.nodes.{signal}")
        self._connector = Connector(source)
        self._nodes: dict[str, tuple[Node, ua.VariantType]] = {}
        self._client: OpcUaSession | None = None

    async def run(self) -> None:
        """Stay connected until cancelled."""
        logged = ""
        while True:
            try:
                await self._run_session()
            except Exception as error:  # whatever asyncua raises, reconnect
                self.problem = self.problem if self._client else describe_error(error)
            self._client = None
            if self.problem != logged:
                log.warning("cannot signal to the DCS; retrying", why=(logged := self.problem))
            await asyncio.sleep(_RETRY_S)

    async def write(self, values: Mapping[str, int], timeout_s: float) -> None:
        """Write the signals in order, each only after the previous one is confirmed.

        Raise SourceProblem unless the server accepts them all.
        """
        if self.problem:
            raise SourceProblem(self.problem)
        for signal, value in values.items():
            node, data_type = self._nodes[signal]
            convert = (_FLAG_TYPES if isinstance(value, bool) else _NUMBER_TYPES).get(
                data_type.name
            )
            if convert is None:
                raise SourceProblem(f"{signal} is a {data_type.name} node; it needs Int16 or wider")
            try:
                async with asyncio.timeout(timeout_s):
                    # Servers refuse a value of another type, or one with a timestamp.
                    await node.write_value(ua.DataValue(ua.Variant(convert(value), data_type)))
            except UaStatusCodeError as error:
                raise SourceProblem(f"{signal} was refused: {type(error).__name__}") from None
            except Exception as error:
                self._abort(f"writing {signal}: {describe_error(error)}")
                raise SourceProblem(self.problem) from None

    async def check_nodes(self) -> list[TriggerNodeCheck]:
        """Check the type of each signal's node and the user's access to it, without writing."""
        async with self._connector.open_session() as session:
            namespaces = await session.get_namespace_array()
            return [
                TriggerNodeCheck(signal, node, *await self._check_node(session, signal, namespaces))
                for signal, node in self._node_names.items()
            ]

    async def _check_node(
        self, session: OpcUaSession, signal: str, namespaces: list[str]
    ) -> tuple[str, str]:
        """Return the node's data type, and its problem if it has one."""
        try:
            node, data_type = await self._find_node(session, signal, namespaces)
        except SourceProblem as error:
            return "-", str(error)
        is_flag = signal in _FLAG_SIGNALS or signal.startswith("pulse_")
        if data_type.name not in (
            _FLAG_TYPES if is_flag or signal in _SMALL_SIGNALS else _NUMBER_TYPES
        ):
            return (
                data_type.name,
                "needs Boolean or a number" if is_flag else "needs Int16 or wider",
            )
        if signal in self._read:
            (value,) = await session.read_good_values([node.nodeid])
            return data_type.name, "has no good value" if value is None else ""
        (is_writable,) = await session.has_access(ua.AccessLevel.CurrentWrite, [node.nodeid])
        return data_type.name, "" if is_writable else "not writable by this user"

    async def _find_node(
        self, session: OpcUaSession, signal: str, namespaces: list[str]
    ) -> tuple[Node, ua.VariantType]:
        address = self._addresses[signal]
        node = session.get_node(resolve_node(address, namespaces))
        try:
            return node, await node.read_data_type_as_variant_type()
        except UaStatusCodeError as error:
            raise SourceProblem(f"{type(error).__name__} at {address.identifier}") from None

    async def _run_session(self) -> None:
        async with self._connector.open_session() as session:
            namespaces = await session.get_namespace_array()
            for signal in self._addresses:
                try:
                    self._nodes[signal] = await self._find_node(session, signal, namespaces)
                except SourceProblem as error:
                    raise SourceProblem(f"{signal}: {error}") from None
            self._client, self.problem = session, ""
            self.connections += 1
            try:
                while not self.problem:
                    await self._poll(session)
                    await asyncio.sleep(_POLL_S)
            except Exception as error:
                self._abort(describe_error(error))

    async def _poll(self, session: OpcUaSession) -> None:
        session.check()
        values = await session.read_good_values(
            [self._nodes[name][0].nodeid for name in self._read]
        )
        pairs = zip(self._read, values, strict=True)
        self.dcs_signals = {signal: value for signal, value in pairs if value is not None}

    def _abort(self, why: str) -> None:
        """Close the socket at once, so that asyncua cannot deliver a write late."""
        self.problem, self.dcs_signals = self.problem or why, {}
        if self._client:
            self._client.disconnect_socket()
