"""The console in headless Chromium."""

import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from boilermon.daemon import run_daemon
from boilermon.demo import plant_config
from tests.servers import DEADLINE_S, SMALL_PLANT, free_port, small_plant, until
from tests.web.rig import PASSWORD, add_anna, api, serving

MARKUP = "<img src=x onerror=alert(1)>"
FLAGS = "--disable-background-networking --disable-component-update --disable-sync --disable-quic"

expect.set_options(timeout=1000 * DEADLINE_S)


@contextmanager
def browsing(url):
    """A page at the URL. It must ask nothing of any other server, and no script may fail."""
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium")
    asked, faults = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS.split())
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(1000 * DEADLINE_S)
        page.on("request", lambda request: asked.append(request.url))
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message))
        page.goto(url)
        yield page
        browser.close()
    assert not faults and {other.split("/")[2] for other in asked} == {url.split("/")[2]}


def confirm(page, **answers):
    question = page.locator("#question")
    for label, text in answers.items():
        question.get_by_label(label).fill(text)
    question.get_by_role("button", name="Confirm").click()


def confirm_a_blow(page):
    """False if the offer ended meanwhile, as it does whenever the load moves."""
    page.locator("[data-action=confirm_blow]").click()
    page.evaluate("document.getElementById('done').hidden = true")
    page.locator("#question[open], #done:visible").first.wait_for()
    if page.locator("#question").is_visible():
        confirm(page)
        page.locator("#question .error:visible, #done:visible").first.wait_for()
    page.keyboard.press("Escape")
    return "visitor confirmed a blow" in page.locator("#done").text_content()


def test_the_demo_moves_and_its_visitor_acknowledges_an_alarm_and_has_a_surface_blown(tmp_path):
    command = [sys.executable, "-m", "boilermon", "demo", "--port=0", "--speed=200"]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as demo:
        try:
            url = demo.stdout.readline().strip()
            with browsing(url) as page:
                visit_the_demo(page, url)
                demo.send_signal(signal.SIGSTOP)  # the page's fetch now hangs
                expect(page.locator("#offline")).to_be_visible()
                expect(page.locator("#page-sootblowing .result").first).to_have_css(
                    "opacity", "0.45"
                )
                demo.send_signal(signal.SIGCONT)
                expect(page.locator("#offline")).to_be_hidden()
        finally:
            demo.send_signal(signal.SIGCONT)
            demo.terminate()


def visit_the_demo(page, url):
    def events(state, after=""):
        found = api(url, "events?limit=1000")["events"]
        return [e for e in found if e["state"] == state and e["time"] >= after]

    expect(page.locator("#gas-path [data-surface]")).to_have_count(7)
    for shown in map(page.locator, ("#clock", "#psi")):
        expect(shown).not_to_have_text(shown.inner_text())

    page.get_by_role("button", name="Acknowledge").click()
    expect(page.locator("#question h2")).to_have_text("Acknowledge sh2_fouled?")
    assert not events("acknowledged")
    confirm(page)
    expect(page.locator("#done")).to_have_text("Acknowledged sh2_fouled.")
    expect(page.locator("#notices small")).to_have_text("acknowledged")
    assert events("acknowledged")[0]["message"] == "By visitor."

    for tab in ("Headers", "Tubes", "All results", "Tags", "Alarms", "Sootblowing"):
        page.locator("header").get_by_role("link", name=tab).click()
        expect(page.locator(f"#page-{tab.split()[-1].lower()} section").first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 1366
    until(lambda: confirm_a_blow(page))
    confirmed = events("confirmed")[-1]
    seen = until(lambda: events("observed", confirmed["time"]))[0]  # by the plant's own running tag
    assert seen["name"] == confirmed["name"]
    label = plant_config().display.group_label(confirmed["name"])
    expect(page.locator("#request")).to_have_text(f"{label}, done")


def test_a_user_signs_in_and_markup_in_a_tag_or_a_comment_stays_text(tmp_path):
    add_anna(tmp_path)
    plant = SMALL_PLANT.replace("metal =", f'"{MARKUP}" =').replace('"metal"', f'"{MARKUP}"')
    keys = f"""
        run.settle = "0 s"
        http = {{ listen = "127.0.0.1:0", users = "users.toml" }}
        sources = [{{ kind = "mqtt", url = "mqtt://127.0.0.1:{free_port()}" }}]
    """
    with serving(run_daemon, small_plant(tmp_path, keys, plant)) as url, browsing(url) as page:
        expect(page.locator("#notices")).to_contain_text("Source mqtt gives no data")
        page.goto(f"{url}units/rig/tags")
        expect(page.locator(".tags")).to_contain_text(MARKUP)
        assert not page.locator("img").count()
        page.get_by_role("link", name="Alarms").click()
        shelve = page.locator("[data-alarm=leg_hot] [data-action=shelve]")
        shelve.click()
        page.get_by_label("Name").fill("anna")
        page.get_by_label("Password").fill(PASSWORD)
        page.keyboard.press("Enter")
        expect(page.locator("#sign-out")).to_contain_text("anna")
        page.wait_for_load_state()
        shelve.click()
        confirm(page, Reason=MARKUP)
        for part in ("article[data-alarm=leg_hot]", ".log"):
            expect(page.locator(part)).to_contain_text(f"By anna: {MARKUP}")
        assert not page.locator("img").count()
        page.locator("#sign-out").click()
        expect(page.locator("#sign-in")).to_be_visible()
