"""Config tables and types shared by sources, sinks and the web server, and the ``[run]`` table."""

import os
import ssl
from pathlib import Path
from typing import Annotated, Any, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from boilermon.config.quantities import ConfigKeyError, Duration, FilePath, Name, Section
from boilermon.core.errors import InputError
from boilermon.physics.basics import DAY_S

Text = Annotated[str, Field(min_length=1, max_length=1000)]


def url_like(example: str, *schemes: str) -> AfterValidator:
    """Return a validator for URLs with one of these schemes, and without a login or a query."""

    def check(url: str) -> str:
        # Not repeated in the message, because it may contain a password.
        if "@" in url or "?" in url:
            raise ValueError("must not contain a login or a query. Use the login keys instead.")
        try:
            parts = urlsplit(url)
            if parts.scheme in schemes and parts.hostname and parts.port != 0:
                return str(url)
        except ValueError:
            pass
        raise ValueError(f"{url!r} is not an address like {example!r}.")

    return AfterValidator(check)


def has_wildcard(topic: str) -> bool:
    """Return whether an MQTT topic contains a wildcard or the NUL character."""
    return bool(set(topic) & set("+#\0"))


def _check_topic(topic: str) -> str:
    if has_wildcard(topic):
        raise ValueError(f"{topic!r}: wildcards are not allowed. Write {{tag}} for a tag's name.")
    return topic


Topic = Annotated[Text, AfterValidator(_check_topic)]


class Secret(Section):
    """The location of a password or token. The secret itself is read only when it is needed."""

    env: Text | None = None
    """The environment variable that holds the secret."""
    file: FilePath | None = None
    """The file that holds the secret, on one line."""

    @model_validator(mode="before")
    @classmethod
    def _check_is_reference(cls, table: Any) -> Any:
        if not isinstance(table, dict) or len(table) != 1:
            raise ValueError(
                'a secret does not belong in this file. Write { env = "NAME" } or '
                '{ file = "path" } to say where it is.'
            )
        return table

    def read(self) -> str:
        """Read the secret from its file or environment variable."""
        if self.file is None:
            where, text = f"environment variable {self.env}", os.environ.get(str(self.env), "")
        else:
            where = f"file {self.file}"
            try:
                text = self.file.read_text(encoding="utf-8-sig")
            except (OSError, UnicodeDecodeError) as error:
                reason = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
                raise InputError(f"Cannot read the secret in {where}: {reason}.") from None
        text = text.strip("\r\n")
        if not text or not text.isprintable():
            raise InputError(f"The {where} must hold a secret, on one line. Set it.")
        return text


class TagAddress(Section):
    """A tag's address, where it differs from the default of its source.

    Each kind of source lists the keys that it reads in ``tag_keys``. ``node`` is for any kind whose
    address is a single text.
    """

    source: Name | None = None
    """The name of the source that supplies this tag; it overrides the sources' `tags` patterns."""
    node: Text | None = None
    """OPC UA: the node id; by default the tag's name, as a string id in the source's namespace."""
    topic: Topic | None = None
    """MQTT: this tag's topic, instead of the source's."""
    value_path: Text | None = None
    """MQTT: the path to this tag's value in a message, or its Sparkplug metric name."""
    time_path: Text | None = None
    """MQTT: the path to this tag's timestamp in a message."""
    quality_path: Text | None = None
    """MQTT: the path to this tag's quality in a message."""


class Run(Section):
    """The daemon's state folder and timing."""

    state_dir: FilePath = Field(default="state", validate_default=True)
    """The folder of the store."""
    step: Duration = 10.0
    """The time between rows, from 100 ms to 1 h."""
    settle: Duration = 1.0
    """How long a row stays open for samples that arrive out of order."""
    wait: Duration = 15.0
    """How long a row waits for a source that is behind or disconnected; at most 1 h."""
    retention: Duration = 30 * DAY_S
    """How long the store keeps results; at least 1 h."""

    @model_validator(mode="after")
    def _check_times(self) -> Self:
        if not 0.1 <= self.step <= 3600 or abs(self.step * 1e3 - round(self.step * 1e3)) > 1e-6:
            raise ConfigKeyError("step", "must be from 100 ms to 1 h, in whole milliseconds.")
        if not 2 * self.settle < self.wait <= 3600:
            raise ConfigKeyError("wait", "must be more than twice 'settle', and at most 1 h.")
        if self.retention < 3600:
            raise ConfigKeyError("retention", "must be at least 1 h.")
        return self


def tls_context(ca_certificate: Path | None) -> ssl.SSLContext:
    """Create a TLS context that trusts this CA file, or else the system's authorities."""
    try:
        return ssl.create_default_context(cafile=ca_certificate)
    except OSError as error:
        raise InputError(f"{ca_certificate}: not a PEM certificate: {error}.") from None


class Login(Section):
    """An optional user name and password."""

    username: Text | None = None
    """The user name for the server."""
    password: Secret | None = None
    """Where the password is kept: `{ env = "NAME" }` or `{ file = "path" }`."""

    @model_validator(mode="after")
    def _check_password_has_user(self) -> Self:
        if self.password and not self.username:
            raise ConfigKeyError("username", "is required with a password.")
        return self
