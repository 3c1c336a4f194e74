"""Stiff chains of modest size: the matrix of a short span is squared again and again, doubling the span each time."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import block_array, csr_array

from altapy.analysis.markov.matrices import EPS, Floats, in_degrees, longest_row
from altapy.analysis.markov.problem import CALL_OPERATIONS, NEGLIGIBLE, Figures, Problem, drift_error

MOST_STATES = 5000
_MOST_ENTRIES = 5 * 10**7  # states times dates
_DENSE_SPEED = 25  # how many dense operations cost as much as a sparse one
_SCALE = 2.0**500  # of the squared matrix, so that no product of two entries is subnormal, and slow
_USUAL_TERMS = 35


def squaring_cost(problem: Problem) -> float:
    size, dates = len(problem.initial) + 1, len(problem.dates)
    if size > MOST_STATES or size * dates > _MOST_ENTRIES or not problem.mean_steps < 1e200:
        return math.inf
    product = size * (size + dates) * (size / _DENSE_SPEED + 4) + 8 * CALL_OPERATIONS
    term = min(product, (size + dates) * (problem.rates.nnz + 6 * size) + 4 * CALL_OPERATIONS)
    return (math.log2(problem.mean_steps + 1) + 3) * product + _USUAL_TERMS * term


def by_squaring(problem: Problem, progress: Callable[[int, int], None]) -> Figures:
    """The first series is cut where that is harmless for usual figures, and only if need be where it is for all."""
    for cut in (1e-40, NEGLIGIBLE):
        figures = _square(problem, cut, progress)
        if (cut * problem.largest_rewards <= 1e-14 * figures.mean).all():
            break
    return figures


def _square(problem: Problem, cut: float, progress: Callable[[int, int], None]) -> Figures:
    pace, dates, largest = 2 * problem.pace, problem.dates, problem.largest_rewards
    span = 2.0 ** math.floor(math.log2(0.5 / pace))  # a power of two, so that dates split into spans exactly
    spans, rests = np.divmod(dates, span)
    step, rewards = _with_lost_state(problem, pace)
    size, levels = len(rewards), int(spans[-1]).bit_length()
    terms = _terms_needed(cut / (spans[-1] + 1))
    # Each term multiplies by the steps' matrix, and adds up as many numbers as a state has neighbours.
    term_rounding = (longest_row(step) + int(in_degrees(step).max()) + 8) * EPS
    if step.nnz > size * size / _DENSE_SPEED:
        step = step.toarray()

    initial = np.tile(np.append(problem.initial, 0.0), (len(dates), 1))
    vectors, averages, _ = _series(initial, step, rewards, pace * rests, terms)
    averages *= (rests / dates)[:, None]
    depth = 0.0
    if levels:
        matrix, earned, depth = _series(np.eye(size), step, rewards, np.full(size, pace * span), terms)
    for level in range(levels):
        progress(level, levels)
        matrix /= matrix.sum(axis=1, keepdims=True) / _SCALE
        matrix[matrix < 1e-10 * NEGLIGIBLE * _SCALE] = 0
        chosen = np.floor(spans / 2.0**level) % 2 == 1
        averages[chosen] += (span * 2.0**level / dates[chosen])[:, None] * (vectors[chosen] @ earned)
        vectors[chosen] = vectors[chosen] @ matrix / _SCALE
        if level + 1 < levels:
            earned = (earned + (matrix / _SCALE) @ earned) / 2
            matrix = matrix @ matrix

    mean = np.stack([(vectors @ rewards).T, averages.T])
    # The first matrix serves `spans` times, its square half as often, and so on: 1/sqrt(2) + 1/2 + ... < 2.5.
    drift = (depth * term_rounding + terms * EPS + 2.5 * (size + 2) * EPS) * np.sqrt(spans / 2)
    rounding = 2 * terms * term_rounding + 3 * (levels + 1) * (size + 2) * EPS
    dropped = 2 * cut + 1e-9 * NEGLIGIBLE * size * (spans + 1)
    return Figures(mean, drift_error(mean, largest, drift) + rounding * mean + dropped * largest)


def _with_lost_state(problem: Problem, pace: float) -> tuple[csr_array, Floats]:
    """The steps and the rewards, with one more state for what is lost, so that every row adds up to 1."""
    blocks = [[problem.step_matrix(pace), csr_array(problem.loss[:, None] / pace)], [None, csr_array([[1.0]])]]
    return block_array(blocks, format="csr"), np.pad(problem.rewards.toarray().T, ((0, 1), (0, 0)))


def _terms_needed(tail: float) -> int:
    """For a Poisson law of mean 1/2 at most."""
    count, term = 0, 1.0
    while term > tail:
        count += 1
        term /= 2 * count
    return count + 1


def _series(rows: Floats, step: Any, rewards: Floats, means: Floats, terms: int) -> tuple[Floats, Floats, float]:
    """Where each row's distribution is after a Poisson number of steps, and its average rewards on the way.

    Last comes the mean rank of the terms that make up an entry, at its greatest: their rounding grows with it.
    """
    weights = np.exp(-means)[:, None]
    total, seen, averages = np.zeros_like(rows), np.zeros(1), np.zeros((len(rows), rewards.shape[1]))
    ranks = np.zeros_like(rows)
    for count in range(1, terms + 1):
        total += weights * rows
        ranks += (count * weights) * rows
        seen = seen + rows @ rewards
        averages += weights * seen / count
        rows, weights = rows @ step, weights * means[:, None] / count
        rows[rows < 1e-10 * NEGLIGIBLE] = 0
    return total, averages, float((ranks / np.fmax(total, NEGLIGIBLE)).max())
