"""The picture of a model."""

import pytest
from defusedxml import ElementTree

import altapy
from tests.simulate.models import run

PLANT = """
domain Mode {IDLE, UP, DOWN}
class Crew
  Integer busy (init = 0);
  event take (hidden = true);
  transition take: busy < 1 -> busy := busy + 1;
end
class Pump
  Mode mode (init = IDLE);
  Integer starts (init = 0);
  Boolean in, out (reset = false);
  embeds main.Fitters as crew;
  event start (delay = 0);
  event failure (delay = exponential(0.001));
  event repair (delay = 8);
  transition
    start: mode == IDLE and in -> { mode := UP; starts := starts + 1; }
    failure: out -> mode := DOWN;
    repair: !crew.take & mode == DOWN -> mode := IDLE;
  assertion out := mode == UP;
end
block Plant
  Crew Fitters;
  block Well Boolean out (reset = true); assertion out := true; end
  block Line
    parameter Integer n = 3;
    Boolean in, out (reset = false);
    Pump P[n];
    assertion
      P[1].in := in;
      for i in 2:n { P[i].in := P[i - 1].out; }
      out := P[n].out;
  end
  assertion Line.in := Well.out;
  observer Boolean dry = not Line.out;
end
"""


def arrows(**view):
    graph = altapy.loads(PLANT).diagram(**view).graph
    return {(each.source.name, each.target.name, each.stroke.name, *each.label) for each in graph.arrows}


def texts(svg):
    return [each.text for each in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def test_an_array_is_one_box_and_flows_pass_through_ports():
    assert arrows() == {
        ("Well", "P[*]", "FLOW", "out → in"),
        ("P[*]", "P[*]", "FLOW", "out → in"),
        ("P[*]", "dry", "FLOW", "out"),
        ("P[*]", "Fitters", "SYNCHRONIZATION", "repair → take"),
        ("P[*]", "Fitters", "ALIAS", "crew"),
    }
    assert "500 × Pump" in texts(run("diagram", PLANT, "--set", "Line.n=500").stdout)


def test_depth_closes_blocks_and_focus_opens_one():
    assert {each[:2] for each in arrows(depth=1)} == {("Well", "Line"), ("Line", "dry"), ("Line", "Fitters")}
    assert {("Line.P[*]", "in"), ("in", "start"), ("start", "mode"), ("mode", "out"), ("out", "Line.P[*]")} <= {
        each[:2] for each in arrows(focus="Line.P[2]")
    }


def test_a_state_machine_has_the_moves_that_its_guards_allow():
    assert arrows(states="Line.P[2]") == {
        ("mode = IDLE", "mode = UP", "IMMEDIATE", "start"),
        ("mode = UP", "mode = DOWN", "TIMED", "failure: exponential(0.001)"),
        ("mode = DOWN", "mode = IDLE", "TIMED", "repair: Dirac(8)"),
    }


def test_a_name_with_markup_stays_text():
    names = ['<script>alert("x")</script>', r"a &amp; \N {b|c}", "<!-- x --> é"]
    blocks = " ".join(f"block '{name}' Boolean x (init = true); end" for name in names)
    svg = altapy.loads(f"block B {blocks} end").diagram().svg
    assert set(names) <= set(texts(svg))


@pytest.mark.parametrize(
    ("words", "message"),
    [("--focus Lin", "did you mean 'Line'"), ("--depth 0", "from 1 up"), ("--states Well", "no discrete state")],
)
def test_a_wrong_view_is_explained(words, message):
    outcome = run("diagram", PLANT, *words.split())
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert message in outcome.stderr


def test_too_many_boxes_are_refused():
    model = altapy.loads(f"block B {' '.join(f'block U{n} Boolean x (init = true); end' for n in range(500))} end")
    with pytest.raises(altapy.LimitError, match="--focus"):
        model.diagram()
    assert model._repr_svg_() is None


def test_every_example_draws(examples):
    for path in examples.glob("*/*.alt"):
        if "\nblock " in path.read_text(encoding="utf-8"):
            model = altapy.load(path)
            assert set(model.flat.observers) <= set(texts(model.diagram().svg)), path
