"""Reads a message as samples: a plain number, or JSON holding one tag or several."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from typing import Any

from boilermon.config.site.connections import TagAddress
from boilermon.sources.live import EARLIEST_TIME_S, Sample
from boilermon.sources.mqtt.config import MqttSource
from boilermon.sources.mqtt.paths import ABSENT, Path, at, parse_path, spelt

MAX_PAYLOAD_BYTES = 1_000_000

_STATES = {"true": 1.0, "on": 1.0, "false": 0.0, "off": 0.0}
_USUAL_TIME_KEYS = ("time", "timestamp", "ts")


@dataclass(frozen=True, slots=True)
class Place:
    """Where in a message one tag's parts are. Of several paths, the first that exists counts."""

    tag: str
    value: Path
    times: tuple[Path, ...]
    qualities: tuple[Path, ...]
    needs_quality: bool


def place_of(name: str, tag: TagAddress, source: MqttSource) -> Place:
    def paths(given: str | None, usual: Sequence[str]) -> tuple[Path, ...]:
        if given:
            return (parse_path(given, name),)
        return tuple((*parent, key) for parent in (value[:-1], ()) for key in usual)

    value = parse_path(tag.value_path or source.value_path, name)
    quality_path = tag.quality_path or source.quality_path
    times = paths(tag.time_path or source.time_path, _USUAL_TIME_KEYS)
    return Place(
        name,
        value,
        times if source.timestamps == "source" else (),
        paths(quality_path, ["quality"]),
        needs_quality=bool(quality_path),
    )


@dataclass(frozen=True, slots=True)
class Decoder:
    zone: tzinfo | None  # of stamps that name none
    accept_uncertain: bool

    def samples(self, payload: bytes, places: Sequence[Place], *, retained: bool) -> list[Sample]:
        """A message that cannot be read makes its tags unknown; an empty one says nothing."""
        if not payload:
            return []
        try:
            message = _parse(payload)
            if len(places) > 1 and not isinstance(message, dict | list):
                raise ValueError("one value came for several tags")
        except ValueError as error:
            return [Sample(place.tag, None, math.nan, str(error), retained) for place in places]
        if not isinstance(message, dict | list):
            return [Sample(places[0].tag, None, *number_of(message), retained)]
        samples = []
        for place in places:
            value = _first(message, [place.value])
            if value is ABSENT and len(places) > 1:
                continue  # a shared message may carry only the tags that changed
            number, quality = self._reading(message, value, place)
            time_s = self._seconds(_first(message, place.times))
            samples.append(Sample(place.tag, time_s, number, quality, retained))
        return samples

    def _reading(self, message: object, value: object, place: Place) -> tuple[float, str]:
        if value is ABSENT:
            return math.nan, f"the message has no {spelt(place.value)!r}; check value_path"
        code = _first(message, place.qualities)
        if code is ABSENT and place.needs_quality:
            return math.nan, "the message has no quality; check quality_path"
        if code is ABSENT:
            return number_of(value)
        return qualified(value, code, accept_uncertain=self.accept_uncertain)

    def _seconds(self, stamp: object) -> float | None:
        """ISO 8601, or a Unix time in s, ms, µs or ns, which its size tells apart."""
        if math.isfinite(time_s := number_of(stamp)[0]):
            for _ in range(3):
                time_s /= 1000 if time_s > 1e11 else 1
        else:
            try:
                moment = datetime.fromisoformat(str(stamp))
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


def _first(message: object, paths: Sequence[Path]) -> Any:
    found = next((found for p in paths if (found := at(message, p)) is not ABSENT), ABSENT)
    # Not passed on as they are: they may be huge, or too deep to print.
    return "{...}" if isinstance(found, dict) else "[...]" if isinstance(found, list) else found


def number_of(value: Any) -> tuple[float, str]:
    try:
        text = value.strip().lower() if isinstance(value, str) else ""
        # Python alone reads 1_0 as ten.
        number = _STATES[text] if text in _STATES else math.nan if "_" in text else float(value)
    except (ValueError, TypeError, OverflowError):
        number = math.nan
    if math.isfinite(number):
        return number, "good"
    return math.nan, f"not a number: {value!r:.40}"


def qualified(value: object, code: object, *, accept_uncertain: bool) -> tuple[float, str]:
    """As ``number_of``, for a value that came with a quality."""
    if (quality := quality_of(code)) == "good":
        return number_of(value)
    is_usable = quality == "uncertain" and accept_uncertain
    return number_of(value)[0] if is_usable else math.nan, f"{quality}: quality {code!r:.40}"


def quality_of(code: object) -> str:
    """A word, true or false, or an OPC DA code. Zero is bad there, and we never guess good."""
    word = str(code).strip().lower()
    if word.startswith("good") or word in ("true", "ok"):
        return "good"
    if word.startswith("uncertain"):
        return "uncertain"
    number = number_of(code)[0]
    return "good" if 192 <= number <= 219 else "uncertain" if 64 <= number <= 127 else "bad"
