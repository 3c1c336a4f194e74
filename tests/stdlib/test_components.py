"""Each failure model against a closed form or a Markov chain written apart from it."""

from math import gamma

import numpy as np
import pytest

from tests.stdlib.reference import assert_agrees, build, markov_probability, simulate, unavailability

DATES = np.array([3.0, 12.0, 27.0, 44.0])
INSTANT = 1e9


@pytest.fixture(scope="module")
def units():
    return build("""
        block Units
          NonRepairable Fuse (failureRate = 0.05);
          Repairable Motor (failureRate = 0.05, repairRate = 0.2);
          Repairable Slow (failureRate = 0.05, repair.delay = Dirac(1000));
          WearOut Bearing (scale = 30, shape = 2.5);
          Degrading Seal (degradationRate = 0.1, failureRate = 0.04);
          ProofTested Trip (failureRate = 0.03, repairRate = 0.5, testInterval = 10);
          Component Perfect;
        end""")


def down(model, name, dates=DATES):
    return simulate(model, dates, f"has-value({name}.working, false)")[0]


def test_a_bare_component_never_fails(units):
    assert_agrees(down(units, "Perfect"), 0)


def test_non_repairable(units):
    assert_agrees(down(units, "Fuse"), 1 - np.exp(-0.05 * DATES))


def test_repairable(units):
    assert_agrees(down(units, "Motor"), unavailability(0.05, 0.2, DATES))


def test_a_repair_law_can_be_replaced(units):
    assert_agrees(down(units, "Slow"), 1 - np.exp(-0.05 * DATES))


def test_wear_out(units):
    assert_agrees(down(units, "Bearing"), 1 - np.exp(-((DATES / 30) ** 2.5)))


def test_a_repair_resets_the_age(units):
    result = simulate(
        units.with_parameters({"Bearing.repairRate": INSTANT}),
        [600],
        "number-of-occurrences(Bearing._health, FAILED)",
        runs=2000,
    )
    mean, square = 30 * gamma(1 + 1 / 2.5), 900 * gamma(1 + 2 / 2.5)
    assert_agrees(result[0], 600 / mean + square / (2 * mean**2) - 1)  # the renewal function's asymptote


def test_degrading(units):
    degraded = 0.1 / (0.04 - 0.1) * (np.exp(-0.1 * DATES) - np.exp(-0.04 * DATES))
    assert_agrees(simulate(units, DATES, "has-value(Seal.degraded)")[0], degraded)
    assert_agrees(down(units, "Seal"), 1 - np.exp(-0.1 * DATES) - degraded)


@pytest.mark.parametrize("first", [10, 4])
def test_proof_tests_make_a_sawtooth(units, first):
    model = units.with_parameters({"Trip.repairRate": INSTANT, "Trip.firstTest": first})
    dates = DATES + 0.5
    since_test = np.where(dates < first, dates, (dates - first) % 10)
    assert_agrees(down(model, "Trip", dates), 1 - np.exp(-0.03 * since_test))


def test_a_hidden_failure_is_repaired_only_after_its_test(units):
    found = 1 - np.exp(-0.03 * 10)
    still_in_repair = found * np.exp(-0.5 * 2)
    assert_agrees(simulate(units, [9.9, 12], "has-value(Trip._health, FAILED)")[0], [0, still_in_repair])


@pytest.fixture(scope="module")
def spares():
    return build("""
        block Spares
          Repairable Main (failureRate = 0.1, repairRate = 0);
          ColdSpare Cold, Second (failureRate = 0.1, demandFailure = 0.2);
          WarmSpare Warm (failureRate = 0.15, standbyFailureRate = 0.03, demandFailure = 0.1, repairRate = 0.3);
          assertion
            Cold.demand := not Main.working;
            Second.demand := Cold.unmet;
            Warm.demand := not Main.working;
        end""")


@pytest.mark.parametrize("refusal", [0, 0.2, 1])
def test_cold_spares_take_over_in_turn(spares, refusal):
    model = spares.with_parameters({"Cold.demandFailure": refusal, "Second.demandFailure": refusal})
    result = simulate(model, DATES, "has-value(Cold.unmet, false)", "has-value(Second.unmet, false)")
    x, starts = 0.1 * DATES, 1 - refusal
    assert_agrees(result[0], np.exp(-x) * (1 + starts * x))
    assert_agrees(result[1], np.exp(-x) * (1 + (1 - refusal**2) * x + starts**2 * x**2 / 2))


def test_warm_spare_with_repairs(spares):
    def demanded(rate):
        return [(rate * 0.9, (False, "running")), (rate * 0.1, (False, "failed"))]

    def moves(state):
        return {
            (True, "waiting"): [*demanded(0.1), (0.03, (True, "failed"))],
            (True, "failed"): [(0.1, (False, "failed")), (0.3, (True, "waiting"))],
            (False, "running"): [(0.25, (True, "waiting")), (0.15, (False, "failed"))],
            (False, "failed"): [(0.25, (True, "failed")), *demanded(0.3)],
        }[state]

    result = simulate(
        spares.with_parameters({"Main.repairRate": 0.25}), DATES, "has-value(Warm.unmet)", "has-value(Warm.working)"
    )
    for estimate, state in zip(result, [(False, "failed"), (False, "running")], strict=True):
        assert_agrees(estimate, markov_probability((True, "waiting"), moves, state.__eq__, DATES))


def test_a_tested_spare_hides_its_failures_in_standby():
    model = build("""block Diesel extends WarmSpare (standbyFailureRate = 0.1, repairRate = 1e9);
        extends ProofTested (testInterval = 10); assertion demand := false;
        observer Boolean ready = _health == STANDBY; end""")
    dates = np.array([3.0, 9.0, 14.0])
    assert_agrees(simulate(model, dates, "has-value(ready)")[0], np.exp(-0.1 * (dates % 10)))


def test_a_spare_runs_on_when_the_one_before_fails_to_start_again():
    model = build("""block Chain ColdSpare A, B (failureRate = 0.3, repairRate = 1, demandFailure = 0.4);
        Repairable Main (failureRate = 0.5, repairRate = 0.2);
        assertion A.demand := not Main.working; B.demand := A.unmet; observer Boolean lost = B.unmet; end""")

    def settled(units):
        """The ways in which the first unit that is not down comes to run, and those after it to wait."""
        first = next((index for index, unit in enumerate(units) if unit != "down"), None)
        if first is None:
            return [(1, units)]
        before, after = units[:first], units[first + 1 :]
        running = (*before, "runs", *("down" if unit == "down" else "waits" for unit in after))
        if units[first] == "runs" or first == 0:
            return [(1, running)]
        return [(0.6, running), *((0.4 * p, state) for p, state in settled((*before, "down", *after)))]

    def moves(units):
        for index, unit in enumerate(units):
            failure, repair = (0.3, 1) if index else (0.5, 0.2)
            rate, new = {"runs": (failure, "down"), "down": (repair, "waits"), "waits": (0, "waits")}[unit]
            yield from ((rate * p, state) for p, state in settled((*units[:index], new, *units[index + 1 :])))

    expected = markov_probability(("runs", "waits", "waits"), moves, lambda units: "runs" not in units, [2, 20])
    assert model.solve(at=[2, 20], indicators="has-value(lost)")[0].mean == pytest.approx(expected, rel=1e-10)
