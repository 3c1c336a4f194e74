"""Estimating one indicator: a pilot, then independent histories until the interval is both narrow and sound."""

import contextlib
import math
import time
from dataclasses import replace

import numpy as np

from altapy.analysis.common.indicators import indicator_label
from altapy.analysis.rare.pilot import Pilot, run_pilot
from altapy.analysis.rare.question import set_up
from altapy.analysis.rare.result import RareEstimate, interval_of
from altapy.analysis.rare.scores import LARGEST_VARIANCE_OF_VARIANCE, Mask, Scores
from altapy.analysis.rare.ways import Sample, leading_ways
from altapy.analysis.simulate.batches import Cutter
from altapy.analysis.simulate.dispatch import Monitor, batches, open_workers
from altapy.analysis.simulate.options import MAX_HISTORIES, SimulationOptions
from altapy.engine.data.study import Study
from altapy.engine.runtime.faults import HistoryFault, explain, threshold_warnings
from altapy.engine.runtime.rare_plan import lower_question
from altapy.engine.runtime.rare_runner import RareBatch, RarePlan
from altapy.engine.runtime.runner import Executable
from altapy.errors import EvaluationError
from altapy.gts.expressions import Expr
from altapy.gts.indicators import Indicator
from altapy.gts.model import FlatModel
from altapy.warning_names import named

_FEWEST_RUNS = 60
_LEAST_WORK = 2 * 10**6  # for ±10%: half a second, which gives the rare large scores a chance to show
_PATIENCE = 10**9  # without a cap, the work after which a run that shows no sign of ending is given up
_MOSTLY = 0.8
_CURE = "give a larger --runs, or a --level that rises towards the target"


class Estimation:
    def __init__(
        self, model: FlatModel, study: Study, indicator: Indicator, level: Expr | None, options: SimulationOptions
    ) -> None:
        self._indicator, self._options, self._dates = indicator, options, np.array(study.dates)
        self._setup = set_up(model, study, indicator, level)
        self._plan = RarePlan.of(*lower_question(self._setup.question))
        care = min(0.1 / (options.precision or 0.1), 1.0)
        self._least_work, self._least_pilot = _LEAST_WORK * care**3, _LEAST_WORK / 2 * care
        self._pilot: Pilot | None = None
        self._sample, self._doubtful = Sample(), frozenset[int]()
        self.scores: Scores | None = None
        self.firings = (0, MAX_HISTORIES, 0)  # of the main trials: in all, the fewest and the most
        self.running_seconds = 0.0

    def run(self, monitor: Monitor | None) -> None:
        executable = Executable(self._plan, monitor.announce if monitor else None)
        start = time.perf_counter()
        try:
            self._pilot = run_pilot(
                self._setup,
                self._plan,
                executable,
                self._least_pilot,
                lambda: monitor.update(0) if monitor else None,
            )
            self._run_histories(replace(self._plan, tables=self._pilot.tables), monitor)
        except HistoryFault as fault:
            question = self._setup.question
            error = explain(question.model, question.study, fault)
            cause = error.cause.rpartition(" (at date")[0]  # `trace` can't replay a retrial
            raise EvaluationError(f"{cause} (at date {fault.date:.12g}, under --rare)", error.position) from None
        finally:
            self.running_seconds = time.perf_counter() - start

    def _run_histories(self, plan: RarePlan, monitor: Monitor | None) -> None:
        cutter = Cutter(plan.cells, self._options.runs or MAX_HISTORIES)
        with contextlib.closing(open_workers(plan, self._options, monitor)) as workers:
            for batch in batches(workers, cutter, plan.cells, self._progress, monitor):
                assert isinstance(batch, RareBatch)
                self._sample.add(batch.ways, batch.counters["credit"])
                self._doubtful |= batch.doubtful
                total, fewest, most = self.firings
                self.firings = total + batch.firings, min(fewest, batch.fewest_firings), max(most, batch.most_firings)
                self.scores = scores = self.scores + Scores.of(batch) if self.scores else Scores.of(batch)
                cutter.note(replace(batch, runs=scores.runs, work=scores.work))
                if self._options.precision is not None and self._may_stop(scores):
                    return

    def _excess(self, scores: Scores) -> np.ndarray:
        """Per date, the interval's half-width over the one that is asked for."""
        low, high = interval_of(scores, self._indicator.kind, self._dates, self._options.confidence)
        with np.errstate(all="ignore"):
            return (high - low) / (2 * (self._options.precision or 1.0) * np.abs(scores.mean))

    def _progress(self) -> tuple[int, int | None]:
        scores, bounds = self.scores, [self._options.runs or math.inf]
        if scores and self._options.precision and (known := self._excess(scores)[~scores.is_degenerate]).size:
            bounds.append(scores.runs * max(known.max() ** 2, 1))
        return scores.runs if scores else 0, math.ceil(min(bounds)) if min(bounds) < MAX_HISTORIES else None

    def _unreached(self, scores: Scores) -> Mask:
        return (scores.sums["largest"] == 0) & ((self._dates > 0) | (len(self._dates) == 1))

    def _may_stop(self, scores: Scores) -> bool:
        """Stopping at the first narrow interval would favour runs that have missed the large scores."""
        assert self._pilot
        if scores.runs < _FEWEST_RUNS or scores.work < max(self._pilot.tuning_work, self._least_work):
            return False
        is_unsound = scores.is_degenerate | (scores.variance_of_variance > LARGEST_VARIANCE_OF_VARIANCE / 2)
        excess = self._excess(scores)
        is_open = (is_unsound | ~(excess <= 1) | self._is_below_pilot(scores)) & (scores.mean != 0)
        if self._options.runs is None and scores.work > _PATIENCE:
            is_open &= ~scores.is_degenerate & (scores.error < 0.2) & (excess > 1)
        elif self._options.runs is not None or self._pilot.last.mean.any():
            is_open |= self._unreached(scores) & (self._pilot.last.mean != 0)
        return not is_open.any()

    def _is_below_pilot(self, scores: Scores) -> Mask:
        """The pilot's last round is an unbiased estimate too."""
        assert self._pilot
        last = self._pilot.last
        with np.errstate(all="ignore"):
            gap = np.hypot(last.error * last.mean, scores.error * scores.mean)
            return (np.abs(last.mean) - np.abs(scores.mean) > 5 * gap) & (last.runs >= _FEWEST_RUNS) & (gap > 0)

    def _naming(self, chosen: Mask) -> str:
        dates = self._dates[chosen]
        where = f" at {dates[0]:.12g}" if len(dates) == 1 else f" at {len(dates)} dates up to {dates[-1]:.12g}"
        return indicator_label(self._indicator) + ("" if chosen.all() else where)

    def warnings(self) -> tuple[list[str], bool]:
        """And whether the estimate has the precision that is asked for."""
        scores, question, found = self.scores, self._setup.question, []
        assert scores
        unreached, is_reached = self._unreached(scores), scores.mean != 0
        degenerate = (scores.is_degenerate | self._is_below_pilot(scores)) & is_reached
        if unreached.any():
            cause = "it may be impossible by then, and the estimate 0 is no proof of that"
            text = f"no history reached {self._naming(unreached)}: {cause}; if it is possible, {_CURE}"
            found.append(named("target-not-reached", text))
        if degenerate.any():
            size, share = scores.effective[degenerate].min(), scores.largest_share[degenerate].max()
            cause = f"the effective sample size is {size:.0f}, and one history carries {share:.0%} of it"
            text = f"the weights of {self._naming(degenerate)} are degenerate: {cause}"
            found.append(named("degenerate-weights", f"{text}. It may be far too low, and its interval too; {_CURE}"))
        short = ~(self._excess(scores) <= 1) & is_reached & ~degenerate & (self._options.precision is not None)
        if short.any():
            needed = scores.runs * self._excess(scores)[short].max() ** 2
            text = f"the precision {self._options.precision:g} was not reached within {scores.runs:,} histories"
            found.append(named("precision-missed", f"{text} for {self._naming(short)}; it takes about {needed:.2g}"))
        return found + threshold_warnings(question.model, question.study, self._doubtful), not found

    def _method(self, scores: Scores) -> str:
        forced, split = scores.counters["forced_retrials"], scores.counters["split_retrials"]
        if max(forced, split) < _MOSTLY * (forced + split):
            return "importance sampling and splitting"
        return "importance sampling" if forced > split else "splitting" if split else "plain simulation"

    def estimate(self, name: str | None) -> RareEstimate:
        scores, pilot, question = self.scores, self._pilot, self._setup.question
        assert scores and pilot
        low, high = interval_of(scores, self._indicator.kind, self._dates, self._options.confidence)
        waits = self._plan.program.schedule["timers"]["transition"][pilot.tables.long_waits].tolist()
        target, usual = question.study.indicators[0].subject, self._setup.usual
        choices = {number: question.model.transitions[number] for number in question.choices}
        demands = [number for number, each in choices.items() if usual.odds(each, each.action[0]) < 1]
        ways = leading_ways(self._sample, usual, target, [*waits, *demands])
        figures = np.full(len(self._dates), scores.runs), scores.mean, scores.std, low, high, None
        return RareEstimate(
            name, self._indicator, self._dates, *figures, self._method(scores), ways, pilot.runs, scores
        )
