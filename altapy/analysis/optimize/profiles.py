"""How flat the optimum is: the objective along each parameter, with the others at their best."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from altapy.analysis.common.intervals import student_quantile
from altapy.analysis.optimize.space import Axis, Choice, Values
from altapy.analysis.optimize.trials import FEWEST_RUNS, Trials
from altapy.engine.data.study import Floats
from altapy.gts.expressions import Value

NEARLY = 0.01  # of the best figure
_STEPS = (0.06, 0.03, 0.12, 0.2)
_MOST_POINTS, _REFINEMENTS = 17, 3
_FIRST_LOOK = 0.4  # its share of the histories; the refinements have the rest


class Profile(NamedTuple):
    axis: Axis
    values: list[Value]
    best: int  # the winner's place among them
    loss: Floats  # how much worse the objective is than the winner's, on common histories
    error: Floats
    excess: Floats  # of the constraint that is missed most; at most 0 where all are met
    tolerance: float  # the loss that is still near the best

    def _is_good(self, place: int) -> bool:
        return place == self.best or bool(self.loss[place] <= self.tolerance and self.excess[place] <= 0)

    def _edges(self) -> Iterator[tuple[int, int]]:
        """On each side, the last good place and the next one, which is the same at the end of the range."""
        for step in (-1, 1):
            inner = self.best
            while 0 <= inner + step < len(self.values) and self._is_good(inner + step):
                inner += step
            yield inner, min(max(inner + step, 0), len(self.values) - 1)

    def _crossing(self, inner: int, outer: int) -> float:
        """How far between the two places the good stretch ends. Near an optimum, the loss grows as a square."""
        overs = (np.sqrt(self.loss.clip(0)) - np.sqrt(self.tolerance), self.excess)
        pairs = [(min(over[inner], 0), over[outer]) for over in overs if over[outer] > 0 and inner != outer]
        return min((near / (near - far) for near, far in pairs), default=0.0)

    def _between(self, inner: int, outer: int, share: float) -> Value:
        near, far = (self.axis.unit(self.values[place]) for place in (inner, outer))
        return self.axis.value(near + share * (far - near)) if share else self.values[inner]

    def near_best(self) -> list[Value]:
        """The choices that lose no more and meet the constraints, or the ends of such a stretch of a range."""
        if isinstance(self.axis, Choice):
            return [value for place, value in enumerate(self.values) if self._is_good(place)]
        ends: list[Any] = [self._between(*edge, self._crossing(*edge)) for edge in self._edges()]
        for side, (inner, outer) in enumerate(self._edges()):
            if self.axis.is_whole and ends[side] == self.values[outer]:  # rounded up to a value that is not good
                ends[side] += inner - outer
        return ends

    def _deciding(self) -> Sequence[int]:
        return range(len(self.values)) if isinstance(self.axis, Choice) else sum(self._edges(), ())

    def _in_doubt(self) -> list[int]:
        return [place for place in self._deciding() if abs(self.loss[place] - self.tolerance) < self.error[place]]

    @property
    def is_rough(self) -> bool:
        """Whether the histories are too few to tell a loss of 1% from none."""
        return any(self.error[place] > self.tolerance for place in self._in_doubt())

    def rules_out(self, value: Value) -> bool:
        """Whether that value was tried, and is clearly not near the best."""
        if value not in self.values:
            return False
        place = self.values.index(value)
        return bool(self.loss[place] - self.error[place] > self.tolerance)

    def next_values(self) -> list[Value]:
        """Those that would tell most about `near_best`."""
        edges = [] if isinstance(self.axis, Choice) else [edge for edge in self._edges() if edge[0] != edge[1]]
        found = (self._between(*edge, share) for edge in edges for share in (self._crossing(*edge), 0.5))
        return [*(each for each in found if each not in self.values), *(self.values[n] for n in self._in_doubt())]


def _along(axis: Axis, best: Value, most: int) -> list[Value]:
    if axis.size <= most:
        return list(axis.all_values())
    centre = axis.unit(best)
    near = [centre + sign * max(step, 1 / axis.size) for step in _STEPS[: max(most - 5, 0) // 3] for sign in (-1, 1)]
    units = np.clip([*near, *np.linspace(0, 1, most - 1 - len(near))], 0, 1)
    return list(map(axis.value, units.tolist()))


class _Survey:
    """Rounds of points that differ from the winner in one parameter. Each round holds the winner too."""

    def __init__(self, trials: Trials, winner: Values, tolerance: float, confidence: float) -> None:
        self._trials, self._winner, self._tolerance, self._confidence = trials, winner, tolerance, confidence
        self._gaps: dict[Values, list[tuple[int, Floats, Floats]]] = {}  # by round: runs, scores, errors

    def _moved(self, place: int, value: Value) -> Values:
        return (*self._winner[:place], value, *self._winner[place + 1 :])

    def look(self, lines: Sequence[Sequence[Value]], share: float) -> None:
        moved = (self._moved(place, value) for place, line in enumerate(lines) for value in line)
        points = list(dict.fromkeys([self._winner, *moved]))
        if len(points) == 1 or (self._trials.budget and self._trials.affordable(share) < FEWEST_RUNS * len(points)):
            return
        found = self._trials.round(points, share)
        for point, scores, errors in zip(points, found.scores, found.errors, strict=True):
            gap = found.runs, scores - found.scores[0], errors[0] - found.errors[0, 0]
            self._gaps.setdefault(point, []).append(gap)

    def _pooled(self, point: Values, own: Floats) -> tuple[float, float, float]:
        runs, gaps, errors = zip(*self._gaps[point], strict=True)
        shares = np.divide(runs, sum(runs))
        gap = shares @ np.array(gaps)
        reach = student_quantile(self._confidence, sum(len(each) - 1 for each in errors))
        error = reach * np.linalg.norm(shares * [np.linalg.norm(each) for each in errors])
        return gap[0], float(error), (gap + own)[1:].max(initial=-np.inf)

    def profiles(self) -> list[Profile]:
        # The winner's luck in a round is taken out of the constraints too.
        own, found = self._trials.goal.scores(self._trials.tallies[self._winner].intervals()[0]), []
        for place, axis in enumerate(self._trials.space.axes if self._gaps else ()):
            line = (point[place] for point in self._gaps if point == self._moved(place, point[place]))
            values = sorted(line, key=axis.unit)
            loss, error, excess = np.transpose([self._pooled(self._moved(place, value), own) for value in values])
            found.append(Profile(axis, values, values.index(self._winner[place]), loss, error, excess, self._tolerance))
        return found


def profiles(trials: Trials, winner: Values, figure: float, share: float, confidence: float) -> list[Profile]:
    """A look along each whole range, then closer ones where the loss passes 1%. None if the budget is too small."""
    axes, survey = trials.space.axes, _Survey(trials, winner, NEARLY * abs(figure), confidence)
    if (most := min(_MOST_POINTS, int(trials.affordable(share * _FIRST_LOOK) / FEWEST_RUNS / len(axes)))) < 3:
        return []
    survey.look([_along(axis, best, most) for axis, best in zip(axes, winner, strict=True)], share * _FIRST_LOOK)
    for _ in range(_REFINEMENTS):
        survey.look([each.next_values() for each in survey.profiles()], share * (1 - _FIRST_LOOK) / _REFINEMENTS)
    return survey.profiles()
