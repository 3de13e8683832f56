"""Every query, on a real InfluxDB that replays and a running daemon have filled."""

import json
import re
import signal
import subprocess
import sys
import time
import urllib.request
from dataclasses import dataclass
from urllib.parse import urlencode

import numpy as np
import polars as pl
import pytest

from boilermon import Output, Series
from boilermon.core.fields import TABLES
from boilermon.sinks.lines import line_protocol
from tests.grafana.dashboards import BOARDS, RULES, expand_query, find_values, list_panels
from tests.servers import Influx, free_port, get, until
from tests.support import CONFIGS, REPOSITORY, boilermon, read_block

# Read as a regular expression, each of these would match the other, or break the query.
BOILER = '10 "A"/O\'Neil, (old) a\\b=[ż]$|.*'
HEADER = "1.*"
DAY_MS = 86_400_000


@dataclass
class View:
    """A unit, and the end of the time range on the screen."""

    influx: Influx
    unit: str
    end_ms: int
    database: str = "plant"

    def series(self, query, variables, span_ms=DAY_MS):
        text = expand_query(query, variables, self.end_ms - span_ms, self.end_ms)
        parameters = urlencode({"db": self.database, "q": text})
        status, answer = get(f"{self.influx.url}/query?{parameters}")
        assert status == 200, (text, answer)
        (result,) = json.loads(answer)["results"]
        assert "error" not in result, (text, result)
        return result.get("series", [])

    def options(self, variable):
        found = self.series(variable["query"], {"unit": self.unit})
        return sorted({value for series in found for _, value in series["values"]})

    def variables(self, board):
        """As the dashboard opens on this unit: every asset, and the default of the rest."""
        chosen = {
            v["name"]: self.options(v) if v["type"] == "query" else v["query"].split(",")[0]
            for v in board["templating"]["list"]
        }
        return chosen | {"unit": self.unit}

    def panel(self, board, title, kind=None):
        panels = list_panels(BOARDS[board])
        (panel,) = (p for p in panels if p["title"] == title and kind in (None, p["type"]))
        return self.series(panel["targets"][0]["query"], self.variables(BOARDS[board]))


def replay_into(influx, folder, unit, config, recording, more=""):
    site = folder / config
    site.write_text(
        f"include = ['{CONFIGS / config}']\nplant.name = {json.dumps(unit)}\n{more}\n"
        f"sinks = [{{ kind = 'influxdb', url = '{influx.url}', database = 'plant' }}]\n",
        encoding="utf-8",
    )
    state = ["--state", folder / "state"] * bool(more)
    done = boilermon("replay", site, recording, "--out", folder / "out", "--write-sinks", *state)
    assert done.returncode == 0, done.stderr
    return View(influx, unit, round(1e3 * read_block(recording).time_s[-1]))


@pytest.fixture(scope="module")
def views(tmp_path_factory):
    """A boiler with a lost tag and a hot tube; a lone header; the boiler's daemon, sourceless."""
    folder, samples = tmp_path_factory.mktemp("grafana"), REPOSITORY / "replay_data"
    day = pl.read_csv(samples / "op380_day.csv.gz", infer_schema_length=None)
    is_late = pl.int_range(pl.len()) > len(day) - 60
    is_lost = pl.int_range(pl.len()).is_between(600, 605)
    day = day.with_columns(
        pl.when(~is_late).then("10HLA10CT001").alias("10HLA10CT001"),
    ).with_columns(pl.when(~is_lost).then(pl.exclude("time")).name.keep())
    day.write_csv(folder / "day.csv")
    with Influx(folder) as influx:
        live = f"""
            alarms.tube_limit.sh3_tube3 = "500 °C"
            run = {{ state_dir = "state", step = "1 s", wait = "3 s" }}
            http.listen = "127.0.0.1:{free_port()}"
            sources = [{{ kind = "mqtt", url = "mqtt://127.0.0.1:{free_port()}" }}]
        """
        boiler = replay_into(influx, folder, BOILER, "op380.toml", folder / "day.csv", live)
        command = [sys.executable, "-m", "boilermon", "run", folder / "op380.toml"]
        with subprocess.Popen(command) as daemon:
            try:
                quench = samples / "sh_outlet_quench.csv.gz"
                header = replay_into(influx, folder, HEADER, "sh_outlet.toml", quench)
                until(lambda: influx.rows("plant", "SELECT * FROM daemon"))
            finally:
                daemon.send_signal(signal.SIGTERM)
        yield boiler, header, View(influx, BOILER, round(1e3 * time.time()))


def known_columns(found):
    """Of the columns, those that have a value; and all, with the tags."""
    known = {
        column
        for series in found
        for row in series["values"]
        for column, value in zip(series["columns"], row, strict=True)
        if value is not None
    }
    return known, {name for s in found for name in (*s["columns"], *s.get("tags", ()))}


@pytest.mark.parametrize("name", [name for name in BOARDS if name != "results"])
def test_every_panel_and_annotation_gets_a_value_in_every_column_that_it_names(views, name):
    board = BOARDS[name]
    opened = [(view, view.variables(board)) for view in views]
    for name in opened[0][1]:
        assert any(variables[name] for _, variables in opened), name
    panels = [(p, p["targets"][0]) for p in list_panels(board)]
    for part, target in [*panels, *((a, a["target"]) for a in board["annotations"]["list"])]:
        found = [s for view, chosen in opened for s in view.series(target["query"], chosen)]
        known, names = known_columns(found)
        assert found and known == {c for s in found for c in s["columns"]}, target["query"]
        styled = {name for names in find_values(part, "names") for name in names}
        reduced = {pattern.strip("/^$") for pattern in find_values(part, "fields")}
        in_alias = set(re.findall(r"\$tag_(\w+)", target.get("alias", "")))
        sorted_by = set(find_values(part, "displayName"))
        for renames in find_values(part, "renameByName"):
            assert set(renames) <= names
            names |= set(renames.values())
        assert styled | reduced | in_alias | sorted_by <= names, target["query"]


def test_the_unit_variable_lists_awkward_names_and_each_selects_only_itself(views):
    boiler, header, _ = views
    assert boiler.options(BOARDS["overview"]["templating"]["list"][0]) == [HEADER, BOILER]
    assert boiler.variables(BOARDS["tubes"])["tube"] == [f"sh3_tube{n}" for n in range(1, 5)]
    assert header.variables(BOARDS["tubes"])["tube"] == []
    assert not View(header.influx, HEADER, boiler.end_ms).panel(
        "overview", "Efficiency, LHV", "timeseries"
    )


def test_a_latest_value_is_the_last_row_and_is_gone_once_it_is_old(views):
    boiler, _, _ = views
    (series,) = boiler.panel("overview", "Efficiency, LHV", "stat")
    (last,) = boiler.influx.rows("plant", "SELECT last(efficiency) FROM boiler")
    assert series["values"][0][1] == pytest.approx(100 * last["last"])
    later = View(boiler.influx, BOILER, boiler.end_ms + 181_000)
    for board in BOARDS.values():
        variables = later.variables(board)
        for query in (query for query in find_values(board, "query") if "${fresh}" in query):
            assert not later.series(query, variables)


def test_a_withheld_value_is_not_replaced_by_an_older_one(views):
    boiler, _, _ = views
    in_the_gap = View(boiler.influx, BOILER, boiler.end_ms - (1439 - 600) * 60_000)
    (series,) = in_the_gap.panel("overview", "Efficiency, LHV", "stat")
    assert series["values"][0][1:] == [None, "unknown"]


def test_only_active_alarms_and_suspect_tags_are_listed(views):
    boiler, _, _ = views
    alarms, tags = (
        boiler.panel("alarms", "Alarms of ${unit}"),
        boiler.panel("quality", "Suspect tags of ${unit}"),
    )
    assert [(s["tags"]["name"], s["values"][0][1]) for s in alarms] == [
        ("sh3_tube3_hot", "unacknowledged")
    ]
    assert [(s["tags"]["asset"], s["values"][0][1]) for s in tags] == [("10HLA10CT001", "dropout")]


def write_row(influx, unit, values_by_kind):
    """Write one row of results for a new unit, in a database of its own."""
    series = [
        Series(kind, kind, np.array([1.7e9]), {k: np.array([v]) for k, v in values.items()})
        for kind, values in values_by_kind.items()
    ]
    body = line_protocol(unit, Output(series)).encode()
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"{influx.url}/query", f"q=CREATE DATABASE {unit}".encode(), 60) as answer:
        assert b"error" not in answer.read()  # the headers arrive before the query has run
    opener.open(f"{influx.url}/write?db={unit}&precision=ms", body, timeout=60).close()
    return View(influx, unit, 1_700_000_000_000, database=unit)


def test_the_dashboard_of_all_results_gets_a_value_in_every_panel(views):
    values = {
        kind: {f"{f.name}.1" if f.per_point else f.name: 1.0 for f in table if not f.is_text}
        for kind, table in TABLES.items()
    }
    view = write_row(views[0].influx, "complete", values)
    variables = view.variables(BOARDS["results"])
    for panel in list_panels(BOARDS["results"]):
        known, _ = known_columns(view.series(panel["targets"][0]["query"], variables))
        assert len(known - {"time"}) == 1, panel["title"]


def test_history_with_only_psi_and_xi_u_is_still_drawn(views):
    values = {"boiler": {"psi": 0.4, "psi_clean": 0.5}, "stage": {"xi_u": 0.9}}
    view = write_row(views[0].influx, "old", values)
    for board, title, expected in (
        ("overview", "Cleanliness of the stages", {90}),
        ("overview", "Waterwall efficiency ψ", {0.4, 0.5}),
        ("sootblowing", "Cleanliness of ${stage}", {90}),
    ):
        (series,) = view.panel(board, title)
        assert {x for _, *row in series["values"] for x in row} - {None} == expected


def evaluate_rules(view):
    """Evaluate Grafana's two expressions: the last value of each series against the threshold."""
    found = set()
    for rule in RULES:
        query, _, threshold = rule["data"]
        (test,) = find_values(threshold, "evaluator")
        span_ms = 1000 * query["relativeTimeRange"]["from"]
        answer = view.series(query["model"]["query"], {}, span_ms)
        for series in answer:
            labels = re.findall(r"\$labels\.(\w+)", rule["annotations"]["summary"])
            assert set(labels) <= set(series["tags"])
            found.add(
                (
                    rule["uid"],
                    (series["values"][-1][1] > test["params"][0]) == (test["type"] == "gt"),
                )
            )
    return found


def test_each_alert_rule_gets_rows_and_fires_when_it_should(views):
    live = views[-1]
    (first,) = live.influx.rows("plant", "SELECT last(stale) FROM daemon")
    assert evaluate_rules(View(live.influx, BOILER, first["time"])) >= {
        ("boilermon-silent", False),
        ("boilermon-stale", True),
        ("boilermon-store", False),
        ("boilermon-link", True),  # the source
        ("boilermon-link", False),  # the sink
        ("boilermon-alarm", True),
        ("boilermon-tags", True),
    }
    assert evaluate_rules(View(live.influx, BOILER, live.end_ms + 600_000)) == {
        ("boilermon-silent", True)
    }
