from pathlib import Path

import pytest
import structlog
from hypothesis import Phase, settings

from boilermon.engine.isolation import IsolatedMonitor
from tests.support import REPOSITORY

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    phases=[Phase.explicit, Phase.generate],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--fail-on-skip", action="store_true", help="count a skipped test as failed")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _without_skip((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _without_skip((yield), collector.config)


def _without_skip(report, config):
    if report.skipped and config.getoption("--fail-on-skip"):
        report.outcome = "failed"
        report.longrepr = f"skipped, which --fail-on-skip forbids: {report.longrepr}"
    return report


@pytest.fixture(scope="module", autouse=True)
def _own_logging():
    """Some commands quieten the log, which must not outlast the tests that ran them."""
    yield
    structlog.reset_defaults()


@pytest.fixture(scope="session", autouse=True)
def recover_from_failure():
    """Let a monitor's exception fail the test. Yields the method that would have isolated it."""

    def reraise(_, error, *__):
        raise error

    recover = IsolatedMonitor._recover
    IsolatedMonitor._recover = reraise
    yield recover
    IsolatedMonitor._recover = recover


@pytest.fixture
def isolated_failures(recover_from_failure, monkeypatch):
    """Isolate a monitor's exception, as the product does."""
    monkeypatch.setattr(IsolatedMonitor, "_recover", recover_from_failure)


@pytest.fixture(scope="session")
def shared() -> Path:
    """Reference data that the project may read but not ship, in a folder beside the checkout."""
    folder = REPOSITORY.parent / "shared"
    if not folder.is_dir():
        pytest.skip("needs the reference data in ../shared")
    return folder
