"""What can be proved of the dashboards and rules without a server."""

import json
import re
from itertools import combinations

import jsonschema
import pytest
import yaml

from boilermon.core.fields import TABLES, tube
from boilermon.core.quantities import MASS_FLOW
from grafana.generator import generate_files
from tests.grafana.dashboards import BOARDS, FOLDER, RULES, VARIABLE, find_values, list_panels

each_board = pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)


def test_the_committed_files_are_what_the_generator_writes():
    found = {p.relative_to(FOLDER).as_posix(): p.read_text("utf-8") for p in FOLDER.rglob("*.json")}
    files = generate_files()
    drifted = [path for path in {*found, *files} if found.get(path) != files.get(path)]
    assert not drifted, "run python -m grafana.generator"


@each_board
def test_it_fits_grafanas_schema(board, shared):
    schema = json.loads((shared / "reference/grafana/dashboard.jsonschema.json").read_text("utf-8"))
    jsonschema.Draft7Validator(schema).validate(board)


def test_every_declared_numeric_result_has_a_panel_including_a_new_one(monkeypatch):
    monkeypatch.setattr(tube.FIELDS, "_fields", dict(tube.FIELDS._fields))
    tube.FIELDS.add("leak_kg_s", "Leak", MASS_FLOW, "Declared by this test alone")
    panels = list_panels(json.loads(generate_files()["dashboards/results.json"]))
    queries = [panel["targets"][0]["query"] for panel in panels]
    found = [re.match(r'SELECT mean\(\W+(\w+).* FROM "(\w+)"', query).groups() for query in queries]
    assert found == [(f.name, kind) for kind in TABLES for f in TABLES[kind] if not f.is_text]
    assert queries[-1].startswith('SELECT mean("leak_kg_s") * 3.6 AS "Leak"')  # 1 kg/s is 3.6 t/h
    assert panels[-1]["fieldConfig"]["defaults"]["unit"] == "suffix: t/h"


def test_every_data_source_is_the_provisioned_one():
    """Field fault: a provisioned dashboard names another installation's data source."""
    text = (FOLDER / "provisioning/datasources/boilermon.yaml").read_text("utf-8")
    (source,) = yaml.safe_load(text)["datasources"]
    own = {"type": source["type"], "uid": source["uid"]}
    assert all(found == own for found in find_values(BOARDS, "datasource"))
    assert all(
        target["datasource"] == own for ts in find_values(BOARDS, "targets") for target in ts
    )
    assert not find_values(BOARDS, "__inputs")
    for rule in RULES:
        query, *expressions = rule["data"]
        assert query["datasourceUid"] == source["uid"]
        for before, step in zip(rule["data"], expressions, strict=False):
            assert step["datasourceUid"] == "__expr__"
            assert step["model"]["expression"] == before["refId"]
        assert rule["condition"] == expressions[-1]["refId"]


@each_board
def test_every_variable_and_link_resolves(board):
    defined = {variable["name"] for variable in board["templating"]["list"]}
    text = json.dumps(board)
    assert {name for name, _ in VARIABLE.findall(text)} - {"__to"} == defined
    assert set(find_values(board, "repeat")) <= defined
    bare = {"timeFilter", "__interval", "__all", "col", "tag_asset", "tag_unit", "tag_name", "1"}
    assert set(re.findall(r"\$(\w+)", text)) <= bare
    assert set(re.findall(r"/d/([\w-]+)", text)) <= {other["uid"] for other in BOARDS.values()}


@each_board
def test_panels_have_ids_of_their_own_and_fill_the_grid(board):
    ids = [panel["id"] for panels in find_values(board, "panels") for panel in panels]
    assert len(set(ids)) == len(ids)
    cells = [
        {
            (x, y)
            for x in range(at["x"], at["x"] + at["w"])
            for y in range(at["y"], at["y"] + at["h"])
        }
        for at in find_values(board, "gridPos")
    ]
    assert not any(a & b for a, b in combinations(cells, 2))
    filled = set().union(*cells)
    assert filled == {(x, y) for x in range(24) for y in range(len(filled) // 24)}


@each_board
def test_queries_keep_within_influxdb_3_and_never_fill_a_gap(board):
    assert re.fullmatch(r"now-(\d|1\d|24)h|now-[12]d", board["time"]["from"])
    for query in (query for query in find_values(board, "query") if query.startswith("SELECT")):
        assert "$timeFilter" in query or "time > ${__to}ms - ${fresh}" in query
        assert not re.search(r"SLIMIT|SOFFSET|INTO|tz\(|fill\((?!null)", query)
        assert '"unit" =~ /^${unit:regex}$/' in query
