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
    url: Text  # shown in messages, so it must hold no secret
    name: Name  # the key of the sink's backlog in the store

    def describe(self) -> str:
        """Return the sink's address for ``boilermon check``."""
        return self.url


Sink = Annotated[SerializeAsAny[SinkSection], BeforeValidator(SINK_KINDS.parse_table)]
