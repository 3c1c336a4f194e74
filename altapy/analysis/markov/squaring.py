"""Stiff chains of modest size: the matrix of a short span is squared again and again, doubling the span each time."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from altapy.analysis.markov.matrices import EPS, Floats
from altapy.analysis.markov.problem import CALL_OPERATIONS, CUTS, NEGLIGIBLE, Figures, Problem, drift_error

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


class Spanned(NamedTuple):
    """A row for each start. The last three bound its error: see `problem.drift_error`."""

    vectors: Floats  # the distribution at its date
    averages: Floats  # of each reward until then
    drift: Floats
    rounding: float  # relative
    dropped: Floats  # probability


def by_squaring(problem: Problem, progress: Callable[[int, int], None]) -> Figures:
    starts, largest = np.tile(problem.initial, (len(problem.dates), 1)), problem.largest_rewards
    for cut in CUTS:
        vectors, averages, drift, rounding, dropped = spanned(problem, starts, cut, progress)
        mean = np.stack([problem.rewards @ vectors.T, averages.T])
        if (cut * largest <= 1e-14 * mean).all():
            break
    return Figures(mean, drift_error(mean, largest, drift) + rounding * mean + dropped * largest)


def spanned(problem: Problem, starts: Floats, cut: float, progress: Callable[[int, int], None]) -> Spanned:
    """Each of the problem's dates, in any order and from 0, has an initial distribution of its own in `starts`."""
    pace, dates = 2 * problem.pace, problem.dates
    span = 2.0 ** math.floor(math.log2(0.5 / pace))  # a power of two, so that dates split into spans exactly
    spans, rests = np.divmod(dates, span)
    step, rewards = _with_lost_state(problem, pace)
    size, levels = len(rewards), int(spans.max()).bit_length()
    terms = _terms_needed(cut / (spans.max() + 1))
    # Each term multiplies by the steps' matrix, and adds up as many numbers as a state has neighbours.
    is_linked = step != 0
    term_rounding = (int(is_linked.sum(axis=1).max() + is_linked.sum(axis=0).max()) + 8) * EPS
    if is_linked.sum() < size * size / _DENSE_SPEED:
        step = csr_array(step)

    rows = np.zeros((len(dates) + size * bool(levels), size))
    rows[: len(dates), :-1] = starts
    np.fill_diagonal(rows[len(dates) :], 1)
    rows, earned, ranks = _series(rows, step, rewards, pace * np.append(rests, [span] * size)[: len(rows)], terms)
    (vectors, matrix), (averages, earned) = (np.split(each, [len(dates)]) for each in (rows, earned))
    averages *= np.divide(rests, dates, out=np.ones_like(rests), where=dates > 0)[:, None]
    for level in range(levels):
        progress(level, levels)
        matrix /= matrix.sum(axis=1, keepdims=True) / _SCALE
        matrix[matrix < 1e-10 * NEGLIGIBLE * _SCALE] = 0
        chosen = np.flatnonzero(np.floor(spans / 2.0**level) % 2)
        if len(chosen):
            moving = vectors[chosen]
            averages[chosen] += (span * 2.0**level / dates[chosen])[:, None] * (moving @ earned)
            vectors[chosen] = moving @ matrix / _SCALE
        if level + 1 < levels:
            earned = (earned + (matrix / _SCALE) @ earned) / 2
            matrix = matrix @ matrix

    depth = float(ranks[len(dates) :].max(initial=0))
    # The first matrix serves `spans` times, its square half as often, and so on: 1/sqrt(2) + 1/2 + ... < 2.5.
    drift = (depth * term_rounding + terms * EPS + 2.5 * (size + 2) * EPS) * np.sqrt(spans / 2)
    rounding = 2 * terms * term_rounding + 3 * (levels + 1) * (size + 2) * EPS
    return Spanned(vectors[:, :-1], averages, drift, rounding, 2 * cut + 1e-9 * NEGLIGIBLE * size * (spans + 1))


def _with_lost_state(problem: Problem, pace: float) -> tuple[Any, Floats]:
    """The steps and the rewards, with one more state for what is lost, so that every row adds up to 1."""
    size = len(problem.loss)
    step, rewards = np.zeros((size + 1, size + 1)), np.zeros((size + 1, problem.rewards.shape[0]))
    step[:-1, :-1], step[:-1, -1], rewards[:-1] = problem.rates.toarray(), problem.loss, problem.rewards.toarray().T
    np.fill_diagonal(step, pace - np.append(problem.exits, 0))
    step /= pace
    return step, rewards


def _terms_needed(tail: float) -> int:
    """For a Poisson law of mean 1/2 at most."""
    count, term = 0, 1.0
    while term > tail:
        count += 1
        term /= 2 * count
    return count + 1


def _series(rows: Floats, step: Any, rewards: Floats, means: Floats, terms: int) -> tuple[Floats, Floats, Floats]:
    """Where each row's distribution is after a Poisson number of steps, and its average rewards on the way.

    Last comes the mean rank of the terms that make up an entry, at each row's greatest: their rounding grows with it.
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
    return total, averages, (ranks / np.fmax(total, NEGLIGIBLE)).max(axis=1)
