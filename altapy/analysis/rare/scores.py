"""The statistics of independent histories, each scored with all its retrials, and how far they can be trusted."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from altapy.analysis.common.intervals import student_quantile, wilson_interval
from altapy.engine.data.study import Floats
from altapy.engine.runtime.rare_runner import RareBatch

Mask = NDArray[np.bool_]

FEWEST_EFFECTIVE = 30  # histories
HOPELESS_EFFECTIVE = 10
LARGEST_VARIANCE_OF_VARIANCE = 0.1  # relative; the usual bound in particle transport, which has the same skewed scores


@dataclass(frozen=True)
class Scores:
    """Arrays have a value per date."""

    runs: int
    sums: NDArray[Any]
    counters: dict[str, float]

    @classmethod
    def of(cls, batch: RareBatch) -> "Scores":
        return cls(batch.runs, batch.sums, batch.counters)

    def __add__(self, other: "Scores") -> "Scores":
        sums = (self.sums.view(float) + other.sums.view(float)).view(self.sums.dtype)
        sums["largest"] = np.maximum(self.sums["largest"], other.sums["largest"])
        counters = {name: value + other.counters[name] for name, value in self.counters.items()}
        return Scores(self.runs + other.runs, sums, counters)

    @property
    def work(self) -> int:
        return int(self.counters["work"])

    @cached_property
    def mean(self) -> Floats:
        return self.sums["first"] / self.runs

    @cached_property
    def _central(self) -> tuple[Floats, Floats, Floats]:
        """The sums of the second, third and fourth powers of the gaps to the mean."""
        mean, n = self.mean, self.runs
        second, third, fourth = (self.sums[name] for name in ("second", "third", "fourth"))
        squares = second - n * mean**2
        return (
            np.where(squares > 1e-7 * second, squares, 0.0),
            third - 3 * mean * second + 2 * n * mean**3,
            fourth - 4 * mean * third + 6 * mean**2 * second - 3 * n * mean**4,
        )

    @cached_property
    def std(self) -> Floats:
        return np.sqrt(ratio(self._central[0], np.full_like(self.mean, self.runs - 1), np.nan))

    @property
    def error(self) -> Floats:
        """The standard error, relative to the mean."""
        return ratio(self.std / np.sqrt(self.runs), np.abs(self.mean), np.inf)

    @property
    def effective(self) -> Floats:
        """How many histories of equal score would be worth as much."""
        return ratio(self.sums["first"] ** 2, self.sums["second"])

    @property
    def variance_of_variance(self) -> Floats:
        squares, _, fourth = self._central
        return np.maximum(ratio(fourth, squares**2) - 1 / self.runs, 0)

    @property
    def largest_share(self) -> Floats:
        return ratio(self.sums["largest"], np.abs(self.sums["first"]))

    @property
    def is_degenerate(self) -> Mask:
        return (self.effective < FEWEST_EFFECTIVE) | (self.variance_of_variance > LARGEST_VARIANCE_OF_VARIANCE)

    @property
    def chance(self) -> Floats:
        """About the probability that a plain history scores."""
        return np.minimum(ratio(self.sums["first"] * self.mean, self.sums["plain_second"]), 1.0)

    @property
    def gain(self) -> Floats:
        """How many times more work plain simulation would need for the same interval."""
        plain_variance = np.maximum(self.sums["plain_second"] / self.runs - self.mean**2, 0)
        plain_work = self.runs + self.counters["plain_firings"] + self.counters["plain_work"]
        return ratio(plain_variance * plain_work, self.std**2 * self.work, np.nan)

    def interval(self, confidence: float, is_probability: bool) -> tuple[Floats, Floats]:
        """Student's, moved towards the long tail by the first term of the Cornish-Fisher expansion.

        Where too few histories count for that, there is only the bound that their main trials give a probability.
        """
        t, (squares, cubes, _) = student_quantile(confidence, self.runs - 1), self._central
        shift = ratio(cubes, squares**1.5) * (2 * t * t + 1) / 6
        error = self.std / np.sqrt(self.runs)
        low, high = self.mean - error * (t - np.minimum(shift, t / 2)), self.mean + error * (t + np.maximum(shift, 0))
        is_hopeless = self.effective < HOPELESS_EFFECTIVE
        if not is_probability:
            return np.where(is_hopeless, np.nan, low), np.where(is_hopeless, np.nan, high)
        plain_low, plain_high = wilson_interval(self.mean, self.runs, confidence)
        is_plain = is_hopeless | (squares == 0)
        return np.where(is_plain, plain_low, low).clip(0, 1), np.where(is_plain, plain_high, high).clip(0, 1)


def ratio(above: Floats, below: Floats, otherwise: float = 0.0) -> Floats:
    return np.divide(above, below, out=np.full(len(below), otherwise), where=below > 0)
