"""Decodes the numeric part of a Sparkplug B protobuf payload.

Field numbers and data types are those of Eclipse Tahu's sparkplug_b.proto.
"""

import struct
import zlib
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

MAX_PAYLOAD_BYTES = 2_000_000  # before and after decompression
MAX_METRICS = 50_000
_MAX_TEMPLATE_DEPTH = 8
_COMPRESSED = b"SPBV1.0_COMPRESSED"

# A field's key is its number, followed by three bits of wire type.
_VARINT, _EIGHT_BYTES, _SIZED, _FOUR_BYTES = 0, 1, 2, 5
_TIME, _METRIC, _SEQUENCE, _UUID, _BODY = 1 << 3, 2 << 3 | 2, 3 << 3, 4 << 3 | 2, 5 << 3 | 2
_NAME, _ALIAS, _METRIC_TIME, _DATATYPE = 1 << 3 | 2, 2 << 3, 3 << 3, 4 << 3
_IS_HISTORICAL, _IS_NULL, _PROPERTIES, _TEMPLATE = 5 << 3, 7 << 3, 9 << 3 | 2, 18 << 3 | 2
_INT, _LONG, _FLOAT, _DOUBLE = 10 << 3, 11 << 3, 12 << 3 | 5, 13 << 3 | 1
_BOOLEAN, _STRING = 14 << 3, 15 << 3 | 2
_PROPERTY_KEY, _PROPERTY_VALUE, _PROPERTY_INT, _PROPERTY_LONG = (
    1 << 3 | 2,
    2 << 3 | 2,
    3 << 3,
    4 << 3,
)

_BOOLEAN_TYPE = 11
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_UNSIGNED_BITS = {5: 8, 6: 16, 7: 32, 8: 64}


class SparkplugMetric(NamedTuple):
    """One metric of a payload."""

    name: str
    alias: int | None
    time_ms: int | None
    datatype: int  # 0 if not given
    value: bool | int | float | str | None  # an int is raw bits until convert_integer
    quality: int | None
    is_historical: bool
    members: tuple["SparkplugMetric", ...]  # of a template


class Payload(NamedTuple):
    """A decoded message."""

    time_ms: int | None
    sequence: int | None
    metrics: list[SparkplugMetric]


def decode(data: bytes) -> Payload:
    """Decode a payload, which may be compressed. Raise ValueError if it is invalid."""
    fields, metrics = _decode_payload(data)
    if fields.sized.get(_UUID) == _COMPRESSED:
        inflater = zlib.decompressobj(zlib.MAX_WBITS + 32)  # DEFLATE or GZIP
        try:
            body = inflater.decompress(fields.sized.get(_BODY, b""), MAX_PAYLOAD_BYTES + 1)
        except zlib.error as error:
            raise ValueError(f"it cannot be decompressed: {error}") from None
        inner, metrics = _decode_payload(body)
        if not inflater.eof:
            raise ValueError("it is truncated")
        fields.numbers.update(inner.numbers)
    return Payload(fields.numbers.get(_TIME), fields.numbers.get(_SEQUENCE), metrics)


def convert_integer(bits: int, datatype: int) -> int | None:
    """Apply a data type's width and sign to raw bits. Return None for a non-integer type."""
    if width := _SIGNED_BITS.get(datatype):
        half = 1 << width - 1
        return (bits + half) % (2 * half) - half
    if width := _UNSIGNED_BITS.get(datatype):
        return bits % (1 << width)
    return int(bits != 0) if datatype == _BOOLEAN_TYPE else None


def encode_rebirth_request(time_ms: int) -> bytes:
    """Encode the NCMD payload that requests a rebirth."""
    name = b"Node Control/Rebirth"
    metric = bytes([_NAME, len(name), *name, _METRIC_TIME, *_encode_varint(time_ms)])
    metric += bytes([_DATATYPE, _BOOLEAN_TYPE, _BOOLEAN, 1])
    return bytes([_TIME, *_encode_varint(time_ms), _METRIC, len(metric), *metric])


class _Fields:
    """One protobuf message: the last value of each field, and all values of repeated fields."""

    __slots__ = ("numbers", "repeated", "sized")

    def __init__(self, data: bytes, *repeating: int) -> None:
        self.numbers: dict[int, int] = {}
        self.sized: dict[int, bytes] = {}
        self.repeated: dict[int, list[bytes]] = {key: [] for key in repeating}
        position = 0
        while position < len(data):
            key, position = _read_varint(data, position)
            if (wire_type := key & 7) == _VARINT and key:
                self.numbers[key], position = _read_varint(data, position)
                continue
            if wire_type == _SIZED:
                size, position = _read_varint(data, position)
            elif wire_type in (_EIGHT_BYTES, _FOUR_BYTES):
                size = 8 if wire_type == _EIGHT_BYTES else 4
            else:
                raise ValueError("it is not protobuf")
            if (end := position + size) > len(data):
                raise ValueError("it is truncated")
            self.sized[key], position = data[position:end], end
            if key in self.repeated:
                self.repeated[key].append(self.sized[key])


def _decode_payload(data: bytes) -> tuple[_Fields, list[SparkplugMetric]]:
    if len(data) > MAX_PAYLOAD_BYTES:
        raise ValueError(f"it is over {MAX_PAYLOAD_BYTES:,} bytes")
    fields = _Fields(data, _METRIC)
    return fields, list(_decode_metrics(fields, count(1), depth=0))


def _decode_metrics(
    parent: _Fields, counter: Iterator[int], depth: int
) -> Iterator[SparkplugMetric]:
    if depth > _MAX_TEMPLATE_DEPTH:
        raise ValueError(f"its templates are over {_MAX_TEMPLATE_DEPTH} deep")
    for data in filter(None, parent.repeated[_METRIC]):
        if next(counter) > MAX_METRICS:
            raise ValueError(f"it has over {MAX_METRICS:,} metrics")
        fields = _Fields(data)
        numbers, sized = fields.numbers, fields.sized
        template = sized.get(_TEMPLATE)
        yield SparkplugMetric(
            sized.get(_NAME, b"").decode(errors="replace"),
            numbers.get(_ALIAS),
            numbers.get(_METRIC_TIME),
            numbers.get(_DATATYPE, 0),
            None if numbers.get(_IS_NULL) else _decode_value(fields),
            _decode_quality(sized[_PROPERTIES]) if _PROPERTIES in sized else None,
            bool(numbers.get(_IS_HISTORICAL)),
            tuple(_decode_metrics(_Fields(template, _METRIC), counter, depth + 1))
            if template
            else (),
        )


def _decode_value(fields: _Fields) -> bool | int | float | str | None:
    for key, layout in ((_FLOAT, "<f"), (_DOUBLE, "<d")):
        if key in fields.sized:
            return float(struct.unpack(layout, fields.sized[key])[0])
    if _BOOLEAN in fields.numbers:
        return bool(fields.numbers[_BOOLEAN])
    if _STRING in fields.sized:
        return fields.sized[_STRING].decode(errors="replace")
    return fields.numbers.get(_INT, fields.numbers.get(_LONG))


def _decode_quality(properties: bytes) -> int | None:
    """Return the Quality property, if there is one. A non-numeric value counts as bad (0)."""
    if b"quality" not in properties.lower():
        return None
    keys, values = _Fields(properties, _PROPERTY_KEY, _PROPERTY_VALUE).repeated.values()
    for key, value in zip(keys, values, strict=True):
        if key.lower() == b"quality":
            numbers = _Fields(value).numbers
            return numbers.get(_PROPERTY_INT, numbers.get(_PROPERTY_LONG, 0))
    return None


def _read_varint(data: bytes, position: int) -> tuple[int, int]:
    if position < len(data) and data[position] < 0x80:
        return data[position], position + 1
    number = 0
    for paths_of_tag, byte in enumerate(data[position : position + 10]):
        number |= (byte & 0x7F) << 7 * paths_of_tag
        if byte < 0x80:
            return number, position + paths_of_tag + 1
    raise ValueError("it is truncated")


def _encode_varint(number: int) -> Iterator[int]:
    while number >= 0x80:
        yield number & 0x7F | 0x80
        number >>= 7
    yield number
