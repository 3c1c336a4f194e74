"""The periods that a process spends in one chain: by a matrix for each length if the chain is small, else by steps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from altapy.analysis.markov.chain import Chain
from altapy.analysis.markov.matrices import EPS, Floats, among, longest_row, row_sums
from altapy.analysis.markov.problem import Figures, Problem, drift_error
from altapy.analysis.markov.squaring import Spanned, spanned, squaring_cost
from altapy.analysis.markov.stepping import distribution_at, stepping_cost
from altapy.analysis.markov.transient import MOST_OPERATIONS, duration, solve_dates
from altapy.analysis.simulate.run import Monitor
from altapy.errors import LimitError

_FEW_STATES = 30  # for which the calls of a sparse step cost more than matrices do
_MOST_ENTRIES = 10**7  # of dense rows that are worked on together


@dataclass
class Bound:
    """On the error of a distribution that has been carried through periods."""

    rounding: float = 0.0  # relative
    squares: float = 0.0  # of the drifts
    dropped: float = 0.0  # probability

    @property
    def drift(self) -> float:
        """Each power of a matrix has its drift, whose squares add up over periods. These roots add up to this."""
        return 2 * math.sqrt(self.squares)


class Periods:
    def __init__(
        self, chain: Chain, rewards: csr_array, spans: Sequence[float], cut: float, monitor: Monitor, *, densely: bool
    ) -> None:
        self._cut, self._monitor, size = cut, monitor, len(chain)
        self._problem = problem = Problem(chain.rates, np.zeros(size), np.zeros(size), rewards, np.zeros(0))
        self.rewards, self.largest = rewards, problem.largest_rewards
        self._matrices: dict[float, tuple[Floats, Floats, float, float, float]] = {}
        if not spans:
            return
        lengths = np.unique(spans)
        stepping = len(spans) * stepping_cost(problem.at(np.array([np.mean(spans)])))
        squaring = math.inf
        if len(lengths) * size**2 <= 5 * _MOST_ENTRIES:
            squaring = len(lengths) * squaring_cost(problem.at(lengths[-1:])) + len(spans) * size**2
        densely |= size <= _FEW_STATES and squaring < MOST_OPERATIONS
        if (cost := squaring if densely else min(squaring, stepping)) > MOST_OPERATIONS:
            work = f"would take {duration(cost)}" if cost < math.inf else "needs too much memory"
            raise LimitError(
                f"following {size:,} states with rates up to {chain.fastest:.3g} through {len(spans):,} periods "
                f"between dated events {work}; make the fastest events immediate with Dirac(0), or use simulate"
            )
        if cost == squaring:
            vectors, averages, drift, rounding, dropped = self._from_each_state(lengths)
            rounding += (size + 2) * EPS / 2
            for index, span in enumerate(lengths.tolist()):
                bounds = float(drift[index]) ** 2, rounding, float(dropped[index])
                self._matrices[span] = vectors[index], span * averages[index], *bounds

    def wait(self, vector: Floats, span: float, bound: Bound) -> tuple[Floats, Floats]:
        """The distribution after one of the spans, and what it earns meanwhile. Its errors join the bound."""
        if self._matrices:
            matrix, earned, squares, rounding, dropped = self._matrices[span]
            bound.squares += squares
            bound.rounding += rounding
            bound.dropped += dropped
            return vector @ matrix, vector @ earned
        after, times, rounding = distribution_at(replace(self._problem, initial=vector), span, self._cut)
        bound.rounding += rounding + longest_row(self.rewards) * EPS / 2
        bound.dropped += self._cut + 1e-280
        return after, self.rewards @ times

    def read(self, vectors: list[Floats], places: np.ndarray, offsets: Floats) -> Figures:
        """As `solve_dates` does, where each offset counts from the vector at its place."""
        mean, error = np.zeros((2, 2, len(self.largest), len(offsets)))
        if self._matrices and len(vectors) > 2:
            chunk = max(_MOST_ENTRIES // (10 * (len(vectors[0]) + len(self.largest))), 1)
            order, starts = np.argsort(offsets, kind="stable"), np.array(vectors)
            for own in np.split(order, range(chunk, len(order), chunk)):
                mean[:, :, own], error[:, :, own] = self._read_together(starts[places[own]], offsets[own])
            return Figures(mean, error)
        for place, vector in enumerate(vectors):
            own = np.flatnonzero(places == place)
            dates, ranks = np.unique(offsets[own], return_inverse=True)
            mean[:, :, own], error[:, :, own] = (each[:, :, ranks] for each in self._read_one(vector, dates))
        return Figures(mean, error)

    def _from_each_state(self, spans: Floats) -> Spanned:
        size = len(self._problem.initial)
        found = self._spanned(np.tile(np.eye(size), (len(spans), 1)), np.repeat(spans, size))
        vectors, averages = (each.reshape(len(spans), size, -1) for each in found[:2])
        return Spanned(vectors, averages, found.drift[::size], found.rounding, found.dropped[::size])

    def _spanned(self, starts: Floats, spans: Floats) -> Spanned:
        return spanned(self._problem.at(spans), starts, self._cut, lambda *_: None)

    def _read_together(self, starts: Floats, offsets: Floats) -> Figures:
        (spans, ranks), size = np.unique(offsets, return_inverse=True), starts.shape[1]
        rewards = self.rewards.toarray().T
        if len(spans) * size < len(offsets):
            vectors, averages, drift, rounding, dropped = self._from_each_state(spans)
            mean = np.stack([np.einsum("ds,dsr->rd", starts, each[ranks]) for each in (vectors @ rewards, averages)])
            drift, dropped = drift[ranks], dropped[ranks]
        else:
            vectors, averages, drift, rounding, dropped = self._spanned(starts, offsets)
            mean = np.stack([(vectors @ rewards).T, averages.T])
        moved = drift_error(mean, self.largest, drift) + dropped * self.largest
        return Figures(mean, (rounding + size * EPS) * mean + np.where(offsets > 0, moved, 0))

    def _read_one(self, vector: Floats, dates: Floats) -> Figures:
        problem, is_later = replace(self._problem, initial=vector), dates > 0
        mean = np.tile((problem.rewards @ vector)[:, None], (2, 1, len(dates)))
        error = np.count_nonzero(vector) * EPS * mean
        if is_later.any() and problem.exits.any() and problem.rewards.nnz:
            found = solve_dates(_without_dead_ends(problem).at(dates[is_later]), self._monitor)
            mean[:, :, is_later], error[:, :, is_later] = found
        return Figures(mean, error)


def _without_dead_ends(problem: Problem) -> Problem:
    """A state that is never left and earns nothing counts as lost. Large chains are then easier to truncate."""
    is_live = problem.exits > 0
    is_live[problem.rewards.indices] = True
    if is_live.all() or len(is_live) < 250:
        return problem
    loss = row_sums(problem.rates[is_live][:, ~is_live])
    return Problem(
        among(problem.rates, is_live), loss, problem.initial[is_live], problem.rewards[:, is_live], problem.dates
    )
