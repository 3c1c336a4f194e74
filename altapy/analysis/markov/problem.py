"""What every method for given dates takes and gives. Nothing is negative, so sums keep their relative accuracy."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from altapy.analysis.markov.matrices import Floats, Mask, among, row_sums, sources

NEGLIGIBLE = 1e-290  # probabilities below it are dropped, and counted in the error
CUTS = (1e-40, NEGLIGIBLE)  # a series is cut where that is harmless for usual figures, and if need be for all
OPERATIONS_PER_SECOND = 7e8  # roughly. An operation is a multiplication and an addition in a sparse product
CALL_OPERATIONS = 8000  # what Python adds to a step


class Figures(NamedTuple):
    """Values, and bounds on their absolute errors."""

    mean: Floats
    error: Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """The answer's shape is (2, rewards, dates): each reward's mean at each date, then its average since date 0."""

    rates: csr_array
    loss: Floats  # each state's rate of leaving the chain for good
    initial: Floats
    rewards: csr_array  # a row per reward
    dates: Floats  # increasing, above 0

    @cached_property
    def exits(self) -> Floats:
        return row_sums(self.rates) + self.loss

    @cached_property
    def pace(self) -> float:
        """The rate of the uniformized chain's steps. Above every state's own, so that none is periodic."""
        return max(1.02 * float(self.exits.max()), 1e-300)

    @property
    def mean_steps(self) -> float:
        return self.pace * float(self.dates[-1])

    @cached_property
    def largest_rewards(self) -> Floats:
        """As a column."""
        largest = np.zeros(self.rewards.shape[0])
        np.maximum.at(largest, sources(self.rewards), self.rewards.data)
        return largest[:, None]

    def step_matrix(self, pace: float) -> csr_array:
        matrix = self.rates + diags_array(pace - self.exits)
        matrix.data /= pace
        return matrix.tocsr()

    def within(self, states: Mask) -> "Problem":
        """The other states count as lost. One more reward, the last, is the rate of leaving for them."""
        leak = (self.rates @ (~states).astype(float))[states]
        rewards = vstack([self.rewards[:, states], csr_array(leak[None])], format="csr")
        return Problem(among(self.rates, states), self.loss[states] + leak, self.initial[states], rewards, self.dates)

    def at(self, dates: Floats) -> "Problem":
        return replace(self, dates=dates)


def drift_error(mean: Floats, largest: Floats, drift: Floats | float) -> Floats:
    """How far a mean can be off when the chain's probabilities are, while each state's still add up to 1.

    Let each of m steps be off by a relative d. Their errors mostly cancel: the Renyi divergence of order s between the
    two laws of a path is at most s * drift**2, where `drift` is d * sqrt(m / 2). By Hoelder's inequality, the
    logarithm of a mean p, of a reward between 0 and 1, then moves by at most drift**2 + 2 * drift * sqrt(log(1 / p)).
    The drifts of successive approximations add up.
    """
    with np.errstate(all="ignore"):
        rarity = -np.log(np.fmin(np.fmax(mean / largest, NEGLIGIBLE), 1))
        shift = drift * (drift + 2 * np.sqrt(rarity + 1))
        return np.where(shift <= 1, np.expm1(shift) * (mean + NEGLIGIBLE * largest), largest)
