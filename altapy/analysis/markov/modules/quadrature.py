"""Integrating a reward of a Markov chain over time by Gauss's rule, with a bound on the error.

Let q be the chain's pace, and count dates from its last jump. The reward's mean f(z) is exp(-q z) times a power series
with no negative term. So at a complex date, |f(z)| is at most exp(q (|z| - Re z)) times the largest reward. Where |f|
is at most M on the ellipse of parameter r around [-1, 1], n points miss the integral by (64/15) M r^(2-2n) / (r^2 - 1)
at most. Panels of equal width in the square root of the date are about equally hard.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from altapy.analysis.markov.matrices import Floats
from altapy.analysis.markov.modules.diagram import NotModular

ROUNDING = 1e-12  # relative: that of the points and weights, and of their sums
_MOST_IN_A_PANEL = 48
_LOGARITHMS = np.geomspace(0.02, 60, 40)[:, None]  # of the ellipses' parameters that are tried


class Rule(NamedTuple):
    """Points by interval. The error is at most the tolerance times the largest reward, per unit of time."""

    intervals: np.ndarray
    offsets: Floats  # from the interval's start
    weights: Floats


def gauss_rule(ages: Floats, lengths: Floats, pace: float, tolerance: float, most_points: float) -> Rule:
    """For intervals without a jump, each of which starts so long after the last one."""
    digits = -math.log(tolerance)
    if not (np.sqrt(pace * digits / 2) * (np.sqrt(ages + lengths) - np.sqrt(ages)) + 4).sum() <= most_points:
        raise NotModular
    rule = cache(lambda age, length: _rule(age, length, pace, digits))
    rules = [rule(*each) for each in zip(ages.tolist(), lengths.tolist(), strict=True)]
    intervals = np.repeat(np.arange(len(rules)), [len(offsets) for offsets, _ in rules])
    return Rule(intervals, *(np.concatenate([np.zeros(0), *(each[side] for each in rules)]) for side in (0, 1)))


def _rule(age: float, length: float, pace: float, digits: float) -> tuple[Floats, Floats]:
    root = math.sqrt(age)
    rise = length / (math.sqrt(age + length) + root)
    points = math.sqrt(pace * digits / 2) * rise + 4
    while True:
        panels = math.ceil(points / _MOST_IN_A_PANEL)
        count, rises = math.ceil(points / panels), np.linspace(0, rise, panels + 1)
        edges = np.append(rises[:-1] * (rises[:-1] + 2 * root), length)
        halves = np.diff(edges) / 2
        # Moving an ellipse towards date 0 only makes |z| - Re z greater.
        nearest = age + edges[:-1] + halves * (1 - np.cosh(_LOGARITHMS))
        with np.errstate(divide="ignore"):
            afar = (halves * np.sinh(_LOGARITHMS)) ** 2 / (2 * np.fmax(nearest, 0))
        growth = pace * np.fmin(4 * halves * np.sinh(_LOGARITHMS / 2) ** 2, afar)
        misses = growth + math.log(32 / 15) - 2 * (count - 1) * _LOGARITHMS - np.log(np.expm1(2 * _LOGARITHMS))
        if misses.min(axis=0).max() <= -digits:
            places, weights = _gauss(count)
            return (edges[:-1, None] + halves[:, None] * (1 + places)).ravel(), (halves[:, None] * weights).ravel()
        points *= 1.2


_gauss = cache(leggauss)
