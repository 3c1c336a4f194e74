"""Large systems, extreme figures, and systems for which there is little to compute."""

import math

import numpy as np
import pytest

from altapy.analysis.structural import cutsets
from altapy.analysis.structural.assess import assess
from altapy.analysis.structural.diagrams import Diagrams, TooLarge
from altapy.analysis.structural.graph import build_graph
from altapy.errors import LimitError, UsageError
from altapy.formats.structured_system.system import build_system
from benchmarks.structural import description, measure, sparse_pattern
from tests.structural.oracles import independent_states

ONE_STATE = {"A": [[0]], "B": [["b"]], "rate": 1.0}


def test_200_states_agree_with_a_plain_search_in_each_history():
    figures = measure(runs=5000, baseline_runs=200)
    assert figures["agrees"]
    assert 0.1 < figures["baseline_reliability"] < 0.9  # otherwise agreement would say little


def test_a_large_loosely_coupled_system_is_solved_exactly():
    result = assess(build_system(independent_states(100, 2, rate=0.1)), time=1, exact=True, max_order=2)
    assert result.reliability.mean[0] == pytest.approx((1 - math.expm1(-0.1) ** 2) ** 100, rel=1e-12)
    assert (len(result.cutsets), result.cutsets_max_order) == (100, None)


def test_a_large_system_with_few_failures_is_solved_exactly():
    data = description(sparse_pattern())
    actuators = [name for row in data["B"] for name in row if name]
    system = build_system({**data, "rate": 0, "rates": dict.fromkeys(actuators, 1.0)})
    exact = assess(system, time=3, exact=True, max_order=1).reliability.mean[0]
    sampled = assess(system, time=3, runs=4000, seed=1, max_order=1).reliability.mean[0]
    assert 0.01 < exact < 0.99
    assert abs(sampled - exact) < 4 * math.sqrt(exact * (1 - exact) / 4000)


def test_too_large_for_an_exact_result():
    system = build_system(description(sparse_pattern()))
    with pytest.raises(LimitError, match=r"too large for an exact result: 598 components.*limit is 500.*--runs"):
        assess(system, time=1, exact=True)
    graph = build_graph(system, "controllability")
    with pytest.raises(TooLarge):
        Diagrams(graph, graph.names[:400], max_nodes=5000).matched()


def test_a_tiny_unreliability_keeps_its_digits():
    result = assess(build_system(independent_states(1, 3, rate=1e-9)), time=1, exact=True)
    assert result.unreliability[0] == pytest.approx(1e-27, rel=1e-8, abs=0)
    assert result.contributions["b0"].mean[0] == pytest.approx(1e-18, rel=1e-8, abs=0)


def test_a_list_of_cut_sets_says_where_it_stops(monkeypatch):
    system = build_system(independent_states(6, 3))
    asked = assess(system, time=1, runs=1, max_order=2)
    assert (asked.cutsets, asked.cutsets_max_order, asked.warnings) == ((), 2, ())
    for limit, value in (("MAX_WORK", 3000), ("MAX_CUT_SETS", 5)):
        with monkeypatch.context() as patch:
            patch.setattr(cutsets, limit, value)
            stopped = assess(system, time=1, runs=1, max_order=5)
        assert (stopped.cutsets, stopped.cutsets_max_order) == ((), 2)
        assert "up to order 2 only, not 5" in stopped.warnings[0]


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({"A": [[0, 0], [0, "a"]], "B": [["b"], [0]]}, "no input reaches x2"),
        ({"A": [[0, 0], [0, 0]], "B": [["b"], ["c"]]}, "the 2 states x1, x2 are driven by only 1 variable"),
        ({"A": [[0]], "B": [[]]}, "no input reaches x1"),
    ],
)
def test_a_system_that_never_has_the_property(data, cause, exact):
    result = assess(build_system({**data, "rate": 1}), at=[0, 1], exact=exact)
    assert result.reliability.high.tolist() == [0, 0]
    assert (result.essential, result.cutsets) == ((), ((),))
    assert result.warnings[0].endswith(f"{cause} [lacks-property]")


@pytest.mark.parametrize("exact", [False, True])
@pytest.mark.parametrize(("rate", "expected"), [(0, [1, 1]), (5e-324, [1, 1]), (1e308, [1, 0])])
@pytest.mark.filterwarnings("error")
def test_extreme_rates(rate, expected, exact):
    result = assess(build_system({**ONE_STATE, "rate": rate}), at=[0, 1e9], exact=exact, seed=1)
    assert result.reliability.mean.tolist() == expected
    assert result.cutsets == ((("b",),) if rate else ())
    assert all(np.isnan(curve.mean[0]) for curve in result.contributions.values())


def test_a_deep_condition():
    condition = "(" * 3000 + "c0" + "".join(f" or c{index % 5})" for index in range(3000))
    result = assess(build_system({**ONE_STATE, "lost_when": {"b": condition}}), time=0.1, exact=True)
    assert result.reliability.mean[0] == pytest.approx(math.exp(-0.5))


@pytest.mark.parametrize(
    "options",
    [{"runs": 0}, {"runs": 1.5}, {"runs": 9, "exact": True}, {"seed": -1}, {"max_order": 0}, {"property": "stability"}],
)
def test_wrong_calls(options):
    with pytest.raises(UsageError):
        assess(build_system(ONE_STATE), time=1, **options)
