"""Writes and reads a few whole numbers on an OPC UA server, over a session of its own."""

import asyncio
from collections.abc import Mapping, Sequence

import structlog
from asyncua import ua
from asyncua.common.node import Node
from asyncua.ua.uaerrors import UaStatusCodeError

from boilermon.sources.live import SourceProblem, describe_error
from boilermon.sources.opcua.config import OpcUaSource
from boilermon.sources.opcua.connection import Connector
from boilermon.sources.opcua.session import Session, node_id, resolve

log = structlog.get_logger()

_POLL_S = 0.2
_RETRY_S = 1.0
_WHOLE = ("Int16", "UInt16", "Int32", "UInt32", "Int64", "UInt64")
_NUMBERS = {**dict.fromkeys(_WHOLE, int), "Float": float, "Double": float}
_FLAGS = {**_NUMBERS, "Boolean": bool, "Byte": int, "SByte": int}
_FLAG_SIGNALS = ("monitor_control", "dcs_remote")
_SMALL_SIGNALS = ("dcs_state", "dcs_reason")  # a byte holds all that they say


class OpcUaSignals:
    """Run ``run`` as a task. ``nodes`` gives each signal's node; those in ``read`` are polled."""

    def __init__(self, source: OpcUaSource, nodes: Mapping[str, str], read: Sequence[str]) -> None:
        self.problem = "connecting"  # empty while connected
        self.connections = 0
        self.heard: dict[str, object] = {}
        self._read = read
        self._places = {signal: source.node_named(node) for signal, node in nodes.items()}
        for signal, (_, identifier) in self._places.items():
            node_id(identifier, 0, key=f"triggers.nodes.{signal}")
        self._connector = Connector(source)
        self._nodes: dict[str, tuple[Node, ua.VariantType]] = {}
        self._client: Session | None = None

    async def run(self) -> None:
        """Stay connected until cancelled."""
        logged = ""
        while True:
            try:
                await self._session()
            except Exception as error:  # the library raises all sorts, and the cure is the same
                self.problem = self.problem if self._client else describe_error(error)
            self._client = None
            if self.problem != logged:
                log.warning("cannot signal to the DCS; retrying", why=(logged := self.problem))
            await asyncio.sleep(_RETRY_S)

    async def write(self, values: Mapping[str, int], timeout_s: float) -> None:
        """In order, and each only once the last was taken. A bool needs no more than a flag.

        Raises SourceProblem unless the server has taken them all.
        """
        if self.problem:
            raise SourceProblem(self.problem)
        for signal, value in values.items():
            node, kind = self._nodes[signal]
            convert = (_FLAGS if isinstance(value, bool) else _NUMBERS).get(kind.name)
            if convert is None:
                raise SourceProblem(f"{signal} is a {kind.name} node; it needs Int16 or wider")
            try:
                async with asyncio.timeout(timeout_s):
                    # Servers refuse a value of another type, or one with a timestamp.
                    await node.write_value(ua.DataValue(ua.Variant(convert(value), kind)))
            except UaStatusCodeError as error:
                raise SourceProblem(f"{signal} was refused: {type(error).__name__}") from None
            except Exception as error:
                self._lost(f"writing {signal}: {describe_error(error)}")
                raise SourceProblem(self.problem) from None

    async def inspect(self) -> list[tuple[str, str, str]]:
        """Each signal's name, its node's type, and what is wrong with it. Nothing is written."""
        async with self._connector.connected() as session:
            namespaces = await session.get_namespace_array()
            return [await self._inspect(session, name, namespaces) for name in self._places]

    async def _inspect(
        self, session: Session, signal: str, namespaces: list[str]
    ) -> tuple[str, str, str]:
        try:
            node, kind = await self._find(session, signal, namespaces)
        except SourceProblem as error:
            return signal, "-", str(error).removeprefix(signal).strip(": ")
        is_flag = signal in _FLAG_SIGNALS or signal.startswith("pulse_")
        if kind.name not in (_FLAGS if is_flag or signal in _SMALL_SIGNALS else _NUMBERS):
            return signal, kind.name, "needs a flag" if is_flag else "needs Int16 or wider"
        if signal in self._read:
            (value,) = await session.good_values([node.nodeid])
            return signal, kind.name, "has no good value" if value is None else ""
        (may_write,) = await session.may(ua.AccessLevel.CurrentWrite, [node.nodeid])
        return signal, kind.name, "" if may_write else "our user may not write it"

    async def _session(self) -> None:
        async with self._connector.connected() as session:
            namespaces = await session.get_namespace_array()
            for signal in self._places:
                self._nodes[signal] = await self._find(session, signal, namespaces)
            self._client, self.problem = session, ""
            self.connections += 1
            try:
                while not self.problem:
                    await self._poll(session)
                    await asyncio.sleep(_POLL_S)
            except Exception as error:
                self._lost(describe_error(error))

    async def _find(
        self, session: Session, signal: str, namespaces: list[str]
    ) -> tuple[Node, ua.VariantType]:
        try:
            node = session.get_node(resolve(self._places[signal], namespaces))
            return node, await node.read_data_type_as_variant_type()
        except SourceProblem as error:
            raise SourceProblem(f"{signal}: the server has {error}".partition(";")[0]) from None
        except UaStatusCodeError as error:
            identifier = self._places[signal][1]
            raise SourceProblem(f"{signal} at {identifier}: {type(error).__name__}") from None

    async def _poll(self, session: Session) -> None:
        session.check()
        values = await session.good_values([self._nodes[name][0].nodeid for name in self._read])
        heard = zip(self._read, values, strict=True)
        self.heard = {signal: value for signal, value in heard if value is not None}

    def _lost(self, why: str) -> None:
        """The socket goes at once, so that the library cannot deliver a write later."""
        self.problem, self.heard = self.problem or why, {}
        if self._client:
            self._client.disconnect_socket()
