"""The ``[http]`` table: the address of the console, and who may use it."""

import ipaddress
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from boilermon.config.quantities import ConfigKeyError, Duration, FilePath, Section
from boilermon.config.site.connections import Secret


def _parse_host_name(name: str) -> str:
    if not re.fullmatch(r"[\w-]+(\.[\w-]+)*", name, re.ASCII):
        raise ValueError(f"{name!r} is not a bare host name, such as 'boilermon.plant.example'.")
    return name.lower()


class Http(Section):
    """The HTTP server of the console, the API and the metrics."""

    listen: str = "127.0.0.1:8750"
    """The IP address and port to listen on; port 0 takes any free port."""
    hosts: tuple[Annotated[str, AfterValidator(_parse_host_name)], ...] = ()
    """The DNS names under which browsers reach the console."""
    users: FilePath | None = None
    """The users file; without users, the console is read-only."""
    session: Annotated[Duration, Field(gt=0)] = 12 * 3600.0
    """How long a sign-in lasts."""
    read_token: Secret | None = None
    """A secret of 16 characters or more that gives Prometheus and scripts read access."""
    public_read_only: bool = False
    """Whether anyone who can reach the port may read without signing in."""
    certificate: FilePath | None = None
    """The PEM certificate; with it, only HTTPS is served."""
    private_key: FilePath | None = None
    """The certificate's private key, as an unencrypted PEM file."""
    display_units: Literal["metric", "us"] = "metric"
    """The units shown to people; result files, the API and the metrics stay metric."""

    @property
    def address(self) -> tuple[str, int]:
        """The IP address and the port."""
        host, _, port = self.listen.rpartition(":")
        return "127.0.0.1" if host == "localhost" else host.strip("[]"), int(port)

    @property
    def is_on_loopback(self) -> bool:
        """Whether only this computer can connect."""
        return ipaddress.ip_address(self.address[0]).is_loopback

    @model_validator(mode="after")
    def _check_access(self) -> Self:
        try:
            is_on_loopback, port = self.is_on_loopback, self.address[1]
        except ValueError:
            is_on_loopback, port = False, -1
        if not 0 <= port <= 65535:
            raise ConfigKeyError(
                "listen", f"{self.listen!r} is not an address like '127.0.0.1:8750'."
            )
        if not (is_on_loopback or self.users or self.read_token or self.public_read_only):
            raise ConfigKeyError(
                "listen",
                f"{self.listen!r} would show plant data to the network without a login. Use "
                '127.0.0.1, or set users = "users.toml" and run `boilermon user add`, or set '
                "public_read_only = true if that is what you want.",
            )
        if (self.certificate is None) != (self.private_key is None):
            missing = "private_key" if self.certificate else "certificate"
            raise ConfigKeyError(
                missing, "is required: HTTPS needs both certificate and private_key."
            )
        return self
