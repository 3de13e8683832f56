"""The listener: its address, and who may use it. docs/console.md describes every key."""

import ipaddress
import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from boilermon.config.quantities import ConfigKeyError, Duration, FilePath, Section
from boilermon.config.site.connections import Secret


def _host_name(name: str) -> str:
    if not re.fullmatch(r"[\w-]+(\.[\w-]+)*", name, re.ASCII):
        raise ValueError(f"{name!r} is not a bare host name, such as 'boilermon.plant.example'.")
    return name.lower()


class Http(Section):
    listen: str = "127.0.0.1:8750"
    hosts: tuple[Annotated[str, AfterValidator(_host_name)], ...] = ()
    users: FilePath | None = None
    session: Annotated[Duration, Field(gt=0)] = 12 * 3600.0
    read_token: Secret | None = None
    public_read_only: bool = False
    certificate: FilePath | None = None
    private_key: FilePath | None = None
    display_units: Literal["metric", "us"] = "metric"

    @property
    def address(self) -> tuple[str, int]:
        host, _, port = self.listen.rpartition(":")
        return "127.0.0.1" if host == "localhost" else host.strip("[]"), int(port)

    @property
    def is_on_loopback(self) -> bool:
        return ipaddress.ip_address(self.address[0]).is_loopback

    @model_validator(mode="after")
    def _is_guarded(self) -> Self:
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
                '127.0.0.1, or set users = "users.toml" and run `boilermon user add`, or say '
                "public_read_only = true if that is what you want.",
            )
        if (self.certificate is None) != (self.private_key is None):
            missing = "private_key" if self.certificate else "certificate"
            raise ConfigKeyError(
                missing, "is required: HTTPS needs both certificate and private_key."
            )
        return self
