"""Independent calculations for the library and the examples, and the comparison of an estimate with them."""

import re
import warnings

import numpy as np
from scipy.linalg import expm

import altapy
from altapy.syntax.library import read_library
from altapy.warning_names import name_of

MODULE_OF = {each.name: each.module for module in read_library() for each in module.classes}


def _loaded(text):
    """With only the imports that it needs, since reading the library takes longer than most of these tests."""
    modules = sorted({MODULE_OF[word] for word in re.findall(r"\w+", text) if word in MODULE_OF})
    with warnings.catch_warnings(action="ignore"):
        return altapy.loads("".join(f"import {module};\n" for module in modules) + text)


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
