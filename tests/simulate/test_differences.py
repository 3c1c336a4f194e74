"""The intervals of differences, against worked examples, scipy and their own promise of coverage."""

import math

import numpy as np
import pytest
from scipy import stats

import altapy
from altapy.analysis.compare.differences import Summary, gaps
from altapy.gts.indicators import Kind


def summary(count, mean, std=math.nan):
    count, mean, std = np.broadcast_arrays(*(np.atleast_2d(np.asarray(each, float)) for each in (count, mean, std)))
    return Summary(count, mean, std, 1e-12 * np.abs(mean))


# The usual worked examples of Newcombe's score method.
@pytest.mark.parametrize(
    ("hits", "count", "other_hits", "other_count", "low", "high"),
    [(56, 70, 48, 80, 0.0524, 0.3339), (5, 56, 0, 29, -0.0381, 0.1926), (0, 10, 0, 20, -0.1611, 0.2775)],
)
def test_probabilities_have_newcombes_interval(hits, count, other_hits, other_count, low, high):
    found = gaps(summary(other_count, other_hits / other_count), summary(count, hits / count), [Kind.HAD_VALUE], 0.95)
    assert (found.low.item(), found.high.item()) == pytest.approx((low, high), abs=5e-5)


def test_means_have_welchs_interval():
    random = np.random.default_rng(1)
    first, second = random.normal(0, 1, 12), random.normal(2, 5, 40)
    found = gaps(*(summary(len(x), x.mean(), x.std(ddof=1)) for x in (first, second)), [Kind.VALUE], 0.999)
    expected = stats.ttest_ind(second, first, equal_var=False).confidence_interval(0.999)
    assert (found.low.item(), found.high.item()) == pytest.approx(tuple(expected), rel=1e-6)


def test_histories_that_all_agree_prove_no_equality_and_rounding_is_no_difference():
    found = gaps(summary(100, [0, 100, 1], 0), summary(100, [0, 100 + 1e-13, 2], 0), [Kind.VALUE], 0.95)
    assert np.isnan(found.low).tolist() == [[True, True, False]]
    assert found.significant.tolist() == [[False, False, True]]


@pytest.mark.filterwarnings("ignore:every variant")
def test_too_few_histories_give_no_verdict(unit):
    found = altapy.compare(unit, 1e4, vary={"rate": [0.01, 1]}, runs=5, seed=1, indicators="sojourn-time(down)")
    assert [(each.verdict, each.significant) for each in found.differences] == [("too few histories", False)]


def test_intervals_are_corrected_for_the_number_of_comparisons(unit):
    found = altapy.compare(
        unit, at=[500, 1000], vary={"rate": [0.01, 0.02, 0.03]}, runs=2000, seed=1, indicators="sojourn-time(down)"
    )
    first, second, gap = found[0][0], found[1][0], found.differences[0]
    error = math.hypot(first.std[0], second.std[0]) / math.sqrt(2000)
    assert found.comparisons == len(found.differences) == 6
    assert gap.difference == second.mean[0] - first.mean[0]
    assert (gap.high - gap.low) / 2 == pytest.approx(stats.norm.isf(0.025 / 6) * error, rel=1e-3)


def test_the_intervals_cover_the_true_differences_together(unit):
    """Without the correction, about half of these studies would have an interval that misses."""
    rates, misses, studies = [0.001, 0.002, 0.0021, 0.004, 0.008, 0.0081], 0, 25
    exact = {f"rate={rate}": 1 - math.exp(-100 * rate) for rate in rates}
    for seed in range(studies):
        found = altapy.compare(
            unit, 100, vary={"rate": rates}, runs=500, seed=seed, indicators="had-value(down)", workers=1
        )
        misses += not all(each.low <= exact[each.second] - exact[each.first] <= each.high for each in found.differences)
        assert all(each.significant == (each.low > 0 or each.high < 0) for each in found.differences)
    assert misses <= 0.05 * studies + 4 * math.sqrt(studies * 0.05 * 0.95)
