import itertools

import pytest

from altapy.flatten import loads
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
