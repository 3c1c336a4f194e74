"""Random comparisons along a random trajectory, against a fine sampling of scipy's solution."""

from random import Random

import numpy as np
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from tests.engine.support import run

END, POINTS = 8.0, 200_000
SLOPES = [("0.7", "-0.3 * y"), ("y", "-4 * x"), ("y", "-sin(x) - 0.1 * y"), ("-500 * (x - cos(y))", "1 + 0.2 * x * x")]
FORMS = ["{} + {}", "{} - {}", "{} * {}", "{} / (2.5 + sin({}))", "sin(3 * {})", "cos({})", "exp(-abs({}))",
         "min({}, {})", "max({}, {})", "pow({}, 2)", "pow(sin({}), 3)", "sqrt(0.1 + pow({}, 2))", "log(1.5 + cos({}))",
         "tan(sin({}))", "pow(2 + sin({}), cos({}))", "mod({}, 1.3)",
         "floor(sin({}) * 2.3)", "log10(1 + abs({}))"]  # fmt: skip
FUNCTIONS = {
    name: getattr(np, name) for name in ("sin", "cos", "tan", "exp", "log", "log10", "sqrt", "abs", "floor", "mod")
}
FUNCTIONS |= {"min": np.minimum, "max": np.maximum, "pow": np.power}


def expression(random, depth):
    if depth == 0:
        return random.choice(["x", "y", "time"])
    form = random.choice(FORMS)
    return f"({form.format(*(expression(random, random.randrange(depth)) for _ in range(form.count('{}'))))})"


def check_comparison(seed):
    random = Random(seed)
    slopes, subject = random.choice(SLOPES), expression(random, 4)
    dates = (np.arange(POINTS) + 0.5) * END / POINTS
    x, y = solve_ivp(
        lambda _, state: [eval(slope, FUNCTIONS | dict(zip("xy", state, strict=True))) for slope in slopes],
        (0, END), [0.9, 0.4], "LSODA", dates, rtol=1e-11, atol=1e-13,
    ).y  # fmt: skip
    values = eval(subject, FUNCTIONS | {"x": x, "y": y, "time": dates})
    level = float(np.quantile(values, random.choice([0.01, 0.3, 0.7, 0.99]))) + 1e-3
    text = f"""block B Real x (init = 0.9); Real y (init = 0.4); observer Boolean o = {subject} > {level!r};
      assertion der(x) := {slopes[0]}; der(y) := {slopes[1]}; end"""
    sojourn, occurrences = run(text, END, ["sojourn-time(o)", "number-of-occurrences(o)"], rtol=1e-9, atol=1e-11).mean[
        :, 0
    ]
    holds = values > level
    assert occurrences >= np.count_nonzero(holds[1:] & ~holds[:-1]) + holds[0], text
    # The sampling misplaces each end of a stay by at most half its spacing.
    assert abs(sojourn - holds.mean() * END) <= (occurrences + 1) * END / POINTS, text


@settings(max_examples=30, phases=[Phase.generate])
@given(st.integers(0, 2**32))
def test_sojourn_above_a_level(seed):
    check_comparison(seed)
