"""The interface that each kind of sink implements, and the lookup of its writer."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

from boilermon.config import Config
from boilermon.config.site.sinks import SINK_KINDS, SinkSection
from boilermon.core.display import Display
from boilermon.core.records import Output
from boilermon.sinks.lines import Point, line_protocol, point_lines

SectionType = TypeVar("SectionType", bound=SinkSection)


class SinkUnavailable(Exception):
    """The write was not confirmed. Try it again, but not before ``pause_s`` has passed."""

    def __init__(self, reason: str, pause_s: float = 0.0) -> None:
        super().__init__(reason)
        self.pause_s = pause_s


class SinkWriter(ABC, Generic[SectionType]):
    """Writes text to one sink.

    The text has one record on each line, because it may wait in the store's outbox. It is
    InfluxDB line protocol, unless a kind overrides the two ``encode`` methods.
    """

    def __init__(self, sink: SectionType) -> None:
        self.sink = sink

    @staticmethod
    def encode_output(plant: str, output: Output, display: Display | None) -> str:
        """Encode results and events."""
        return line_protocol(plant, output, display)

    @staticmethod
    def encode_points(
        plant: str, points: Sequence[Point], time_s: float, display: Display | None
    ) -> str:
        """Encode the status of the daemon, its connections, alarms and tags."""
        return point_lines(plant, points, time_s, display)

    @abstractmethod
    async def write(self, text: str) -> list[str]:
        """Write the lines, and return the reasons for any that were permanently rejected.

        Raise SinkUnavailable to have all of them sent again. Duplicates must be harmless.
        """

    async def close(self) -> None:
        """Release the connection, if there is one."""


def load_writer_class(kind: str) -> type[SinkWriter[Any]]:
    """Return the writer class of a kind of sink, importing its client library."""
    writer: type[SinkWriter[Any]] = SINK_KINDS.import_part(kind, "writer").WRITER
    return writer


def create_writer(sink: SinkSection) -> SinkWriter[Any]:
    """Create the writer of one sink, loading its secrets and certificates."""
    return load_writer_class(sink.kind)(sink)


def encode_output(config: Config, output: Output) -> dict[str, str]:
    """Encode results and events for the outbox of each sink, by the sink's name."""
    texts = {
        kind: load_writer_class(kind).encode_output(config.plant.name, output, config.display)
        for kind in {sink.kind for sink in config.sinks}
    }
    return {sink.name: texts[sink.kind] for sink in config.sinks}


def encode_points(config: Config, points: Sequence[Point], time_s: float) -> dict[str, str]:
    """Encode status points for the outbox of each sink, by the sink's name."""
    plant, display = config.plant.name, config.display
    return {
        sink.name: load_writer_class(sink.kind).encode_points(plant, points, time_s, display)
        for sink in config.sinks
    }
