"""Random tanks with decimal data, so that ties abound, against a simulation in exact fractions."""

import operator
from fractions import Fraction
from random import Random

import numpy as np
import pytest

from tests.engine.support import run

COMPARISONS = {">=": operator.ge, ">": operator.gt, "<=": operator.le, "<": operator.lt}
DATES = [Fraction(tenths, 10) for tenths in range(1, 61)]


def tenths(random, *choices):
    return Fraction(random.choice(choices), 10)


def random_model(random):
    """Each tank fills up to its top and drains down to 0. A probe compares a weighted sum of the levels."""
    tanks = [(tenths(random, 1, 2, 5, 10), -tenths(random, 1, 2, 5, 10), tenths(random, 1, 3, 7)) for _ in range(3)]
    weights = [random.choice([(1, 0, 0), (0, 1, 0), (0, 0, 1), (1, 1, 0), (1, 0, -1), (1, 1, 1)]) for _ in range(5)]
    return tanks, [(each, random.choice(list(COMPARISONS)), tenths(random, 0, 1, 2, 3, 7)) for each in weights]


def text_of(tanks, probes):
    lines = ["block B event noise (delay = exponential(2)); transition noise: true -> skip;"]
    for n, (fill, drain, top) in enumerate(tanks):
        lines.append(f"""Real x{n} (init = 0); Boolean on{n} (init = true); event flip{n} (delay = 0);
          transition flip{n}: if on{n} then x{n} >= {float(top)} else x{n} <= 0 -> on{n} := not on{n};
          assertion der(x{n}) := if on{n} then {float(fill)} else {float(drain)};""")
    for number, (weights, sign, level) in enumerate(probes):
        total = " + ".join(f"{weight} * x{n}" for n, weight in enumerate(weights) if weight)
        lines.append(f"observer Boolean o{number} = {total} {sign} {float(level)};")
    return "\n".join([*lines, "end"])


def level_at(tank, date):
    fill, drain, top = tank
    phase = date % (top / fill - top / drain)
    return min(fill * phase, top + drain * (phase - top / fill))


def check_tanks(seed):
    tanks, probes = random_model(Random(seed))
    text = text_of(tanks, probes)
    means = run(text, np.array(DATES, float), [f"has-value(o{number})" for number in range(5)], 20).mean
    for found, (weights, sign, level) in zip(means, probes, strict=True):
        totals = [sum(w * level_at(tank, date) for w, tank in zip(weights, tanks, strict=True)) for date in DATES]
        for date, total, share in zip(DATES, totals, found, strict=True):
            if total != level or sum(map(abs, weights)) == 1:
                assert share == COMPARISONS[sign](total, level), (float(date), weights, sign, float(level), text)


@pytest.mark.parametrize("seed", range(8))
def test_levels_at_the_observation_dates(seed):
    check_tanks(seed)
