"""Indicators at dates, against closed forms."""

import math

import numpy as np
import pytest

from altapy.analysis.markov.solve import solve
from altapy.errors import LimitError
from altapy.flatten import load
from tests.markov.models import assert_within, graph, solved, units


def down(failure, repair, dates):
    return failure / (failure + repair) * -np.expm1(-(failure + repair) * np.asarray(dates, dtype=float))


def test_every_indicator_of_a_repairable_unit():
    failure, repair, dates = 0.02, 0.5, np.array([3.0, 40.0, 1000.0])
    kinds = ["has-value", "had-value", "sojourn-time", "number-of-occurrences", "mean-duration"]
    text = units([(failure, repair)], "observer Real gain = if TE then -30.0 else 0.5;")
    result = solved(text, at=dates, indicators=[*(f"{kind}(TE)" for kind in kinds), "value(gain)", "mean-value(gain)"])
    sojourn = (failure * dates - down(failure, repair, dates)) / (failure + repair)
    assert_within(result["has-value(TE)"], down(failure, repair, dates))
    assert_within(result["had-value(TE)"], -np.expm1(-failure * dates))
    assert_within(result["sojourn-time(TE)"], sojourn)
    assert_within(result["number-of-occurrences(TE)"], failure * (dates - sojourn))
    assert_within(result["mean-duration(TE)"], [1 / repair] * 3)
    assert_within(result["value(gain)"], 0.5 - 30.5 * down(failure, repair, dates))
    assert_within(result["mean-value(gain)"], 0.5 - 30.5 * sojourn / dates)


def test_date_zero_and_the_first_lasting_value():
    indicators = ["has-value(TE, false)", "had-value(TE, false)", "number-of-occurrences(TE, false)", "mean-value(n)"]
    result = solved(units([(1, 1)], "observer Integer n = -4;"), 0, indicators=[*indicators, "sojourn-time(TE, false)"])
    assert [curve.mean[0] for curve in result] == [1, 1, 1, -4, 0]


@pytest.mark.parametrize(("count", "failure", "date"), [(3, 1e-4, 1.0), (4, 1e-6, 1e-9), (8, 1e-9, 1e-12)])
def test_small_probabilities_and_short_horizons(count, failure, date):
    result = solved(units([(failure, 0)] * count), date)
    for kind in ("has-value", "had-value", "number-of-occurrences"):
        assert_within(result[f"{kind}(TE)"], down(failure, 0, date) ** count)


def test_a_small_stiff_chain():
    rates, dates = [(1e-7, 1e6), (1e-5, 1e-4), (3e5, 1e5)], [1e-3, 1e3, 1e6]
    result = solved(units(rates), at=dates, indicators="has-value(TE)")
    expected = math.prod(down(*pair, dates) for pair in rates)
    assert_within(result[0], expected, 1e-5)
    assert result[0].mean == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_large_stiff_chain_that_settles():
    rates, dates = [(300.0 + index, 1000.0) for index in range(13)], [1e-3, 1e7]
    result = solved(units(rates), at=dates, indicators="has-value(TE)")
    assert_within(result[0], math.prod(down(*pair, dates) for pair in rates))


def test_a_large_stiff_chain_whose_unlikely_states_are_left_out():
    rates = [(1e-6, 1e-6), *[(1e-3, 1e4)] * 12]
    result = solved(units(rates), 1e6, indicators="has-value(U0.down)")
    assert_within(result[0], down(1e-6, 1e-6, 1e6), 1e-3)


def test_a_large_stiff_chain_with_fast_switching(monkeypatch):
    monkeypatch.setattr("altapy.analysis.markov.transient._shortcut", lambda *_: None)  # only to save time
    rates, dates = [(1e-6, 1e-6), *[(1e4, 1e4)] * 12], [1e-4, 1e3, 1e6]
    result = solved(units(rates), at=dates, indicators="has-value(TE)")
    assert_within(result[0], math.prod(down(*pair, dates) for pair in rates), 1e-4)


def test_a_large_stiff_chain_that_is_out_of_reach_is_refused_with_its_cost(monkeypatch):
    monkeypatch.setattr("altapy.analysis.markov.transient._MOST_FOR_A_TRY", 0)
    monkeypatch.setattr("altapy.analysis.markov.implicit.MOST_ENTRIES", 0)
    monkeypatch.setattr("altapy.analysis.markov.settling._PATIENCE", 0)
    with pytest.raises(LimitError, match=r"too stiff for its size: with 8,192 states .* would take about [\d.]+ years"):
        solved(units([(1e-6, 1e-6), *[(1e4, 1e4)] * 12]), 1e7, indicators="has-value(TE)")


def test_a_figure_with_few_digits_earns_a_warning():
    result = solved(units([(1e15, 1e15), (1e-15, 0)]), 1e-15, indicators="has-value(TE)")
    assert not result.warnings
    result = solved(units([(1e12, 1e12), (1e-9, 1e-9)]), 1e9, indicators="has-value(TE)")
    assert "has-value(TE) at date 1000000000 is only known to within" in result.warnings[0]


def test_what_underflows_is_in_the_error():
    curve = solved(units([(1e-200, 1e-100)] * 2), 1e150, indicators="had-value(TE)")[0]
    assert abs(curve.mean - 2e-150) <= curve.error


def test_deadlocks():
    result = solved(graph([(0, 1, 2.0)], "observer Boolean TE = s == 1;"), at=[0.5, 1e12])
    assert_within(result["has-value(TE)"], [-math.expm1(-1), 1])
    assert_within(result["sojourn-time(TE)"], [0.5 + math.expm1(-1) / 2, 1e12 - 0.5])
    still = solved("block B Boolean b (init = true); observer Boolean o = b; end", 5)
    assert [curve.mean[0] for curve in still] == [1, 1, 1, 5]


def test_the_control_system_agrees_with_the_published_simulation(examples):
    """Table 5 of Batteux, Prosvirnova and Rauzy (2018), from 1e7 histories. Counts vary less than Poisson ones."""
    result = solve(load([examples / "control_system" / "flow.alt"]), at="43800:175200:43800")
    had = np.array([0.315438, 0.646189, 0.829901, 0.920068])
    assert np.all(np.abs(result["had-value(TE)"].mean - had) < 4 * np.sqrt(had * (1 - had) / 1e7))
    occurrences = np.array([0.343362, 0.849419, 1.3594, 1.86752])
    assert np.all(np.abs(result["number-of-occurrences(TE)"].mean - occurrences) < 4 * np.sqrt(occurrences / 1e7))
    assert all(np.all(curve.error < 1e-8 * curve.mean) for curve in result)
