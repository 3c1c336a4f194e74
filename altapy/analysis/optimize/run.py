"""An optimisation: search, race the finalists, estimate the winner on fresh histories, and look around it."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from altapy.analysis.common.dates import study_dates
from altapy.analysis.compare.variants import settings_text, variant_seeds
from altapy.analysis.optimize.goal import Goal
from altapy.analysis.optimize.profiles import NEARLY, Profile, profiles
from altapy.analysis.optimize.race import NOTICED, Race, Verdict
from altapy.analysis.optimize.result import Optimization, OptimizationInterrupted, Tried
from altapy.analysis.optimize.search import Search
from altapy.analysis.optimize.space import Range, Space, Values
from altapy.analysis.optimize.trials import Trials, ranking
from altapy.analysis.simulate.dispatch import Monitor
from altapy.analysis.simulate.options import MAX_HISTORIES, SimulationOptions, whole_number
from altapy.analysis.simulate.result import Result
from altapy.analysis.sweep.kriging import one_thread
from altapy.analysis.sweep.points import Point, blaming_point
from altapy.engine.data.study import Floats
from altapy.errors import UsageError
from altapy.gts.model import FlatModel
from altapy.report.tables import number_text, value_text
from altapy.warning_names import named

MIN_BUDGET = 100
_SEARCH, _RACE, _PROFILES, _ESTIMATE = 0.48, 0.25, 0.1, 0.17  # their shares of the budget
_MOST_RACING, _RUNS_PER_RACER = 256, 16  # where there are no more points than this, all race and none is sought
_AT_BOUND = 0.01


class _Study:
    def __init__(
        self,
        model: FlatModel,
        space: Space,
        goal: Goal,
        options: SimulationOptions,
        budget: int | None,
        monitor: Monitor | None,
    ) -> None:
        self._model, self._space, self._goal, self._start = model, space, goal, time.perf_counter()
        self._seed = options.study(model).seed
        self._date = study_dates(options.time, options.at, open_ended=options.until is not None)[-1]
        self._options = replace(options, indicators=goal.indicators, seed=self._seed)
        searching = replace(self._options, time=self._date, at=None, seed=variant_seeds(self._seed, 2)[1])
        self.trials = Trials(model, space, goal, searching, budget, monitor)

    def _race(self) -> Verdict:
        trials, confidence = self.trials, self._options.confidence
        if self._space.size <= min(_MOST_RACING, trials.affordable(_SEARCH + _RACE) / _RUNS_PER_RACER):
            return Race(trials, self._space.all_points(), confidence).run(_SEARCH + _RACE, favours_first=False)
        finalists = Search(trials, np.random.default_rng(self._seed)).finalists(_SEARCH, _RACE)
        return Race(trials, finalists, confidence).run(_RACE, favours_first=True)

    def _fresh(self, winner: Values) -> Result:
        """What `simulate` gives there with the study's seed, which no round has used."""
        settings, runs = self._space.settings(winner), self.trials.runs_for([winner], _ESTIMATE)
        simulation = Point(self._model, settings, replace(self._options, runs=runs)).simulation
        with blaming_point(settings):
            simulation.advance()
        return simulation.result()

    def _tried(self, values: Values, runs: int, intervals: Floats) -> Tried:
        return Tried(self._space.settings(values), runs, intervals, self._goal)

    def complete(self) -> Optimization:
        verdict = self._race()
        result = self._fresh(verdict.winner)
        intervals = np.array([[each.mean[-1], each.low[-1], each.high[-1]] for each in result.estimates]).T
        winner = self._tried(verdict.winner, result.runs, intervals)
        if not np.isfinite(winner.mean):
            text = self._goal.indicators[self._goal.row]
            raise UsageError(f"too few histories give a finite value to {text}; give a longer --time")
        around = tuple(profiles(self.trials, verdict.winner, winner.mean, _PROFILES, self._options.confidence))
        # The fresh figures overrule the race only where they are clear.
        mildest = np.minimum(*map(self._goal.scores, intervals[1:]))[1:]
        is_feasible = bool((mildest <= 0).all()) if verdict.is_sure else winner.feasible
        bounds = tuple(self._bounds(verdict.winner, around))
        known = {each.summary for each in self._model.warnings}
        warnings = [each.summary for each in result.flat.warnings if each.summary not in known]
        warnings += [*self._doubts(verdict, winner, is_feasible, bounds, around), *result.warnings]
        contenders = tuple(map(self._space.settings, verdict.contenders))
        found = self._result(winner, is_feasible, warnings)
        return replace(
            found, result=result, runs=found.runs + result.runs, profiles=around, on_bound=bounds, contenders=contenders
        )

    def partial(self) -> Optimization:
        """Its best point is the one whose pessimistic figures are best."""
        points = self._points()
        scores = np.array([np.maximum(*map(self._goal.scores, each.intervals[1:])) for each in points])
        cause = (
            f"interrupted: the search is partial, after {len(points):,} points, and its best may be flattered by luck"
        )
        winner = points[ranking(scores)[0]]
        return self._result(winner, winner.feasible, [named("interrupted", cause)])

    def _points(self) -> tuple[Tried, ...]:
        return tuple(self._tried(at, each.total.runs, each.intervals()) for at, each in self.trials.tallies.items())

    def _result(self, winner: Tried, is_feasible: bool, warnings: Sequence[str]) -> Optimization:
        return Optimization(
            flat=self._model,
            axes=tuple(self._space.axes),
            goal=self._goal,
            time=self._date,
            seed=self._seed,
            confidence=self._options.confidence,
            budget=self.trials.budget,
            runs=self.trials.runs,
            winner=winner,
            feasible=is_feasible,
            points=self._points(),
            seconds=time.perf_counter() - self._start,
            warnings=tuple(warnings),
        )

    def _bounds(self, winner: Values, around: Sequence[Profile]) -> Iterator[str]:
        idle = [each.axis for each in around if not each.loss.any() and (each.excess == each.excess[0]).all()]
        for place, (axis, value) in enumerate(zip(self._space.axes, winner, strict=True)):
            if isinstance(axis, Range) and axis not in idle:
                ends = [end for end in (axis.low, axis.high) if not (around and around[place].rules_out(end))]
                if any(abs(axis.unit(value) - axis.unit(end)) <= _AT_BOUND for end in ends):
                    yield axis.path

    def _doubts(
        self, verdict: Verdict, winner: Tried, is_feasible: bool, bounds: Sequence[str], around: Sequence[Profile]
    ) -> Iterator[str]:
        place, more = settings_text(winner.parameters), "raise --budget"
        if not is_feasible:
            missed = "; ".join(
                f"'{text}' has {number_text(mean)}" for text, mean, _, _, met in winner.constraints if not met
            )
            cause = f"no point tried meets the constraints; at the closest, {place}, {missed}"
            yield named("nothing-feasible", f"{cause}. Widen --vary, or ease --subject-to")
            return
        if not (verdict.is_sure and winner.feasible):
            yield named(
                "constraint-in-doubt", f"the histories can't tell whether {place} meets the constraints; {more}"
            )
        elif verdict.doubtful:
            other = settings_text(self._space.settings(verdict.doubtful))
            cause = f"{other} is better, but the histories can't tell whether it meets the constraints"
            yield named("constraint-in-doubt", f"{cause}; {more}")
        for axis in (axis for axis in self._space.axes if axis.path in bounds):
            cause = f"the best {axis.path}, {value_text(winner.parameters[axis.path])}, is on a bound of {axis.text}"
            yield named("on-bound", f"{cause}; a better one may lie beyond, so widen the range if you can")
        gains = [(-each.loss - each.error)[each.excess < 0].max(initial=0.0) for each in around]
        shortfall = max([verdict.shortfall, *(gain for gain in gains if gain > NEARLY * abs(winner.mean))])
        if shortfall > NOTICED * abs(winner.mean) or shortfall > verdict.shortfall:
            cause = f"another point may be better than {place} by {number_text(shortfall, 2)}"
            yield named("close-race", f"{cause}; {more}, or narrow the ranges")
        if len({each.total.mean[self._goal.row, -1] for each in self.trials.tallies.values()}) == 1 or (
            around and not any(each.loss.any() for each in around) and not self._goal.constraints
        ):
            cause = "no history shows the varied parameters to change the objective"
            yield named("no-effect", f"{cause}; check that it depends on them or, if by rare events, {more}")


def optimize(
    model: FlatModel,
    vary: Mapping[str, Any],
    goal: Goal,
    options: SimulationOptions,
    budget: int | None = None,
    monitor: Monitor | None = None,
) -> Optimization:
    """On Ctrl-C, raises OptimizationInterrupted with the points so far, or KeyboardInterrupt if there are none."""
    budget = None if budget is None else whole_number(budget, "--budget", MIN_BUDGET, MAX_HISTORIES)
    study = _Study(model, Space(model, vary), goal, options, budget, monitor)
    try:
        with one_thread():
            return study.complete()
    except KeyboardInterrupt:
        if not study.trials.tallies:
            raise
    raise OptimizationInterrupted(study.partial())
