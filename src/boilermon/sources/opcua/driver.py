"""Creates the run-time parts of an OPC UA source."""

from collections.abc import Mapping

from boilermon.config.site.triggers import Triggers
from boilermon.sources.alignment.buffer import TagBuffer
from boilermon.sources.alignment.clock import LocalClock
from boilermon.sources.alignment.recovery import BackfillSettings
from boilermon.sources.alignment.subscribed import SubscribedFeed
from boilermon.sources.drivers import SourceDriver
from boilermon.sources.links import TriggerNodeCheck
from boilermon.sources.live import SampleListener
from boilermon.sources.opcua.config import OpcUaSource
from boilermon.sources.opcua.reader import OpcUaReader
from boilermon.sources.opcua.signals import OpcUaSignals


class OpcUaDriver(SourceDriver[OpcUaSource]):
    """Reads by subscription, and fills outages from the server's history."""

    def create_feed(self, clock: LocalClock, buffers: Mapping[str, TagBuffer]) -> SubscribedFeed:
        source = self.source
        settings = BackfillSettings(
            source.name,
            max_age_s=source.backfill,
            max_wait_s=source.backfill_wait,
            uses_arrival_time=source.timestamps == "arrival",
        )
        return SubscribedFeed(self.config.run, clock, buffers, settings)

    def create_reader(self, listener: SampleListener, store_id: str | None) -> OpcUaReader:
        # A connection test has no feed, and so no outage to fill.
        recovery = listener.recovery if isinstance(listener, SubscribedFeed) else None
        return OpcUaReader(self.source, self.tags, listener, recovery)

    def create_trigger_link(self, triggers: Triggers) -> OpcUaSignals:
        nodes = triggers.node_by_signal(self.config.blowers)
        return OpcUaSignals(self.source, nodes, triggers.input_signals)

    async def check_trigger_nodes(self, triggers: Triggers) -> list[TriggerNodeCheck]:
        return await self.create_trigger_link(triggers).check_nodes()


DRIVER = OpcUaDriver
