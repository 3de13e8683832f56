"""Tracks one Sparkplug edge node and its devices, and turns their messages into samples.

A node sends only changes, so a value is valid only while no message can have been missed. After a
possible miss, all values and aliases are unknown, because the missed message may be a birth.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from boilermon.sources.live import EARLIEST_TIME_S, Sample
from boilermon.sources.mqtt.config import MqttSource
from boilermon.sources.mqtt.payloads import parse_number, parse_with_quality
from boilermon.sources.mqtt.sparkplug.wire import Payload, SparkplugMetric, convert_integer, decode

WAITING = "waiting for a birth message"
_RESOLUTION_S = 1e-3
_SEQUENCE_LENGTH = 256

MetricKey = tuple[str, str]  # device, or "" for the node itself, and metric


@dataclass(frozen=True, slots=True)
class Birth:
    """The aliases and data types that a birth message declared."""

    names: dict[int, str]  # by alias
    datatypes: dict[str, int]


class _MessageTime(NamedTuple):
    time_s: float | None  # the message's timestamp
    arrived_at: float  # by the monotonic clock


class EdgeNode:
    """The state of one edge node: its births, sequence number and latest values."""

    def __init__(
        self,
        tags: Mapping[MetricKey, str],
        source: MqttSource,
        record_incident: Callable[..., None],
    ) -> None:
        """``tags`` gives the tag of each wanted metric."""
        self.needs_birth = True
        self._tags, self._source, self._record_incident = tags, source, record_incident
        self._devices = {device for device, _ in tags}
        self._births: dict[str, Birth] = {}
        self._sequence: int | None = None
        self._bd_seq: object = None  # pairs a death with its birth
        self._latest: dict[str, Sample] = {}
        self._last_message = _MessageTime(None, 0.0)

    def handle(self, kind: str, device: str, data: bytes, now: float) -> list[Sample]:
        """Return a message's samples, historical ones as ``is_stored``. ``now`` is monotonic."""
        try:
            payload = decode(data)
        except ValueError as error:
            self._record_incident("unreadable", why=f"a Sparkplug {kind}: {error}")
            return self.invalidate(f"a message was unreadable: {error}")
        if kind == "NDEATH":
            return self._handle_death(payload)
        if kind == "NBIRTH" and (birth_s := self._parse_time_s(payload.time_ms)):
            # Earlier values are valid until the birth.
            self._last_message = _MessageTime(birth_s - _RESOLUTION_S, now)
        samples = self._check_sequence(kind, payload)
        if device not in self._devices:
            return samples
        if kind == "DDEATH":
            self._births.pop(device, None)
            return samples + self._mark_unknown("the device is offline", device)
        is_birth = kind.endswith("BIRTH")
        if is_birth:
            self._births[device] = Birth(
                {m.alias: m.name for m in payload.metrics if m.alias is not None and m.name},
                {
                    name: metric.datatype
                    for name, metric in self._resolve_names(payload.metrics, None)
                },
            )
            samples += self._mark_unknown("not in the birth message; check value_path", device)
        elif device not in self._births:
            self.needs_birth = True
        readings = list(self._read_samples(device, payload, is_birth=is_birth))
        live_samples = sorted(
            (s for s in readings if not s.is_stored), key=lambda s: s.time_s or math.inf
        )
        if live_samples:
            self._last_message = _MessageTime(live_samples[-1].time_s, now)
        renewed = {sample.tag for sample in live_samples}
        samples = [s for s in samples if s.tag not in renewed]
        samples += map(self._keep_in_order, live_samples)
        return samples + [s for s in readings if s.is_stored and self._is_past(s)]

    def invalidate(self, reason: str) -> list[Sample]:
        """Discard the births, and return NaN samples for all tags."""
        self._births.clear()
        self._sequence, self._bd_seq, self.needs_birth = None, None, True
        return self._mark_unknown(reason)

    def repeat_steady_value(self, now: float) -> list[Sample]:
        """Repeat one value as a keep-alive if none has changed lately and no death has come."""
        timestamp_s, arrived_at = self._last_message
        if now - arrived_at < self._source.timeout / 3 or self._source.max_age:
            return []
        for (device, _), tag in self._tags.items():
            if device in self._births and not math.isnan((held := self._latest[tag]).value):
                self._last_message = _MessageTime(
                    timestamp_s and round(timestamp_s + now - arrived_at, 3), now
                )
                return [self._keep_in_order(replace(held, time_s=self._last_message.time_s))]
        return []

    def _handle_death(self, payload: Payload) -> list[Sample]:
        bd_seq = _read_bd_seq(payload)
        if None not in (bd_seq, self._bd_seq) and bd_seq != self._bd_seq:
            return []  # the delayed will of an earlier connection
        samples = self.invalidate("the edge node is offline")
        self.needs_birth = False
        return samples

    def _check_sequence(self, kind: str, payload: Payload) -> list[Sample]:
        samples, last, this = [], self._sequence, payload.sequence
        if kind == "NBIRTH":
            samples = self.invalidate(WAITING)
            self._bd_seq, self.needs_birth = _read_bd_seq(payload), False
        elif last is not None and this is not None and (this - last) % _SEQUENCE_LENGTH > 1:
            self._record_incident("sequence_gap", why=f"message {this} followed {last}")
            samples = self.invalidate("a message was missed")
        self._sequence = self._sequence if this is None else this
        return samples

    def _resolve_names(
        self, metrics: Iterable[SparkplugMetric], birth: Birth | None, folder: str = ""
    ) -> Iterator[tuple[str, SparkplugMetric]]:
        """Yield each metric with its name. A template's members are named ``template/member``."""
        for metric in metrics:
            name = metric.name
            if not name and birth and metric.alias is not None:
                name = birth.names.get(metric.alias, "")
            if not name:
                self.needs_birth = True
                hint = "" if self._source.rebirth else "; set rebirth = true to request one"
                self._record_incident(
                    "unknown_alias", why=f"no birth message declared alias {metric.alias}{hint}"
                )
                continue
            yield folder + name, metric
            members = (_inherit(member, metric) for member in metric.members)
            yield from self._resolve_names(members, birth, f"{folder}{name}/")

    def _read_samples(self, device: str, payload: Payload, *, is_birth: bool) -> Iterator[Sample]:
        birth = self._births.get(device)
        for name, metric in self._resolve_names(payload.metrics, birth):
            if tag := self._tags.get((device, name)):
                # In a birth, a metric's own time may be that of its last change, long ago.
                timestamps = (payload.time_ms, metric.time_ms)
                time_ms = next(filter(None, timestamps if is_birth else reversed(timestamps)), 0)
                datatype = metric.datatype or (birth.datatypes.get(name, 0) if birth else 0)
                value, quality = self._parse_reading(metric, datatype)
                yield Sample(tag, self._parse_time_s(time_ms), value, quality, metric.is_historical)

    def _parse_time_s(self, time_ms: int | None) -> float | None:
        time_s = (time_ms or 0) / 1e3
        return time_s if self._source.timestamps == "source" and time_s >= EARLIEST_TIME_S else None

    def _parse_reading(self, metric: SparkplugMetric, datatype: int) -> tuple[float, str]:
        value = metric.value
        if value is None:
            return math.nan, "null, or not a number"
        if type(value) is int and (value := convert_integer(value, datatype)) is None:
            return math.nan, f"not a number: data type {datatype or 'unknown'}"
        if metric.quality is None:
            return parse_number(value)
        return parse_with_quality(
            value, metric.quality, accept_uncertain=self._source.uncertain == "accept"
        )

    def _mark_unknown(self, reason: str, device: str | None = None) -> list[Sample]:
        """Return NaN samples, timed just after the node's last message."""
        time_s = self._last_message.time_s and round(self._last_message.time_s + _RESOLUTION_S, 3)
        tags = [tag for (owner, _), tag in self._tags.items() if device in (None, owner)]
        return [self._keep_in_order(Sample(tag, time_s, math.nan, reason)) for tag in tags]

    def _keep_in_order(self, sample: Sample) -> Sample:
        """Make the latest message prevail, even if its timestamp is slightly older."""
        before = self._latest.get(sample.tag)
        before_s = (before and before.time_s) or 0.0
        if sample.time_s and 0 < before_s - sample.time_s < self._source.timeout:
            sample = replace(sample, time_s=before_s)
        self._latest[sample.tag] = sample
        return sample

    def _is_past(self, sample: Sample) -> bool:
        """Return whether a historical sample is older than the tag's present value."""
        present = self._latest.get(sample.tag)
        return bool(sample.time_s and present and sample.time_s < (present.time_s or 0.0))


def _inherit(member: SparkplugMetric, template: SparkplugMetric) -> SparkplugMetric:
    return member._replace(
        time_ms=member.time_ms or template.time_ms,
        quality=template.quality if member.quality is None else member.quality,
        is_historical=member.is_historical or template.is_historical,
    )


def _read_bd_seq(payload: Payload) -> object:
    return next((metric.value for metric in payload.metrics if metric.name == "bdSeq"), None)
