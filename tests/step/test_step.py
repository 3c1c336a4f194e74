"""The debugger, as a class and as a command that reads a pipe."""

import json

import pytest
from click.testing import CliRunner

from altapy.analysis.step.stepper import Stepper
from altapy.cli import main
from altapy.cli.console import Console
from altapy.cli.prompt import completions
from altapy.errors import EvaluationError, UsageError
from altapy.flatten import loads

PLANT = """domain Mode {IDLE, UP, DOWN}
class Pump
  Mode mode (init = UP); Boolean asked (reset = true); Boolean out (reset = false); parameter Real rate = 0.001;
  event fail (delay = exponential(rate));
  event start (delay = 0, expectation = 0.99); event stall (delay = 0, expectation = 0.01);
  transition fail: mode == UP -> mode := DOWN;
    start: mode == IDLE and asked -> mode := UP; stall: mode == IDLE and asked -> mode := DOWN;
  assertion out := mode == UP;
end
block Plant Pump A; Pump B (mode.init = IDLE); Integer n (init = 0); event tick (delay = 24);
  transition tick: true -> n := n + 1; tick: n == 1 -> n := div(1, n - 1);
  assertion B.asked := not A.out; observer Boolean lost = not (A.out or B.out);
end"""


@pytest.fixture
def stepper():
    return Stepper(loads(PLANT, name="plant.alt"))


@pytest.fixture
def step(tmp_path):
    (tmp_path / "plant.alt").write_text(PLANT)
    return lambda text, *words: CliRunner().invoke(main, ["step", str(tmp_path / "plant.alt"), *words], input=text)


def test_fire_and_undo(stepper):
    start = stepper.values
    assert [(each.name, each.delay) for each in stepper.enabled] == [
        ("A.fail", "exponential(0.001)"),
        ("tick#1", "Dirac(24)"),
    ]
    changes = {"A.mode": ("UP", "DOWN"), "A.out": (True, False), "B.asked": (False, True), "lost": (False, True)}
    assert stepper.fire(1).changes == changes
    stepper.fire("main . B.start")
    assert [move.name for move in stepper.history] == ["A.fail", "B.start"]
    stepper.undo(2)
    assert stepper.values == start
    with pytest.raises(UsageError, match="nothing to undo"):
        stepper.undo()


def test_immediates_come_first(stepper):
    stepper.fire("A.fail")
    assert [each.name for each in stepper.enabled if not each.obstacle] == ["B.start", "B.stall"]
    with pytest.raises(UsageError, match="due now: B.start, B.stall"):
        stepper.fire("tick")
    assert stepper.fire("tick", force=True).changes == {"n": (0, 1)}


def test_a_delay_keeps_the_arguments_it_was_drawn_with_and_a_rate_follows():
    stepper = Stepper(
        loads("""block B Integer n (init = 5); event a (delay = n); event b (delay = exponential(n));
        event c (delay = 1); transition a: true -> skip; b: true -> skip; c: n > 0 -> n := 0; end""")
    )
    stepper.fire("c")
    assert [(each.delay, each.obstacle) for each in stepper.enabled] == [
        ("Dirac(5)", ""),
        ("exponential(0)", "its delay never ends"),
    ]


def test_several_transitions_of_one_event_and_a_fault(stepper):
    stepper.fire("tick")
    with pytest.raises(UsageError, match="tick#1, tick#2"):
        stepper.fire("tick")
    with pytest.raises(EvaluationError, match="plant.alt:11.*division by zero"):
        stepper.fire("tick#2")
    assert stepper.fire("tick#1").changes == {"n": (1, 2)}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("B.mode", "IDLE"),
        ("A . mode == UP and not lost", True),
        ("2 * main.A.rate + n", 0.002),
        ("#('A.out', B.out)", 1),
    ],
)
def test_expressions(stepper, text, value):
    assert stepper.evaluate(text) == value


def test_why_shows_only_what_decides(stepper):
    assert stepper.why("lost").splitlines() == [
        "lost = false, as not (A.out or B.out)  [plant.alt:12]",
        "  A.out = true, as A.mode == UP  [plant.alt:8]",
        "    A.mode = UP (state)",
    ]
    assert stepper.why("A.asked") == "A.asked = true, its reset value: nothing assigns it"
    assert stepper.why("B.start").splitlines()[:3] == [
        "B.start is not enabled",
        "  false guard: B.mode == IDLE and B.asked  [plant.alt:7]",
        "    B.asked = false, as not A.out  [plant.alt:12]",
    ]


@pytest.mark.parametrize(
    "wiring",
    [
        "if on then a := true; a :=: b; if link then b :=: c; if spare then c := true;",
        "a := on or b; b := a or link and c; c := spare or link and b;",
    ],
)
def test_why_gives_the_states_that_cut_a_loop_off(wiring):
    text = f"""block B Boolean on, link (init = false); Boolean spare (init = true);
               Boolean a, b, c (reset = false); assertion {wiring} end"""
    stepper = Stepper(loads(text))

    def states(name):
        return {line.strip() for line in stepper.why(name).splitlines() if line.endswith("(state)")}

    assert stepper.why("b").startswith("b = false, in a loop with a\n")
    assert states("b") == {"on = false (state)", "link = false (state)"}
    stepper.set("link", "true")
    assert states("a") >= {"link = true (state)", "spare = true (state)"}


def test_why_ends_on_long_chains():
    flows = " ".join(f"Boolean f{i + 1} (reset = false); assertion f{i + 1} := f{i};" for i in range(1500))
    assert "cut after 200 lines" in Stepper(loads(f"block B Boolean f0 (init = true); {flows} end")).why("f1500")


def test_continuous_values_stand_still_until_set():
    console = Console(
        Stepper(
            loads("""block K Real x (init = 20); event trip (delay = 0);
            transition trip: x >= 95 and time > 1 -> x := 0; assertion der(x) := 1; end""")
        )
    )
    assert "stand still" in console.greeting()
    assert "trip" not in console.answer("set x = 95")
    assert "trip" in console.answer("set time := 2")


def test_completion(stepper):
    console = Console(stepper)
    assert completions(console, "fire a.") == [("A.fail", 2)]
    assert completions(console, "fire fa") == [("A.fail", 2)]
    assert completions(console, "un") == [("undo", 2)]
    assert completions(console, "print not (lo") == [("lost", 2)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_pipe(step, encoding):
    result = step("// défaut\r\nA.fail\r\n\r\n2\r\nprint lost\r\nundo\r\nhistory\r\nquit\r\nnonsense".encode(encoding))
    assert result.exit_code == 0
    assert "fired B.stall\n  B.mode: IDLE -> DOWN\n" in result.stdout
    assert "step> print lost\ntrue\n" in result.stdout
    assert "step> history\nfire A.fail\nstep> quit" in result.stdout


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fire A.fial", "did you mean 'A.fail'"),
        ("B.fail", "not enabled"),
        ("9", "no transition 9"),
        ("fire", "write: fire"),
        ("pritn n", "did you mean 'print'"),
        ("print A.mdoe", "did you mean 'A.mode'"),
        ("print n +", "cannot read"),
        ("print n) == (n", "do not match"),
        ("print 1 / n", "division by zero"),
        ("set A.out = true", "not a state variable"),
        ("set n = 0.5", "of type Integer"),
        ("why lots", "did you mean 'lost'"),
        ("undo", "nothing to undo"),
    ],
)
def test_a_failed_command_ends_a_pipe(step, line, cause):
    result = step(f"list\n{line}\nA.fail\n")
    assert result.exit_code == 1
    assert "error: line 2 of the input: " in result.stderr
    assert cause in result.stderr
    assert "fired" not in result.stdout


def test_the_moves_as_data(step):
    data = json.loads(step("tick\n", "--format", "json").stdout)
    assert data["steps"] == [{"event": "tick#1", "changes": {"n": 1}}]
    assert (data["initial"]["n"], data["values"]["n"]) == (0, 1)
    assert step("tick\n", "--format", "csv").stdout.endswith("\n1,tick#1,n,1\n")
