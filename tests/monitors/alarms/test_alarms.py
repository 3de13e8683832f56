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


def test_slagging_gives_one_alarm_that_survives_bad_data_and_restarts(config):
    events, state = [], {}
    for results in (hour(0, 0.6, 1400), hour(1, np.nan), hour(2, 0.77), hour(3, 0.9)):
        monitor = AlarmMonitor(config)
        monitor.resume(state)
        events += monitor.evaluate(results).events
        state = json.loads(json.dumps(monitor.state()))
    assert [(e.time_s, e.name, e.state) for e in events] == [
        (600, "slagging", "raised"),
        (3 * 3600 + 900, "slagging", "cleared"),
    ]
    assert monitor.alarms["slagging"].state == "returned_unacknowledged"


def test_states_follow_the_plant_and_the_operator(config):
    monitor = AlarmMonitor(config)
    controller, alarm = AlarmController(config, lambda: monitor), monitor.alarms["slagging"]
    assert not monitor.evaluate(hour(0, 0.6, state="starting")).events
    assert alarm.state == "suppressed"
    monitor.evaluate(hour(1, 0.6))
    assert alarm.state == "unacknowledged"
    for action in ("acknowledged", "shelved"):
        controller.apply_action(action, "slagging", "operator", 0.0, "known", 1.0)
        assert alarm.state == action
    assert not controller.scan({}, 3599.0)
    assert [event.state for event in controller.scan({}, 3600.0)] == ["unshelved", "raised"]
    controller.apply_action("out_of_service", "slagging", "operator", 3601.0, "repair")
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

    def evaluate(number, value):
        time_s = 3600.0 * number + 60 * np.arange(60)
        fields = {field: np.full(60, value), "state": np.full(60, "steady", dtype=object)}
        events = monitor.evaluate(Output([Series(kind, asset, time_s, fields)])).events
        return [(event.name, event.state) for event in events]

    assert evaluate(0, normal) == []
    assert evaluate(1, beyond) == [(alarm, "raised")]
    assert evaluate(2, normal) == []  # within the deadband


def test_a_tube_with_no_stated_limit_alarms_beyond_its_creep_data(config):
    unstated = config.model_copy(
        update={"alarms": config.alarms.model_copy(update={"tube_limit": {}})}
    )
    assert AlarmMonitor(unstated).alarms["sh3_tube1_hot"].rule.above == pytest.approx(600)


def test_the_engine_refuses_a_misspelt_result(tmp_path):
    text = '[alarms.rules.own]\nresult = "sh3.xiu"\nbelow = 1\ncause = "c"\naction = "a"'
    with pytest.raises(InputError, match=r"sh3\.xi"):
        Engine(op380_with(tmp_path, text))


def raise_alarm(config, kind, asset, values):
    """Return the monitor and the event after an hour of constant results."""
    monitor = AlarmMonitor(config)
    fields = {name: np.full(60, value) for name, value in values.items()}
    fields["state"] = np.full(60, "steady", dtype=object)
    (event,) = monitor.evaluate(Output([Series(kind, asset, 60.0 * np.arange(60), fields)])).events
    return monitor, event


@pytest.mark.parametrize(
    ("kind", "asset", "values", "reading"),
    [
        ("stage", "sh2", {"xi_u": 0.6117}, "Cleanliness of sh2 was 61 %; the limit is 65 %."),
        ("stage", "sh2", {"xi_u": 0.648}, "Cleanliness of sh2 was 64.8 %; the limit is 65.0 %."),
        (
            "boiler",
            "boiler",
            {"psi": 0.3, "psi_clean": 0.5},
            "Cleanliness of furnace was 60 %; the limit is 75 %.",
        ),
        (
            "boiler",
            "boiler",
            {"t_furnace_exit_c": 1400.0},
            "Furnace exit gas was 1,400 °C; the limit is 1,340 °C.",
        ),
        (
            "spray",
            "spray2",
            {"flow_kg_s": 38 / 3.6},
            "Spray flow of spray2 was 38.0 t/h; the limit is 36.0 t/h.",
        ),
    ],
)
def test_a_reading_has_the_label_and_unit_of_its_result(config, kind, asset, values, reading):
    _, event = raise_alarm(config, kind, asset, values)
    assert reading in event.message


def test_a_sites_ratio_is_worded_without_a_unit(tmp_path):
    text = """[alarms.rules.own]
    result = "eco.t_gas_out_c"
    relative_to = "eco.t_gas_in_c"
    above = 0.8
    cause = "{c}"
    action = "a" """
    values = {"t_gas_out_c": 360.0, "t_gas_in_c": 400.0}
    _, event = raise_alarm(op380_with(tmp_path, text), "stage", "eco", values)
    assert event.message == (
        "{c} Gas outlet of eco divided by Gas inlet was 0.9; the limit is 0.8. a Priority: low."
    )


def test_a_reading_keeps_its_quantities_through_a_restart(tmp_path):
    config = op380_with(tmp_path, 'http.display_units = "us"\ntubes.sh3_tube1.label = "Leg 1"')
    before, event = raise_alarm(config, "tube", "sh3_tube1", {"t_metal_c": 600.0})
    assert event.quantities == pytest.approx({"value": 873.15, "limit": 868.15})
    after = AlarmMonitor(config)
    assert after.resume(json.loads(json.dumps(before.state()))) == []
    shown, *_ = AlarmController(config, lambda: after).view()
    assert shown["reading"] == "Metal temperature of Leg 1 was 1,112 °F; the limit is 1,103 °F."
    assert shown["cause"].startswith("Leg 1 is overheating")


def released_state():
    """Return one shelved alarm, as release 44fd553 saved it."""
    standing = {
        "is_active": True,
        "is_suppressed": False,
        "is_raised": False,
        "is_acknowledged": True,
        "is_out_of_service": False,
        "shelved_until_s": 7200.0,
        "raised_s": 1800.0,
        "reading": "sh2.xi_u was 0.6117; the limit is 0.65.",
        "note": "By anna: known",
    }
    return {"standing": standing, "latch": {"last_since_s": [0.0, 0.0], "last_set": [True]}}


def test_a_released_state_is_read_and_saved_again_under_the_same_ids(config):
    monitor = AlarmMonitor(config)
    assert monitor.resume({"sh2_fouled": released_state()}) == []
    assert monitor.alarms["sh2_fouled"].state == "shelved"
    assert monitor.state()["sh2_fouled"] == released_state()


def test_a_saved_alarm_that_lacks_an_entry_is_refused(config):
    saved = released_state()
    del saved["standing"]["shelved_until_s"]
    with pytest.raises(InputError, match="'shelved_until_s' is missing"):
        Engine(config, {"alarms": {"sh2_fouled": saved}})


def test_an_alarm_that_leaves_the_config_is_reported_unless_it_was_normal(config):
    normal = AlarmMonitor(config).state()["slagging"]
    resets = AlarmMonitor(config).resume({"old": released_state(), "quiet": normal})
    assert resets == ["alarm old, which was shelved, is no longer in the config"]
