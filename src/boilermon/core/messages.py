"""Event text that keeps its quantities, so that it can be worded in any site's units."""

import re
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any, Self

from boilermon.core.display import MESSAGE_TIME, Display
from boilermon.core.formatting import format_duration, format_number, format_significant
from boilermon.core.quantities import QUANTITIES
from boilermon.core.records import iso_time

_PLACEHOLDER = re.compile(r"\{(\w+)(?::([^{}]*))?\}")
_QUANTITY_FORMAT = re.compile(r"(\+?)([a-z_]+)(?:\.(\d)(g?))?")
_DEFAULT_DISPLAY = Display()


class Message(str):
    """A sentence in metric units and UTC, which also holds its template and its SI values.

    A placeholder's format says what its value is:

    - a kind of quantity from ``core/quantities.py``: ``{metal_k:temperature}``. ``+`` before it
      forces a sign; ``.1`` after it sets the decimals, and ``.2g`` the significant digits;
    - ``time`` (Unix seconds), ``duration`` (seconds), or the name of an ``asset`` or a blower
      ``group``, which is shown by its label;
    - any format of Python's, or none.

    A value may be another message. Users' text belongs in a value, never in the template.

    >>> message = Message("{tube:asset} is at {metal_k:temperature}.", tube="t1", metal_k=873.15)
    >>> print(message)
    t1 is at 600 °C.
    >>> print(format_message(message, Display("us", labels={"t1": "Outlet leg"})))
    Outlet leg is at 1,112 °F.
    """

    template: str
    values: dict[str, Any]

    def __new__(cls, template: str, /, **values: object) -> Self:
        plain = {name: _to_plain(value) for name, value in values.items()}
        message = super().__new__(cls, _fill(template, plain, None))
        message.template, message.values = template, plain
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.template,), self.values

    @property
    def quantities(self) -> dict[str, float]:
        """The numbers in SI by name, including those of nested messages."""
        found: dict[str, float] = {}
        for name, value in self.values.items():
            if isinstance(value, Message):
                found = value.quantities | found
            elif not isinstance(value, str):
                found[name] = value
        return found


def join_messages(parts: Iterable[str], separator: str = " ") -> Message:
    """Join messages and plain texts without losing their quantities. Empty parts are left out."""
    values = {f"part_{number}": part for number, part in enumerate(filter(None, parts))}
    return Message(separator.join(f"{{{name}}}" for name in values), **values)


def format_message(text: str, display: Display) -> str:
    """Word a message in a site's units, time zone and labels. Plain text stays as it is."""
    return _fill(text.template, text.values, display) if isinstance(text, Message) else text


def encode_message(text: str) -> str | dict[str, Any]:
    """Return a message as data for ``json.dumps``. Plain text stays as it is."""
    if not isinstance(text, Message):
        return text
    values = {n: encode_message(v) if isinstance(v, str) else v for n, v in text.values.items()}
    return {"template": text.template, "values": values}


def decode_message(data: str | Mapping[str, Any]) -> str:
    """Rebuild what ``encode_message`` returned."""
    if isinstance(data, str):
        return data
    values = {n: decode_message(v) if isinstance(v, dict) else v for n, v in data["values"].items()}
    return Message(data["template"], **values)


def _to_plain(value: object) -> str | float:
    if isinstance(value, str):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    raise TypeError(f"a message takes numbers and text, not {type(value).__name__}")


def _fill(template: str, values: Mapping[str, Any], display: Display | None) -> str:
    return _PLACEHOLDER.sub(lambda m: _format(values[m[1]], m[2] or "", display), template)


def _format(value: Any, spec: str, display: Display | None) -> str:
    if isinstance(value, Message):
        return _fill(value.template, value.values, display)
    if spec == "time":
        return display.format_time(value, MESSAGE_TIME) if display else iso_time(value)
    if spec == "duration":
        return format_duration(value)
    display = display or _DEFAULT_DISPLAY
    if spec == "asset":
        return display.asset_label(value)
    if spec == "group":
        return display.group_label(value)
    match = _QUANTITY_FORMAT.fullmatch(spec)
    if not match or match[2] not in QUANTITIES:
        return format(value, spec)
    wants_sign, quantity, digits, is_significant = match.groups()
    unit = display.unit(QUANTITIES[quantity])
    shown = unit.from_si(float(value))
    write = format_significant if is_significant else format_number
    text = write(shown, int(digits) if digits else unit.decimals, unit.symbol)
    if display is _DEFAULT_DISPLAY:  # for files and logs, which people search with grep
        text = text.replace("−", "-")
    return f"+{text}" if wants_sign and shown > 0 else text
