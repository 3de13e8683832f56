import json
import math
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from boilermon import InputError
from boilermon.config.site.connections import TagAddress
from boilermon.sources.mqtt.config import MqttSource
from boilermon.sources.mqtt.payloads import MAX_PAYLOAD_BYTES, JsonDecoder, locate_tag

MARCH_2025 = 1_741_219_200.0  # 2025-03-06T00:00:00Z


def decode(payload, tags=("a",), accept_uncertain=False, **keys):
    source = MqttSource(kind="mqtt", url="mqtt://127.0.0.1", **keys)
    tag_paths = [locate_tag(tag, TagAddress(), source) for tag in tags]
    raw = payload if isinstance(payload, bytes) else json.dumps(payload).encode()
    return JsonDecoder(ZoneInfo("Europe/Warsaw"), accept_uncertain).decode(
        raw, tag_paths, retained=False
    )


@pytest.mark.parametrize(
    ("payload", "value"),
    [(b"541.5", 541.5), (b" -3e2\n", -300), (b"+07", 7), (b"true", 1), (b"OFF", 0), (b'"2"', 2)],
)
def test_plain_payloads(payload, value):
    (sample,) = decode(payload)
    assert (sample.value, sample.time_s, sample.quality) == (value, None, "good")


@pytest.mark.parametrize(
    "payload",
    [
        *(b"1,5", b"NaN", b"1e999", b"null", b"\xff\xfe1", b"{", b'{"v": 1}', b'{"value": [1]}'),
        pytest.param(b"[" * 100_000, id="nested"),
        pytest.param(b"9" * 5000, id="digits"),
        pytest.param(b"1" + b" " * MAX_PAYLOAD_BYTES, id="oversized"),
    ],
)
def test_what_cannot_be_read_is_unknown_with_a_reason(payload):
    (sample,) = decode(payload)
    assert math.isnan(sample.value) and sample.quality != "good" and len(sample.quality) < 80


@pytest.mark.parametrize("key", ["time", "timestamp", "ts"])
@pytest.mark.parametrize(
    "timestamp",
    [
        *("2025-03-06T00:00:00Z", "2025-03-06T02:00:00+02:00", "2025-03-06 01:00:00"),
        *(MARCH_2025, "1741219200", 1741219200_000, 1741219200_000_000, 1741219200_000_000_000),
    ],
)
def test_spellings_of_time(key, timestamp):
    assert decode({"value": 1, key: timestamp})[0].time_s == MARCH_2025


@pytest.mark.parametrize("timestamp", [0, None, True, "1601-01-01T00:00:00Z", "soon"])
def test_an_unset_time_is_none(timestamp):
    assert decode({"value": 1, "time": timestamp})[0].time_s is None


@pytest.mark.parametrize(
    ("codes", "usable"),
    [
        (["Good", "GOOD_LOCAL_OVERRIDE", True, 192, "216"], [True, True]),
        (["Uncertain", 64], [False, True]),
        (["Bad", False, 0, 24, None, "stale", 0x80000000], [False, False]),
    ],
)
def test_quality(codes, usable):
    for code in codes:
        message = {"value": 1, "quality": code}
        assert [decode(message, accept_uncertain=x)[0].value == 1 for x in (False, True)] == usable


def test_several_tags_in_one_message():
    message = {"at": MARCH_2025, "tags": {"T.1": {"v": 5, "q": "good"}, "T.2": {"v": 6}}}
    paths = {"value_path": "tags.{tag}.v", "quality_path": "tags.{tag}.q", "time_path": "at"}
    first, second = decode(message, ["T.1", "T.2", "T.3"], **paths)
    assert (first.tag, first.value, first.time_s) == ("T.1", 5, MARCH_2025)
    assert math.isnan(second.value) and "quality_path" in second.quality


def test_a_path_may_index_a_list_and_an_empty_message_gives_no_sample():
    assert decode({"data": [3, 4]}, value_path="data.1")[0].value == 4
    assert decode(b"") == []


anything = st.none() | st.floats() | st.integers() | st.text() | st.lists(st.integers())


@given(st.binary() | st.dictionaries(st.sampled_from(["value", "time", "quality"]), anything))
def test_no_payload_raises_or_gives_infinity(payload):
    assert not any(math.isinf(sample.value) for sample in decode(payload))


def test_jsonpath_finds_a_tag_in_a_list_of_readings():
    readings = [
        {"id": "T.1", "v": 4, "q": True, "t": 1741219190000},
        {"id": "T.2", "v": 6, "q": False, "t": 1741219200000},
        {"id": "T.1", "v": 5, "q": True, "t": 1741219200000},
    ]
    keys = {"value_path": "v", "quality_path": "q", "time_path": "t"}
    paths = {name: f"$.values[?(@.id=='{{tag}}')].{key}" for name, key in keys.items()}
    first, second = decode({"values": readings}, ["T.1", "T.2", "T.3"], **paths)
    assert (first.value, first.time_s) == (5, MARCH_2025) and math.isnan(second.value)


def test_brackets_are_syntax_in_jsonpath_only():
    assert decode({"a.b": [3, 4]}, value_path="$['a.b'][1]")[0].value == 4
    assert decode({"a[1]": 5}, value_path="a[1]")[0].value == 5
    with pytest.raises(InputError, match=r"cannot read the path .* from '\[\*\]'"):
        decode(b"1", value_path="$.a[*]")
