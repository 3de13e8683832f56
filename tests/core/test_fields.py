"""The result registry describes exactly what the engine publishes."""

import numpy as np
import pytest

from boilermon import load_config
from boilermon.core import quantities
from boilermon.core.display import Display
from boilermon.core.fields import TABLES, boiler, find_field, tube
from boilermon.engine import sample_results
from tests.support import CONFIGS, REPLAY_DATA, op380_with, read_block, run_engine

UNIT_SUFFIXES = {
    "°C": "_c",
    "K": "_k",
    "K/min": "_k_min",
    "MPa": "_mpa",
    "Pa": "_pa",
    "mm": "_mm",
    "nm/h": "_nm_h",
    "kg": "_kg",
    "kg/s": "_kg_s",
    "MW": "_mw",
    "GJ": "_gj",
    "MJ/kg": "_mj_kg",
    "kW/m²": "_kw_m2",
    "W/(m² K)": "_w_m2k",
    "m² K/kW": "_m2k_kw",
    "h": "_h",
    "1/h": "_per_h",
    "HV": "_hv",
    "": "",
}


def test_every_published_field_is_declared_and_every_declared_field_is_published():
    published = set()
    for name in ("op380", "sh_outlet"):
        for series in sample_results(load_config(CONFIGS / f"{name}.toml")).series:
            for column, values in series.fields.items():
                field = find_field(series.kind, column)
                assert field and field.is_text == (values.dtype == object), column
                published.add((series.kind, column.partition(".")[0]))
    assert published == {(kind, field.name) for kind, table in TABLES.items() for field in table}


def test_a_field_name_ends_in_its_unit():
    for field in (field for table in TABLES.values() for field in table):
        assert field.name.endswith(UNIT_SUFFIXES[field.unit]), field.name


def test_every_surface_publishes_its_cleanliness():
    config = load_config(CONFIGS / "op380.toml")
    results, _ = run_engine(config, read_block(REPLAY_DATA / "op380_trip.csv.gz"))
    ratio = results["psi"] / results["psi_clean"]
    np.testing.assert_array_equal(results["furnace.cleanliness"], ratio)
    for surface in ("furnace", *config.boiler.stages):
        is_withheld = results[f"{surface}.cleanliness_quality"] == "withheld"
        assert 0 < is_withheld.mean() < 0.5
        np.testing.assert_array_equal(np.isnan(results[f"{surface}.cleanliness"]), is_withheld)
    np.testing.assert_array_equal(results["sh2.cleanliness"], results["sh2.xi_u"])


def test_without_a_baseline_the_furnace_has_psi_but_no_cleanliness(tmp_path):
    config = op380_with(tmp_path, '[boiler]\nbaseline = "absent.toml"')
    results, _ = run_engine(config, read_block(REPLAY_DATA / "op380_day.csv.gz")[:5])
    assert set(results["psi_quality"]) == {"good"}
    assert set(results["furnace.cleanliness_quality"]) == {"withheld"}
    assert "calibrate" in results["furnace.cleanliness_reason"][0]


@pytest.mark.parametrize(
    ("quantity", "si_value", "us_value"),
    [  # The usual conversion factors, to the digits that tables print.
        (quantities.TEMPERATURE, 373.15, 212),
        (quantities.TEMPERATURE_DIFFERENCE, 100, 180),
        (quantities.TEMPERATURE_RATE, 1, 108),
        (quantities.PRESSURE, 101325, 14.696),
        (quantities.DRAUGHT, 249.09, 1),
        (quantities.STRESS, 6.8948e6, 1),
        (quantities.CORROSION_RATE, 1e-3 / 8766, 39.37),
        (quantities.MASS_FLOW, 1, 7.9366),
        (quantities.HEAT_FLOW, 1e6, 3.4121),
        (quantities.HEAT, 1.05506e9, 1),
        (quantities.HEATING_VALUE, 2326, 1),
        (quantities.HEAT_FLUX, 3154.6, 1),
        (quantities.HEAT_TRANSFER_COEFFICIENT, 5.6783, 1),
        (quantities.THERMAL_RESISTANCE, 0.17611, 1),
    ],
)
def test_us_units(quantity, si_value, us_value):
    assert quantity.us.from_si(si_value) == pytest.approx(us_value, rel=1e-4)


def test_a_value_is_shown_in_the_sites_units_and_its_uncertainty_is_rounded_up():
    assert Display().format_value(boiler.FUEL_FLOW, 10.0) == "36.0 t/h"
    assert Display("us").format_value(tube.T_METAL, 500.0) == "932 °F"
    assert Display().format_value(tube.REMAINING_LIFE, 123.0) == "120 h"
    assert Display().format_uncertainty(boiler.EFFICIENCY.value, 0.0031) == "± 0.4"
