import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from altapy.flatten import loads
from altapy.gts.expressions import postorder
from tests.flatten.models import initial


@pytest.mark.parametrize(
    ("instruction", "values"),
    [
        ("if n > 0 then if n > 1 then x := 1; else x := 2;", [-1, 2, 1]),
        ("if n == 0 then x := 1 else if n == 1 then { x := 2 } else x := 3;", [1, 2, 3]),
        ("switch { case n < 1: x := 1; case n < 2: { x := 2; } default: skip; }", [1, 2, -1]),
        ("if n != 0 then { if div(2, n) == 1 then x := 5; };", [-1, -1, 5]),
    ],
)
def test_conditional_instructions(instruction, values):
    text = f"block S parameter Integer n = 0; Integer x (reset = -1); assertion {instruction} end"
    assert [initial(text, parameters={"n": n})["x"] for n in range(3)] == values


def test_a_long_chain_shares_its_conditions():
    chain = "".join(f"if n == {i} then x := {i}; else " for i in range(1200))
    (group,) = loads(f"block S Integer n (init = 0); Integer x (reset = 0); assertion {chain} skip; end").flow_groups
    assert len(list(postorder(each.condition for each in group.assignments))) < 6 * 1200


def test_a_shared_condition_does_not_join_its_flows_in_a_loop():
    model = loads("block S Boolean c, d, a, b (reset = true); assertion if a and b then { c := a; d := b; } end")
    assert [(group.flows, group.looped) for group in model.flow_groups] == [((name,), False) for name in "abcd"]


@settings(max_examples=60)
@given(st.lists(st.tuples(*[st.integers(0, 5)] * 3), max_size=7))
def test_groups_are_the_strong_components_in_reading_order(triples):
    assertions = "".join(f"f{target} := f{a} and f{b};" for target, a, b in triples)
    groups = loads(f"block S Boolean f0, f1, f2, f3, f4, f5 (reset = true); assertion {assertions} end").flow_groups
    reads = {(f"f{target}", f"f{source}") for target, *sources in triples for source in sources}
    for _ in range(3):  # the transitive closure
        reads |= {(a, d) for a, b in reads for c, d in reads if b == c}
    rank = {flow: index for index, group in enumerate(groups) for flow in group.flows}
    assert len(rank) == 6
    for a, b in reads:
        assert rank[a] == rank[b] if (b, a) in reads else rank[a] > rank[b]
    for group in groups:
        assert group.looped == ((group.flows[0], group.flows[-1]) in reads)
        assert len(group.assignments) == sum(f"f{target}" in group.flows for target, _, _ in triples)


def test_continuity_spreads_through_real_flows_and_stops_at_comparisons_and_roundings():
    model = loads(
        """block S Real x, sample (init = 0); Real direct, chained, stepped, rounded, clock (reset = 0); event e;
          transition e: sample == 0 and floor(x) == 1 -> sample := x;
          assertion chained := direct; direct := abs(x); stepped := if x > 1 then 1 else 2; rounded := floor(x);
            clock := time; if stepped == 1 then der(x) := 1;
        end"""
    )
    assert model.continuous == {"x", "direct", "chained", "clock"}
    assert model.reads_time
    assert model.derivatives[0].condition is not None


def test_a_declared_time_is_an_ordinary_name():
    assert not loads("block S Integer time (init = 0); observer Boolean late = time == 3; end").is_hybrid


def test_a_variable_without_attribute_that_assertions_assign_is_a_flow():
    text = """domain Signal {FINE, BAD} class Listener Signal heard; end
      block S Signal sent (init = BAD); Listener wired, spare; assertion wired.heard := sent; end"""
    assert (list(loads(text).flows), loads(text).warnings) == (["wired.heard", "spare.heard"], ())
    assert initial(text)["wired.heard"] == "BAD"
