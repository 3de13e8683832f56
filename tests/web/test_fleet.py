"""Several units in one daemon, fed by one server."""

import asyncio
import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from boilermon import InputError
from boilermon.daemon import run_fleet, service
from boilermon.daemon.alarms import AlarmController
from boilermon.store import Store
from boilermon.web import Fleet
from tests.opcua_server import opcua_server
from tests.servers import free_port, get, small_plant, until
from tests.web.rig import act, add_anna, api, post, serving, signed_in

NAMES = {"a": "Blok 1/ł <b>", "b": "two"}
PATHS = {"a": "units/Blok%201%2F%C5%82%20%3Cb%3E/", "b": "units/two/"}


def unit(folder, name, source, keys="", state_dir="state"):
    folder.mkdir()
    site = f"""
        plant.name = "{name}"
        run = {{ step = "200 ms", settle = "100 ms", wait = "5 s", state_dir = "{state_dir}" }}
        sources = [{{ {source} }}]
        {keys}
    """
    return small_plant(folder, site)


def states(url):
    return [unit["state"] for unit in api(url, "units")["units"]]


def metric(url, name):
    families = list(text_string_to_metric_families(get(f"{url}metrics")[1]))
    assert len({family.name for family in families}) == len(families)
    return {s.labels["unit"]: s.value for f in families for s in f.samples if s.name == name}


def test_each_unit_fails_alone_and_is_retried(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(service, "_MAX_RETRY_S", 0.2)
    monkeypatch.setattr(service, "_FIRST_RETRY_S", 0.2)
    add_anna(tmp_path)
    http = 'http = { listen = "127.0.0.1:0", users = "../users.toml" }'
    server = opcua_server()
    server.write(space := server.namespace(), {"metal": 560.0, "pressure": 130.0})
    source = f'kind = "opcua", endpoint = "{server.endpoint}", namespace = "{space}"'
    source += ', security = "none"'
    configs = {key: unit(tmp_path / key, name, source, http) for key, name in NAMES.items()}
    (damaged := tmp_path / "b/state/boilermon.sqlite").parent.mkdir()
    damaged.write_text("not a store" * 100)

    def fed():
        server.write(space, {"metal": 560.0, "pressure": 130.0 + time.time() % 1})
        return states(url)

    with serving(run_fleet, configs) as url:
        until(lambda: fed() == ["live", "failed"])
        page = get(url)[1]
        assert "store is damaged" in page and "Blok 1/ł &lt;b&gt;" in page
        assert f'href="{PATHS["a"]}"' in page and "560" in get(url + PATHS["a"] + "tubes")[1]
        assert "has failed" in get(url + PATHS["b"] + "alarms")[1]
        assert metric(url, "boilermon_unit_up") == {NAMES["a"]: 1, "two": 0}
        for route, status in (
            ("healthz", 200),
            ("readyz", 503),
            (PATHS["a"] + "readyz", 200),
            (PATHS["b"] + "healthz", 503),
            (PATHS["b"] + "api/v1/latest", 503),
            ("api/v1/latest", 404),
            ("units/three/", 404),
        ):
            assert get(url + route)[0] == status, route

        damaged.parent.rename(tmp_path / "damaged")
        until(lambda: fed() == ["live", "live"])
        crash_one(url, fed, monkeypatch)
        act_on_one(url)
        hang_the_pages(url, fed, monkeypatch)
    lines = [json.loads(line) for line in capfd.readouterr().err.splitlines() if line[:1] == "{"]
    assert {line["unit"] for line in lines if "failed" in line["event"]} == {"two"}
    assert {line["unit"] for line in lines if line["event"] == "alarm"} == {"two"}


def crash_one(url, fed, monkeypatch):
    turn = AlarmController.scan
    with monkeypatch.context() as patch:
        patch.setattr(
            AlarmController,
            "scan",
            lambda controller, *given: (
                1 / 0 if controller._config.plant.name == "two" else turn(controller, *given)
            ),
        )
        until(lambda: "ZeroDivisionError" in get(url)[1])
    until(lambda: fed() == ["live", "live"])
    failures = metric(url, "boilermon_unit_failures_total")
    assert failures[NAMES["a"]] == 0 and failures["two"] >= 2


def act_on_one(url):
    anna, (first, second) = signed_in(url), (url + path for path in PATHS.values())
    asked = post(first, "actions", {"action": "out_of_service", "target": "leg_hot"}, anna)[1]
    assert (
        post(second, "actions/confirm", {"ticket": asked["ticket"], "reason": "x"}, anna)[0] == 409
    )
    assert act(second, anna, "out_of_service", "leg_hot", reason="x")[0] == 200
    shown = [{a["state"] for a in api(unit, "alarms")["alarms"]} for unit in (first, second)]
    assert shown == [{"normal"}, {"normal", "out_of_service"}]


def hang_the_pages(url, fed, monkeypatch):
    """Hang more pages than the daemon has threads. Rows must still be processed."""
    entered, released = threading.Event(), threading.Event()

    def hang(*_, **__):
        entered.set()
        released.wait()
        return []

    monkeypatch.setattr(Store, "events", hang)
    second = url + PATHS["b"]
    with ThreadPoolExecutor(12) as clients:
        pages = [clients.submit(get, second + "alarms") for _ in range(12)]
        try:
            until(entered.is_set)
            seen = set()
            until(lambda: fed() and (seen.add(api(second, "status")["last_row"]) or len(seen) > 3))
            assert metric(url, "boilermon_unit_up")["two"] == 1
            assert not any(page.done() for page in pages)
        finally:
            released.set()
    assert {page.result()[0] for page in pages} == {200}


@pytest.mark.parametrize(
    ("name", "state_dir", "key"),
    [("one", "state", "plant.name"), ("two", "../a/state", "state_dir")],
)
async def test_a_shared_name_or_folder_is_refused(tmp_path, name, state_dir, key):
    source = f'kind = "mqtt", url = "mqtt://127.0.0.1:{free_port()}"'
    configs = {
        "a.toml": unit(tmp_path / "a", "one", source),
        "b.toml": unit(tmp_path / "b", name, source, state_dir=state_dir),
    }
    with pytest.raises(InputError, match=rf"b\.toml: .*{key}: .* also that of a\.toml"):
        await run_fleet(configs, asyncio.Event())


async def test_a_page_waits_for_a_row_in_progress_but_not_for_a_hung_one(tmp_path, monkeypatch):
    monkeypatch.setattr("boilermon.web.fleet._MAX_WAIT_FOR_ENGINE_S", 1000)
    fleet = Fleet([small_plant(tmp_path, "")])
    status = fleet.members["rig"].status = SimpleNamespace(calculating_since=time.monotonic())
    page = asyncio.create_task(fleet.run_in_thread(lambda: "page"))
    assert not (await asyncio.wait([page], timeout=0.2))[0]
    status.calculating_since -= 1000
    assert await page == "page"
