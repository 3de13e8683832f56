"""Formats results for the console's pages, as the result registry declares them."""

import math
from dataclasses import dataclass

from boilermon.core.display import Display
from boilermon.core.fields import Field, find_field
from boilermon.core.formatting import UNKNOWN
from boilermon.core.messages import format_message
from boilermon.core.quantities import FLAG
from boilermon.core.records import AssetKind, Quality
from boilermon.web.status import LatestResults


@dataclass(frozen=True, slots=True)
class LatestResult:
    """The latest value of one result of one asset."""

    field: Field
    latest: LatestResults
    display: Display

    @property
    def value(self) -> float:
        """The number in its published unit; NaN if unknown."""
        return self._number(self.field.name)

    @property
    def unit(self) -> str:
        return self.display.unit(self.field.quantity).symbol

    @property
    def text(self) -> str:
        """The value in the site's unit, without the unit's symbol."""
        if self.field.is_text:
            return _read_text(self.latest, self.field.name, self.display)
        if self.field.quantity is FLAG:
            return UNKNOWN if math.isnan(self.value) else "yes" if self.value else "no"
        if self.field.name.endswith("_u95"):
            return self.display.format_uncertainty(self.field, self.value) or UNKNOWN
        text = self.display.format_value(self.field, self.value, with_unit=False)
        return text.replace(",", "\N{NARROW NO-BREAK SPACE}")  # many read a comma as a decimal mark

    @property
    def uncertainty(self) -> str:
        """The half-width of the 95 % interval, as "± 0.4"; empty if there is none."""
        return self.display.format_uncertainty(self.field, self._number(f"{self.field.name}_u95"))

    @property
    def quality(self) -> str:
        """The result's quality; empty while it is good."""
        return read_quality(self.latest, f"{self.field.name}_")

    @property
    def caveat(self) -> str:
        """The result's quality with its reason; empty while it is good."""
        return read_caveat(self.latest, self.display, f"{self.field.name}_")

    def _number(self, name: str) -> float:
        value = self.latest.fields.get(name)
        return value if isinstance(value, float) else math.nan


def list_results(kind: AssetKind, latest: LatestResults, display: Display) -> list[LatestResult]:
    """Return every declared result that an asset publishes."""
    fields = (find_field(kind, name) for name in latest.fields)
    return [LatestResult(field, latest, display) for field in fields if field]


def read_quality(latest: LatestResults, prefix: str = "") -> str:
    """Return the field ``<prefix>quality``, or "" while it is good."""
    quality = latest.fields.get(f"{prefix}quality")
    return str(quality) if quality and quality != Quality.GOOD else ""


def read_caveat(latest: LatestResults, display: Display, prefix: str = "") -> str:
    """Return "quality: reason" from the fields with this prefix, or "" while all is good."""
    quality, reason = read_quality(latest, prefix), _read_text(latest, f"{prefix}reason", display)
    return f"{quality}: {reason}" if quality and reason else quality


def _read_text(latest: LatestResults, name: str, display: Display) -> str:
    text = latest.fields.get(name)
    return format_message(text, display) if isinstance(text, str) else ""
