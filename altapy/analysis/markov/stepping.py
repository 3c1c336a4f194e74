"""Uniformization: the chain takes steps at the dates of a Poisson process, and each step is one sparse product."""

import math
from collections.abc import Callable

import numpy as np

from altapy.analysis.markov.matrices import EPS, Floats, in_degrees, longest_row
from altapy.analysis.markov.problem import CALL_OPERATIONS, NEGLIGIBLE, Figures, Problem

_TAIL = 1e-14  # stepping goes on until the steps not taken can add no more than this share to any figure
_MOST_READINGS = 5 * 10**7


def stepping_cost(problem: Problem) -> float:
    steps = _likely_steps(problem.mean_steps)
    per_step = problem.rates.nnz + problem.rewards.nnz + 2 * len(problem.initial) + CALL_OPERATIONS
    per_date = 5 * CALL_OPERATIONS + 1000 * math.sqrt(problem.mean_steps)
    return steps * per_step + len(problem.dates) * per_date


def can_step(problem: Problem) -> bool:
    """Whether the readings of all steps fit in memory."""
    return problem.mean_steps * problem.rewards.shape[0] <= _MOST_READINGS


def _likely_steps(mean: float) -> float:
    return mean + 8 * math.sqrt(mean) + 20


def by_stepping(problem: Problem, progress: Callable[[int, int], None]) -> Figures:
    step = problem.step_matrix(problem.pace).T
    mean_steps, largest = problem.mean_steps, problem.largest_rewards
    vector, readings = problem.initial.copy(), np.empty((0, problem.rewards.shape[0]))
    count = int(_likely_steps(mean_steps))
    while True:
        taken, readings = len(readings), np.resize(readings, (count, readings.shape[1]))
        for index in range(taken, count):
            readings[index] = problem.rewards @ vector
            vector = step @ vector
            if index % 4 == 0:
                vector[vector < NEGLIGIBLE] = 0  # subnormal numbers are a hundred times slower
                progress(index, count)
        mean, unseen = _mix(readings, problem.pace * problem.dates)
        if (unseen * largest <= _TAIL * mean + NEGLIGIBLE * largest).all():
            break
        count += int(4 * math.sqrt(mean_steps)) + 20
    rounding = (count * _roundings_per_step(problem) + longest_row(problem.rewards)) * EPS / 2
    return Figures(mean, math.expm1(rounding) * mean + (unseen + count * len(vector) * NEGLIGIBLE) * largest)


def distribution_at(problem: Problem, date: float, cut: float = 0.0) -> tuple[Floats, Floats, float]:
    """Each state's probability at a date and its time until then, and their relative error.

    A probability of `cut`, and of 1e-280 at least, may be dropped besides.
    """
    step, vector = problem.step_matrix(problem.pace).T, problem.initial
    first, weights = poisson_weights(problem.pace * date)
    weights = np.pad(weights, (first, 0))
    beyond = np.append(np.cumsum(weights[:0:-1])[::-1], 0)
    weights, beyond = (each[: np.count_nonzero(beyond >= cut) + 1] for each in (weights, beyond))
    probabilities, times = np.zeros((2, len(vector)))
    for weight, later in zip(weights, beyond, strict=True):
        probabilities += weight * vector
        times += later / problem.pace * vector
        vector = step @ vector
        vector[vector < NEGLIGIBLE] = 0
    return probabilities, times, len(weights) * _roundings_per_step(problem) * EPS / 2


def _roundings_per_step(problem: Problem) -> int:
    return int(in_degrees(problem.rates).max()) + longest_row(problem.rates) + 10


def poisson_weights(mean: float) -> tuple[int, Floats]:
    """A first count and the probabilities from it on. What lies outside them is below 1e-300."""
    mode, reach = int(mean), int(38 * math.sqrt(mean)) + 480
    first = max(mode - reach, 0)
    below = np.cumprod(np.arange(mode, first, -1) / mean)[::-1]
    above = np.cumprod(mean / np.arange(mode + 1, mode + reach))
    weights = np.concatenate([below, [1.0], above])
    return first, weights / weights.sum()


def _mix(readings: Floats, means: Floats) -> tuple[Floats, Floats]:
    """The figures from each step's rewards, and for each date the probability of more steps than were taken."""
    averages = np.cumsum(readings, axis=0) / np.arange(1, len(readings) + 1)[:, None]
    figures, unseen = np.empty((2, readings.shape[1], len(means))), np.empty(len(means))
    for index, mean in enumerate(means.tolist()):
        first, weights = poisson_weights(mean)
        seen = weights[: len(readings) - first]
        # Given n steps, their dates are uniform, so each of the n + 1 stays has the same mean length.
        figures[0, :, index] = seen @ readings[first : first + len(seen)]
        figures[1, :, index] = seen @ averages[first : first + len(seen)]
        unseen[index] = weights[len(seen) :].sum()
    return figures, unseen
