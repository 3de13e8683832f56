"""The status as Prometheus metrics. Each has the label ``unit``, the plant's name."""

import asyncio
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from typing import Any

from aiohttp import web
from prometheus_client import ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4
from prometheus_client.registry import Collector

from boilermon.config.site.triggers import MODES
from boilermon.sources.mqtt import BrokerReader
from boilermon.web.fleet import Fleet, Member
from boilermon.web.guard import for_readers
from boilermon.web.status import Status


class Metrics:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._process = fleet, ProcessCollector(registry=None)

    def routes(self) -> list[web.RouteDef]:
        return [web.get("metrics", for_readers(self._metrics))]

    async def _metrics(self, request: web.Request) -> web.Response:
        scrape = _Scrape()
        for member in self._fleet.addressed(request):
            scrape.add(_of_member(member))
            await asyncio.sleep(0)  # the units take their turn, however large the fleet
        scrape.add(self._process.collect())
        loop = asyncio.get_running_loop()
        body = await loop.run_in_executor(self._fleet.scraper, generate_latest, scrape)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})


class _Scrape(Collector):
    """The format wants all samples of one name together."""

    def __init__(self) -> None:
        self._families: dict[str, Metric] = {}

    def add(self, families: Iterable[Metric]) -> None:
        for family in families:
            if (first := self._families.setdefault(family.name, family)) is not family:
                first.samples += family.samples

    def collect(self) -> Iterable[Metric]:
        return self._families.values()


def _of_member(member: Member) -> Iterator[Metric]:
    for name, text, value in (
        ("unit_up", "0 while the unit has failed, or is starting.", member.status is not None),
        ("unit_failures_total", "Times that the unit has failed.", member.failures),
    ):
        yield _family(member.name, name, text, (), {(): value})
    if member.status:
        yield from _Running(member.status).collect()


def _family(
    unit: str, name: str, text: str, labels: tuple[str, ...], values: Mapping[Any, float | None]
) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"boilermon_{name}", text, labels=("unit", *labels))
    for key, value in values.items():
        if value is not None:
            family.add_metric((unit, *key), float(value))
    return family


class _Running:
    def __init__(self, status: Status) -> None:
        self._status, self._family = status, partial(_family, status.config.plant.name)

    def collect(self) -> Iterator[Metric]:
        yield from self._daemon()
        yield from self._sources()
        yield from self._sinks()
        yield from self._sootblowing()
        yield self._alarms()
        yield self._results()

    def _daemon(self) -> Iterator[Metric]:
        status = self._status
        for name, text, value in (
            ("rows_total", "Rows given to the engine.", status.rows),
            ("busy_seconds_total", "Time spent computing and saving.", status.busy_s),
            ("last_row_timestamp_seconds", "Source time of the last row.", status.last_row_s),
            ("waiting_rows", "Rows that wait for a source.", status.aligner.waiting_rows),
            ("stale", "1 if the results are not of the present.", status.is_stale),
            ("engine_up", "0 if the last calculation failed.", not status.engine_problem),
            ("store_up", "0 if the last save failed.", not status.store_problem),
        ):
            yield self._family(name, text, (), {(): value})
        usable = {(tag["tag"],): tag["value"] is not None for tag in status.tags()}
        yield self._family("tag_up", "1 if the source gives a usable value.", ("tag",), usable)

    def _sources(self) -> Iterator[Metric]:
        pairs = [(s, self._status.aligner.feeds[s.name]) for s in self._status.sources]
        metrics: dict[str, tuple[str, Any]] = {
            "up": ("1 if connected and alive.", lambda s, _: not self._status.source_problem(s)),
            "samples_total": ("Samples received.", lambda s, _: s.samples_received),
            "disconnects_total": ("Connections lost.", lambda s, _: s.connections_lost),
            "late_samples_total": ("Samples that missed their row.", lambda _, f: f.late_samples),
            "restamped_samples_total": ("Stamps not believed.", lambda _, f: f.restamped_samples),
            "skew_seconds": ("Source time less our own.", lambda _, f: f.clock.skew_s),
        }
        for name, (text, read) in metrics.items():
            values = {(source.name,): read(source, feed) for source, feed in pairs}
            yield self._family(f"source_{name}", text, ("source",), values)
        counts = {
            (source.name, incident): count
            for source in self._status.sources
            if isinstance(source, BrokerReader)
            for incident, count in source.incidents.items()
        }
        text = "What went wrong on an MQTT link."
        yield self._family("source_incidents_total", text, ("source", "incident"), counts)

    def _sinks(self) -> Iterator[Metric]:
        store = self._status.store
        metrics: dict[str, tuple[str, Any]] = {
            "up": ("0 if the last write failed.", lambda c: not c.problem),
            "lines_total": ("Lines delivered.", lambda c: c.lines_sent),
            "failures_total": ("Writes that will be tried again.", lambda c: c.failures),
            "refusals_total": ("Writes with points refused for good.", lambda c: c.refusals),
            "backlog_bytes": ("Queued, compressed.", lambda c: store.backlog_bytes[c.name]),
            "dropped_bytes_total": (
                "Dropped from the queue.",
                lambda c: store.dropped_bytes[c.name],
            ),
        }
        for name, (text, read) in metrics.items():
            values = {(courier.name,): read(courier) for courier in self._status.couriers}
            yield self._family(f"sink_{name}", text, ("sink",), values)

    def _sootblowing(self) -> Iterator[Metric]:
        if self._status.dispatching is None:
            return
        view = self._status.dispatching()
        link = view["link"]
        for name, text, value in (
            ("in_control", "1 if the DCS blows on request.", view["control"] == "boilermon"),
            ("handed_back", "1 from a hand-back until a mode is set.", bool(view["handed_back"])),
            ("link_up", "1 if the heartbeats get through.", link and not link["problem"]),
            ("heartbeat_age_seconds", "Since ours was sent.", link and link["heartbeat_age_s"]),
        ):
            yield self._family(f"blow_{name}", text, (), {(): value})
        modes = {(mode,): mode == view["mode"] for mode in MODES}
        yield self._family("blow_mode", "1 for the present mode.", ("mode",), modes)
        counts = {(state,): count for state, count in view["requests"].items()}
        yield self._family("blow_requests_total", "Requests, by step reached.", ("state",), counts)

    def _alarms(self) -> Metric:
        labels = ("name", "asset", "priority", "state")
        values = {tuple(alarm[key] for key in labels): 1 for alarm in self._status.alarms()}
        return self._family("alarm", "1 for the present state of each alarm.", labels, values)

    def _results(self) -> Metric:
        values = {
            (latest.kind, latest.asset, name): value
            for latest in self._status.latest.values()
            for name, value in latest.fields.items()
            if isinstance(value, float) and not self._status.is_stale
        }
        text = "The latest result; absent when unknown or stale."
        return self._family("result", text, ("kind", "asset", "field"), values)
