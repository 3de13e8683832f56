"""Formats numbers, times and lists for people to read."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime

UNKNOWN = "–"


def format_number(value: float, decimals: int = 0, unit: str = "") -> str:
    """Format with fixed decimals and thousands separators. NaN or infinity gives a dash."""
    if not math.isfinite(value):
        return UNKNOWN
    return f"{value:z,.{decimals}f} {unit}".replace("-", "−").rstrip()


def format_significant(value: float, digits: int = 3, unit: str = "") -> str:
    """Format to significant digits, for quantities of unknown magnitude such as damage."""
    if not math.isfinite(value) or value == 0:
        return format_number(value, 0, unit)
    if abs(value) < 1e-4:
        return f"{value:.{digits - 1}e} {unit}".replace("-", "−").rstrip()
    decimals = digits - 1 - math.floor(math.log10(abs(value)))
    return format_number(round(value, decimals), max(decimals, 0), unit)


def format_percent(fraction: float, decimals: int = 0) -> str:
    """Format a fraction as a percentage: 0.25 gives "25 %"."""
    return format_number(100 * fraction, decimals, "%")


def format_fraction(part: float, whole: float) -> str:
    """Format part / whole as a percentage, never rounding to exactly 0 % or 100 %."""
    fraction = part / whole if whole else math.nan
    if 0 < fraction < 0.001:
        return "< 0.1 %"
    return format_percent(
        min(fraction, 0.999) if fraction < 1 else fraction, 0 if fraction in (0, 1) else 1
    )


def format_time(time_s: float) -> str:
    """Format Unix seconds as a UTC date and time, to the minute."""
    if not math.isfinite(time_s):
        return UNKNOWN
    return f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%d %H:%M}"


def format_duration(seconds: float) -> str:
    """Format a duration in seconds, minutes, hours, days or years, according to its size."""
    for unit, size_s in (("years", 31_557_600), ("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size_s or (seconds == size_s and unit in ("h", "min")):
            return f"{seconds / size_s:,.1f}".removesuffix(".0") + f" {unit}"
    return f"{seconds:.3g} s" if math.isfinite(seconds) else UNKNOWN


def format_count(count: int, noun: str) -> str:
    """Format a count with its noun, adding "s" for the plural: "3 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def format_list(names: Sequence[str], max_names: int = 8) -> str:
    """Join names as "a, b and c". Names beyond `max_names` are only counted."""
    if len(names) > max_names:
        names = [*names[:max_names], f"{len(names) - max_names:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
