"""Finding the states, and refusing what is not a Markov model."""

import math

import pytest
from scipy.stats import binom

from altapy.errors import EvaluationError, LimitError, UnsupportedModelError
from tests.markov.models import assert_within, graph, solved, units

AT_RANDOM = "event f (delay = exponential(1)); transition f: true -> x := 1 - x; e: x > 0 -> skip;"


def test_states_of_many_words_with_negative_and_real_values():
    names = [f"x{index}" for index in range(6)]
    text = f"""block B Integer n (init = -3); Real {", ".join(names)} (init = 0.1);
        event e (delay = exponential(1));
        transition e: n < 40 -> {{ n := n + 1; {" ".join(f"{x} := -{x} * 1.{x[1]}1;" for x in names)} }} end"""
    result = solved(text, 2, indicators=["value(n)", "value(x0)"])
    assert result.states == 44
    assert_within(result[0], -1)
    assert_within(result[1], 0.1 * math.exp(-2 * 2.01))


def test_rates_follow_variables_and_rate_zero_never_fires():
    text = """block B Integer left (init = 3000); event e (delay = exponential(0.001 * left));
        transition e: true -> left := left - 1; end"""
    result = solved(text, 1, indicators="has-value(left, 2990)")
    assert result.states == 3001
    assert result[0].mean == pytest.approx(binom.pmf(10, 3000, -math.expm1(-0.001)), rel=1e-11)


def test_firings_with_the_same_effect_add_up():
    result = solved(graph([(0, 1, 1.0), (0, 1, 2.0), (0, 0, 9.0)], ""), 1, indicators="has-value(s, 0)")
    assert result.transitions == 1
    assert_within(result[0], math.exp(-3))


def test_the_limit_on_states():
    assert solved(units([(1, 1)] * 4), 1, max_states=16).states == 16
    with pytest.raises(LimitError, match="more than 15 reachable states; raise that limit with --max-states"):
        solved(units([(1, 1)] * 4), 1, max_states=15)
    counter = "block B Integer n (init = 0); event e (delay = Dirac(0)); transition e: true -> n := n + 1; end"
    with pytest.raises(LimitError, match="'n' may take ever more values"):
        solved(counter, 1, max_states=1000)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (f"event e; {AT_RANDOM}", r"event 'e' has the delay Dirac\(1\), which is also the default, and starts it at a"),
        ("event e (delay = Weibull(5, 2)); transition e: true -> skip;", r"event 'e' has the delay Weibull\(5, 2\)"),
        (f"event e (delay = Dirac(x / 2)); {AT_RANDOM}", r"Dirac\(0.5\), and starts it at a random date \(after f\)"),
        (f"event e (delay = 0.5, policy = memory); {AT_RANDOM.replace('x > 0', 'x < 1')}", "and resumes it"),
        ("assertion der(x) := 1;", "variable 'x' is continuous"),
        ("event e (delay = exponential(time)); transition e: true -> skip;", "event 'e' reads time"),
        ("Boolean late (reset = false); assertion late := time > 5;", "variable 'late' reads time"),
    ],
)
def test_other_models_are_refused_by_name(body, message):
    with pytest.raises(UnsupportedModelError, match=message) as caught:
        solved(f"block B Real x (init = 0);\n{body} end", 1)
    assert caught.value.line == 2


def test_a_timed_event_that_is_never_enabled_is_harmless():
    assert solved("block B Boolean b (init = false); event e; transition e: b -> skip; end", 1).states == 1


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("observer Real o = 1 / n;", r"division by zero.*\(after step, step\)"),
        ("observer Real o = 1 / (n - 2);", r"division by zero.*\(in the initial state\)"),
        ("event e (delay = exponential(n - 2)); transition e: true -> skip;", r"invalid delay .* 'e'.*\(after step\)"),
        ("event e (delay = Dirac(0)); transition e: n == 1 -> {n := 5; n := 6;}", r"action of 'e'.*\(after step\)"),
    ],
)
def test_a_fault_comes_with_the_firings_that_lead_to_it(body, message):
    text = "block B Integer n (init = 2); event step (delay = exponential(1)); transition step: n > 0 -> n := n - 1;"
    with pytest.raises(EvaluationError, match=message) as caught:
        solved(f"{text}\n{body} end", 1)
    assert caught.value.line == 2
