"""The dispatcher alone, against the demo's DCS logic, on a simulated clock."""

import json
import random
from collections import Counter
from itertools import pairwise

import pytest

from boilermon import InputError
from boilermon.config.site.triggers import MODES, Triggers
from boilermon.daemon.triggers.dispatcher import Dispatcher, DispatcherSettings
from boilermon.daemon.triggers.inputs import BlowingAdvice, DcsReply, DispatcherInputs, DueGroup
from boilermon.daemon.triggers.state import BlowingMode
from boilermon.demo.blower_logic import REFUSED, BlowerLogic

GROUPS = {"furnace": 1, "sh2": 2}
INTERVALS_S = {"furnace": 300.0, "sh2": 120.0}
MAX_AGE_S, DEADLINE_S, BLOW_S = 6.0, 10, 15.0
TIMES = {"start_within": "20 s", "finish_within": "40 s", "retry_after": "30 s"}
# As release 44fd553 saved it.
FORMAT_1 = """{"format": 1, "chosen_mode": null, "handed_back": "", "has_control": false,
    "request": {"number": 32767, "group": "sh2", "deadline": 7, "state": "done",
    "heard": "done", "waited_s": 0.0}, "misses": 0, "rests_s": {"sh2": 50.0}, "pause_s": 5.0}"""


class Bench:
    """Each second: a row, a scan of the dispatcher, and a scan of the DCS."""

    def __init__(self, mode="automatic", **keys):
        triggers = Triggers(groups=GROUPS, hand_back_after="100 s", **TIMES | keys)
        self.settings = DispatcherSettings(BlowingMode(mode), triggers, INTERVALS_S, 5.0, MAX_AGE_S)
        self.dispatcher, self.saved = Dispatcher(self.settings), None
        self.logic = BlowerLogic(self, list(GROUPS), triggers.timeout)
        self.true_s = self.monotonic_zero = self.clock_error_s = self.data_lag_s = 0.0
        self.go, self.has_good_data, self.has_rows, self.fault = None, True, True, ""
        self.dcs_receives = self.daemon_receives = self.permits = True
        self.blow_s, self.advice, self.reply = BLOW_S, None, None
        self.signals, self.queued = Counter(), ()
        self.requests, self.blows, self.states, self.refused = [], [], [], set()

    @property
    def is_blowing(self):
        return bool(self.blows) and self.true_s < self.blows[-1][0] + self.blow_s

    @property
    def is_permitted(self):
        return self.permits and not self.is_blowing

    def start(self, group):
        self.blows.append((self.true_s, group, self.logic.number))
        return True

    def restart(self, down_s=1):
        for _ in range(down_s):
            self.true_s += 1
            self.scan()
        self.dispatcher = Dispatcher(self.settings, self.saved and json.loads(self.saved))
        self.monotonic_zero, self.advice, self.reply = self.true_s, None, None

    def run(self, seconds):
        for _ in range(seconds):
            self.true_s += 1
            self.dispatch()
            self.scan()
        return self

    def dispatch(self):
        now = self.true_s - self.monotonic_zero
        if self.has_rows:
            queue = (DueGroup(self.go, ""), *self.queued) if self.go else ()
            bad_data = () if self.has_good_data else ("sh2",)
            self.advice = BlowingAdvice(self.true_s - self.data_lag_s, now, queue, bad_data)
        wall_s = self.true_s + self.clock_error_s
        request = self.dispatcher.step(
            DispatcherInputs(now, wall_s, self.advice, self.fault, "", self.reply)
        )
        if self.dispatcher.events:  # the daemon saves at least this often
            self.saved = json.dumps(self.dispatcher.state())
            self.states += [event.state for event in self.dispatcher.events]
            self.dispatcher.events.clear()
        has_control = self.dispatcher.persistent.has_control
        signals = {"monitor_heartbeat": self.true_s, "monitor_control": has_control}
        if request:
            message = {"request_number": request.number, "request_deadline": request.deadline}
            message["request_group"] = GROUPS[request.group]
            self.requests.append((self.true_s, request.group, message))
            signals |= message
        if self.dcs_receives:
            self.signals = Counter({**self.signals, **signals})
        return request

    def scan(self):
        answers = self.logic.scan(self.true_s, self.signals)
        if self.logic.state == REFUSED:
            self.refused.add(self.logic.number)
        if self.daemon_receives:
            self.reply = DcsReply(**{name[4:]: value for name, value in answers.items()})

    def with_due(self, group="furnace"):
        self.run(10)
        self.go = group
        return self


def test_a_request_goes_through_its_steps_and_the_group_is_then_locked_out():
    bench = Bench().with_due().run(300)
    assert bench.states == ["in_control", "requested", "accepted", "running", "done"]
    assert "must pass" in bench.dispatcher.blocking_reason("furnace")
    assert not bench.dispatcher.blocking_reason("sh2")
    assert [number for *_, number in bench.run(30).blows] == [1, 2]


@pytest.mark.parametrize("mode", ["off", "advisory"])
def test_the_lower_modes_take_no_control_and_cannot_be_raised(mode):
    bench = Bench(mode).with_due().run(60)
    assert not bench.requests and not bench.logic.is_remote
    with pytest.raises(InputError, match=f"no mode above {mode}"):
        bench.dispatcher.set_mode("automatic", "anna")


def test_a_confirmation_holds_only_for_the_blow_on_offer():
    bench = Bench("confirmed").with_due().run(30)
    with pytest.raises(InputError, match="No blow of sh2 is offered"):
        bench.dispatcher.confirm("sh2", "anna")
    bench.dispatcher.confirm("furnace", "anna")
    bench.go = None
    assert bench.run(1).states[-1] == "lapsed"
    assert not bench.with_due().run(30).requests
    bench.dispatcher.confirm("furnace", "anna")
    assert len(bench.run(1000).blows) == 1


def test_a_confirmation_of_an_earlier_offer_does_not_apply_to_a_later_one():
    bench = Bench("confirmed").with_due().run(30)
    first = bench.dispatcher.offer
    assert bench.run(5).dispatcher.offer == first
    bench.go = None
    bench.run(1).with_due().run(1)
    with pytest.raises(InputError, match="offer that you saw has ended"):
        bench.dispatcher.confirm("furnace", "anna", first.id)
    assert not bench.run(5).requests
    bench.dispatcher.confirm("furnace", "anna", bench.dispatcher.offer.id)
    assert len(bench.run(5).requests) == 1


def test_a_rejected_group_is_skipped_and_the_next_is_offered():
    bench = Bench("confirmed").with_due()
    bench.queued = (DueGroup("sh2", "it is fouled"),)
    bench.run(30).dispatcher.reject("furnace", "anna", "a lance is bent")
    assert bench.run(1).dispatcher.offer.group == "sh2" and "rejected" in bench.states
    with pytest.raises(InputError, match="was rejected"):
        bench.dispatcher.confirm("furnace", "anna")
    bench.dispatcher.confirm("sh2", "anna")
    assert [group for _, group, _ in bench.run(60).blows] == ["sh2"]
    assert bench.dispatcher.offer.group == "furnace"


@pytest.mark.parametrize("lag_s", [400 * 86400.0, 30.0, -30.0])
def test_a_recording_is_acted_on_only_if_it_is_called_a_simulator(lag_s):
    for is_simulator in (False, True):
        bench = Bench(simulator=is_simulator)
        bench.data_lag_s = lag_s
        assert bool(bench.with_due().run(30).requests) == is_simulator == bench.logic.is_remote


def test_a_recording_that_briefly_matches_the_wall_clock_is_not_acted_on():
    bench = Bench().with_due()
    for lag_s in range(60, -60, -3):
        bench.data_lag_s = lag_s
        bench.run(1)
    assert not bench.requests


@pytest.mark.parametrize(
    ("upset", "why"),
    [
        ({"has_good_data": False, "go": None}, "depends on a bad tag for sh2"),
        ({"has_rows": False, "go": None}, "stale"),
        ({"daemon_receives": False}, "link was lost"),
        ({"dcs_receives": False}, "the DCS took control"),
        ({"permits": False}, "3 requests in a row"),
        ({"blow_s": 60}, "did not end"),
    ],
)
def test_after_a_hand_back_only_an_operator_returns_to_automatic(upset, why):
    bench = Bench().with_due()
    normal = {key: getattr(bench, key) for key in upset}
    vars(bench).update(upset)
    assert why in bench.run(150).dispatcher.persistent.hand_back_reason
    vars(bench).update(normal)
    bench.restart()
    count = len(bench.requests)
    assert len(bench.run(400).requests) == count and not bench.logic.is_remote
    bench.dispatcher.set_mode("automatic", "anna")
    assert bench.run(30).states[-1] == "done"


def test_a_stalled_daemon_hands_back_before_it_requests_again():
    bench = Bench().with_due()
    bench.true_s += 31
    assert not bench.run(60).requests
    assert "stalled for 32 s" in bench.dispatcher.persistent.hand_back_reason


def test_an_answer_that_comes_after_the_request_expired_is_still_recorded():
    bench = Bench().with_due()
    bench.daemon_receives = False
    bench.run(20).daemon_receives = True
    assert bench.run(5).states[1:] == ["requested", "expired", "done"]


def test_a_saved_state_of_format_1_is_read_and_its_numbers_wrap():
    bench = Bench()
    bench.saved, bench.true_s = FORMAT_1, 32768.0 - 56
    bench.restart()
    assert not bench.with_due("sh2").run(35).requests
    assert bench.run(10).blows[0][1:] == ("sh2", 1)
    assert bench.requests[0][2]["request_deadline"] < DEADLINE_S


def test_a_state_of_format_1_is_saved_again_under_the_same_ids():
    saved = json.loads(FORMAT_1)
    assert Dispatcher(Bench().settings, saved).state() == saved


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 1', '"format": 2', "Upgrade boilermon"),
        ('"misses": 0, ', "", "'misses' is missing"),
        ('"rests_s"', '"locks_s"', "rests_s"),
        ('"misses": 0', '"misses": 0, "extra": 1', "'extra' is unknown"),
        ('"waited_s"', '"age_s"', "'waited_s' is missing"),
        ('"chosen_mode": null', '"chosen_mode": "manual"', "manual"),
        ('"state": "done"', '"state": "finished"', "finished"),
    ],
)
def test_a_saved_state_that_does_not_fit_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        Dispatcher(Bench().settings, json.loads(FORMAT_1.replace(old, new)))


def test_the_modes_are_those_of_the_config_in_the_same_order():
    assert tuple(BlowingMode) == MODES


def disturb(bench, draw):
    """Apply one random fault, or clear all faults."""
    match draw.randrange(20):
        case 0:
            bench.restart(draw.choice([0, 1, 5, 50]))
        case 1:
            bench.clock_error_s = draw.choice([-86400, -20, -3, 3, 20, 86400])
        case 2:
            bench.data_lag_s = draw.choice([-3600, 5, 20, 3600])
        case 3:
            setattr(bench, draw.choice(["has_rows", "has_good_data", "permits"]), False)
        case 4:
            setattr(bench, draw.choice(["dcs_receives", "daemon_receives"]), False)
        case 5:
            bench.fault = "source opcua is away"
        case 6 if bench.requests:  # a second copy, or one that was held up on the way
            bench.signals = Counter({**bench.signals, **draw.choice(bench.requests[-3:])[2]})
            bench.scan()
        case 7 if bench.reply and bench.requests:  # an old answer, or one that makes no sense
            number = draw.choice(bench.requests[-2:])[2]["request_number"]
            bench.reply = DcsReply(
                bench.reply.heartbeat, 1, number, draw.choice([0, 1, 2, 3, 5, 9])
            )
        case 8:
            bench.dispatcher.set_mode(draw.choice(MODES), "anna")
        case 9 | 10 | 11 | 12:
            bench.go = draw.choice([None, *GROUPS, *GROUPS])
        case _:
            bench.has_rows = bench.has_good_data = bench.permits = True
            bench.dcs_receives = bench.daemon_receives = True
            bench.clock_error_s, bench.data_lag_s, bench.fault = 0.0, 0.0, ""
            bench.dispatcher.set_mode("automatic", "anna")


class CheckedBench(Bench):
    def dispatch(self):
        if super().dispatch():
            advice, group = self.advice, self.requests[-1][1]
            assert advice.queue[0].group == group and not self.fault
            assert self.dispatcher.mode == "automatic"
            assert self.true_s - self.monotonic_zero - advice.received_at <= MAX_AGE_S
            assert abs(self.true_s + self.clock_error_s - advice.row_s) <= MAX_AGE_S
            times_s = [time_s for time_s, blown, _ in self.blows if blown == group]
            for time_s, asked, sent in self.requests[:-1]:  # whatever their outcome
                if asked == group and sent["request_number"] not in self.refused:
                    times_s.append(time_s)
            assert not times_s or self.true_s - max(times_s) >= INTERVALS_S[group]


def test_no_sequence_requests_against_a_permissive_or_an_interval_or_blows_twice_or_late():
    seen = Counter()
    for seed in range(40):
        bench, draw = CheckedBench(), random.Random(seed)
        for _ in range(400):
            disturb(bench, draw)
            bench.run(draw.choice([1, 1, 1, 2, 5, 12, 30]))
        asked = {sent["request_number"]: (time_s, group) for time_s, group, sent in bench.requests}
        assert len(asked) == len(bench.requests), seed
        assert len({number for *_, number in bench.blows}) == len(bench.blows), seed
        for time_s, group, number in bench.blows:
            assert asked[number][1] == group, seed
            assert 0 <= time_s - asked[number][0] <= DEADLINE_S + 1, seed
        for group, interval_s in INTERVALS_S.items():
            starts_s = [time_s for time_s, blown, _ in bench.blows if blown == group]
            assert all(b - a >= interval_s for a, b in pairwise(starts_s)), seed
        seen.update(bench.states)
    assert seen["done"] > 200, seen
    assert min(seen[state] for state in ("expired", "refused", "failed", "handed_back")) > 10, seen
