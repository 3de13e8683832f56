"""Converts OPC UA values, status codes and timestamps, both live and historical, to samples."""

import math
from datetime import UTC, datetime
from typing import Any

from asyncua import ua

from boilermon.sources.live import EARLIEST_TIME_S, Sample
from boilermon.sources.opcua.config import OpcUaSource

_CODE_BITS = 0xFFFF0000  # the rest are flags, such as a limit reached or a queue overflowed


def convert_to_sample(
    tag: str, data: ua.DataValue, source: OpcUaSource, *, is_stored: bool = False
) -> Sample:
    """Convert a data value, using the timestamp that the source's config selects."""
    value, quality = _read_number(data, accept_uncertain=source.uncertain == "accept")
    timestamps = {
        "source": [data.SourceTimestamp, data.ServerTimestamp],
        "server": [data.ServerTimestamp],
        "arrival": [],
    }[source.timestamps]
    time_s = next(filter(None, map(convert_to_seconds, timestamps)), None)
    return Sample(tag, time_s, value, quality, is_stored)


def convert_to_seconds(timestamp: object) -> float | None:
    """Return Unix seconds, or None for a value that is no time or comes from an unset clock."""
    if not isinstance(timestamp, datetime):
        return None
    time_s = (timestamp if timestamp.tzinfo else timestamp.replace(tzinfo=UTC)).timestamp()
    return time_s if time_s >= EARLIEST_TIME_S else None


def status_name(status: ua.StatusCode) -> str:
    """Return the name of a status code, ignoring its flag bits."""
    return ua.StatusCode(ua.UInt32(status.value & _CODE_BITS)).name


def good_value(data: ua.DataValue) -> Any:
    """Return the value if its status is good, and otherwise None."""
    is_good = data.StatusCode is None or data.StatusCode.is_good()
    return data.Value.Value if data.Value and is_good else None


def _read_number(data: ua.DataValue, *, accept_uncertain: bool) -> tuple[float, str]:
    status = data.StatusCode or ua.StatusCode()
    if status.is_bad() or (status.is_uncertain() and not accept_uncertain):
        return math.nan, status_name(status)
    value = data.Value.Value if data.Value else None
    if not (isinstance(value, int | float) and math.isfinite(value)):
        return math.nan, f"not a number: {value!r:.40}"
    return float(value), status_name(status) if status.is_uncertain() else "good"
