"""Creates the run-time parts of an MQTT source."""

from collections.abc import Mapping

from boilermon.config.site.triggers import Triggers
from boilermon.sources.alignment.buffer import TagBuffer
from boilermon.sources.alignment.clock import LocalClock
from boilermon.sources.alignment.published import PublishedFeed
from boilermon.sources.drivers import SourceDriver
from boilermon.sources.live import SampleListener
from boilermon.sources.mqtt.config import MqttSource
from boilermon.sources.mqtt.publisher import MqttPublisher
from boilermon.sources.mqtt.reader import BrokerReader, MqttReader
from boilermon.sources.mqtt.signals import MqttSignals
from boilermon.sources.mqtt.sparkplug.reader import SparkplugReader


class MqttDriver(SourceDriver[MqttSource]):
    """Reads and publishes messages through a broker."""

    needs_inbox = True

    def create_feed(self, clock: LocalClock, buffers: Mapping[str, TagBuffer]) -> PublishedFeed:
        timeout_s, max_age_s = self.source.timeout, self.source.max_age
        return PublishedFeed(self.config.run, clock, buffers, timeout_s, max_age_s)

    def create_reader(self, listener: SampleListener, store_id: str | None) -> BrokerReader:
        if self.source.format == "sparkplug":
            return SparkplugReader(self.source, self.tags, listener, store_id)
        return MqttReader(self.source, self.tags, listener, self.config.plant, store_id)

    def create_trigger_link(self, triggers: Triggers) -> MqttSignals:
        return MqttSignals(self.source, triggers.prefix)

    def create_publisher(self) -> MqttPublisher:
        return MqttPublisher(self.source)


DRIVER = MqttDriver
