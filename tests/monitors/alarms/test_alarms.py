import json

import numpy as np
import pytest

from boilermon import Engine
from boilermon.core.errors import InputError
from boilermon.core.records import Output, Series
from boilermon.daemon.alarms import AlarmController
from boilermon.monitors.alarms import AlarmMonitor
from tests.support import op380_with


@pytest.fixture
def config(tmp_path):
    return op380_with(tmp_path, '[alarms]\nash_softening = "1250 °C"\nash_allowance = "90 K"')


def hour(number, ratio, exit_c=1200.0, state="steady"):
    values = {"psi": 0.45 * ratio, "psi_clean": 0.45, "t_furnace_exit_c": exit_c}
    fields = {name: np.full(60, value) for name, value in values.items()}
    fields["state"] = np.full(60, state, dtype=object)
    return Output([Series("boiler", "boiler", 3600.0 * number + 60 * np.arange(60), fields)])


def test_slagging_gives_one_alarm_that_outlasts_bad_data_and_restarts(config):
    events, state = [], {}
    for results in (hour(0, 0.6, 1400), hour(1, np.nan), hour(2, 0.77), hour(3, 0.9)):
        monitor = AlarmMonitor(config)
        monitor.resume(state)
        events += monitor.judge(results).events
        state = json.loads(json.dumps(monitor.state()))
    assert [(e.time_s, e.name, e.state) for e in events] == [
        (600, "slagging", "raised"),
        (3 * 3600 + 900, "slagging", "cleared"),
    ]
    assert monitor.alarms["slagging"].state == "returned_unacknowledged"


def test_states_follow_the_plant_and_the_operator(config):
    monitor = AlarmMonitor(config)
    desk, alarm = AlarmController(config, lambda: monitor), monitor.alarms["slagging"]
    assert not monitor.judge(hour(0, 0.6, state="starting")).events
    assert alarm.state == "suppressed"
    monitor.judge(hour(1, 0.6))
    assert alarm.state == "unacknowledged"
    for verb in ("acknowledged", "shelved"):
        desk.act(verb, "slagging", "operator", 0.0, "known", 1.0)
        assert alarm.state == verb
    assert not desk.turn({}, 3599.0)
    assert [event.state for event in desk.turn({}, 3600.0)] == ["unshelved", "raised"]
    desk.act("out_of_service", "slagging", "operator", 3601.0, "repair")
    assert alarm.state == "out_of_service"


def test_a_misspelt_result_is_refused_with_a_hint(tmp_path):
    text = '[alarms.rules.own]\nresult = "psi_claen"\nbelow = 1\ncause = "c"\naction = "a"'
    with pytest.raises(InputError, match="psi_clean"):
        AlarmMonitor(op380_with(tmp_path, text)).check_results(hour(0, 1.0))


@pytest.mark.parametrize(
    ("kind", "asset", "field", "normal", "beyond", "alarm"),
    [
        ("boiler", "boiler", "t_furnace_exit_c", 1335.0, 1345.0, "furnace_exit_hot"),
        ("stage", "sh3", "xi_u", 0.66, 0.64, "sh3_fouled"),
        ("spray", "spray2", "flow_kg_s", 35 / 3.6, 37 / 3.6, "spray2_saturated"),
        ("tube", "sh3_tube2", "t_metal_c", 594.0, 596.0, "sh3_tube2_hot"),
    ],
)
def test_each_default_is_raised_just_beyond_its_limit(
    config, kind, asset, field, normal, beyond, alarm
):
    monitor = AlarmMonitor(config)

    def judged(number, value):
        time_s = 3600.0 * number + 60 * np.arange(60)
        fields = {field: np.full(60, value), "state": np.full(60, "steady", dtype=object)}
        events = monitor.judge(Output([Series(kind, asset, time_s, fields)])).events
        return [(event.name, event.state) for event in events]

    assert judged(0, normal) == []
    assert judged(1, beyond) == [(alarm, "raised")]
    assert judged(2, normal) == []  # within the deadband


def test_a_tube_with_no_stated_limit_alarms_beyond_its_creep_data(config):
    unstated = config.model_copy(
        update={"alarms": config.alarms.model_copy(update={"tube_limit": {}})}
    )
    assert AlarmMonitor(unstated).alarms["sh3_tube1_hot"].rule.above == pytest.approx(600)


def test_the_engine_refuses_a_misspelt_result(tmp_path):
    text = '[alarms.rules.own]\nresult = "sh3.xiu"\nbelow = 1\ncause = "c"\naction = "a"'
    with pytest.raises(InputError, match=r"sh3\.xi"):
        Engine(op380_with(tmp_path, text))
