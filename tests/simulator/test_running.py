import numpy as np
import pytest

from boilermon.config import load_config
from boilermon.core.errors import InputError
from boilermon.demo import plant_config
from boilermon.simulator import Scenario, Simulator, scenarios, simulate
from boilermon.simulator.instruments import SimulatedInstruments
from tests.support import CONFIGS

CONFIG = plant_config()
FULL_LOAD = Scenario(2, load=((0, 1.0),), timers=(), fouled_h=12)


def test_a_run_is_the_same_however_it_is_cut():
    whole = Simulator(CONFIG, FULL_LOAD, sample_s=15).advance(900).block
    simulator = Simulator(CONFIG, FULL_LOAD, sample_s=15)
    pieces = [simulator.advance(duration_s).block for duration_s in (7, 3, 400, 490)]
    np.testing.assert_array_equal(np.concatenate([p.time_s for p in pieces]), whole.time_s)
    for tag, values in whole.tags.items():
        np.testing.assert_array_equal(np.concatenate([p.tags[tag] for p in pieces]), values)


def test_a_blow_takes_steam_and_removes_most_of_one_deposit():
    simulator = Simulator(CONFIG, FULL_LOAD)
    assert simulator.blow("sh2")
    assert not simulator.blow("furnace")
    run = simulator.advance(900)
    sh2, sh3 = (1 / run.values[f"{stage}_cleanliness"] - 1 for stage in ("sh2", "sh3"))
    assert run.block.tags["sh2_blowing"].sum() == 10
    assert run.values["blowing_steam_flow"].max() == 1.5
    assert sh2[-1] / sh2[0] == pytest.approx(0.2, abs=0.03)
    assert sh3[-1] > sh3[0]
    assert not run.values["steady"][1:].any()


def test_blowers_refuse_low_load_and_unknown_names():
    simulator = Simulator(CONFIG, Scenario(1, load=((0, 0.4),)))
    assert not simulator.blow("furnace")
    with pytest.raises(InputError, match="Did you mean 'furnace'"):
        simulator.blow("furnaces")


def test_a_config_with_other_tags_is_refused():
    with pytest.raises(InputError):
        Simulator(load_config(CONFIGS / "op380.toml"), FULL_LOAD)


def test_instruments_are_biased_within_their_class_and_by_their_own_seed():
    values = Simulator(CONFIG, FULL_LOAD).advance(60).values
    true = {name: column[0] for name, column in values.items()}

    def mean_readings(seed, bias_seed):
        instruments = SimulatedInstruments(CONFIG, 10, seed, bias_seed)
        instruments.sense(true)
        return np.mean([instruments.read(1e6) for _ in range(400)], axis=0)

    names = [name for name, tag in CONFIG.tags.items() if tag.unit.name == "°C"]
    columns = [list(CONFIG.tags).index(name) for name in names]
    accuracy = np.array([CONFIG.tags[name].accuracy.amount for name in names])
    first, later, other = (
        (mean_readings(*seeds)[columns] + 273.15 - [true[name] for name in names]) / accuracy
        for seeds in ((1, 7), (2, 7), (1, 8))
    )
    assert 0.5 < np.abs(first).max() < 1.05
    assert np.abs(first - later).max() < 0.1 < np.abs(first - other).mean()


def test_a_thermowell_lags_and_a_transmitter_saturates():
    instruments = SimulatedInstruments(CONFIG, 5, 0, 0)
    cold = dict.fromkeys(CONFIG.tags, 300.0)
    instruments.sense(cold)
    for _ in range(5):  # one time constant
        instruments.sense(cold | {"sh3_outlet_temp": 800.0, "main_steam_flow": 200.0})
    reading = dict(zip(CONFIG.tags, instruments.read(25), strict=True))
    assert reading["sh3_outlet_temp"] == pytest.approx(26.85 + 500 * (1 - np.exp(-1)), abs=3)
    assert reading["main_steam_flow"] == 500


def test_the_clean_boiler_has_xi_of_one_on_its_plateaus():
    truth = simulate(CONFIG, scenarios.clean(days=0.5)).truth
    steady = truth["steady"] > 0
    assert 0.5 < steady.mean() < 0.9
    assert set(truth["psi"]) == {0.45}
    for stage in CONFIG.boiler.stages:
        assert set(truth[f"{stage}.xi_u"]) == {1.0}
        assert np.abs(truth[f"{stage}.xi"][steady] - 1).mean() < 0.015


def test_the_plant_follows_ramps_of_three_percent_a_minute():
    v = simulate(CONFIG, scenarios.ramps(days=0.25)).values
    assert 0.027 < np.abs(np.diff(v["load"])).max() < 0.036
    assert np.abs(v["sh3_outlet_temp"] - 813.15).max() < 15
    assert np.abs(v["drum_level"]).max() < 0.08


@pytest.mark.parametrize("through", ["moisture", "ash"])
def test_poor_coal_has_six_percent_less_heat(through):
    extra = getattr(scenarios.poor_coal(through=through), f"extra_{through}")[-1][1]
    poor = Scenario(0.05, ((0, 1.0),), moisture_spread=0, **{f"extra_{through}": ((0, extra),)})
    assert simulate(CONFIG, poor).values["fuel_lhv"] == pytest.approx(0.94 * 21e6, rel=1e-3)


@pytest.mark.parametrize(
    ("scenario", "light_off_row", "least_pa"),
    [
        (Scenario(9, load=((0, 0.8),), outages=((0.5, 4.5),)), 270, (5e6, 10e6)),
        (scenarios.cold_start(days=0.375), 30, (1e5, 1.1e5)),
    ],
)
def test_a_start_brings_the_unit_on_line_within_its_limits(scenario, light_off_row, least_pa):
    run = simulate(CONFIG, scenario)
    v, off = run.values, light_off_row - 5
    assert all(np.isfinite(values).all() for values in run.block.tags.values())
    assert v["fuel_flow"][off] == v["main_steam_flow"][off] == v["generator_power"][off] == 0
    assert run.block.tags["eco_outlet_o2"][off] > 20
    assert least_pa[0] < v["drum_pressure"].min() < least_pa[1]
    assert (v["drum_temp"][10:] - v["drum_temp"][:-10]).max() / 10 < 2.5
    assert v["sh3_outlet_temp"].max() < 273.15 + 560
    assert np.abs(v["drum_level"]).max() < 0.25
    assert (v["online"][off], v["online"][-1]) == (0, 1)
