"""The ``[[sinks]]`` tables: the registered kinds, and the keys that they all have."""

from typing import Annotated

from pydantic import BeforeValidator, SerializeAsAny

from boilermon.config.quantities import Name, Section
from boilermon.config.site.connections import Text
from boilermon.config.site.kinds import KindRegistry

SINK_KINDS = KindRegistry(
    "sink",
    {
        "influxdb": "boilermon.sinks.influxdb",
    },
)


class SinkSection(Section):
    """A destination for results and events."""

    kind: str
    """The type of database."""
    url: Text
    """The server's address, without a login, because messages show it."""
    name: Name
    """The sink's name, under which the store keeps its backlog."""

    def describe(self) -> str:
        """Return the sink's address for ``boilermon check``."""
        return self.url


Sink = Annotated[SerializeAsAny[SinkSection], BeforeValidator(SINK_KINDS.parse_table)]
