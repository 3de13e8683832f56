"""Fuel and flue gas, against Cantera and closed forms."""

import cantera
import numpy as np
import pytest

from boilermon.physics.combustion.efficiency import undiluted_stack_temperature_k
from boilermon.physics.combustion.fuel import blend, estimate_fuel, fuel_from_analysis
from boilermon.physics.combustion.stoichiometry import Combustion, stoichiometric_air_mol
from boilermon.physics.fluids.gas import SPECIES, Gas, humid_air

COAL = fuel_from_analysis([0.542, 0.035, 0.076, 0.010, 0.008], 0.11, 0.219, lhv_j_kg=21e6)
CARBON = fuel_from_analysis([1, 0, 0, 0, 0], 0, 0, lhv_j_kg=32.8e6)


def cantera_gas():
    species = [s for s in cantera.Species.list_from_file("nasa_gas.yaml") if s.name in SPECIES]
    return cantera.Solution(thermo="ideal-gas", species=species)


@pytest.mark.parametrize("temperature_k", [260, 420, 999, 1001, 1500, 2300])
def test_flue_gas_enthalpy_equals_canteras(temperature_k):
    gas, reference = Combustion(COAL, 0.009, 0.008).flue_gas(1.2), cantera_gas()
    reference.TPX = 298.15, 1e5, dict(zip(SPECIES, gas.moles, strict=True))
    datum = reference.enthalpy_mass
    reference.TP = temperature_k, 1e5
    enthalpy_j = gas.enthalpy_j(temperature_k)
    assert enthalpy_j / gas.mass_kg == pytest.approx(reference.enthalpy_mass - datum, rel=1e-4)
    assert gas.temperature_k(enthalpy_j) == pytest.approx(temperature_k, abs=1e-3)


def test_gas_outside_its_range_gives_nan():
    air = humid_air(1.0, 0.0)
    assert np.isnan(air.enthalpy_j([100, 4000, np.nan])).all()
    assert np.isnan(air.temperature_k([-1e5, 1e6, np.nan])).all()


def test_combustion_conserves_mass():
    combustion = Combustion(COAL, unburnt_carbon_kg=0.009, humidity_kg_kg=0.008)
    entering_kg = 1 + combustion.air(1.3).mass_kg
    assert combustion.flue_gas(1.3).mass_kg + COAL.ash + 0.009 == pytest.approx(
        entering_kg, rel=1e-5
    )


def test_pure_carbon_follows_the_textbook_excess_air_formula():
    excess_air = Combustion(CARBON).excess_air(np.array([0.0, 0.035]), dry=True)
    np.testing.assert_allclose(excess_air, [1.0, 20.95 / (20.95 - 3.5)])


@pytest.mark.parametrize("dry", [True, False])
def test_flue_gas_at_the_computed_excess_air_has_the_measured_oxygen(dry):
    combustion = Combustion(COAL, 0.009, 0.008)
    gas = combustion.flue_gas(combustion.excess_air(0.042, dry=dry))
    assert gas.mole_fraction("O2", dry=dry) == pytest.approx(0.042)
    assert np.isnan(combustion.excess_air(np.array([-0.01, 0.21]), dry=dry)).all()


def test_leakage_correction_is_the_mixing_rule_for_one_gas():
    # Argon's heat capacity is constant: 10 % leakage at 300 K cools 410 K to 400 K.
    argon, leak = (Gas.from_moles([0, 0, 0, 0, 0, moles]) for moles in (1.0, 0.1))
    assert undiluted_stack_temperature_k(argon, leak, 400.0, 300.0) == pytest.approx(410.0)


@pytest.mark.parametrize(
    "fuel",
    [
        COAL,
        fuel_from_analysis([0.3299, 0.0251, 0.0872, 0.0068, 0.006], 0.12, 0.425, hhv_j_kg=13.4e6),
        fuel_from_analysis(
            [0.4961, 0.0378, 0.0894, 0.0097, 0.0114], 0.1735, 0.1822, hhv_j_kg=20.546e6
        ),
    ],
)
def test_an_estimated_analysis_needs_about_the_air_of_the_true_one(fuel):
    estimate = estimate_fuel(fuel.moisture, fuel.ash, lhv_j_kg=fuel.lhv_j_kg)
    assert stoichiometric_air_mol(estimate) == pytest.approx(
        stoichiometric_air_mol(fuel), rel=0.055
    )
    assert estimate.hhv_j_kg == pytest.approx(fuel.hhv_j_kg, rel=0.005)


def test_water_dilutes_the_higher_heating_value_in_proportion():
    wet = COAL.with_moisture_and_ash(0.20)
    assert wet.hhv_j_kg == pytest.approx(COAL.hhv_j_kg * 0.80 / 0.89)
    assert COAL.with_lhv_by_moisture(wet.lhv_j_kg).moisture == pytest.approx(0.20)
    assert blend([COAL, CARBON], [0.75, 0.25]).lhv_j_kg == pytest.approx(23.95e6)
