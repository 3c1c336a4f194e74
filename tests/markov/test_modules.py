"""Independent modules, against closed forms, and against the same models taken whole."""

import math
from random import Random

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import binom

import altapy
from altapy.errors import LimitError
from tests.markov.models import assert_within, solved, units

KINDS = ["has-value", "had-value", "number-of-occurrences", "sojourn-time", "first-occurrence-date", "mean-duration"]
PAIRS = """import stdlib.components;
    class Pair Repairable Main (failureRate = 1.0e-5, repairRate = {repair});
      ColdSpare Spare (failureRate = 1.0e-5, repairRate = {repair}); Boolean up (reset = false);
      assertion Spare.demand := not Main.working; up := Main.working or Spare.working; end
    block Plant Pair P[40]; observer Boolean top = #(P[*].up) < 38; end"""


def test_forty_cold_standby_pairs_under_a_vote():
    def failed(date):
        return binom.sf(2, 40, -math.expm1(-1e-5 * date) - 1e-5 * date * math.exp(-1e-5 * date))

    indicators = [f"{kind}(top)" for kind in KINDS[:5]] + ["count(P[*].Main.failure)"]
    result = solved(PAIRS.format(repair=0), 8760, indicators=indicators, steady=True, split=True)
    sojourn = quad(failed, 0, 8760, epsabs=0, epsrel=1e-12)[0]
    expected = [*[failed(8760)] * 3, sojourn, 8760 - sojourn / failed(8760), -40 * math.expm1(-0.0876)]
    assert (result.modules, result.states) == (40, 120)
    for curve, value in zip(result, expected, strict=True):
        assert_within(curve, value, 1e-8)
    assert_within(result.steady["MTTF(top)"], quad(lambda t: 1 - failed(t), 0, 5e5, epsrel=1e-12)[0], 1e-8)


def test_what_needs_one_large_chain_is_refused_unless_it_was_not_asked_for():
    text = PAIRS.format(repair=0.1)
    with pytest.raises(LimitError, match=r"had-value\(top\) is out of reach: .* 40 modules.* use simulate"):
        solved(text, 10, indicators="had-value(top)", max_states=1000, split=True)
    result = solved(text, 10, max_states=1000, split=True)
    assert len(result.estimates) == 3 and "[out-of-reach]" in result.warnings[0]


def test_the_first_failure_of_a_vote_needs_only_the_states_before_it():
    failure, repair, count = 1e-3, 0.1, 30
    result = solved(units([(failure, repair)] * count, needed=2), steady=True, split=True).steady
    down = failure / (failure + repair)
    assert_within(result["unavailability(TE)"], binom.sf(1, count, down))
    assert_within(result["failure-frequency(TE)"], binom.pmf(1, count, down) * (count - 1) * failure)
    assert_within(result["MTTF(TE)"], ((2 * count - 1) * failure + repair) / (count * (count - 1) * failure**2), 1e-8)


def test_modules_in_series_and_a_sum_of_many_different_values():
    rates = [(1e-3 * (1 + n), 0.5) for n in range(30)]
    observers = f"""observer Boolean up = {" and ".join(f"not U{n}.down" for n in range(30))};
        observer Real loss = ({" + ".join(f"(if U{n}.down then {1.1**n} else 0)" for n in range(30))}) / 2;"""
    indicators, rate = ["had-value(up, false)", "value(loss)", "first-occurrence-date(up, false)"], 0.465
    result = solved(units(rates, observers), 3, indicators=indicators, split=True)
    assert_within(result[0], -math.expm1(-3 * rate))
    assert_within(result[2], 1 / rate - 3 / math.expm1(3 * rate))
    assert_within(
        result[1], sum(1.1**n * a / (a + b) * -math.expm1(-3 * (a + b)) for n, (a, b) in enumerate(rates)) / 2
    )


def test_phases_and_a_joint_test_tie_no_modules_together():
    text = """class U Boolean down (init = false); event test (hidden = true);
          event fail (delay = exponential(if main.cruise then 0.01 else 0.1));
          transition fail: not down -> down := true; test: down -> down := false; end
        block B U P[25]; Boolean cruise (init = false); event level (delay = 5); event visit (delay = 4);
          transition level: not cruise -> cruise := true; visit: ?P[*].test & true -> skip;
          observer Boolean top = cruise and #(P[*].down) >= 3; end"""
    result = solved(text, at=[4.5, 7], indicators="has-value(top)", split=True)
    assert_within(result[0], [0, binom.sf(2, 25, -math.expm1(-0.12))])


def test_a_shared_event_that_ties_with_others_is_not_copied(monkeypatch):
    """Both see the flag only if it is set first or second: 1/3, where copies would give 1/4."""
    monkeypatch.setattr("altapy.analysis.markov.solve._FEW_TRANSITIONS", 0)
    monkeypatch.setattr("altapy.analysis.markov.modules.solver._FEW_STATES", 0)
    text = """class U Boolean saw, ok (init = false); event look (delay = 1); event e (delay = exponential(1));
          transition look: true -> saw := main.flag or (ok and false); e: true -> ok := true; end
        block B U A, C; Boolean flag (init = false); event raise (delay = 1); transition raise: true -> flag := true;
          observer Boolean both = A.saw and C.saw; end"""
    assert_within(solved(text, 1.5, indicators="has-value(both)", split=True)[0], 1 / 3)


def random_model(random):
    """Three modules with repairs, tests and choices, under flows that count, choose and loop."""
    lines = ["block B Boolean f, g, h (reset = false); Real r (reset = 0.5); Boolean late (init = false);"]
    lines.append("event turn (delay = 1.1); transition turn: not late -> late := true;")
    for n in "abc":
        lines.append(
            f"Integer {n} (init = 0); event {n}1 (delay = exponential(if late then {random.random()} else 1));"
        )
        lines.append(f"transition {n}1: {n} < 2 -> {n} := {n} + 1;")
        if random.random() < 0.5:
            lines.append(
                f"event {n}2 (delay = exponential({random.choice([0.5, 40])})); transition {n}2: {n} > 1 -> {n} := 0;"
            )
        if random.random() < 0.6:
            lines.append(f"event {n}3 (delay = {random.choice([0.5, 0.75, 1])}); event {n}4, {n}5 (delay = 0);")
            lines.append(f"transition {n}3: true -> if {n} == 1 then {n} := 3; {n}4: {n} == 3 -> {n} := 0;")
            lines.append(f"{n}5: {n} == 3 -> {n} := 2;")

    def atom():
        return f"{random.choice('abc')} {random.choice(['>', '==', '>'])} {random.randrange(2)}"

    vote = f"{random.choice(['>=', '<', '==', '!=', '>', '<='])} {random.randrange(4)}"
    lines.append(f"assertion f := g or {atom()}; g := (f and {atom()}) or (late and {atom()});")
    lines.append(f"if {atom()} and {atom()} then r := a - c; h := #({atom()}, g, {atom()}, {atom()}) {vote};")
    top = random.choice(["h", "h", f"f != ({atom()})", "r * b > 0.7", "a + b + c > 2", "a == 2 or (b == 2 and c > 0)"])
    return "\n".join([*lines, f"observer Boolean o = {top}; observer Real x = 2 * r - min(a, b) / 4 + #(h, late); end"])


INDICATORS = [*(f"{kind}(o)" for kind in KINDS), "value(x)", "mean-value(x)", "integral(x)", "count(*1)", "count(a*)"]


@pytest.mark.parametrize("seed", range(5))
def test_random_models_give_the_same_split_and_whole(seed, monkeypatch):
    monkeypatch.setattr("altapy.analysis.markov.solve._FEW_TRANSITIONS", 0)
    monkeypatch.setattr("altapy.analysis.markov.modules.solver._FEW_STATES", 0)
    text, indicators = random_model(Random(seed)), INDICATORS[: len(INDICATORS) - seed % 2]
    parts, whole = (solved(text, at=[0, 1.5, 3.2], indicators=indicators, steady=True, split=s) for s in (True, False))
    assert parts.modules == 3
    for ours, theirs in zip([*parts, *parts.steady.values()], [*whole, *whole.steady.values()], strict=True):
        with np.errstate(invalid="ignore"):
            assert not np.any(np.abs(ours.mean - theirs.mean) > ours.error + theirs.error), ours.label
        np.testing.assert_allclose(ours.mean, theirs.mean, rtol=1e-9, atol=1e-12, err_msg=ours.label)
    assert not parts.warnings


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(3))
def test_random_dated_models_agree_with_simulation(seed):
    model, runs = altapy.loads(random_model(Random(seed))), 40_000
    result = model.simulate(at=[1.5, 3.2], indicators=INDICATORS, runs=runs, seed=seed, workers=1, confidence=0.99999)
    for exact, estimate in zip(model.solve(at=[1.5, 3.2], indicators=INDICATORS), result, strict=True):
        outside = (exact.mean < estimate.low - 1e-9) | (exact.mean > estimate.high + 1e-9)
        assert not outside.any(), exact.label
