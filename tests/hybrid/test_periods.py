"""Periodic dates meet where their exact multiples do, in any unit of time."""

import math

import pytest

from altapy.engine.clock import later, same_date
from tests.engine.support import assert_agrees, run

CLOCKS = """block B Boolean lastFast (init = false); Integer n (init = 0);
  event fast (delay = Dirac({unit!r} / {ticks})); event slow (delay = Dirac({unit!r}));
  transition fast: true -> {{ lastFast := true; n := n + 1; }} slow: true -> lastFast := false; end"""
UNITS = [1.0, 1 / 3, math.pi * 1e7, 1e-9 / 7]


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("ticks", [7, 365, 8760])
def test_a_fast_and_a_slow_clock_tie_at_each_slow_tick(unit, ticks):
    dates = [unit, 2 * unit, 3 * unit]
    batch = run(CLOCKS.format(unit=unit, ticks=ticks), dates, ["has-value(lastFast)", "value(n)"], 40, cache_bytes=0)
    assert_agrees(batch, [0.5] * 3)
    assert batch.mean[1].tolist() == [ticks, 2 * ticks, 3 * ticks]


def test_a_delay_with_memory_does_not_drift_over_many_interruptions():
    text = """block B Boolean on (init = true); Boolean done, late (init = false); event flip (delay = 1 / 7000);
      event work (delay = 0.50001, policy = memory); event deadline (delay = 1.00001);
      transition flip: true -> on := not on; work: on and not done -> done := true;
        deadline: not done and not late -> late := true; end"""
    assert_agrees(run(text, 1.1, ["has-value(late)"], 40, cache_bytes=0), 0.5)


@pytest.mark.parametrize("unit", UNITS)
def test_the_exact_analyses_add_periods_alike(unit):
    date = 0.0
    for _ in range(3 * 8760):
        date = later(date, unit / 8760)
    assert same_date(date, 3 * unit)


@pytest.mark.parametrize(
    ("delay", "guard"),
    [
        ("0", "time >= next"),
        ("next - time", "true"),
        ("T - mod(time, T)", "true"),
        ("(floor(time / T) + 1) * T - time", "true"),
        ("(div(time, T) + 1) * T - time", "true"),
    ],
)
@pytest.mark.parametrize("ticks", [12, 365])
def test_a_period_computed_from_the_date_does_not_drift(delay, guard, ticks):
    text = f"""block B parameter Real T = 1 / {ticks}; Real next (init = T); Integer n (init = 0);
      event tick (delay = {delay}); transition tick: {guard} -> {{ next := next + T; n := n + 1; }} end"""
    dates = [1, 2, 3, 50]
    assert run(text, dates, ["value(n)"]).mean[0].tolist() == [ticks * date for date in dates]


def test_two_stored_dates_tie():
    text = """block B Boolean lastFast (init = false); Real a (init = 1 / 365); Real b (init = 1);
      event fast, slow (delay = 0);
      transition fast: time >= a -> { a := a + 1 / 365; lastFast := true; }
        slow: time >= b -> { b := b + 1; lastFast := false; } end"""
    assert_agrees(run(text, [3, 10], ["has-value(lastFast)"], 40), [0.5] * 2)
