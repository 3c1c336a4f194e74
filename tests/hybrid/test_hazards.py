"""Rates that follow continuous values."""

import numpy as np
import pytest
from scipy import stats

from altapy.errors import SimulationError
from tests.engine.support import assert_agrees, run

UNIT = """block Unit Real x (init = 1); Integer mode (init = 0);
  event wear (delay = exponential(%s)); event shock (delay = exponential(%s)); event noise (delay = 0.7);
  transition wear: mode == 0 -> mode := 1; shock: mode == 0 -> mode := 2; noise: true -> skip;
  assertion der(x) := -x; observer Boolean down = mode != 0; end"""


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("0.5 * time", lambda t: t * t / 4),
        ("pow(time, 4)", lambda t: t**5 / 5),
        ("sqrt(time)", lambda t: t**1.5 / 1.5),
        ("1 / x", np.expm1),
        ("1 + sin(5 * time)", lambda t: t + (1 - np.cos(5 * t)) / 5),
        ("if x < 0.5 then 2 else 0", lambda t: 2 * np.maximum(t - np.log(2), 0)),
    ],
)
def test_failure_date_follows_the_integral_of_the_rate(rate, integral):
    dates = run(UNIT % (rate, 0.1), np.inf, ["first-occurrence-date(down)"], 20_000, until="down").samples.ravel()
    assert stats.kstest(dates, lambda t: -np.expm1(-integral(t) - 0.1 * t)).pvalue > 1e-4


@pytest.mark.parametrize("other", ["0.5", "0.5 + 0 * x"])
def test_competing_rates_share_the_firings(other):
    expected = stats.expon(scale=2).expect(lambda t: np.exp(-2 * (1 - np.exp(-t))), ub=4)
    assert_agrees(run(UNIT % ("2 * x", other), 4, ["has-value(mode, 2)"], 50_000), expected)


def test_a_rate_that_fades_to_zero_is_no_fault():
    assert_agrees(run(UNIT % ("x", 0), 200, ["has-value(down)"], 2000), 1 - np.exp(-1))


def test_a_rate_that_turns_negative_is_an_error():
    with pytest.raises(SimulationError, match="invalid delay exponential.* for event 'wear'"):
        run(UNIT % ("1e-9 * (2 - time)", 0), 10)


@pytest.mark.parametrize(
    ("rate", "shape", "start"),
    [
        ("0.5 / sqrt(time)", 0.5, 0),
        ("0.1 * pow(time, -0.9)", 0.1, 0),
        ("2 / time * pow(time, 2)", 2, 0),
        ("if time >= 1000 then 0.2 * pow(time - 1000, -0.8) else 0", 0.2, 1000),
    ],
)
def test_a_weibull_rate_needs_no_value_at_age_zero(rate, shape, start):
    ages = np.array([1e-7, 0.5, 2])
    assert_agrees(
        run(UNIT % (rate, 0), start + ages[shape > 1 :], ["has-value(down)"], 4000),
        -np.expm1(-(ages[shape > 1 :] ** shape)),
    )


def test_a_rate_with_no_integral_at_age_zero_is_an_error():
    with pytest.raises(SimulationError, match="can't be integrated"):
        run(UNIT % ("1 / time", 0), 1)


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("time * exp(-time)", 1),
        ("exp(-time) - exp(-2 * time)", 0.5),
        ("if time > 1e5 then (time - 1e5) * exp(1e5 - time) else 1e-30 * time", 1),
        ("x * (1 - x)", 0.5),
    ],
)
def test_a_brief_rate_in_a_long_mission_is_neither_missed_nor_slow(rate, integral):
    assert_agrees(
        run(UNIT.replace("0.7", "1e10") % (rate, 0), 1e9, ["has-value(down)"], 500, max_events=2000),
        -np.expm1(-integral),
    )


def test_a_wear_rate_takes_no_more_steps_than_the_physics_under_it():
    text = """block B Real x (init = 18); Boolean on (init = true); event flip (delay = 0);
      event fail (delay = exponential(1e-9 * exp(time / 50) * x));
      transition flip: if on then x >= 22 else x <= 18 -> on := not on; fail: true -> skip;
      assertion der(x) := (if on then 30 else 10) - x * x / 20; end"""
    # Each switch takes a firing, a few steps and a root.
    assert run(text, 100, max_events=1500).firings > 200
