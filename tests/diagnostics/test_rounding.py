"""Every analysis says so when rounding can decide a comparison of discrete Reals."""

import warnings

import pytest

import altapy

SHARES = """import stdlib.components;
block B NonRepairable A, C;
  observer Real flow = (if A.working then 0.7 else 0) + (if C.working then 0.1 else 0);
  observer Boolean short = flow < {needed};
end"""
ANALYSES = {
    "simulate": lambda model: model.simulate(time=1e4, runs=500, seed=1, workers=1, indicators=["has-value(short)"]),
    "solve": lambda model: model.solve(time=1e4, indicators=["has-value(short)"]),
    "cutsets": lambda model: model.cutsets(top="short"),
    "sequences": lambda model: model.sequences(top="short"),
}


def doubts(text, analysis):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return [each for each in analysis(altapy.loads(text)).warnings if "[rounding-decides]" in each]


@pytest.mark.parametrize("analysis", ANALYSES.values(), ids=ANALYSES)
def test_a_sum_of_shares_on_its_threshold(analysis):
    (doubt,) = doubts(SHARES.format(needed=0.8), analysis)
    assert ":4:" in doubt and "where 0.8 is meant, it gets 0.7999999999999999" in doubt
    assert not doubts(SHARES.format(needed=0.75), analysis)


@pytest.mark.parametrize(
    ("indicator", "count"), [("value(flow)", 0), ("has-value(flow, 0.8)", 1), ("has-value(flow > 0.8)", 0)]
)
def test_only_a_question_that_rounding_misleads_is_warned_of(indicator, count):
    assert len(doubts(SHARES.format(needed=0.8), lambda model: model.solve(time=1, indicators=[indicator]))) == count


@pytest.mark.parametrize(
    ("step", "guard", "count"),
    [("0.1", "x < 1", 1), ("0.125", "x < 1", 0), ("0.1", "x < 0.95", 0), ("0.3", "floor(x / 0.1) < 3", 1)],
)
def test_a_total_of_steps(step, guard, count):
    text = f"block B Real x (init = 0); event e (delay = 1); transition e: {guard} -> x := x + {step}; end"
    assert len(doubts(text, lambda model: model.solve(time=20, indicators=["value(x)"]))) == count


@pytest.mark.parametrize(("threshold", "count"), [("b >= 5", 1), ("b >= 2.5", 1), ("b > 5", 0), ("b >= 4.99", 0)])
def test_a_threshold_on_the_limit_of_a_recirculation(threshold, count):
    text = f"""import stdlib.components; block B NonRepairable P; Real a, b (reset = 0);
      assertion a := (if P.working then 1 else 0.5) + 0.8 * b; b := a;
      observer Boolean short = not ({threshold}); end"""
    assert len(doubts(text, ANALYSES["solve"])) == count
