"""The interface that each kind of live source implements, and the lookup of its driver."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, TypeVar

from boilermon.config import Config
from boilermon.config.site.sources import SOURCE_KINDS, SourceSection, select_tags
from boilermon.config.site.triggers import Triggers
from boilermon.sources.alignment.buffer import TagBuffer
from boilermon.sources.alignment.clock import LocalClock
from boilermon.sources.alignment.feed import Feed
from boilermon.sources.links import Publisher, TriggerLink, TriggerNodeCheck
from boilermon.sources.live import LiveSource, SampleListener

SectionType = TypeVar("SectionType", bound=SourceSection)


class SourceDriver(ABC, Generic[SectionType]):
    """Creates the run-time parts of one configured source."""

    # True if the server cannot supply a sample twice, so each is saved to disk on arrival.
    needs_inbox: ClassVar[bool] = False

    def __init__(self, source: SectionType, config: Config) -> None:
        self.source, self.config = source, config
        self.tags = select_tags(source, config.sources, config.tags, config.used_tags)

    @abstractmethod
    def create_feed(self, clock: LocalClock, buffers: Mapping[str, TagBuffer]) -> Feed:
        """Create the feed that puts the samples on rows: a PublishedFeed or a SubscribedFeed."""

    @abstractmethod
    def create_reader(self, listener: SampleListener, store_id: str | None) -> LiveSource:
        """Create the reader, loading its secrets and certificates.

        ``store_id`` identifies the daemon across restarts. It is None for a connection test,
        which must not disturb a running daemon.
        """

    def create_trigger_link(self, triggers: Triggers) -> TriggerLink:
        """Create the link to the DCS. Required if the section sets ``has_trigger_link``."""
        raise NotImplementedError(f"a source of kind {self.source.kind!r} has no trigger link")

    async def check_trigger_nodes(self, triggers: Triggers) -> list[TriggerNodeCheck]:
        """Check the trigger nodes on the server, if this kind has any, without writing to them."""
        return []

    def create_publisher(self) -> Publisher:
        """Create a publisher of messages. Required if the section sets ``can_publish``."""
        raise NotImplementedError(f"a source of kind {self.source.kind!r} cannot publish")


def load_driver(source: SourceSection, config: Config) -> SourceDriver[Any]:
    """Return the driver of one source, importing the client library of its kind."""
    driver: type[SourceDriver[Any]] = SOURCE_KINDS.import_part(source.kind, "driver").DRIVER
    return driver(source, config)


def load_drivers(config: Config) -> dict[str, SourceDriver[Any]]:
    """Return the driver of each source that supplies a used tag, by the source's name."""
    drivers = (load_driver(source, config) for source in config.sources)
    return {driver.source.name: driver for driver in drivers if driver.tags}


def create_readers(
    config: Config, listeners: Mapping[str, SampleListener], store_id: str | None
) -> list[LiveSource]:
    """Create a reader for each source that supplies a used tag."""
    drivers = load_drivers(config)
    return [driver.create_reader(listeners[name], store_id) for name, driver in drivers.items()]
