import pytest

from boilermon.physics.fluids.gas import Gas
from boilermon.physics.fluids.gas_transport import bank_htc_w_m2k, transport_properties
from boilermon.physics.heat_transfer.tube_wall import WallLossLimit, internal_htc, required_wall_m
from tests.monitors.tubes.rig import reference


@pytest.mark.parametrize(
    ("inputs", "mpa", "attack_m"), [("stated", 14, 1e-3), ("matched", 13.7, 2e-4)]
)
def test_allowable_loss_matches_tallermos_table_2(shared, inputs, mpa, attack_m):
    for row in reference(shared, "tallermo/table2.csv"):
        stress_pa = 1e6 * row["design_stress_mpa"]
        wall_m = required_wall_m(1e6 * mpa, 0.0192, stress_pa)
        loss_m = WallLossLimit(attack_m).allowable_loss_m(0.0063, 0.0192, 1e6 * mpa, 1.0, stress_pa)
        assert 1e3 * wall_m == pytest.approx(row[f"min_wall_{inputs}_mm"], abs=0.001)
        assert 1e3 * loss_m == pytest.approx(row[f"allowable_{inputs}_mm"], abs=0.001)


def test_the_steam_side_htc_is_within_a_per_cent_of_lims(shared):
    for row in reference(shared, "lim/models.csv"):
        htc, _ = internal_htc(row["steam_kg_h"] / 3600, 0.0438, 1e6 * row["pressure_mpa"], 813.15)
        assert htc == pytest.approx(row["h_steam_w_m2k"], rel=0.011)


def test_the_gas_side_htc_matches_that_from_coolprop_properties():
    gas = transport_properties(Gas.from_moles([0.0829, 0.1817, 0, 0.7108, 0.0246, 0]), 1073.15)
    mass_flux = 400_000 / 3600 / (32 * 10 * 0.0508)
    assert bank_htc_w_m2k(gas, mass_flux, 0.0508) == pytest.approx(101.7, rel=0.03)
