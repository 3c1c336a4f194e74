"""Constant delays that start at known dates, first occurrences and counts, against closed forms."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import altapy
from altapy.errors import EvaluationError, LimitError, UnsupportedModelError
from tests.markov.models import assert_within, graph, solved, units

PHASES = """block Flight Boolean cruise, failed (init = false);
    event level (delay = Dirac(0.5)); event failure (delay = exponential(if cruise then {cruise} else {climb}));
    transition level: not cruise -> cruise := true; failure: not failed -> failed := true; end"""
TESTED = """block B Boolean down (init = false); Integer tests (init = 0);
    event failure (delay = exponential({rate})); event test (delay = Dirac({period}));
    transition failure: not down -> down := true; test: true -> {{ down := false; tests := tests + 1; }} end"""


def test_two_phases():
    result = solved(PHASES.format(cruise=1e-9, climb=1e-8), at=[0.25, 0.5, 10], indicators="has-value(failed)")
    assert_within(result[0], -np.expm1([-0.25e-8, -0.5e-8, -1.45e-8]))
    assert result.known_dates == 1


def test_the_long_run_after_the_last_phase():
    result = solved(PHASES.format(cruise=0.1, climb=2), 0.25, indicators="has-value(failed)", steady=True)
    assert_within(result.steady["MTTF(failed)"], -math.expm1(-1) / 2 + math.exp(-1) / 0.1)
    assert result.steady["unavailability(failed)"].mean == pytest.approx(1)


def test_every_indicator_of_a_tested_unit():
    rate, period, dates = 1e-3, 100, np.array([0, 70, 100, 1030])
    kinds = ["has-value", "had-value", "sojourn-time", "number-of-occurrences", "first-occurrence-date"]
    others = [
        "count(test)",
        "count(failure)",
        "mean-duration(down)",
        "bill = 3 + 10 * count(test) - sojourn-time(down)",
    ]
    text = TESTED.format(rate=rate, period=period)
    result = solved(text, at=dates, indicators=[f"{kind}(down)" for kind in kinds] + others, steady=True)
    (tests, ages), chance = np.divmod(dates, period), -math.expm1(-rate * period)
    sojourn = tests * (period - chance / rate) + ages + np.expm1(-rate * ages) / rate
    failures = tests * chance - np.expm1(-rate * ages)
    expected = [-np.expm1(-rate * ages), -np.expm1(-rate * dates), sojourn, failures, None, tests, failures, None]
    for curve, values in zip(result, [*expected, 3 + 10 * tests - sojourn], strict=True):
        assert values is None or curve.mean == pytest.approx(values, rel=1e-12, abs=1e-200)
    assert result[4].mean[1:] == pytest.approx(1 / rate - dates[1:] / np.expm1(rate * dates[1:]), rel=1e-11)
    assert result[7].mean[2:] == pytest.approx(sojourn[2:] / (tests[2:] * chance), rel=1e-12)
    assert result["bill"] is result[8] and result.to_dict()["estimates"][-1]["name"] == "bill"
    assert np.isnan([result[4].mean[0], *result[7].mean[:2]]).all()
    assert_within(result.steady["unavailability(down)"], 1 - chance / rate / period, 1e-8)
    assert_within(result.steady["MTTF(down)"], 1 / rate, 1e-8)
    assert_within(result.steady["frequency(test)"], 1 / period, 1e-8)


def test_a_counter_of_tests_takes_only_the_values_that_the_dates_allow():
    result = solved(TESTED.format(rate=1, period=0.1), at=[0.3, 2], indicators="value(tests)")
    assert_within(result[0], [3, 20])
    with pytest.raises(LimitError, match="'test' passes the limit"), pytest.MonkeyPatch.context() as patch:
        patch.setattr("altapy.analysis.markov.calendar.MOST_DATES", 100)
        solved(TESTED.format(rate=1, period=0.1), 1e9, indicators="has-value(down)")


def test_two_tested_valves_with_one_repairer():
    text = """import stdlib.maintenance;
        class V extends ProofTested (failureRate = 1.0e-7); extends VirtualCrewed (virtual Crew = main.Team); end
        block Loop Crew Team; V A, B; observer Boolean down = not (A.working or B.working); end"""
    curve = solved(text, 87600, indicators="sojourn-time(down)")[0]
    assert curve.mean[0] == pytest.approx(0.0224617639, rel=3e-9)
    assert curve.error[0] < 1e-8 * curve.mean[0]


@pytest.mark.parametrize("size", [3, 400])
def test_a_queue_that_is_emptied_at_dates_by_matrices_and_by_steps(size):
    text = f"""block Q Integer n (init = 0); event come (delay = exponential(2)); event halve (delay = Dirac(1.5));
        transition come: n < {size} -> n := n + 1; halve: true -> n := div(n, 2); end"""
    width = min(size, 60) + 1
    generator = 2 * (np.eye(width, k=1) - np.diag(np.arange(width) < width - 1))
    cycle = expm(1.5 * generator) @ np.eye(width)[np.arange(width) // 2]
    expected = (np.linalg.matrix_power(cycle, 4) @ expm(generator))[0] @ np.arange(width)
    assert_within(solved(text, 7, indicators="value(n)")[0], expected)


def test_events_that_are_due_together_are_drawn_by_expectation():
    text = """block B Integer last (init = 0); Boolean armed (init = false);
        event fast (delay = Dirac(1 / 12), expectation = 3); event slow (delay = Dirac(1));
        transition fast: true -> last := 1; slow: true -> last := 2; end"""
    assert_within(solved(text, at=[2, 2.5], indicators="has-value(last, 2)")[0], [0.75, 0])


def test_a_delay_may_start_at_several_known_dates_and_be_cancelled_at_random_ones():
    """A part is ordered at the first weekly visit after the failure, and comes 17 days later."""
    text = """block B Integer s (init = 0);
        event failure (delay = exponential(0.1)); event lost (delay = exponential(0.02));
        event visit (delay = Dirac(7)); event delivery (delay = Dirac(17));
        transition failure: s == 0 -> s := 1; visit: true -> if s == 1 then s := 2;
        delivery: s == 2 -> s := 3; lost: s == 2 -> s := 4; end"""
    expected = -np.expm1(-0.1 * np.array([0, 7, 7, 21])) * math.exp(-0.34)
    assert_within(solved(text, at=[23, 24, 30, 38], indicators="has-value(s, 3)")[0], expected)


def test_a_fault_names_its_date_and_a_random_start_is_refused():
    text = TESTED.format(rate=1, period=2).replace("end", "observer Real o = 1 / (tests - 3); end")
    assert solved(text, 5).estimates
    with pytest.raises(EvaluationError, match=r"division by zero.*\(from date 6, after test\)"):
        solved(text, 7)
    with pytest.raises(UnsupportedModelError, match="'test' has the delay Dirac.2., and starts it at a random date"):
        solved(text.replace("test: true", "test: down"), 5)


@pytest.mark.parametrize("date", [1e-9, 3, 1e12])
def test_the_first_occurrence_keeps_its_digits_early_and_late(date):
    expected = {1e-9: 0.5e-9 - 1e-18 / 24, 3: 2 - 3 / math.expm1(1.5), 1e12: 2}[date]
    assert_within(solved(units([(0.5, 7)]), date, indicators="first-occurrence-date(TE)")[0], expected, 1e-5)


@pytest.mark.parametrize("prune", [False, True])
def test_counts_take_in_immediate_events_and_those_that_change_nothing(prune):
    arcs = [(0, 1, 2.0), (1, 1, "now", 3), (1, 0, "now", 1), (0, 0, 5.0)]
    result = solved(graph(arcs, ""), 4, indicators=["count(e1)", "count(e3)", "count(e*)"], prune=prune)
    for curve, rate in zip(result, [6, 5, 15], strict=True):
        assert_within(curve, 4 * rate)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "parts",
    [
        "Degrading (degradationRate = 0.02, failureRate = 0.05, repairRate = 0.2);"
        "extends Inspected (inspectionInterval = 15)",
        "Repairable (failureRate = 0.02); extends CalendarBased (visitInterval = 30, firstVisit = 0)",
        "PartiallyTested (failureRate = 0.02, testInterval = 10, fullTestInterval = 40)",
    ],
)
def test_the_librarys_dated_policies_with_a_crew_agree_with_simulation(parts):
    model = altapy.loads(f"""import stdlib.maintenance;
        class U extends {parts}; extends VirtualCrewed (virtual Crew = main.Team); end
        block B Crew Team; U P[2]; observer Boolean TE = not any(P[*].working); end""")
    indicators = [
        f"{kind}(TE)" for kind in ("has-value", "sojourn-time", "number-of-occurrences", "first-occurrence-date")
    ]
    study = {"at": [30, 95], "indicators": [*indicators, "count(P[*].repair)", "count(Team.take)"]}
    result = model.simulate(runs=40_000, seed=1, workers=1, confidence=0.9999, **study)
    for exact, estimate in zip(model.solve(**study), result, strict=True):
        assert np.all((estimate.low <= exact.mean) & (exact.mean <= estimate.high)), exact.label
