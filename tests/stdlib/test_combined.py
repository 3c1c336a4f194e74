"""Failure models that combine, and the classes that refine them, against closed forms."""

from math import comb

import numpy as np
import pytest
from scipy.integrate import quad

from tests.stdlib.reference import assert_agrees, build, markov_probability, simulate

DATES = np.array([3.0, 12.0, 27.0, 44.0])
AT_ONCE = "repair.delay = Dirac(0)"


def down(text, dates=DATES):
    return simulate(build(f"block U {text} end"), dates, "has-value(working, false)")[0]


def survival(age, scale=20, shape=2.5):
    return np.exp(-((age / scale) ** shape))


def test_a_test_finds_a_worn_out_component_and_leaves_a_sound_one_as_old():
    dates = np.array([9.0, 19.0])
    found = down(
        f"extends WearOut (scale = 20, shape = 2.5); extends ProofTested (testInterval = 10, {AT_ONCE});", dates
    )
    assert_agrees(found, [1 - survival(9), survival(10) - survival(19) + (1 - survival(10)) * (1 - survival(9))])


@pytest.mark.parametrize("order", [1, -1])
def test_a_degraded_component_fails_unseen(order):
    bases = ["Degrading (degradationRate = 0.2, failureRate = 0.3)", f"ProofTested (testInterval = 10, {AT_ONCE})"]

    def life(t):
        return (0.3 * np.exp(-0.2 * t) - 0.2 * np.exp(-0.3 * t)) / 0.1

    degraded = life(10) - np.exp(-2)
    expected = [1 - life(9), degraded * (1 - np.exp(-0.3 * 5)) + (1 - degraded) * (1 - life(5))]
    assert_agrees(down("".join(f"extends {base};" for base in bases[::order]), [9, 15]), expected)


@pytest.mark.parametrize("coverage", [0, 0.7, 1])
def test_partial_tests_leave_a_share_until_the_full_test(coverage):
    text = f"failureRate = 0.03, coverage = {coverage}, testInterval = 10, fullTestInterval = 40, {AT_ONCE}"
    after_a_test = 1 - (1 - coverage) * -np.expm1(-0.3)
    expected = 1 - after_a_test ** (DATES % 40 // 10) * np.exp(-0.03 * (DATES % 10))
    assert_agrees(down(f"extends PartiallyTested ({text});"), expected)


def test_a_spare_starts_or_fails_after_its_start_time():
    model = build("""block U extends DelayedSpare (startTime = 4, demandFailure = 0.1);
        extends WearOut (scale = 20, shape = 2.5); assertion demand := true; end""")
    result = simulate(model, DATES, "has-value(working)", "has-value(unmet)")
    running = 0.9 * survival(np.maximum(DATES - 4, 0))
    assert_agrees(result[0], running * (DATES > 4))
    assert_agrees(result[1], (1 - running) * (DATES > 4))


def test_age_replacement_has_the_rates_of_its_renewal_cycle():
    model = build("""block U extends WearOut (scale = 20, shape = 2.5, repair.delay = Dirac(3));
        extends AgeBased (replacementAge = 15, service.delay = Dirac(1)); end""")
    result = simulate(
        model, [1000, 21_000], *(f"number-of-occurrences(_health, IN_{w})" for w in ("REPAIR", "SERVICE")), runs=100
    )
    cycle = quad(survival, 0, 15)[0] + 3 * (1 - survival(15)) + survival(15)
    for estimate, share in zip(result, [1 - survival(15), survival(15)], strict=True):
        assert np.diff(estimate.mean)[0] == pytest.approx(20_000 * share / cycle, abs=4 * estimate.std[1] / 10)


def test_a_spare_is_replaced_by_its_running_time():
    model = build("""block U extends ColdSpare (failureRate = 0, repairRate = 1);
        extends AgeBased (replacementAge = 25, service.delay = Dirac(1)); Boolean duty (init = true);
        event swap (delay = Dirac(10)); transition swap: true -> duty := not duty; assertion demand := duty; end""")
    assert simulate(model, [100], "first-occurrence-date(inWork)", runs=2)[0].mean == pytest.approx(45)


def test_a_hidden_failure_does_not_put_the_replacement_off():
    model = build("""block U extends ProofTested (failure.delay = Dirac(5), testInterval = 100);
        extends AgeBased (replacementAge = 25); end""")
    assert simulate(model, [100], "first-occurrence-date(inWork)", runs=2)[0].mean == pytest.approx(25)


def failures(text, dates, runs=3000):
    model = build(f"block U extends ImperfectRepair (scale = 20, {AT_ONCE}, {text}; end")
    return simulate(model, dates, "count(failure)", runs=runs)[0]


@pytest.mark.parametrize("shape", [0.5, 1, 2.5])
def test_minimal_repairs_make_a_poisson_process(shape):
    assert_agrees(failures(f"shape = {shape}, repairEffect = 0)", DATES), (DATES / 20) ** shape)


def test_imperfect_repairs_follow_the_virtual_age():
    random, runs = np.random.default_rng(1), 40_000
    age, date, count = np.zeros((3, runs))
    for _ in range(30):
        reached = 20 * ((age / 20) ** 2.5 + random.exponential(size=runs)) ** (1 / 2.5)
        date += reached - age
        age, count = 0.7 * reached, count + (date < 60)
    assert_agrees(failures("shape = 2.5, repairEffect = 0.3)", [60]), count.mean(), runs)


def test_an_imperfect_service_takes_its_share_off_the_age():
    text = "shape = 2, repairEffect = 0, serviceEffect = 0.5);"
    text += "extends CalendarBased (visitInterval = 20, service.delay = 0)"
    assert_agrees(failures(text, [39]), (20**2 + 29**2 - 10**2) / 20**2)


def test_k_out_of_n_with_a_common_cause():
    model = build("""block S parameter Integer n = 5; NonRepairable P[n] (failureRate = 0.02);
        KOutOfN Vote (needed = 3, virtual Units = P); CommonCause Flood (failureRate = 0.01, virtual Units = P);
        observer Boolean lost = not Vote.out; end""")
    for n in (3, 6):
        p = np.exp(-0.02 * DATES)
        expected = 1 - np.exp(-0.01 * DATES) * sum(comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(3, n + 1))
        sized = model.with_parameters({"n": n})
        assert_agrees(simulate(sized, DATES, "has-value(lost)")[0], expected)
        assert sized.solve(at=DATES, indicators="has-value(lost)")[0].mean == pytest.approx(expected)
    assert sized.cutsets(top="lost", time=44).probability == pytest.approx(expected[-1])


def test_a_common_cause_spares_the_members_that_are_already_down():
    model = build("""block S Repairable P[3] (failureRate = 0.1, repairRate = 0.4);
        KOutOfN Vote (virtual Units = P); CommonCause Flood (failureRate = 0.05, virtual Units = P); end""")

    def moves(up):
        return [(0.1 * up, max(up - 1, 0)), (0.4 * (3 - up), min(up + 1, 3)), (0.05, 0)]

    expected = markov_probability(3, moves, float, DATES)
    assert model.solve(at=DATES, indicators="value(Vote.votes)")[0].mean == pytest.approx(expected)
