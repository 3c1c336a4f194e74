import math

import pytest

import altapy
from altapy.analysis.simulate import precision
from tests.simulate.models import RATE, digits


def test_the_run_stops_soon_after_every_interval_is_narrow_enough(unit):
    result = unit.simulate(at="0,10,100", precision=0.02, seed=1, indicators="had-value(down)")
    estimate = result[0]
    assert result.precision_reached
    assert ((estimate.high - estimate.low) / 2 <= 0.02 * estimate.mean)[1:].all()
    p = 1 - math.exp(-RATE * 10)
    needed = (1.96 / 0.02) ** 2 * (1 - p) / p
    assert 0.9 * needed < result.runs < 1.6 * needed


def test_it_stops_at_the_same_history_with_any_workers(unit):
    one, many = (unit.simulate(100, precision=0.02, seed=2, workers=workers) for workers in (1, 6))
    assert digits(one) == digits(many) == digits(unit.simulate(100, runs=one.runs, seed=2))


def test_runs_is_a_cap_that_warns(unit):
    with pytest.warns(UserWarning, match=r"0.001 was not reached within 2,000 histories for had-value\(down\)"):
        result = unit.simulate(100, precision=0.001, runs=2000, seed=3, indicators="had-value(down)")
    assert (result.runs, result.precision_reached) == (2000, False)


@pytest.mark.parametrize("kind", ["had-value", "number-of-occurrences", "first-occurrence-date"])
def test_a_rare_event_is_waited_for(unit, kind):
    result = unit.simulate(0.001, precision=0.5, seed=4, indicators=[f"{kind}(down)"], samples=True)
    assert result.precision_reached
    assert (result[0].samples > 0).sum() >= 10


@pytest.mark.parametrize("kind", ["had-value", "first-occurrence-date", "mean-duration"])
def test_an_estimate_that_stays_void_is_given_up(unit, monkeypatch, kind):
    monkeypatch.setattr(precision, "PATIENCE_WORK", 10**6)
    with pytest.warns(UserWarning, match=rf"not reached for {kind}\(down\): still undefined or not told apart from 0"):
        result = unit.with_parameters({"rate": 0.0}).simulate(10, precision=0.1, indicators=f"{kind}(down)")
    assert result.precision_reached is False


def test_a_mean_of_zero_is_given_up(monkeypatch):
    monkeypatch.setattr(precision, "PATIENCE_WORK", 10**6)
    walk = altapy.loads("""
        block Walk
          Integer x (init = 0);
          event up, down (delay = exponential(1.0));
          transition
            up: true -> x := x + 1;
            down: true -> x := x - 1;
        end""")
    with pytest.warns(UserWarning, match="not told apart from 0"):
        assert walk.simulate(1, precision=0.01, seed=5, indicators="value(x)").precision_reached is False
