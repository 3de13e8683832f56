"""The model against conservation laws and textbook forms, worked out from its true signals."""

from dataclasses import replace

import pytest

from boilermon.demo import plant_config
from boilermon.physics.combustion.stoichiometry import Combustion, refuse_kg
from boilermon.physics.fluids import steam
from boilermon.physics.heat_transfer.exchanger import mean_difference_k
from boilermon.physics.heat_transfer.furnace import FurnaceModel
from boilermon.simulator import Scenario, Simulator, scenarios
from boilermon.simulator.plant import settle_plant
from boilermon.simulator.surroundings import reference_conditions

CONFIG = plant_config()
BOILER = CONFIG.boiler


def water_and_steam_gain_w(v):
    """Enthalpy out less enthalpy in, across the boiler's boundary, by IAPWS-IF97."""
    h = steam.enthalpy_j_kg
    sh1_pa = v["drum_pressure"] - 0.35 * (v["drum_pressure"] - v["main_steam_pressure"])
    fed_kg_s = v["feedwater_flow"] + v["spray1_flow"] + v["spray2_flow"]
    hot_j_kg = h(v["hot_reheat_pressure"], v["rh2_outlet_temp"])
    return (
        v["main_steam_flow"] * h(v["main_steam_pressure"], v["sh3_outlet_temp"])
        + v["blowing_steam_flow"] * h(sh1_pa, v["sh1_outlet_temp"])
        + v["blowdown_flow"] * steam.saturation(v["drum_pressure"]).water_j_kg
        - fed_kg_s * h(v["feedwater_pressure"], v["eco_inlet_temp"])
        + v["cold_reheat_flow"] * (hot_j_kg - h(v["cold_reheat_pressure"], v["rh1_inlet_temp"]))
        + v["rh_spray_flow"] * (hot_j_kg - h(6e6, v["rh_spray_water_temp"]))
    )


def test_energy_is_conserved_through_a_ramp_and_a_sootblow():
    ramp = Scenario(1, load=((0.1, 0.5), (0.38, 1.0)), timers=((0.2, "furnace"),))
    simulator = Simulator(CONFIG, ramp, sample_s=10)
    before_j = simulator.plant.stored_j
    v = simulator.advance(3600).values
    stored_j = simulator.plant.stored_j - before_j
    kept_w = v["fired_heat"] - v["lost_heat"] - water_and_steam_gain_w(v)
    assert stored_j > 0.01 * v["fired_heat"].sum() * 10  # so storage is really on trial
    assert kept_w.sum() * 10 == pytest.approx(stored_j, abs=2e-4 * v["fired_heat"].sum() * 10)


def test_mass_is_conserved_through_a_cold_start():
    simulator = Simulator(CONFIG, scenarios.cold_start(timers=((7.5, "sh2"),)), sample_s=10)
    v = simulator.advance(8 * 3600).values
    entering = v["feedwater_flow"] + v["spray1_flow"] + v["spray2_flow"]
    leaving = v["main_steam_flow"] + v["blowing_steam_flow"] + v["blowdown_flow"] + v["overflow"]
    # What the vessel holds, from its pressure and level alone: 95 m³, 48.45 m³ of it water.
    drum = steam.saturation(v["drum_pressure"][-1])
    swell_m = 0.1 * (v["evaporator_heat"][-1] - 110e6) / 140e6
    water_m3 = 48.45 + 23.1 * (v["drum_level"][-1] - swell_m)
    held_kg = water_m3 * drum.water_kg_m3 + (95 - water_m3) * drum.steam_kg_m3
    cold_kg = 48.45 * 988.0
    assert v["blowing_steam_flow"].sum() * 10 == pytest.approx(900)
    assert cold_kg + (entering - leaving).sum() * 10 == pytest.approx(held_kg, abs=100)


@pytest.fixture(scope="module", params=[(1.0, 1.2), (0.5, 1.5)])
def fouled(request):
    outside = reference_conditions(BOILER, *request.param)
    outside = replace(outside, cleanliness=dict.fromkeys(outside.cleanliness, 0.85))
    plant = settle_plant(CONFIG, outside)
    fuel, excess_air = BOILER.fuel.as_fired(), request.param[1]
    carbon = {1.2: 0.04, 1.5: 0.0315}[excess_air]
    refuse = refuse_kg(fuel, carbon)
    burning = Combustion(fuel, carbon * refuse, 0.008)
    released_j = fuel.lhv_j_kg - carbon * refuse * 32.8e6 - 0.1 * refuse * 1000 * 575
    released_j += burning.air(excess_air).enthalpy_j(plant.values["hot_air_temp"])
    return plant, burning.flue_gas(excess_air, 0.9 * refuse * 1000), released_j


def test_the_furnace_obeys_gurvich_at_the_true_psi(fouled):
    plant, gas, released_j = fouled
    flame_k, exit_k = gas.temperature_k(released_j), plant.values["furnace_exit_temp"]
    taken_w = plant.values["fuel_flow"] * (released_j - gas.enthalpy_j(exit_k))
    psi = FurnaceModel(880, 0.45, 0.75).psi(flame_k, exit_k, taken_w / (flame_k - exit_k))
    assert psi == pytest.approx(0.45 * 0.85, abs=2e-4)
    assert plant.values["eco_outlet_o2"] == pytest.approx(gas.mole_fraction("O2"), abs=1e-4)


def test_steady_banks_pass_u_a_times_the_log_mean_difference(fouled):
    plant, gas, _ = fouled
    gas_kg_s = plant.values["fuel_flow"] * gas.mass_kg
    for name, bank in plant.banks.items():
        ends_k = bank.gas_in_k, bank.gas_out_k, bank.inlet_k, bank.outlet_k
        counterflow = BOILER.stages[name].arrangement == "counterflow"
        u_w_m2k = bank.duty_w / bank.area_m2 / mean_difference_k(*ends_k, counterflow=counterflow)
        clean_w_m2k = bank.clean_u_w_m2k(gas_kg_s, (bank.gas_in_k + bank.gas_out_k) / 2)
        # Steam's specific heat falls steeply from saturation, which the log-mean ignores.
        assert u_w_m2k / clean_w_m2k == pytest.approx(0.85, rel=0.04 if name == "sh1" else 0.01)


def test_full_load_meets_the_nameplate_in_sobotas_paper():
    v = settle_plant(CONFIG, reference_conditions(BOILER, 1.0, 1.2)).values
    assert v["main_steam_pressure"] == pytest.approx(13.9e6, rel=0.005)
    assert v["hot_reheat_pressure"] == pytest.approx(2.65e6, rel=0.02)
    assert [v["sh3_outlet_temp"], v["rh2_outlet_temp"]] == pytest.approx([813.15] * 2, abs=1)
    assert v["eco_inlet_temp"] == pytest.approx(273.15 + 227, abs=2)
    assert v["generator_power"] == pytest.approx(125e6, rel=0.02)
    efficiency = 1 - v["lost_heat"] / v["fired_heat"]
    assert efficiency == pytest.approx(0.92, abs=0.01)
    assert water_and_steam_gain_w(v) / v["fired_heat"] == pytest.approx(efficiency, abs=5e-4)


def test_the_time_step_hardly_matters():
    def ramped(step_s):
        outside = reference_conditions(BOILER, 1.0, 1.2)
        plant = settle_plant(CONFIG, outside)
        for step in range(1, 1000 // step_s + 1):
            outside.demand = 1 - 0.0005 * step * step_s
            plant.step(outside, step_s)
        return plant.values

    coarse, fine = ramped(10), ramped(1)
    for name, tolerance in {"drum_pressure": 0.5e5, "sh1_outlet_temp": 1, "load": 0.01}.items():
        assert coarse[name] == pytest.approx(fine[name], abs=tolerance)
