"""How flat the optimum is: the objective along each parameter, with the others at their best."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from altapy.analysis.common.intervals import student_quantile
from altapy.analysis.optimize.space import Axis, Choice, Values
from altapy.analysis.optimize.trials import Trials
from altapy.engine.data.study import Floats
from altapy.gts.expressions import Value

NEARLY = 0.01  # of the best figure
_STEPS = (0.06, 0.03, 0.12, 0.2)
_MOST_POINTS, _FEWEST_RUNS = 17, 4


class Profile(NamedTuple):
    axis: Axis
    values: list[Value]
    best: int  # the winner's place among them
    loss: Floats  # how much worse the objective is than the winner's, on common histories
    error: Floats
    excess: Floats  # of the constraint that is missed most; at most 0 where all are met

    def near_best(self, tolerance: float) -> list[Value]:
        """The choices that lose no more and meet the constraints, or the ends of such a stretch of a range."""
        axis, is_good = self.axis, (self.loss <= tolerance) & (self.excess <= 0)
        is_good[self.best] = True
        if isinstance(axis, Choice):
            return [value for value, good in zip(self.values, is_good, strict=True) if good]
        ends = []
        for step in (-1, 1):
            inner = self.best
            while 0 <= inner + step < len(is_good) and is_good[inner + step]:
                inner += step
            end, outer = self.values[inner], inner + step
            if 0 <= outer < len(is_good) and not axis.is_whole:
                overs = [(over[inner], over[outer]) for over in (self.loss - tolerance, self.excess)]
                share = min((max(-near, 0) / (far - min(near, 0)) for near, far in overs if far > 0), default=0.0)
                end = axis.value(axis.unit(end) + share * (axis.unit(self.values[outer]) - axis.unit(end)))
            ends.append(end)
        return ends


def _along(axis: Axis, best: Value, most: int) -> list[Value]:
    if axis.size <= most:
        return list(axis.all_values())
    centre = axis.unit(best)
    near = [centre + sign * max(step, 1 / axis.size) for step in _STEPS[: max(most - 5, 0) // 3] for sign in (-1, 1)]
    units = np.clip([*near, *np.linspace(0, 1, most - 1 - len(near))], 0, 1)
    return sorted({best, *map(axis.value, units.tolist())}, key=axis.unit)


def profiles(trials: Trials, winner: Values, share: float, confidence: float) -> Iterator[Profile]:
    """None where the budget is too small for them."""
    axes = trials.space.axes
    if (most := min(_MOST_POINTS, int(trials.affordable(share) / _FEWEST_RUNS / len(axes)))) < 3:
        return
    lines = [
        [(*winner[:place], value, *winner[place + 1 :]) for value in _along(axis, winner[place], most)]
        for place, axis in enumerate(axes)
    ]
    found = trials.round(list(dict.fromkeys([winner, *(point for line in lines for point in line)])), share)
    losses = found.scores[:, 0] - found.scores[0, 0]
    errors = np.linalg.norm(found.errors[:, 0] - found.errors[0, 0], axis=1)
    errors *= student_quantile(confidence, found.errors.shape[2] - 1)
    # The winner's own luck is taken out of the constraints too.
    scores = found.scores - found.scores[0] + trials.goal.scores(trials.tallies[winner].intervals()[0])
    excess = scores[:, 1:].max(axis=1, initial=-np.inf)
    for place, (axis, line) in enumerate(zip(axes, lines, strict=True)):
        rows = list(map(found.points.index, line))
        yield Profile(
            axis, [each[place] for each in line], line.index(winner), losses[rows], errors[rows], excess[rows]
        )
