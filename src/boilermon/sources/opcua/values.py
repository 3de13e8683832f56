"""What a server's value, status and stamps come to. Live and archived values are read alike."""

import math
from datetime import UTC, datetime
from typing import Any

from asyncua import ua

from boilermon.sources.live import EARLIEST_TIME_S, Sample
from boilermon.sources.opcua.config import OpcUaSource

_CODE_BITS = 0xFFFF0000  # the rest are flags, such as a limit reached or a queue overflowed


def sample_of(
    tag: str, data: ua.DataValue, source: OpcUaSource, *, is_stored: bool = False
) -> Sample:
    value, quality = _reading(data, accept_uncertain=source.uncertain == "accept")
    stamps = {
        "source": [data.SourceTimestamp, data.ServerTimestamp],
        "server": [data.ServerTimestamp],
        "arrival": [],
    }[source.timestamps]
    time_s = next(filter(None, map(seconds_of, stamps)), None)
    return Sample(tag, time_s, value, quality, is_stored)


def seconds_of(stamp: object) -> float | None:
    """None for what is no time, or that of an unset clock."""
    if not isinstance(stamp, datetime):
        return None
    time_s = (stamp if stamp.tzinfo else stamp.replace(tzinfo=UTC)).timestamp()
    return time_s if time_s >= EARLIEST_TIME_S else None


def name_of(status: ua.StatusCode) -> str:
    return ua.StatusCode(ua.UInt32(status.value & _CODE_BITS)).name


def good_value(data: ua.DataValue) -> Any:
    is_good = data.StatusCode is None or data.StatusCode.is_good()
    return data.Value.Value if data.Value and is_good else None


def _reading(data: ua.DataValue, *, accept_uncertain: bool) -> tuple[float, str]:
    status = data.StatusCode or ua.StatusCode()
    if status.is_bad() or (status.is_uncertain() and not accept_uncertain):
        return math.nan, name_of(status)
    value = data.Value.Value if data.Value else None
    if not (isinstance(value, int | float) and math.isfinite(value)):
        return math.nan, f"not a number: {value!r:.40}"
    return float(value), name_of(status) if status.is_uncertain() else "good"
