"""node-opcua as a process: a server that shares no code with our client.

Install it with `npm install --prefix tests/node_opcua --no-package-lock`.
"""

import base64
import json
import shutil
import subprocess
import threading
from pathlib import Path

import pytest
from cryptography.hazmat.primitives.serialization import Encoding

from boilermon.sources.opcua.certificates import create_certificate, parse_leaf_certificate
from tests.opcua_server import PASSWORD, USERNAME
from tests.servers import free_port

HERE = Path(__file__).parent


class NodeServer:
    """A server that requires a login, and trusts the certificate `boilermon.der` in its folder."""

    def __init__(self, folder, channel_lifetime_ms=600_000, **limits):
        if not (shutil.which("node") and (HERE / "node_modules" / "node-opcua").is_dir()):
            pytest.skip("needs node, and `npm install --prefix tests/node_opcua`")
        self.folder, self.port = folder, free_port()
        self.endpoint = f"opc.tcp://127.0.0.1:{self.port}"
        self._settings = {
            "folder": str(folder),
            "port": self.port,
            "login": [USERNAME, PASSWORD],
            "channel_lifetime_ms": channel_lifetime_ms,
            "limits": limits,
        }
        self._process, self._mutex = None, threading.Lock()
        ours, key = create_certificate("urn:test:boilermon", 1, None)
        (trusted := folder / "pki" / "trusted" / "certs").mkdir(parents=True)
        (trusted / "boilermon.pem").write_bytes(ours.public_bytes(Encoding.PEM))
        (folder / "boilermon.der").write_bytes(ours.public_bytes(Encoding.DER))
        (folder / "boilermon.pem").write_bytes(key)
        (folder / "password").write_text(PASSWORD)

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        """Start the process, with no nodes or history. It does not listen yet."""
        with (self.folder / "node.log").open("a") as log:
            command = ["node", HERE / "server.js", json.dumps(self._settings)]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            self._process = subprocess.Popen(command, stderr=log, text=True, **pipes)

    def listen(self):
        shown = parse_leaf_certificate(base64.b64decode(self._ask("listen")))
        if not (path := self.folder / "server.der").exists():
            path.write_bytes(shown.public_bytes(Encoding.DER))

    def kill(self):
        with self._mutex:
            self._process.kill()
            self._process.communicate()

    def write(self, namespace, rows, history=True):
        """`rows` holds (time, {name: value}); a value of None is a failed sensor."""
        self._ask("write", namespace=namespace, rows=rows, history=history)

    def trust(self, path):
        self._ask("trust", certificate=base64.b64encode(path.read_bytes()).decode())

    def set_service_level(self, level):
        self._ask("level", level=level)

    def keys(self):
        """Return the config keys of a source that connects to it, signed and encrypted."""
        return f"""
            certificate = '{self.folder / "boilermon.der"}'
            private_key = '{self.folder / "boilermon.pem"}'
            server_certificate = '{self.folder / "server.der"}'
            username = "{USERNAME}"
            password.file = '{self.folder / "password"}'
        """

    def _ask(self, command, **details):
        with self._mutex:
            print(json.dumps({"command": command, **details}), file=self._process.stdin, flush=True)
            for line in self._process.stdout:
                if line.startswith("="):
                    return json.loads(line[1:])
        raise OSError(f"node-opcua has ended: {(self.folder / 'node.log').read_text()[-2000:]}")
