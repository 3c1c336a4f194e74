"""A run goes on until it has seen the rare, costly failures, or says that it has not."""

import warnings

import pytest

import altapy
from altapy.analysis.simulate.options import SimulationOptions
from altapy.analysis.simulate.run import Simulation
from altapy.analysis.simulate.surveys import chances, surveyed
from altapy.warning_names import name_of
from benchmarks.skewed import TIME, cases

CASES = cases()


def simulate(text, indicator, time=TIME, **options):
    with warnings.catch_warnings(action="ignore"):
        return altapy.loads(text).simulate(time, indicators=indicator, seed=4, workers=1, **options)


def names(result):
    return [name_of(warning) for warning in result.warnings]


@pytest.mark.parametrize("name", CASES)
def test_precision_waits_for_the_rare_outcome_and_a_short_run_warns(name):
    case = CASES[name]
    result = simulate(case.text, case.indicator, precision=case.precision)
    (estimate,) = result
    assert result.precision_reached and not result.warnings
    assert abs(estimate.mean[0] - case.exact) < estimate.high[0] - estimate.low[0]  # four standard errors
    assert 2000 < result.runs < 300_000
    assert names(simulate(case.text, case.indicator, runs=100)) == ["unseen-failure"]


def test_a_failure_too_rare_to_wait_for_is_named():
    text = CASES["costly failure"].text.replace("2e-7", "1e-13")
    result = simulate(text, "count(A.failure) + 1e9 * count(B.failure)", precision=0.1)
    assert result.precision_reached is False and result.runs < 1000
    (warning,) = result.warnings
    assert "'B.failure' (<text>:" in warning and "give --runs" in warning


@pytest.mark.parametrize(
    ("rate", "indicator"),
    [
        ("2e-7", "count(A.failure)"),  # it cannot affect the indicator
        ("2e-7", "sojourn-time(not (A.up and B.up))"),  # it costs no more than the others
        ("1e-15", "count(A.failure) + 1000 * count(B.failure)"),  # it cannot move the estimate
        ("0.0", "count(A.failure) + 1e9 * count(B.failure)"),
    ],
)
def test_a_harmless_failure_is_not_waited_for(rate, indicator):
    result = simulate(CASES["costly failure"].text.replace("2e-7", rate), indicator, precision=0.1)
    assert result.runs < 1000 and not result.warnings


def test_many_alike_rare_failures_count_as_one():
    result = simulate(CASES["fleet of rare failures"].text.replace("1e-8", "1e-5"), "integral(out)", runs=100)
    assert not result.warnings


def test_a_costly_term_that_needs_two_failures_is_waited_for():
    text = CASES["costly failure"].text.replace("2e-7", "2e-4").replace("0.125", "1.0")
    bill = "count(A.failure) + 1000 * had-value(not A.up and not B.up)"
    assert names(simulate(text, bill, runs=100)) == ["few-histories"]
    assert simulate(text, bill, precision=0.1).runs > 10_000


def test_a_costly_overlap_that_triggers_no_event_is_waited_for():
    text = CASES["costly failure"].text.replace("2e-7", "2e-4")
    cost = "integral(if A.up and B.up then 0 else if A.up or B.up then 1 else 1e4)"
    assert names(simulate(text, cost, runs=300)) == ["few-histories"]
    assert simulate(text, cost, precision=0.1).runs > 10_000


@pytest.mark.parametrize(
    ("law", "is_skewed"),
    [
        ("lognormal(0.5, 2.5)", True),
        ("Weibull(0.5, 0.2)", True),
        ("empirical(0, 0, 8, 0.9997, 5000, 1)", True),
        ("lognormal(2, 0.8)", False),
    ],
)
def test_the_far_tail_of_a_delay_is_named(law, is_skewed):
    text = CASES["costly failure"].text.replace("exponential(0.125)", law)
    found = simulate(text, "sojourn-time(not A.up)", runs=200).warnings
    assert ["a very long delay of 'A.repair'" in each for each in found] == [True] * is_skewed


def test_a_failure_that_is_rare_only_by_an_early_date_is_named_with_that_date():
    text = CASES["costly failure"].text.replace("2e-7", "1e-4").replace("5e-4", "1e-2")
    bill = "count(A.failure) + 1000 * count(B.failure)"
    (warning,) = simulate(text, bill, None, at=[0, 20, 5000], runs=1000).warnings
    assert " at 20 is likely too narrow: by 20, 'B.failure'" in warning
    assert not simulate(text, bill, None, at=[0, 700, 5000], runs=1000).warnings


def test_a_repair_that_was_seen_once_and_brief_is_not_taken_for_a_rare_event():
    model = altapy.loads(CASES["costly failure"].text).flat
    repair = [each.event.name for each in model.transitions].index("B.repair")
    survey = surveyed(Simulation(model, SimulationOptions(time=TIME, seed=1)).plan, 20)
    seen = survey.findings.transitions[repair]
    seen["starts"], seen["firings"], seen["time_enabled"], seen["hazard"] = 1, 1, 0.08, 0.01
    assert chances(model, survey, TIME).firings[repair] == 0
    seen["starts"], seen["firings"] = 100, 0
    assert chances(model, survey, TIME).firings[repair] == pytest.approx(0.01 / 20)


DEMAND = """
block Demand
  parameter Real g = 0; parameter Boolean permit = false;
  Integer s (init = 0);
  event call (delay = exponential(1e-3));
  event ok (delay = Dirac(0), expectation = 1 - g); event ko (delay = Dirac(0), expectation = WEIGHT);
  transition call: s == 0 -> s := 1; ok: s == 1 and permit -> s := 2; ko: s == 1 -> s := 3;
end
"""


@pytest.mark.parametrize("weight", ["g", "g * s"])
def test_an_event_of_weight_zero_that_fires_is_named(weight):
    text = DEMAND.replace("WEIGHT", weight)
    result = simulate(text, "had-value(s, 3)", 1)
    assert names(result) == ["zero-weight"] and "'ko' fired" in result.warnings[0]
    assert not simulate(text.replace("false", "true"), "had-value(s, 3)", 1).warnings


def test_a_value_that_lasts_no_time_is_named():
    text = DEMAND.replace("WEIGHT", "1")
    assert names(simulate(text, "had-value(s, 1)", 1000, runs=500)) == ["fleeting-value"]
    assert not simulate(text, "had-value(s, 3)", 1000, runs=500).warnings


QUEUE = """block Queue
  parameter Integer size = 9; parameter Real fine = 5e5;
  Integer q (init = 0); Real paid (init = 0); Real rate (reset = 0);
  event come (delay = exponential(1e-2)); event go (delay = exponential(5e-2)); event spill (delay = exponential(1e-2));
  transition
    come: q < size -> { q := q + 1; paid := paid + 1; }
    go: q > 0 -> q := q - 1;
    spill: q == size -> paid := paid + fine;
  assertion if q == size then rate := fine; else rate := q;
  observer Real cost = q + (if q == size then fine else 0);
  observer Real excess = q + fine * max(q - size + 1, 0) * 2;
  observer Real cheap = q + (if q == size then 20 else 0);
end"""


@pytest.mark.parametrize(
    "indicator",
    [
        "integral(cost)",
        "mean-value(rate)",
        "value(cost)",
        "integral(excess)",
        "value(paid)",
        "count(come) + 5e5 * count(spill)",
    ],
)
def test_a_price_that_only_a_string_of_frequent_events_reaches_is_warned_of(indicator):
    (warning,) = simulate(QUEUE, indicator, 8760, runs=1000).warnings
    assert name_of(warning) == "unseen-failure" and "<text>:" in warning


def test_a_brief_repair_in_a_large_fleet_is_not_taken_for_a_costly_case():
    text = """import stdlib.components; block Fleet Repairable P[1000] (failureRate = 1e-3, repairRate = 1);
      observer Real cost[i in 1:8] = if P[i].working then 0 else 1; end"""
    assert names(simulate(text, [f"integral(cost[{i}])" for i in range(1, 9)], 8760, runs=200)) == []


def test_a_price_that_is_slight_or_often_paid_earns_no_warning():
    assert names(simulate(QUEUE, ["integral(cheap)", "count(come) + 3 * count(spill)"], 8760, runs=1000)) == []
    assert names(simulate(QUEUE, "integral(if size > 20 and q > 0 then fine else q)", 8760, runs=1000)) == []
    often = QUEUE.replace("size = 9", "size = 2")
    assert names(simulate(often, ["integral(cost)", "integral(excess)", "value(paid)"], 8760, runs=1000)) == []
