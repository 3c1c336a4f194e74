"""Trying points within a budget. The points of a round meet the same luck, so their differences show early."""

import contextlib
import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from altapy.analysis.optimize.goal import Goal
from altapy.analysis.optimize.space import Space, Values
from altapy.analysis.simulate.batches import added
from altapy.analysis.simulate.dispatch import Monitor
from altapy.analysis.simulate.estimator import Estimator
from altapy.analysis.simulate.options import SimulationOptions
from altapy.analysis.sweep.points import Job, Point, run_jobs
from altapy.engine.data.study import Batch, Floats
from altapy.gts.model import FlatModel

FEWEST_RUNS = 2
_GROUPS = 32  # of a round's histories; their means give the covariance between its points
_USUAL_WORK = 10**8  # some 5 to 10 s on one core
_USUAL_RUNS = (3000, 4e7)
_KEPT_POINTS = 32


class Tally(NamedTuple):
    """The histories of one point."""

    estimator: Estimator
    total: Batch

    def plus(self, earlier: "Tally | None") -> "Tally":
        return Tally(self.estimator, added(earlier and earlier.total, self.total, self.estimator.ratio_rows))

    def intervals(self) -> Floats:
        """The means, lows and highs, each with a figure per indicator."""
        figures = self.estimator.figures(self.total)
        return np.array([figures.mean[:, -1], figures.low[:, -1], figures.high[:, -1]])


class Round(NamedTuple):
    points: list[Values]
    runs: int  # of each
    tallies: list[Tally]
    scores: Floats  # [point, score], as `Goal.scores` has them
    errors: Floats  # [point, score, group]: their products add up to the covariance of the scores


def _summed(estimator: Estimator, batches: list[Batch]) -> tuple[Tally, Floats, Floats]:
    """And each indicator's mean and errors. Every indicator is a ratio, if only to the number of histories."""
    shown = len(estimator.indicators)
    weights = np.array([each.count[:shown, -1] for each in batches]).T
    sums = np.array([each.mean[:shown, -1] for each in batches]).T * weights
    if rows := estimator.ratio_rows:
        weights[rows] *= np.array([each.y_mean[:, -1] for each in batches]).T
    with np.errstate(all="ignore"):
        mean = sums.sum(axis=1) / weights.sum(axis=1)
        errors = (sums - mean[:, None] * weights) / weights.sum(axis=1)[:, None] / math.sqrt(1 - 1 / len(batches))
    total = functools.reduce(lambda total, batch: added(total, batch, rows), batches)
    return Tally(estimator, total), mean, errors


class Trials:
    """Without a budget, it is one of work: a count that is the same on every machine."""

    def __init__(
        self,
        model: FlatModel,
        space: Space,
        goal: Goal,
        options: SimulationOptions,
        budget: int | None,
        monitor: Monitor | None,
    ) -> None:
        self.space, self.goal, self.budget, self._monitor = space, goal, budget, monitor
        self._options = replace(options, paired=True)
        self._point = functools.lru_cache(_KEPT_POINTS)(lambda at: Point(model, space.settings(at), self._options))
        self.tallies: dict[Values, Tally] = {}
        self.runs = self._next_history = 0
        self._spent = 0.0  # a share of the budget

    def affordable(self, share: float) -> float:
        """At least so many histories."""
        return share * (self.budget or _USUAL_RUNS[0])

    def runs_for(self, points: Sequence[Values], share: float) -> int:
        """How many histories each point can have, for this share of the budget."""
        if self.budget:
            return max(int(share * self.budget / len(points)), FEWEST_RUNS)
        if not self.tallies:
            self._run(points, FEWEST_RUNS, 0.0)
        known, units = self.space.units(list(self.tallies)), self.space.units(points)
        work = np.array([each.total.work / each.total.runs for each in self.tallies.values()])
        nearest = np.square(units[:, None] - known).sum(axis=2).argmin(axis=1)
        runs = np.clip(_USUAL_WORK / work[nearest].mean(), *_USUAL_RUNS)
        return max(int(share * runs / len(points)), FEWEST_RUNS)

    def round(self, points: Sequence[Values], share: float) -> Round:
        """On histories that no earlier round has met."""
        return self._run(points, self.runs_for(points, share), share)

    def _run(self, points: Sequence[Values], runs: int, share: float) -> Round:
        groups = min(runs, _GROUPS) if runs <= _GROUPS or runs >= 8 * _GROUPS else runs // -(-runs // _GROUPS)
        job, runs = Job(self._next_history, runs // groups, groups), runs // groups * groups
        self._next_history += runs
        found = []
        with contextlib.closing(
            run_jobs(((self._point(at), job) for at in points), self._options, self._monitor)
        ) as done:
            for values, (point, outcome) in zip(points, done, strict=True):
                found.append(_summed(point.simulation.estimator, point.checked(outcome)))
                self.tallies[values] = found[-1][0].plus(self.tallies.get(values))
                self.runs += runs
                self._spent += share / len(points)
                if self._monitor and share:
                    self._monitor.update(self.runs, self.budget or int(self.runs / self._spent))
        tallies, means, errors = zip(*found, strict=True)
        signed = np.array(errors)[:, self.goal.rows] * self.goal.signs[:, None]
        return Round(list(points), runs, list(tallies), np.array([self.goal.scores(each) for each in means]), signed)


def ranking(scores: Floats, scales: Floats | float = 1.0) -> NDArray[np.intp]:
    """Of [point, score]: the points that meet the constraints by their objective, then the others by their excess."""
    excess = np.nan_to_num(np.maximum(scores[:, 1:] / scales, 0).sum(axis=1), nan=np.inf)
    objective = np.where(np.isfinite(scores[:, 0]), scores[:, 0], np.inf)
    return np.lexsort((objective, np.where(np.isinf(objective), np.inf, excess)))
