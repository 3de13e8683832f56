import subprocess
import sys

import pytest

from boilermon import InputError, load_config
from boilermon.config.keys import key_descriptions
from boilermon.config.site.connections import Run, Secret, TagAddress
from boilermon.config.site.history import HistoryServer
from boilermon.config.site.sinks import SINK_KINDS
from boilermon.config.site.sources import SOURCE_KINDS, find_source
from boilermon.config.site.triggers import Triggers
from tests.servers import small_plant
from tests.support import CONFIGS

OPCUA = '[[sources]]\nkind = "opcua"\nendpoint = "opc.tcp://127.0.0.1:4840"\n'
DCS = f'{OPCUA}namespace = "urn:dcs"\nsecurity = "none"\n'
MQTT = '[[sources]]\nkind = "mqtt"\nurl = "mqtt://127.0.0.1"\n'
SINK = '[[sinks]]\nkind = "influxdb"\nurl = "http://127.0.0.1:8086"\n'


def test_the_example_site_file():
    config = load_config(CONFIGS / "site.example.toml")
    dcs, logger = config.sources
    claimed = [n for n, tag in config.tags.items() if find_source(n, tag, config.sources) is logger]
    assert claimed == ["10HLA00CT001", *(f"10HAH32CT10{n}" for n in range(1, 5))]
    assert dcs.tag_address("10LBA10CF001", config.tags["10LBA10CF001"]) == (
        "urn:plant:dcs",
        "s=10LBA10CF001",
    )
    assert dcs.tag_address("", config.tags["10MKA10CE001"]) == ("urn:plant:generator", "i=2041")
    assert (dcs.security, config.run.state_dir) == ("encrypt", CONFIGS / "state")


def test_a_tag_that_names_its_source_outranks_a_pattern(tmp_path):
    config = small_plant(tmp_path, f'{DCS}{MQTT}tags = ["*"]\n[tags.metal]\nsource = "opcua"')
    names = [find_source(name, tag, config.sources).name for name, tag in config.tags.items()]
    assert names == ["opcua", "mqtt"]


@pytest.mark.parametrize(
    ("site", "message"),
    [
        (f'{OPCUA}namespace = "urn:dcs"', r'sources\[1\].certificate: .* security = "none"'),
        (f'{OPCUA}security = "none"', r"sources\[1\].namespace: is required"),
        (f'{DCS}standby_endpoints = ["opc.tcp://127.0.0.1:4840"]', "named twice"),
        (f'{DCS}server_certificate = ["a.der", "b.der"]', "one for each endpoint"),
        (DCS + MQTT, "tags.metal: 'opcua' and 'mqtt' could supply"),
        (f'{MQTT}tags = ["m*"]', "tags.pressure: no source could"),
        (MQTT + MQTT, r"sources\[2\].name: 'mqtt' is taken"),
        (f'{MQTT}[tags.metal]\nsource = "mqt"', "Did you mean 'mqtt'"),
        (f'{MQTT}[tags.metal]\nnode = "i=1"', "tags.metal.node: does not apply to source 'mqtt'"),
        (f'{MQTT}topic = "plant"', "would read the same value as 'metal'"),
        (f'{MQTT}topic = "plant/#"', "wildcards"),
        (f'{MQTT}username = "u"\npassword = "hunter2"', "password: a secret does not belong"),
        (MQTT.replace("//", "//u:hunter2@"), "url: must not contain a login"),
        (MQTT.replace("mqtt://", ""), "not an address like"),
        (MQTT.replace('"mqtt"', '"modbus"'), r"site.toml: sources\[1\].kind: .* 'mqtt', 'opcua'"),
        (MQTT.replace('"mqtt"', "[1]"), r"sources\[1\].kind: \[1\] is not a kind of source"),
        ("[[sources]]", r"sources\[1\].kind: is required. Use one of: 'mqtt', 'opcua'"),
        ("sources = [1]", r"sources\[1\]: must be a table"),
        (SINK.replace('"influxdb"', '"sql"'), r"sinks\[1\].kind: 'sql' is not .* 'influxdb'"),
        (SINK.replace("http:", "ftp:"), r"sinks\[1\].url: .* not an address like"),
        (SINK, "either database"),
        (f'{SINK}database = "d"\norg = "o"', r"sinks\[1\].org"),
        ('run.step = "0 s"', "run.step"),
        ('run.wait = "1 s"', "run.wait"),
        ('run.state_dir = "~no_such_user/state"', "run.state_dir: .* home folder"),
        ('http.listen = "0.0.0.0:8750"', "without a login"),
        ('http.listen = "8750"', "not an address like"),
    ],
)
def test_errors_name_the_key(tmp_path, site, message):
    with pytest.raises(InputError, match=message) as caught:
        small_plant(tmp_path, site)
    assert "hunter2" not in str(caught.value)


def test_a_public_listener_must_be_asked_for(tmp_path):
    config = small_plant(tmp_path, 'http = { listen = "[::]:80", public_read_only = true }')
    assert config.http.address == ("::", 80)


def test_secrets_come_from_a_file_or_the_environment(tmp_path, monkeypatch):
    (tmp_path / "token").write_bytes(b"\xef\xbb\xbfs3 cret\r\n")
    assert Secret(file=tmp_path / "token").read() == "s3 cret"
    monkeypatch.delenv("BOILERMON_TEST", raising=False)
    with pytest.raises(InputError, match="environment variable BOILERMON_TEST"):
        Secret(env="BOILERMON_TEST").read()


def test_loading_a_config_imports_no_client_library():
    script = (
        "import sys, boilermon; boilermon.load_config(sys.argv[1]); "
        "print(*{'asyncua', 'aiomqtt', 'paho', 'influxdb_client', 'aiohttp'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, CONFIGS / "site.example.toml"]
    assert subprocess.check_output(command, text=True) == "\n"


def test_every_key_of_every_kind_is_described():
    kinds = [r.section_class(kind) for r in (SOURCE_KINDS, SINK_KINDS) for kind in r.packages]
    for section in (*kinds, HistoryServer, Run, Secret, TagAddress, Triggers):
        for key, text in key_descriptions(section).items():
            assert text[:1].isupper() and text.endswith("."), f"{section.__name__}.{key}"
