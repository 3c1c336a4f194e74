"""A Markov chain's probabilities after many spans of time at once.

They are made of sums and products of positive numbers only, so that the smallest keeps its digits.
"""

import math
from typing import Any

import numpy as np

from altapy.analysis.cutsets.components import Floats

_MOST_DENSE = 800  # states. A larger chain goes to the solvers of `solve`
_SMALL, _MOST_CELLS = 100, 2**22  # for keeping the matrix of a span

Edge = tuple[int, int, float]  # from, to, rate


class Exponential:
    def __init__(self, size: int, edges: list[Edge]) -> None:
        self._size, self._edges = size, edges
        self._powers: list[Floats] = []  # the transition probabilities over 1, 2, 4… units of time
        self._spans: dict[float, Floats | None] = {}  # and over the spans that recur
        if edges and size <= _MOST_DENSE:
            rates = np.zeros((size, size))
            for origin, target, rate in edges:
                rates[origin, target] += rate
            leaving = rates.sum(axis=1)
            # The unit is a power of two, so that a span splits into units exactly.
            self._unit = math.ldexp(1, min(-math.frexp(leaving.max())[1] - 1, 1000))
            self._step = (rates + np.diag(leaving.max() - leaving)) * self._unit

    def after(self, chances: Floats, spans: Floats) -> Floats:
        """A row for each of the spans, which increase."""
        if not self._edges or not spans[-1]:
            return np.tile(chances, (len(spans), 1))
        if self._size > _MOST_DENSE:
            return self._sparse(chances, spans)
        if len(spans) > 1 or (span := float(spans[0])) not in self._spans:
            if len(spans) == 1 and (len(self._spans) + 1) * (self._size**2 + 100) < _MOST_CELLS and self._size < _SMALL:
                self._spans[span] = None
            return self._dense(np.tile(chances, (len(spans), 1)), spans)
        if (matrix := self._spans[span]) is None:
            matrix = self._spans[span] = self._dense(np.eye(self._size), spans.repeat(self._size))
        return chances[None] @ matrix

    def _dense(self, rows: Floats, spans: Floats) -> Floats:
        rests = np.fmod(spans, self._unit)
        rows, left = self._series(rows, (rests / self._unit)[:, None]), spans - rests
        doublings = math.frexp(spans[-1])[1] - math.frexp(self._unit)[1] + 1
        while len(self._powers) < doublings:
            power = self._powers[-1] @ self._powers[-1] if self._powers else self._series(np.eye(self._size), 1.0)
            self._powers.append(_stochastic(power))  # or the rounding error would double with each squaring
        for doubling in reversed(range(doublings)):
            span = math.ldexp(self._unit, doubling)
            if (taken := left >= span).any():
                rows[taken] = rows[taken] @ self._powers[doubling]
                left[taken] -= span
        return rows

    def _series(self, rows: Floats, units: Floats | float) -> Floats:
        total, term, power = rows.copy(), rows, 0
        while (term > 1e-18 * total).any():
            power += 1
            term = term @ self._step * (units / power)
            total += term
        return _stochastic(total)

    def _sparse(self, chances: Floats, spans: Floats) -> Floats:
        from scipy.sparse import coo_array, eye_array

        from altapy.analysis.markov.problem import Problem
        from altapy.analysis.markov.transient import solve_dates

        origins, targets, rates = zip(*self._edges, strict=True)
        matrix = coo_array((rates, (origins, targets)), shape=(self._size, self._size)).tocsr()
        dates, places = np.unique(spans[spans > 0], return_inverse=True)
        problem = Problem(matrix, np.zeros(self._size), chances, eye_array(self._size, format="csr"), dates)
        rows = np.tile(chances, (len(spans), 1))
        rows[spans > 0] = solve_dates(problem, _Unwatched()).mean[0].T[places]
        return rows


class _Unwatched:
    def announce(self, text: str) -> None:
        pass

    def update(self, *_: Any) -> None:
        pass


def _stochastic(rows: Floats) -> Floats:
    return rows / rows.sum(axis=1, keepdims=True)
