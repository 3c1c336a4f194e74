"""On random Markov models, simulate agrees with solve, and its 95% intervals cover about 95% of the time."""

from random import Random

import numpy as np
import pytest

import altapy
from tests.markov.models import solved

INDICATORS = [f"{kind}(o)" for kind in ("has-value", "had-value", "number-of-occurrences", "sojourn-time")]
INDICATORS += ["value(x)", "mean-value(x)"]
pytestmark = pytest.mark.filterwarnings("ignore:few or no histories differ")
MODELS, COPIES = 24, 18


def random_model(random):
    def condition():
        return random.choice(["a == {}", "a != {}", "b <= {}", "b > {} or c", "c != (a > {})", "f"]).format(number())

    def action():
        choices = ["a := mod(a + 1, 3)", f"a := {number()}", "b := mod(a + b + 1, 3) - 1", "c := not c", "c := f"]
        return random.choice(choices)

    def number():
        return random.randrange(2)

    lines = ["class M Integer a, b (init = 0); Boolean c (init = false); Boolean f (reset = false);"]
    lines.append(f"Boolean busy (init = {random.choice(['true', 'false'])}); assertion f := a + b == 1;")
    for index in range(random.randint(3, 6)):
        rate = random.choice(["0.4", "1", "2.5", "0.7 * a", "if f then 3 else 0.2"])
        guard, busy = condition() if index > 1 else "true", random.choice(["true", "false"])
        lines.append(f"event e{index} (delay = exponential({rate}));")
        lines.append(f"transition e{index}: {guard} -> {{ {action()}; busy := {busy}; }}")
    lines.append("event turn (delay = exponential(0.8)); transition turn: true -> { a := mod(a + 1, 3); b := a; }")
    # While busy, immediate events fire in loops, until `rest` is drawn.
    lines.append("event rest (delay = Dirac(0)); transition rest: busy -> busy := false;")
    for index in range(random.randint(1, 3)):
        lines.append(f"event i{index} (delay = Dirac(0), expectation = {random.choice(['0.5', '3', 'a'])});")
        lines.append(f"transition i{index}: busy and ({condition()}) -> {action()};")
    lines.append(f"observer Boolean o = {condition()}; observer Real x = 1.5 * b - a + #(c, busy); end")
    return "\n".join(lines)


@pytest.fixture(scope="module")
def solved_models():
    texts = [random_model(Random(number)) for number in range(MODELS)]
    return [(text, solved(text, 2.0, indicators=INDICATORS)) for text in texts]


def test_estimates_are_within_four_standard_errors(solved_models):
    runs = 50_000
    for seed, (text, solution) in enumerate(solved_models):
        result = altapy.loads(text).simulate(2.0, indicators=INDICATORS, runs=runs, seed=seed, workers=1)
        for exact, estimate in zip(solution, result, strict=True):
            # An outcome that no history met leaves no deviation, and may have the weight of a few histories.
            allowed = 4 * max(estimate.std[0] / np.sqrt(runs), 1 / runs)
            assert abs(estimate.mean[0] - exact.mean[0]) <= allowed, (seed, exact.label)


def test_intervals_cover_as_often_as_they_claim(solved_models):
    """Each interval comes from a copy of the model of its own, so that they are independent."""
    covered = []
    for seed, (text, solution) in enumerate(solved_models):
        copies = altapy.loads(f"{text} block Copies M {', '.join(f'm{n}' for n in range(COPIES))}; end")
        labels = [INDICATORS[n % len(INDICATORS)] for n in range(COPIES)]
        indicators = [label.replace("(", f"(m{n}.") for n, label in enumerate(labels)]
        result = copies.simulate(2.0, indicators=indicators, runs=1000, seed=seed, workers=1)
        for label, estimate in zip(labels, result, strict=True):
            if estimate.std[0] > 0.01:
                covered.append(estimate.low[0] <= solution[label].mean[0] <= estimate.high[0])
    assert len(covered) > 300
    assert abs(np.mean(covered) - 0.95) <= 4 * np.sqrt(0.95 * 0.05 / len(covered))
