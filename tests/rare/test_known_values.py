"""Against closed forms and published values."""

import math

import pytest
from scipy import integrate, special, stats

import altapy
from benchmarks.rare_cases import CASES
from tests.rare.support import assert_agrees, rare

QUICK = ["hecs, all lost", "Weibull spares, 1000", "battery", "overheating", "periodic tests"]


@pytest.mark.parametrize("name", QUICK)
def test_a_benchmark(name):
    case = CASES[name]
    assert_agrees(rare(case.model(), case.indicator, case.time), case.exact())


def test_both_of_two_separate_ways_are_found_and_listed():
    case = CASES["two ways"]
    estimate = rare(case.model(), case.indicator, case.time)
    assert_agrees(estimate, case.exact())
    servers = 2 * 2e-6 * case.time * 2e-6 / 0.5 / case.exact()
    shares = {frozenset(dict(way.events)): way.share for way in estimate.ways}
    assert shares[frozenset({"A.failure", "B.failure"})] == pytest.approx(servers, abs=0.2)
    assert shares[frozenset({"arrival"})] == pytest.approx(1 - servers, abs=0.2)


LAWS = {
    "uniform(0, 1000)": stats.uniform(0, 1000),
    "Weibull(1.0e6, 0.7)": stats.weibull_min(0.7, scale=1e6),
    "lognormal(5, 1)": stats.lognorm(1, scale=math.exp(5)),
    "normal(12, 3)": stats.truncnorm(-4, math.inf, 12, 3),
    "gamma(3, 50)": stats.gamma(3, scale=50),
    "triangular(0, 300, 100)": stats.triang(1 / 3, 0, 300),
    "empirical(0, 0, 500, 0.25, 2000, 1)": stats.uniform(0, 2000),
}


@pytest.mark.parametrize("law", LAWS)
def test_three_delays_of_one_law_end_early(law):
    """They overlap, so each copy must redraw the others from their ages."""
    model = altapy.loads(f"""
        class Part Boolean down (init = false); event e (delay = {law}); transition e: not down -> down := true; end
        block Three Part A, B, C; observer Boolean lost = A.down and B.down and C.down; end""")
    assert_agrees(rare(model, "had-value(lost)", [3, 5]), LAWS[law].cdf([3, 5]) ** 3)


@pytest.mark.parametrize("law", ["normal(12, 3)", "gamma(3, 50)", "Weibull(1.0e6, 0.7)"])
def test_one_delay_outlasts_a_long_wait(law):
    model = altapy.loads(f"""
        block Race
          Boolean mended, late (init = false);
          event repair (delay = {law});
          event deadline (delay = Dirac({LAWS[law].isf(1e-7)}));
          transition
            repair: not mended -> mended := true;
            deadline: not mended and not late -> late := true;
        end""")
    assert_agrees(rare(model, "had-value(late)", 1e9), 1e-7)


def test_a_suspended_delay_keeps_its_age():
    """The part works every other hour, so by 100 it has worked for 50."""
    model = altapy.loads("""
        block Shifts
          Boolean on (init = true);
          Integer failures (init = 0);
          event shift (delay = Dirac(1));
          event failure (delay = gamma(2, 1000), policy = memory);
          transition
            shift: true -> on := not on;
            failure: on and failures < 2 -> failures := failures + 1;
        end""")
    assert_agrees(rare(model, "had-value(failures, 2)", 100), special.gammainc(4, 0.05))


def test_a_rate_that_follows_a_continuous_value():
    model = altapy.loads("""
        block Wearing
          Real wear (init = 0);
          Integer cracks (init = 0);
          event crack (delay = exponential(1.0e-5 * wear));
          transition crack: true -> cracks := cracks + 1;
          assertion der(wear) := 1;
        end""")
    assert_agrees(rare(model, "has-value(cracks >= 3)", 10), special.gammainc(3, 1e-5 * 10**2 / 2))


POISSON = """
    block Arrivals
      Integer n (init = 0);
      Boolean stopped (init = false);
      event arrival (delay = exponential(1.0e-3));
      event stop (delay = exponential(1));
      transition
        arrival: true -> n := n + 1;
        stop: not stopped -> stopped := true;
      observer Integer excess = max(n - 2, 0);
    end"""


def test_until_freezes_a_history():
    estimate = rare(altapy.loads(POISSON), "has-value(n >= 3)", 1000, until="stopped")
    assert_agrees(estimate, (1e-3 / 1.001) ** 3)


def test_the_integral_of_a_number():
    def excess(date):
        return sum((n - 2) * stats.poisson.pmf(n, 1e-3 * date) for n in range(3, 9))

    assert_agrees(rare(altapy.loads(POISSON), "integral(excess)", 10), integrate.quad(excess, 0, 10)[0])


def test_a_target_that_is_not_rare():
    assert_agrees(rare(altapy.loads(POISSON), "has-value(stopped)", [0.5, 30], 0.05), -special.expm1([-0.5, -30]))


def test_one_very_long_repair_lets_failures_pile_up():
    model = altapy.loads("""
        block Overlap
          Integer down (init = 0);
          Boolean mended (init = false);
          event failure (delay = exponential(1.0e-4));
          event repair (delay = lognormal(1, 1));
          transition
            failure: not mended -> down := down + 1;
            repair: down > 0 and not mended -> mended := true;
        end""")
    law = stats.lognorm(1, scale=math.e)
    exact = integrate.quad(lambda z: stats.norm.pdf(z) * special.gammainc(4, 1e-4 * law.isf(stats.norm.sf(z))), -6, 12)
    assert_agrees(rare(model, "had-value(down >= 5)", 1e6), exact[0])


@pytest.mark.parametrize(
    ("rate", "condition", "hard"),
    [("0.0", "heat >= 60.5", math.exp(-11)), ("if idle > 11 then 1.0 else 0.0", "false", math.exp(-11) / 2)],
    ids=["a value that stops moving", "a rate that follows a value"],
)
def test_an_easy_way_does_not_hide_a_continuous_one(rate, condition, hard):
    """The one outage must last 11 hours, and in the second case end in a burn before the repair."""
    model = altapy.loads(f"""
        block Outage
          Real idle, heat (init = 0.0);
          Boolean down, mended, struck, burnt (init = false);
          event failure (delay = exponential(1.0e-3));
          event repair (delay = exponential(1));
          event strike (delay = exponential(1.0e-8));
          event burn (delay = exponential({rate}));
          transition
            failure: not (down or mended) -> down := true;
            repair: down -> {{ down := false; mended := true; }}
            strike: true -> struck := true;
            burn: down -> burnt := true;
          assertion
            der(idle) := if down then 1.0 else 0.0;
            der(heat) := if down then idle else 0.0;
          observer Boolean lost = struck or burnt or {condition};
        end""")
    assert_agrees(rare(model, "had-value(lost)", 1000, 0.2), 1e-5 - math.expm1(-0.989) * hard)


TOSSES = """
    class Coin
      Boolean heads, tails (init = false);
      Boolean thrown (reset = false);
      event head, tail (delay = Dirac(0));
      transition
        head: thrown and not (heads or tails) -> heads := true;
        tail: not heads and not tails and thrown -> tails := true;
    end
    block Tosses
      Coin C[20];
      Boolean struck (init = false);
      event strike (delay = exponential(1.0e-7));
      transition strike: true -> struck := true;
      assertion {throws}
      observer Boolean lost = struck or #(C[*].heads) == 20;
    end"""


@pytest.mark.parametrize("throw", ["C[{}].heads", "true"], ids=["in a row", "all at once"])
def test_an_easy_way_does_not_hide_many_even_choices_at_one_date(throw):
    throws = "C[1].thrown := true;" + "".join(f"C[{i + 1}].thrown := {throw.format(i)};" for i in range(1, 20))
    assert_agrees(rare(altapy.loads(TOSSES.format(throws=throws)), "had-value(lost)", 1, 0.3), 1e-7 + 0.5**20)
