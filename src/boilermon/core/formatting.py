"""Numbers and times as a reader would say them."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime

UNKNOWN = "–"


def format_number(value: float, decimals: int = 0, unit: str = "") -> str:
    if not math.isfinite(value):
        return UNKNOWN
    return f"{value:z,.{decimals}f} {unit}".replace("-", "−").rstrip()


def format_significant(value: float, digits: int = 3, unit: str = "") -> str:
    """For quantities whose size cannot be foreseen, such as damage."""
    if not math.isfinite(value) or value == 0:
        return format_number(value, 0, unit)
    if abs(value) < 1e-4:
        return f"{value:.{digits - 1}e} {unit}".replace("-", "−").rstrip()
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    return format_number(round(value, decimals), max(decimals, 0), unit)


def format_percent(share: float, decimals: int = 0) -> str:
    return format_number(100 * share, decimals, "%")


def format_fraction(part: float, whole: float) -> str:
    """Never rounds a little to none, or nearly all to all."""
    share = part / whole if whole else math.nan
    if 0 < share < 0.001:
        return "< 0.1 %"
    return format_percent(min(share, 0.999) if share < 1 else share, 0 if share in (0, 1) else 1)


def format_time(time_s: float) -> str:
    """In UTC, to the minute."""
    if not math.isfinite(time_s):
        return UNKNOWN
    return f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%d %H:%M}"


def format_duration(seconds: float) -> str:
    for unit, size_s in (("years", 31_557_600), ("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size_s or (seconds == size_s and unit in ("h", "min")):
            return f"{seconds / size_s:,.1f}".removesuffix(".0") + f" {unit}"
    return f"{seconds:.3g} s" if math.isfinite(seconds) else UNKNOWN


def format_count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def format_list(names: Sequence[str], most: int = 8) -> str:
    """As in a sentence: a, b and c."""
    if len(names) > most:
        names = [*names[:most], f"{len(names) - most:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
