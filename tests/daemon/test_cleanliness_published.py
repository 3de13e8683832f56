"""Cleanliness reaches /metrics and a real InfluxDB for every heating surface."""

import asyncio
import math

import pytest
from prometheus_client.parser import text_string_to_metric_families

from boilermon.daemon import run_daemon
from tests.servers import Influx, Mosquitto, eventually, get, until
from tests.support import REPOSITORY, op380_with, read_block, run_engine

ROWS = 120


def scrape(url, name):
    families = text_string_to_metric_families(get(f"{url}metrics")[1])
    return [sample for family in families for sample in family.samples if sample.name == name]


async def test_every_surface_and_the_furnace_publish_cleanliness(tmp_path):
    rows = read_block(REPOSITORY / "replay_data" / "op380_day.csv.gz")[:ROWS]
    columns, _ = run_engine(op380_with(tmp_path), rows)
    surfaces = {"furnace": "furnace"} | dict.fromkeys(op380_with(tmp_path).boiler.stages, "stage")
    expected = {asset: columns[f"{asset}.cleanliness"][-1] for asset in surfaces}
    assert all(0.3 < value < 1.2 for value in expected.values())

    def publish_and_read(url):
        until(lambda: get(f"{url}readyz")[0] == 200)
        with broker.publisher() as publish:
            for row, time_s in enumerate(rows.time_s):
                values = {tag: x[row] for tag, x in rows.tags.items() if math.isfinite(x[row])}
                publish("all", {"time": time_s, **values})
        query = f"SELECT * FROM furnace, stage WHERE time = {rows.time_s[-1]:.0f}s"
        # InfluxDB may show a point before it has all of the point's fields.
        query += " AND cleanliness > 0"
        points = until(lambda: len(found := influx.rows("plant", query)) == len(surfaces) and found)
        return points, scrape(url, "boilermon_result"), scrape(url, "boilermon_result_info")

    with Mosquitto(tmp_path) as broker, Influx(tmp_path) as influx:
        site = f"""
            run = {{ step = "60 s", settle = "200 ms" }}
            http.listen = "127.0.0.1:0"
            sinks = [{{ kind = "influxdb", url = "{influx.url}", database = "plant" }}]
            [[sources]]
            kind = "mqtt"
            url = "{broker.url}"
            topic = "all"
            value_path = "{{tag}}"
        """
        stop, urls = asyncio.Event(), []
        daemon = asyncio.create_task(run_daemon(op380_with(tmp_path, site), stop, urls.append))
        try:
            await eventually(lambda: urls or daemon.done())
            points, results, descriptions = await asyncio.to_thread(publish_and_read, urls[0])
        finally:
            stop.set()
            await daemon

    assert {point["asset"]: point["cleanliness"] for point in points} == pytest.approx(expected)
    cleanliness = [sample for sample in results if sample.labels["field"] == "cleanliness"]
    assert {s.labels["asset"]: s.value for s in cleanliness} == pytest.approx(expected)
    assert {s.labels["asset"]: s.labels["kind"] for s in cleanliness} == surfaces

    info = {(s.labels["kind"], s.labels["field"]): s.labels for s in descriptions}
    assert len(info) == len(descriptions)  # so that a join on kind and field is unambiguous
    assert info.keys() >= {(s.labels["kind"], s.labels["field"]) for s in results}
    assert info["tube", "t_metal_c"]["field_unit"] == "°C"
    assert info["furnace", "cleanliness"]["label"] == "Cleanliness"
    assert all(labels["help"] for labels in info.values())
