import shutil
from pathlib import Path

import pytest
import tomli_w

from boilermon import load_config
from tests.released.support import unzip
from tests.servers import free_port

# These scripts run under the release whose fixtures they write.
collect_ignore_glob = ["write_fixtures.py", "*/write.py"]

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path, monkeypatch):
    """A copy of one release's fixtures, as the working directory."""
    folder = shutil.copytree(request.param, tmp_path / "release")
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def live_site(release):
    """The site file of a daemon on the released store. Its source and sink are down."""
    unzip("store.zip")
    groups = {name: n for n, name in enumerate(load_config("site.toml").blowers, start=1)}
    source = {"endpoint": f"opc.tcp://127.0.0.1:{free_port()}", "namespace": "urn:test"}
    sink = {"url": f"http://127.0.0.1:{free_port()}", "database": "boilermon"}
    site = {
        "include": ["site.toml"],
        "sootblowing": {"mode": "automatic"},
        "triggers": {"groups": groups, "simulator": True},
        "sources": [{"kind": "opcua", "security": "none", **source}],
        "sinks": [{"kind": "influxdb", **sink}],
    }
    (release / "live.toml").write_text(tomli_w.dumps(site), "utf-8")
    return release / "live.toml"
