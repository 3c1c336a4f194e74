"""From how far an approximate distribution misses its equation, to how far its figures can be off.

The chain carries each defect on like any probability, so the total is one bound. For a small figure, a far better
one follows the defects state by state. With R = (1 - T * A)^-1 and s up to T, entry by entry:

- the integral of exp(s * A) over s is at most e * T * R;
- exp(s * A) is at most e * T * R * sqrt(q / (2 * e * s)), where q is the pace plus 1 / T. Both are series in the powers
  of the matrix of steps, and no term of a Poisson law of mean m exceeds 1 / sqrt(2 * e * m).
"""

import math

import numpy as np

from altapy.analysis.markov.matrices import Floats
from altapy.analysis.markov.problem import Problem
from altapy.analysis.markov.resolvent import Generator, Resolvent
from altapy.analysis.markov.wide import Wide

_PADDING = 1e-3
_MARGIN = 1.001  # for the rounding of the bounds themselves
_UNDERFLOW = 1e-250


class Defects:
    def __init__(self, problem: Problem, generator: Generator) -> None:
        self._problem, self._generator = problem, generator
        self._total, self._jumps, self._older_rate, self._rate = np.zeros((4, len(problem.initial)))
        self._start = self._length = 0.0

    def add(self, start: float, end: float, jump: Floats, rate: Floats) -> None:
        """The next step's defects: at its start, and per unit of time."""
        if self._length * math.sqrt(self._problem.pace / self._problem.dates[-1]) < 1:  # so short as to be a jump
            self._jumps += self._length * self._rate
        else:
            self._older_rate = np.maximum(self._older_rate, self._rate)
        self._start, self._length, self._rate = start, end - start, rate
        self._total += self._length * rate
        self.add_jump(jump)

    def add_jump(self, jump: Floats) -> None:
        self._jumps += jump
        self._total += jump

    def bounds(self, dates: Floats, weights: Floats, scale: Floats) -> Floats:
        """On the errors of the figures, at dates in the last step."""
        problem, horizon = self._problem, float(dates[-1])
        resolvent = Resolvent(self._generator, horizon, weights)
        peak = math.sqrt((problem.pace + 1 / horizon) / (2 * math.e * (dates[0] - self._start)))
        at_date = self._carried(resolvent, peak * self._jumps + np.maximum(self._older_rate, self._rate), scale)
        overall = self._carried(resolvent, self._total, scale)
        by_state = math.e * horizon * np.stack([at_date * np.ones_like(dates), overall / dates])
        largest = problem.largest_rewards
        return _MARGIN * np.fmin(by_state, self._total.sum() * largest) + _UNDERFLOW * largest

    def _carried(self, resolvent: Resolvent, defects: Floats, scale: Floats) -> Floats:
        """A bound on each reward under R * defects, as a column. R has no negative entry, so any excess is safe."""
        size = float((defects / scale).max())
        padding = _PADDING * scale
        answer, residual = resolvent.solve(Wide(defects / size + padding), scale, _PADDING / 4)
        if not (residual <= 0.9 * padding).all():
            return np.full_like(self._problem.largest_rewards, np.inf)
        return size * (self._problem.rewards @ answer.nearest)[:, None]
