"""Threshold location, against the faults that ODE solvers are known for."""

import math

import numpy as np
import pytest

from altapy.errors import SimulationError
from tests.engine.support import assert_agrees, run, trace

# The same motion in closed form, by the matrix exponential, and by numerical steps. `one` moves, but by no bit.
UNIT_SLOPES = ["1", "one", "one * one"]
BALL = """block Ball Real h (init = %(floor)s + 1); Real v (init = 0); Boolean armed (init = true);
  event bounce, arm (delay = 0);
  transition bounce: %(guard)s -> { v := -%(share)s * v; armed := false; }
    arm: not armed and h > %(floor)s -> armed := true;
  assertion der(h) := v; der(v) := -9.81 %(drag)s; end"""


def moving(slope, rest, start=0):
    slopes = f"der(one) := 1e-300; der(x) := {slope};"
    return f"block B Real x (init = {start}); Real one (init = 1); {rest} assertion {slopes} end"


@pytest.mark.parametrize("slope", UNIT_SLOPES)
@pytest.mark.parametrize(
    ("condition", "first", "duration"),
    [
        ("x > 5000 and x < 5000.001", 5000, 0.001),
        ("(x - 5000) * (x - 5000.001) < 0", 5000, 0.001),
        ("exp(-pow(x - 5000, 2)) > 0.5", 5000 - math.sqrt(math.log(2)), 2 * math.sqrt(math.log(2))),
        ("abs(x - 5000) < 0.01", 4999.99, 0.02),
        ("1 / (1 + (x - 5000) * (x - 5000)) > 0.5", 4999, 2),
        ("x > 100 and log(x - 100) < 0", 100, 1),
        ("floor(min(x, 6000) / 2) == 2500", 5000, 2),
    ],
)
def test_comparison_that_turns_true_and_false_within_one_long_step(slope, condition, first, duration):
    indicators = ["number-of-occurrences(inside)", "first-occurrence-date(inside)", "sojourn-time(inside)"]
    batch = run(moving(slope, f"observer Boolean inside = {condition};"), 1e7, indicators)
    assert batch.mean[:, 0] == pytest.approx([1, first, duration], rel=1e-6)


def test_every_crest_of_a_fast_wave_is_found():
    text = "block B observer Boolean crest = sin(100 * time) > 0.999999; end"
    batch = run(text, 2 * math.pi, ["number-of-occurrences(crest)", "sojourn-time(crest)"])
    assert batch.mean[:, 0] == pytest.approx([100, 2 * math.acos(0.999999)], rel=1e-6)


def test_a_thrown_ball_grazes_a_ceiling():
    text = """block B Real h (init = 0); Real v (init = 10); assertion der(h) := v; der(v) := -10;
      observer Boolean high = h > 5 - 5e-8; end"""
    assert run(text, 1e3, ["sojourn-time(high)"]).mean[0, 0] == pytest.approx(2e-4, rel=1e-4)


@pytest.mark.parametrize("slope", UNIT_SLOPES)
@pytest.mark.parametrize("start", [0, 10])
@pytest.mark.parametrize(("relation", "at_first", "later"), [(">", 0, 1), (">=", 1, 1), ("<", 0, 0), ("<=", 1, 0)])
def test_start_exactly_on_a_threshold(slope, start, relation, at_first, later):
    text = moving(slope, f"observer Boolean o = x {relation} {start};", start)
    batch = run(text, [0, 1e-6, 5], ["has-value(o)", "sojourn-time(o)"])
    assert batch.mean[0].tolist() == [at_first, later, later]
    assert batch.mean[1, -1] == pytest.approx(5 * later, abs=1e-12)


@pytest.mark.parametrize("slope", [*UNIT_SLOPES, "1 + x * x"])
def test_a_root_is_not_found_again_after_a_restart(slope):
    rest = """observer Boolean o = x >= 0.3; Boolean seen (init = false); event e (delay = 0);
      transition e: x >= 0.3 and not seen -> seen := true;"""
    batch = run(moving(slope, rest), 1, ["number-of-occurrences(o)"], max_events=30)
    assert (batch.mean[0, 0], batch.firings) == (1, 1)


@pytest.mark.parametrize("slope", UNIT_SLOPES)
def test_a_slope_that_stops_at_a_threshold_leaves_it_crossed(slope):
    batch = run(
        moving(f"if x < 10 then {slope} else 0", "observer Boolean full = x >= 10;"),
        50,
        ["has-value(full)", "value(x)"],
    )
    assert batch.mean[:, 0] == pytest.approx([1, 10], abs=1e-12)


@pytest.mark.parametrize("slope", [*UNIT_SLOPES, "1 + x * x"])
def test_crossing_at_a_date_where_floats_are_coarse(slope):
    rest = """Boolean on (init = false); event start (delay = 1e9); event stop (delay = 0);
      transition start: not on and x < 0.1 -> on := true; stop: on and x >= 0.3 -> on := false;"""
    history = trace(moving(f"if on then {slope} else 0", rest), 2e9, rtol=1e-10, atol=1e-13, max_events=2000)
    expected = 1e9 + (math.atan(0.3) if "x" in slope else 0.3)
    assert history.firings == [(1e9, "start"), (pytest.approx(expected, abs=2e-7), "stop")]
    assert history.curves["x"][-1] == pytest.approx(0.3, abs=1e-13)


def test_a_threshold_on_time_falls_on_its_date():
    text = """block B Integer n (init = 0); event day (delay = 0); event noise (delay = exponential(1));
      transition day: time >= 24 * (n + 1) -> n := n + 1; noise: true -> skip;
      observer Boolean shift = mod(time, 24) < 8; end"""
    batch = run(text, [24, 47.9, 240], ["value(n)", "sojourn-time(shift)"], 50)
    assert batch.mean == pytest.approx(np.array([[1, 1, 10], [8, 16, 80]]), rel=1e-12)


def test_a_threshold_on_an_asymptote_is_never_crossed():
    rest = "observer Boolean there = x >= 190; event noise (delay = 100); transition noise: true -> skip;"
    assert run(moving("5.4 * (190 - x)", rest), 1e4, ["had-value(there)"]).mean[0, 0] == 0


def test_a_damped_oscillation_around_a_threshold_is_not_chattering():
    text = """block B Real x (init = 20); Real v (init = 0); assertion der(x) := v; der(v) := 190 - x - v;
      observer Boolean hot = x > 190; end"""
    assert run(text, [19, 1e4], ["number-of-occurrences(hot)"]).mean[0, 0] == 3


@pytest.mark.parametrize("slope", ["0.3", "0.3 * one * one"])
def test_twins_reach_their_thresholds_together(slope):
    rest = f"""Real y (init = 0); Integer winner (init = 0); event a, b (delay = 0); assertion der(y) := {slope};
      transition a: winner == 0 and x > 0.7 -> winner := 1; b: winner == 0 and y > 0.7 -> winner := 2;"""
    assert_agrees(run(moving(slope, rest), 5, ["has-value(winner, 1)"], 2000), 0.5)


def test_a_tank_drains_to_the_edge_of_a_square_root():
    text = moving("if x > 0 then -sqrt(x) else 0", "observer Boolean empty = x <= 0;", 4)
    assert run(text, 10, ["first-occurrence-date(empty)"]).mean[0, 0] == pytest.approx(4, abs=1e-3)


def test_ball_bounces_at_the_dates_of_the_closed_form():
    history = trace(BALL % {"floor": 0, "guard": "h <= 0 and v < 0", "share": 0.8, "drag": ""}, 4)
    dates = [date for date, event in history.firings if event == "bounce"]
    assert len(dates) == 19
    assert dates == pytest.approx(math.sqrt(2 / 9.81) * (9 - 8 * 0.8 ** np.arange(19)), rel=1e-9)


@pytest.mark.parametrize("drag", ["", "- 1e-12 * v * v"])
@pytest.mark.parametrize("share", [0.001, 0.02, 0.1, 0.5, 0.95])
@pytest.mark.parametrize("floor", [0, 1])
@pytest.mark.parametrize("guard", ["h <= {} and v < 0", "h <= {} and armed"])
def test_zeno_ball_is_an_error_and_never_falls_through_the_floor(guard, floor, share, drag):
    with pytest.raises(SimulationError, match="pile up before a finite date") as raised:
        run(BALL % {"floor": floor, "guard": guard.format(floor), "share": share, "drag": drag}, 100)
    assert "'bounce'" in str(raised.value)
    assert raised.value.date == pytest.approx(math.sqrt(2 / 9.81) * (1 + share) / (1 - share), rel=1e-4)


@pytest.mark.parametrize("slope", UNIT_SLOPES)
@pytest.mark.parametrize(("start", "level"), [(0, 0), (0, 2), (998, 1000)])
def test_chattering_is_an_error(slope, start, level):
    with pytest.raises(SimulationError, match="threshold on 'x' .*chatters") as raised:
        run(moving(f"if x < {level} then {slope} else -0.001 * {slope}", "", start), 10)
    assert raised.value.date == pytest.approx(level - start, abs=1e-6)


def test_chattering_through_events_names_them():
    rest = """Boolean on (init = true); event off, again (delay = 0);
      transition off: on and x > 20 -> on := false; again: not on and x < 20 -> on := true;"""
    with pytest.raises(SimulationError, match="the events 'off', 'again' pile up"):
        run(moving("if on then 30 - x else -x", rest), 10)


@pytest.mark.parametrize(
    ("slope", "date", "cause"),
    [
        ("x * x", 1, "'x' blows up"),
        ("x", 709.7, "'x' blows up"),
        ("x * one * one", 703, "'x' blows up"),
        ("-sqrt(x)", 2, "'x'.*NaN"),
        ("sqrt(2 - time)", 2, "'x'.*NaN"),
        ("1 / (x - 1)", 0, "'x'.*division by zero"),
        ("-1 / x", 0.5, "'x'"),
    ],
)
def test_derivative_without_a_value_is_an_error(slope, date, cause):
    with pytest.raises(SimulationError, match=cause) as raised:
        run(moving(slope, "", 1), 1000, max_events=10**5)
    assert raised.value.date == pytest.approx(date, rel=5e-3)


def test_two_different_derivatives_are_an_error():
    with pytest.raises(SimulationError, match=r"der\(x\) gets two different values") as raised:
        run(moving("1", "assertion if x > 3 then der(x) := 2;"), 10)
    assert raised.value.date == pytest.approx(3)


@pytest.mark.parametrize("slope", UNIT_SLOPES)
@pytest.mark.parametrize(
    ("condition", "duration"),
    [
        ("x > 2 and x > 2", 8),
        ("x < 7 and x > 2", 5),
        ("x > 2 and on", 5),
        ("not (x < 2 or not on or x > 9)", 4),
        ("if on then x > 7 else if x > 1 then x < 3 else false", 5),
        ("#(x > 1, on and x > 6) == 1", 5),
    ],
)
def test_a_comparison_is_watched_whenever_it_can_matter(slope, condition, duration):
    rest = f"""Boolean on (init = false); event start (delay = 5); transition start: not on -> on := true;
      observer Boolean o = {condition};"""
    assert run(moving(slope, rest), 10, ["sojourn-time(o)"]).mean[0, 0] == pytest.approx(duration)


def test_a_comparison_that_cannot_matter_costs_nothing():
    text = "block B Boolean on (init = false); observer Boolean o = on and sin(time) > 0; end"
    assert run(text, 1e9, ["had-value(o)"], max_events=1).mean[0, 0] == 0
