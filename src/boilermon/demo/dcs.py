"""The demo plant's DCS: an OPC UA server on the loopback interface."""

import gc
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import UTC

from asyncua import ua
from asyncua.server.server import Server

from boilermon.config.site.triggers import DCS_SIGNALS
from boilermon.core.records import Block

NAMESPACE = "urn:boilermon:demo"
_BOOLEAN_SIGNALS = ("monitor_control", "dcs_remote")
_WRITABLE_SIGNALS = (
    *("monitor_heartbeat", "monitor_control"),
    *("request_number", "request_group", "request_deadline"),
)


@dataclass(frozen=True, slots=True)
class Dcs:
    """A running server, with the nodes of the plant's tags and of the trigger signals."""

    endpoint: str
    server: Server
    nodes: dict[str, ua.NodeId]
    signals: dict[str, ua.NodeId]

    async def scan(self, logic: Callable[[Mapping[str, int]], Mapping[str, int]]) -> None:
        """Pass the signals that boilermon wrote to the logic, and publish its outputs."""
        nodes = {name: self.server.get_node(self.signals[name]) for name in _WRITABLE_SIGNALS}
        outputs = logic({name: await node.read_value() for name, node in nodes.items()})
        for name, value in outputs.items():
            data = ua.DataValue(_variant(name, value))
            await self.server.write_attribute_value(self.signals[name], data)

    async def write_rows(self, block: Block) -> None:
        """Write each row, with its simulated time as the source timestamp."""
        for row, time_s in enumerate(block.time_s.tolist()):
            timestamp = ua.DateTime.fromtimestamp(time_s, UTC)
            for tag, node in self.nodes.items():
                value = ua.Variant(float(block.tags[tag][row]), ua.VariantType.Double)
                data = ua.DataValue(value, SourceTimestamp=timestamp)
                await self.server.write_attribute_value(node, data)


@asynccontextmanager
async def serve_dcs(first: Block) -> AsyncIterator[Dcs]:
    """Serve the block's tags, read-only, and the trigger signals on a free port."""
    server = Server()
    gc.disable()  # garbage collection doubles the time to build the standard address space
    try:
        await server.init()
    finally:
        gc.enable()
    server.allow_remote_admin(False)
    server.set_endpoint("opc.tcp://127.0.0.1:0")
    server.set_server_name("boilermon demo plant")
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    server.set_identity_tokens([ua.AnonymousIdentityToken])
    index = await server.register_namespace(NAMESPACE)
    nodes = {tag: ua.NodeId(ua.String(tag), ua.Int16(index)) for tag in first.tags}
    for tag, node in nodes.items():
        await server.nodes.objects.add_variable(node, tag, 0.0)
    signals = {}
    for name in (*_WRITABLE_SIGNALS, *DCS_SIGNALS):
        signals[name] = ua.NodeId(ua.String(f"boilermon.{name}"), ua.Int16(index))
        variable = await server.nodes.objects.add_variable(signals[name], name, _variant(name, 0))
        await variable.set_writable(name in _WRITABLE_SIGNALS)
    async with server:
        assert server.bserver
        dcs = Dcs(f"opc.tcp://127.0.0.1:{server.bserver.port}", server, nodes, signals)
        await dcs.write_rows(first)
        yield dcs


def _variant(signal: str, value: int) -> ua.Variant:
    if signal in _BOOLEAN_SIGNALS:
        return ua.Variant(bool(value), ua.VariantType.Boolean)
    return ua.Variant(value, ua.VariantType.Int16)
