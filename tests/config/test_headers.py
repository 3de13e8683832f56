import re
import tomllib

import pytest

from boilermon import Engine
from boilermon.core.errors import InputError
from tests.monitors.headers.support import loaded, own_part, sensors
from tests.support import REPOSITORY

PAGE = (REPOSITORY / "docs/commissioning/headers.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"steel": "10CrMo9-11"}, r"part\.steel: no steel .* Did you mean"),
        ({"wall": "170 mm"}, r"part\.wall: leaves almost no bore"),
        ({"outer_diameter": "324 m"}, r"part\.outer_diameter: must be from 10 mm to 5 m"),
        ({"sensors": []}, r"part\.sensors: list the metal thermocouples"),
        ({"sensors": sensors([1, 1])}, r"sensors\[2\]\.tag: is listed twice"),
        ({"sensors": [{"tag": "540 °C"}]}, r"sensors\[1\]\.tag: must name one tag"),
        ({"sensors": [{"tag": "PT01"}]}, r"sensors\[1\]\.tag: .* not a unit of temperature"),
        ({"sensors": [{"tag": "TE01", "angle": "90 rad"}]}, r"angle: must be from 0 to 360"),
        ({"sensors": [{"tag": "TE01", "depth": "71 mm"}]}, r"depth: is deeper than the wall"),
        ({"hole": {"outer_diameter": "40 mm"}}, r"hole\.wall: is required"),
        ({"limits": {"compression": "240 MPa"}}, r"compression: .* with the minus sign"),
        ({"holds_water": True}, r"operating_pressure: is required"),
        ({"fatigue": {"used_before": 12}}, r"used_before: 12 is not a fraction"),
    ],
)
def test_mistakes_are_explained(changes, message):
    with pytest.raises(InputError, match=message):
        own_part(**{"sensors": sensors([1])} | changes)


def test_the_example_in_the_manual_works():
    example = re.search(r"```toml\n(.*?)```", PAGE, re.DOTALL)[1]
    units = {"TE": "°C", "PT": "MPa(g)"}
    tags = {tag: {"unit": units[tag[:2]]} for tag in re.findall(r"(?:TE|PT)\d\d", example)}
    config = loaded(tomllib.loads(example) | {"plant": {"name": "example"}, "tags": tags})
    needs = [need for entry in Engine(config).capabilities() for need in entry.needs]
    assert needs == ["headers.drum.sensors"]
