"""The site's part of the config: sources, sinks, the store and the listener."""

import ipaddress
import os
import re
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from boilermon.config.quantities import BadKey, Duration, FilePath, Name, Section
from boilermon.errors import InputError, did_you_mean

Text = Annotated[str, Field(min_length=1, max_length=1000)]

_NODE_ID = re.compile(r"(?:nsu=(?P<uri>[^;]+);|ns=(?P<index>\d{1,4});)?(?P<id>i=\d{1,9}|[sgb]=.+)")


def _address(example: str, *schemes: str) -> AfterValidator:
    def check(url: str) -> str:
        if "@" in url or "?" in url:  # not echoed: it may hold a password
            raise ValueError("must not hold a login or a query. Use the keys for them.")
        try:
            parts = urlsplit(url)
            if parts.scheme in schemes and parts.hostname and parts.port != 0:
                return str(url)
        except ValueError:
            pass
        raise ValueError(f"{url!r} is not an address like {example!r}.")

    return AfterValidator(check)


def _one_topic(topic: str) -> str:
    if set(topic) & set("+#\0"):
        raise ValueError(f"{topic!r}: wildcards are not allowed. Write {{tag}} for a tag's name.")
    return topic


Topic = Annotated[Text, AfterValidator(_one_topic)]


class Secret(Section):
    """Where a password or token is kept. It is read when needed, and never held by the config."""

    env: Text | None = None
    file: FilePath | None = None

    @model_validator(mode="before")
    @classmethod
    def _is_a_reference(cls, table: Any) -> Any:
        if not isinstance(table, dict) or len(table) != 1:
            raise ValueError(
                'a secret does not belong in this file. Write { env = "NAME" } or '
                '{ file = "path" } to say where it is.'
            )
        return table

    def read(self) -> str:
        if self.file is None:
            where, text = f"environment variable {self.env}", os.environ.get(str(self.env), "")
        else:
            where = f"file {self.file}"
            try:
                text = self.file.read_text(encoding="utf-8-sig")
            except (OSError, UnicodeDecodeError) as error:
                why = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
                raise InputError(f"Cannot read the secret in {where}: {why}.") from None
        text = text.strip("\r\n")
        if not text or not text.isprintable():
            raise InputError(f"The {where} must hold a secret, on one line. Set it.")
        return text


class TagAddress(Section):
    """Where a tag is found, if not where its source's own keys say."""

    source: Name | None = None
    node: Text | None = None
    topic: Topic | None = None
    value_path: Text | None = None
    time_path: Text | None = None
    quality_path: Text | None = None


class Run(Section):
    state_dir: FilePath = Field(default="state", validate_default=True)
    step: Duration = 10.0
    settle: Duration = 1.0  # how far a source's samples may overtake each other
    wait: Duration = 15.0  # how long a row waits for a source that is behind
    retention: Duration = 30 * 86400.0  # of results in the store

    @model_validator(mode="after")
    def _times_make_sense(self) -> Self:
        if not 0.1 <= self.step <= 3600 or abs(self.step * 1e3 - round(self.step * 1e3)) > 1e-6:
            raise BadKey("step", "must be from 100 ms to 1 h, in whole milliseconds.")
        if not 2 * self.settle < self.wait <= 3600:
            raise BadKey("wait", "must be more than twice 'settle', and at most 1 h.")
        if self.retention < 3600:
            raise BadKey("retention", "must be at least 1 h.")
        return self


class _Login(Section):
    username: Text | None = None
    password: Secret | None = None

    @model_validator(mode="after")
    def _password_has_a_user(self) -> Self:
        if self.password and not self.username:
            raise BadKey("username", "is required with a password.")
        return self


class _Source(_Login):
    tags: tuple[Text, ...] = ()  # glob patterns of the tags that it claims
    uncertain: Literal["reject", "accept"] = "reject"


class OpcUaSource(_Source):
    kind: Literal["opcua"]
    name: Name = "opcua"
    endpoint: Annotated[Text, _address("opc.tcp://host:4840", "opc.tcp")]
    namespace: Text | None = None
    security: Literal["encrypt", "sign", "none"] = "encrypt"
    policy: Literal["Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss"] = (
        "Basic256Sha256"
    )
    certificate: FilePath | None = None
    private_key: FilePath | None = None
    private_key_password: Secret | None = None
    server_certificate: FilePath | None = None
    timestamps: Literal["source", "server", "arrival"] = "source"
    sampling: Annotated[Duration, Field(le=3600)] = 0.25
    timeout: Annotated[Duration, Field(ge=2, le=3600)] = 10.0

    @model_validator(mode="after")
    def _security_is_complete(self) -> Self:
        for key in ("certificate", "private_key", "server_certificate"):
            if self.security != "none" and getattr(self, key) is None:
                raise BadKey(
                    key,
                    "is required: a secure connection needs certificate, private_key and "
                    'server_certificate. For an unsecured one, say security = "none".',
                )
        return self

    def node_of(self, name: str, tag: TagAddress) -> tuple[str | int | None, str]:
        """A tag's namespace (URI or index) and its identifier there, such as ``s=FT101``."""
        return self.node_named(tag.node or f"s={name}")

    def node_named(self, node: str) -> tuple[str | int | None, str]:
        if (match := _NODE_ID.fullmatch(node)) is None:
            return self.namespace, f"s={node}"
        namespace = int(match["index"]) if match["index"] else match["uri"] or self.namespace
        return namespace, match["id"]


class MqttSource(_Source):
    kind: Literal["mqtt"]
    name: Name = "mqtt"
    url: Annotated[Text, _address("mqtt://host:1883", "mqtt", "mqtts")]
    ca_certificate: FilePath | None = None
    client_id: Text | None = None
    topic: Topic = "{tag}"
    value_path: Text = "value"
    time_path: Text | None = None
    quality_path: Text | None = None
    timestamps: Literal["source", "arrival"] = "source"
    timeout: Annotated[Duration, Field(ge=1)] = 90.0
    max_age: Annotated[Duration, Field(gt=0)] | None = None

    def topic_of(self, name: str, tag: TagAddress) -> str:
        return (tag.topic or self.topic).replace("{tag}", name)


Source = Annotated[OpcUaSource | MqttSource, Field(discriminator="kind")]


class Sink(_Login):
    kind: Literal["influxdb"]
    name: Name = "influxdb"  # its backlog in the store goes by this
    url: Annotated[Text, _address("http://host:8086", "http", "https")]
    ca_certificate: FilePath | None = None
    database: Text | None = None
    org: Text | None = None
    bucket: Text | None = None
    token: Secret | None = None

    @model_validator(mode="after")
    def _is_of_one_version(self) -> Self:
        if bool(self.database) == bool(self.bucket):
            raise BadKey("database", "give either database (InfluxDB 1.x) or bucket (2.x and 3).")
        for key in ("org", "token") if self.database else ("username",):
            if getattr(self, key):
                raise BadKey(key, "use database with username and password, or bucket with token.")
        return self


class Http(Section):
    listen: str = "127.0.0.1:8750"
    public_read_only: bool = False

    @property
    def address(self) -> tuple[str, int]:
        host, _, port = self.listen.rpartition(":")
        return "127.0.0.1" if host == "localhost" else host.strip("[]"), int(port)

    @model_validator(mode="after")
    def _stays_on_loopback(self) -> Self:
        try:
            host, port = self.address
            is_loopback = ipaddress.ip_address(host).is_loopback
        except ValueError:
            is_loopback, port = False, -1
        if not 0 <= port <= 65535:
            raise BadKey("listen", f"{self.listen!r} is not an address like '127.0.0.1:8750'.")
        if not (is_loopback or self.public_read_only):
            raise BadKey(
                "listen",
                f"{self.listen!r} would show plant data to the network without a login. Use "
                "127.0.0.1, or say public_read_only = true if that is what you want.",
            )
        return self


def source_of(name: str, tag: TagAddress, sources: Sequence[Source]) -> Source:
    """The source that a tag names, or that claims it, or else the one without patterns."""
    if tag.source:
        found = [source for source in sources if source.name == tag.source]
        if not found:
            hint = did_you_mean(tag.source, [source.name for source in sources])
            raise BadKey(("tags", name, "source"), f"no source is named {tag.source!r}. {hint}")
        return found[0]
    found = [s for s in sources if any(name == p or fnmatchcase(name, p) for p in s.tags)]
    found = found or [source for source in sources if not source.tags]
    if len(found) != 1:
        claimants = " and ".join(repr(source.name) for source in found) or "no source"
        raise BadKey(
            ("tags", name),
            f'{claimants} could supply this tag. Give it a source = "name", or give the '
            'sources patterns such as tags = ["10HAH*"].',
        )
    return found[0]


def tags_of(
    source: Source, sources: Sequence[Source], tags: Mapping[str, TagAddress], used: Sequence[str]
) -> dict[str, TagAddress]:
    """The used tags that one of the sources supplies."""
    return {name: tags[name] for name in used if source_of(name, tags[name], sources) is source}


def check_connections(
    sources: Sequence[Source], tags: Mapping[str, TagAddress], used_tags: Sequence[str]
) -> None:
    """Every used tag must have one source, and an address that the source understands."""
    check_names("sources", sources)
    places: dict[tuple[str, ...], str] = {}
    for name in used_tags if sources else ():
        tag = tags[name]
        source = source_of(name, tag, sources)
        is_opcua = isinstance(source, OpcUaSource)
        for key in ("topic", "value_path", "time_path", "quality_path") if is_opcua else ("node",):
            if getattr(tag, key):
                raise BadKey(("tags", name, key), f"means nothing to source {source.name!r}.")
        if isinstance(source, OpcUaSource):
            if source.node_of(name, tag)[0] is None:
                raise BadKey(
                    ("sources", sources.index(source), "namespace"),
                    f"is required for tag {name!r}. Give the URI, such as 'urn:plant:dcs'.",
                )
            continue
        topic = source.topic_of(name, tag)
        if set(topic) & set("+#\0"):
            raise BadKey(("tags", name, "topic"), f"is required: {topic!r} is not a valid topic.")
        place = (source.name, topic, (tag.value_path or source.value_path).replace("{tag}", name))
        if (other := places.setdefault(place, name)) != name:
            raise BadKey(
                ("tags", name),
                f"would read the same value as {other!r}. Put {{tag}} in the source's topic or "
                "value_path, or give the tag its own.",
            )


def check_names(section: str, entries: Sequence[Source | Sink]) -> None:
    names = [entry.name for entry in entries]
    for position, name in enumerate(names):
        if name in names[:position]:
            raise BadKey((section, position, "name"), f"{name!r} is taken. Give each its own name.")
