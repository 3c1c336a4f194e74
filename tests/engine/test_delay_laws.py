"""Each delay law against its distribution function."""

import math

import numpy as np
import pytest
from scipy import stats

from altapy.errors import SimulationError
from tests.engine.support import run

LAWS = {
    "exponential(0.25)": stats.expon(scale=4).cdf,
    "uniform(2, 5)": stats.uniform(2, 3).cdf,
    "Weibull(3, 2.5)": stats.weibull_min(2.5, scale=3).cdf,
    "Weibull(3, 0.4)": stats.weibull_min(0.4, scale=3).cdf,
    "lognormal(1, 0.5)": stats.lognorm(0.5, scale=math.e).cdf,
    "normal(10, 2)": stats.truncnorm(-5, np.inf, 10, 2).cdf,
    "normal(1, 2)": stats.truncnorm(-0.5, np.inf, 1, 2).cdf,
    "normal(-1, 2)": stats.truncnorm(0.5, np.inf, -1, 2).cdf,
    "normal(-30, 2)": stats.truncnorm(15, np.inf, -30, 2).cdf,
    "gamma(3.5, 2)": stats.gamma(3.5, scale=2).cdf,
    "gamma(0.3, 2)": stats.gamma(0.3, scale=2).cdf,
    "triangular(1, 5, 2)": stats.triang(0.25, 1, 4).cdf,
    "triangular(1, 5, 5)": stats.triang(1, 1, 4).cdf,
    "empirical(0, 0, 1, 0.5, 4, 0.5, 10, 1)": lambda t: np.interp(t, [0, 1, 4, 10], [0, 0.5, 0.5, 1]),
}


def delays(law, runs):
    text = f"""block Once Boolean done (init = false); Real x (init = -1.0); event e (delay = {law});
               transition e: not done -> done := true; end"""
    return run(text, math.inf, ["first-occurrence-date(done)"], runs, until="done").samples.ravel()


@pytest.mark.parametrize("law", LAWS)
def test_law_has_its_distribution(law):
    assert stats.kstest(delays(law, 100_000), LAWS[law]).pvalue > 1e-4


@pytest.mark.parametrize(
    "law", ["Dirac(2.5)", "constant(2.5)", "2.5", "uniform(2.5, 2.5)", "normal(2.5, 0)", "triangular(2.5, 2.5, 2.5)"]
)
def test_law_without_spread_is_exact(law):
    assert set(delays(law, 10)) == {2.5}


def test_first_probability_of_an_empirical_law_is_an_atom():
    assert np.mean(delays("empirical(2, 0.25, 3, 1)", 100_000) == 2) == pytest.approx(0.25, abs=4 * 0.0014)


@pytest.mark.parametrize(
    "law",
    ["Dirac(x)", "exponential(x)", "uniform(x, 1)", "uniform(2, -x)", "Weibull(1, x)", "lognormal(0, x)",
     "normal(1, x)", "normal(x, 0)", "gamma(x, 1)", "triangular(0, 1, x)",
     "empirical(0, 0, 1, -x / 2)", "empirical(0, 0, x, 1)"],
)  # fmt: skip
def test_invalid_arguments_stop_the_run(law):
    with pytest.raises(SimulationError, match="invalid delay .* for event 'e'") as raised:
        delays(law, 1)
    assert raised.value.line == 1


def test_exponential_draws_fill_every_part_of_their_range():
    """The ziggurat treats its core, its edges and its tail apart."""
    edges = np.array([0, 1e-4, 1e-3, 0.01, *np.arange(0.1, 7, 0.1), 7.7, 8.5, 10, np.inf])
    counts = np.histogram(delays("exponential(1)", 4_000_000), edges)[0]
    assert stats.chisquare(counts, -4_000_000 * np.diff(np.exp(-edges))).pvalue > 1e-4
