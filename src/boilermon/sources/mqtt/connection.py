"""Creates MQTT clients with a source's address, login and TLS settings."""

import ssl
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, Self
from urllib.parse import urlsplit

import aiomqtt

from boilermon.config.site.connections import tls_context
from boilermon.core.errors import InputError
from boilermon.sources.mqtt.config import MqttSource

_KEEPALIVE_S = 10


class MqttClient(aiomqtt.Client):
    """Fills gaps in the error handling of aiomqtt 2, using some of its private attributes."""

    has_session = False  # whether the broker had kept our session

    async def __aenter__(self) -> Self:
        try:
            return await super().__aenter__()
        except BaseException:
            # Otherwise a broker that answers late would keep this connection and our client id.
            with suppress(OSError, ValueError):
                self._client._sock_close()
            raise

    async def __aexit__(self, *details: Any) -> None:
        try:
            await super().__aexit__(*details)
        finally:
            if self._disconnected.done() and not self._disconnected.cancelled():
                self._disconnected.exception()  # or asyncio logs it as never retrieved

    def _on_connect(self, client: Any, userdata: Any, flags: Any, *rest: Any, **more: Any) -> None:
        self.has_session = flags.session_present
        super()._on_connect(client, userdata, flags, *rest, **more)

    def _on_disconnect(self, *details: Any, **more: Any) -> None:
        if not self._connected.done():  # aiomqtt would wait and then report a timeout
            reason = "the broker closed the connection. It may require TLS or a client certificate"
            self._connected.set_exception(aiomqtt.MqttError(reason))
        super()._on_disconnect(*details, **more)


def create_client_factory(source: MqttSource) -> Callable[..., MqttClient]:
    """Load the secrets and certificates, and return a function that creates clients."""
    url = urlsplit(source.url)
    tls = _create_tls_context(source) if url.scheme == "mqtts" else None
    return partial(
        MqttClient,
        str(url.hostname),
        url.port or (8883 if tls else 1883),
        username=source.username,
        password=source.password.read() if source.password else None,
        keepalive=_KEEPALIVE_S,
        tls_context=tls,
    )


def _create_tls_context(source: MqttSource) -> ssl.SSLContext:
    context = tls_context(source.ca_certificate)
    if source.certificate:
        # With no password at all, OpenSSL would ask for one on the terminal.
        password = source.private_key_password.read() if source.private_key_password else ""
        try:
            context.load_cert_chain(source.certificate, source.private_key, password)
        except OSError as error:
            raise InputError(
                f"{source.certificate}: cannot use this certificate and its key: {error}. Both "
                "must be PEM and belong together; an encrypted key needs private_key_password."
            ) from None
    return context
