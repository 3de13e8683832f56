"""The dispatcher alone, against the demo's DCS logic, on a clock that the tests turn."""

import json
import random
from collections import Counter
from itertools import pairwise

import pytest

from boilermon import InputError
from boilermon.config.site.triggers import MODES, Triggers
from boilermon.daemon.triggers.dispatcher import Dispatcher, Rules
from boilermon.daemon.triggers.inputs import Advice, DispatcherInputs, Reply
from boilermon.demo.blower_logic import REFUSED, BlowerLogic

GROUPS = {"furnace": 1, "sh2": 2}
INTERVALS_S = {"furnace": 300.0, "sh2": 120.0}
MAX_AGE_S, DEADLINE_S, BLOW_S = 6.0, 10, 15.0
TIMES = {"start_within": "20 s", "finish_within": "40 s", "retry_after": "30 s"}


class Bench:
    """Each second: a row, a turn of the dispatcher, and a scan of the DCS."""

    def __init__(self, mode="automatic", **keys):
        triggers = Triggers(groups=GROUPS, hand_back_after="100 s", **TIMES | keys)
        self.rules = Rules(mode, triggers, INTERVALS_S, 5.0, MAX_AGE_S)
        self.dispatcher, self.saved = Dispatcher(self.rules), None
        self.logic = BlowerLogic(self, list(GROUPS), triggers.timeout)
        self.true_s = self.steady_zero = self.clock_error_s = self.data_lag_s = 0.0
        self.go, self.can_judge, self.has_rows, self.fault = None, True, True, ""
        self.is_heard = self.can_hear = self.permits = True
        self.blow_s, self.advice, self.reply = BLOW_S, None, None
        self.signals, self.behind = Counter(), ()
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
        self.dispatcher = Dispatcher(self.rules, self.saved and json.loads(self.saved))
        self.steady_zero, self.advice, self.reply = self.true_s, None, None

    def run(self, seconds):
        for _ in range(seconds):
            self.true_s += 1
            self.turn()
            self.scan()
        return self

    def turn(self):
        now = self.true_s - self.steady_zero
        if self.has_rows:
            unjudged = () if self.can_judge else ("sh2",)
            self.advice = Advice(
                self.true_s - self.data_lag_s, now, self.go, "", unjudged, behind=self.behind
            )
        wall_s = self.true_s + self.clock_error_s
        request = self.dispatcher.step(
            DispatcherInputs(now, wall_s, self.advice, self.fault, "", self.reply)
        )
        if self.dispatcher.notes:  # the least that the daemon saves
            self.saved = json.dumps(self.dispatcher.state())
            self.states += [note.state for note in self.dispatcher.notes]
            self.dispatcher.notes.clear()
        has_control = self.dispatcher.memory.has_control
        news = {"monitor_heartbeat": self.true_s, "monitor_control": has_control}
        if request:
            message = {"request_number": request.number, "request_deadline": request.deadline}
            message["request_group"] = GROUPS[request.group]
            self.requests.append((self.true_s, request.group, message))
            news |= message
        if self.is_heard:
            self.signals = Counter({**self.signals, **news})
        return request

    def scan(self):
        answers = self.logic.scan(self.true_s, self.signals)
        if self.logic.state == REFUSED:
            self.refused.add(self.logic.number)
        if self.can_hear:
            self.reply = Reply(**{name[4:]: value for name, value in answers.items()})

    def asking(self, group="furnace"):
        self.run(10)
        self.go = group
        return self


def test_a_request_goes_through_its_steps_and_the_group_then_rests():
    bench = Bench().asking().run(300)
    assert bench.states == ["in_control", "requested", "accepted", "running", "done"]
    assert "must pass" in bench.dispatcher.obstacle("furnace")
    assert not bench.dispatcher.obstacle("sh2")
    assert [number for *_, number in bench.run(30).blows] == [1, 2]


@pytest.mark.parametrize("mode", ["off", "advisory"])
def test_the_lower_modes_take_no_control_and_cannot_be_raised(mode):
    bench = Bench(mode).asking().run(60)
    assert not bench.requests and not bench.logic.is_remote
    with pytest.raises(InputError, match=f"no mode above {mode}"):
        bench.dispatcher.set_mode("automatic", "anna")


def test_a_confirmation_holds_only_for_the_blow_on_offer():
    bench = Bench("confirmed").asking().run(30)
    with pytest.raises(InputError, match="No blow of sh2 is offered"):
        bench.dispatcher.confirm("sh2", "anna")
    bench.dispatcher.confirm("furnace", "anna")
    bench.go = None
    assert bench.run(1).states[-1] == "lapsed"
    assert not bench.asking().run(30).requests
    bench.dispatcher.confirm("furnace", "anna")
    assert len(bench.run(1000).blows) == 1


def test_a_confirmation_of_an_earlier_offer_does_not_apply_to_a_later_one():
    bench = Bench("confirmed").asking().run(30)
    first = bench.dispatcher.offer
    assert bench.run(5).dispatcher.offer == first
    bench.go = None
    bench.run(1).asking().run(1)
    with pytest.raises(InputError, match="offer that you saw has ended"):
        bench.dispatcher.confirm("furnace", "anna", first.id)
    assert not bench.run(5).requests
    bench.dispatcher.confirm("furnace", "anna", bench.dispatcher.offer.id)
    assert len(bench.run(5).requests) == 1


def test_a_rejected_group_rests_and_lets_the_next_be_offered():
    bench = Bench("confirmed").asking()
    bench.behind = (("sh2", "it is fouled"),)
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
        assert bool(bench.asking().run(30).requests) == is_simulator == bench.logic.is_remote


def test_a_recording_that_races_through_the_present_is_not_acted_on():
    bench = Bench().asking()
    for lag_s in range(60, -60, -3):
        bench.data_lag_s = lag_s
        bench.run(1)
    assert not bench.requests


@pytest.mark.parametrize(
    ("upset", "why"),
    [
        ({"can_judge": False, "go": None}, "inputs are too poor"),
        ({"has_rows": False, "go": None}, "stale"),
        ({"can_hear": False}, "link was lost"),
        ({"is_heard": False}, "the DCS took control"),
        ({"permits": False}, "3 requests in a row"),
        ({"blow_s": 60}, "did not end"),
    ],
)
def test_after_a_hand_back_only_an_operator_returns_to_automatic(upset, why):
    bench = Bench().asking()
    usual = {key: getattr(bench, key) for key in upset}
    vars(bench).update(upset)
    assert why in bench.run(150).dispatcher.memory.handed_back
    vars(bench).update(usual)
    bench.restart()
    count = len(bench.requests)
    assert len(bench.run(400).requests) == count and not bench.logic.is_remote
    bench.dispatcher.set_mode("automatic", "anna")
    assert bench.run(30).states[-1] == "done"


def test_a_loop_that_stood_still_hands_back_before_it_asks_again():
    bench = Bench().asking()
    bench.true_s += 31
    assert not bench.run(60).requests
    assert "stood still for 32 s" in bench.dispatcher.memory.handed_back


def test_an_answer_that_comes_after_the_request_expired_is_still_recorded():
    bench = Bench().asking()
    bench.can_hear = False
    bench.run(20).can_hear = True
    assert bench.run(5).states[1:] == ["requested", "expired", "done"]


def test_a_saved_state_of_format_1_is_read_and_its_numbers_wrap():
    saved = """{"format": 1, "chosen_mode": null, "handed_back": "", "has_control": false,
        "request": {"number": 32767, "group": "sh2", "deadline": 7, "state": "done",
        "heard": "done", "waited_s": 0.0}, "misses": 0, "rests_s": {"sh2": 50.0}, "pause_s": 5.0}"""
    bench = Bench()
    bench.saved, bench.true_s = saved, 32768.0 - 56
    bench.restart()
    assert not bench.asking("sh2").run(35).requests
    assert bench.run(10).blows[0][1:] == ("sh2", 1)
    assert bench.requests[0][2]["request_deadline"] < DEADLINE_S


def disturb(bench, draw):
    """One thing goes wrong, or all is put right."""
    match draw.randrange(20):
        case 0:
            bench.restart(draw.choice([0, 1, 5, 50]))
        case 1:
            bench.clock_error_s = draw.choice([-86400, -20, -3, 3, 20, 86400])
        case 2:
            bench.data_lag_s = draw.choice([-3600, 5, 20, 3600])
        case 3:
            setattr(bench, draw.choice(["has_rows", "can_judge", "permits"]), False)
        case 4:
            setattr(bench, draw.choice(["is_heard", "can_hear"]), False)
        case 5:
            bench.fault = "source opcua is away"
        case 6 if bench.requests:  # a second copy, or one that was held up on the way
            bench.signals = Counter({**bench.signals, **draw.choice(bench.requests[-3:])[2]})
            bench.scan()
        case 7 if bench.reply and bench.requests:  # an old answer, or one that makes no sense
            number = draw.choice(bench.requests[-2:])[2]["request_number"]
            bench.reply = Reply(bench.reply.heartbeat, 1, number, draw.choice([0, 1, 2, 3, 5, 9]))
        case 8:
            bench.dispatcher.set_mode(draw.choice(MODES), "anna")
        case 9 | 10 | 11 | 12:
            bench.go = draw.choice([None, *GROUPS, *GROUPS])
        case _:
            bench.has_rows = bench.can_judge = bench.permits = True
            bench.is_heard = bench.can_hear = True
            bench.clock_error_s, bench.data_lag_s, bench.fault = 0.0, 0.0, ""
            bench.dispatcher.set_mode("automatic", "anna")


class Judged(Bench):
    def turn(self):
        if super().turn():
            advice, group = self.advice, self.requests[-1][1]
            assert advice.go == group and not self.fault
            assert self.dispatcher.mode == "automatic"
            assert self.true_s - self.steady_zero - advice.given_at <= MAX_AGE_S
            assert abs(self.true_s + self.clock_error_s - advice.row_s) <= MAX_AGE_S
            times_s = [time_s for time_s, blown, _ in self.blows if blown == group]
            for time_s, asked, sent in self.requests[:-1]:  # whatever became of them
                if asked == group and sent["request_number"] not in self.refused:
                    times_s.append(time_s)
            assert not times_s or self.true_s - max(times_s) >= INTERVALS_S[group]


def test_no_sequence_requests_against_a_permissive_or_an_interval_or_blows_twice_or_late():
    seen = Counter()
    for seed in range(40):
        bench, draw = Judged(), random.Random(seed)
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
