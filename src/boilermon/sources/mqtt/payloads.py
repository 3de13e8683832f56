"""Decodes a message into samples. It may be a plain number, or JSON with one or more tags."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import Any

from boilermon.config.site.connections import TagAddress
from boilermon.sources.live import EARLIEST_TIME_S, Sample
from boilermon.sources.mqtt.config import MqttSource
from boilermon.sources.mqtt.paths import ABSENT, JsonPath, format_path, lookup, parse_path

MAX_PAYLOAD_BYTES = 1_000_000

_STATES = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0}
_DEFAULT_TIME_KEYS = ("time", "timestamp", "ts")


@dataclass(frozen=True, slots=True)
class TagPaths:
    """The paths to a tag's value, time and quality. Of several, the first that exists is used."""

    tag: str
    value: JsonPath
    times: tuple[JsonPath, ...]
    qualities: tuple[JsonPath, ...]
    needs_quality: bool


def locate_tag(name: str, tag: TagAddress, source: MqttSource) -> TagPaths:
    """Return a tag's paths, from its own keys or else from the source's."""

    def paths(given: str | None, defaults: Sequence[str]) -> tuple[JsonPath, ...]:
        if given:
            return (parse_path(given, name),)
        return tuple((*parent, key) for parent in (value[:-1], ()) for key in defaults)

    value = parse_path(tag.value_path or source.value_path, name)
    quality_path = tag.quality_path or source.quality_path
    times = paths(tag.time_path or source.time_path, _DEFAULT_TIME_KEYS)
    return TagPaths(
        name,
        value,
        times if source.timestamps == "source" else (),
        paths(quality_path, ["quality"]),
        needs_quality=bool(quality_path),
    )


@dataclass(frozen=True, slots=True)
class JsonDecoder:
    """Decodes plain numbers and JSON."""

    zone: tzinfo | None  # for timestamps without an offset
    accept_uncertain: bool

    def decode(
        self, payload: bytes, locations: Sequence[TagPaths], *, retained: bool
    ) -> list[Sample]:
        """Return a message's samples. An unreadable message gives NaN; an empty one gives none."""
        if not payload:
            return []
        try:
            message = _parse(payload)
            if len(locations) > 1 and not isinstance(message, dict | list):
                raise ValueError("the message has one value, but several tags use its topic")
        except ValueError as error:
            return [
                Sample(location.tag, None, math.nan, str(error), retained) for location in locations
            ]
        if not isinstance(message, dict | list):
            return [Sample(locations[0].tag, None, *parse_number(message), retained)]
        samples = []
        for location in locations:
            value = _lookup_first(message, [location.value])
            if value is ABSENT and len(locations) > 1:
                continue  # a shared message may carry only the tags that changed
            number, quality = self._parse_reading(message, value, location)
            time_s = self._parse_time_s(_lookup_first(message, location.times))
            samples.append(Sample(location.tag, time_s, number, quality, retained))
        return samples

    def _parse_reading(
        self, message: object, value: object, location: TagPaths
    ) -> tuple[float, str]:
        if value is ABSENT:
            return math.nan, f"the message has no {format_path(location.value)!r}; check value_path"
        code = _lookup_first(message, location.qualities)
        if code is ABSENT and location.needs_quality:
            return math.nan, "the message has no quality; check quality_path"
        if code is ABSENT:
            return parse_number(value)
        return parse_with_quality(value, code, accept_uncertain=self.accept_uncertain)

    def _parse_time_s(self, timestamp: object) -> float | None:
        """Parse ISO 8601, or a Unix time in s, ms, µs or ns, told apart by magnitude."""
        if math.isfinite(time_s := parse_number(timestamp)[0]):
            for _ in range(3):
                time_s /= 1000 if time_s > 1e11 else 1
        else:
            try:
                moment = datetime.fromisoformat(str(timestamp))
                time_s = moment.replace(tzinfo=moment.tzinfo or self.zone or UTC).timestamp()
            except (ValueError, OverflowError):
                return None
        return time_s if time_s >= EARLIEST_TIME_S else None


def _parse(payload: bytes) -> Any:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise ValueError(f"the message is over {MAX_PAYLOAD_BYTES:,} bytes")
    try:
        return json.loads(payload)
    except (ValueError, RecursionError):
        return payload.decode(errors="replace")


def _lookup_first(message: object, paths: Sequence[JsonPath]) -> Any:
    found = next((found for p in paths if (found := lookup(message, p)) is not ABSENT), ABSENT)
    # Containers are replaced, because they may be huge or too deeply nested to print.
    return "{...}" if isinstance(found, dict) else "[...]" if isinstance(found, list) else found


def parse_number(value: Any) -> tuple[float, str]:
    """Return a number and "good", or NaN and the reason. On and true are 1; off and false are 0."""
    try:
        text = value.strip().lower() if isinstance(value, str) else ""
        # float() would read 1_0 as ten.
        number = _STATES[text] if text in _STATES else math.nan if "_" in text else float(value)
    except (ValueError, TypeError, OverflowError):
        number = math.nan
    if math.isfinite(number):
        return number, "good"
    return math.nan, f"not a number: {value!r:.40}"


def parse_with_quality(value: object, code: object, *, accept_uncertain: bool) -> tuple[float, str]:
    """Like ``parse_number``, but return NaN if the quality code makes the value unusable."""
    if (quality := parse_quality(code)) == "good":
        return parse_number(value)
    is_usable = quality == "uncertain" and accept_uncertain
    return parse_number(value)[0] if is_usable else math.nan, f"{quality}: quality {code!r:.40}"


def parse_quality(code: object) -> str:
    """Classify a word, a boolean or an OPC DA code. Anything unrecognised, and zero, is bad."""
    word = str(code).strip().lower()
    if word.startswith("good") or word in ("true", "ok"):
        return "good"
    if word.startswith("uncertain"):
        return "uncertain"
    number = parse_number(code)[0]
    return "good" if 192 <= number <= 219 else "uncertain" if 64 <= number <= 127 else "bad"
