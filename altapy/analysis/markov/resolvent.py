"""Solving (1 - span * A) w = u, where A moves a distribution along a chain, however stiff that is.

Nothing here needs to be trusted: each answer comes with a bound on its residual, worked out in extended precision.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from altapy.analysis.markov.gmres import gmres
from altapy.analysis.markov.matrices import EPS, Floats, in_degrees, out_degrees, row_sums, sources
from altapy.analysis.markov.problem import CALL_OPERATIONS
from altapy.analysis.markov.wide import WIDE_EPS, Wide, WideMatrix, magnitude

MOST_ENTRIES = 10**7  # transitions, for memory
_COARSEST = 150  # states
_MOST_ITERATIONS = 60
_WIDE_COST = 6  # of an operation in extended precision


class TooCostly(Exception):
    pass


class Budget:
    """Counts operations, and shows them as steps of the given size."""

    def __init__(self, most: float, step: float, progress: Callable[[int, None], None]) -> None:
        self._most, self._step, self._progress, self._spent = most, step + CALL_OPERATIONS, progress, 0.0

    def spend(self, operations: float) -> None:
        self._spent += operations
        self._progress(int(self._spent / self._step), None)
        if self._spent > self._most:
            raise TooCostly


class Generator:
    """The matrix A in extended precision. `discount` takes the place of the 1 in the system."""

    def __init__(self, rates: csr_array, loss: Floats, budget: Budget, discount: int = 1) -> None:
        self.rates, self.loss, self.spend, self.discount = rates, loss, budget.spend, discount
        self._arrivals = WideMatrix(rates.T.tocsr())
        self._exits = WideMatrix(rates) @ Wide(np.ones(len(loss))) + Wide(loss)
        self._roundings = (np.maximum(in_degrees(self.rates), out_degrees(self.rates)) + 5) * WIDE_EPS / 2

    def residual(self, span: float, given: Wide, answer: Wide) -> Floats:
        self.spend((_WIDE_COST + 1) * self.rates.nnz + 40 * len(self.loss) + CALL_OPERATIONS)
        change = Wide(span) * (self._arrivals @ answer - self._exits * answer)
        return ((given - answer if self.discount else given) + change).nearest

    def rounding(self, span: float, given: Wide, answer: Wide) -> Floats:
        """A bound on the error of `residual`."""
        size = magnitude(answer)
        flux = self.rates.T @ size + self._exits.nearest * size
        return self._roundings * (magnitude(given) + self.discount * size + span * flux)


class _Level(NamedTuple):
    arrivals: csr_array
    diagonal: Floats
    groups: NDArray[Any]  # each state's number on the next level
    shares: Floats  # of its group's probability


class Resolvent:
    """GMRES, helped by ever coarser chains in which each state has joined its likeliest successor.

    `weights` is a distribution like the answers, and tells how a group's probability is shared among its states.
    """

    def __init__(self, generator: Generator, span: float, weights: Floats) -> None:
        self._generator, self._span = generator, span
        self._levels: list[_Level] = []
        rates, own = generator.rates * span, generator.discount + span * generator.loss
        self._arrivals, self._diagonal = rates.T.tocsr(), own + row_sums(rates)
        arrivals, diagonal = self._arrivals, self._diagonal
        while len(own) > _COARSEST and (diagonal > 2 * own).any():
            groups = _groups(rates, diagonal > 2 * own)
            totals = _sums(groups, weights)
            shares = weights / totals[groups]
            self._levels.append(_Level(arrivals, diagonal, groups, shares))
            rates, own, weights = _merged(rates, groups, shares), _sums(groups, shares * own), totals
            arrivals, diagonal = rates.T.tocsr(), own + row_sums(rates)
        self._last = 1 / diagonal if len(own) > _COARSEST else _inverse(rates.toarray(), own)
        products = 2 * sum(level.arrivals.nnz + 5 * len(level.shares) + 2 * CALL_OPERATIONS for level in self._levels)
        self._cost = products + self._arrivals.nnz + 20 * len(self._diagonal) + 10 * CALL_OPERATIONS
        generator.spend(20 * self._cost)

    def solve(
        self,
        given: Wide,
        scale: Floats,
        tolerance: float,
        noise: Floats | float = 0.0,
        *,
        start: Floats | None = None,
        refinements: int = 8,
    ) -> tuple[Wide, Floats]:
        """The answer, and a bound on its residual. The aim is `tolerance * scale`, plus the noise of rounding."""

        def scaled(vector: Floats) -> Floats:
            self._generator.spend(self._cost)
            vector = vector * scale
            return self._cycle(self._diagonal * vector - self._arrivals @ vector, 0) / scale

        answer, residual, aim = Wide(np.zeros_like(scale)), given.nearest, tolerance * scale
        if start is not None:
            answer = Wide(start)
            residual = self._generator.residual(self._span, given, answer)
        for attempt in range(refinements):
            # GMRES lessens the error, and at first a smaller error may well leave a larger residual.
            excess = float((np.abs(residual) / np.fmax(aim, 1e-280)).max())
            gain = max(1 / max(3 * excess, 10 * 30**attempt), 1e-8)
            target = self._cycle(residual, 0) / scale
            answer = answer + Wide(scale * gmres(scaled, target, gain, _MOST_ITERATIONS))
            residual = self._generator.residual(self._span, given, answer)
            rounding = self._generator.rounding(self._span, given, answer)
            aim = tolerance * scale + noise + rounding
            if (np.abs(residual) <= aim).all():
                break
        return answer, (1 + EPS) * np.abs(residual) + rounding

    def _cycle(self, given: Floats, depth: int) -> Floats:
        if depth == len(self._levels):
            return np.einsum("ij,j", self._last, given) if self._last.ndim == 2 else self._last * given
        arrivals, diagonal, groups, shares = self._levels[depth]
        answer = given / diagonal
        answer += shares * self._cycle(_sums(groups, arrivals @ answer), depth + 1)[groups]
        # Half a step, or two states that feed each other would swing.
        return (answer + (given + arrivals @ answer) / diagonal) / 2


def _sums(groups: NDArray[Any], values: Floats) -> Floats:
    return np.asarray(np.bincount(groups, values), float)


def _groups(rates: csr_array, is_quick: NDArray[np.bool_]) -> NDArray[Any]:
    origins, fastest = sources(rates), rates.max(axis=1).toarray().ravel()
    best = np.flatnonzero((rates.data == fastest[origins]) & is_quick[origins])
    best = best[np.unique(origins[best], return_index=True)[1]]
    links = csr_array((np.ones(len(best)), (origins[best], rates.indices[best])), shape=rates.shape)
    return connected_components(links, directed=False)[1].astype(np.intp)


def _merged(rates: csr_array, groups: NDArray[Any], shares: Floats) -> csr_array:
    origins, count = sources(rates), int(groups.max()) + 1
    rows, columns = groups[origins], groups[rates.indices]
    between = rows != columns
    entries = (rates.data * shares[origins])[between], (rows[between], columns[between])
    return csr_array(entries, shape=(count, count))


def _inverse(rates: Floats, own: Floats) -> Floats:
    """Gauss-Jordan with each pivot as a sum, as in `elimination`: a subtraction would lose `own` beside the rates."""
    size = len(own)
    table = np.hstack([rates, own[:, None], np.eye(size)])
    for pivot, row in enumerate(table):
        row[pivot + 1 :] /= row[pivot + 1 : size + 1].sum()
        row[pivot] = 0
        table[:, pivot + 1 :] += np.outer(table[:, pivot], row[pivot + 1 :])
    return table[:, size + 1 :].T
