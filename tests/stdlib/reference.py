"""Independent calculations for the library and the examples, and the comparison of an estimate with them."""

import warnings

import numpy as np
from scipy.linalg import expm

import altapy
from altapy.warning_names import name_of


def _loaded(text):
    with warnings.catch_warnings(action="ignore"):
        return altapy.loads("".join(f"import stdlib.{name};\n" for name in ("logistics", "logic", "process")) + text)


def warnings_of(text):
    return [name_of(str(warning)) for warning in _loaded(text).warnings]


def build(text):
    """A model that uses the library and gives no warning."""
    model = _loaded(text)
    assert [str(warning) for warning in model.warnings] == []
    return model


def simulate(model, at, *indicators, runs=20_000, **options):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "few or no histories differ")  # some cases are certain by design
        return model.simulate(at=at, indicators=indicators, runs=runs, seed=1, workers=1, progress=False, **options)


def assert_agrees(estimate, expected, reference_runs=np.inf):
    """Within four standard errors, counting those of a reference that was itself simulated."""
    error = estimate.std * np.sqrt(1 / estimate.count + 1 / reference_runs)
    assert np.all(np.abs(estimate.mean - expected) <= 4 * error + 1e-12), (estimate, expected, error)


def unavailability(failure_rate, repair_rate, t):
    total = failure_rate + repair_rate
    return failure_rate / total * -np.expm1(-total * np.asarray(t, float))


def generator(start, moves):
    """The states that `moves(state)`, a list of (rate, state), reaches from the start, and their generator matrix."""
    states, rates = [start], []
    for source, state in enumerate(states):
        for rate, target in moves(state):
            if target not in states:
                states.append(target)
            rates.append((source, states.index(target), rate))
    matrix = np.zeros((len(states), len(states)))
    for source, target, rate in rates:
        matrix[source, target] += rate
        matrix[source, source] -= rate
    return states, matrix


def markov_probability(start, moves, holds, dates):
    """The probability that the chain's state satisfies `holds`, at each date."""
    states, matrix = generator(start, moves)
    return np.array([expm(matrix * date)[0] @ [holds(state) for state in states] for date in dates])
