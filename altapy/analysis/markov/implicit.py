"""Large stiff chains: implicit steps that grow with the date, and an error bound from what they leave unsatisfied.

Over a step from x, with u_0 = x, w_k = (1 - span * A)^-1 u_k and u_k+1 = u_k - w_k, the distribution after
`span * s` is the sum of the L_k(s) w_k, where L_k is a Laguerre polynomial. Cut after d terms, the sum starts at
x - u_d, and misses its differential equation by ((L_0 + ... + L_d-1)(s) u_d - the sum of L_k(s) residual_k) / span.
"""

import math
from collections.abc import Callable
from decimal import Context, Decimal, localcontext
from typing import NamedTuple

import numpy as np
from numpy.polynomial.laguerre import lagvander

from altapy.analysis.markov.defects import Defects
from altapy.analysis.markov.matrices import EPS, Floats, longest_row
from altapy.analysis.markov.problem import CALL_OPERATIONS, Figures, Problem
from altapy.analysis.markov.resolvent import (
    MOST_ENTRIES,
    Budget,
    Generator,
    Resolvent,
    TooCostly,
)
from altapy.analysis.markov.stepping import by_stepping, distribution_at
from altapy.analysis.markov.wide import WIDE_EPS, Wide, magnitude

_MOST_STEPS = 1e16  # beyond, rounding hides the slow events behind the fast ones
_USUAL_PRODUCTS = 4e4
_FIRST_STEPS = 60  # of uniformization, which give every state its order of magnitude
_SPANS = 6.0  # in a step
_USUAL_TERMS, _MOST_TERMS = 16, 28
_TOLERANCE = 1e-12  # of the last term, beside each state's probability
_SMALLEST = 1e-40  # below it, a probability needs no relative accuracy


def _peaks() -> tuple[Floats, Floats]:
    """Bounds over a step on each |L_k| and on |L_0 + ... + L_k|. A slope of L_k is at most k * exp(s / 2)."""
    grid = np.linspace(0, _SPANS, 4001)
    values, margins = lagvander(grid, _MOST_TERMS), np.arange(_MOST_TERMS + 1) * math.exp(_SPANS / 2) * grid[1]
    return np.abs(values).max(axis=0) + margins, np.abs(values.cumsum(axis=1)).max(axis=0) + margins.cumsum()


class _Step(NamedTuple):
    terms: list[Wide]
    jump: Floats  # bounds on the defects
    rate: Floats


def implicit_cost(problem: Problem) -> float:
    """A guess: the cost depends on how well the linear systems converge."""
    if problem.rates.nnz > MOST_ENTRIES or not _FIRST_STEPS < problem.mean_steps < _MOST_STEPS:
        return math.inf
    return _USUAL_PRODUCTS * (problem.rates.nnz + 5 * len(problem.initial) + 10 * CALL_OPERATIONS)


def by_implicit_steps(
    problem: Problem, most_operations: float, progress: Callable[[int, None], None]
) -> Figures | None:
    """None when the work allowed won't do."""
    budget = Budget(most_operations, problem.rates.nnz, progress)
    try:
        return _follow(problem, Generator(problem.rates, problem.loss, budget))
    except TooCostly:
        return None


def _follow(problem: Problem, generator: Generator) -> Figures:
    dates, rewards, now = problem.dates, problem.rewards, _FIRST_STEPS / problem.pace
    mean, error = np.empty((2, 2, rewards.shape[0], len(dates)))
    done = int(np.searchsorted(dates, now, "right"))
    if done:
        mean[:, :, :done], error[:, :, :done] = by_stepping(problem.at(dates[:done]), lambda *_: None)
    first, time_spent, first_error = distribution_at(problem, now)
    vector, earned, defects = Wide(first), rewards @ time_spent, Defects(problem, generator)
    highest, span, peaks = first, now / 20, _peaks()
    reading_error = (longest_row(rewards) + 100 * _MOST_TERMS) * EPS
    earned_error = reading_error * earned
    while done < len(dates):
        weights = magnitude(vector) + _SMALLEST**2
        highest = np.fmax(highest, weights)
        scale = highest + _negligible(problem, highest)
        # The end is a float, and the next step starts from exactly there.
        end = now + _SPANS * span if now + 1.1 * _SPANS * span < dates[-1] else float(dates[-1])
        length = end - now
        span = length / _SPANS * (1 + 4 * EPS)
        step = _step(generator, span, vector, weights, scale, peaks)
        if step is None:
            span /= 2.5
            continue
        count, stop = len(step.terms), int(np.searchsorted(dates, end, "right"))
        at_date, integrals, at_end = _laguerre([*dates[done:stop].tolist(), end], now, span, count)
        readings = np.array([rewards @ term.nearest for term in step.terms])
        size = np.einsum("i,ij", peaks[0][:count], [magnitude(term) for term in step.terms])
        rounding = reading_error * (rewards @ size)
        totals = earned[:, None] + (integrals @ readings).T
        earned, earned_error = totals[:, -1], earned_error + 2 * length * rounding + EPS * abs(totals[:, -1])
        defects.add(now, end, step.jump, step.rate)
        if stop > done:
            here = slice(done, stop)
            mean[:, :, here] = (at_date[:-1] @ readings).T, totals[:, :-1] / dates[here]
            error[:, :, here] = defects.bounds(dates[here], weights, scale)
            error[0, :, here] += rounding[:, None]
            error[1, :, here] += earned_error[:, None] / dates[here]
            error[:, :, here] += 2 * first_error * (abs(mean[:, :, here]) + error[:, :, here])
        vector = sum((value * term for value, term in zip(at_end, step.terms, strict=True)), Wide(0.0))
        defects.add_jump(4 * count * count * WIDE_EPS * size)
        now, done = end, stop
        span *= min(max(_TOLERANCE ** (1 / _USUAL_TERMS - 1 / count), 0.7), 30)
    return Figures(np.fmax(mean, 0), error)


def _laguerre(dates: list[float], start: float, span: float, count: int) -> tuple[Floats, Floats, list[Wide]]:
    """The first polynomials at each date, their integrals until then, and the last date's in extended precision."""
    with localcontext(Context(prec=50)):
        places = np.array([(Decimal(date) - Decimal(start)) / Decimal(span) for date in dates])
        columns = [places * 0 + 1, 1 - places]
        for k in range(1, count):
            columns.append(((2 * k + 1 - places) * columns[k] - k * columns[k - 1]) / (k + 1))
        values = np.array(columns).T
        integrals = span * (values[:, :-1] - values[:, 1:]).astype(float)  # that of L_k is L_k - L_k+1
        return values[:, :-1].astype(float), integrals, [Wide.of(each) for each in values[-1, :-1]]


def _negligible(problem: Problem, probabilities: Floats) -> float:
    """A probability that no figure would feel, even if every state were off by it."""
    largest = problem.largest_rewards[:, 0]
    shares = (problem.rewards @ probabilities)[largest > 0] / largest[largest > 0]
    return max(float(shares.min(initial=1)) / len(probabilities), _SMALLEST)


def _step(
    generator: Generator, span: float, start: Wide, weights: Floats, scale: Floats, peaks: tuple[Floats, Floats]
) -> _Step | None:
    """None when the series converges too slowly."""
    resolvent, noise = Resolvent(generator, span, weights), generator.rounding(span, start, start) / 8
    rest, terms = start, []
    residuals, slips = np.zeros((2, len(scale)))
    for peak, sum_peak in zip(peaks[0][:-1], peaks[1], strict=False):
        term, residual = resolvent.solve(rest, scale, _TOLERANCE / 10, noise)
        rest = rest - term
        terms.append(term)
        left = magnitude(rest)
        residuals += peak * residual
        slips += WIDE_EPS * left
        if (left <= _TOLERANCE * scale).all():
            rate = sum_peak * left + residuals + peaks[0].sum() * slips
            return _Step(terms, left + slips, rate / span)
    return None
