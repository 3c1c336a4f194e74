"""Each method for dates keeps within the error that it states."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.stats import poisson

from altapy.analysis.markov.implicit import by_implicit_steps
from altapy.analysis.markov.problem import Problem
from altapy.analysis.markov.settling import by_settling, settle
from altapy.analysis.markov.squaring import by_squaring
from altapy.analysis.markov.stepping import by_stepping, poisson_weights
from altapy.analysis.markov.wide import WIDE_EPS, Wide, WideMatrix
from tests.markov import oracles
from tests.markov.models import assert_within


def quiet(*progress):
    pass


def case(rates, loss, random, dates):
    rewards = np.array([np.arange(len(rates)) == len(rates) - 1, random.random(len(rates))])
    initial = np.eye(len(rates))[0] * 0.75 + np.eye(len(rates))[1] * 0.25
    expected = np.stack([oracles.transient(rates, loss, initial, rewards, date) for date in dates], axis=2)
    return Problem(csr_array(rates), loss, initial, csr_array(rewards), np.array(dates)), expected


def assert_bounded(figures, expected, relative):
    assert np.all(np.abs(figures.mean - expected) <= figures.error)
    assert np.all(figures.error <= relative * expected + 1e-180)


@pytest.mark.parametrize("method", [by_stepping, by_squaring])
@pytest.mark.parametrize("seed", range(4))
def test_mild_chains(method, seed):
    random = np.random.default_rng(seed)
    rates = oracles.random_rates(random, 5, 1.5, 0.4)
    problem, expected = case(rates, random.random(5) * (seed % 2), random, [1e-25, 0.3, 17.1])
    assert_bounded(method(problem, quiet), expected, 1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_squaring_with_rates_sixteen_orders_apart(seed):
    random = np.random.default_rng(seed)
    rates = oracles.random_rates(random, 5, 8)
    problem, expected = case(rates, 1e-7 * random.random(5) * (seed % 2), random, [0.7, 123456.7])
    figures = by_squaring(problem, quiet)
    assert_bounded(figures, expected, 1e-4)
    assert figures.mean == pytest.approx(expected, rel=1e-11, abs=1e-280)


@pytest.mark.parametrize("seed", range(4))
def test_implicit_steps_with_rates_ten_orders_apart(seed, monkeypatch):
    monkeypatch.setattr("altapy.analysis.markov.resolvent._COARSEST", 2 + seed // 2 * 100)
    random = np.random.default_rng(seed)
    rates = oracles.random_rates(random, 5, 5, 0.7)
    problem, expected = case(rates, 1e-7 * random.random(5) * (seed % 2), random, [1e-6, 0.7, 0.71, 12345.6])
    assert_bounded(by_implicit_steps(problem, 1e11, quiet), expected, 1e-4)


def test_implicit_steps_own_up_to_a_coarse_series(monkeypatch):
    monkeypatch.setattr("altapy.analysis.markov.implicit._TOLERANCE", 1e-5)
    random = np.random.default_rng(0)
    problem, expected = case(oracles.random_rates(random, 5, 3, 0.7), np.zeros(5), random, [0.7, 123.4])
    assert_bounded(by_implicit_steps(problem, 1e11, quiet), expected, np.inf)
    assert by_implicit_steps(problem, 1e6, quiet) is None


@pytest.mark.parametrize("leak", [0, 1e-13, 1e-9, 1e-4])
@pytest.mark.parametrize("absorbs", [False, True])
def test_settling_with_losses_and_absorbing_states(leak, absorbs):
    random = np.random.default_rng(3)
    rates = oracles.random_rates(random, 4, 0.5, 1)
    if absorbs:
        rates[-1], rates[:, -1] = 0, [0, 2 * leak, 1e-20, 0]
    problem, expected = case(rates, np.array([0, 0, leak, 0]), random, [1e4, 1e9])
    settled = settle(problem, 1e9, quiet)
    assert settled.first_date < 1e4
    assert_bounded(by_settling(problem, settled), expected, 1e-8)


def test_a_chain_with_a_slow_exchange_does_not_settle():
    rates = np.array([[0, 1, 1e-14, 0], [1, 0, 0, 0], [1e-14, 0, 0, 1], [0, 0, 1, 0]])
    problem = Problem(csr_array(rates), np.zeros(4), np.eye(4)[0], csr_array([[1.0, 0, 0, 0]]), np.array([1e15]))
    assert settle(problem, 3e7, quiet) is None


def test_a_long_line_at_an_early_date():
    size = 60
    problem = Problem(
        csr_array(np.eye(size, k=1)), np.zeros(size), np.eye(size)[0], csr_array(np.eye(size)[-1:]), np.array([0.01])
    )
    for method in (by_stepping, by_squaring):
        figures = method(problem, quiet)
        at_date = type(figures)(figures.mean[0], figures.error[0])
        assert_within(at_date._replace(error=at_date.error + 1e-12 * at_date.mean), poisson.sf(size - 2, 0.01))


@pytest.mark.parametrize("mean", [0, 1e-9, 3.5, 700, 1e5])
def test_poisson_weights_leave_out_nothing_that_a_float_could_hold(mean):
    first, weights = poisson_weights(mean)
    assert weights == pytest.approx(poisson.pmf(np.arange(len(weights)) + first, mean), rel=1e-8, abs=1e-300)
    assert poisson.cdf(first - 1, mean) + poisson.sf(first + len(weights) - 1, mean) < 1e-300


def test_extended_precision_against_fractions():
    random, exact = np.random.default_rng(0), np.vectorize(Fraction, otypes=[object])
    rates, nearest = oracles.random_rates(random, 30, 9), random.normal(size=30) * 10 ** random.uniform(-20, 0, 30)
    vector = Wide(nearest) + Wide(1e-17 * nearest[::-1])
    given = exact(vector.nearest) + exact(vector.rest)
    found = WideMatrix(csr_array(rates)) @ vector - Wide(0.3) * vector
    miss = exact(found.nearest) + exact(found.rest) - (exact(rates) @ given - Fraction(0.3) * given)
    assert np.all(abs(miss) <= WIDE_EPS / 100 * (rates @ abs(vector.nearest) + abs(vector.nearest)))
