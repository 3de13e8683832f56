"""Serves the daemon's status and the latest results as Prometheus metrics.

Every metric of a boiler has the label ``unit``, which is the plant's name. All results share the
metric ``boilermon_result``, and the format allows only one help text for each metric. So each
result's description and unit of measurement are labels of ``boilermon_result_info``, which joins
to it on ``kind`` and ``field``.
"""

import asyncio
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, cast

from aiohttp import web
from prometheus_client import ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4
from prometheus_client.registry import Collector

from boilermon.config.site.triggers import MODES
from boilermon.core.fields import find_field
from boilermon.core.records import AssetKind
from boilermon.sinks import OutboxSender
from boilermon.sources.live import LiveSource
from boilermon.web.fleet import Fleet, FleetMember
from boilermon.web.guard import require_read_access
from boilermon.web.status import Status


class Metrics:
    """The ``/metrics`` route."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._process = fleet, ProcessCollector(registry=None)

    def routes(self) -> list[web.RouteDef]:
        return [web.get("metrics", require_read_access(self._metrics))]

    async def _metrics(self, request: web.Request) -> web.Response:
        scrape, statuses = _Scrape(), []
        for member in self._fleet.requested_units(request):
            scrape.add(_collect_member(member))
            statuses += [member.status] if member.status else []
            await asyncio.sleep(0)  # a scrape of a large fleet must not hold up its units
        scrape.add([_describe_results(statuses), *self._process.collect()])
        loop = asyncio.get_running_loop()
        body = await loop.run_in_executor(self._fleet.metrics_thread, generate_latest, scrape)
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})


class _Scrape(Collector):
    """Merges the units' samples by metric name, because the format needs them together."""

    def __init__(self) -> None:
        self._families: dict[str, Metric] = {}

    def add(self, families: Iterable[Metric]) -> None:
        for family in families:
            if (first := self._families.setdefault(family.name, family)) is not family:
                first.samples += family.samples

    def collect(self) -> Iterable[Metric]:
        return self._families.values()


def _collect_member(member: FleetMember) -> Iterator[Metric]:
    for name, text, value in (
        ("unit_up", "0 while the unit has failed, or is starting.", member.status is not None),
        ("unit_failures_total", "Number of times that the unit has failed.", member.failures),
    ):
        yield _create_family(member.name, name, text, (), {(): value})
    if member.status:
        yield from _UnitMetrics(member.status).collect()


def _describe_results(statuses: Iterable[Status]) -> Metric:
    """Describe each numeric result from the result registry, once for the whole fleet."""
    family = GaugeMetricFamily(
        "boilermon_result_info",
        "The label, unit of measurement and description of each field of boilermon_result.",
        labels=("kind", "field", "label", "field_unit", "help"),
    )
    assets = (latest for status in statuses for latest in status.latest.values())
    for kind, name in dict.fromkeys(
        (asset.kind, name) for asset in assets for name in asset.fields
    ):
        if (field := find_field(cast(AssetKind, kind), name)) and not field.is_text:
            family.add_metric((kind, name, field.label, field.unit, field.description), 1)
    return family


def _create_family(
    unit: str, name: str, text: str, labels: tuple[str, ...], values: Mapping[Any, float | None]
) -> Metric:
    family_type = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = family_type(f"boilermon_{name}", text, labels=("unit", *labels))
    for key, value in values.items():
        if value is not None:
            family.add_metric((unit, *key), float(value))
    return family


class _UnitMetrics:
    """The metrics of one running unit."""

    def __init__(self, status: Status) -> None:
        self._status, self._family = status, partial(_create_family, status.config.plant.name)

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
            ("rows_total", "Rows processed by the engine.", status.rows),
            ("busy_seconds_total", "Time spent computing and saving.", status.busy_s),
            ("last_row_timestamp_seconds", "Source time of the last row.", status.last_row_s),
            ("waiting_rows", "Rows waiting for a source.", status.aligner.waiting_rows),
            ("stale", "1 if the results are out of date.", status.is_stale),
            ("engine_up", "0 if the last calculation failed.", status.is_engine_up),
            ("store_up", "0 if the last save failed.", not status.store_problem),
        ):
            yield self._family(name, text, (), {(): value})
        usable = {(tag["tag"],): tag["value"] is not None for tag in status.tags()}
        yield self._family("tag_up", "1 if the source gives a usable value.", ("tag",), usable)

    def _sources(self) -> Iterator[Metric]:
        status, feeds = self._status, self._status.aligner.feeds

        def family(name: str, text: str, read: Callable[[LiveSource], float | None]) -> Metric:
            values = {(source.name,): read(source) for source in status.sources}
            return self._family(f"source_{name}", text, ("source",), values)

        yield family("up", "1 if connected and sending.", lambda s: not status.source_problem(s))
        yield family("samples_total", "Samples received.", lambda s: s.samples_received)
        yield family("disconnects_total", "Connections lost.", lambda s: s.connections_lost)
        yield family(
            "late_samples_total",
            "Samples that arrived after their row was closed.",
            lambda s: feeds[s.name].late_samples,
        )
        yield family(
            "restamped_samples_total",
            "Samples whose timestamp was implausible and was replaced.",
            lambda s: feeds[s.name].restamped_samples,
        )
        yield family(
            "skew_seconds", "Source time minus local time.", lambda s: feeds[s.name].clock.skew_s
        )
        counts = {
            (source.name, incident): count
            for source in status.sources
            for incident, count in source.incidents.items()
        }
        text = "Protocol incidents, such as an unreadable message."
        yield self._family("source_incidents_total", text, ("source", "incident"), counts)

    def _sinks(self) -> Iterator[Metric]:
        store = self._status.store

        def family(name: str, text: str, read: Callable[[OutboxSender], float]) -> Metric:
            values = {(sender.name,): read(sender) for sender in self._status.senders}
            return self._family(f"sink_{name}", text, ("sink",), values)

        yield family("up", "0 if the last write failed.", lambda s: not s.problem)
        yield family("lines_total", "Lines delivered.", lambda s: s.lines_sent)
        yield family("failures_total", "Failed writes, which are retried.", lambda s: s.failures)
        yield family(
            "refusals_total", "Writes with permanently refused points.", lambda s: s.refusals
        )
        yield family(
            "backlog_bytes", "Compressed size of the queue.", lambda s: store.backlog_bytes[s.name]
        )
        yield family(
            "dropped_bytes_total",
            "Bytes dropped from a full queue.",
            lambda s: store.dropped_bytes[s.name],
        )

    def _sootblowing(self) -> Iterator[Metric]:
        if self._status.dispatcher_summary is None:
            return
        view = self._status.dispatcher_summary()
        link = view["link"]
        for name, text, value in (
            ("in_control", "1 if the DCS blows on request.", view["control"] == "boilermon"),
            ("handed_back", "1 from a hand-back until a mode is set.", bool(view["handed_back"])),
            ("link_up", "1 if the heartbeats are exchanged.", link and not link["problem"]),
            (
                "heartbeat_age_seconds",
                "Time since the last heartbeat was sent.",
                link and link["heartbeat_age_s"],
            ),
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
        assets = () if self._status.is_stale else self._status.latest.values()
        values = {
            (latest.kind, latest.asset, name): value
            for latest in assets
            for name, value in latest.fields.items()
            if isinstance(value, float)
        }
        text = "The latest result; absent when unknown or stale. See boilermon_result_info."
        return self._family("result", text, ("kind", "asset", "field"), values)
