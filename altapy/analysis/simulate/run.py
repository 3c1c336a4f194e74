"""Monte Carlo simulation: hand batches of histories to the workers, add them up in order, and stop in time."""

import contextlib
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any, Protocol

import numpy as np

from altapy.analysis.simulate.batches import Cutter, Span, added
from altapy.analysis.simulate.estimator import Estimator
from altapy.analysis.simulate.options import MAX_HISTORIES, SimulationOptions
from altapy.analysis.simulate.precision import PrecisionRule
from altapy.analysis.simulate.result import Estimate, Firings, Result, Seconds, SimulationInterrupted
from altapy.analysis.simulate.workers import Threads, Workers
from altapy.engine.data.study import Batch, Floats
from altapy.engine.runtime.faults import HistoryFault, explain, threshold_warnings
from altapy.engine.runtime.plan import Plan, prepare
from altapy.engine.runtime.runner import Executable
from altapy.errors import LimitError, UsageError
from altapy.gts.model import FlatModel

MAX_SAMPLES = 5 * 10**8
_POLL_SECONDS = 0.1  # on Windows, Ctrl-C is heard only between waits
_TASKS_PER_THREAD = 4  # so that a slow batch leaves no worker idle
_ESTIMATES_IN_FLIGHT = 10**7


class Monitor(Protocol):
    """Hears how a run is going. `report.progress.Progress` is one."""

    def announce(self, text: str) -> None: ...
    def update(self, done: int, total: int | None = None) -> None: ...


def simulate(
    model: FlatModel, options: SimulationOptions, monitor: Monitor | None = None, load_seconds: float = 0.0
) -> Result:
    """On Ctrl-C, raises SimulationInterrupted with the estimates so far, or KeyboardInterrupt if there are none."""
    started, start = datetime.now(), time.perf_counter()
    run = _Run(model, options, monitor)
    plan = prepare(model, run.study, monitor.announce if monitor else None)
    is_partial = False
    with contextlib.closing(_workers(plan, options, monitor)) as workers:
        built = time.perf_counter()
        try:
            run.complete(workers)
        except HistoryFault as fault:
            raise explain(model, run.study, fault) from None
        except KeyboardInterrupt:
            is_partial = True
        seconds = Seconds(load_seconds + built - start, time.perf_counter() - built)
    if run.total is None:
        raise KeyboardInterrupt
    result = run.result(run.total, is_partial, started, seconds)
    if is_partial:
        raise SimulationInterrupted(result)
    return result


def _workers(plan: Plan, options: SimulationOptions, monitor: Monitor | None) -> Workers:
    announce = monitor.announce if monitor else None
    if options.client is None:
        return Threads(Executable(plan, announce), options.workers)
    from altapy.analysis.simulate.cluster import Cluster

    return Cluster(plan, options.client, announce)


class _Run:
    def __init__(self, model: FlatModel, options: SimulationOptions, monitor: Monitor | None) -> None:
        self.model, self.options, self.monitor = model, options, monitor
        self.named = options.named_indicators(model)
        self.study = options.study(model, tuple(indicator for _, indicator in self.named), options.samples)
        self.cells = len(self.named) * len(self.study.dates)
        self.estimator = Estimator(model, self.study, options.confidence)
        self.rule = None
        if options.precision is not None:
            if not self.named:
                raise UsageError(f"--precision needs an indicator, and {model.name} has no observer: give one with -i")
            self.rule = PrecisionRule(self.estimator, options.precision, is_capped=options.runs is not None)
        else:
            self._check_samples(options.most_runs or 0)
        self.total: Batch | None = None
        self.samples: list[Floats] = []

    def _check_samples(self, runs: int) -> None:
        if self.options.samples and runs * self.cells > MAX_SAMPLES:
            size = f"{runs:,} histories of {self.cells:,} values"
            raise LimitError(f"keeping {size} passes the limit of {MAX_SAMPLES:,} samples")

    @property
    def done(self) -> int:
        return self.total.runs if self.total else 0

    @property
    def expected(self) -> int | None:
        """How many histories the run will have, as far as is known."""
        bounds = [self.options.most_runs, self.rule.runs_needed if self.rule else None]
        return min((bound for bound in bounds if bound is not None), default=None)

    def complete(self, workers: Workers) -> None:
        cutter = Cutter(self.cells, self.options.most_runs or MAX_HISTORIES)
        for batch in self._batches(workers, cutter):
            if batch.samples is not None:
                self._check_samples(self.done + batch.runs)
                self.samples.append(batch.samples)
            self.total = added(self.total, batch, self.estimator.ratio_rows)
            cutter.note(self.total)
            if self.rule and self.rule.is_met(self.total):
                return

    def _batches(self, workers: Workers, cutter: Cutter) -> Iterator[Batch]:
        """In order, so the fault that is raised is that of the lowest history."""
        tasks: deque[Any] = deque()
        start, next_tuning = time.perf_counter(), _POLL_SECONDS
        while True:
            room = _ESTIMATES_IN_FLIGHT // max(self.cells * workers.spans_per_task, 1)
            most_tasks = max(workers.threads + 1, min(_TASKS_PER_THREAD * workers.threads, room))
            while len(tasks) < most_tasks and (spans := self._next_spans(workers, cutter, most_tasks)):
                tasks.append(workers.submit(spans))
            if not tasks:
                return
            if (outcomes := workers.collect(tasks[0], _POLL_SECONDS)) is not None:
                tasks.popleft()
                for outcome in outcomes:
                    if isinstance(outcome, HistoryFault):
                        raise outcome
                    yield outcome
            if self.monitor:
                self.monitor.update(self.done, self.expected)
            if (elapsed := time.perf_counter() - start) >= next_tuning:
                next_tuning = 2 * elapsed
                done = max(self.done, 1)
                workers.tune(elapsed * max((self.expected or 2 * done) / done - 1, 0))

    def _next_spans(self, workers: Workers, cutter: Cutter, most_tasks: int) -> list[Span]:
        """One task's spans: no more than leaves work for the other tasks."""
        first = cutter.next_history
        fair_share = min(first, (self.expected or MAX_HISTORIES) - first) // most_tasks
        spans: list[Span] = []
        while len(spans) < workers.spans_per_task and cutter.next_history - first <= max(fair_share, 0):
            if (span := cutter.next_span()) is None:
                break
            spans.append(span)
        return spans

    def result(self, total: Batch, is_partial: bool, started: datetime, seconds: Seconds) -> Result:
        figures, study = self.estimator.figures(total), self.study
        shortfalls = self.rule.shortfalls(figures, total) if self.rule else []
        warnings = [f"interrupted: the estimates are partial, from {total.runs:,} histories"] if is_partial else []
        warnings += (
            shortfalls + self.estimator.warnings(figures) + threshold_warnings(self.model, study, total.doubtful)
        )
        if not self.named:
            warnings.append(
                f"{self.model.name} has no observer, so only firings are counted; "
                "declare one, or name a variable, as in -i 'has-value(NAME, VALUE)'"
            )
        samples = np.concatenate(self.samples)[: total.runs] if self.samples else None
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
            seconds=seconds,
            started=started,
            partial=is_partial,
            precision_reached=not shortfalls if self.rule else None,
            warnings=tuple(warnings),
        )
