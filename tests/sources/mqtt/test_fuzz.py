"""Corrupt messages never raise, and never give infinity. `fuzz` takes any number of rounds."""

import json
import math
import random

import pytest

from boilermon.config.site.connections import TagAddress
from boilermon.sources.mqtt.config import MqttSource
from boilermon.sources.mqtt.payloads import JsonDecoder, locate_tag
from boilermon.sources.mqtt.sparkplug.node import EdgeNode
from tests.sources.mqtt.sparkplug.fixtures import PAYLOADS

SOURCE = MqttSource(kind="mqtt", url="mqtt://127.0.0.1")
MESSAGES = [
    b"541.5",
    b'{"value": 1e3, "time": "2025-03-06T00:00:00+01:00", "quality": 192}',
    json.dumps({"ts": 1741219200000, "values": [{"id": "a", "v": True}, [3]]}).encode(),
    *(b'{"value": %b%b}' % (b"[" * depth, b"]" * depth) for depth in range(900, 1000, 20)),
    b'{"value": "on", "time": "0001-01-01T00:00:00+23:59", "quality": 1e400}',
]
PIECES = [b"\xff" * 10, b"\x00", b"null", b"1e999", b"NaN", b'"\\ud800"', b"9" * 400, b"{}", b"-"]


def corrupt(rng, originals):
    data = bytearray(rng.choice(originals))
    for _ in range(rng.randrange(4)):
        start = rng.randrange(len(data) + 1)
        piece = rng.choice([rng.randbytes(1), b"", rng.choice(PIECES), rng.choice(originals)])
        data[start : start + rng.choice([0, 1, 1, 1, 5, 500])] = piece
    return bytes(data)


def json_samples(rng):
    decoder, paths = JsonDecoder(None, accept_uncertain=True), ("value", "$.values[?(@.id=='a')].v")
    tag_paths = [locate_tag("a", TagAddress(value_path=path), SOURCE) for path in paths]
    while True:
        yield decoder.decode(corrupt(rng, MESSAGES), tag_paths[: rng.randint(1, 2)], retained=False)


def sparkplug_samples(rng):
    metrics = ("metal", "pressure", "Int64", "Float", "String", "fan/draught")
    tags = {(device, name): device + name for device in ("", "d") for name in metrics}
    node, originals = EdgeNode(tags, SOURCE, lambda *_, **__: None), list(PAYLOADS.values())
    while True:
        kind = rng.choice("ND") + rng.choice(["BIRTH", "DATA", "DATA", "DEATH"])
        yield node.handle(kind, "d" * (kind[0] == "D"), corrupt(rng, originals), 0.0)
        yield node.repeat_steady_value(rng.choice([0.0, 100.0]))


def fuzz(samples_of, seed, rounds):
    """Returns how many values could be used."""
    usable, stream = 0, samples_of(random.Random(seed))
    for _ in range(rounds):
        for sample in next(stream):
            assert not math.isinf(sample.value) and math.isfinite(sample.time_s or 0.0)
            assert len(sample.quality) < 150 and sample.quality.encode()
            usable += not math.isnan(sample.value)
    return usable


@pytest.mark.parametrize("samples_of", [json_samples, sparkplug_samples])
def test_corrupt_messages(samples_of):
    assert fuzz(samples_of, seed=1, rounds=5000) > 100
