"""Reads plant history from the InfluxDB in ``[history]``, for ``replay`` and ``calibrate``.

``query`` asks the server in InfluxQL, which versions 1.x, 2.x and 3 all accept. ``spool`` writes
the responses to Parquet files for the file reader. ``fetch`` steps through the period.
"""

from boilermon.sources.influxdb.fetch import fetch_history

__all__ = ["fetch_history"]
