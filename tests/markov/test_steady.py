"""The long run, against closed forms and exact arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest

from altapy.errors import LimitError
from tests.markov import oracles
from tests.markov.models import assert_within, graph, solved, units


def steady(text, **options):
    return {figure.name: figure for figure in solved(text, steady=True, **options).steady.values()}


def means(text):
    figures = steady(text)
    return [figures[name].mean for name in ("availability", "MTTF", "MUT", "MTTR")]


@pytest.mark.parametrize(("failure", "repair"), [(0.01, 0.5), (1e-12, 1e6)])
def test_a_redundant_pair(failure, repair):
    figures = steady(units([(failure, repair)] * 2))
    down = (failure / (failure + repair)) ** 2
    assert_within(figures["unavailability"], down)
    assert_within(figures["availability"], 1 - down)
    assert_within(figures["failure-frequency"], 2 * repair * down)
    assert_within(figures["MTTF"], (3 * failure + repair) / (2 * failure**2))
    assert_within(figures["MUT"], (2 * failure + repair) / (2 * failure**2))
    assert_within(figures["MTTR"], 1 / (2 * repair))


def test_the_indicator_says_which_value_is_failed():
    result = solved(units([(1, 4)], "observer Real x = if TE then -10 else 1;"), steady=True)
    assert result.steady["MTTF(TE)"].mean == pytest.approx(1)
    assert result.steady["mean(x)"].mean == pytest.approx(-1.2)
    result = solved(units([(1, 4)]), steady=True, indicators="has-value(TE, false)")
    assert result.steady["MTTF(TE, false)"].mean == 0
    assert result.steady["availability(TE, false)"].mean == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("arcs", "expected"),
    [
        ([(0, 1, 0.5)], [0, 2, 2, math.inf]),
        ([(0, 2, 0.5)], [1, math.inf, math.inf, math.nan]),
        ([(0, 1, 1.0), (0, 2, 3.0)], [0.75, math.inf, math.inf, math.inf]),
        ([(0, 1, 1.0), (1, 2, 4.0)], [1, 1, math.inf, 0.25]),
        ([(0, 2, 1.0), (0, 4, 1.0), (2, 1, 1.0), (1, 2, 1.0), (4, 3, 1.0), (3, 4, 3.0)], [0.625, 1.5, 1, 0.6]),
    ],
)
def test_absorbing_states_and_several_closed_classes(arcs, expected):
    assert means(graph(arcs, "observer Boolean odd = mod(s, 2) == 1;")) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("seed", range(12))
def test_random_stiff_chains(seed):
    rates = oracles.random_rates(np.random.default_rng(seed), 7, 9, 0.3)
    rates[0, 1] = 1.0
    arcs = [(source, target, float(rates[source, target])) for source, target in np.argwhere(rates)]
    figures = steady(graph(arcs, "observer Boolean TE = s >= 5;"))
    discount = Fraction(1, 10**400)  # the long run is the limit of ever weaker discounts
    assert_within(figures["unavailability"], float(discount * oracles.resolvent(rates, discount)[5:].sum()))
    rates[5:] = 0
    time_up = oracles.resolvent(rates, discount)[:5].sum()
    if time_up > 10**200:
        assert figures["MTTF"].mean == math.inf
    else:
        assert_within(figures["MTTF"], float(time_up))


@pytest.mark.parametrize("count", [10, 13])
def test_many_units_by_elimination_and_by_iteration(count):
    failure, repair, needed = 0.01, 1.0, count - 2
    figures = steady(units([(failure, repair)] * count, needed=needed))
    weights = [math.comb(count, down) * (failure / repair) ** down for down in range(count + 1)]
    assert_within(figures["unavailability"], sum(weights[needed:]) / sum(weights), 1e-7)
    climbs = [sum(weights[: down + 1]) / (weights[down] * (count - down) * failure) for down in range(needed)]
    assert_within(figures["MTTF"], sum(climbs), 1e-7)


@pytest.mark.parametrize("size", [1200, 20000])
def test_a_queue_whose_probabilities_span_more_than_floats_do(size):
    text = f"""block Q Integer n (init = 0); observer Boolean TE = n == {size};
        event come (delay = exponential(4)); event go (delay = exponential(1));
        transition come: n < {size} -> n := n + 1; go: n > 0 -> n := n - 1; end"""
    figures = steady(text)
    assert_within(figures["unavailability"], 0.75, 1e-7)
    assert_within(figures["MTTF"], size / 3 - 1 / 9, 1e-7)
    result = solved(text.replace("exponential(4)", "exponential(0.25)"), steady=True)
    assert math.isnan(result.steady["MTTF(TE)"].mean)
    assert "MTTF(TE) is finite, but too large to compute [out-of-reach]" in result.warnings


def test_fast_switching_beside_slow_failures(monkeypatch):
    for name, value in (("_QUICK", 0), ("_SMALL", 20), ("_MOST_DENSE", 20), ("_SOLVING_PRODUCTS", 10**6)):
        monkeypatch.setattr(f"altapy.analysis.markov.long_run.{name}", value)
    failure, repair = 1e-6, 1e-4
    slow, fast = [(failure, repair)] * 2, [(300.0 + index, 1e3) for index in range(8)]
    text = units(slow + fast, "observer Boolean both = U0.down and U1.down;")
    found = solved(text, steady=True, indicators=["has-value(both)"]).steady
    assert_within(found["unavailability(both)"], (failure / (failure + repair)) ** 2, 1e-4)
    assert_within(found["MTTF(both)"], (3 * failure + repair) / (2 * failure**2), 1e-4)


def test_a_long_run_out_of_reach_is_refused(monkeypatch):
    for name in ("long_run._QUICK", "long_run._SOLVING_PRODUCTS", "long_run._SPARE_ENTRIES", "excursions._PATIENCE"):
        monkeypatch.setattr(f"altapy.analysis.markov.{name}", 0)
    with pytest.raises(LimitError, match="the long run is out of reach: 16,384 states"):
        steady(units([(1e4, 1e4)] * 7 + [(1e-6, 1e-6)] * 7))
