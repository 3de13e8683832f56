"""The config table of an InfluxDB sink."""

from typing import Literal

from boilermon.config.quantities import Name
from boilermon.config.site.influxdb import InfluxDbServer, InfluxDbUrl
from boilermon.config.site.sinks import SinkSection


class InfluxDbSink(SinkSection, InfluxDbServer):
    """An InfluxDB database or bucket that receives the results."""

    kind: Literal["influxdb"]
    url: InfluxDbUrl
    name: Name = "influxdb"

    def describe(self) -> str:
        return f"{self.database or self.bucket} at {self.url}"


SECTION = InfluxDbSink
