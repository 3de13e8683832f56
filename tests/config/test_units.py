import pytest

from boilermon.config.inputs import parse_input
from boilermon.config.units import Dimension, parse_quantity, parse_unit

UNITS = {
    name: parse_unit(unit)
    for name, unit in {
        "A": "t/h",
        "B": "klb/h",
        "T1": "°C",
        "T2": "°F",
        "WET": "% wet",
        "DRY": "% dry",
        "P": "bar",
        "10 FT": "kg/s",
    }.items()
}


@pytest.mark.parametrize(
    ("text", "si"),
    [  # NIST Special Publication 811, appendix B
        ("212 °F", 373.15),
        ("100 degC", 373.15),
        ("1 psia", 6894.757),
        ("1 kgf/cm²(a)", 98066.5),
        ("1 inHg", 3386.389),
        ("1 inH2O", 249.0889),
        ("3600 klb/h", 453.59237),
        ("3600 short ton/h", 907.1847),
        ("1 Btu/lb", 2326),
        ("1 kcal/kg", 4186.8),
        ("1 ft2", 0.09290304),
        ("1 Btu/(h·ft²·F)", 5.678263),
        ("10s", 10),
        ("1_000 kg", 1000),
    ],
)
def test_conversion_to_si(text, si):
    number, unit = parse_quantity(text)
    assert number * unit.scale + unit.offset == pytest.approx(si, rel=1e-6)


@pytest.mark.parametrize(
    ("value", "hint"),
    [
        (38, "with a unit"),
        ("38", "with a unit"),
        ("3,8 mm", "decimal point"),
        ("38 kg", "mm"),
        ("1e999 mm", "number"),
    ],
)
def test_a_length_must_be_a_plain_number_with_its_unit(value, hint):
    with pytest.raises(ValueError, match=hint):
        parse_quantity(value, Dimension.LENGTH)


def test_combined_inputs_become_one_weighted_sum():
    written = {
        "fraction": 0.5,
        "of": {"sum": ["A", "3.6 t/h", {"mean": ["A", "B"], "weights": [3, 1]}]},
    }
    source = parse_input(written, Dimension.MASS_FLOW, UNITS)
    assert dict(source.weights) == {"A": 0.875, "B": 0.125}
    assert source.constant == pytest.approx(0.5)


def test_a_gauge_constant_adds_the_barometer_and_a_numeric_tag_name_is_a_tag():
    assert parse_input("6 MPa(g)", Dimension.PRESSURE, UNITS).barometers == 1
    assert parse_input("6 MPa(a)", Dimension.PRESSURE, UNITS).barometers == 0
    assert parse_input("10 FT", Dimension.MASS_FLOW, UNITS).tags == ("10 FT",)


@pytest.mark.parametrize(
    ("written", "dimension", "hint"),
    [
        ("P", Dimension.PRESSURE, "gauge or absolute"),
        ("T1", Dimension.MASS_FLOW, "not a unit of mass flow"),
        ("t1", Dimension.TEMPERATURE, "Did you mean 'T1'"),
        ("3.5 %", Dimension.OXYGEN, "% wet"),
        ("25 K", Dimension.TEMPERATURE, "not a possible temperature"),
        ({"mean": ["WET", "DRY"]}, Dimension.OXYGEN, "wet and dry"),
        ({"sum": ["T1", "T2"]}, Dimension.TEMPERATURE, "only be averaged"),
        ({"mean": ["A", "B"], "weights": [1]}, Dimension.MASS_FLOW, "2 positive numbers"),
        ({"fraction": 90, "of": "A"}, Dimension.MASS_FLOW, "such as 0.9"),
        ({"average": ["A"]}, Dimension.MASS_FLOW, "mean"),
        ({"sum": []}, Dimension.MASS_FLOW, "cannot read"),
    ],
)
def test_a_wrong_input_is_refused_with_a_remedy(written, dimension, hint):
    with pytest.raises(ValueError, match=hint):
        parse_input(written, dimension, UNITS)
