"""The trigger controller, advised by the real engine, with a link that only records."""

from types import SimpleNamespace

import pytest

from boilermon import Engine, load_config
from boilermon.daemon.triggers import TriggerController, signaller
from boilermon.daemon.triggers import controller as controller_module
from boilermon.demo import PLANT_FILE, plant_config, story
from boilermon.monitors.balance.monitor import BalanceMonitor
from boilermon.monitors.sootblowing import SootblowingMonitor
from boilermon.simulator import Scenario, simulate
from boilermon.store.commands import Command
from boilermon.web import sootblowing
from boilermon.web.status import LatestResults, to_json_value

FOULED = Scenario(hours=2, load=((0, 0.95),), fouled_h=30.0, timers=())
SITE = f"""
include = ['{PLANT_FILE}']
boiler.baseline = "baseline.toml"
run.step = "60 s"
sootblowing = {{ mode = "automatic", cleanliness_limit = "95 %", minimum_interval = "1 h" }}
sources = [{{ kind = "mqtt", url = "mqtt://unused.invalid" }}]
triggers = {{ style = "pulse", simulator = true }}
"""
WARM_UP_ROWS = 80  # beyond the hour on load that a blow needs


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    """Return the config and the rows of a plant on which several groups are due."""
    folder = tmp_path_factory.mktemp("plant")
    story.calibrate(folder / "baseline.toml", seed=0)
    (folder / "site.toml").write_text(SITE, "utf-8")
    return load_config(folder / "site.toml"), simulate(plant_config(), FOULED, sample_s=60).block


class Bench:
    """Feeds rows to the engine, and scans the controller once a simulated second."""

    def __init__(self, config, rows, monkeypatch):
        self.config, self.rows, self.engine = config, rows, Engine(config)
        self.now, self.next_row, self.pulses, self.latest = 0.0, 0, [], {}
        clock = SimpleNamespace(monotonic=lambda: self.now, time=lambda: self.now)
        for module in (controller_module, signaller):
            monkeypatch.setattr(module, "time", clock)
        self.controller = TriggerController(config, None, self._record)
        link = self.controller.signaller.link
        link.problem = ""
        monkeypatch.setattr(link, "write", self._write)

    async def advance(self, rows=1):
        output = self.engine.step(self.rows[self.next_row : self.next_row + rows])
        self.next_row += rows
        for series in output.series:
            fields = {name: to_json_value(values[-1]) for name, values in series.fields.items()}
            self.latest[series.asset] = LatestResults(series.kind, series.asset, 0.0, fields)
        self.controller.update_advice(output)
        await self.scan()

    async def scan(self, seconds=10):
        for _ in range(seconds):
            self.now += 1
            await self.controller.scan()

    def command(self, name, **arguments):
        return self.controller.handlers[name](Command(name, "anna", arguments))[0]

    def view(self):
        status = SimpleNamespace(
            dispatcher_summary=self.controller.summary,
            config=self.config,
            latest=self.latest,
            is_stale=False,
        )
        return sootblowing(status)

    async def _record(self, _):
        return ""

    async def _write(self, values, _):
        self.pulses += [name for name, on in values.items() if name.startswith("pulse") and on]


@pytest.fixture
async def bench(plant, monkeypatch):
    bench = Bench(*plant, monkeypatch)
    bench.command("blow mode", mode="confirmed")
    await bench.advance(WARM_UP_ROWS)
    assert bench.view()["offer"]["group"] == "furnace"
    return bench


@pytest.mark.usefixtures("isolated_failures")
@pytest.mark.parametrize("monitor", [SootblowingMonitor, BalanceMonitor])
async def test_nothing_is_requested_while_a_monitor_fails(bench, monkeypatch, monitor):
    with monkeypatch.context() as patch:
        patch.setattr(monitor, "step", lambda *_: 1 / 0)
        await bench.advance()
        assert list(bench.engine.failures) == [monitor.key] and not bench.view()["offer"]
        bench.command("blow mode", mode="automatic")
        await bench.advance()
        assert not bench.pulses and not any(group["go"] for group in bench.view()["groups"])
    await bench.advance(15)
    assert bench.pulses == ["pulse_furnace"]


@pytest.mark.usefixtures("isolated_failures")
async def test_old_advice_is_dropped_if_the_results_lack_the_blowers(bench, monkeypatch):
    """A monitor that fails on its first block after a reload publishes no series at all."""
    monkeypatch.setattr(SootblowingMonitor, "step", lambda *_: 1 / 0)
    bench.engine = Engine(bench.config, bench.engine.state())
    await bench.advance()
    bench.command("blow mode", mode="automatic")
    await bench.scan()
    assert not bench.pulses


@pytest.mark.usefixtures("isolated_failures")
async def test_a_failure_that_lasts_hands_control_back(bench, monkeypatch):
    monkeypatch.setattr(SootblowingMonitor, "step", lambda *_: 1 / 0)
    await bench.advance(31)  # triggers.hand_back_after is 30 min
    assert bench.view()["mode"] == "advisory" and "bad tag" in bench.view()["handed_back"]


async def test_waiting_groups_name_the_group_that_is_really_next(bench):
    def waits():
        return {g["group"]: g["blocked_by"] for g in bench.view()["groups"] if g["wanted"]}

    assert (waits()["furnace"], waits()["sh2"]) == (None, "Furnace goes first")
    answer = bench.command("blow reject", group="furnace", reason="a lance is bent")
    assert answer.startswith("anna rejected a blow of Furnace. It is skipped for 10 min.")
    await bench.scan()
    assert bench.view()["next"]["group"] == bench.view()["offer"]["group"] == "sh2"
    assert "rejected" in waits()["furnace"]
    assert (waits()["sh2"], waits()["sh3"]) == (None, "Platen superheater goes first")
