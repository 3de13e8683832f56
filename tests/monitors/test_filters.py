import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from boilermon.monitors.filters import (
    ExponentialMovingAverage,
    Latch,
    NoiseVarianceRatio,
    RateOfChange,
    exponential_sum,
    forward_fill,
)


@given(st.integers(0, 1000), st.integers(1, 300))
def test_decayed_sum_equals_the_plain_loop(seed, rows):
    keep, add = (
        np.random.default_rng(seed).random((2, rows, 2)) * (np.arange(rows) % 50 > 0)[:, None]
    )
    total, expected = np.ones(2), []
    for row in range(rows):
        total = keep[row] * total + add[row]
        expected.append(total)
    np.testing.assert_allclose(exponential_sum(keep, add, np.ones(2)), expected, atol=1e-12)


@pytest.mark.parametrize("step_s", [1, 10, 60])
def test_a_step_is_followed_with_the_time_constant_at_any_sample_rate(step_s):
    time_s = np.arange(-6000.0, 301, step_s)
    smooth = ExponentialMovingAverage(1, 300).step(time_s, (time_s > 0).astype(float)[:, None])
    assert smooth[-1, 0] == pytest.approx(1 - np.exp(-1), abs=1e-6)


def test_unknown_samples_are_left_out_and_a_long_gap_forgets():
    values = np.array([[5.0], [np.nan], [5.0], [9.0]])
    smooth = ExponentialMovingAverage(1, 300).step(np.array([0.0, 60, 120, 86400]), values)
    np.testing.assert_allclose(smooth, values)


def test_noise_left_is_the_variance_that_smoothing_leaves():
    time_s = np.arange(0.0, 60 * 50_000, 60)
    smooth = ExponentialMovingAverage(1, 300).step(
        time_s, np.random.default_rng(0).standard_normal((len(time_s), 1))
    )
    left = NoiseVarianceRatio(300)
    assert left.step(time_s)[[0, -1]] == pytest.approx([1.0, smooth.var()], rel=0.05)
    assert left.at_steps_of(60) == pytest.approx(smooth.var(), rel=0.05)


def test_rate_finds_a_ramp_on_uneven_rows_and_invents_none_across_a_gap():
    time_s = np.append(np.cumsum(np.random.default_rng(0).uniform(5, 90, 40)), 1e5)
    rates = RateOfChange(1, 30, 900).step(time_s, 0.02 * time_s[:, None])
    assert rates[-2:, 0] == pytest.approx([0.02, 0.0])


def test_a_latch_waits_both_ways_and_survives_a_restart():
    time_s, on = np.arange(10.0) * 60, np.array([1, 0, 1, 1, 1, 0, 1, 0, 0, 0], bool)[:, None]
    state, found = Latch(1, 120, 60).state(), []
    for row in range(10):
        latch = Latch(1, 120, 60)
        latch.restore(json.loads(json.dumps(state)))
        found.append(latch.step(time_s[[row]], on[[row]], ~on[[row]])[0].item())
        state = latch.state()
    assert found == [0, 0, 0, 0, 1, 1, 1, 1, 0, 0]
    assert Latch(1, 120, 60).step(time_s, on, ~on)[0][:, 0].tolist() == found


@given(st.integers(0, 1000), st.integers(1, 60), st.sampled_from([0.0, 0.1, 0.9, 1.0]))
def test_forward_fill_equals_the_plain_loop(seed, rows, share):
    rng = np.random.default_rng(seed)
    numbers, is_fresh = rng.random((rows + 1, 3)), rng.random((rows, 3)) < share
    for before, *values in (numbers, numbers > 0.5):
        expected = [before]
        for row, fresh in zip(values, is_fresh, strict=True):
            expected.append(np.where(fresh, row, expected[-1]))
        np.testing.assert_array_equal(
            forward_fill(np.array(values), is_fresh, before), expected[1:]
        )


@given(st.integers(0, 1000), st.integers(0, 80))
def test_a_latch_gives_the_same_in_blocks_as_row_by_row(seed, cut):
    rng = np.random.default_rng(seed)
    time_s, (on, off) = np.cumsum(rng.uniform(1, 60, 80)), rng.random((2, 80, 3)) < 0.7

    def run(cuts):
        latch, pieces = Latch(3, 70, 40), np.split(np.arange(80), cuts)
        return np.vstack([latch.step(time_s[p], on[p], off[p])[0] for p in pieces if len(p)])

    np.testing.assert_array_equal(run([cut]), run(range(80)))
