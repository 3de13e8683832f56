import pytest

from boilermon.config.assets.materials import find_steel
from boilermon.core.errors import InputError
from boilermon.physics.materials.steels import STEELS
from tests.monitors.tubes.rig import MEASURED, Rig, reference


def steel(tmp_path, name, materials):
    return find_steel(name, Rig(tmp_path, MEASURED + materials).config.materials)


def strengths(rows):
    cells = (
        f'{{ temperature = "{t} °C", life = "{h} h", stress = "{s} MPa" }}' for t, h, s in rows
    )
    return f"creep.strengths = [{', '.join(cells)}]\n"


def test_a_change_to_a_built_in_steel_applies_under_all_its_names(tmp_path):
    table = '[materials.T22]\nconductivity = [["400 °C", "30 W/(m K)"], ["600 °C", "26 W/(m K)"]]'
    changed = steel(tmp_path, "10CrMo9-10", table)
    assert changed.properties.conductivity_w_mk(773.15) == pytest.approx(28)
    assert (changed.properties.provenance, changed.creep) == ("configured", STEELS["T22"].creep)


def test_a_new_steel_gets_a_curve_through_its_table(tmp_path, shared):
    rows = [
        (row["metal_c"], hours, row[f"strength_{hours}h_mpa"])
        for row in reference(shared, "asgaryan/substitute_rupture_grade91.csv")
        for hours in (10_000, 100_000, 200_000)
    ]
    table = '[materials.ours]\nlike = "T91"\nsource = "a data sheet"\ncreep.constant = 30\n'
    ours = steel(tmp_path, "ours", table + strengths(rows))
    for celsius, hours, mpa in rows:
        assert 0.65 < ours.creep.mean.rupture_time_h(1e6 * mpa, celsius + 273.15) / hours < 1.6
    assert "a data sheet (configured)" in ours.creep_basis and ours.family == "martensitic"


def test_a_steel_may_be_given_whole(tmp_path):
    table = """[materials.alloy]
family = "austenitic"
conductivity = "22 W/(m K)"
specific_heat = "550 J/(kg K)"
density = "7900 kg/m3"
modulus = "160 GPa"
poisson_ratio = 0.3
expansion = "19e-6 1/K"
proof_strength = "150 MPa"
tensile_strength = "590 MPa"
"""
    alloy = steel(tmp_path, "alloy", table)
    assert alloy.properties.austenitic and alloy.creep is None


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('like = "T222"', r"materials\.x\.like: no steel is named 'T222'. Did you mean 'T22'"),
        ('family = "carbon"', r"materials\.x\.conductivity: is required, unless like"),
        ('like = "T22"\nmodulus = "200 MPa"', "not possible for a steel"),
        (
            'like = "T22"\nmodulus = [["9 °C", "200 GPa"], ["1 °C", "199 GPa"]]',
            "rising temperature",
        ),
        ('like = "T22"\nmodulus = [["9 m", "200 GPa"]]', "not a unit of temperature"),
        (
            'like = "T22"\n' + strengths([(550, 1e4, 50), (550, 1e5, 70), (550, 2e5, 90)]),
            "must fall",
        ),
        (
            'like = "T22"\n'
            + strengths([(500, 1e5, 141), (550, 1e5, 70), (600, 1e5, 35), (550, 1e3, 70)]),
            r"strengths\[4\]: the fitted curve misses",
        ),
    ],
)
def test_bad_materials_are_refused(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        steel(tmp_path, "x", f"[materials.x]\n{table}")
