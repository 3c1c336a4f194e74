"""Monte Carlo simulation: run batches of histories, add them up in order, and stop in time."""

import contextlib
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from altapy.analysis.simulate.batches import Cutter, added
from altapy.analysis.simulate.checks import Checks
from altapy.analysis.simulate.dispatch import Monitor as Monitor
from altapy.analysis.simulate.dispatch import batches, open_workers
from altapy.analysis.simulate.estimator import SPARSE_TERMS, Estimator, Figures
from altapy.analysis.simulate.options import MAX_HISTORIES, SimulationOptions
from altapy.analysis.simulate.precision import PATIENCE_WORK, PrecisionRule
from altapy.analysis.simulate.result import Estimate, Firings, Result, Seconds, SimulationInterrupted
from altapy.analysis.simulate.surprises import with_weightless_count
from altapy.engine.data.study import Batch, Floats
from altapy.engine.runtime.faults import HistoryFault, explain, threshold_warnings
from altapy.engine.runtime.plan import prepare
from altapy.errors import LimitError, UsageError
from altapy.gts.indicators import Indicator
from altapy.gts.model import FlatModel
from altapy.warning_names import named

MAX_SAMPLES = 5 * 10**8


def simulate(
    model: FlatModel, options: SimulationOptions, monitor: Monitor | None = None, load_seconds: float = 0.0
) -> Result:
    """On Ctrl-C, raises SimulationInterrupted with the estimates so far, or KeyboardInterrupt if there are none."""
    if options.rare:
        from altapy.analysis.rare.run import simulate_rare

        return simulate_rare(model, options, monitor, load_seconds)
    simulation = Simulation(model, options, monitor, load_seconds)
    try:
        simulation.advance()
        return simulation.result()
    except KeyboardInterrupt:
        if not simulation.done:
            raise
    raise SimulationInterrupted(simulation.result(is_partial=True))


class Simulation:
    """One model at one point of its parameters, lowered once. It can be advanced in rounds, and holds no workers
    between them. Its machine code is shared with every other point of the same model.

    With `extras`, `advance` gives back each history's values: those of the indicators, then those of the extras.
    """

    def __init__(
        self,
        model: FlatModel,
        options: SimulationOptions,
        monitor: Monitor | None = None,
        load_seconds: float = 0.0,
        extras: Callable[[Sequence[Indicator]], Sequence[Indicator]] | None = None,
    ) -> None:
        self._started, start = datetime.now(), time.perf_counter()
        self.model, self.options, self.monitor = model, options, monitor
        self.named = options.named_indicators(model)
        self._marked, weightless = with_weightless_count(model)
        shown = tuple(indicator for _, indicator in self.named)
        given = (*shown, *extras(shown)) if extras else shown
        terms = [term for indicator in shown for _, term in indicator.terms if term.kind in SPARSE_TERMS]
        self._given_rows = len(given) if extras else 0
        self.study = options.study(model, shown, options.samples or extras is not None)
        self.study = replace(self.study, indicators=(*given, *terms, *weightless))
        self.cells = len(self.study.indicators) * len(self.study.dates)
        self.estimator = Estimator(model, self.study, options.confidence, len(shown))
        self._rule = None
        if options.precision is not None:
            if not self.named:
                raise UsageError(f"--precision needs an indicator, and {model.name} has no observer: give one with -i")
            self._rule = PrecisionRule(self.estimator, options.precision, is_capped=options.runs is not None)
        else:
            self._check_samples(options.most_runs or 0)
        self.plan = prepare(self._marked, self.study, monitor.announce if monitor else None)
        self._cutter = Cutter(self.cells, 0)
        self.total: Batch | None = None
        self._samples: list[Floats] = []
        self._checks: Checks | None = None
        self._runs_for_rare_outcomes = 0
        self._seconds = Seconds(load_seconds + time.perf_counter() - start, 0.0)

    def _check_samples(self, runs: int) -> None:
        cells = len(self.named) * len(self.study.dates)
        if self.options.samples and runs * cells > MAX_SAMPLES:
            size = f"{runs:,} histories of {cells:,} values"
            raise LimitError(f"keeping {size} passes the limit of {MAX_SAMPLES:,} samples")

    @property
    def done(self) -> int:
        return self.total.runs if self.total else 0

    @property
    def expected(self) -> int | None:
        """How many histories the options ask for, as far as is known."""
        needed = self._rule and self._rule.runs_needed and max(self._rule.runs_needed, self._runs_for_rare_outcomes)
        return min((bound for bound in (self.options.most_runs, needed) if bound), default=None)

    def _checked(self, total: Batch) -> Checks:
        self._checks = self._checks or Checks(self._marked, self.plan, self.estimator, total)
        return self._checks

    def is_complete(self) -> bool:
        """Whether it has the histories or the precision that the options ask for."""
        total, cap = self.total, self.options.most_runs
        if self.done < self._runs_for_rare_outcomes:  # which the cap bounds
            return False
        if total is None or total.runs == cap or not (self._rule and self._rule.is_met(total)):
            if total and self._rule and self.monitor and (advice := self._rule.advice(total)):
                self.monitor.announce(advice)
            return self.done == cap
        most = cap or max(PATIENCE_WORK * total.runs / total.work, 4 * total.runs)
        self._runs_for_rare_outcomes = self._checked(total).runs_needed(total, most, is_cap=bool(cap))
        return total.runs >= self._runs_for_rare_outcomes

    def advance(self, runs: int | None = None) -> Floats:
        """Up to so many histories in all, or else until it is complete. Gives [new history, indicator, date]."""
        self._cutter.resume(runs or self.options.most_runs or MAX_HISTORIES)
        new = [np.empty((0, self._given_rows, len(self.study.dates)))]
        start = time.perf_counter()
        with contextlib.closing(open_workers(self.plan, self.options, self.monitor)) as workers:
            opened = time.perf_counter()
            try:
                stream = batches(workers, self._cutter, self.cells, lambda: (self.done, self.expected), self.monitor)
                for batch in stream:
                    self._add(batch, new)
                    if runs is None and self.is_complete():
                        break
            except HistoryFault as fault:
                raise explain(self.model, self.study, fault) from None
            finally:
                build, run = self._seconds
                self._seconds = Seconds(build + opened - start, run + time.perf_counter() - opened)
        return np.concatenate(new)

    def _add(self, batch: Batch, new: list[Floats]) -> None:
        if batch.samples is not None and self.options.samples:
            self._check_samples(self.done + batch.runs)
            self._samples.append(batch.samples[:, : len(self.named)])
        if batch.samples is not None and self._given_rows:
            new.append(batch.samples[:, : self._given_rows])
        self.total = added(self.total, batch, self.estimator.ratio_rows)
        self._cutter.note(self.total)

    def _warnings(self, total: Batch, figures: Figures, is_partial: bool) -> tuple[list[str], bool]:
        """And whether they spare the precision."""
        shortfalls = self._rule.shortfalls(figures, total) if self._rule else []
        unseen, warnings = None, []
        if is_partial:
            warnings.append(
                named("interrupted", f"interrupted: the estimates are partial, from {total.runs:,} histories")
            )
        else:
            checks = self._checked(total)
            weightless = 0.0 if self._marked is self.model else float(total.mean[-1, -1])
            unseen = checks.unseen(total)
            warnings += checks.surprises(weightless, is_chosen=bool(self.options.indicators))
        warnings += shortfalls + self.estimator.warnings(figures, unseen)
        warnings += threshold_warnings(self.model, self.study, total.doubtful)
        if not self.named:
            text = f"{self.model.name} has no observer, so only firings are counted"
            cure = "declare one, or name a variable, as in -i 'has-value(NAME, VALUE)'"
            warnings.append(named("no-observer", f"{text}; {cure}"))
        return warnings, not (shortfalls or unseen)

    def result(self, *, is_partial: bool = False) -> Result:
        """Of the histories so far. Unless it is partial, the first call also surveys the model for its warnings."""
        total, study = self.total, self.study
        assert total is not None
        figures = self.estimator.figures(total)
        warnings, is_precise = self._warnings(total, figures, is_partial)
        samples = np.concatenate(self._samples)[: total.runs] if self._samples else None
        counts = figures.count.astype(np.int64)
        estimates = [
            Estimate(
                name,
                indicator,
                self.estimator.dates,
                counts[row],
                figures.mean[row],
                figures.std[row],
                figures.low[row],
                figures.high[row],
                None if samples is None else samples[:, row],
            )
            for row, (name, indicator) in enumerate(self.named)
        ]
        return Result(
            flat=self.model,
            options=replace(self.options, seed=study.seed, client=None),
            settings=study.settings,
            seed=study.seed,
            runs=total.runs,
            time=self.estimator.dates,
            estimates=tuple(estimates),
            events=Firings(total.firings / total.runs, total.fewest_firings, total.most_firings),
            seconds=self._seconds,
            started=self._started,
            partial=is_partial,
            precision_reached=is_precise if self._rule else None,
            warnings=tuple(warnings),
        )
