"""Fuel that is stated: dated analyses, analyser tags and co-firing."""

import numpy as np
import pytest

from benchmarks.validation.scoring import balance_only
from boilermon import Block
from tests.support import op380_with, run_engine

STATED_ONLY = "[boiler.fuel]\nmoisture_spread = 0\n"
WOOD = '[boiler.fuel.cofired.wood]\nlhv = "16 MJ/kg"\nmoisture = "10 %"\nash = "1 %"\n'


def heating_values(folder, day, text, **tags):
    block = day[:120]
    config = balance_only(op380_with(folder, STATED_ONLY + text))
    return run_engine(config, Block(block.time_s, {**block.tags, **tags}))[0]["fuel_lhv_mj_kg"]


def test_a_laboratory_analysis_applies_from_its_date(tmp_path, day):
    text = (
        "[[boiler.fuel.analyses]]\nsince = 2025-03-12T02:00:00+01:00\n"
        'lhv = "20.5 MJ/kg"\nmoisture = "13 %"\nash = "21.4 %"'
    )
    assert heating_values(tmp_path, day, text)[[59, 60]] == pytest.approx([21, 20.5], abs=1e-4)


def test_a_moisture_tag_wets_the_fuel_and_holds_while_it_is_lost(tmp_path, day):
    text = '[boiler.fuel.analyser]\nmoisture = "H2O"\n[tags.H2O]\nunit = "%"'
    readings = np.repeat([np.nan, 13.0, np.nan], 40)
    wetter = (21 + 2.4417 * 0.11) * 0.87 / 0.89 - 2.4417 * 0.13
    values = heating_values(tmp_path, day, text, H2O=readings)
    assert values[[0, 40, 119]] == pytest.approx([21, wetter, wetter], abs=1e-4)


def test_cofiring_shares_come_from_dates_or_from_a_tag(tmp_path, day):
    dated = WOOD + 'shares = [{ since = 2025-03-12T01:00:00Z, share = "10 %" }]'
    assert heating_values(tmp_path, day, dated)[[59, 60]] == pytest.approx([21, 20.5], abs=1e-4)
    tagged = WOOD + 'share = "WOOD"\n[tags.WOOD]\nunit = "%"'
    values = heating_values(tmp_path, day, tagged, WOOD=np.repeat([np.nan, 0.0, 10.0], 40))
    assert values[[0, 40, 80]] == pytest.approx([np.nan, 21, 20.5], abs=1e-4, nan_ok=True)
