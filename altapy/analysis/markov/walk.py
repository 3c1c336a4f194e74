"""Carrying a distribution through a process, and reading its rewards at dates, with bounds on their errors."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from altapy.analysis.markov.chain import Chain, Jump, Process, Reward
from altapy.analysis.markov.matrices import EPS, Floats, in_degrees, stacked
from altapy.analysis.markov.periods import Bound, Periods
from altapy.analysis.markov.problem import CUTS, Figures, drift_error
from altapy.analysis.simulate.run import Monitor

_UNDERFLOW = 1e-280  # what a mean may lose, however small its reward is
_FEW_ENTRIES = 40_000  # of a jump's matrix, up to which it is kept dense


class Earnings(NamedTuple):
    """A row per reward."""

    rate: Figures  # at each date, after all that is due then
    total: Figures  # from date 0
    jumps: Figures  # at each of the process's jumps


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


def earnings(
    process: Process,
    rewards: Sequence[Reward],
    dates: Floats,
    monitor: Monitor,
    beyond: Floats | float = 0.0,
    tolerance: float = 0.0,
) -> Earnings:
    """At each date plus `beyond`, within which no jump falls. Kept apart, they give like periods like offsets.

    A probability below the tolerance needs no relative accuracy.
    """
    runs = np.searchsorted(process.dates, dates, "right") - 1
    offsets = dates - process.dates[runs] + beyond
    for cut in CUTS:
        found, dropped = _earnings(process, rewards, runs, offsets, cut, monitor)
        if cut < 1e-9 * tolerance or all(
            (lost <= 1e-14 * figures.mean).all() for lost, figures in zip(dropped, found, strict=False)
        ):
            break
    return found


def _earnings(
    process: Process, rewards: Sequence[Reward], runs: np.ndarray, offsets: Floats, cut: float, monitor: Monitor
) -> tuple[Earnings, tuple[Floats, Floats]]:
    """A run is the time from a jump to the next. Also gives what the cut may have taken from the rates and totals."""
    walk, jumps = Walk(process, rewards, cut, monitor), process.jumps
    at_jumps, between = np.zeros((2, len(jumps), len(rewards)))
    bounds, vector, is_read = [], np.ones(1), set(runs.tolist())
    starts: dict[Chain, dict[int, Floats]] = {}
    for index, jump in enumerate(jumps):
        if index:
            vector, between[index] = walk.wait(index - 1, vector)
        vector, at_jumps[index] = walk.jump(index, vector)
        bounds.append((walk.bound.rounding, walk.bound.drift, walk.bound.dropped))
        if index in is_read:
            starts.setdefault(jump.after, {})[index] = vector
    mean, error = np.zeros((2, 2, len(rewards), len(runs)))
    for chain, vectors in starts.items():
        own = np.flatnonzero(np.isin(runs, list(vectors)))
        places = np.searchsorted(list(vectors), runs[own])
        mean[:, :, own], error[:, :, own] = walk.periods[chain].read(list(vectors.values()), places, offsets[own])
    fastest = np.max([each.largest for each in walk.periods.values()], axis=0)
    error += _UNDERFLOW * (fastest > 0) * (process.dates[runs] + offsets > 0)
    mean[1], error[1] = mean[1] * offsets + np.cumsum(at_jumps + between, axis=0)[runs].T, error[1] * offsets

    rounding, drift, dropped = np.array(bounds).T
    dates = process.dates[runs] + offsets
    # The rates are rounded, and so are the spans. At twice the pace, a probability of staying is no more wrong than a
    # rate is, and few paths take more steps than this.
    rate_error = max(chain.error for chain in walk.periods) + EPS * bool(len(jumps) > 1 or np.any(offsets != dates))
    pace = 1.02 * max(chain.fastest for chain in walk.periods)

    def bounded(mean: Floats, error: Any, largest: Floats, dates: Floats, runs: Any) -> Figures:
        with np.errstate(over="ignore"):
            all_drift = drift[runs] + rate_error * np.sqrt(np.fmin(2 * pace * dates + 500, 1e308))
        relative = np.expm1(rounding[runs] + 2 * rate_error + EPS * runs)
        moved = drift_error(mean + error, largest, all_drift) + dropped[runs] * largest
        return Figures(mean, error + relative * (mean + error) + np.where(dates > 0, moved, 0))

    by_jump = {jump: walk.largest_at(jump) for jump in set(jumps)}
    leaps = np.array([by_jump[jump] for jump in jumps])
    most = fastest * dates + np.cumsum(leaps, axis=0)[runs].T
    rate, total = bounded(mean[0], error[0], fastest, dates, runs), bounded(mean[1], error[1], most, dates, runs)
    found = Earnings(rate, total, bounded(at_jumps.T, 0.0, leaps.T, process.dates, np.arange(len(jumps))))
    return found, (dropped[runs] * fastest, dropped[runs] * most)


def on_dates(process: Process, dates: Floats) -> Process:
    """With each jump on the one of these dates that is its own, or just below it."""
    return replace(process, dates=dates[np.searchsorted(dates, process.dates, "right") - 1])
