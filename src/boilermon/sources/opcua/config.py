"""The config table of an OPC UA source."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from boilermon.config.quantities import ConfigKeyError, Duration, FilePath, Name
from boilermon.config.site.connections import Secret, TagAddress, Text, url_like
from boilermon.config.site.sources import SourceSection
from boilermon.physics.basics import DAY_S

_NODE_ID = re.compile(r"(?:nsu=(?P<uri>[^;]+);|ns=(?P<index>\d{1,4});)?(?P<id>i=\d{1,10}|[sgb]=.+)")

_Endpoint = Annotated[Text, url_like("opc.tcp://host:4840", "opc.tcp")]
_Files = Annotated[
    tuple[FilePath, ...],
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
]


class NodeAddress(NamedTuple):
    """A node as the config gives it, before its namespace is looked up on the server."""

    namespace: str | int | None  # a URI or an index
    identifier: str  # such as s=FT101


class OpcUaSource(SourceSection):
    """An OPC UA server, or a redundant set of them, and the security of the connection."""

    tag_keys = ("node",)
    has_trigger_link = True
    has_trigger_nodes = True

    kind: Literal["opcua"]
    name: Name = "opcua"
    endpoint: _Endpoint
    """The server's address, such as `opc.tcp://host:4840`."""
    standby_endpoints: Annotated[tuple[_Endpoint, ...], Field(max_length=7)] = ()
    """Up to 7 redundant servers with the same nodes and login."""
    namespace: Text | None = None
    """The URI of the tags' namespace."""
    security: Literal["encrypt", "sign", "none"] = "encrypt"
    """The mode, with no fallback: `encrypt` (signed and encrypted), `sign` or `none`."""
    policy: Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] = (
        "Basic256Sha256"
    )
    """The security policy."""
    certificate: FilePath | None = None
    """The client certificate, as PEM or DER."""
    private_key: FilePath | None = None
    """The client certificate's private key, as PEM or DER."""
    private_key_password: Secret | None = None
    """Where the password of an encrypted private key is kept."""
    server_certificate: _Files = ()
    """The only certificate that the server may use: one file, or one for each endpoint in order."""
    application_uri: Text | None = None
    """The client's application URI; by default the client certificate's, which it must match."""
    timestamps: Literal["source", "server", "arrival"] = "source"
    """Which time a sample gets: `source`, `server` or `arrival`."""
    sampling: Annotated[Duration, Field(le=3600)] = 0.25
    """The sampling interval requested from the server."""
    timeout: Annotated[Duration, Field(ge=2, le=3600)] = 10.0
    """How long to wait for a response or a notification before reconnecting."""
    backfill: Duration = 7 * DAY_S
    """How far back an outage is filled from the server's history; `"0 s"` turns backfill off."""
    backfill_wait: Annotated[Duration, Field(le=86400)] = 300.0
    """How long the rows of other sources wait for this one, if it keeps a history."""

    @model_validator(mode="after")
    def _check_security(self) -> Self:
        for key in ("certificate", "private_key", "server_certificate"):
            if self.security != "none" and not getattr(self, key):
                raise ConfigKeyError(
                    key,
                    "is required: a secure connection needs certificate, private_key and "
                    'server_certificate. For an unsecured one, set security = "none".',
                )
        if len(self.server_certificate) not in (0, 1, len(self.endpoints)):
            raise ConfigKeyError(
                "server_certificate", "give one file, or one for each endpoint, in order."
            )
        if len(set(self.endpoints)) < len(self.endpoints):
            raise ConfigKeyError("standby_endpoints", "an endpoint is named twice.")
        return self

    @property
    def endpoints(self) -> tuple[str, ...]:
        return (self.endpoint, *self.standby_endpoints)

    def server_certificate_path(self, endpoint: str) -> Path:
        """Return the file of the only certificate that is trusted for an endpoint."""
        files = self.server_certificate
        return files[self.endpoints.index(endpoint) % len(files)]

    def tag_address(self, name: str, tag: TagAddress) -> NodeAddress:
        """Return a tag's node. By default its identifier is the tag's name."""
        return self.parse_node(tag.node or f"s={name}")

    def parse_node(self, node: str) -> NodeAddress:
        """Parse a node id. Text in no other form is a string identifier in ``namespace``."""
        if (match := _NODE_ID.fullmatch(node)) is None:
            return NodeAddress(self.namespace, f"s={node}")
        namespace = int(match["index"]) if match["index"] else match["uri"] or self.namespace
        return NodeAddress(namespace, match["id"])

    def describe(self) -> str:
        return f"{' or '.join(self.endpoints)} (security: {self.security})"

    def check_tags(self, tags: Mapping[str, TagAddress], position: int) -> None:
        """Check that every tag has a namespace."""
        for name, tag in tags.items():
            if self.tag_address(name, tag).namespace is None:
                raise ConfigKeyError(
                    ("sources", position, "namespace"),
                    f"is required for tag {name!r}. Give the URI, such as 'urn:plant:dcs'.",
                )

    def check_trigger_nodes(self, nodes: Mapping[str, str], tags: Mapping[str, TagAddress]) -> None:
        """Check that no signal would overwrite a measurement or another signal."""
        users = {self.tag_address(name, tag): f"tag {name!r}" for name, tag in tags.items()}
        for signal, node in nodes.items():
            address = self.parse_node(node)
            if address.namespace is None:
                raise ConfigKeyError(
                    "triggers", f"source {self.name!r} needs a namespace for {signal}."
                )
            if (other := users.setdefault(address, signal)) != signal:
                raise ConfigKeyError(
                    ("triggers", "nodes", signal),
                    f"is also the node of {other}. Give the signal its own node.",
                )


SECTION = OpcUaSource
