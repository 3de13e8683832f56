"""Writes values, times and asset names for people, in the site's units and time zone."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo
from typing import Literal

from boilermon.core.fields import Field
from boilermon.core.formatting import UNKNOWN, format_number
from boilermon.core.quantities import Quantity, Unit, Values
from boilermon.core.records import BLOWER_SUFFIX

UnitSystem = Literal["metric", "us"]

MESSAGE_TIME = "%d %b %Y %H:%M %Z"  # the form of a time within a sentence
_ISO_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z")


@dataclass(frozen=True, slots=True)
class Display:
    """A site's choice of units, time zone and asset labels."""

    units: UnitSystem = "metric"
    zone: tzinfo = UTC
    labels: Mapping[str, str] = field(default_factory=dict)

    def asset_label(self, asset: str) -> str:
        """Return the label that the config gives an asset, or else the asset's name."""
        return self.labels.get(asset, asset)

    def group_label(self, group: str) -> str:
        """Return a blower group's label, or that of the surface of the same name, or its name."""
        return self.labels.get(group + BLOWER_SUFFIX) or self.asset_label(group)

    def series_label(self, kind: str, asset: str) -> str:
        """Return the label of a series' asset. A blower group's asset has a suffix."""
        if kind == "blower":
            return self.group_label(asset.removesuffix(BLOWER_SUFFIX))
        return self.asset_label(asset)

    def unit(self, quantity: Quantity) -> Unit:
        return quantity.us if self.units == "us" else quantity.metric

    def field_unit(self, result: Field) -> Unit:
        """Return the unit in which a result is shown, with the result's own decimals."""
        unit = self.unit(result.quantity)
        return unit if result.decimals is None else unit._replace(decimals=result.decimals)

    def heading(self, result: Field, label: str = "") -> str:
        """Write a column heading such as "Duty, MW". ``label`` replaces the result's own."""
        return ", ".join(filter(None, [label or result.label, self.unit(result.quantity).symbol]))

    def convert(self, result: Field, published: Values) -> Values:
        """Convert values from a result's published unit to the unit in which it is shown."""
        source, target = result.quantity.published, self.unit(result.quantity)
        return published if source is target else target.from_si(source.to_si(published))

    def format_value(self, result: Field, published: float, *, with_unit: bool = True) -> str:
        """Write one value, which is given in the result's published unit."""
        unit, value = self.field_unit(result), self.convert(result, published)
        if result.significant_digits and math.isfinite(value):
            value = float(f"{value:.{result.significant_digits}g}")
        return format_number(value, unit.decimals, unit.symbol if with_unit else "")

    def format_uncertainty(self, result: Field, half_width: float) -> str:
        """Write "± 0.4", rounded up so that it claims no more accuracy than is known."""
        unit = self.field_unit(result)
        if not math.isfinite(shown := half_width * result.quantity.published.size / unit.size):
            return ""
        digit = 10**-unit.decimals
        return f"± {format_number(digit * math.ceil(shown / digit), unit.decimals)}"

    def format_time(self, time_s: float, pattern: str = "%Y-%m-%d %H:%M:%S") -> str:
        """Write Unix seconds as the site's clock time."""
        try:
            return datetime.fromtimestamp(time_s, self.zone).strftime(pattern)
        except (ValueError, OverflowError, OSError):  # NaN, or beyond the end of the calendar
            return UNKNOWN

    def localise_times(self, text: str) -> str:
        """Rewrite the ISO 8601 times in plain text, such as an old event, on the site's clock."""

        def localise(match: re.Match[str]) -> str:
            try:
                time_s = datetime.fromisoformat(match[0]).timestamp()
            except ValueError:  # a user's text that only looks like a time
                return match[0]
            return self.format_time(time_s, MESSAGE_TIME)

        return _ISO_TIME.sub(localise, text)
