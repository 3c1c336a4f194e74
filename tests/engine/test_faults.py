"""A history without a valid value stops the run, and says where."""

import math
import pickle
import threading

import pytest

from altapy.engine.runtime.faults import HistoryFault
from altapy.engine.runtime.plan import prepare
from altapy.engine.runtime.runner import Executable, Interrupted
from altapy.engine.runtime.tracing import trace_history
from altapy.errors import SimulationError
from altapy.flatten import loads
from tests.engine.support import run, study_of

COUNTDOWN = (
    "block B Integer n (init = 2); Real f (reset = 0); event tick; transition tick: true -> n := n - 1;\n%s\nend"
)
PING_PONG = """block B Boolean b (init = true); event ping, pong (delay = %s);
  transition ping: b -> b := false; pong: not b -> b := true; observer Boolean never = false; end"""


@pytest.mark.parametrize(
    ("part", "date", "cause"),
    [
        ("assertion f := 1 / n;", 2, "division by zero"),
        ("assertion f := sqrt(n);", 3, "NaN"),
        ("assertion f := 9223372036854775807 - n;", 3, "Integer overflow"),
        ("assertion f := div(-9223372036854775807 - 1, 2 * n - 1);", 2, "Integer overflow"),
        ("assertion f := 1; if n == 0 then f := 2;", 2, "flow 'f' gets two different values"),
        (
            "Real g (reset = 0); assertion f := g; g := if n > 0 then 0 else f + 1;",
            2,
            "no consistent solution: flow 'g'",
        ),
        ("event e (delay = 0); transition e: mod(5, n) > 9 -> skip;", 2, "division by zero"),
        (
            "event e (delay = 0); transition e: n == 0 -> { n := 5; if true then n := n + 6; }",
            2,
            "two different values",
        ),
        ("event e (delay = 9, expectation = n); transition e: true -> skip;", 3, "expectation of event 'e' is -1"),
        ("event a, b (delay = 0, expectation = 0); transition a: n == 1 -> skip; b: n == 1 -> skip;", 1, "'a', 'b'"),
    ],
)
@pytest.mark.parametrize("cache_bytes", [0, 2**20])
def test_fault_names_the_line_the_date_and_the_history(part, date, cause, cache_bytes):
    with pytest.raises(SimulationError, match=cause) as raised:
        run(COUNTDOWN % part, 10, cache_bytes=cache_bytes)
    assert (raised.value.line, raised.value.date, raised.value.history) == (2, date, 0)


@pytest.mark.parametrize("quotient", ["1 / n", " + ".join(["1 / n"] * 200)])
def test_a_branch_that_is_not_taken_raises_nothing(quotient):
    part = f"assertion f := if n == 0 or {quotient} > 1e9 then 7 else {quotient};"
    assert run(COUNTDOWN % part, [2, 10], ["value(f)"]).mean[0, 0] == 7


def test_endless_firing_names_the_loop_and_leaves_a_short_trace():
    model = loads(PING_PONG % 0)
    history = trace_history(model, study_of(model, 1), 0)
    assert "endless firing at one date, in a loop of the events 'ping', 'pong'" in str(history.fault)
    assert 2 < len(history.steps) < 100


def test_history_that_never_ends_meets_the_cap():
    with pytest.raises(SimulationError, match="after 5,000 events; raise that cap with --max-events") as raised:
        run(PING_PONG % 1, math.inf, until="never", max_events=5000)
    assert raised.value.date == 5001


def test_deadlock_before_until_is_an_error():
    with pytest.raises(SimulationError, match="nothing more can happen"):
        run(PING_PONG % "exponential(0)", math.inf, until="never")


def test_an_endless_history_can_be_interrupted():
    model = loads(PING_PONG % 1)
    executable = Executable(prepare(model, study_of(model, math.inf, until="never", max_events=10**18)))
    threading.Timer(0.05, executable.interrupt).start()
    with pytest.raises(Interrupted):
        executable.runner().run(0, 1)


def test_a_plan_and_its_fault_cross_processes():
    model = loads(COUNTDOWN % "assertion f := 1 / n;")
    plan = pickle.loads(pickle.dumps(prepare(model, study_of(model, 5))))
    with pytest.raises(HistoryFault) as raised:
        Executable(plan).runner().run(7, 3)
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (copy.history, copy.date) == (7, 2)


def test_rates_whose_total_overflows_are_an_error():
    with pytest.raises(SimulationError, match="total of the rates"):
        run(COUNTDOWN % "event a, b (delay = exponential(1e308)); transition a: true -> skip; b: true -> skip;", 1)
