"""What surveys, repairs and the stated service do to a tube's damage and forecast."""

import numpy as np
import pytest

from boilermon.core.display import Display
from boilermon.core.messages import format_message
from tests.monitors.tubes.rig import BARE, HEATED, MEASURED, Rig, until

NOMINAL = {"metal": 565, "pressure": 7}
MODEL_1 = {"steam": 540, "gas": 800, "pressure": 7}
T22_LIFE_H = 209_100
SERVICE = 'service = {{ hours = "{} h", metal_temperature = "{} °C", pressure = "{} MPa(g)" }}\n'


def constant_corrosion(rate_nm_h):
    return f'corrosion = {{ law = "constant", rate = "{rate_nm_h} nm/h" }}\n'


def test_service_before_monitoring_is_counted_once(tmp_path):
    rig = Rig(tmp_path, BARE + SERVICE.format(100_000, 565, 7))
    assert rig.last(0, **NOMINAL)["remaining_life_h"] == pytest.approx(109_100, rel=1e-3)
    rig.restart()
    assert rig.last(250, **NOMINAL)["creep_damage"] == pytest.approx(100_250 / T22_LIFE_H, rel=1e-3)
    assert [event.name for event in rig.events] == ["tube_service"]


def test_service_stated_later_is_added_to_the_accumulated_damage(tmp_path):
    rig = Rig(tmp_path, BARE)
    rig.run(until(1000), **NOMINAL)
    rig.path.write_text(rig.path.read_text("utf-8") + SERVICE.format(50_000, 565, 7), "utf-8")
    rig.restart()
    assert rig.last(1250, **NOMINAL)["creep_damage"] == pytest.approx(51_250 / T22_LIFE_H, rel=1e-3)


def test_a_replacement_resets_the_tube_at_its_own_date_even_if_entered_late(tmp_path):
    rig = Rig(tmp_path, MEASURED + SERVICE.format(50_000, 565, 7))
    rig.run(until(6000), **NOMINAL)
    rig.enter("replacement", 4000)
    end = rig.last(6250, **NOMINAL)
    new = Rig(tmp_path / "new", MEASURED).last(until(2250), **NOMINAL)
    for name in ("creep_damage", "oxide_mm", "wall_mm", "operating_h", "remaining_life_h"):
        assert end[name] == pytest.approx(new[name], rel=1e-3), name


def test_cleaning_removes_the_oxide_but_keeps_the_damage_and_wall_loss(tmp_path):
    rig = Rig(tmp_path, HEATED)
    rig.enter("chemical_cleaning", 5000)
    fields = rig.run(until(5000), **MODEL_1)
    assert fields["oxide_mm"][-2] > 0.08 and fields["oxide_mm"][-1] == 0
    assert fields["t_metal_c"][-1] == pytest.approx(555.7, abs=0.1)  # Lim's bare tube
    assert (np.diff(fields["wall_mm"]) < 0).all() and (np.diff(fields["creep_damage"]) > 0).all()


@pytest.mark.parametrize(("loss_mm", "printed_h"), [(1.2, 48_300), (0.78, 83_300)])
@pytest.mark.parametrize("law", ["", constant_corrosion(10)])
def test_a_wall_survey_gives_tallermos_remaining_lives(tmp_path, loss_mm, printed_h, law):
    tube = MEASURED.replace("T22", "X8CrNiNb16-13").replace("50.8", "31.8").replace("3.5", "6.3")
    tube += law + SERVICE.format(24_700, 560, 13.7)
    tube += """wall_limit.intergranular = "0.2 mm"
wall_limit.design_stress = [
    { life = "10000 h", stress = "121.3 MPa" }, { life = "200000 h", stress = "92 MPa" },
]"""
    rig = Rig(tmp_path, tube)
    rig.enter("survey", 0, wall_mm=6.3 - loss_mm)
    row = rig.last(0, metal=560, pressure=13.7)
    assert row["remaining_life_h"] == pytest.approx(printed_h, rel=0.03)
    assert (row["life_limit"], row["wall_mm"]) == ("wall", pytest.approx(6.3 - loss_mm))


def test_a_wall_survey_finds_the_damage_of_the_true_thinning(tmp_path):
    """The reference's thinning tube after 20,000 h, monitored as if it lost nothing."""
    rig = Rig(tmp_path, HEATED)
    rig.enter("survey", 20_000, wall_mm=3.5 - 0.3634 - 0.13876 / 2)
    end = rig.last(until(20_000, 0, 250), **MODEL_1)
    assert end["creep_damage"] == pytest.approx(0.10078, rel=3e-3)
    assert end["corrosion_nm_h"] == pytest.approx(18.17, rel=3e-3)


def test_two_surveys_give_the_rate_of_a_tube_made_thicker_than_nominal(tmp_path):
    rig = Rig(tmp_path, BARE + SERVICE.format(40_000, 500, 7))
    rig.enter("survey", -20_000, wall_mm=3.8 - 0.4)
    rig.enter("survey", 0, wall_mm=3.8 - 0.8)
    assert rig.last(0, metal=500, pressure=7)["corrosion_nm_h"] == pytest.approx(20)


def test_a_survey_notice_has_its_quantities_in_si_and_is_worded_in_the_sites_units(tmp_path):
    rig = Rig(tmp_path, BARE + SERVICE.format(40_000, 500, 7))
    rig.enter("survey", 0, wall_mm=3.5 - 0.8)
    rig.run(0, metal=500, pressure=7)
    survey, service = rig.events
    assert survey.quantities["wall_loss_m_h"] == pytest.approx(0.8e-3 / 40_000)
    assert service.quantities["service_h"] == pytest.approx(40_000)
    assert "20 nm/h over 40,000 h" in survey.message
    text = format_message(survey.message, Display("us", labels={"t": "Outlet leg"}))
    assert "the survey of Outlet leg on 2005-01-01" in text and "6.9 mil/year" in text


def test_an_oxide_survey_corrects_the_stated_service_and_not_the_thermocouple(tmp_path):
    rig = Rig(tmp_path, MEASURED + SERVICE.format(100_000, 550, 7))
    rig.enter("survey", 0, oxide_mm=0.30)  # which the oxide law reaches at 567.3 °C
    row = rig.last(0, **NOMINAL)
    truth = Rig(tmp_path / "true", MEASURED + SERVICE.format(100_000, 567.3, 7)).last(0, **NOMINAL)
    assert row["creep_damage"] == pytest.approx(truth["creep_damage"], rel=0.01)
    assert (row["oxide_mm"], row["t_metal_c"]) == pytest.approx((0.30, 565))
    assert "+17.3 K" in rig.events[0].message


def test_oxide_finds_the_bias_of_a_modelled_tube(tmp_path):
    hours = until(5000)
    truth = Rig(tmp_path / "true", HEATED).last(hours, steam=552, gas=812, pressure=7)
    rig = Rig(tmp_path, HEATED)
    rig.enter("survey", 5000, oxide_mm=truth["oxide_mm"])
    end = rig.last(hours, **MODEL_1)
    assert end["t_bias_k"] == pytest.approx(12, abs=0.05)
    assert end["creep_damage"] == pytest.approx(truth["creep_damage"], rel=0.005)


def test_a_favourable_survey_lowers_damage_only_once_confirmed(tmp_path):
    rig = Rig(tmp_path, MEASURED + constant_corrosion(100))
    before = rig.last(until(8000), **NOMINAL)
    rig.enter("survey", 4000, oxide_mm=0.06, wall_mm=3.3)
    waiting = rig.last(8001, **NOMINAL)
    assert waiting["creep_damage"] > before["creep_damage"] and waiting["t_bias_k"] == 0
    assert "not applied until the survey is confirmed" in rig.events[-1].message

    rig.enter("confirmation", refers_to=1)
    confirmed = rig.last(8002, **NOMINAL)
    at_once = Rig(tmp_path / "b", MEASURED + constant_corrosion(100))
    at_once.enter("survey", 4000, oxide_mm=0.06, wall_mm=3.3, confirmed=True)
    expected = at_once.last([*until(8000), 8002], **NOMINAL)
    assert confirmed["t_bias_k"] < -10
    assert confirmed["creep_damage"] == pytest.approx(expected["creep_damage"], rel=0.005)


def test_a_late_survey_of_a_cycling_tube_has_the_effect_of_a_timely_one(tmp_path):
    hours = until(3000, 0, 10)
    tags = MODEL_1 | {"steam": 540 + 15 * np.sin(hours), "pressure": 6 + np.cos(hours / 99)}
    timely, late = Rig(tmp_path / "a", HEATED), Rig(tmp_path / "b", HEATED)
    timely.enter("survey", 1500, wall_mm=3.2, oxide_mm=0.08)
    for rig in (timely, late):
        rig.monitor.life.update_forecast = lambda: None
        rig.run(hours, **tags)
    late.enter("survey", 1500, wall_mm=3.2, oxide_mm=0.08)
    expected, found = (rig.last(3010, **MODEL_1) for rig in (timely, late))
    for name in ("creep_damage", "oxide_mm", "wall_mm", "t_bias_k"):
        assert found[name] == pytest.approx(expected[name], rel=0.01), name


def test_a_withdrawal_undoes_an_entry_and_a_lost_journal_does_not(tmp_path):
    untouched = Rig(tmp_path / "b", HEATED).last([*until(5000), 5001, 5002, 5003], **MODEL_1)
    rig = Rig(tmp_path, HEATED)
    rig.run(until(5000), **MODEL_1)
    rig.enter("survey", 4000, wall_mm=2.5)
    mistaken = rig.last(5001, **MODEL_1)["creep_damage"]
    assert mistaken > 2 * untouched["creep_damage"]

    journal = rig.config.tube_life.journal
    journal.rename(tmp_path / "aside")
    rig.restart()
    assert rig.last(5002, **MODEL_1)["creep_damage"] > mistaken
    (tmp_path / "aside").rename(journal)

    rig.enter("withdrawal", refers_to=1)
    end = rig.last(5003, **MODEL_1)
    for name in ("creep_damage", "oxide_mm", "wall_mm", "remaining_life_h"):
        assert end[name] == pytest.approx(untouched[name], rel=1e-3), name
    assert [event.state for event in rig.events] == ["applied", "withdrawn"]


def test_readings_that_the_hours_cannot_explain_do_not_calibrate_the_model(tmp_path):
    rig = Rig(tmp_path, MEASURED)
    rig.enter("survey", 250, wall_mm=3.0, oxide_mm=0.3, hardness_hv=150)
    end = rig.last(until(250), **NOMINAL)
    readings = (end["wall_mm"], end["oxide_mm"], end["hardness_hv"])
    assert readings == pytest.approx((3.0, 0.3, 150))
    assert end["t_bias_k"] == 0 and np.isnan(end["corrosion_nm_h"])
    assert rig.events[0].message.count("cannot explain") == 2
