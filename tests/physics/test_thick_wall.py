"""Closed forms and hand calculations for a cylinder, its holes and its fatigue."""

import math
from itertools import pairwise

import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from boilermon.physics.materials.fatigue import FatigueCurve
from boilermon.physics.materials.rainflow import RainflowCounter
from boilermon.physics.materials.steel_properties import STEEL_PROPERTIES
from boilermon.physics.stress import stress_concentration
from boilermon.physics.stress.cylinder import Cylinder, RadialMesh, von_mises_pa

SH_OUTLET, P91_RIG = Cylinder(0.324, 0.070), Cylinder(0.355, 0.050)
AT_410_C = 683.15


def curve(steel="T22", notch_factor=1.0):
    return FatigueCurve(STEEL_PROPERTIES[steel], notch_factor, 0.8, 173150e6, 0.547, 1.5, 10.0)


@pytest.mark.parametrize(
    ("cylinder", "expected"),
    [(SH_OUTLET, (1.9521, 0.4760, -0.44396)), (P91_RIG, (3.1320, 1.0660, -0.39403))],
)
def test_lame_factors_and_ramp_shape(cylinder, expected):
    found = cylinder.hoop_per_pressure, cylinder.axial_per_pressure, cylinder.ramp_shape_factor
    assert found == pytest.approx(expected, abs=6e-5)


@pytest.mark.parametrize(
    ("cylinder", "mpa_per_k", "poisson", "harmonic", "expected"),
    [
        (SH_OUTLET, 2.565, 0.30, 1, (-1.4194, -1.4194)),
        (SH_OUTLET, 2.565, 0.30, 2, (0, -2.565)),
        (P91_RIG, 2.2344, 0.29, 1, (-0.6628, -0.6628)),
        (P91_RIG, 2.2344, 0.29, 2, (0, -2.234)),
    ],
)
def test_stress_of_a_steady_pattern(cylinder, mpa_per_k, poisson, harmonic, expected):
    rings = RadialMesh(cylinder, 40)
    ratio = rings.radii_m / cylinder.outer_radius_m
    field = ratio**harmonic + ratio**-harmonic  # the steady one, insulated outside
    stress = rings.bore_stress(harmonic, poisson, free_to_bow=True) @ field / field[0]
    assert stress * mpa_per_k / (1 - poisson) == pytest.approx(expected, abs=1e-3)


def test_von_mises_of_simple_states():
    found = von_mises_pa(*np.array([[5.0, 0, 0], [7, 7, 7], [1, -1, 0]]).T)
    assert found == pytest.approx([5, 0, math.sqrt(3)])


def test_hole_factors_of_the_worked_example():
    branch = Cylinder(0.0445, 0.0063)
    assert stress_concentration.pressure_factor(SH_OUTLET, branch) == pytest.approx(2.938, abs=5e-4)
    assert stress_concentration.thermal_factor(SH_OUTLET, branch, 1000) == pytest.approx(
        1.559, abs=5e-4
    )


def test_fatigue_of_the_worked_example():
    assert curve().curve_range_pa(600e6, 0, AT_410_C) == pytest.approx(1230.5e6, abs=0.1e6)
    assert curve().allowed_cycles(600e6, 0, AT_410_C) == pytest.approx(1670, abs=1)
    assert curve().allowed_range_pa(2000, AT_410_C) == pytest.approx(580.3e6, abs=0.05e6)


@pytest.mark.parametrize(("cycles", "range_mpa"), [(1e3, 1505), (1e4, 702), (1e5, 468), (1e6, 316)])
def test_the_design_curve_at_room_temperature(cycles, range_mpa):
    range_pa = curve().allowed_range_pa(cycles, 293.15)
    assert curve().curve_range_pa(range_pa, math.inf, 293.15) / 1e6 == pytest.approx(
        range_mpa, abs=0.6
    )


@pytest.mark.parametrize(
    ("mean_mpa", "effective_mpa"),
    [(48, 48), (-48, 48), (300, 104.2)],  # the last yields, down to Rp − range / 2
)
def test_mean_stress_raises_an_elastic_range(mean_mpa, effective_mpa):
    expected_pa = 200e6 / (1 - (effective_mpa / 480) ** 2) / 0.71635
    assert curve().curve_range_pa(200e6, mean_mpa * 1e6, AT_410_C) == pytest.approx(expected_pa)


def test_notch_endurance_and_austenitic_factor():
    assert curve(notch_factor=2).allowed_cycles(300e6, 0, AT_410_C) == pytest.approx(1670, abs=1)
    assert curve().allowed_cycles(255e6, 0, 293.15) == math.inf
    assert curve("TP304H").temperature_factor(873.15) == pytest.approx(0.785)


def count_cycles(pieces, gate=0.0):
    """Closed ranges and the residue, with a restart between the pieces."""
    closed, residue = [], []
    for piece in pieces:
        counter = RainflowCounter(gate, residue)
        for _, cycles in counter.count(np.array(piece, float), np.zeros(len(piece))):
            closed += [abs(a[0] - b[0]) for a, b in cycles]
        residue = counter.residue
    return closed, [stress for stress, _ in residue]


def test_rainflow_of_the_astm_example():
    assert count_cycles([[-2, 1, -3, 5, -1, 3, -4, 4, -2]]) == ([4], [-2, 1, -3, 5, -4, 4, -2])


@given(
    st.integers(0, 2**32 - 1), st.lists(st.integers(0, 400), max_size=20), st.sampled_from([0, 6])
)
def test_rainflow_equals_an_independent_library_however_the_signal_is_split(seed, cuts, digits):
    signal = np.random.default_rng(seed).normal(0, 10, 400).round(digits)
    closed, residue = count_cycles(np.split(signal, sorted(cuts)))
    halves = [abs(a - b) for a, b in pairwise(residue)]
    counts = {size: closed.count(size) + halves.count(size) / 2 for size in {*closed, *halves}}
    assert sorted(counts.items()) == rainflow.count_cycles(signal)


def test_rainflow_ignores_reversals_within_the_gate_and_nan_samples():
    assert count_cycles([[0, 1, 50, 46, math.nan, 90, 87, 10, 12]], gate=5) == ([], [0, 90, 10])


@pytest.mark.parametrize("name", STEEL_PROPERTIES)
def test_every_steel_has_possible_properties(name):
    steel, grid_k = STEEL_PROPERTIES[name], np.linspace(273, 900, 30)
    assert np.all(
        (steel.diffusivity_m2_s(grid_k) > 3e-6) & (steel.diffusivity_m2_s(grid_k) < 15e-6)
    )
    assert np.all(np.diff(steel.proof_strength_pa(grid_k)) <= 0)
    assert steel.proof_strength_pa(273.0) < steel.tensile_strength_pa
    assert np.isnan(steel.modulus_pa(np.nan))
