"""Follows one edge node and its devices: births, data and deaths become samples.

A node sends only changes, so a value may be held only while no message can have been missed.
When one may have been, all values are unknown, and so are the aliases: it may have been a birth.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

from boilermon.sources.live import EARLIEST_TIME_S, Sample
from boilermon.sources.mqtt.config import MqttSource
from boilermon.sources.mqtt.payloads import number_of, qualified
from boilermon.sources.mqtt.sparkplug.wire import Metric, Payload, decode, whole_number

WAITING = "waiting for a birth message"
_TICK_S = 1e-3
_SEQUENCE_LENGTH = 256

Key = tuple[str, str]  # device, or "" for the node itself, and metric


@dataclass(frozen=True, slots=True)
class Birth:
    names: dict[int, str]  # by alias
    datatypes: dict[str, int]


class EdgeNode:
    def __init__(
        self, tags: Mapping[Key, str], source: MqttSource, count: Callable[..., None]
    ) -> None:
        """``count`` is told of each incident."""
        self.wants_birth = True
        self._tags, self._source, self._count = tags, source, count
        self._devices = {device for device, _ in tags}
        self._births: dict[str, Birth] = {}
        self._sequence: int | None = None
        self._session: object = None  # bdSeq, which pairs a death with its birth
        self._latest: dict[str, Sample] = {}
        self._clock: tuple[float | None, float] = (None, 0.0)  # its last stamp, and when that came

    def hear(self, kind: str, device: str, data: bytes, now: float) -> list[Sample]:
        """``now`` is a monotonic clock. A historical sample comes out as ``is_stored``."""
        try:
            payload = decode(data)
        except ValueError as error:
            self._count("unreadable", why=f"a Sparkplug {kind}: {error}")
            return self.forget(f"a message was unreadable: {error}")
        if kind == "NDEATH":
            return self._die(payload)
        if kind == "NBIRTH" and (born_s := self._seconds(payload.time_ms)):
            self._clock = (born_s - _TICK_S, now)  # what it has said stands until the rebirth
        samples = self._follow_sequence(kind, payload)
        if device not in self._devices:
            return samples
        if kind == "DDEATH":
            self._births.pop(device, None)
            return samples + self._unknown("the device is offline", device)
        is_birth = kind.endswith("BIRTH")
        if is_birth:
            self._births[device] = Birth(
                {m.alias: m.name for m in payload.metrics if m.alias is not None and m.name},
                {name: metric.datatype for name, metric in self._named(payload.metrics, None)},
            )
            samples += self._unknown("not in the birth message; check value_path", device)
        elif device not in self._births:
            self.wants_birth = True
        readings = list(self._readings(device, payload, is_birth=is_birth))
        news = sorted((s for s in readings if not s.is_stored), key=lambda s: s.time_s or math.inf)
        if news:
            self._clock = (news[-1].time_s, now)
        renewed = {sample.tag for sample in news}
        samples = [s for s in samples if s.tag not in renewed] + [self._in_order(s) for s in news]
        return samples + [s for s in readings if s.is_stored and self._is_past(s)]

    def forget(self, why: str) -> list[Sample]:
        self._births.clear()
        self._sequence, self._session, self.wants_birth = None, None, True
        return self._unknown(why)

    def sign_of_life(self, now: float) -> list[Sample]:
        """One steady value again, if none has changed for a while: no death means alive."""
        stamp_s, came_at = self._clock
        if now - came_at < self._source.timeout / 3 or self._source.max_age:
            return []
        for (device, _), tag in self._tags.items():
            if device in self._births and not math.isnan((held := self._latest[tag]).value):
                self._clock = (stamp_s and round(stamp_s + now - came_at, 3), now)
                return [self._in_order(replace(held, time_s=self._clock[0]))]
        return []

    def _die(self, payload: Payload) -> list[Sample]:
        session = _session_of(payload)
        if None not in (session, self._session) and session != self._session:
            return []  # the will of an earlier connection, which the broker has only now sent
        samples = self.forget("the edge node is offline")
        self.wants_birth = False
        return samples

    def _follow_sequence(self, kind: str, payload: Payload) -> list[Sample]:
        samples, last, this = [], self._sequence, payload.sequence
        if kind == "NBIRTH":
            samples = self.forget(WAITING)
            self._session, self.wants_birth = _session_of(payload), False
        elif last is not None and this is not None and (this - last) % _SEQUENCE_LENGTH > 1:
            self._count("sequence_gap", why=f"message {this} followed {last}")
            samples = self.forget("a message was missed")
        self._sequence = self._sequence if this is None else this
        return samples

    def _named(
        self, metrics: Iterable[Metric], birth: Birth | None, folder: str = ""
    ) -> Iterator[tuple[str, Metric]]:
        """A template's members are named like the files of a folder."""
        for metric in metrics:
            name = metric.name
            if not name and birth and metric.alias is not None:
                name = birth.names.get(metric.alias, "")
            if not name:
                self.wants_birth = True
                hint = "" if self._source.rebirth else "; rebirth = true lets us ask for one"
                self._count("unknown_alias", why=f"no birth message has named {metric.alias}{hint}")
                continue
            yield folder + name, metric
            members = (_inheriting(member, metric) for member in metric.members)
            yield from self._named(members, birth, f"{folder}{name}/")

    def _readings(self, device: str, payload: Payload, *, is_birth: bool) -> Iterator[Sample]:
        birth = self._births.get(device)
        for name, metric in self._named(payload.metrics, birth):
            if tag := self._tags.get((device, name)):
                # In a birth, a metric's own time may be that of its last change, long ago.
                stamps = (payload.time_ms, metric.time_ms)
                time_ms = next(filter(None, stamps if is_birth else reversed(stamps)), 0)
                datatype = metric.datatype or (birth.datatypes.get(name, 0) if birth else 0)
                value, quality = self._reading(metric, datatype)
                yield Sample(tag, self._seconds(time_ms), value, quality, metric.is_historical)

    def _seconds(self, time_ms: int | None) -> float | None:
        time_s = (time_ms or 0) / 1e3
        return time_s if self._source.timestamps == "source" and time_s >= EARLIEST_TIME_S else None

    def _reading(self, metric: Metric, datatype: int) -> tuple[float, str]:
        value = metric.value
        if value is None:
            return math.nan, "null, or not a number"
        if type(value) is int and (value := whole_number(value, datatype)) is None:
            return math.nan, f"not a number: data type {datatype or 'unknown'}"
        if metric.quality is None:
            return number_of(value)
        return qualified(value, metric.quality, accept_uncertain=self._source.uncertain == "accept")

    def _unknown(self, why: str, device: str | None = None) -> list[Sample]:
        """From just after the last thing that the node is known to have said."""
        time_s = self._clock[0] and round(self._clock[0] + _TICK_S, 3)
        tags = [tag for (owner, _), tag in self._tags.items() if device in (None, owner)]
        return [self._in_order(Sample(tag, time_s, math.nan, why)) for tag in tags]

    def _in_order(self, sample: Sample) -> Sample:
        """Messages come in order, so the latest prevails even if its stamp is a little older."""
        before = self._latest.get(sample.tag)
        before_s = (before and before.time_s) or 0.0
        if sample.time_s and 0 < before_s - sample.time_s < self._source.timeout:
            sample = replace(sample, time_s=before_s)
        self._latest[sample.tag] = sample
        return sample

    def _is_past(self, sample: Sample) -> bool:
        """A historical value must never pass for the present one."""
        present = self._latest.get(sample.tag)
        return bool(sample.time_s and present and sample.time_s < (present.time_s or 0.0))


def _inheriting(member: Metric, template: Metric) -> Metric:
    return member._replace(
        time_ms=member.time_ms or template.time_ms,
        quality=template.quality if member.quality is None else member.quality,
        is_historical=member.is_historical or template.is_historical,
    )


def _session_of(payload: Payload) -> object:
    return next((metric.value for metric in payload.metrics if metric.name == "bdSeq"), None)
