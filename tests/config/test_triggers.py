import pytest

from boilermon import InputError
from tests.support import op380_with

SOURCE = """sources = [
    { kind = "opcua", endpoint = "opc.tcp://127.0.0.1:1", namespace = "urn:a", security = "none" },
]
"""
PULSE = f'{SOURCE}triggers.style = "pulse"\n'


@pytest.mark.parametrize(
    ("site", "message"),
    [
        (f'{SOURCE}sootblowing.mode = "automatic"', r"needs \[triggers\]"),
        ('triggers.style = "pulse"', r"one of the \[\[sources\]\]"),
        (f"{SOURCE}triggers.groups.furnace = 1", "give each blower group its number"),
        (f"{SOURCE}triggers.groups = {{ furnace = 1, sh2 = 1 }}", "same number"),
        (f"{SOURCE}triggers.groups.furnance = 1", "Did you mean 'furnace'"),
        (f'{PULSE}triggers.nodes.request_number = "x"', "no such signal"),
        (f'{PULSE}triggers.nodes.pulse_sh2 = "boilermon.pulse_furnace"', "node of pulse_furnace"),
        (f'{PULSE}triggers.nodes.pulse_sh2 = "10HAH32CT101"', "node of tag '10HAH32CT101'"),
        (f'{PULSE}triggers.heartbeat = "20 s"', "three times"),
    ],
)
def test_triggers_that_could_not_work_are_refused(tmp_path, site, message):
    with pytest.raises(InputError, match=message):
        op380_with(tmp_path, site)
