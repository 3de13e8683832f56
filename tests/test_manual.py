"""The manual's generated pages are current, and its links and examples work."""

import re
import subprocess
import sys

import pytest

from docs.generator import FOLDER, generate_pages
from tests.support import REPOSITORY

PAGES = [REPOSITORY / "README.md", *sorted(FOLDER.rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        yield (page.parent / path).resolve() if path else page, anchor


@pytest.mark.parametrize(("path", "text"), generate_pages().items(), ids=lambda text: text[:30])
def test_a_generated_page_is_current(path, text):
    assert (FOLDER / path).read_text("utf-8") == text, "run `make docs`"


def test_every_link_leads_somewhere():
    broken = [
        (page.name, target.name, anchor)
        for page in PAGES
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) - {target for target, _ in links(PAGES[0])} == set()


def test_every_page_that_code_or_a_config_names_exists():
    folders = ("src", "config", "deploy", "benchmarks", "grafana", "docs", ".ci")
    files = (path for name in folders for path in (REPOSITORY / name).rglob("*"))
    missing = [
        (path.name, named)
        for path in files
        if path.is_file() and path.suffix not in (".pyc", ".png")
        for named in re.findall(r"\bdocs/[\w/-]+\.\w+", path.read_text("utf-8", "replace"))
        if not (REPOSITORY / named).exists()
    ]
    assert missing == []


def test_only_the_contributors_page_mentions_data_outside_the_repository():
    assert [p.name for p in PAGES if "../shared" in p.read_text("utf-8")] == ["contributing.md"]


def test_the_python_example_runs():
    text = (FOLDER / "reference/python-api.md").read_text("utf-8")
    (code,) = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    done = subprocess.run([sys.executable, "-c", code], cwd=REPOSITORY, capture_output=True)
    assert done.stdout.strip() == b"['off']", done.stderr
