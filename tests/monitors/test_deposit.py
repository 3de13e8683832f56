from dataclasses import replace

import numpy as np
import pytest
import seuif97

from boilermon.core.errors import InputError
from boilermon.monitors.base import Signals
from boilermon.monitors.deposit import DepositMonitor
from boilermon.monitors.links import BalanceResults, Links
from tests.support import REPOSITORY, assert_same_results, op380_with, read_block, run_engine

FIELDS = ("deposit_resistance_m2k_kw", "t_deposit_surface_c", "ash_softening_margin_k")
AT_320_C_PA = 1e6 * seuif97.tx2p(320, 0)
DAY_S = 86400.0
STRAW = """
[tags]
STRAW = { unit = "%" }
[boiler.fuel.cofired.straw]
lhv = "14.7 MJ/kg"
moisture = 0.12
ash = 0.06
"""


def published(config, psi, incident_kw_m2=300.0, time_s=0.0, drum_pa=AT_320_C_PA, **tags):
    psi, time_s, drum_pa, *values = np.broadcast_arrays(
        np.atleast_1d(psi), time_s, drum_pa, *tags.values()
    )
    heat = {"zeta": psi, "evaporator_w": psi * incident_kw_m2 * 880e3}
    known = {"10HAD10CP001": drum_pa, **dict(zip(tags, values, strict=True))}
    signals = Signals(time_s, known, np.full(len(psi), 101300.0))
    links = Links(replace(BalanceResults.unknown(len(psi)), **heat))
    return DepositMonitor(config.deposit, config.boiler).step(signals, links).series[0].fields


def test_psi_gives_the_resistance_and_temperature_of_an_independent_calculation(tmp_path):
    fields = published(op380_with(tmp_path), [0.5879, 0.4523, 0.3273], np.array([300, 300, 500]))
    assert fields["deposit_resistance_m2k_kw"] == pytest.approx([2.5, 4.5, 5.5], abs=0.01)
    assert fields["t_deposit_surface_c"] == pytest.approx([760.9, 930.6, 1220.0], abs=0.5)
    assert fields["ash_softening_margin_k"] == pytest.approx([489.1, 319.4, 30.0], abs=0.5)
    assert list(fields["deposit_reason"]) == [""] * 3


def test_what_is_unknown_or_inconsistent_is_empty_with_a_reason(tmp_path):
    drum_pa = [AT_320_C_PA] * 3 + [np.nan]
    fields = published(op380_with(tmp_path), [np.nan, 0.8, 0.745, 0.45], drum_pa=drum_pa)
    is_known = np.isfinite([fields[name] for name in FIELDS]).T.tolist()
    assert is_known == [[False] * 3] * 3 + [[False, True, True]]
    reasons = zip(
        ("not known", "inconsistent", "inconsistent", "drum"), fields["deposit_reason"], strict=True
    )
    assert all(word in reason for word, reason in reasons)


def test_the_margin_is_that_of_the_fuel_being_fired(tmp_path):
    def softening_c(fields):
        return fields["ash_softening_margin_k"] + fields["t_deposit_surface_c"]

    dated = '[deposit]\nanalyses = [{ since = 1970-01-02, ash_softening = "1180 °C" }]\n'
    config = op380_with(tmp_path, f'{STRAW}share = "STRAW"\n{dated}cofired.straw = "950 °C"')
    fields = published(config, 0.45, time_s=[0, DAY_S, DAY_S, DAY_S], STRAW=[0.001, 0, 0.1, np.nan])
    assert softening_c(fields) == pytest.approx([1250, 1180, 950, np.nan], nan_ok=True)

    config = op380_with(tmp_path, f"{STRAW}shares = [{{ since = 1970-01-02, share = 0.1 }}]")
    fields = published(config, 0.45, time_s=[0, DAY_S])
    assert softening_c(fields) == pytest.approx([1250, np.nan], nan_ok=True)
    assert "softening temperature" in fields["deposit_reason"][1]
    needs = DepositMonitor(config.deposit, config.boiler).capabilities()[1].needs
    assert needs == ("deposit.cofired.straw",)


def test_the_engine_publishes_it_however_the_rows_are_cut(tmp_path):
    config = op380_with(tmp_path)
    block = read_block(REPOSITORY / "replay_data/op380_day.csv.gz")[100:160]
    whole = run_engine(config, block)
    assert_same_results(whole, run_engine(config, block, cuts=[1, 31], restart=True))
    surface_c = whole[0]["t_deposit_surface_c"]
    assert surface_c[-1] < surface_c[15] - 20  # the wall blowers ran from row 20
    without, _ = run_engine(config.model_copy(update={"deposit": None}), block)
    assert whole[0].keys() - without.keys() == {*FIELDS, "deposit_reason"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('cofired.straw = "950 °C"', "not in boiler.fuel.cofired"),
        ('ash_softening = "125 °C"', "from 600 to 1800"),
    ],
)
def test_a_slip_in_the_section_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        op380_with(tmp_path, f"[deposit]\n{text}")
