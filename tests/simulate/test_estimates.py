import math

import numpy as np
import pytest
from scipy import stats

import altapy
from tests.simulate.models import ENDLESS, RATE, REPAIR

TOTAL = RATE + REPAIR


def agrees(estimate, expected):
    return (np.abs(estimate.mean - expected) <= 4 * estimate.std / np.sqrt(estimate.count)).all()


def test_a_repairable_unit_follows_its_closed_forms(unit):
    result = unit.simulate(at=[20, 200], runs=100_000, seed=1)
    t = result.time
    down = RATE / TOTAL * (1 - np.exp(-TOTAL * t))
    downtime = RATE / TOTAL * t - down / TOTAL
    assert agrees(result["has-value(down)"], down)
    assert agrees(result["had-value(down)"], 1 - np.exp(-RATE * t))
    assert agrees(result["sojourn-time(down)"], downtime)
    assert agrees(result["number-of-occurrences(down)"], RATE * (t - downtime))
    assert agrees(result["value(output)"], 100 * (1 - down))
    assert agrees(result["mean-value(output)"], 100 * (1 - downtime / t))
    assert result.warnings == ()


def test_the_merged_batches_give_the_statistics_of_the_samples(unit):
    kinds = ["sojourn-time", "first-occurrence-date", "mean-time-between-occurrences"]
    result = unit.simulate(at=[50, 300], runs=5000, seed=2, samples=True, indicators=[f"{k}(down)" for k in kinds])
    for estimate in result:
        assert estimate.samples.shape == (5000, 2)
        for date, column in enumerate(estimate.samples.T):
            values = column[~np.isnan(column)]
            interval = stats.t.interval(0.95, len(values) - 1, values.mean(), stats.sem(values))
            assert estimate.count[date] == len(values)
            assert (estimate.mean[date], estimate.std[date]) == pytest.approx((values.mean(), values.std(ddof=1)))
            assert (estimate.low[date], estimate.high[date]) == pytest.approx(interval)


def test_mean_duration_is_a_ratio_with_the_delta_method(unit):
    indicators = ["mean-duration(down)", "sojourn-time(down)", "number-of-occurrences(down, false)"]
    ratio, time, ups = unit.simulate(300, runs=5000, seed=3, samples=True, indicators=indicators)
    x, y = time.samples[:, 0], ups.samples[:, 0] - 1  # each return to service ends a stay
    assert ratio.mean[0] == pytest.approx(x.sum() / y.sum())
    assert ratio.std[0] == pytest.approx((x - x.sum() / y.sum() * y).std(ddof=1) / y.mean())
    assert agrees(ratio, 1 / REPAIR)


def test_intervals_cover_the_truth_as_often_as_they_claim(unit):
    truths = {"had-value(down)": 1 - math.exp(-1), "mean-duration(down)": 1 / REPAIR}
    results = [unit.simulate(100, runs=400, seed=k, indicators=truths.keys(), confidence=0.8) for k in range(100)]
    for label, truth in truths.items():
        covered = sum(result[label].low[0] <= truth <= result[label].high[0] for result in results)
        assert abs(covered - 80) <= 4 * math.sqrt(100 * 0.8 * 0.2)


def test_until_without_a_time_reads_each_history_at_its_end(unit):
    estimate = unit.simulate(until="down", seed=4, indicators="first-occurrence-date(down)")[0]
    assert estimate.time.tolist() == [math.inf]
    assert agrees(estimate, 1 / RATE)


def test_until_freezes_the_state_for_later_dates(unit):
    result = unit.simulate(at=[50, 100], until="down", seed=5, indicators="has-value(down)")
    assert agrees(result[0], 1 - np.exp(-RATE * result.time))


def test_an_unseen_event_keeps_a_width_or_gets_a_warning(unit):
    reliable = unit.with_parameters({"rate": 1e-12})
    with pytest.warns(UserWarning, match="too narrow") as caught:
        result = reliable.simulate(10, runs=1000, seed=6)
    assert result["had-value(down)"].high[0] == pytest.approx(3.8268e-3, rel=1e-3)
    warning = str(caught[0].message)
    assert "had-value" not in warning
    assert all(label in warning for label in ("sojourn-time(down)", "value(output)", "number-of-occurrences(down)"))


@pytest.mark.parametrize("label", ["sojourn-time(down)", "sojourn-time(down, false)", "first-occurrence-date(down)"])
def test_a_handful_of_hits_gets_a_warning(unit, label):
    with pytest.warns(UserWarning, match="few or no histories differ"):
        result = unit.simulate(0.04, runs=10_000, seed=7, indicators=[label, "had-value(down)"])
    assert 0 < result[1].mean[0] < 1e-3
    assert result[0].low[0] >= 0


def test_a_model_without_chance_needs_no_warning():
    clock = altapy.loads(ENDLESS.replace("exponential(1.0)", "Dirac(1.0)"))
    result = clock.simulate(10, runs=100, indicators="sojourn-time(on)")
    assert (result[0].low[0], result[0].high[0], result.warnings) == (5, 5, ())


def test_a_rare_failure_on_demand_is_chance_too():
    valve = altapy.loads("""
        block Valve
          Integer stuck (init = -1);
          event opens (delay = Dirac(1));
          event sticks (delay = Dirac(1), expectation = 1e-9);
          transition
            opens: stuck < 0 -> stuck := 0;
            sticks: stuck < 0 -> stuck := 1;
        end""")
    with pytest.warns(UserWarning, match="too narrow"):
        valve.simulate(10, runs=100, seed=1, indicators="value(stuck)")


def test_an_estimate_without_samples_is_undefined(unit):
    indicators = ["first-occurrence-date(down)", "mean-duration(down)"]
    for estimate in unit.with_parameters({"rate": 0.0}).simulate(10, runs=100, indicators=indicators):
        assert np.isnan([estimate.mean, estimate.std, estimate.low, estimate.high]).all()
