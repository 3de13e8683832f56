"""The DCS's end of each protocol, and a link that can fail at a chosen moment."""

import asyncio
import json
import uuid
from collections import Counter
from contextlib import suppress

import aiomqtt
from asyncua import ua

from tests.opcua_server import opcua_server
from tests.servers import DEADLINE_S, Relay

SCAN_S = 0.2
WRITE_REQUEST = b"\x01\x00\xa1\x02"  # its type id
TYPES = {  # a mixture, since each must be sent as its node has it
    "monitor_heartbeat": ua.Variant(0, ua.VariantType.UInt16),
    "monitor_control": ua.Variant(False),
    "request_number": ua.Variant(0, ua.VariantType.Int16),
    "request_group": ua.Variant(0.0, ua.VariantType.Float),
    "request_deadline": ua.Variant(0, ua.VariantType.Int32),
}


async def soon(condition):
    """Wait for a condition as `eventually` does, but without a thread."""
    async with asyncio.timeout(DEADLINE_S):
        while not (found := condition()):  # noqa: ASYNC110
            await asyncio.sleep(0.05)
    return found


class OpcUaEnd:
    request_marker = b"request_number"

    def __init__(self, types=TYPES):
        self.server, self.prefix, self._types = opcua_server(), "boilermon", types
        self.port, self.namespace = self.server.port, self.server.namespace()
        self.server.add_writable(self.namespace, {f"boilermon.{n}": v for n, v in types.items()})

    def source(self, port):
        return (
            f'{{ kind = "opcua", endpoint = "opc.tcp://127.0.0.1:{port}", security = "none", '
            f'namespace = "{self.namespace}" }}'
        )

    def data_values(self):
        found = self.server.read(self.namespace, [f"boilermon.{name}" for name in self._types])
        return dict(zip(self._types, found.values(), strict=True))

    async def serve(self, scan):
        while True:
            found = await asyncio.to_thread(self.data_values)
            answers = scan(Counter({name: int(data.Value.Value) for name, data in found.items()}))
            nodes = {f"boilermon.{name}": value for name, value in answers.items()}
            await asyncio.to_thread(self.server.write, self.namespace, nodes)
            await asyncio.sleep(SCAN_S)


class MqttEnd:
    request_marker = b"/request"

    def __init__(self, broker):
        self.port, self.prefix, self.messages = broker.port, uuid.uuid4().hex, []

    def source(self, port):
        return f'{{ kind = "mqtt", url = "mqtt://127.0.0.1:{port}" }}'

    async def serve(self, scan):
        """Act as the DCS's gateway. Every request is delivered twice, as QoS 1 allows."""
        signals = Counter()

        async def listen():
            async for message in client.messages:
                name, fields = message.topic.value.split("/")[1], json.loads(message.payload)
                self.messages.append((name, fields))
                for delay_s in (0, 3 * SCAN_S) if name == "request" else (0,):
                    update = {f"{name}_{field}": value for field, value in fields.items()}
                    asyncio.get_running_loop().call_later(delay_s, dict.update, signals, update)

        async with aiomqtt.Client("127.0.0.1", self.port) as client, asyncio.TaskGroup() as tasks:
            for name in ("monitor", "request", "pulse"):
                await client.subscribe(f"{self.prefix}/{name}", qos=1)
            tasks.create_task(listen())
            while True:
                fields = {name[4:]: value for name, value in scan(signals).items()}
                await client.publish(f"{self.prefix}/dcs", json.dumps(fields))
                await asyncio.sleep(SCAN_S)


class FaultyLink(Relay):
    """A relay that holds the first request back until ``on_request`` has returned."""

    def __init__(self, end):
        super().__init__(end.port)
        self.is_down, self.on_request, self.requests = False, None, 0
        self._marker, self._daemon_sides = end.request_marker, []

    def cut(self):
        """Close the daemon's side. Data that it has already sent may still arrive."""
        for writer in self._daemon_sides:
            writer.close()

    async def _serve(self, reader, writer):
        self._daemon_sides.append(writer)
        if self.is_down:
            writer.close()
        else:
            await super()._serve(reader, writer)

    async def _copy(self, reader, writer):
        with suppress(OSError):
            while data := await reader.read(65536):
                if self._is_request(data):
                    self.requests += 1
                    if self.on_request and self.requests == 1:
                        await self.on_request()
                writer.write(data)
        writer.close()

    def _is_request(self, data):
        """On a busy machine, several OPC UA messages arrive in one piece."""
        while data.startswith(b"MSG"):
            size = int.from_bytes(data[4:8], "little")
            message, data = data[:size], data[size:]
            if message[24:28] == WRITE_REQUEST and self._marker in message:
                return True
        return self._marker in data
