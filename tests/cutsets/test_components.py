"""Each kind of component against a closed form."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg, stats

from altapy.analysis.cutsets.laws import Delay
from altapy.gts.model import Law
from tests.cutsets.oracles import analysed, close, failed_by, sets, sets_of

LAWS = [
    (Law.EXPONENTIAL, (0.01,), stats.expon(scale=100)),
    (Law.WEIBULL, (150, 2.5), stats.weibull_min(2.5, scale=150)),
    (Law.WEIBULL, (150, 0.4), stats.weibull_min(0.4, scale=150)),
    (Law.UNIFORM, (20, 220), stats.uniform(20, 200)),
    (Law.LOGNORMAL, (4.5, 0.7), stats.lognorm(0.7, scale=math.exp(4.5))),
    (Law.NORMAL, (80, 60), stats.truncnorm(-80 / 60, np.inf, 80, 60)),
    (Law.NORMAL, (-80, 60), stats.truncnorm(80 / 60, np.inf, -80, 60)),
    (Law.GAMMA, (3, 40), stats.gamma(3, scale=40)),
    (Law.TRIANGULAR, (10, 210, 60), stats.triang(0.25, 10, 200)),
    (Law.EMPIRICAL, (0, 0, 50, 0.2, 250, 1), stats.uniform(0, 250)),
]


def written(law, arguments):
    return f"{law}({', '.join(map(str, arguments))})"


@pytest.mark.parametrize(("law", "arguments", "reference"), LAWS)
def test_a_lone_failure_follows_its_law(law, arguments, reference):
    dates = [0, 1, 30, 100, 400]
    body = f"Unit A (failure.delay = {written(law, arguments)});"
    assert analysed(body, "not A.ok", 400, at=dates).probabilities == close(reference.cdf(dates), 1e-10)
    assert analysed(body, "A.ok", 400, at=dates).probabilities == close(reference.sf(dates), 1e-10)
    delay = Delay.of(law, arguments)
    assert (delay.quantile(0.1), delay.quantile(0.1, True)) == close((reference.ppf(0.1), reference.isf(0.1)), 1e-9)


@pytest.mark.parametrize(("law", "arguments", "reference"), LAWS)
def test_failure_modes_race(law, arguments, reference):
    result = analysed(
        f"Valve V (open.delay = {written(law, arguments)}, shut.delay = Weibull(90, 3));", "V.mode == SHUT"
    )
    rival = stats.weibull_min(3, scale=90)
    expected = integrate.quad(lambda x: rival.pdf(x) * reference.sf(x), 0, 100, points=[10, 20, 60], epsrel=1e-10)[0]
    assert result.probability == close(expected, 1e-8)
    assert sets_of(result) == sets("V.shut")


def test_a_race_between_very_different_scales():
    body = "Valve V (open.delay = Weibull(1e12, 1), shut.delay = Weibull(1e-3, 1));"
    assert analysed(body, "V.mode == OPEN", 1e6).probability == close(1e-12 / (1e3 + 1e-12), 1e-8)


def test_the_default_delay_is_one():
    body = "Boolean ok (init = true); event failure; transition failure: ok -> ok := false;"
    assert analysed(body, "not ok", 2, at=[0.999, 1]).probabilities.tolist() == [0, 1, 1]


def test_constant_delays_tie_by_expectation_and_cut_a_race_short():
    tie = "Valve V (open.delay = Dirac(50), open.expectation = 3, shut.delay = Dirac(50));"
    assert analysed(tie, "V.mode == OPEN").probability == close(0.75)
    assert analysed("Valve V (open.delay = Dirac(50));", "V.mode == OPEN").probability == close(math.exp(-0.1))


@pytest.mark.parametrize(
    ("wear", "snap", "expected"),
    [
        ("exponential(1e-12)", "exponential(1e-12)", stats.gamma(2).cdf(1e-10)),
        ("gamma(0.5, 30)", "gamma(2, 30)", stats.gamma(2.5, scale=30).cdf(100)),
        ("gamma(1.5, 1e9)", "gamma(2, 1e9)", stats.gamma(3.5, scale=1e9).cdf(100)),
        ("uniform(0, 80)", "uniform(0, 80)", 1 - 60**2 / 2 / 80**2),
        ("exponential(1e-3)", "Dirac(40)", failed_by(1e-3, 60)),
        ("Dirac(40)", "Weibull(100, 2)", -math.expm1(-0.36)),
    ],
)
def test_degradation_in_two_steps(wear, snap, expected):
    result = analysed(f"Worn W (wear.delay = {wear}, snap.delay = {snap});", "W.level == 2")
    assert result.probability == close(expected, 1e-8)
    assert result.cutsets == ((("W.snap", "W.wear"), close(expected, 1e-8)),)


def test_an_event_that_occurs_again_counts_again():
    body = "Integer n (init = 0); event hit (delay = exponential(0.01)); transition hit: n < 5 -> n := n + 1;"
    result = analysed(body, "n >= 3")
    assert result.cutsets == ((("hit", "hit#2", "hit#3"), close(stats.poisson(1).sf(2))),)


@pytest.mark.parametrize(("rate", "mu", "time"), [(1e-3, 1e-2, 100), (1e-18, 1e3, 1e9), (1e-9, 1, 1e-9), (5, 1e-9, 9)])
def test_a_repairable_unit_gives_its_unavailability(rate, mu, time):
    result = analysed(f"Mended A (rate = {rate}, mu = {mu});", "not A.ok", time)
    assert result.probability == close(rate / (rate + mu) * failed_by(rate + mu, time))
    assert result.repairable and "has-value" in result.notes[0]


def test_failure_on_demand():
    body = "ColdSpare A (demandFailure = 1e-17, failureRate = 1e-19); assertion A.demand := true;"
    result = analysed(body, "not A.working", at=[0])
    assert result.probabilities == close([1e-17, 2e-17])
    assert sets_of(result) == sets("A.failureOnDemand", "A.failure")
    assert "A.start" in result.notes[0]


def test_a_periodic_test_that_restores_at_once():
    body = """Unit A; event test (delay = Dirac(30));
              transition test: true -> A.ok := true;"""
    result = analysed(body, "not A.ok", at=[29, 30, 45])
    assert result.probabilities == close([failed_by(1e-3, age) for age in (29, 0, 15, 10)])
    assert sets_of(result) == sets("A.failure")


def test_a_periodic_test_followed_by_a_repair():
    body = "ProofTested A (failureRate = 1e-3, repairRate = 0.05, testInterval = 40, firstTest = 10);"
    rates = np.array([[-1e-3, 1e-3, 0], [0, 0, 0], [0.05, 0, -0.05]])
    test = np.array([[1, 0, 0], [0, 0, 1], [0, 0, 1]])
    chances = (linalg.expm(10 * rates) @ test)[0]
    chances = chances @ np.linalg.matrix_power(linalg.expm(40 * rates) @ test, 2) @ linalg.expm(10 * rates)
    result = analysed(body, "not A.working")
    assert result.cutsets == ((("A.failure",), close(chances[1:].sum())),)
    assert result.probability == close(chances[1:].sum())
    assert result.coherent


def test_a_visit_is_in_effect_only_during_its_service():
    body = """block A extends Repairable (failureRate = 0); extends CalendarBased (visitInterval = 45); end"""
    result = analysed(body, "not A.working")
    assert result.probability == close(math.exp(-10))
    assert result.cutsets == ((("A.visit",), close(math.exp(-10))),)
    assert result.importance[0].probability == close(math.exp(-10))


def test_a_past_inspection_is_not_charged_with_a_later_failure():
    body = """block A
                extends Repairable (failureRate = 1e-2, repairRate = 0);
                extends CalendarBased (firstVisit = 1e-9, serviceRate = 1e12);
              end"""
    result = analysed(body, "not A.working")
    assert result.cutsets[0] == (("A.failure",), close(failed_by(1e-2), 1e-9))
    assert result.cutsets[1].probability < 1e-300


@pytest.mark.parametrize("delay", ["", "(delay = Dirac(0), expectation = 0.1)", "(delay = 5, expectation = 0.1)"])
def test_a_hidden_first_step_stays_in_the_cut_set(delay):
    body = f"""block A Boolean drawn, flawed, broken (init = false);
               event flaw {delay}; event pass {delay.replace("0.1", "0.9")}; event snap (delay = exponential(1));
               transition flaw: not drawn -> {{ drawn := true; flawed := true; }}
                          pass: not drawn -> drawn := true;
                          snap: flawed and not broken -> broken := true; end"""
    assert sets_of(analysed(body, "A.broken", None)) == sets("A.flaw A.snap")


@pytest.mark.parametrize("chance", [0.4, 0.5, 0.9])
def test_a_failure_on_demand_may_be_the_likelier_choice(chance):
    body = f"""Unit B; Integer s (init = 0);
               event miss (delay = 0, expectation = {chance}); event act (delay = 0, expectation = 1 - {chance});
               transition miss: s == 0 -> s := 2; act: s == 0 -> s := 1;"""
    result = analysed(body, "s == 2 and not B.ok")
    assert result.cutsets == ((("B.failure", "miss"), close(chance * failed_by(1e-3))),)
    assert result.coherent
    assert ["counts as a failure: miss" in each for each in result.warnings] == [True] * (chance >= 0.5)


@pytest.mark.parametrize("rate", [1e-20, 1e-2, 3.0])
def test_a_fixed_repair_time(rate):
    result = analysed(f"Mended A (rate = {rate}, repair.delay = 8);", "not A.ok", 1e4, at=[0, 5, 8, 12])
    # At 12, it is in a first repair that began after 4, or in a second, after two failures in 4 of working time.
    twice = math.exp(-4 * rate) * failed_by(rate, 8) + stats.gamma(2).cdf(4 * rate)
    limit = 8 * rate / (1 + 8 * rate)
    assert result.probabilities[:4] == close([0, failed_by(rate, 5), failed_by(rate, 8), twice])
    assert result.probability == close(limit, 1e-9 if rate < 1 else 1e-6)
    assert sets_of(result) == sets("A.failure")


def test_failure_modes_that_share_a_fixed_repair_time():
    body = """Valve V (open.delay = exponential(0.01), shut.delay = exponential(0.03)); event mend (delay = 10);
              transition mend: V.mode == OPEN or V.mode == SHUT -> V.mode := OK;"""
    assert analysed(body, "V.mode == SHUT", 1e4).probability == close(0.3 / 1.4, 1e-9)
    assert analysed(body, "V.mode == OK", 1e4).probability == close(1 / 1.4, 1e-9)


def test_a_rate_of_zero_never_fails():
    assert sets_of(analysed("Unit A (rate = 0); Unit B;", "not (A.ok and B.ok)")) == sets("B.failure")


def test_decimal_periods_end_on_their_dates():
    body = """Boolean f (init = false); event fail (delay = exponential(1)); event test (delay = 0.1);
      transition fail: not f -> f := true; test: true -> f := false;"""
    found = analysed(body, "f", 0.95, at=[0.3, 0.8]).probabilities
    assert found == close([0, 0, -math.expm1(-0.05)], 1e-12)


def test_decimal_steps_end_on_their_date():
    body = """Integer n (init = 0); event first (delay = 0.1); event second (delay = 0.2);
      transition first: n == 0 -> n := 1; second: n == 1 -> n := 2;"""
    assert list(analysed(body, "n == 2", 0.3, at=[0.29]).probabilities) == [0, 1]
