"""The keys for reaching an InfluxDB server, which ``[[sinks]]`` and ``[history]`` share."""

import base64
import ssl
import time
from email.utils import parsedate_to_datetime
from typing import Annotated, Literal, Self

from pydantic import model_validator

from boilermon.config.quantities import ConfigKeyError, FilePath
from boilermon.config.site.connections import Login, Secret, Text, tls_context, url_like

_MAX_RETRY_AFTER_S = 600.0

InfluxDbUrl = Annotated[Text, url_like("http://host:8086", "http", "https")]


class InfluxDbServer(Login):
    """An InfluxDB server: 1.x with ``database``, or 2.x and 3 with ``bucket``."""

    kind: Literal["influxdb"]
    """The type of database."""
    url: InfluxDbUrl
    """The server's address, such as `http://host:8086`."""
    ca_certificate: FilePath | None = None
    """The PEM file of the authority that signed the server's certificate; by default the system's.
    """
    database: Text | None = None
    """InfluxDB 1.x: the database, used with `username` and `password`."""
    org: Text | None = None
    """InfluxDB 2.x: the organisation."""
    bucket: Text | None = None
    """InfluxDB 2.x and 3: the bucket, used with `token`."""
    token: Secret | None = None
    """InfluxDB 2.x and 3: where the API token is kept."""

    @model_validator(mode="after")
    def _check_version_keys(self) -> Self:
        if bool(self.database) == bool(self.bucket):
            raise ConfigKeyError(
                "database", "give either database (InfluxDB 1.x) or bucket (2.x and 3)."
            )
        for key in ("org", "token") if self.database else ("username",):
            if getattr(self, key):
                raise ConfigKeyError(
                    key, "use database with username and password, or bucket with token."
                )
        return self

    def login_headers(self) -> dict[str, str]:
        """Read the password or token, and return the HTTP header that carries it."""
        if self.token:
            return {"Authorization": f"Token {self.token.read()}"}
        if not self.username:
            return {}
        login = f"{self.username}:{self.password.read() if self.password else ''}"
        return {"Authorization": f"Basic {base64.b64encode(login.encode()).decode()}"}

    def tls(self) -> ssl.SSLContext:
        """Create the TLS context for this server."""
        return tls_context(self.ca_certificate)


def retry_after_s(retry_after: str | None) -> float:
    """Parse a Retry-After header, in seconds or as a date. The result is at most 10 min."""
    try:
        pause_s = float(int(retry_after or 0))
    except (ValueError, OverflowError):
        try:
            pause_s = parsedate_to_datetime(str(retry_after)).timestamp() - time.time()
        except (ValueError, OverflowError):
            pause_s = 0.0
    return min(max(pause_s, 0.0), _MAX_RETRY_AFTER_S)
