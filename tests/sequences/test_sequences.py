"""What counts as a failure, what timing allows, and what is refused."""

import json
from itertools import combinations, permutations

import pytest
from click.testing import CliRunner

from altapy.analysis.sequences.find import find_sequences
from altapy.analysis.step.stepper import Stepper
from altapy.cli import main
from altapy.errors import EvaluationError, LimitError, UnsupportedModelError, UsageError
from altapy.flatten import loads

PARTS = """domain S {IDLE, UP, DOWN}
class Unit S s (init = UP); Boolean down (reset = false); event fail (delay = exponential(0.001));
  transition fail: s == UP -> s := DOWN; assertion down := s == DOWN; end
class Spare extends Unit (s.init = IDLE); Boolean asked (reset = false); parameter Real p = 0.01;
  event start (delay = 0, expectation = 1 - p); event stall (delay = 0, expectation = p);
  transition start: s == IDLE and asked -> s := UP; stall: s == IDLE and asked -> s := DOWN; end
"""
STANDBY = "Unit A; Spare B; assertion B.asked := A.down; observer Boolean top = A.down and B.s != UP;"


def model_of(body, **parameters):
    return loads(f"{PARTS} block M {body} end", parameters=parameters)


def search(body, order=3, parameters=None, **options):
    model = model_of(body, **parameters or {})
    result = find_sequences(model, "top", order, **options)
    for sequence in result.sequences[:: len(result.sequences) // 5 + 1]:
        stepper = Stepper(model)
        for name in sequence.firings:
            stepper.fire(name)
        assert stepper.values["top"]
    return result


def found(*arguments, **options):
    return [" ".join(each.events) for each in search(*arguments, **options).sequences]


def test_a_cold_spare_and_a_top_that_lasts_no_time():
    assert [each.firings for each in search(STANDBY).sequences] == [
        ("A.fail", "B.start", "B.fail"),
        ("A.fail", "B.stall"),
    ]
    assert found(STANDBY) == ["A.fail B.fail", "A.fail B.stall"]
    assert found(STANDBY, 1) == []


def test_the_user_says_what_counts():
    assert found(STANDBY, parameters={"B.p": 0}) == ["A.fail B.fail"]
    even = search(STANDBY, parameters={"B.p": 0.5})
    assert [each.events for each in even.sequences] == [("A.fail",)]
    assert "B.stall, B.start compete at even odds" in even.warnings[0]
    assert found(STANDBY, parameters={"B.p": 0.5}, failures="*.stall") == ["A.fail B.fail", "A.fail B.stall"]
    assert found(STANDBY, free="*", failures="A.fail") == ["A.fail"]
    with pytest.raises(UsageError, match=r"did you mean 'B.stall'"):
        found(STANDBY, failures="stall")


def test_a_voter_fails_in_every_order():
    names = "ABCDE"
    body = f"Unit {', '.join(names)}; observer Boolean top = #({', '.join(f'{n}.down' for n in names)}) >= 3;"
    assert found(body, 4) == [" ".join(f"{n}.fail" for n in each) for each in permutations(names, 3)]


def test_a_sequence_that_needs_a_repair():
    body = """Unit A, B; Boolean mended (init = false); event repair (delay = exponential(1));
        transition repair: A.down -> { A.s := UP; mended := true; } observer Boolean top = mended and B.down;"""
    assert found(body) == ["A.fail B.fail repair", "A.fail repair B.fail", "B.fail A.fail repair"]
    assert found(body, 2, free="repair") == ["A.fail B.fail", "B.fail A.fail"]


RACE = """Unit A; Boolean hot (init = false); event repair (delay = {}); event heat (delay = {});
    transition repair: A.down -> A.s := UP; heat: A.down -> hot := true; observer Boolean top = hot;"""


@pytest.mark.parametrize(
    ("repair", "heat", "expected"),
    [
        ("8", "10", []),
        ("10", "8", ["A.fail"]),
        ("8", "8", ["A.fail"]),
        ("uniform(1, 8)", "8", []),
        ("uniform(1, 9)", "8", ["A.fail"]),
        ("8", "triangular(8, 9, 9)", []),
        ("8", "Weibull(100, 2)", ["A.fail heat"]),
        ("8", "empirical(1, 0, 8, 0, 9, 1)", []),
        ("8", "exponential(0)", []),
    ],
)
def test_timing(repair, heat, expected):
    result = search(RACE.format(repair, heat))
    assert ([" ".join(each.events) for each in result.sequences], result.warnings) == (expected, ())


def test_timing_that_is_ignored_or_approximate_is_announced():
    untimed = search(RACE.format(8, 10), untimed=True)
    assert untimed.sequences[0].events == ("A.fail",)
    assert "timing makes impossible" in untimed.warnings[0]
    assert "timing of heat is approximate" in search(RACE.format(8, "empirical(8, 0.5, 9, 1)")).warnings[0]
    assert "timing of heat is approximate" in search(RACE.format("uniform(1, 2)", "9, policy = memory")).warnings[0]


def test_a_paused_delay_resumes():
    result = search(RACE.format(4, "10, policy = memory"))
    assert ([each.events for each in result.sequences], result.warnings) == ([("A.fail",) * 3], ())


def test_periodic_events_and_counters_leave_the_search_finite():
    body = """Unit A, B; Integer tests (init = 0); event test (delay = 720);
        transition test: true -> { tests := tests + 1; A.s := UP; } observer Boolean top = A.down and B.down;"""
    assert found(body) == ["A.fail B.fail", "B.fail A.fail"]


@pytest.mark.parametrize(("period", "slow"), [("1.0 / 3", 1), ("730.0 / 8760", 0.25), ("0.1 * 3", 0.9)])
def test_periods_that_are_fractions_meet_again(period, slow):
    body = f"""Unit A; Integer fast (init = 0); Boolean slow (init = false);
        event tick (delay = {period}), tock (delay = {slow});
        transition tick: true -> fast := mod(fast + 1, 3); tock: true -> slow := not slow;
        observer Boolean top = A.down and slow and fast == 2;"""
    assert found(body, max_states=500) == ["A.fail"]


def test_independent_demands_are_not_interleaved():
    spares = [f"S{n:02}" for n in range(20)]
    body = "Unit A; " + " ".join(f"Spare {name}; assertion {name}.asked := A.down;" for name in spares)
    result = search(f"{body} observer Boolean top = #({', '.join(f'{name}.down' for name in spares)}) >= 2;")
    on_demand = {each.events[1:] for each in result.sequences if each.events[2].endswith("stall")}
    assert on_demand == set(combinations([f"{name}.stall" for name in spares], 2))
    assert len(result.sequences) == 190 + 2 * 20 * 19
    assert result.states < 5000


def test_default_delays_count_and_fire_in_any_order():
    text = """block M Boolean a, b (init = false); event x, y; transition x: not a -> a := true; y: not b -> b := true;
        observer Boolean top = a and not b; end"""
    result = find_sequences(loads(text), "top")
    assert [each.events for each in result.sequences] == [("x",)]
    assert "each counts as a failure" in result.warnings[0]


@pytest.mark.parametrize(
    ("body", "error", "cause"),
    [
        ("Real x (init = 0); assertion der(x) := 1;", UnsupportedModelError, "'x' is continuous"),
        ("observer Real now = time;", UnsupportedModelError, "reads 'time'"),
        ("event spin (delay = 0); transition spin: A.down -> skip;", EvaluationError, "endless firing.*'spin'"),
        ("Integer n (init = 0); event e (delay = 2); transition e: n >= 0 -> n := n + 1;", LimitError, "1,000 states"),
        (
            "Integer n (init = 0); event e (delay = 2); transition e: A.down and 1 / n > 0 -> skip;",
            EvaluationError,
            "zero",
        ),
    ],
)
def test_refusals(body, error, cause):
    with pytest.raises(error, match=cause):
        search(f"Unit A; observer Boolean top = false; {body}", max_states=1000)


def test_the_command_and_its_replay(tmp_path):
    path = tmp_path / "standby.alt"
    path.write_text(f"{PARTS} block M {STANDBY} end")

    def run(*words):
        return CliRunner().invoke(main, ["sequences", str(path), "--top", "top", "--max-order", "2", *words])

    assert "2      2  A.fail -> B.stall" in run().stdout
    assert json.loads(run("--format", "json").stdout)["sequences"][0] == {
        "events": ["A.fail", "B.fail"],
        "firings": ["A.fail", "B.start", "B.fail"],
    }
    assert run("--format", "csv").stdout.splitlines()[1] == "2,A.fail -> B.fail,A.fail -> B.start -> B.fail"
    replay = CliRunner().invoke(main, ["step", str(path)], input=run("--replay", "1").stdout)
    assert (replay.exit_code, "\ntop = true, as" in replay.stdout) == (0, True)
    assert [run(*words).exit_code for words in (["--replay", "3"], ["--max-order", "-1"], ["--top", "A.s"])] == [2] * 3


def test_a_negated_top_event_replays(tmp_path):
    path = tmp_path / "m.alt"
    path.write_text(f"{PARTS} block M Unit A; observer Boolean fine = not A.down; end")
    script = CliRunner().invoke(main, ["sequences", str(path), "--top", "not fine", "--replay", "1"]).stdout
    assert script == "fire A.fail\nwhy fine\n"


def test_a_failure_on_demand_that_is_told_by_its_odds_alone_is_announced():
    (warning,) = search(STANDBY, parameters={"B.p": 0.6}).warnings
    assert "taken as the failure (B.start) and the likelier as the success (B.stall)" in warning


@pytest.mark.parametrize("p", [0.01, 0.5, 0.6])
def test_naming_the_failure_on_demand_settles_both_branches(p):
    result = search(STANDBY, parameters={"B.p": p}, failures="*.stall")
    assert [each.events for each in result.sequences] == [("A.fail", "B.fail"), ("A.fail", "B.stall")]
    assert result.warnings == ()
