"""Carrying a distribution through a process, and reading its rewards at dates, with bounds on their errors."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from altapy.analysis.markov.chain import Chain, Jump, Process, Reward
from altapy.analysis.markov.matrices import EPS, Floats, in_degrees, stacked
from altapy.analysis.markov.periods import Bound, Periods
from altapy.analysis.markov.problem import CUTS, Figures, drift_error
from altapy.analysis.simulate.run import Monitor

_UNDERFLOW = 1e-280  # what a mean may lose, however small its reward is
_FEW_ENTRIES = 40_000  # of a jump's matrix, up to which it is kept dense


class Walk:
    """From just before one jump to just after another. A matrix of starts needs `densely`."""

    def __init__(
        self, process: Process, rewards: Sequence[Reward], cut: float, monitor: Monitor, *, densely: bool = False
    ) -> None:
        self._process, self._rewards, self._monitor = process, rewards, monitor
        self._spans = np.diff(process.dates).tolist()
        spans: dict[Chain, list[float]] = {chain: [] for chain in process.chains}
        for jump, span in zip(process.jumps, self._spans, strict=False):
            spans[jump.after].append(span)
        self.periods = {}
        for chain, own in spans.items():
            rows = (each.rate(chain) if each.rate else np.zeros(0) for each in rewards)
            self.periods[chain] = Periods(chain, stacked(rows, len(chain)), own, cut, monitor, densely=densely)
        self._jumps: dict[Jump, tuple[Any, Floats, float]] = {}
        self.bound = Bound()

    def jump(self, index: int, vector: Floats) -> tuple[Floats, Floats]:
        """The distribution after the jump, and what it earns."""
        matrix, rewards, rounding = self._prepared(self._process.jumps[index])
        self.bound.rounding += rounding
        return vector @ matrix, vector @ rewards

    def wait(self, index: int, vector: Floats) -> tuple[Floats, Floats]:
        """The same for the time between that jump and the next."""
        if index % 64 == 0:
            self._monitor.update(index, len(self._spans))
        return self.periods[self._process.jumps[index].after].wait(vector, self._spans[index], self.bound)

    def largest_at(self, jump: Jump) -> Floats:
        return self._prepared(jump)[1].max(axis=0)

    def _prepared(self, jump: Jump) -> tuple[Any, Floats, float]:
        if jump not in self._jumps:
            matrix, rewards = jump.matrix, np.zeros((jump.matrix.shape[0], len(self._rewards)))
            for column, each in enumerate(self._rewards):
                rewards[:, column] = each.jump(jump) if each.jump else 0
            terms = int(max(in_degrees(matrix).max(), np.count_nonzero(rewards, axis=0).max(initial=0)))
            rounding = jump.error + (terms + np.diff(matrix.indptr).max() + 2) * EPS / 2
            is_small = math.prod(matrix.shape) <= _FEW_ENTRIES
            self._jumps[jump] = matrix.toarray() if is_small else matrix, rewards, float(rounding)
        return self._jumps[jump]


class Earnings:
    """Figures with a row per reward, at each date plus `beyond`, within which no jump falls.

    Kept apart, the two give periods that are alike the same offsets. A run is the time from a jump to the next.
    """

    def __init__(
        self,
        process: Process,
        rewards: Sequence[Reward],
        dates: Floats,
        beyond: Floats | float,
        cut: float,
        monitor: Monitor,
    ) -> None:
        self._process, self._walk = process, Walk(process, rewards, cut, monitor)
        self._runs = runs = np.searchsorted(process.dates, dates, "right") - 1
        self._offsets = dates - process.dates[runs] + beyond
        self._dates, walk = dates + beyond, self._walk
        self._at_jumps, self._between = np.zeros((2, len(process.jumps), len(rewards)))
        bounds, vector, is_read = [], np.ones(1), set(runs.tolist())
        starts: dict[Chain, dict[int, Floats]] = {}
        for index, jump in enumerate(process.jumps):
            if index:
                vector, self._between[index] = walk.wait(index - 1, vector)
            vector, self._at_jumps[index] = walk.jump(index, vector)
            bounds.append((walk.bound.rounding, walk.bound.drift, walk.bound.dropped))
            if index in is_read:
                starts.setdefault(jump.after, {})[index] = vector
        self._rounding, self._drift, self._dropped = np.array(bounds).T
        self._mean, self._error = np.zeros((2, 2, len(rewards), len(runs)))
        for chain, vectors in starts.items():
            own = np.flatnonzero(np.isin(runs, list(vectors)))
            places = np.searchsorted(list(vectors), runs[own])
            found = walk.periods[chain].read(list(vectors.values()), places, self._offsets[own])
            self._mean[:, :, own], self._error[:, :, own] = found
        self._largest = np.max([each.largest for each in walk.periods.values()], axis=0)
        self._error += _UNDERFLOW * (self._largest > 0) * (self._dates > 0)
        # The rates are rounded, and so are the differences of dates.
        is_shifted = len(process.jumps) > 1 or isinstance(beyond, np.ndarray)
        self._rate_error = max(chain.error for chain in walk.periods) + 2 * EPS * is_shifted

    @cached_property
    def rate(self) -> Figures:
        """After all that is due at the date."""
        return self._bounded(self._mean[0], self._error[0], self._largest, self._dates, self._runs)

    @cached_property
    def total(self) -> Figures:
        mean = self._mean[1] * self._offsets + np.cumsum(self._at_jumps + self._between, axis=0)[self._runs].T
        return self._bounded(mean, self._error[1] * self._offsets, self._largest_total, self._dates, self._runs)

    @cached_property
    def jumps(self) -> Figures:
        """At each of the process's jumps."""
        dates = self._process.dates
        return self._bounded(self._at_jumps.T, 0.0, self._largest_jumps.T, dates, np.arange(len(dates)))

    @property
    def is_sharp(self) -> bool:
        """Whether the cut has cost no figure a digit."""
        dropped, pairs = self._dropped[self._runs], ((self._largest, self.rate), (self._largest_total, self.total))
        return all((dropped * largest <= 1e-14 * figures.mean).all() for largest, figures in pairs)

    @cached_property
    def _largest_jumps(self) -> Floats:
        by_jump = {jump: self._walk.largest_at(jump) for jump in set(self._process.jumps)}
        return np.array([by_jump[jump] for jump in self._process.jumps])

    @cached_property
    def _largest_total(self) -> Floats:
        return self._largest * self._dates + np.cumsum(self._largest_jumps, axis=0)[self._runs].T

    def _bounded(self, mean: Floats, error: Floats | float, largest: Floats, dates: Floats, runs: Any) -> Figures:
        """With the errors of the distribution from which the run starts, and those of the rates."""
        # At twice the pace, a probability of staying is no more wrong than a rate is. Few paths take more steps.
        with np.errstate(over="ignore"):
            steps = np.fmin(4.1 * max(chain.fastest for chain in self._walk.periods) * dates + 1000, 1e308)
        drift = self._drift[runs] + self._rate_error * np.sqrt(steps / 2)
        relative = np.expm1(self._rounding[runs] + 2 * self._rate_error + EPS * runs)
        moved = drift_error(mean + error, largest, drift) + self._dropped[runs] * largest
        return Figures(mean, error + relative * (mean + error) + np.where(dates > 0, moved, 0))


def earnings(process: Process, rewards: Sequence[Reward], dates: Floats, monitor: Monitor) -> Earnings:
    for cut in CUTS:
        found = Earnings(process, rewards, dates, 0.0, cut, monitor)
        if found.is_sharp:
            break
    return found


def on_dates(process: Process, dates: Floats) -> Process:
    """With each jump on the one of these dates that is its own, or just below it."""
    return replace(process, dates=dates[np.searchsorted(dates, process.dates, "right") - 1])
