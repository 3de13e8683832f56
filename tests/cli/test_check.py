import re

from tests.opcua_server import opcua_server
from tests.servers import free_port, small_plant
from tests.support import boilermon


def test_it_lists_what_is_computed_and_what_is_unused(tmp_path):
    small_plant(tmp_path, '[tags]\nspare = { unit = "K" }')
    done = boilermon("check", tmp_path / "site.toml")
    assert done.returncode == 0
    assert re.search(r"Computed:\n(  .*\n)*  .*creep", done.stdout)
    assert "Tags that nothing uses:\n  spare\n" in done.stdout


def test_connect_shows_each_tag_and_each_source_that_is_away(tmp_path):
    server = opcua_server()
    server.write(space := server.namespace(), {"metal": 551.5})
    site = f"""
        [[sources]]
        kind = "opcua"
        endpoint = "{server.endpoint}"
        namespace = "{space}"
        security = "none"
        [[sources]]
        kind = "mqtt"
        url = "mqtt://127.0.0.1:{free_port()}"
        tags = ["pressure"]
    """
    small_plant(tmp_path, site)
    done = boilermon("check", tmp_path / "site.toml", "--connect", "--wait", 60)
    assert (done.returncode, done.stderr) == (1, "")
    assert re.search(r"metal +opcua +551.5 +°C +\d+ s +good", done.stdout)
    assert re.search(r"pressure +mqtt +- +bar\(g\) +- +no connection", done.stdout)
    assert "Connection refused" in done.stdout and "1 of 2 tags" in done.stdout
