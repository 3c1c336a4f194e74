"""Far dates in large chains that soon forget where they started.

After k steps, take each reward's mean given survival, from every starting state. Any later mean is a mixture of these,
so it lies between the least and the greatest. The same goes for the rate of being lost or absorbed. Once these ranges
are narrow, closed forms give all later dates.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import exprel, hyp1f1

from altapy.analysis.markov.matrices import EPS, Floats, among, longest_row
from altapy.analysis.markov.problem import CALL_OPERATIONS, NEGLIGIBLE, Figures, Problem

_NARROW = 1e-11
_PATIENCE = 2e9  # operations, after which the ranges must be seen to shrink
_MOST_ENTRIES = 6 * 10**7  # states times columns


class Settled(NamedTuple):
    """The columns are the rate of leaving, each reward, and the rate at which absorbing states gain each reward."""

    steps: int
    pace: float
    survival: float
    low: Floats  # per column
    high: Floats
    absorbed: Floats  # per reward, the absorbing states' part at that step
    earned: Floats  # per reward, the sum over the earlier steps
    rounding: float

    @property
    def first_date(self) -> float:
        """From then on, fewer steps than were taken have a probability below 1e-300."""
        return (16 * self.steps + 4000) / self.pace


def settle(problem: Problem, most_operations: float, progress: Callable[[int, None], None]) -> Settled | None:
    """None when the chain does not settle well before the last date, or within the work allowed."""
    moving, count = problem.exits > 0, problem.rewards.shape[0]
    if moving.sum() * (2 * count + 2) > _MOST_ENTRIES:
        return None
    resting = problem.rewards.multiply(~moving).tocsr()
    leaving = problem.loss + problem.rates @ (~moving).astype(float)
    parts = [np.ones(len(moving)), leaving, problem.rewards.T.toarray(), (problem.rates @ resting.T).toarray()]
    columns = np.column_stack(parts)[moving]
    is_used = columns.max(axis=0) > 0
    columns = np.ascontiguousarray(columns[:, is_used])
    step, initial = among(problem.step_matrix(problem.pace), moving), problem.initial[moving]
    cost = (step.nnz + 2 * len(initial)) * (1 + columns.shape[1] / 2) + 3 * CALL_OPERATIONS

    def spread_out(used: Floats) -> Floats:
        full = np.zeros(len(is_used))
        full[is_used] = used
        return full

    absorbed, earned = resting @ problem.initial, np.zeros(count)
    last_widths = np.full(2 * count + 1, np.inf)
    for steps in range(int(min(most_operations / cost, (problem.mean_steps - 4000) / 16))):
        means = spread_out(initial @ columns)
        if steps % 16 == 0:
            progress(steps, None)
            if columns[:, 0].min() < 1e-100:
                return None
            columns[columns < NEGLIGIBLE] = 0
            ratios = (columns / columns[:, :1]).T.copy()
            low, high = spread_out(ratios.min(axis=1))[1:], spread_out(ratios.max(axis=1))[1:]
            rounding = (steps + 1) * (longest_row(step) + 4) * EPS
            is_narrow = high - low <= max(_NARROW, rounding) * high
            if is_narrow.all():
                low, high = low * (1 - 2 * rounding), high * (1 + 2 * rounding)
                rounding += (np.count_nonzero(initial) + steps + 1000) * EPS
                return Settled(steps, problem.pace, means[0], low, high, absorbed, earned, rounding)
            if steps.bit_count() == 1:
                if steps * cost > _PATIENCE and not (is_narrow | (high - low <= last_widths / 2)).all():
                    return None
                last_widths = high - low
        earned = earned + means[2 : 2 + count] + absorbed
        absorbed = absorbed + means[2 + count :] / problem.pace
        columns = step @ columns
    return None


def by_settling(problem: Problem, settled: Settled) -> Figures:
    """For dates from `settled.first_date` on."""
    low = _extrapolate(settled, problem.dates, settled.high[0], settled.low[1:])
    high = _extrapolate(settled, problem.dates, settled.low[0], settled.high[1:])
    error = (high - low) / 2 + settled.rounding * high + 1e100 * NEGLIGIBLE * problem.largest_rewards
    return Figures((low + high) / 2, error)


def _extrapolate(settled: Settled, dates: Floats, leaving: float, columns: Floats) -> Floats:
    """The figures if the columns kept these values. They fall as `leaving` grows, and rise with the others."""
    rewards, gains = settled.survival * columns.reshape(2, -1, 1)
    absorbed, earned = settled.absorbed[:, None], settled.earned[:, None]
    chance, spent = leaving / settled.pace, settled.steps / settled.pace
    # -log(1 - chance) is chance + excess * chance**2.
    excess = 0.5 + chance / 3 + chance**2 / 4 if chance < 1e-5 else (-math.log1p(-chance) - chance) / chance**2
    left = dates - spent * (1 + excess * chance)
    decay = leaving * left
    # The mean time still to be spent in the chain, and the integral of that.
    stay = left * exprel(-decay)
    ramp = np.where(decay < 1, hyp1f1(1, 3, -np.fmin(decay, 1)) / 2, (1 - exprel(-decay)) / np.fmax(decay, 1))
    average_stay = left * ramp * (left / dates) + excess * spent / settled.pace / dates
    at_date = rewards * np.exp(-decay) + absorbed + gains * stay
    average = (earned / settled.pace + rewards * stay + absorbed * (dates - spent)) / dates + gains * average_stay
    return np.stack([at_date, average])
