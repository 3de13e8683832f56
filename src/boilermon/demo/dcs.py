"""The demo plant's control system as a monitor sees it: an OPC UA server on loopback."""

import gc
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import UTC

from asyncua import ua
from asyncua.server.server import Server

from boilermon.records import Block

NAMESPACE = "urn:boilermon:demo"


@dataclass(frozen=True, slots=True)
class Dcs:
    endpoint: str
    server: Server
    nodes: dict[str, ua.NodeId]

    async def show(self, block: Block) -> None:
        """Write each row, with its simulated time as the source timestamp."""
        for row, time_s in enumerate(block.time_s.tolist()):
            stamp = ua.DateTime.fromtimestamp(time_s, UTC)
            for tag, node in self.nodes.items():
                value = ua.Variant(float(block.tags[tag][row]), ua.VariantType.Double)
                data = ua.DataValue(value, SourceTimestamp=stamp)
                await self.server.write_attribute_value(node, data)


@asynccontextmanager
async def serving(first: Block) -> AsyncIterator[Dcs]:
    """A read-only variable for each tag of the block, on a free port."""
    server = Server()
    gc.disable()  # the standard address space is all new objects: collecting doubles its time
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
    async with server:
        assert server.bserver
        dcs = Dcs(f"opc.tcp://127.0.0.1:{server.bserver.port}", server, nodes)
        await dcs.show(first)
        yield dcs
