"""Sends results and events to external databases.

The daemon queues ``encode_output(config, output)`` in the store's outbox, and an ``OutboxSender``
delivers it. A command without a store writes at once:

    with DirectWriter(config.sinks, config.plant.name, config.display) as writer:
        writer.write(output)

Each kind of sink is one folder, such as ``influxdb``. To add a kind, list its folder in
``SINK_KINDS`` (``config/site/sinks.py``) and give the folder two modules:

- ``config.py``, whose ``SECTION`` is a ``SinkSection``: its keys, checks and description;
- ``writer.py``, whose ``WRITER`` is a ``SinkWriter``.

``tests/toy/sink`` is a complete example.
"""

from boilermon.sinks.delivery import DirectWriter, OutboxSender
from boilermon.sinks.lines import line_protocol
from boilermon.sinks.writers import encode_output

__all__ = ["DirectWriter", "OutboxSender", "encode_output", "line_protocol"]
