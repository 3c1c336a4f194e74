"""On random Markov models, simulate agrees with solve, and its 95% intervals cover about 95% of the time."""

from random import Random

import numpy as np
import pytest

import altapy
from altapy.analysis.markov.solve import solve

INDICATORS = [f"{kind}(o)" for kind in ("has-value", "had-value", "number-of-occurrences", "sojourn-time")]
INDICATORS += ["value(x)", "mean-value(x)"]
pytestmark = pytest.mark.filterwarnings("ignore:few or no histories differ")
MODELS, RUNS = 40, 2000
SEEDS = 12  # per model: each interval counted comes from a simulation of its own


def random_model(random):
    def condition():
        return random.choice(["a == {}", "a != {}", "b <= {}", "b > {} or c", "c != (a > {})", "f"]).format(number())

    def action():
        choices = ["a := mod(a + 1, 3)", f"a := {number()}", "b := mod(a + b + 1, 3) - 1", "c := not c", "c := f"]
        return random.choice(choices)

    def number():
        return random.randrange(2)

    lines = ["block M Integer a, b (init = 0); Boolean c (init = false); Boolean f (reset = false);"]
    lines.append(f"Boolean busy (init = {random.choice(['true', 'false'])}); assertion f := a + b == 1;")
    for index in range(random.randint(3, 6)):
        rate = random.choice(["0.4", "1", "2.5", "0.7 * a", "if f then 3 else 0.2"])
        guard, busy = condition() if index > 1 else "true", random.choice(["true", "false"])
        lines.append(f"event e{index} (delay = exponential({rate}));")
        lines.append(f"transition e{index}: {guard} -> {{ {action()}; busy := {busy}; }}")
    # While busy, immediate events fire in loops, until `rest` is drawn.
    lines.append("event rest (delay = Dirac(0)); transition rest: busy -> busy := false;")
    for index in range(random.randint(1, 3)):
        lines.append(f"event i{index} (delay = Dirac(0), expectation = {random.choice(['0.5', '3', 'a'])});")
        lines.append(f"transition i{index}: busy and ({condition()}) -> {action()};")
    lines.append(f"observer Boolean o = {condition()}; observer Real x = 1.5 * b - a + #(c, busy); end")
    return altapy.loads("\n".join(lines))


@pytest.fixture(scope="module")
def comparisons():
    """Per simulation: the exact value, and the estimate of one indicator."""
    found = []
    for number in range(MODELS):
        model = random_model(Random(number))
        exact = solve(model.flat, 2.0, indicators=INDICATORS)
        for seed in range(SEEDS):
            label = INDICATORS[seed % len(INDICATORS)]
            result = model.simulate(2.0, indicators=[label], runs=RUNS, seed=number * SEEDS + seed, workers=1)
            found.append((exact[label].mean[0], result[label]))
    return found


def test_estimates_are_within_four_standard_errors(comparisons):
    for exact, estimate in comparisons:
        # A rare outcome that no history met leaves no deviation, so allow for a few such histories.
        assert abs(estimate.mean[0] - exact) <= 4 * estimate.std[0] / np.sqrt(RUNS) + 4 / RUNS * (estimate.std[0] == 0)


def test_intervals_cover_as_often_as_they_claim(comparisons):
    covered = [each.low[0] <= exact <= each.high[0] for exact, each in comparisons if each.std[0] > 0.01]
    assert len(covered) > 300
    assert abs(np.mean(covered) - 0.95) <= 4 * np.sqrt(0.95 * 0.05 / len(covered))
