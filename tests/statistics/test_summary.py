from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hresflow.statistics.stopping import convergence_trace, precise_enough, relative_error
from hresflow.statistics.summary import STATISTICS, Moments, summarize

pytestmark = pytest.mark.filterwarnings("error")


def summary_of(values):
    return dict(zip(STATISTICS, summarize(np.array([values], dtype=float))[0], strict=True))


def test_summary_equals_numpy_and_skips_undefined_years():
    values = np.random.default_rng(0).lognormal(size=(3, 57, 2))
    values[1, :9] = np.nan
    sd = np.nanstd(values, axis=1, ddof=1)
    quantiles = np.nanquantile(values, [0, 0.01, 0.05, 0.1, 0.5, 0.9, 0.95, 0.99, 1], axis=1)
    expected = [np.nanmean(values, axis=1), sd / np.sqrt([[57], [48], [57]]), sd, *quantiles]
    np.testing.assert_allclose(summarize(values), np.stack(expected, axis=1))
    np.testing.assert_array_equal(summarize(values[2:]), summarize(np.asfortranarray(values))[2:])


def test_odd_years_pass_quietly():
    assert np.isnan(list(summary_of([np.nan, np.nan]).values())).all()
    one, endless, constant = summary_of([3]), summary_of([1, 2, 3, np.inf, np.inf]), summary_of([0.1] * 999)
    assert (one["mean"], one["p99"], np.isnan(one["standard_error"])) == (3, 3, True)
    assert (endless["mean"], endless["p50"], endless["p90"]) == (np.inf, 3, np.inf)
    assert (constant["mean"], constant["sd"]) == (0.1, 0)


@given(st.lists(st.integers(0, 60), max_size=5), st.sampled_from([1e9, np.nan, np.inf]))
def test_merged_blocks_equal_the_whole(cuts, odd):
    values = 1e9 + np.random.default_rng(1).normal(size=(2, 60))
    values[1, 10:20] = odd
    merged = reduce(Moments.merge, map(Moments.of, np.split(values, sorted(cuts), axis=1)))
    np.testing.assert_allclose(merged.mean, Moments.of(values).mean, rtol=1e-14)
    np.testing.assert_allclose(merged.sd, Moments.of(values).sd, rtol=1e-5)


def test_the_stopping_rule_needs_the_years_of_its_formula():
    values = np.random.default_rng(2).normal(10, 5, (1, 2000))
    first = next(
        count for count in range(2, 2000) if precise_enough(Moments.of(values[:, :count]), 0.03, 0.9)
    )
    assert first == pytest.approx((1.645 * 0.5 / 0.03) ** 2, rel=0.1)  # Kamjoo eq. 7.6


def test_an_unseen_event_or_a_few_years_never_stop_it():
    assert relative_error(Moments.of(np.zeros((1, 500)))) == np.inf
    assert not precise_enough(Moments.of(np.ones((1, 5))), 0.1)
    assert precise_enough(Moments.of(np.ones((1, 50))), 0.1)


@pytest.mark.parametrize("years", [1, 7, 500])
def test_the_trace_is_the_running_mean(years):
    values = np.random.default_rng(3).random((2, years))
    counts, means, errors = convergence_trace(values)
    assert counts[-1] == years
    np.testing.assert_allclose(means, values.cumsum(axis=1)[:, counts - 1] / counts)
    np.testing.assert_allclose(errors[:, -1], summarize(values)[:, 1])
