import tomllib
from dataclasses import replace

import numpy as np
import pytest
import seuif97

from boilermon.config.plant.design import Design
from boilermon.config.toml_files import validate_table
from boilermon.core.errors import InputError
from boilermon.physics.heat_transfer.tube_bank import BankStream, duty_w
from boilermon.studies.fuels.boiler import BoilerSolution
from boilermon.studies.fuels.operation import OperatingPoint
from boilermon.studies.fuels.results import boiler_columns
from boilermon.studies.fuels.tube import OutletTubeExposure
from tests.studies.fuels import pc225
from tests.studies.fuels.rig import OP380, design, feed, fuel_library

CLEAN, SLAGGED, WET, EXTREME_SLAG = range(4)


@pytest.fixture(scope="module")
def state():
    fuel = feed("contract").fuel.with_moisture_and_ash(np.array([0.11, 0.11, 0.3, 0.11]))
    resistances = np.array([3.5e-3, 5.5e-3, 3.5e-3, 50e-3])
    return BoilerSolution(
        replace(OperatingPoint.at_load(design(OP380)), wall_resistance_m2k_w=resistances), fuel
    )


@pytest.mark.parametrize("counterflow", [True, False])
@pytest.mark.parametrize("ntu", [0.1, 1.0, 6.0])
def test_an_exchanger_has_the_textbook_effectiveness(counterflow, ntu):
    gas, fluid = (
        BankStream(np.array(900.0), np.array(1e-5)),
        BankStream(np.array(500.0), np.array(0.5e-5)),
    )
    if counterflow:
        effectiveness = (1 - np.exp(-ntu / 2)) / (1 - np.exp(-ntu / 2) / 2)
    else:
        effectiveness = (1 - np.exp(-1.5 * ntu)) / 1.5
    heat_w = duty_w(gas, fluid, np.array(1e5 * ntu), counterflow=counterflow)
    assert heat_w == pytest.approx(effectiveness * 400 * 1e5, rel=1e-5)


def test_direct_and_indirect_efficiency_agree(state):
    def h(megapascals, celsius):
        return 1e3 * seuif97.pt2h(megapascals, celsius)

    row = {name: values[SLAGGED] for name, values in boiler_columns(state).items()}
    main, sprays = row["steam_flow_kg_s"], row["spray1.flow_kg_s"] + row["spray2.flow_kg_s"]
    hot = h(2.75, row["t_hot_reheat_c"])
    steam_w = main * (h(13.9, row["t_main_steam_c"]) - h(15.2, 227))
    steam_w += 0.005 * (main - sprays) * (1e3 * seuif97.px2h(15.2, 0) - h(15.2, 227))
    steam_w += 0.88 * main * (hot - h(2.75, 325)) + row["rh_spray.flow_kg_s"] * (hot - h(15.2, 170))
    assert main == pytest.approx(380 / 3.6, rel=1e-4)
    assert row["efficiency"] == pytest.approx(steam_w / 1e6 / row["fuel_heat_mw"], abs=1e-4)
    hopper = 0.1 * 0.219 / 0.96 * 1000 * 575 / 21e6
    losses = row["loss_stack"] + row["loss_unburnt"] + hopper + 1.4 / row["fuel_heat_mw"]
    assert row["efficiency"] == pytest.approx(1 - losses, abs=1e-4)


def test_slag_and_wet_fuel_raise_spray_flow_and_lower_efficiency(state):
    columns = boiler_columns(state)
    assert columns["t_furnace_exit_c"][SLAGGED] > columns["t_furnace_exit_c"][CLEAN] + 50
    assert columns["t_peak_c"][WET] < columns["t_peak_c"][CLEAN] - 30
    for row in (SLAGGED, WET):
        assert columns["spray1.flow_kg_s"][row] > columns["spray1.flow_kg_s"][CLEAN] + 1
        assert columns["efficiency"][row] < columns["efficiency"][CLEAN] - 0.001
        assert columns["t_main_steam_c"][row] == pytest.approx(540, abs=0.1)


def test_a_state_beyond_the_steam_tables_gives_no_numbers(state):
    columns = boiler_columns(state)
    assert columns.pop("boiler_flags")[EXTREME_SLAG] == "no_steady_state"
    assert all(np.isnan(values[EXTREME_SLAG]) for values in columns.values())


def test_results_depend_on_load_and_air_but_not_on_other_rows(state):
    def solve(*settings):
        return boiler_columns(
            BoilerSolution(OperatingPoint.at_load(design(OP380), *settings), feed("contract").fuel)
        )

    full, high_air, half = solve(), solve(1.0, 1.5), solve(0.5)
    for name in ("t_furnace_exit_c", "efficiency", "spray1.flow_kg_s"):
        assert full[name][0] == pytest.approx(boiler_columns(state)[name][CLEAN], rel=2e-4)
    assert high_air["efficiency"] < full["efficiency"] - 0.01
    assert half["t_furnace_exit_c"] < full["t_furnace_exit_c"] - 100
    assert half["excess_air"] == 1.35 and "rh2_below_set_point" in half["boiler_flags"][0]


def test_chlorine_corrodes_an_austenitic_tube_and_biomass_is_not_covered():
    mixed = fuel_library().select(["contract", "low_ash", "straw"]).fuels.blend(np.eye(3))
    state = BoilerSolution(OperatingPoint.at_load(design(OP380)), mixed.fuel)
    tube = state.operation.design.tube.model_copy(update={"steel": "TP347H"})
    exposure = OutletTubeExposure.from_solution(tube, state, mixed)
    columns, lives = exposure.columns(), exposure.lives()
    with_chlorine, without, straw = columns["corrosion_nm_h"]
    assert with_chlorine > 0 and without == 0 and np.isnan(straw)
    assert columns["tube_flags"][2] == "biomass_not_covered"
    assert lives[0]["life_h"] > 0 and lives[2]["life_h"] is None


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "fuel_share = 0.25",
            "fuel_share = 0.35",
            "furnace.zones: the fuel fractions add up to 110",
        ),
        ('"spray2", "sh3"]', '"sh3", "spray2"]', "a stage must follow the spray 'spray2'"),
        ('"rh1", "eco"]', '"rh1"]', "paths.gas: list 'eco' once"),
        ('reheat_share = "89 %"', "", r"loads\[2\].reheat_flow_fraction: is required"),
        ('"15.2 MPa(a)"', '"25 MPa(a)"', "drum boiler"),
        ('"227 °C"', '"350 °C"', "must be below the saturation temperature"),
        ('stage = "sh3"', 'stage = "eco"', "must be a superheater or reheater"),
    ],
)
def test_an_impossible_boiler_file_is_refused(old, new, message):
    settings = tomllib.loads(OP380.read_text("utf-8").replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        validate_table(Design, settings, OP380)


@pytest.mark.parametrize(
    ("deposits", "factors", "bounds"),
    [
        (pc225.TYPICAL_CLEAN, {}, (225, 23, 37)),
        (
            (4.74, 13.56),
            dict(zip(pc225.BANKS, (0.577, 0.745, 0.884, 0.581), strict=True)),
            (120, 13, 21),
        ),
    ],
    ids=["unadjusted", "matched at full load"],
)
def test_the_errors_on_a_third_partys_states_are_no_worse_than_documented(
    shared, deposits, factors, bounds
):
    for _, errors in pc225.solve_states(shared, deposits, factors, slice(None, None, 16)):
        banks = (errors[f"{name}, %"] for name in ("reheater", "primary superheater", "economiser"))
        worst = abs(errors["furnace exit, K"]), abs(errors["waterwall, %"]), max(map(abs, banks))
        assert np.all(np.array(worst) <= bounds), errors
