"""The page in Chromium."""

import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from boilermon.report.page import Finding, KeyFigure, ReportSection, ReportTable, render_page
from boilermon.report.plots import Plot
from boilermon.report.timeline import Timeline

MARKUP = "<b id=own>x</b><a href='#x'>y</a></script>"
SPRING_S = 1_743_296_400.0  # 2025-03-30 01:00 UTC, when Warsaw's clocks go from 2 to 3
QUIET = ["background-networking", "component-update", "sync", "quic"]


def test_markup_stays_text_times_are_local_nothing_is_loaded_and_printing_draws_all(tmp_path):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium")
    time_s = SPRING_S + np.array([-60.0, 0.0])
    plots = [
        Plot(MARKUP, MARKUP, timeline=Timeline(time_s), zone="Europe/Warsaw")
        .line(time_s, [1, 2], MARKUP)
        .horizontal_line(1, MARKUP)
        .marks([SPRING_S], MARKUP)
        for _ in range(3)
    ]
    parts = [*plots, ReportTable(MARKUP, [MARKUP], [[MARKUP]], folded=True)]
    section = ReportSection(
        MARKUP, parts, [Finding(MARKUP, MARKUP)], [KeyFigure(MARKUP, MARKUP, MARKUP)]
    )
    (path := tmp_path / "report.html").write_text(render_page(MARKUP, MARKUP, [section]), "utf-8")
    with sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=chromium, args=[f"--disable-{x}" for x in QUIET]
        )
        page, requests, errors = browser.new_page(timezone_id="America/Denver"), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.add_init_script("window.setTimeout = () => 0")  # no plot after the first gets its turn
        page.goto(path.as_uri(), timeout=90_000)
        assert page.locator(".js-plotly-plot").count() == 1
        page.pdf()
        assert page.locator(".js-plotly-plot .scatterlayer .js-line").count() == 3
        assert page.locator("#own, [href='#x'], svg a").count() == 0
        assert page.locator(".legendtext").first.text_content() == MARKUP
        shown_ms = page.evaluate("document.querySelector('.plot').calcdata[0].map((at) => at.x)")
    assert np.datetime_as_string(np.array(shown_ms, "datetime64[ms]"), "m").tolist() == [
        "2025-03-30T01:59",
        "2025-03-30T03:00",
    ]
    assert (requests, errors) == ([path.as_uri()], [])
