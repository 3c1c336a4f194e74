"""Loops through max, min, # and sums, on which every analysis must agree."""

import itertools
import math
import random

import networkx
import pytest

import altapy
from altapy.engine.interpreter.states import Interpreter
from altapy.errors import AltapyError
from altapy.flatten import loads
from tests.engine.support import run
from tests.flatten.models import initial

VOTER = """import stdlib.logic;
block M NonRepairable A, B, C (failureRate = 1e-3); Voter3 V;
  assertion V.in1 := A.working; V.in2 := B.working; V.in3 := C.working and V.out;
  observer Boolean TE = not V.out;
end"""


def network(edges, size):
    """The widest path from node 0 to each node."""
    text = f"import stdlib.components; block M NonRepairable L[{len(edges)}] (failureRate = 0.1);"
    text += f"Real {', '.join(f'n{node}' for node in range(size))} (reset = 0); assertion n0 := 100;"
    for node in range(1, size):
        ends = [(k, a + b - node, width) for k, (a, b, width) in enumerate(edges, 1) if node in (a, b)]
        offers = [f"min(n{other}, if L[{k}].working then {width} else 0)" for k, other, width in ends]
        text += f"n{node} := max(0, {', '.join(offers)});"
    return f"{text} observer Boolean TE = n{size - 1} < 30; end"


@pytest.mark.parametrize("seed", range(3))
def test_all_analyses_find_the_widest_path(seed):
    generator, size = random.Random(seed), 4
    edges = [(a, b, generator.choice([20, 40, 50, 60])) for a, b in itertools.combinations(range(size), 2)]
    model, up, exact, cuts = altapy.loads(network(edges, size)), math.exp(-0.5), 0.0, []
    interpreter = Interpreter(model.flat)
    for states in itertools.product([True, False], repeat=len(edges)):
        wide = networkx.empty_graph(size)
        wide.add_edges_from((a, b) for (a, b, width), works in zip(edges, states, strict=True) if works and width >= 30)
        is_lost = not networkx.has_path(wide, 0, size - 1)
        exact += is_lost * math.prod(up if works else 1 - up for works in states)
        cuts += [{k for k, works in enumerate(states, 1) if not works}] * is_lost
        state = interpreter.initial()
        for transition in interpreter.enabled(state):
            if not states[int(transition.event.name[2]) - 1]:
                state = interpreter.fire(state, transition)
        assert interpreter.observe(state)["TE"] == is_lost
    minimal = [cut for cut in cuts if not any(other < cut for other in cuts)]
    assert model.solve(5, indicators="has-value(TE)")[0].mean == pytest.approx(exact)
    assert model.cutsets("TE", time=5).probability == pytest.approx(exact)
    assert len(model.sequences("TE", max_order=3).sequences) == sum(math.factorial(len(cut)) for cut in minimal)
    assert run(model.flat, 5, ["has-value(TE)"], runs=4000).mean[0, 0] == pytest.approx(exact, abs=0.032)


def test_a_voter_fed_by_its_own_bus_does_not_hold_itself_up():
    assert altapy.loads(VOTER).solve(1000, indicators="has-value(TE)")[0].mean == pytest.approx(1 - math.exp(-2))


@pytest.mark.parametrize(
    ("assertions", "expected"),
    [
        ("x := 1 + 0.99 * y; y := x;", 100),
        ("x := 1 - 0.5 * y; y := x;", 2 / 3),  # these three swing in their last bits
        ("x := 1 - 0.9 * y; y := x;", 1 / 1.9),
        ("x := 1e6 - 0.3 * y; y := x;", 1e6 / 1.3),
        ("x := if y > 1 then 1 else 1 + 1e-11; y := x;", None),
        ("x := min(y + 1, 7); y := x;", 7),
        ("x :=: y; y := max(x, 3);", 3),
        ("x := if y > 0 then 6 / y else 2; y := max(x, 3);", 2),
        ("x := -y + 0 * x; y := max(0, -x) + 0 * y;", 0),
        ("x := y + 1; y := x;", None),
        ("x := 1 + 2 * y; y := x;", None),
        ("x := 1 - y; y := x;", None),
    ],
)
def test_the_kernel_the_diagrams_and_the_interpreter_settle_alike(assertions, expected, monkeypatch):
    text = f"""block M Real x, y (reset = 0); Boolean on (init = false); event e (delay = exponential(100));
      transition e: not on -> on := true; assertion if on then {{ {assertions} }}
      observer Boolean right = on and abs(x - {expected or 0}) < 1e-9; end"""
    for module in ("engine.interpreter.assertions", "analysis.cutsets.flows") if expected is None else ():
        monkeypatch.setattr(f"altapy.{module}.most_rounds", lambda _: 1100)
    analyses = [
        lambda: initial(text.replace("init = false", "init = true"))["right"],
        lambda: run(text, 1, ["has-value(right)"]).mean[0, 0],
        lambda: altapy.loads(text).cutsets("right", time=1).probability,
    ]
    for analysis in analyses:
        if expected is None:
            with pytest.raises(AltapyError, match="does not settle"):
                analysis()
        else:
            assert analysis() == 1


def test_tanks_with_recirculation():
    text = """import stdlib.process; block M Tank A, B (height = 10);
      assertion A.inflow := 1 + B.outflow; A.draw := 2; B.inflow := A.outflow; B.draw := 0.5; end"""
    assert run(text, 4, ["value(B.level)"]).mean[0, 0] == pytest.approx(4)


@pytest.mark.parametrize(
    ("assertions", "volume", "date"),
    [
        ("q := time + back; back := 0.75 * q;", 32, 1.25),
        ("q := max(2 * time, min(back, 100)); back := min(q, 7);", 16, 2.5),
        ("q := 1 + time + back; back := min(q, 2);", 20, 2),
    ],
)
def test_the_integrator_follows_a_continuous_loop(assertions, volume, date):
    text = f"""block M Real v (init = 0), q, back (reset = 0); assertion {assertions} der(v) := q;
      observer Boolean high = q >= 5; end"""
    batch = run(text, 4, ["value(v)", "first-occurrence-date(high)"])
    assert batch.mean[:, 0] == pytest.approx([volume, date])


def test_a_continuous_loop_that_settles_too_slowly_is_refused():
    text = "block M Real v (init = 0), q (reset = 0); assertion q := time + 0.99 * q; der(v) := q; end"
    with pytest.raises(AltapyError, match="loop of continuous flows"):
        run(loads(text), 4, ["value(v)"])
