"""Names are only ever added: a program written against a released version keeps working."""

import asyncio
import json
import urllib.request
from pathlib import Path

import tomli_w

from boilermon import load_config
from boilermon.config.toml_files import read_toml
from boilermon.daemon import run_daemon
from boilermon.demo.dcs import NAMESPACE, serve_dcs
from tests.released.interface import describe_interface, describe_responses
from tests.support import read_block

# Keys of an object that is null unless a blower group is due, or a link has been up.
DEPEND_ON_THE_MOMENT = ("api/v1/sootblowing.next.", "boilermon_blow_heartbeat_age_seconds")


def missing_names(found):
    released = json.loads(Path("interface.json").read_text("utf-8"))
    return [
        name
        for kind, names in found.items()
        for name in sorted(set(released[kind]) - set(names))
        if not name.startswith(DEPEND_ON_THE_MOMENT)
    ]


def test_commands_flags_config_keys_columns_and_python_names_are_all_there(release):
    assert missing_names(describe_interface(load_config("site.toml"))) == []


async def test_routes_json_keys_and_metrics_are_all_there(live_site):
    rows = read_block("rows.csv.gz")
    async with serve_dcs(rows[:1]) as dcs:
        site = read_toml(live_site)
        site["sources"][0] |= {"endpoint": dcs.endpoint, "namespace": NAMESPACE}
        live_site.write_text(tomli_w.dumps(site), "utf-8")
        stop, url = asyncio.Event(), asyncio.Future()
        daemon = asyncio.create_task(run_daemon(load_config(live_site), stop, url.set_result))

        def get(route):
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with opener.open(url.result() + route, timeout=60) as answer:
                return answer.read().decode()

        try:
            await asyncio.wait_for(url, 60)
            for row in range(1, 200):  # some names appear only once rows have been processed
                await dcs.write_rows(rows[row : row + 1])
                await asyncio.sleep(0.3)
                missing = missing_names(await asyncio.to_thread(describe_responses, get))
                if not missing:
                    break
        finally:
            stop.set()
            await daemon
    assert missing == []
