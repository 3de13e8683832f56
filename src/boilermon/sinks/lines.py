"""Results and events as InfluxDB line protocol, stamped in milliseconds."""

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
    """One line that is no result. A field that is None is left out."""

    measurement: str
    tags: Mapping[str, str]
    fields: Mapping[str, float | str | None]


def line_protocol(plant: str, output: Output, display: Display | None = None) -> str:
    """One line for each row of each series and for each event, each ending in a newline."""
    unit = _name(plant)
    lines = [line for series in output.series for line in _series_lines(unit, series)]
    return "".join([*lines, *_event_lines(unit, output.events, display)])


def point_lines(
    plant: str, points: Iterable[Point], time_s: float, display: Display | None = None
) -> str:
    lines = []
    for point in points:
        tags = sorted({**point.tags, "unit": plant}.items())
        head = ",".join([point.measurement, *(f"{key}={_name(value)}" for key, value in tags)])
        cells = (
            (k, _localise(v, display) if isinstance(v, str) else v) for k, v in point.fields.items()
        )
        fields = ",".join(_fields(cells))
        lines.append(f"{head} {fields} {round(time_s * 1e3)}\n")
    return "".join(lines)


def _series_lines(unit: str, series: Series) -> Iterator[str]:
    """Numbers are always floats. An unknown one is left out, and so is a row that says nothing."""
    head = f"{series.kind},asset={_name(series.asset)},unit={unit}"
    keys, columns = list(map(_name, series.fields)), (x.tolist() for x in series.fields.values())
    for time_s, *row in zip(series.time_s.tolist(), *columns, strict=True):
        fields = _fields(zip(keys, row, strict=True))
        if not all(field.endswith('=""') for field in fields):
            yield f"{head} {','.join(fields)} {round(time_s * 1e3)}\n"


def _fields(cells: Iterable[tuple[str, float | str | None]]) -> list[str]:
    return [
        f"{key}={_text(value)}" if isinstance(value, str) else f"{key}={float(value)!r}"
        for key, value in cells
        if isinstance(value, str) or (value is not None and math.isfinite(value))
    ]


def _event_lines(unit: str, events: list[Event], display: Display | None) -> Iterator[str]:
    """Points with the same tags and time overwrite each other, so a third tag tells them apart."""
    seen: Counter[tuple[float, str, str]] = Counter()
    for event in events:
        label = f"{event.kind}.{event.name}.{event.state}"
        seen[event.time_s, event.asset, label] += 1
        if (count := seen[event.time_s, event.asset, label]) > 1:
            label += f".{count}"
        tags = f"asset={_name(event.asset)},type={_name(label)},unit={unit}"
        cells = {
            "kind": event.kind,
            "name": event.name,
            "state": event.state,
            "message": _localise(event.message, display),
        }
        fields = ",".join(_fields(cells.items()))
        yield f"event,{tags} {fields} {round(event.time_s * 1e3)}\n"


def _localise(text: str, display: Display | None) -> str:
    return format_message(text, display) if display else text


@lru_cache(maxsize=4096)
def _name(name: str) -> str:
    name = _UNWRITABLE_BACKSLASH.sub("/", _CONTROL.sub(" ", name))
    return _SEPARATOR.sub(r"\\\g<0>", name) or "-"


@lru_cache(maxsize=256)
def _text(text: str) -> str:
    text = _CONTROL.sub(" ", text[:_MAX_TEXT_CHARACTERS])
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
