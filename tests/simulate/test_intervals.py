import numpy as np
import pytest
from scipy import stats

from altapy.analysis.common.intervals import student_interval, student_quantile, wilson_interval


@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.999])
def test_student_quantiles_agree_with_scipy(confidence):
    degrees = np.array([1, 2, 10, 59, 60, 61, 1000, 1e9])
    assert student_quantile(confidence, degrees) == pytest.approx(stats.t.isf((1 - confidence) / 2, degrees), rel=1e-7)


@pytest.mark.parametrize(("hits", "count"), [(0, 10), (1, 10), (10, 10), (315, 1000), (0, 10**9), (3, 10**9)])
def test_wilson_intervals_agree_with_scipy(hits, count):
    expected = stats.binomtest(hits, count).proportion_ci(0.9, method="wilson")
    low, high = wilson_interval(hits / count, count, 0.9)
    assert (low, high) == pytest.approx(tuple(expected), rel=1e-9, abs=0)
    assert high > low


def test_one_sample_gives_no_interval():
    assert np.isnan(student_interval([1.0], [0.0], [1], 0.95)).all()
