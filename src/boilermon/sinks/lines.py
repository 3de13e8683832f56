"""Encodes results, events and status points as InfluxDB line protocol, timed in milliseconds."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from boilermon.core.display import Display
from boilermon.core.messages import format_message
from boilermon.core.records import Event, Output, Series

_CONTROL = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff]")  # UTF-8 cannot hold a lone surrogate
# The protocol has no way to write a backslash at the end of a name, or before a separator.
_UNWRITABLE_BACKSLASH = re.compile(r"\\(?=[ ,=]|$)")
_SEPARATOR = re.compile(r"[ ,=]")

_MAX_TEXT_CHARACTERS = 10_000  # InfluxDB takes 64 kB in a field


class Point(NamedTuple):
    """A status record, such as the state of an alarm. A field that is None is left out."""

    measurement: str
    tags: Mapping[str, str]
    fields: Mapping[str, float | str | None]


def line_protocol(plant: str, output: Output, display: Display | None = None) -> str:
    """Encode each row of each series, and each event, as one line.

    ``display`` sets the units, time zone and labels of event messages; without it they are metric
    and UTC. Numeric fields are always in their published units.
    """
    unit = _escape_name(plant)
    lines = [line for series in output.series for line in _series_lines(unit, series)]
    return "".join([*lines, *_event_lines(unit, output.events, display)])


def point_lines(
    plant: str, points: Iterable[Point], time_s: float, display: Display | None = None
) -> str:
    """Encode status points, all with the same time."""
    lines = []
    for point in points:
        tags = sorted({**point.tags, "unit": plant}.items())
        head = ",".join(
            [point.measurement, *(f"{key}={_escape_name(value)}" for key, value in tags)]
        )
        cells = (
            (k, _localise(v, display) if isinstance(v, str) else v) for k, v in point.fields.items()
        )
        fields = ",".join(_format_fields(cells))
        lines.append(f"{head} {fields} {round(time_s * 1e3)}\n")
    return "".join(lines)


def _series_lines(unit: str, series: Series) -> Iterator[str]:
    """Encode numbers as floats. Leave out unknown values, and rows that have no value at all."""
    head = f"{series.kind},asset={_escape_name(series.asset)},unit={unit}"
    keys, columns = (
        list(map(_escape_name, series.fields)),
        (x.tolist() for x in series.fields.values()),
    )
    for time_s, *row in zip(series.time_s.tolist(), *columns, strict=True):
        fields = _format_fields(zip(keys, row, strict=True))
        if not all(field.endswith('=""') for field in fields):
            yield f"{head} {','.join(fields)} {round(time_s * 1e3)}\n"


def _format_fields(cells: Iterable[tuple[str, float | str | None]]) -> list[str]:
    return [
        f"{key}={_quote_text(value)}" if isinstance(value, str) else f"{key}={float(value)!r}"
        for key, value in cells
        if isinstance(value, str) or (value is not None and math.isfinite(value))
    ]


def _event_lines(unit: str, events: list[Event], display: Display | None) -> Iterator[str]:
    """Encode events. The tag ``type`` keeps those of one asset and time from overwriting others."""
    seen: Counter[tuple[float, str, str]] = Counter()
    for event in events:
        label = f"{event.kind}.{event.name}.{event.state}"
        seen[event.time_s, event.asset, label] += 1
        if (count := seen[event.time_s, event.asset, label]) > 1:
            label += f".{count}"
        tags = f"asset={_escape_name(event.asset)},type={_escape_name(label)},unit={unit}"
        cells = {
            "kind": event.kind,
            "name": event.name,
            "state": event.state,
            "message": _localise(event.message, display),
        }
        fields = ",".join(_format_fields(cells.items()))
        yield f"event,{tags} {fields} {round(event.time_s * 1e3)}\n"


def _localise(text: str, display: Display | None) -> str:
    return format_message(text, display) if display else text


@lru_cache(maxsize=4096)
def _escape_name(name: str) -> str:
    name = _UNWRITABLE_BACKSLASH.sub("/", _CONTROL.sub(" ", name))
    return _SEPARATOR.sub(r"\\\g<0>", name) or "-"


@lru_cache(maxsize=256)
def _quote_text(text: str) -> str:
    text = _CONTROL.sub(" ", text[:_MAX_TEXT_CHARACTERS])
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
