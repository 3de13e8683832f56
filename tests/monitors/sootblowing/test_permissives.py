import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.monitors.sootblowing.rig import GROUPS, advise, minutes
from tests.support import op380_with

SITE = """
[sootblowing]
minimum_interval = "40 min"
pause = "5 min"
permissives = [{ tag = "10HAD10CP001", above = "100 bar(g)" }]
groups.sh2 = { minimum_interval = "2 h", permissives = [{ tag = "parked", state = "on" }] }
[tags]
parked = { unit = "state" }
"""
ROWS = 1200


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return op380_with(tmp_path_factory.mktemp("site"), SITE)


def random_inputs(seed):
    """Return inputs that mostly permit a blow, with periods of every inhibit."""
    rng = np.random.default_rng(seed)

    def disturbed(normal, *others, count=3, max_rows=25):
        values = np.full(ROWS, normal, dtype=object if isinstance(normal, str) else float)
        for start in rng.integers(0, ROWS, count):
            values[start : start + rng.integers(1, max_rows)] = others[rng.integers(len(others))]
        return values

    time_s = np.cumsum(rng.choice([1.0, 60, 120, 5000], ROWS, p=[0.1, 0.6, 0.298, 0.002]))
    inputs = {
        "state": disturbed("moving", "off", "starting", "unknown", "steady"),
        "load": disturbed(0.52, 0.495, 0.3, 1.0, np.nan),
        "10HAD10CP001": disturbed(140e5, 100.5e5, np.nan),
        "parked": disturbed(1.0, 0.0, np.nan),
    }
    for group in GROUPS:
        inputs[group] = disturbed(rng.choice([0.6, 1.0]), 0.6, 1.0, np.nan, 0.0, max_rows=200)
        inputs[f"{group}.quality"] = disturbed("good", "estimated", "uncertain", "withheld")
        inputs[f"{group}.running"] = disturbed(0.0, 1.0, 1.0, np.nan, count=2)
    inputs["eco"][:] = 0.6
    return time_s, inputs


@settings(max_examples=60)
@given(seed=st.integers(0, 10**6), cuts=st.sets(st.integers(1, ROWS - 1), max_size=3))
def test_no_inputs_give_go_against_a_permissive_or_a_minimum_interval(config, seed, cuts):
    time_s, inputs = random_inputs(seed)
    fields, _ = advise(config, time_s, inputs, cuts)
    go = np.array([fields[group]["go"] == 1 for group in GROUPS])
    running = np.array([inputs[f"{group}.running"] for group in GROUPS])
    assert go.any() and go.sum(axis=0).max() == 1
    for index, row in np.argwhere(go):
        group, ago_s = GROUPS[index], time_s[row] - time_s[: row + 1]
        quality = inputs[f"{group}.quality"]
        assert inputs["state"][row] in ("moving", "steady") and inputs["load"][row] >= 0.5
        assert quality[row] == "good" and inputs[group][row] > 0
        assert inputs["10HAD10CP001"][row] > 101e5
        assert group != "sh2" or inputs["parked"][row] == 1
        assert (running[:, row] == 0).all()
        assert not (running[:, : row + 1][:, ago_s < 300] == 1).any()
        interval_s = 7200 if group == "sh2" else 2400
        assert not (running[index, : row + 1][ago_s < interval_s] == 1).any()
        assert ago_s[0] >= interval_s and fields[group]["blocked_by"][row] == ""
    for results in fields.values():
        assert ((results["inhibit"] == "") == (results["blocked_by"] == "")).all()


@settings(max_examples=5)
@given(seed=st.integers(0, 10**6), cuts=st.sets(st.integers(1, ROWS - 1), min_size=10, max_size=30))
def test_cuts_and_restarts_change_nothing(config, seed, cuts):
    whole, cut = (advise(config, *random_inputs(seed), at) for at in ((), cuts))
    assert whole[1] == cut[1]
    for group in GROUPS:
        for name, values in whole[0][group].items():
            assert cut[0][group][name].tolist() == pytest.approx(values.tolist(), nan_ok=True)


def test_groups_go_in_gas_order_and_a_blocked_one_holds_up_no_other(config):
    inputs = {"sh2": 0.6, "sh1": 0.6, "eco": 0.6, "10HAD10CP001": 140e5}
    fields, _ = advise(config, minutes(3), inputs)
    assert [group for group in GROUPS if fields[group]["go"][-1]] == ["sh1"]
    assert fields["sh2"]["blocked_by"][-1] == "parked is not known to be on"
    assert fields["eco"]["blocked_by"][-1] == "sh1 goes first"
    inhibits = {group: fields[group]["inhibit"][-1] for group in ("sh2", "sh1", "rh1", "eco")}
    assert inhibits == {"sh2": "site_permissive", "sh1": "", "rh1": "", "eco": "queued"}


@pytest.mark.parametrize(
    ("inputs", "inhibit"),
    [
        ({"state": "off"}, "not_on_load"),
        ({"state": np.where(minutes(3) < 9000, "starting", "steady")}, "recent_start"),
        ({"load": 0.4}, "low_load"),
        ({"load": np.where(minutes(3) < 10700, 0.6, 0.9)}, "load_changing"),
        ({"eco.quality": "estimated"}, "bad_data"),
        ({"10HAD10CP001": 50e5}, "site_permissive"),
        ({"eco.running": minutes(3) == 9000}, "minimum_interval"),
        ({"eco.running": np.where(abs(minutes(3) - 9000) < 600, np.nan, 0)}, "running_tag_gap"),
        ({"rh1.running": 1.0}, "group_running"),
        ({"rh1.running": np.nan}, "running_unknown"),
        ({"rh1.running": minutes(3) == 10560}, "pause"),
        ({"furnace": 0.6}, "queued"),
    ],
)
def test_each_inhibit_is_published_by_its_id(config, inputs, inhibit):
    fields, _ = advise(config, minutes(3), {"eco": 0.6, "10HAD10CP001": 140e5} | inputs)
    assert (fields["eco"]["go"][-1], fields["eco"]["inhibit"][-1]) == (0, inhibit)


def test_a_gap_that_could_hide_a_blow_starts_the_minimum_interval_again(config):
    time_s = np.delete(minutes(4), slice(120, 150))
    fields, _ = advise(config, time_s, {"eco": 0.6, "10HAD10CP001": 140e5})
    go_min = time_s[fields["eco"]["go"] == 1] / 60
    assert go_min.tolist() == [*range(60, 120), *range(190, 240)]
