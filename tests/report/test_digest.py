import numpy as np
import pytest

from boilermon import Series
from boilermon.core.fields import Field, boiler
from boilermon.core.quantities import RATIO
from boilermon.report.digest import Digest
from boilermon.report.timeline import MAX_BUCKETS, Timeline

DAY_S = 86400.0
X, Y, ABSENT = (Field(name, name, RATIO, "") for name in ("x", "y", "absent"))


def digest_of(time_s, values, block_rows):
    digest = Digest(Timeline(time_s))
    for start in range(0, len(time_s), block_rows):
        rows = slice(start, start + block_rows)
        state = np.where(np.isnan(values[rows]), "off", "on").astype(object)
        digest.add(Series("boiler", "boiler", time_s[rows], {"x": values[rows], "state": state}))
    return digest


@pytest.mark.parametrize("block_rows", [997, 100_000])
def test_thinning_keeps_peaks_and_gaps_and_the_figures_stay_exact(block_rows):
    time_s = 10.0 * np.arange(100_000)
    time_s[50_003:] += DAY_S
    values = np.full(100_000, 2.0)
    values[[12_345, 77_777, -1]] = 9.0, -5.0, 2.5
    values[30_000:31_000] = np.nan
    digest = digest_of(time_s, values, block_rows)

    x, y = digest.time_s, digest[X]
    assert len(x) == len(y) < 2.1 * MAX_BUCKETS
    assert (np.nanmax(y), np.nanmin(y)) == (9, -5)
    assert x[np.nanargmax(y)] == pytest.approx(123_450, abs=500)
    assert np.isnan(y[(x > 301_000) & (x < 309_000)]).all()
    assert np.nanmax(np.diff(np.where(np.isnan(y), np.nan, x))) <= 500  # no line over the gap

    summary = digest.summary(X)
    assert (summary.maximum, summary.minimum, summary.last) == (9, -5, 2.5)
    assert summary.minimum_time_s == pytest.approx(x[np.nanargmin(y)], abs=500)
    assert summary.integral == pytest.approx(10 * (2 * 99_000 + 7 - 7 + 0.5))  # none in the gap
    assert digest.text_counts(boiler.STATE) == {"on": 99_000, "off": 1000}
    assert not digest.has(ABSENT) and np.isnan(digest[ABSENT]).all()


def test_each_interval_that_has_rows_gets_their_mean():
    digest = digest_of(np.array([0.0, 4, 8, 21, 29]), np.array([1, np.nan, 3, 5, 6]), 2)
    np.testing.assert_array_equal(digest.interval_means(X, 10), [[5, 15, 25], [2, np.nan, 5.5]])


def test_a_checkpoint_keeps_its_keys_and_the_order_of_its_summaries():
    digest = digest_of(np.array([0.0, 10, 20]), np.array([3.0, 1, 2]), 2)
    state = digest.state()
    assert set(state) >= {"previous_s", "summaries", "tables", "texts"}
    # Rows, known time, integral, first, last and its time, minimum and its time, maximum.
    assert state["summaries"]["x"] == (3, 30, 60, 3, 2, 20, 1, 10, 3)


def test_separate_days_are_drawn_side_by_side():
    time_s = np.concatenate([day * DAY_S + 600.0 * np.arange(144) for day in (0, 30, 31, 80)])
    timeline = Timeline(time_s)
    assert timeline.covered_s == 4 * DAY_S
    assert [end_s / DAY_S for _, end_s in timeline.cuts_s] == [30, 80]


def test_a_slower_rate_is_no_gap_and_one_outage_is_not_cut_out():
    timeline = Timeline(np.cumsum([*[600.0] * 500, *[10.0] * 2000, DAY_S, *[10.0] * 2000]))
    assert timeline.gap_count == 2  # the outage, and the last slow step
    assert not timeline.cuts_s


def test_a_timeline_in_pieces_agrees_with_the_whole_array():
    random = np.random.default_rng(0)
    steps_s = random.choice([9.5, 10.0, 10.25, 300.0, DAY_S], 9000, p=[0.3, 0.4, 0.289, 0.01, 1e-3])
    time_s = np.cumsum(steps_s)
    pieces = np.split(time_s, [0, 1, 2, 2, *np.flatnonzero(steps_s > 60)[5:40]])
    whole, cut = Timeline(time_s), Timeline(lambda: pieces)
    assert cut.step_s == np.median(np.diff(time_s)) and len(cut) == 9000
    assert (cut.gap_count, cut.cuts_s) == (whole.gap_count, whole.cuts_s)
    assert cut.covered_s == whole.covered_s == cut.weights_s(time_s, -np.inf).sum()
    np.testing.assert_array_equal(cut.first_times_s, whole.first_times_s)
    after_last = time_s[np.searchsorted(time_s, cut.last_times_s[:-1]) + 1]
    np.testing.assert_array_equal(after_last, cut.first_times_s[1:])


def test_an_asset_counts_only_for_the_rows_that_it_has():
    time_s = 10.0 * np.arange(100)
    digest = Digest(Timeline(time_s))
    digest.add(Series("tube", "t", time_s[20:30], {"x": np.ones(10)}))
    digest.add(Series("tube", "t", time_s[95:] + 7, {"x": np.ones(5), "y": np.ones(5)}))
    assert digest.summary(X).integral == pytest.approx(150, abs=10)
    assert digest.summary(Y).rows == 5


@pytest.mark.parametrize("days", [365, 500, 667, 1000, 2000])
@pytest.mark.parametrize("blows_a_day", [1, 2, 3])
def test_samples_are_not_aliased_with_a_blower_timer(days, blows_a_day):
    time_s = np.arange(0, days * DAY_S, 600)
    sawtooth = time_s * blows_a_day / DAY_S % 1
    samples = digest_of(time_s, sawtooth, 100_000).sample(X)
    assert samples.mean() == pytest.approx(0.5, abs=0.02)
    assert [tenth.mean() for tenth in np.array_split(samples, 10)] == pytest.approx(
        [0.5] * 10, abs=0.06
    )
