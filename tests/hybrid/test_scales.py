"""No indicator depends on the unit or the zero of a continuous variable, nor on the unit of time."""

from random import Random

import numpy as np
import pytest

from tests.engine.support import assert_agrees, run

# The state is `unit * level + zero`, and a gauge has a unit and a zero of its own. An hour lasts `hour`.
PLANT = """block Plant
  parameter Real unit = {unit!r}; parameter Real zero = {zero!r}; parameter Real hour = {hour!r};
  parameter Real gain = {gain!r}; parameter Real datum = {datum!r};
  Real x (init = 5 * unit + zero); Real level, gauge (reset = 0); Boolean on, ok (init = true);
  Integer starts (init = 0);
  event start, stop (delay = 0); event fail (delay = exponential(0.05 / hour)); event mend (delay = 2 * hour);
  transition
    start: not on and gauge <= 4 * gain + datum -> {{ on := true; starts := starts + 1; }}
    stop: on and gauge >= {top} * gain + datum -> on := false;
    fail: ok -> ok := false; mend: not ok -> ok := true;
  assertion level := (x - zero) / unit; gauge := level * gain + datum;
    der(x) := unit / hour * ((if on and ok then 1 else 0) - {outflow});
  observer Boolean over = level > {top}; observer Boolean overRaw = x > {top} * unit + zero;
  observer Boolean full = x >= {top} * unit + zero; observer Boolean high = level > 7; end"""
OUTFLOWS = ["0.23", "0.04 * level", "0.1 * sqrt(level)"]
INDICATORS = ["had-value(over)", "had-value(overRaw)", "number-of-occurrences(full)", "value(starts)"]


def figures(outflow, top, unit=1.0, zero=0.0, gain=1.0, datum=0.0, hour=1.0):
    text = PLANT.format(**locals())
    batch = run(text, 100 * hour, [*INDICATORS, "sojourn-time(high)"], 10)
    assert not batch.doubtful, text
    return batch.mean[:, 0] / [1, 1, 1, 1, hour], text


def check_scales(seed):
    random = Random(seed)
    outflow, top = OUTFLOWS[seed % 3], random.choice([8.1, 7.3, 25 / 3])
    expected, _ = figures(outflow, top)
    assert not expected[:2].any()
    for _ in range(4):
        unit, gain = (random.choice([1.0, 3.0, 1.8, 1e-9, 1e7, random.uniform(0.1, 10)]) for _ in range(2))
        zero, datum = (random.choice([0, 12.5, 273.15, -8.1, 1e5]) * each for each in (unit, gain))
        found, text = figures(outflow, top, unit, zero, gain, datum, random.choice([1.0, 3600.0, 1 / 8760, 1e-9]))
        assert found == pytest.approx(expected, rel=1e-4), text


@pytest.mark.parametrize("seed", range(6))
def test_shifting_and_scaling_changes_no_indicator(seed):
    check_scales(seed)


@pytest.mark.parametrize("period", [0.1, 1 / 3, 1 / 8760, np.pi * 1e6])
@pytest.mark.parametrize("guard", ["time >= last + {}", "time - last >= {}", "clock >= {}"])
def test_a_period_counted_from_a_stored_date_or_a_clock_does_not_drift(guard, period):
    text = f"""block B Real last, clock (init = 0); Integer n (init = 0); Boolean lastTick (init = false);
      event tick (delay = 0); event slow (delay = {3000 * period!r});
      transition tick: {guard.format(period)} -> {{ last := time; clock := 0; n := n + 1; lastTick := true; }}
        slow: true -> lastTick := false;
      assertion der(clock) := 1; end"""
    ticks = np.array([3, 7, 1000, 3000])
    batch = run(text, ticks * period, ["value(n)", "has-value(lastTick)"], 20)
    assert batch.mean[0].tolist() == ticks.tolist()
    assert_agrees(batch, [1, 1, 1, 0.5], 1)


def scales():
    random = Random(1)
    return [(random.choice([3, 0.7, 1.8, 1e-3 / 7]), random.choice([0, 12.5, 273.15, 1e5])) for _ in range(12)]


def test_an_initial_value_on_a_threshold_is_on_it_on_any_scale():
    for unit, zero in scales():
        text = f"""block B Real x (init = 8.1 * {unit} + {zero}); assertion der(x) := -{unit};
          observer Boolean full = (x - {zero}) / {unit} >= 8.1;
          observer Boolean over = (x - {zero}) / {unit} > 8.1; end"""
        batch = run(text, 1, ["had-value(full)", "had-value(over)"], 2)
        assert (batch.mean.ravel().tolist(), batch.doubtful) == ([1, 0], set()), text


@pytest.mark.parametrize("slope", ["1", "1 + 0.01 * sqrt(1 + x)"])
@pytest.mark.parametrize("clamp", ["min({0}, 8.1)", "min(8.1, {0})", "if {0} > 8.1 then 8.1 else {0}"])
def test_a_clamped_value_ends_on_its_limit_on_any_scale(clamp, slope):
    for unit, zero in scales():
        text = f"""block B Real x (init = 0); Real level (reset = 0);
          assertion der(x) := {unit} * ({slope}); level := {clamp.format(f"x / {unit}")};
          observer Boolean full = level + {zero} >= 8.1 + {zero};
          observer Boolean over = level + {zero} > 8.1 + {zero}; end"""
        batch = run(text, 20, ["has-value(full)", "had-value(over)", "number-of-occurrences(full)"])
        assert (batch.mean.ravel().tolist(), batch.doubtful) == ([1, 0, 1], set()), text


@pytest.mark.parametrize("unit", [1e-15, 1e12])
def test_a_variable_that_starts_from_zero_may_have_any_unit(unit):
    text = f"""block B Real x (init = 0); observer Boolean o = x > {unit};
      assertion der(x) := {unit} + x * x / {unit}; end"""
    assert run(text, 1.2, ["first-occurrence-date(o)"]).mean[0, 0] == pytest.approx(np.pi / 4, rel=1e-5)


def test_a_schedule_opens_at_its_very_date():
    text = "block B observer Boolean open = mod(time, 24) >= 8.1; end"
    assert run(text, 24 * np.arange(200) + 8.1, ["has-value(open)"]).mean.all()
