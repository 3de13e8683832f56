"""The console's pages, for plants of different layouts, units and time zones."""

import re
from itertools import combinations

import numpy as np
import pytest

from boilermon import Block, Engine, Event, Output, Series, load_config
from boilermon.core.fields import TABLES, boiler, header, stage, tube
from boilermon.core.messages import Message
from boilermon.core.quantities import TEMPERATURE
from boilermon.daemon import run_daemon
from boilermon.store import Store
from boilermon.web import drawings
from boilermon.web.charts import Trends
from boilermon.web.fleet import FleetMember
from boilermon.web.results import LatestResult
from boilermon.web.status import LatestResults
from boilermon.web.view import UnitView
from tests.servers import free_port, get, small_plant
from tests.support import CONFIGS, REPOSITORY, read_block
from tests.web.rig import api, serving

PAGES = ("", "sootblowing", "alarms", "headers", "tubes", "tags", "results")
MARKUP = "<i>Hot</i> & end"
ESCAPED = "&lt;i&gt;Hot&lt;/i&gt; &amp; end"


def load_site(folder, plant, keys=""):
    """A shipped plant whose only source is down."""
    (folder / "site.toml").write_text(f"""
        include = ['{CONFIGS / plant}.toml']
        run.settle = "0 s"
        http.listen = "127.0.0.1:0"
        {keys}
        [[sources]]
        kind = "opcua"
        endpoint = "opc.tcp://127.0.0.1:{free_port()}"
        namespace = "urn:test"
        security = "none"
    """)
    return load_config(folder / "site.toml")


def store_results(config, results):
    engine = Engine(config)
    engine.step(Block(results[0].time_s, {}))  # a daemon shows the results of the engine's last row
    with Store(config.run.state_dir, config.plant.name) as store:
        store.commit(engine.state(), Output(results))


def store_replay(config, recording, events=()):
    engine = Engine(config)
    output = engine.step(read_block(REPOSITORY / f"replay_data/{recording}.csv.gz")[:150])
    output.events += events
    with Store(config.run.state_dir, config.plant.name) as store:
        store.commit(engine.state(), output)


@pytest.mark.parametrize(
    ("plant", "recording"),
    [("op380", "op380_trip"), ("sh_outlet", "sh_outlet_quench"), ("pc225", None), ("cfb60", None)],
)
def test_every_page_of_a_shipped_plant_with_and_without_results(tmp_path, plant, recording):
    config = load_site(tmp_path, plant)
    if recording:
        store_replay(config, recording)
    with serving(run_daemon, config) as url:
        pages = [get(url + page) for page in PAGES]
    for status, page in pages:
        assert status == 200 and 'class="stale"' in page
        assert not re.search(r"\b(nan|inf|None)\b", page)
    gas_path = ["furnace", *config.boiler.paths.gas] if config.boiler else []
    assert re.findall(r'data-surface="(\w+)"', pages[0][1]) == gas_path
    assert re.findall(r'data-header="(\w+)"', pages[3][1]) == list(config.headers)
    assert ('class="line" d="M' in pages[0][1]) == bool(recording)
    assert "Heartbeat" not in pages[0][1]  # these sites have no triggers


def test_labels_are_escaped_titles_and_names_stay_in_links_and_json(tmp_path):
    tables = ("boiler.furnace", "boiler.stages.sh2", "tubes.sh3_tube3")
    config = load_site(tmp_path, "op380", "\n".join(f'{t}.label = "{MARKUP}"' for t in tables))
    store_replay(config, "op380_day")
    with serving(run_daemon, config) as url:
        pages = {page: get(url + page)[1] for page in PAGES}
        assert "sh2" in [asset["asset"] for asset in api(url, "latest")["assets"]]
    assert not any("<i>Hot" in page for page in pages.values())
    assert f"<title>{ESCAPED}, superheater" in pages[""]
    for page, asset in (("sootblowing", "furnace"), ("sootblowing", "sh2"), ("tubes", "sh3_tube3")):
        assert f'<a href="results?asset={asset}">{ESCAPED}</a>' in pages[page]
        assert f'<a href="?asset={asset}">{ESCAPED}</a>' in pages["results"]


def test_events_are_shown_in_the_sites_units_and_served_with_their_si_quantities(tmp_path):
    keys = """
        plant.timezone = "America/Chicago"
        http.display_units = "us"
        tubes.sh3_tube3.label = "Outlet leg"
    """
    config, time_s = load_site(tmp_path, "op380", keys), 2e9
    message = Message(
        "{tube:asset} is at {metal_k:temperature}; {rate}.",
        tube="sh3_tube3",
        metal_k=373.15,
        rate=np.nan,
    )
    events = [
        Event(time_s, "notice", "sh3_tube3", "new", "raised", message),
        Event(time_s + 1, "notice", "boiler", "old", "raised", "Since 2025-07-15T12:00:00Z."),
    ]
    store_replay(config, "op380_day", events)
    with serving(run_daemon, config) as url:
        page, served = get(url)[1], {e["name"]: e for e in api(url, "events")["events"]}
    assert "Outlet leg is at 212 °F" in page and "Since 15 Jul 2025 07:00 CDT." in page
    assert served["new"]["message"].startswith("sh3_tube3 is at 100 °C")
    assert served["new"]["quantities"] == {"metal_k": 373.15, "rate": None}
    assert served["old"]["quantities"] == {}


def test_every_declared_result_is_shown_including_a_new_one(tmp_path, monkeypatch):
    monkeypatch.setattr(tube.FIELDS, "_fields", dict(tube.FIELDS._fields))
    tube.FIELDS.add("t_fin_c", "Fin tip", TEMPERATURE, "Declared by this test alone")
    config = load_site(tmp_path, "op380", 'http.display_units = "us"')
    assets = {kind: f"some_{kind}" for kind in TABLES} | {"boiler": "boiler"}
    names = {
        kind: [f"{f.name}.1" if f.per_point else f.name for f in table if not f.is_text]
        for kind, table in TABLES.items()
    }
    results = [
        Series(kind, asset, np.array([1.7e9]), {name: np.array([100.0]) for name in names[kind]})
        for kind, asset in assets.items()
    ]
    store_results(config, results)
    with serving(run_daemon, config) as url:
        pages = {kind: get(f"{url}results?asset={asset}")[1] for kind, asset in assets.items()}
        assert get(f"{url}results?asset=unknown")[0] == 200
    for kind, page in pages.items():
        assert set(re.findall(r'data-field="(.*?)"', page)) >= set(names[kind])
    assert re.search(r"Fin tip</th>\s*<td[^>]*>212</td><td[^>]*>°F", pages["tube"])


def test_the_furnace_tile_shows_cleanliness_and_the_whole_reason(tmp_path):
    config = load_site(tmp_path, "op380")
    reason = "the steam flow meter and the feedwater flow meter are both frozen, since noon"

    def row(kind, **values):
        columns = {k: np.array([v], object if type(v) is str else float) for k, v in values.items()}
        return Series(kind, kind, np.array([1.7e9]), columns)

    results = [
        row("boiler", psi=0.431, psi_quality="estimated", psi_reason=reason),
        row("furnace", cleanliness=0.96, cleanliness_u95=0.021),
    ]
    store_results(config, results)
    with serving(run_daemon, config) as url:
        text = " ".join(re.sub("<.*?>", "", get(url)[1]).split())
    assert "Furnace cleanliness 96 ± 3 % of clean · ψ 0.431" in text
    assert f"estimated: {reason}" in text


@pytest.mark.parametrize("count", range(15))
def test_any_number_of_stages_lie_apart_and_in_the_order_of_the_gas(count):
    path = drawings.draw_gas_path([f"s{number}" for number in range(count)])
    assert [bank.stage for bank in path.banks] == [f"s{number}" for number in range(count)]
    for first, later in combinations(path.banks, 2):
        assert later.label_x - first.label_x >= 120 or later.label_y - first.label_y >= 70
    assert all(b.label_x + 60 < path.width and b.label_y + 45 < path.height for b in path.banks)


def test_a_cross_section_is_to_scale_with_its_points_from_the_top():
    ring = drawings.draw_cross_section(load_config(CONFIGS / "p91_rig.toml").headers["p91_rig"])
    assert ring.inner / ring.outer == pytest.approx(255 / 355)
    assert [point.sector.count("M") for point in ring.points] == [1, 2, 2, 2, 2, 2, 1]
    assert [ring.points[n].cosine for n in (0, 3, 6)] == pytest.approx([1, 0, -1], abs=1e-9)


def test_us_units_and_the_plants_time_zone(tmp_path):
    keys = 'plant.timezone = "America/Chicago"\nhttp.display_units = "us"'
    view = UnitView(FleetMember(small_plant(tmp_path, keys)))
    for field, value, expected in (
        (tube.T_METAL, 100, "212 °F"),
        (header.TOP_BOTTOM, 10, "18 °F"),
        (tube.HOOP, 68.95, "10.0 ksi"),
        (tube.WALL, 6.35, "0.250 in"),
        (boiler.FUEL_FLOW, 12.6, "100.0 klb/h"),
        (stage.DUTY, 29.307, "100 MMBtu/h"),
        (tube.T_METAL, np.nan, "– °F"),
    ):
        result = LatestResult(
            field, LatestResults("", "", 0.0, {field.name: float(value)}), view.display
        )
        assert f"{result.text} {result.unit}" == expected
    assert view.format_time("2025-01-15T12:00:00Z") == "2025-01-15 06:00:00"
    assert view.format_text("(until 2025-07-15T12:00:00Z)") == "(until 15 Jul 2025 07:00 CDT)"
    assert view.format_text("part 2025-99-15T12:00:00Z") == "part 2025-99-15T12:00:00Z"


def test_a_trend_has_its_band_and_blow_marks_and_no_line_across_a_gap(tmp_path):
    display = small_plant(tmp_path, 'plant.timezone = "Asia/Kolkata"').display
    time_s = np.r_[0:3600:60, 10800:14401:60].astype(float)
    psi = np.where(time_s == 600, np.nan, 0.4)
    series = Series("boiler", "boiler", time_s, {"psi": psi, "psi_u95": np.full_like(psi, 0.01)})
    blows = [Event(3600.0, "blow", name, name, "observed", "") for name in ("furnace", "eco")]
    trends = Trends([series], 60.0, blows, display)
    chart = trends.draw("boiler", boiler.PSI.value, blows_of="furnace")
    assert chart.line.count("M") == chart.band.count("Z") == 3
    assert [place for place, _ in chart.blow_marks] == [25.0]
    levels = {label: place for place, label in chart.y_ticks}
    assert {float(y) for y in re.findall(r",([\d.]+)", chart.band)} == {
        levels["0.390"],
        levels["0.410"],
    }
    assert trends.time_ticks()[0] == (12.5, "06:00")
    assert trends.draw("boiler", boiler.EFFICIENCY.value) is None
