"""Particular top events: tiny, constant, not coherent, looped and large."""

import math

import pytest
from scipy import stats

from altapy.analysis.cutsets.analyse import cut_sets
from altapy.errors import EvaluationError, LimitError, UsageError
from altapy.flatten import load
from tests.cutsets.oracles import analysed, close, failed_by, plant, sets, sets_of


def trains(count, length):
    names = [[f"T{train}_{unit}" for unit in range(length)] for train in range(count)]
    body = "".join(f"Unit {name} (rate = {unit + 1}e-6);" for train in names for unit, name in enumerate(train))
    return body, " and ".join(f"not ({' and '.join(f'{name}.ok' for name in train)})" for train in names)


def test_tiny_figures_keep_their_digits():
    result = analysed("Unit A; Unit B, C, D (rate = 1e-22);", "not (A.ok and (B.ok or C.ok or D.ok))")
    measures = {each.event: each for each in result.importance}
    assert result.cutsets[1].probability == close(1e-60)
    assert measures["B.failure"].birnbaum == close(1e-40 * math.exp(-0.1))
    assert measures["B.failure"].fussell_vesely == close(1e-60 * math.exp(-0.1) / failed_by(1e-3))
    assert measures["A.failure"].rrw == close(failed_by(1e-3) / 1e-60)


def test_an_event_in_every_cut_set_has_an_infinite_rrw():
    first, *others = analysed("Unit A, B, C;", "not (B.ok or A.ok and C.ok)").importance
    assert (first.event, first.fussell_vesely, first.rrw) == ("B.failure", 1, math.inf)
    assert all(math.isfinite(each.rrw) for each in others)


def test_constant_top_events():
    always, never = analysed("Unit A;", "A.ok or not A.ok"), analysed("Unit A;", "false")
    assert (always.probability, always.cutsets, always.importance) == (1, (((), 1),), ())
    assert (never.probability, never.cutsets, never.total) == (0, (), 0)
    assert "always true" in always.warnings[0] and "never true" in never.warnings[0]


def test_a_top_event_that_is_not_coherent():
    result = analysed("Unit A, B;", "not A.ok and B.ok")
    assert result.probability == close(failed_by(1e-3) * math.exp(-0.1))
    assert sets_of(result) == sets("A.failure")
    assert not result.coherent and "not coherent" in result.warnings[0]


def test_the_negation_of_a_flow_in_a_published_diagram(corpus):
    result = cut_sets(load([corpus / "altarica-association" / "ReliabilityBlockDiagrams.alt"]), "not F.outFlow", 1000)
    assert result.probability == close(1 - math.exp(-0.2) * (1 - failed_by(2e-4, 1000) ** 2))
    assert {"".join(event[0] for event in cut.events) for cut in result.cutsets} == {"A", "F", "BD", "BE", "CD", "CE"}


def test_a_bridge_of_two_way_links():
    body = """Link A; Source S; Boolean up, down, end_ (reset = false);
              Unit a, b, c, d, e;
              assertion
                if a.ok then S.out :=: up; if b.ok then S.out :=: down; if c.ok then up :=: down;
                if d.ok then up :=: A.left; if e.ok then down :=: A.left; A.right :=: end_;"""
    result, q = analysed(body, "not end_"), failed_by(1e-3)
    assert result.probability == close(2 * q**2 + 2 * q**3 - 5 * q**4 + 2 * q**5)
    assert {"".join(event[0] for event in cut.events) for cut in result.cutsets} == {"ab", "de", "ace", "bcd"}


@pytest.mark.parametrize(
    ("assertions", "cause"),
    [
        ("if not A.ok then x := true; if not B.ok then x := false;", "two different values.*A.failure, B.failure"),
        ("if not A.ok then x := not x;", "no consistent solution.*after A.failure"),
        ("x := 1 / #(A.ok, B.ok) > 0.5;", "division by zero.*after A.failure, B.failure"),
    ],
)
def test_a_state_without_valid_flows_is_an_error(assertions, cause):
    with pytest.raises(EvaluationError, match=cause) as raised:
        analysed(f"Unit A, B; Boolean x (reset = false); assertion {assertions}", "x")
    assert raised.value.line


def test_a_branch_that_is_not_taken_raises_nothing():
    assert sets_of(analysed("Unit A, B;", "not A.ok or 1 / #(A.ok, B.ok) > 0.6")) == sets("A.failure", "B.failure")


def test_a_wide_vote():
    names = [f"U{index}" for index in range(60)]
    body = f"""Unit {", ".join(names)}; Voter V (needed = 41);
               assertion V.votes := #({", ".join(f"{name}.ok" for name in names)});"""
    result = analysed(body, "not V.out", max_sets=10)
    assert result.probability == close(stats.binom(60, failed_by(1e-3)).sf(19))
    assert (result.total, len(result.cutsets), result.truncated_by) == (math.comb(60, 20), 10, ("max_sets",))


def test_an_astronomical_list_is_pruned_while_it_is_made():
    best = failed_by(10e-6) ** 30
    result = analysed(*trains(30, 10), cutoff=0.85 * best)
    assert result.probability == close(failed_by(55e-6) ** 30)
    assert (result.total, len(result.cutsets), result.truncated_by) == (10**30, 31, ("cutoff",))
    assert result.cutsets[0].probability == close(best)


def test_a_list_is_truncated_only_if_something_is_left_out():
    assert analysed(*trains(2, 3), max_order=2, cutoff=1e-30, max_sets=9).truncated_by == ()
    none = analysed(*trains(2, 3), max_order=0)
    assert (none.cutsets, none.total, none.truncated_by, len(none.importance)) == ((), 9, ("max_order",), 6)


def test_low_orders_are_found_where_the_whole_family_is_too_large(monkeypatch):
    monkeypatch.setattr("altapy.analysis.cutsets.analyse._COUNTING_NODES", 1)
    result = analysed("Unit A, B, C; Valve V;", "V.mode == OPEN and A.ok or not (A.ok or B.ok or C.ok)", max_order=2)
    assert (sets_of(result), result.total, result.truncated_by) == (sets("V.open"), None, ("max_order",))
    assert {"A.failure", "V.open"} < {each.event for each in result.importance}


def test_a_long_series_needs_no_recursion():
    body, top = trains(1, 1500)
    assert analysed(body, top, 1).probability == close(failed_by(1e-6 * 1500 * 1501 / 2, 1))


def test_a_large_top_event_that_is_not_coherent_is_listed_up_to_an_order():
    names = [f"U{index}" for index in range(30)]
    model = f"Unit {', '.join(names)};", f"#({', '.join(f'{name}.ok' for name in names)}) == 28"
    result = analysed(*model, max_nodes=1000)
    assert result.truncated_by == ("max_order",) and len(result.cutsets) == math.comb(30, 2)
    assert result.probability == close(math.comb(30, 2) * failed_by(1e-3) ** 2 * math.exp(-2.8))
    assert len(analysed(*model, max_nodes=1000, max_order=2).cutsets) == math.comb(30, 2)


def test_the_limit_on_nodes():
    names = [f"U{index}" for index in range(60)]
    with pytest.raises(LimitError, match="limit of 200 nodes.*--max-nodes"):
        analysed(f"Unit {', '.join(names)};", f"#({', '.join(f'{name}.ok' for name in names)}) < 30", max_nodes=200)


def test_the_top_event_may_be_an_expression_or_go_without_saying():
    model = plant("Unit P[3]; Integer up (reset = 0); assertion up := #(P[*].ok);", "not P[2].ok")
    p = failed_by(1e-3)
    assert cut_sets(model, "up < 2", 100).probability == close(3 * p**2 - 2 * p**3)
    assert cut_sets(model, "not P[1].ok and P[3].ok", 100).probability == close(p * (1 - p))
    assert sets_of(cut_sets(model, "not P[3].ok")) == sets("P[3].failure")
    assert sets_of(cut_sets(model)) == sets("P[2].failure")
    with pytest.raises(UsageError, match="--top.*other"):
        cut_sets(plant("Unit A; observer Boolean other = A.ok;", "not A.ok"))
