"""The race: the finalists run on common histories, and those that are clearly beaten or out of bounds drop out."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from altapy.analysis.common.intervals import normal_quantile, student_quantile
from altapy.analysis.optimize.space import Values
from altapy.analysis.optimize.trials import Tally, Trials, ranking

NOTICED = 0.03  # of the best figure: a possible shortfall that earns a warning
_ROUNDS, _FEWEST_KEPT, _FEWEST_RUNS = 6, 4, 4
_CLEARLY = 0.997  # the confidence with which a point drops out
_SURE, _OUT = 2.5, 3.2  # standard errors by which a constraint is met, or missed


class Verdict(NamedTuple):
    winner: Values  # or the closest, if no point meets the constraints
    is_sure: bool  # that it meets them
    contenders: list[Values]  # that the race could not tell from it
    shortfall: float  # by how much one of them may be better
    doubtful: Values | None  # a better point, of which the race could not tell whether it meets the constraints


class Race:
    def __init__(self, trials: Trials, points: Sequence[Values], confidence: float) -> None:
        self._trials, self._points, self._confidence = trials, list(points), confidence
        self._tallies: dict[int, Tally] = {}
        self._alive = list(range(len(points)))
        self._runs = 0
        self._errors = np.zeros((len(points), 0))  # of the objective, times the runs
        # By point: the scores, and how far one standard error takes them down and up.
        self._scores, self._down, self._up = np.zeros((3, len(points), len(trials.goal.rows)))

    def run(self, share: float, *, favours_first: bool) -> Verdict:
        """With `favours_first`, the first point wins unless it is beaten: more than the race speaks for it."""
        affordable = self._trials.affordable(share) / _FEWEST_RUNS
        self._alive = self._alive[: max(int(affordable), 2)]
        rounds = max(min(_ROUNDS, int(affordable / len(self._alive))), 1)
        for number in range(rounds):
            self._advance(share / rounds)
            if number < rounds - 1:
                self._drop(max(math.ceil(len(self._points) / 2 ** (number + 1)), _FEWEST_KEPT))
            if len(self._alive) == 1 and (self._is_sure(self._alive[0]) or self._is_out(self._alive[0])):
                break
        return self._verdict(favours_first)

    def _advance(self, share: float) -> None:
        found, goal = self._trials.round([self._points[each] for each in self._alive], share), self._trials.goal
        errors = np.zeros((len(self._points), found.errors.shape[2]))
        errors[self._alive] = np.nan_to_num(found.errors[:, 0]) * found.runs
        self._errors, self._runs = np.hstack([self._errors, errors]), self._runs + found.runs
        for each, tally in zip(self._alive, found.tallies, strict=True):
            self._tallies[each] = tally = tally.plus(self._tallies.get(each))
            self._scores[each], *ends = map(goal.scores, tally.intervals())
            reaches = np.nan_to_num(np.abs(np.sort(ends, axis=0) - self._scores[each]))
            self._down[each], self._up[each] = reaches / normal_quantile(self._confidence)

    def _is_sure(self, point: int) -> bool:
        return bool((self._scores[point] + _SURE * self._up[point] <= 0)[1:].all())

    def _is_out(self, point: int) -> bool:
        return not (self._scores[point] - _OUT * self._down[point] <= 0)[1:].all()

    def _gap(self, point: int, other: int, confidence: float) -> tuple[float, float]:
        """How much worse the point is than the other: an interval."""
        error = np.linalg.norm(self._errors[point] - self._errors[other]) / self._runs
        reach = float(student_quantile(confidence, self._errors.shape[1] - 1) * error)
        gap = self._scores[point, 0] - self._scores[other, 0]
        return gap - reach, gap + reach

    def _ranked(self) -> list[int]:
        scores = self._scores[self._alive]
        scales = np.nan_to_num(np.abs(self._scores[:, 1:])).max(axis=0) + 1e-300
        return [self._alive[rank] for rank in ranking(scores, scales)]

    def _drop(self, most: int) -> None:
        ranked = self._ranked()
        kept = [each for each in ranked if not self._is_out(each)] or ranked[:1]
        if (leader := next(filter(self._is_sure, kept), None)) is not None:
            kept = [each for each in kept if not self._gap(each, leader, _CLEARLY)[0] > 0]
        self._alive = [each for rank, each in enumerate(kept) if rank < most or each in (0, leader)]

    def _verdict(self, favours_first: bool) -> Verdict:
        ranked = self._ranked()
        known = [each for each in ranked if math.isfinite(self._scores[each, 0])]
        sure = list(filter(self._is_sure, known))
        winner = (sure or ranked)[0]
        if favours_first and 0 in sure and self._gap(0, winner, self._confidence)[0] <= 0:
            winner = 0
        gaps = {each: self._gap(winner, each, self._confidence) for each in known if each != winner}
        rivals = [each for each in sure if each != winner and gaps[each][1] >= 0]
        noticed = NOTICED * abs(self._scores[winner, 0])
        better = (each for each in gaps if each not in sure and not self._is_out(each) and gaps[each][0] > noticed)
        return Verdict(
            self._points[winner],
            bool(sure),
            [self._points[each] for each in rivals],
            max((gaps[each][1] for each in rivals), default=0.0),
            next((self._points[each] for each in better), None),
        )
