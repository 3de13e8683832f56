"""An asyncua server in a thread of its own. Tests share it, since it takes seconds to start."""

import asyncio
import socket
import tempfile
import threading
import uuid
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

from asyncua import Server, ua
from asyncua.crypto import cert_gen
from asyncua.crypto.permission_rules import User, UserRole
from cryptography.x509.oid import ExtendedKeyUsageOID

from tests.servers import free_port

USERNAME, PASSWORD = "monitor", "for tests only"


class _Users:
    def get_user(self, iserver, username=None, password=None, certificate=None):
        is_allowed = username is None or (username, password) == (USERNAME, PASSWORD)
        return User(role=UserRole.User) if is_allowed else None


class OpcUaServer:
    def __init__(self):
        self.port = free_port()
        self.endpoint = f"opc.tcp://127.0.0.1:{self.port}"
        self._folder = tempfile.TemporaryDirectory()
        self.certificates = Path(self._folder.name)  # NAME.der and NAME.pem
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()
        self._call(self._start())

    def namespace(self) -> str:
        """Register a new namespace, so that tests do not see each other's nodes."""
        uri = f"urn:test:{uuid.uuid4().hex}"
        self._call(self._server.register_namespace(uri))
        return uri

    def write(self, namespace, values, time_s=None, status="Good"):
        """Set nodes by string id, making those that are new."""
        self._call(self._write(namespace, values, time_s, status))

    def add_writable(self, namespace, variants):
        """Add nodes that a client may write, by string id."""
        self._call(self._add_writable(namespace, variants))

    def read(self, namespace, names) -> dict[str, ua.DataValue]:
        index = self._call(self._server.get_namespace_index(namespace))
        return {name: self._server.read_attribute_value(ua.NodeId(name, index)) for name in names}

    def swap(self, first, second):
        """Exchange two namespaces' places in the table, as a restart may."""
        table = self._call(self._server.get_namespace_array())
        swapped = [{first: second, second: first}.get(uri, uri) for uri in table]
        self._call(self._server.nodes.namespace_array.write_value(swapped))

    def drop_subscriptions(self):
        """Delete all subscriptions without notifying their clients."""
        service = self._server.iserver.subscription_service
        self._call(service.delete_subscriptions(list(service.subscriptions)))

    def skip_a_message(self):
        """Skip a sequence number in each subscription, as if a message had been lost."""
        for subscription in self._server.iserver.subscription_service.subscriptions.values():
            subscription._notification_seq += 1

    def keep_history(self, namespace, names):
        index = self._call(self._server.get_namespace_index(namespace))
        nodes = [self._server.get_node(ua.NodeId(name, index)) for name in names]
        self._call(self._server.historize_node_data_change(nodes, period=None))

    def set_service_level(self, level):
        node = self._server.get_node(ua.ObjectIds.Server_ServiceLevel)
        self._call(node.write_value(ua.Variant(level, ua.VariantType.Byte)))

    def _call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(120)

    async def _start(self):
        uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
        for name in ("server", "client", "stranger"):
            key, certificate = (self.certificates / f"{name}.{end}" for end in ("pem", "der"))
            await cert_gen.setup_self_signed_certificate(
                key, certificate, f"urn:test:{name}", socket.gethostname(), uses, {}
            )
        self._server, self._made = Server(user_manager=_Users()), set()
        await self._server.init()
        await self._server.set_application_uri("urn:test:server")
        self._server.set_endpoint(self.endpoint)
        policies = ua.SecurityPolicyType
        self._server.set_security_policy(
            [policies.NoSecurity, policies.Basic256Sha256_SignAndEncrypt]
        )
        await self._server.load_certificate(self.certificates / "server.der")
        await self._server.load_private_key(self.certificates / "server.pem")
        await self._server.start()

    async def _add_writable(self, namespace, variants):
        index = await self._server.get_namespace_index(namespace)
        for name, variant in variants.items():
            objects = self._server.nodes.objects
            await (await objects.add_variable(ua.NodeId(name, index), name, variant)).set_writable()

    async def _write(self, namespace, values, time_s, status):
        index = await self._server.get_namespace_index(namespace)
        stamp = datetime.now(UTC) if time_s is None else datetime.fromtimestamp(time_s, UTC)
        code = ua.StatusCode(getattr(ua.StatusCodes, status))
        for name, value in values.items():
            node = ua.NodeId(name, index)
            if node not in self._made:
                self._made.add(node)
                await self._server.nodes.objects.add_variable(node, name, value)
            data = ua.DataValue(ua.Variant(value), code, SourceTimestamp=stamp)
            await self._server.write_attribute_value(node, data)


@cache
def opcua_server() -> OpcUaServer:
    return OpcUaServer()
