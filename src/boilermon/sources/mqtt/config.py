"""The config table of an MQTT source."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from boilermon.config.quantities import ConfigKeyError, Duration, FilePath, Name
from boilermon.config.site.connections import (
    Secret,
    TagAddress,
    Text,
    Topic,
    has_wildcard,
    url_like,
)
from boilermon.config.site.sources import SourceSection


class MqttSource(SourceSection):
    """An MQTT broker, and where each tag is found in its messages."""

    tag_keys = ("topic", "value_path", "time_path", "quality_path")
    has_trigger_link = True
    can_publish = True

    kind: Literal["mqtt"]
    name: Name = "mqtt"
    url: Annotated[Text, url_like("mqtt://host:1883", "mqtt", "mqtts")]
    """The broker's address: `mqtt://host:1883`, or `mqtts://host:8883` for TLS."""
    ca_certificate: FilePath | None = None
    """The PEM file of the authority that signed the broker's certificate; by default the system's.
    """
    certificate: FilePath | None = None
    """The client certificate as PEM, for a broker that requires one."""
    private_key: FilePath | None = None
    """The client certificate's private key as PEM, if it is not in the certificate's file."""
    private_key_password: Secret | None = None
    """Where the password of an encrypted private key is kept."""
    client_id: Text | None = None
    """The client id, which no other client may use; by default it is derived from the store."""
    format: Literal["json", "sparkplug"] = "json"
    """The payload format: `json`, which includes plain numbers, or `sparkplug`."""
    topic: Topic = "{tag}"
    """The topic, with `{tag}` for the tag's name; for Sparkplug, `group/node[/device]`."""
    value_path: Text = "value"
    """The path to the value in a message; for Sparkplug, the metric's name, by default `{tag}`."""
    time_path: Text | None = None
    """The path to the timestamp; by default `time`, `timestamp` or `ts`."""
    quality_path: Text | None = None
    """The path to the quality, by default `quality`; if given, a message without it is bad."""
    timestamps: Literal["source", "arrival"] = "source"
    """Which time a sample gets: `source`, the one in its message, or `arrival`."""
    timeout: Annotated[Duration, Field(ge=1)] = 90.0
    """How long all topics may be silent before the tags become unknown; at least 1.5 steps."""
    max_age: Annotated[Duration, Field(gt=0)] | None = None
    """How long each value is valid; set it where tags are sent cyclically."""
    rebirth: bool = False
    """Sparkplug: whether boilermon may ask an edge node to resend its birth messages."""
    host_id: Topic | None = None
    """Sparkplug: the id under which boilermon announces itself as the primary host."""

    def tag_topic(self, name: str, tag: TagAddress) -> str:
        """Return the topic of a tag."""
        return (tag.topic or self.topic).replace("{tag}", name)

    def describe(self) -> str:
        return self.url

    def check_tags(self, tags: Mapping[str, TagAddress], position: int) -> None:
        """Check that every tag has a valid topic, and that no two tags read the same value."""
        tag_by_address: dict[tuple[str, str], str] = {}
        for name, tag in tags.items():
            topic = self.tag_topic(name, tag)
            if has_wildcard(topic):
                raise ConfigKeyError(
                    ("tags", name, "topic"), f"is required: {topic!r} is not a valid topic."
                )
            address = (topic, (tag.value_path or self.value_path).replace("{tag}", name))
            if (other := tag_by_address.setdefault(address, name)) != name:
                raise ConfigKeyError(
                    ("tags", name),
                    f"would read the same value as {other!r}. Put {{tag}} in the source's topic or "
                    "value_path, or give the tag its own.",
                )

    @model_validator(mode="before")
    @classmethod
    def _default_metric_name(cls, table: Any) -> Any:
        is_sparkplug = isinstance(table, dict) and table.get("format") == "sparkplug"
        return {"value_path": "{tag}", **table} if is_sparkplug else table

    @model_validator(mode="after")
    def _check_certificate(self) -> Self:
        if (self.private_key or self.private_key_password) and not self.certificate:
            raise ConfigKeyError("certificate", "is required with a private key.")
        if self.certificate and not self.url.lower().startswith("mqtts"):
            raise ConfigKeyError("certificate", "needs TLS. Give a url that starts with mqtts://.")
        return self

    @model_validator(mode="after")
    def _check_format_keys(self) -> Self:
        is_json = self.format == "json"
        for key in ("rebirth", "host_id") if is_json else ("time_path", "quality_path"):
            if getattr(self, key):
                raise ConfigKeyError(key, f"does not apply to format = {self.format!r}. Remove it.")
        if "/" in (self.host_id or ""):
            raise ConfigKeyError(
                "host_id", "must not contain '/'. Give the id alone, as the edge nodes do."
            )
        if not is_json:
            try:
                parse_sparkplug_address(self.topic)
            except ValueError as error:
                raise ConfigKeyError("topic", str(error)) from None
        return self


def parse_sparkplug_address(topic: str) -> tuple[str, str, str]:
    """Split a topic into group, edge node and device. The device is "" for a node's metrics."""
    parts = topic.split("/")
    if len(parts) not in (2, 3) or not all(parts) or parts[0] == "spBv1.0":
        raise ValueError(
            f"{topic!r} is not 'group/node' or 'group/node/device'. Give it in one of these forms."
        )
    return parts[0], parts[1], "".join(parts[2:])


SECTION = MqttSource
