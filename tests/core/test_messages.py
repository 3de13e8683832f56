import json
import pickle
from copy import deepcopy
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from boilermon import Event, InputError
from boilermon.core.display import Display
from boilermon.core.messages import (
    Message,
    decode_message,
    encode_message,
    format_message,
    join_messages,
)
from tests.support import op380_with

SITE = Display("us", ZoneInfo("America/Chicago"), {"sh2": "Platen superheater"})
MESSAGE = join_messages(
    [
        Message("{stage:asset} at {time_s:time}:", stage="sh2", time_s=1741698900),
        "",
        Message("{rise_k:+temperature_difference.1} in {span_s:duration}.", rise_k=10, span_s=600),
    ]
)


def test_a_message_is_metric_text_until_it_is_shown():
    assert MESSAGE == "sh2 at 2025-03-11T13:15:00Z: +10.0 K in 10 min."
    shown = "Platen superheater at 11 Mar 2025 08:15 CDT: +18.0 °F in 10 min."
    assert format_message(MESSAGE, SITE) == shown


@pytest.mark.parametrize(
    "copy",
    [
        deepcopy,
        lambda message: pickle.loads(pickle.dumps(message)),
        lambda message: decode_message(json.loads(json.dumps(encode_message(message)))),
    ],
)
def test_a_copy_keeps_the_quantities(copy):
    event = Event(0.0, "notice", "sh2", "test", "raised", copy(MESSAGE))
    assert event.quantities == {"time_s": 1741698900, "rise_k": 10, "span_s": 600}
    assert format_message(event.message, SITE) == format_message(MESSAGE, SITE)


def test_users_text_is_never_read_as_a_template():
    text = "{note:time} {0.__class__} {"
    assert Message("Shelved: {note}", note=text) == f"Shelved: {text}"
    assert join_messages([text, "end"]) == f"{text} end"
    assert format_message(text, SITE) == text


def test_an_unknown_value_is_shown_as_unknown():
    assert Message("{metal_k:+temperature}", metal_k=np.float64("nan")) == "–"


def test_assets_take_their_labels_from_the_config(tmp_path):
    text = '[boiler.stages.sh2]\nlabel = "Platen"\n[blowers.sh2]\nlabel = "Long retracts"'
    message = Message("{a:asset}, {a:group}, {b:asset}", a="sh2", b="other")
    assert format_message(message, op380_with(tmp_path, text).display) == (
        "Platen, Long retracts, other"
    )
    with pytest.raises(InputError, match="label"):
        op380_with(tmp_path, '[boiler.furnace]\nlabel = "two\\nlines"')
