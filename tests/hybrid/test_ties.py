"""Where rounding could decide: thresholds met at one instant, at a given date, or by a value that then stays."""

import numpy as np
import pytest

from tests.engine.support import assert_agrees, run

# The clocks start at `begin`, and random stops on the way add up their rounding.
CLOCKS = """block B Real c, d (init = 0); Integer winner (init = 0); Boolean on (init = false);
  event begin (delay = %s); event noise (delay = exponential(3)); event cross (delay = 0); event ring (delay = 10);
  transition begin: not on -> on := true; noise: true -> skip;
    cross: winner == 0 and reached -> winner := 1; ring: on and winner == 0 -> winner := 2;
  assertion der(c) := if on then 0.7 else 0; der(d) := if on then 0.3 else 0; end"""
REACHED = ["c >= 7", "3 * d >= 9", "c + d >= 10", "not c < 7 and d >= 3"]


def clocks(start, condition):
    return (CLOCKS % start).replace("reached", f"({condition})").removesuffix("end") + (
        f"observer Boolean o = {condition}; observer Boolean apart = ({condition}) != (d >= 3); end"
    )


@pytest.mark.parametrize("condition", REACHED)
def test_a_crossing_ties_with_a_timer_and_with_another_crossing(condition):
    batch = run(clocks("uniform(0, 1)", condition), 12, ["has-value(winner, 1)", "had-value(apart)"], 1000)
    assert_agrees(batch, 0.5)
    assert batch.mean[1, 0] == 0


@pytest.mark.parametrize("condition", REACHED)
@pytest.mark.parametrize("dates", [[10.1], [10.1, 11]])
def test_a_crossing_at_an_observation_date_is_seen_there(condition, dates):
    text = clocks(0.1, condition).replace("ring (delay = 10)", "ring (delay = 20)")
    assert run(text, dates, ["has-value(o)"], 300).mean[0, 0] == 1


def test_a_strict_comparison_changes_just_after_the_tie():
    assert not run(clocks(0.1, "c > 7"), [10.1, 11], ["has-value(winner, 1)"], 300).mean.any()
    text = clocks(0.1, "c > 7").replace("ring (delay = 10)", "ring (delay = 20)")
    assert run(text, [10.1, 11], ["has-value(o)"], 300).mean.tolist() == [[0, 1]]


@pytest.mark.parametrize("guard", ["c >= 0.1", "c + d >= 0.2"])
def test_a_clock_that_is_reset_does_not_drift(guard):
    text = f"""block B Real c, d (init = 0); Integer ticks (init = 0); event tick (delay = 0);
      transition tick: {guard} -> {{ c := 0; d := 0; ticks := ticks + 1; }} assertion der(c) := 1; der(d) := 1; end"""
    ticks = np.arange(1, 300)
    batch = run(text, ticks / 10, ["value(ticks)", "value(c)"])
    assert (batch.mean == [ticks, 0 * ticks]).all()


@pytest.mark.parametrize("period", [24, 49, 98])
def test_a_schedule_starts_on_its_date(period):
    text = f"block B observer Boolean open = mod(time, {period}) < 2; end"
    assert run(text, period * np.arange(1, 200), ["has-value(open)"]).mean.all()


@pytest.mark.parametrize("slope", ["1 + x * x", "2 - x + y"])
@pytest.mark.parametrize("level", ["level", "y"])
def test_a_value_that_stops_on_a_threshold_is_never_beyond_it(slope, level):
    text = f"""block B Real x, y, level (init = 0); Boolean on (init = false);
      event start (delay = uniform(0.1, 0.9)); event stop (delay = 0);
      transition start: level == 0 -> {{ level := time; y := time; on := true; }}
        stop: on and x >= {level} -> on := false;
      assertion der(y) := if on then 0.1 else 0; der(x) := if on then {slope} else 0;
      observer Boolean over = x > {level}; end"""
    assert not run(text, 10, ["had-value(over)", "has-value(on)"], 1000).mean.any()


def test_a_threshold_on_a_long_sum_is_not_missed():
    names = [f"x{number}" for number in range(40)]
    text = f"""block B Real {", ".join(names)} (init = 0.1); Real level (init = 1e9);
      event set (delay = uniform(0, 1)); transition set: level == 1e9 -> level := 100 + 100 * time;
      assertion {" ".join(f"der({name}) := {number + 1} / 100;" for number, name in enumerate(names))}
      observer Boolean over = {" + ".join(names)} >= level; end"""
    levels, dates = run(text, 100, ["value(level)", "first-occurrence-date(over)"], 100).samples.reshape(100, 2).T
    assert dates == pytest.approx((levels - 4) / 8.2)


@pytest.mark.parametrize("start", [0.1, "uniform(0, 1)"])
def test_strict_comparisons_tie_with_each_other(start):
    text = clocks(start, "c > 7").replace("(d >= 3)", "(d > 3)")
    assert run(text, 12, ["had-value(apart)"], 300).mean[0, 0] == 0


@pytest.mark.parametrize("slope", ["1", "1 + v * v"])
def test_a_computed_level_stops_on_its_threshold_where_a_volume_gives_it(slope):
    text = f"""block B Real v, area, top (init = 0); Boolean on (init = false);
      event start (delay = uniform(1, 2)); event stop (delay = 0);
      transition start: area == 0 -> {{ area := time; top := 0.7 / time; on := true; }}
        stop: on and v / area >= top -> on := false;
      assertion der(v) := if on then {slope} else 0; observer Boolean over = area > 0 and v / area > top; end"""
    assert not run(text, 10, ["had-value(over)", "has-value(on)"], 1000).mean.any()


@pytest.mark.parametrize(
    "wiring",
    [
        "T.inflow := 0.3; T.draw := 0.1 + 0.2; net := 0; der(x) := 0;",
        "T.inflow := 0.1 + 0.2; T.draw := 0.3; net := 0; der(x) := 0;",
        "T.inflow := 0; T.draw := 0; net := 0.7 + 0.1 - 0.8; der(x) := net * sqrt(x);",
    ],
)
def test_flows_that_balance_but_for_rounding_leave_a_level_at_rest(wiring):
    text = f"""import stdlib.process; block B Tank T (initialLevel = 0.1); Real net (reset = 0); Real x (init = 0.1);
      assertion {wiring} observer Boolean moved = T.level < 0.1 or T.level > 0.1 or x < 0.1; end"""
    assert run(text, 8760, ["had-value(moved)"]).mean.tolist() == [[0]]
