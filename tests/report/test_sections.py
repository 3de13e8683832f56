"""Findings from made-up results whose sums can be done by hand."""

import json
import re

import numpy as np
import pytest

from boilermon import Block, Engine, Event, Output, Series, load_config
from boilermon.core.fields import TABLES, tube
from boilermon.core.messages import Message
from boilermon.core.quantities import TEMPERATURE
from boilermon.report import appendix
from boilermon.report.contents import render_report, report_sections
from boilermon.report.page import Finding, ReportSection, ReportTable, render_page
from boilermon.report.period import Period
from boilermon.report.plots import Plot
from boilermon.report.timeline import Timeline
from tests.support import CONFIGS, op380_with

HOUR_S = 3600.0
TIME_S = 60.0 * np.arange(2880)


@pytest.fixture(scope="module")
def config():
    return load_config(CONFIGS / "op380.toml")


def findings(config, boiler, events=(), **surfaces):
    def series(kind, asset, fields):
        columns = {name: np.resize(value, len(TIME_S)) for name, value in fields.items()}
        return Series(kind, asset, TIME_S, columns)

    period = Period(config, Timeline(TIME_S))
    of_surfaces = [
        series("stage", name, {"cleanliness": value}) for name, value in surfaces.items()
    ]
    period.add(Output([series("boiler", "boiler", boiler), *of_surfaces], list(events)))
    return {f.topic: f.text for section in report_sections(period) for f in section.findings}


def test_the_cost_of_fouling(config):
    # 0.25 kg/s for two days is 43.2 t.
    text = findings(config, {"efficiency_lost": 0.012, "fuel_lost_kg_s": 0.25})["Cost of fouling"]
    assert "1.20 points" in text and "43 t more fuel in 2 days" in text and "22 t a day" in text


def test_surfaces_are_ranked_and_one_above_clean_is_flagged(config):
    found = findings(config, {}, furnace=0.9, sh1=0.8, sh2=0.99, eco=1.2)
    assert re.match(
        r"Dirtiest surface: sh1, .* 80 % of clean.* Next: furnace \(90 %\)\.$", found["Fouling"]
    )
    assert "eco" in found["Above clean"]


def test_a_dip_at_one_load_flags_the_baseline(config):
    found = findings(config, {"load": [0.55, 0.65, 0.95]}, sh1=[1.0, 0.85, 0.98], sh2=0.8)
    assert "sh1 at 60 to 70 % load" in found["Baseline"] and "sh2" not in found["Baseline"]


def test_no_result_is_not_called_clean(config):
    found = findings(config, {"psi": np.nan})
    assert found["Fouling"].startswith("Not known") and "Cost of fouling" not in found


def test_rows_without_a_result_are_explained(config):
    reasons = np.array(["", "", "", "FT1 is frozen"], object)
    text = findings(config, {"psi": [0.4, 0.4, 0.4, np.nan], "psi_reason": reasons})["Coverage"]
    assert "ψ on 75.0 %" in text and "FT1 is frozen" in text


def test_instruments_are_named_with_how_long_they_were_suspect(config):
    events = [
        Event(1 * HOUR_S, "sensor", "10LBA10CF001", "frozen", "suspect", ""),
        Event(2 * HOUR_S, "sensor", "10LBA10CF001", "noise", "suspect", ""),
        Event(3 * HOUR_S, "sensor", "10LBA10CF001", "frozen", "cleared", ""),
        Event(4 * HOUR_S, "sensor", "10LBA10CF001", "noise", "cleared", ""),
        Event(5 * HOUR_S, "notice", "boiler", "fuel_changed", "raised", "Wetter coal."),
        Event(47 * HOUR_S, "sensor", "10HAD10CP001", "drift", "suspect", ""),
    ]
    found = findings(config, {}, events)
    assert "10LBA10CF001 (Main steam flow: frozen, noise, 3 h)" in found["Instruments"]
    assert "Still suspect at the end: 10HAD10CP001" in found["Instruments"]
    assert found["Fuel changed"] == "1970-01-01 05:00: Wetter coal."


def test_findings_come_in_the_order_of_an_engineers_questions(config):
    topics = list(findings(config, {"efficiency_lost": 0.012, "fuel_lost_kg_s": 0.25}))
    assert topics[:2] == ["Fouling", "Cost of fouling"]
    assert topics.index("Tubes") < topics.index("Instruments") < topics.index("Data")


def test_findings_use_the_sites_units_time_zone_and_labels(tmp_path):
    keys = """
        plant.timezone = "America/Chicago"
        http.display_units = "us"
        boiler.stages.sh1.label = "Primary superheater"
    """
    message = Message("{stage:asset} is at {gas_k:temperature}.", stage="sh1", gas_k=373.15)
    events = [
        Event(12 * HOUR_S, "notice", "sh1", "new", "raised", message),
        Event(12 * HOUR_S, "notice", "sh1", "old", "raised", "Since 1970-01-01T11:00:00Z."),
    ]
    losses = {"efficiency_lost": 0.012, "fuel_lost_kg_s": 0.25}
    found = findings(op380_with(tmp_path, keys), losses, events, sh1=0.8)
    assert found["Fouling"].startswith("Dirtiest surface: Primary superheater,")
    assert "95 klb more fuel" in found["Cost of fouling"]  # 43,200 kg is 95,240 lb
    assert found["New"] == "1970-01-01 06:00: Primary superheater is at 212 °F."
    assert found["Old"] == "1970-01-01 06:00: Since 01 Jan 1970 05:00 CST."


def period_with_every_result(config, value):
    assets = {"stage": "sh1", "spray": next(iter(config.boiler.sprays)), "blower": "sh1_blower"}
    assets |= {"tube": "sh3_tube1", "header": "sh_outlet"}
    rig = load_config(CONFIGS / "sh_outlet.toml")
    period = Period(config.model_copy(update={"headers": rig.headers}), Timeline(TIME_S))
    for kind, table in TABLES.items():
        names = [f"{f.name}.1" if f.per_point else f.name for f in table if not f.is_text]
        columns = {name: np.full(len(TIME_S), value) for name in names}
        period.add(Output([Series(kind, assets.get(kind, kind), TIME_S, columns)]))
    return period


def test_the_appendix_has_every_declared_numeric_result_including_a_new_one(config, monkeypatch):
    monkeypatch.setattr(tube.FIELDS, "_fields", dict(tube.FIELDS._fields))
    tube.FIELDS.add("t_fin_c", "Fin tip", TEMPERATURE, "Declared by this test alone")
    _, *tables = appendix.build_section(period_with_every_result(config, 100.0)).parts
    for table, fields in zip(tables, TABLES.values(), strict=True):
        listed = [row[-1].removesuffix(".1") for row in table.rows]
        assert listed == [field.name for field in fields if not field.is_text]
    assert tables[-1].rows[-1] == ["sh3_tube1", "Fin tip", "°C", *["100"] * 4, "t_fin_c"]


def test_a_report_in_us_units_has_no_metric_unit_and_converts_its_curves(tmp_path):
    period = period_with_every_result(op380_with(tmp_path, 'http.display_units = "us"'), 100.0)
    sections = report_sections(period)
    plots = {p.title: p for section in sections for p in section.parts if isinstance(p, Plot)}
    text = render_report(period, sections).partition("<footer>")[0].partition("<main>")[2]
    text += " ".join(plot.layout["yaxis"]["title"]["text"] for plot in plots.values())
    assert not re.findall(r"°C|MPa|\bmm\b|\bMW\b|\bK\b|\bt/h|kg/s|kW|MJ|\bPa\b", text)
    assert plots["Metal temperature"].traces[0]["y"][0] == pytest.approx(212)
    (hole,) = (plot for title, plot in plots.items() if title.endswith("the worst hole"))
    assert hole.traces[-1]["y"][0] == pytest.approx(14.504, abs=1e-3)  # 100 MPa in ksi
    assert hole.layout["shapes"][0]["y0"] == pytest.approx(14.504, abs=1e-3)


def test_markup_stays_text():
    text = "</script><img src=x>"
    plot = Plot(text, text, text, caption=text).line([0, 1], [0, 1], text).horizontal_line(1, text)
    section = ReportSection(
        text, [plot, ReportTable(text, [text], [[text]]), text], [Finding(text, text)]
    )
    page = render_page(text, text, [section])
    assert "<img src=x>" not in page
    figures = json.loads(re.search(r'id="figures">(.*?)</script>', page)[1])["figures"]
    assert "<" not in json.dumps(figures)


def test_a_year_fits_in_15_mb_and_loads_nothing(config):
    time_s = 300.0 * np.arange(365 * 288)
    noise = np.random.default_rng(1).random
    boiler = "load psi psi_u95 psi_clean efficiency efficiency_u95 loss_stack fuel_flow_kg_s"
    stage = "q_mw xi cleanliness cleanliness_u95 t_gas_in_c"
    period = Period(config, Timeline(time_s))
    for asset, fields in [("boiler", boiler), *((name, stage) for name in config.boiler.stages)]:
        columns = {field: noise(len(time_s)) for field in fields.split()}
        period.add(Output([Series("stage", asset, time_s, columns)]))
    period.add(Output([], [Event(t, "blow", "sh1", "sh1", "observed", "") for t in time_s[::10]]))
    page = render_report(period, report_sections(period))
    assert len(page.encode()) < 15e6
    assert "default-src 'none'" in page and not re.search("<(script src|link )", page[:20_000])


def test_a_year_of_many_tubes_headers_and_events_fits_too(config):
    rig = load_config(CONFIGS / "sh_outlet.toml")
    tubes = {f"tube{n}": config.tubes["sh3_tube1"] for n in range(20)}
    headers = {f"header{n}": rig.headers["sh_outlet"] for n in range(20)}
    time_s, noise = 3600.0 * np.arange(8760), np.random.default_rng(1).random
    period = Period(
        config.model_copy(update={"tubes": tubes, "headers": headers}), Timeline(time_s)
    )
    engines = Engine(config), Engine(rig)
    outputs = [engine.step(Block(time_s[:2], {})) for engine in engines]
    for series in (series for output in outputs for series in output.series):
        numbers = [field for field, values in series.fields.items() if values.dtype != object]
        for asset in {"sh3_tube1": tubes, "sh_outlet": headers}.get(series.asset, [series.asset]):
            columns = {field: noise(len(time_s)) for field in numbers}
            period.add(Output([Series(series.kind, asset, time_s, columns)]))
    kinds = (("blow", "sh1", "observed"), ("notice", "quench", "ended"), ("alarm", "a", "raised"))
    period.events = [
        Event(t, k, "sh1", n, state, "word " * 40) for t in time_s for k, n, state in kinds
    ]
    page = render_report(period, report_sections(period))
    assert "von Mises stress" in page and "Hoop stress" in page
    assert len(page.encode()) < 15e6


def test_a_psi_that_no_wall_reaches_is_flagged(config):
    assert "0.750" in findings(config, {"psi": 0.75})["Implausible ψ"]
    assert "Implausible ψ" not in findings(config, {"psi": 0.6})


def test_a_tubes_mean_leaves_out_the_hours_with_the_fire_out(config):
    is_off, period = np.arange(len(TIME_S)) < len(TIME_S) // 2, Period(config, Timeline(TIME_S))
    state = np.where(is_off, "off", "steady").astype(object)
    tube = {"t_metal_c": np.where(is_off, 480.0, 570.0), "remaining_life_h": 0 * TIME_S + 1e4}
    boiler = Series("boiler", "boiler", TIME_S, {"state": state})
    period.add(Output([boiler, Series("tube", "sh3_tube1", TIME_S, tube)]))
    texts = [f.text for section in report_sections(period) for f in section.findings]
    assert any("In service it averaged 570 °C" in text for text in texts)
