from dataclasses import replace

import numpy as np
import pytest

from boilermon.core.errors import InputError
from boilermon.physics.basics import ZERO_CELSIUS_K
from boilermon.physics.heat_transfer.wall_deposit import (
    DepositWall,
    resistance_m2k_w,
    surface_temperature_k,
)
from boilermon.studies.fuels.boiler import BoilerSolution
from boilermon.studies.fuels.inverse import solve_psi
from boilermon.studies.fuels.operation import OperatingPoint
from boilermon.studies.fuels.results import boiler_columns, gas_path_rows
from tests.studies.fuels.rig import FUELS, LANGERLO, OP380, design, feed, reference, study

COAL = feed("contract").fuel
SHIPPED = ("boiler", FUELS, "--boiler", LANGERLO, "--fuel", "contract")


@pytest.fixture(scope="module")
def library(shared):
    """The fuels of Plaza's thesis."""
    return shared / "reference/plaza/fuels.csv"


@pytest.fixture(scope="module")
def coal(library):
    return feed("CO1", library).fuel


def test_wall_psi_and_its_inverse_match_an_independent_calculation(shared):
    for row in reference(shared, "plaza/psi_calc.csv"):
        tube_k, incident = row["t_wall_C"] + ZERO_CELSIUS_K, 1e3 * row["q_inc_kW_m2"]
        wall = DepositWall(tube_k, row["R_m2K_kW"] / 1e3, row["eps_deposit"])
        absorbed = wall.absorbed_w_m2((incident / 5.670374e-8) ** 0.25, 1.0)
        assert absorbed / incident == pytest.approx(row["psi"], abs=0.0005)
        surface_k = surface_temperature_k(row["psi"], row["psi"] * incident, row["eps_deposit"])
        assert surface_k - ZERO_CELSIUS_K == pytest.approx(row["t_deposit_C"], abs=0.5)
        resistance = resistance_m2k_w(surface_k, tube_k, absorbed)
        assert 1e3 * resistance == pytest.approx(row["R_m2K_kW"], abs=0.01)


def test_flames_match_table_4_7(shared, library):
    for row in reference(shared, "plaza/flame.csv"):
        furnace_input = BoilerSolution(
            OperatingPoint.at_load(design(LANGERLO)), feed(row["fuel"], library).fuel
        ).furnace_input
        emissivity = furnace_input.flame.emissivity(row["t_gas_for_emissivity_C"] + ZERO_CELSIUS_K)
        assert emissivity == pytest.approx(row["pub_emissivity"], abs=0.012)
        tolerance_k = 80 if row["fuel"] == "SL1" else 25
        assert furnace_input.adiabatic_k - ZERO_CELSIUS_K == pytest.approx(
            row["pub_t_ad_C"], abs=tolerance_k
        )


def test_the_clean_langerlo_case_gives_the_published_temperatures(library):
    (row,), _ = study("boiler", library, "--boiler", LANGERLO, "--fuel", "CO1")
    assert row["t_peak_c"] == pytest.approx(1615, abs=25)
    assert row["t_furnace_exit_c"] == pytest.approx(1350, abs=25)
    assert row["boiler_flags"] == ""


@pytest.mark.parametrize(
    ("case", "load_fraction", "furnace"),
    [
        ("clean", 1, {}),
        ("load_50", 363.9 / 618, {}),
        ("2a", 1, {"deposit_resistance_m2k_kw": 4.5, "deposit_profile": "by_flux"}),
        ("3b", 1, {"deposit_resistance_m2k_kw": 3.61, "deposit_emissivity": 0.68}),
        (
            "3c",
            1,
            {
                "deposit_resistance_m2k_kw": 5.22,
                "deposit_profile": "by_flux",
                "deposit_texture": "sintered",
            },
        ),
    ],
)
def test_zones_follow_an_independent_calculation(shared, coal, case, load_fraction, furnace):
    """The reference uses the thesis's fits for gas and ash enthalpy, hence the 15 K."""
    (zones,) = gas_path_rows(
        BoilerSolution(OperatingPoint.at_load(design(LANGERLO, **furnace), load_fraction), coal)
    )
    rows = [r for r in reference(shared, "plaza/langerlo_calc_zones.csv") if r["case"] == case]
    for zone, row in zip(zones, rows, strict=True):
        assert zone["t_gas_out_c"] == pytest.approx(row["t_out_C"], abs=15)
        assert zone["psi"] == pytest.approx(row["psi"], abs=0.006)
        assert zone["q_mw"] == pytest.approx(row["Q_MW"], rel=0.015)


def test_psi_is_recovered_from_its_exit_temperature():
    operation, psi = OperatingPoint.at_load(design(LANGERLO)), np.linspace(0.3, 0.6, 7)
    exits_k = BoilerSolution(replace(operation, psi=psi), COAL).zones[-1].outlet_k
    found = [solve_psi(operation, COAL, exit_k) for exit_k in exits_k]
    assert found == pytest.approx(psi, abs=1e-4)


def test_psi_is_near_that_of_an_independent_calculation(shared, coal):
    operation = OperatingPoint.at_load(design(LANGERLO))
    for row in reference(shared, "plaza/langerlo_calc_inverse.csv"):
        found = solve_psi(operation, coal, row["t_zone7_out_C"] + ZERO_CELSIUS_K)
        assert found == pytest.approx(row["uniform_psi"], abs=0.003)


@pytest.mark.parametrize("celsius", [1200, 2100])
def test_an_impossible_exit_temperature_is_refused(celsius):
    with pytest.raises(InputError, match=f"{celsius} °C is inconsistent"):
        study(*SHIPPED, "--exit-temperature", celsius)


def test_an_exit_just_cooler_than_with_bare_tubes_is_refused_on_the_thesis_coal(library):
    with pytest.raises(InputError, match="1245 °C is inconsistent"):
        study("boiler", library, "--boiler", LANGERLO, "--fuel", "CO1", "--exit-temperature", 1245)


def test_a_psi_above_that_of_bare_tubes_is_refused():
    with pytest.raises(InputError, match="inconsistent"):
        study(*SHIPPED, "--psi", 0.745)


def test_a_solved_psi_drops_only_the_note_that_deposits_are_equal():
    (row,), notes = study(*SHIPPED, "--exit-temperature", 1400, "--load", 115)
    assert row["t_furnace_exit_c"] == pytest.approx(1400, abs=0.1)
    assert "same deposits" not in notes and "outside the boiler file's range" in notes
    assert "same deposits" in study(*SHIPPED)[1]


def test_a_psi_with_no_steady_state_is_flagged_and_not_refused():
    (row,), _ = study("boiler", FUELS, "--boiler", OP380, "--fuel", "contract", "--psi", 0.05)
    assert (row["boiler_flags"], row["t_furnace_exit_c"]) == ("no_steady_state", "")


def test_firing_lower_cools_the_exit_and_a_burner_row_may_be_off():
    def exit_c(burners):
        return study(*SHIPPED, "--burners", burners)[0][0]["t_furnace_exit_c"]

    assert exit_c("35,30,20,15") < exit_c("25,25,25,25") < exit_c("0,33,33,34")


@pytest.mark.parametrize("burners", ["50,50", "30,30,30,30", "-10,60,25,25", "a,b,c,d"])
def test_a_bad_burner_split_is_refused(burners):
    with pytest.raises(InputError, match="give 4 percentages that add up to 100"):
        study(*SHIPPED, f"--burners={burners}")


def test_a_burner_split_matches_an_independent_calculation(library):
    flags = ("--boiler", LANGERLO, "--fuel", "CO1", "--burners", "35,30,20,15")
    (row,), _ = study("boiler", library, *flags)
    assert row["t_furnace_exit_c"] == pytest.approx(1315.5, abs=5)


def test_the_zones_absorb_the_heat_that_the_gas_loses():
    state = BoilerSolution(OperatingPoint.at_load(design(LANGERLO)), COAL)
    furnace_input = state.furnace_input
    left_j = furnace_input.gas.enthalpy_j(state.zones[-1].outlet_k)
    lost_mw = (
        furnace_input.fuel_kg_s
        * (furnace_input.lhv_j - furnace_input.unburnt_j + furnace_input.sensible_heat_j - left_j)
        / 1e6
    )
    assert boiler_columns(state)["q_furnace_mw"] == pytest.approx(lost_mw, rel=1e-6)
