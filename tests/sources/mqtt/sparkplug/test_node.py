import gzip
import math
from collections import Counter

import pytest

from boilermon.sources.mqtt.config import MqttSource
from boilermon.sources.mqtt.sparkplug import wire
from boilermon.sources.mqtt.sparkplug.node import EdgeNode
from tests.sources.mqtt.sparkplug.fixtures import PAYLOADS, T0


class Host:
    """Holds each tag's present value; None is unknown."""

    def __init__(self, metrics=("metal", "pressure"), device="boiler", **keys):
        url = "mqtt://127.0.0.1"
        source = MqttSource(kind="mqtt", url=url, format="sparkplug", topic="g/n", **keys)
        self.incidents, self.values, self.device = Counter(), {}, device
        tags = {(device, metric): metric for metric in metrics}
        self.node = EdgeNode(tags, source, lambda name, **_: self.incidents.update([name]))

    def handle(self, kind, payload):
        device = self.device if kind.startswith("D") else ""
        samples = self.node.handle(kind, device, PAYLOADS.get(payload, payload), now=0.0)
        for sample in (sample for sample in samples if not sample.is_stored):
            self.values[sample.tag] = None if math.isnan(sample.value) else sample.value
        return samples


def host_after_birth(**keys):
    host = Host(**keys)
    host.handle("NBIRTH", "node_birth")
    host.handle("DBIRTH", "birth")
    return host


def test_every_type_keeps_its_sign_and_size():
    """Field fault: a negative integer decodes as four billion."""
    expected = {
        **{"Int8": -128, "Int16": -120, "Int32": -(2**31), "Int64": -5_000_000_000},
        **{"UInt8": 255, "UInt16": 65535, "UInt32": 2**32 - 1, "UInt64": 5_000_000_000},
        **{"Float": -0.25, "Double": 0.1, "Boolean": 1, "String": 12.5, "fan/draught": -80},
        **{"DateTime": None, "Bytes": None, "misspelt": None},
    }
    host = Host(expected, device="")
    host.handle("NBIRTH", "types")
    assert host.values == expected


@pytest.mark.parametrize("data", ["data", "gzip", "deflate"])
def test_a_birth_names_aliases_and_types_and_has_the_present_time(data):
    host = Host()
    host.handle("NBIRTH", "node_birth")
    assert [sample.time_s for sample in host.handle("DBIRTH", "birth")] == [T0, T0]
    assert [(s.value, s.time_s) for s in host.handle("DDATA", data)] == [(541.5, T0 + 10)]
    host.handle("DDATA", "untyped")  # 0xfffb, of an Int16
    assert host.values == {"metal": 541.5, "pressure": -5}
    assert not host.incidents and not host.node.needs_birth


def test_without_a_birth_no_alias_and_no_sign_is_guessed():
    """Field fault: data carry only aliases, and the birth was missed."""
    host = Host()
    host.handle("DDATA", "data")
    host.handle("DDATA", "untyped_by_name")
    assert host.values == {"pressure": None}
    assert host.incidents == {"unknown_alias": 1} and host.node.needs_birth


@pytest.mark.parametrize(
    ("payload", "incident"), [("after_a_gap", "sequence_gap"), (b"\xff", "unreadable")]
)
def test_a_missed_message_may_have_been_a_change_or_a_birth(payload, incident):
    host = host_after_birth()
    host.handle("DDATA", payload)
    assert host.values == {"metal": None, "pressure": None}
    assert host.incidents[incident] == 1 and host.node.needs_birth
    host.handle("NBIRTH", "node_birth")
    host.handle("DBIRTH", "birth_with_aliases_swapped")
    host.handle("DDATA", "data")
    assert host.values == {"metal": 540.5, "pressure": 541.5} and not host.node.needs_birth


def test_255_then_0_is_no_gap_and_nor_is_a_duplicate():
    host = Host()
    for payload in ("by_name_255", "by_name_0", "by_name_0"):
        host.handle("DDATA", payload)
    assert host.values == {"metal": 1, "pressure": 2} and not host.incidents


def test_another_device_counts_in_the_sequence_and_gives_no_values():
    host = host_after_birth()
    assert not host.node.handle("DDATA", "turbine", PAYLOADS["data"], now=0.0)
    host.handle("DDATA", "untyped")
    assert host.values == {"metal": 540.5, "pressure": -5} and not host.incidents


@pytest.mark.parametrize(
    ("kind", "payload", "metal"),
    [
        ("NDEATH", "death", None),
        ("DDEATH", "device_death", None),
        ("NDEATH", "earlier_death", 540.5),
    ],
)
def test_deaths(kind, payload, metal):
    host = host_after_birth()
    host.handle(kind, payload)
    assert host.values["metal"] == metal and not host.node.needs_birth
    assert bool(host.node.repeat_steady_value(now=60.0)) == bool(metal)


@pytest.mark.parametrize(
    ("payload", "values"),
    [
        ("good", [1, 1]),
        ("uncertain", [None, 1]),
        *((name, [None, None]) for name in ("bad", "stale", "is_null")),
    ],
)
def test_quality(payload, values):
    for policy, value in zip(("reject", "accept"), values, strict=True):
        host = host_after_birth(uncertain=policy)
        host.handle("DDATA", payload)
        assert host.values == {"metal": value, "pressure": 130}


def test_a_historical_value_goes_to_its_own_time_or_nowhere():
    host = host_after_birth()
    host.handle("DDATA", "data")
    assert [(s.value, s.time_s) for s in host.handle("DDATA", "historical")] == [(500, T0 + 5)]
    assert host.values["metal"] == 541.5


def test_a_steady_node_is_alive_and_its_next_change_prevails():
    host = host_after_birth()
    assert not host.node.repeat_steady_value(now=29.0)
    assert [(s.value, s.time_s) for s in host.node.repeat_steady_value(now=30.0)] == [
        (540.5, T0 + 30)
    ]
    assert [(s.value, s.time_s) for s in host.handle("DDATA", "data")] == [(541.5, T0 + 30)]


def test_our_rebirth_request_is_the_one_that_the_other_encoder_makes():
    ours, theirs = wire.encode_rebirth_request(int(T0 * 1000)), PAYLOADS["rebirth"]
    assert ours == theirs


def test_oversized_payloads_are_refused_unread():
    bomb = gzip.compress(bytes(20 * wire.MAX_PAYLOAD_BYTES), 1)
    size = bytes([len(bomb) & 127 | 128, len(bomb) >> 7 & 127 | 128, len(bomb) >> 14])
    wrapped = b"\x22\x12SPBV1.0_COMPRESSED\x2a" + size + bomb
    for payload in (bytes(wire.MAX_PAYLOAD_BYTES + 1), wrapped):
        with pytest.raises(ValueError, match="over 2,000,000 bytes"):
            wire.decode(payload)


def test_too_many_metrics_are_refused(monkeypatch):
    monkeypatch.setattr(wire, "MAX_METRICS", 15)  # the template's member is the 16th
    with pytest.raises(ValueError, match="over 15 metrics"):
        wire.decode(PAYLOADS["types"])
