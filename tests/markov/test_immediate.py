"""States that last no time."""

import math

import pytest

from altapy.errors import EvaluationError
from tests.markov.models import assert_within, graph, solved


def test_expectations_share_out_the_start():
    result = solved(graph([(0, 1, "now", 3), (0, 2, "now", 1), (0, 3, "now", 0)], "observer Boolean o = s == 2;"), 2)
    assert (result.states, result.immediate_states) == (2, 1)
    assert [curve.mean[0] for curve in result] == [0.25, 0.25, 0.25, 0.5]


def test_a_value_that_lasts_no_time_is_not_seen():
    text = graph([(0, 1, 5.0), (1, 0, "now", 1)], "observer Boolean o = s == 1;")
    result = solved(text, 2, indicators=["had-value(o)", "number-of-occurrences(o)", "number-of-occurrences(o, false)"])
    assert [curve.mean[0] for curve in result] == [0, 0, 1]


def test_immediate_events_go_first_and_a_lone_one_needs_no_expectation():
    assert solved(graph([(0, 1, "now", 0), (0, 2, 1e9)], ""), 1, indicators="has-value(s, 1)")[0].mean == 1


def test_a_loop_that_is_hardly_ever_left():
    arcs = [(0, 1, 1.0), (1, 2, "now", 1), (1, 3, "now", 1e-20), (2, 2, "now", 7), (2, 1, "now", 1)]
    result = solved(graph([*arcs, (2, 4, "now", 1e-32)], ""), 1, indicators="has-value(s, 4)")
    assert_within(result[0], -math.expm1(-1) * 1e-12 / (1 + 1e-12))


def test_a_long_random_walk_at_one_date():
    """The gambler's ruin: from 1, a fair walk reaches n before 0 once in n times."""
    text = """block Walk Integer s (init = 1); event up, down (delay = Dirac(0));
        transition up: s > 0 and s < 20000 -> s := s + 1; down: s > 0 and s < 20000 -> s := s - 1; end"""
    assert_within(solved(text, 1, indicators="has-value(s, 20000)")[0], 1 / 20000, 1e-7)


def test_a_delay_that_a_parameter_makes_zero_is_immediate():
    text = """block B parameter Real d = 0; Boolean b (init = false); event e (delay = Dirac(2 * d));
        transition e: not b -> b := true; end"""
    assert solved(text, 0, indicators="has-value(b)")[0].mean == 1


@pytest.mark.parametrize(
    ("arcs", "message"),
    [
        ([(1, 2, "now", 1), (2, 1, "now", 1), (2, 0, "now", 0)], r"in a loop of the events 'e1', 'e2' \(after e0\)"),
        ([(1, 1, "now", 1)], r"endless firing at one date, in a loop of the events 'e1' \(after e0\)"),
        ([(1, 2, "now", 0), (1, 3, "now", 0)], r"the events 'e1', 'e2' are due together, .* \(after e0\)"),
    ],
)
def test_faults(arcs, message):
    with pytest.raises(EvaluationError, match=message):
        solved(graph([(0, 1, 1.0), *arcs], ""), 1)
