import itertools

import pytest

from altapy.flatten import loads
from altapy.gts.evaluate import evaluate
from altapy.gts.exclusion import exclude_each_other
from tests.flatten.models import firings

PARTS = """class Part Boolean ready (init = true); Integer done (init = 0); event go (hidden = true);
  transition go: ready -> done := 1; end
class Dual extends Part; Boolean other (init = true); transition go: other -> done := 2; end """


def system(transitions):
    return loads(
        PARTS + "block S Part a, b; Dual d; Integer n (init = 0); event e (delay = 1); event inner (hidden = true);"
        f"transition {transitions} end"
    )


def effects(model, **truths):
    return [effect for _, effect in firings(model, **{k.replace("_", "."): v for k, v in truths.items()})]


@pytest.mark.parametrize(("a", "b"), list(itertools.product([False, True], repeat=2)))
def test_mandatory_and_optional_parts(a, b):
    acting = {f"{name}.done": 1 for name, ready in (("a", a), ("b", b)) if ready}
    for text, enabled in [("!a.go & !b.go", a and b), ("!a.go & ?b.go", a), ("?a.go & ?b.go", a or b)]:
        assert effects(system(f"e: {text};"), a_ready=a, b_ready=b) == ([acting] if enabled else [])


@pytest.mark.parametrize(("a", "first", "second"), list(itertools.product([False, True], repeat=3)))
def test_an_optional_part_with_several_transitions_is_idle_only_when_none_is_enabled(a, first, second):
    own = {"a.done": 1} if a else {}
    expected = [{**own, "d.done": value} for value, holds in ((1, first), (2, second)) if holds]
    found = effects(system("e: ?a.go & ?d.go;"), a_ready=a, d_ready=first, d_other=second)
    assert found == (expected or ([own] if a else []))


def test_and_binds_tighter_than_or_and_each_branch_is_a_transition():
    model = system("e: !a.go & n == 0 -> n := 1 | !b.go | n == 0 -> { n := 2; } & ?d.go;")
    found = effects(model, d_ready=False, d_other=False)
    assert found == [{"a.done": 1, "n": 1}, {"b.done": 1}, {"n": 2}]


def test_synchronizations_nest_and_hidden_events_are_gone():
    model = system("inner: !a.go & !b.go; e: ?inner & true -> n := 1;")
    assert list(model.events) == ["e"]
    assert effects(model) == [{"a.done": 1, "b.done": 1, "n": 1}]
    assert effects(model, b_ready=False) == [{"n": 1}]


def test_an_idle_part_evaluates_nothing():
    model = system("inner: n != 0 -> if div(1, n) == 1 then n := 0; e: !a.go & ?inner;")
    assert effects(model) == [{"a.done": 1}]


def test_a_part_without_transitions_blocks_only_if_mandatory():
    assert system("e: !a.go & !inner;").transitions == ()
    assert effects(system("e: !a.go & ?inner;")) == [{"a.done": 1}]


def test_many_optional_parts_make_one_transition():
    names = [f"p{i}" for i in range(1500)]
    calls = " & ".join(f"?{name}.go" for name in names)
    (transition,) = loads(PARTS + f"block S Part {', '.join(names)}; event e; transition e: {calls}; end").transitions
    assert len(transition.action) == 1500


WEARING = """class Unit Integer wear (init = 0); event age (delay = 1); event mend (hidden = true);
  transition age: wear < 2 -> wear := wear + 1; mend: wear == 1 -> wear := 0; mend: wear >= 2 -> wear := 1; end """


@pytest.mark.parametrize("calls", ["true -> skip & ?a.mend & ?b.mend", "?a.mend & ?b.mend", "?inner & ?b.mend"])
def test_an_optional_part_with_exclusive_guards_leaves_one_transition_and_so_one_clock(calls):
    model = loads(
        WEARING + "block S Unit a, b; event visit (delay = 10); event inner (hidden = true);"
        f"transition visit: {calls}; inner: !a.mend; end"
    )
    assert [each.event.name for each in model.transitions].count("visit") == 1
    for a, b in itertools.product(range(3), repeat=2):
        expected = {f"{name}.wear": wear - 1 for name, wear in (("a", a), ("b", b)) if wear}
        found = [effect for name, effect in firings(model, **{"a.wear": a, "b.wear": b}) if name == "visit"]
        assert found == ([expected] if expected or "true" in calls else [])


GUARDS = (
    *("p", "not p", "p == false", "p != false and q", "p or q", "not (p or q)", "p == q", "p != q", "true"),
    *("m == A", "B == m", "m != A", "m == A or m == C", "n < 1", "1 <= n", "n == 2", "n > 0.5", "not n <= 1"),
    *("n < k", "n >= k", "n + 1 == k", "n + 1 != k", "q and n == 0", "if p then q else false"),
)
EVIDENT = [
    *(("p", "not p"), ("p == false", "p != false and q"), ("p or q", "not (p or q)"), ("p == q", "p != q")),
    *(("m == A", "m != A"), ("B == m", "m == A or m == C"), ("n < 1", "1 <= n"), ("n < 1", "not n <= 1")),
    *(("n < k", "n >= k"), ("n + 1 == k", "n + 1 != k"), ("n == 2", "q and n == 0")),
]


def test_guards_are_taken_as_exclusive_only_if_no_state_enables_both():
    clauses = "".join(f"e: {guard} -> skip;" for guard in GUARDS)
    model = loads(
        "domain M {A, B, C} block S Boolean p, q (init = true); M m (init = A); Integer n, k (init = 0); event e;"
        f"transition {clauses} end"
    )
    guards = {text: each.guard for text, each in zip(GUARDS, model.transitions, strict=True)}
    ranges = [False, True], [False, True], "ABC", range(4), range(3)
    states = [dict(zip("pqmnk", values, strict=True)) for values in itertools.product(*ranges)]
    for pair in itertools.combinations(GUARDS, 2):
        if exclude_each_other([guards[text] for text in pair]):
            assert not any(all(evaluate(guards[text], state) for text in pair) for state in states), pair
        else:
            assert pair not in EVIDENT
