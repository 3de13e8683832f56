"""Copies of the results, in InfluxDB.

The daemon queues ``line_protocol(plant, output)`` in the store and lets a ``Courier`` deliver it.
A command with no store writes at once:

    with DirectWriter(config.sinks, config.plant.name) as writer:
        writer.write(output)
"""

from boilermon.sinks.delivery import DirectWriter, OutboxSender
from boilermon.sinks.lines import line_protocol

__all__ = ["DirectWriter", "OutboxSender", "line_protocol"]
