"""Solving a Markov model: the call under `altapy solve`."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from numbers import Real
from time import perf_counter

import numpy as np

from altapy.analysis.common.dates import Dates, study_dates
from altapy.analysis.common.indicators import indicator_label, parse_indicators
from altapy.analysis.markov.curves import FIRST_PASSAGE, Measure, Query, can_solve, curve, queries_of
from altapy.analysis.markov.matrices import Floats
from altapy.analysis.markov.problem import Figures
from altapy.analysis.markov.pruning import pruned, with_marks, without_counters
from altapy.analysis.markov.result import ExactCurve, Solution, SteadyFigure
from altapy.analysis.markov.whole import Exploring, ModulesTooLarge, Solver, WholeSolver
from altapy.analysis.simulate.result import Seconds
from altapy.analysis.simulate.run import Monitor
from altapy.engine.runtime.exploration_faults import TooManyStates
from altapy.engine.runtime.explorer import MOST_STATES
from altapy.errors import LimitError, UnsupportedModelError, UsageError
from altapy.gts.demands import with_immediate_demands
from altapy.gts.expressions import Expr
from altapy.gts.indicators import Indicator, Kind
from altapy.gts.model import FlatModel
from altapy.syntax.diagnostics import listed
from altapy.warning_names import named

_FEW_DIGITS = 1e-4  # a relative error that earns a warning
_FEW_TRANSITIONS, _FEW_STATES = 200, 300  # a model with no more is not worth splitting


class Silence:
    def announce(self, text: str) -> None:
        pass

    def update(self, done: int, total: int | None = None) -> None:
        pass


def solve(
    model: FlatModel,
    time: float | None = None,
    *,
    at: Dates | None = None,
    indicators: str | Iterable[str | Indicator] | None = None,
    steady: bool = False,
    max_states: int | None = None,
    prune: bool = False,
    progress: Callable[[str], AbstractContextManager[Monitor]] | None = None,
    load_seconds: float = 0.0,
    split: bool = True,
) -> Solution:
    """The arguments are the flags of `altapy solve`. `progress` makes a display for a unit, as `Progress` does.

    Without `split`, even a model of independent modules is solved as one chain.
    """
    start, progress = perf_counter(), progress or (lambda unit: nullcontext(Silence()))
    dates = np.array([date for date in study_dates(time, at, open_ended=True) if date < math.inf])
    if time == math.inf or not (len(dates) or steady):
        raise UsageError("give a finite date with --time or --at, or ask for the long run with --steady")
    chosen = parse_indicators(model, indicators)
    for indicator in chosen if len(dates) else ():
        if not can_solve(indicator):
            raise UsageError(f"solve can't give {indicator_label(indicator)}; use simulate, or --steady for the MUT")
    if max_states is not None and not (isinstance(max_states, Real) and 1 <= max_states <= MOST_STATES):
        raise UsageError(f"--max-states must be from 1 to {MOST_STATES:,}, not {max_states}")

    study = _Study(model, chosen, prune, split)
    dated = [query for each in chosen for query in queries_of(each, study.subject)] if len(dates) else []
    lasting = {study.long_run_query(part): part for each in chosen for part in each.parts} if steady else {}
    with progress("states") as counter, progress("steps") as monitor:
        exploring = Exploring(dates.tolist() or None, max_states and int(max_states), counter)
        solver = long_solver = study.solver([*dated, *lasting], exploring)
        if lasting and len(dates) and any(process.has_timers for process in solver.processes):
            long_solver = study.solver(list(lasting), exploring._replace(dates=None))
        built, solver.monitor, long_solver.monitor = perf_counter(), monitor, monitor
        curves = study.curves(solver, chosen, dates, is_optional=not indicators) if len(dates) else []
        long_run = _long_run(long_solver, lasting)
    if not chosen:
        study.warn("no-observer", f"{model.name} has no observer; name a variable with -i, as in -i 'has-value(NAME)'")
    if left_out := _left_out(model, study.part):
        study.warn("left-out", f"left out, as no indicator depends on them: {left_out}")
    chains = [max(process.chains, key=len) for process in solver.processes]
    return Solution(
        flat=model,
        states=sum(map(len, chains)),
        immediate_states=sum(process.immediate_states for process in solver.processes),
        transitions=sum(chain.rates.nnz for chain in chains),
        modules=solver.modules,
        known_dates=len(np.unique(np.concatenate([process.dates for process in solver.processes]))) - 1,
        time=dates,
        estimates=tuple(curves),
        steady={figure.label: figure for figure in long_run},
        seconds=Seconds(load_seconds + built - start, perf_counter() - built),
        warnings=(*study.warnings, *_loose_figures(curves, long_run)),
    )


class _Study:
    """The part of the model that is solved, and what the indicators watch in it."""

    def __init__(self, model: FlatModel, indicators: Sequence[Indicator], prune: bool, split: bool) -> None:
        parts = [part for each in indicators for part in each.parts]
        counted = dict.fromkeys(each.events for each in parts if each.kind is Kind.COUNT)
        model, self._marks = with_marks(with_immediate_demands(model), counted)
        self._watched = {(each.observer, each.value): each.watched for each in parts if each.kind is not Kind.COUNT}
        self._roots, self._split = [*self._watched.values(), *self._marks.values()], split
        self.part = pruned(model, self._roots) if prune else without_counters(model, self._roots)
        self.warnings: list[str] = []

    def subject(self, indicator: Indicator) -> Expr:
        is_count = indicator.kind is Kind.COUNT
        return self._marks[indicator.events] if is_count else self._watched[indicator.observer, indicator.value]

    def long_run_query(self, indicator: Indicator) -> Query:
        if indicator.kind is Kind.COUNT:
            return Query(Measure.FIRINGS, self.subject(indicator), indicator.events)
        return Query(Measure.AT_DATE if indicator.value is None else Measure.ENTRIES, self.subject(indicator))

    def solver(self, queries: Sequence[Query], exploring: Exploring) -> Solver:
        try:
            return self._solver(queries, exploring)
        except (UnsupportedModelError, LimitError) as error:
            if not _left_out(self.part, pruned(self.part, self._roots)):
                raise
            advice = "--prune leaves out the part of the model on which no indicator depends"
            raise type(error)(f"{error.cause}. {advice}", error.position) from None

    def _solver(self, queries: Sequence[Query], exploring: Exploring) -> Solver:
        if not self._split or self.part.is_hybrid:
            return WholeSolver(self.part, queries, exploring)
        if len(self.part.transitions) <= _FEW_TRANSITIONS:
            try:
                small = WholeSolver(self.part, queries, exploring._replace(max_states=_FEW_STATES))
            except TooManyStates:
                pass
            else:
                is_limited = (exploring.max_states or math.inf) < _FEW_STATES
                return WholeSolver(self.part, queries, exploring) if is_limited else small
        from altapy.analysis.markov.modules.solver import modular_solver  # imports networkx

        return modular_solver(self.part, queries, exploring) or WholeSolver(self.part, queries, exploring)

    def curves(self, solver: Solver, chosen: Sequence[Indicator], dates: Floats, is_optional: bool) -> list[ExactCurve]:
        """The usual indicators are optional: one that is out of reach does not withhold the others."""
        queries = {each: queries_of(each, self.subject) for each in chosen}
        answers, curves, missing = dict[Query, Figures](), [], []
        with suppress(ModulesTooLarge):
            answers |= solver.answers(
                [q for own in queries.values() for q in own if q.measure not in FIRST_PASSAGE], dates
            )
        for each, own in queries.items():
            try:
                answers |= solver.answers([query for query in own if query not in answers], dates)
                curves.append(ExactCurve(each, dates, *curve(each, self.subject, answers, dates)))
            except ModulesTooLarge as error:
                other = " or cutsets" * (each.kind is Kind.HAS_VALUE)
                missing.append(f"{indicator_label(each)} is out of reach: {error.cause}{other}")
        if missing and not (is_optional and curves):
            raise LimitError(missing[0])
        for text in missing:
            self.warn("out-of-reach", text)
        return curves

    def warn(self, name: str, text: str) -> None:
        self.warnings.append(named(name, text))


def _left_out(model: FlatModel, part: FlatModel) -> str:
    kept = {each.event.name for each in part.transitions}
    events = list(dict.fromkeys(each.event.name for each in model.transitions if each.event.name not in kept))
    kinds = {"variables": [name for name in model.states if name not in part.states], "events": events}
    texts = [f"the {kind} {listed(names)}" for kind, names in kinds.items() if names]
    return "; ".join(texts + ["what reads time"] * (model.reads_time and not part.reads_time))


def _long_run(solver: Solver, subjects: dict[Query, Indicator]) -> list[SteadyFigure]:
    try:
        found = solver.steady(list(subjects)) if subjects else []
    except ModulesTooLarge as error:
        raise LimitError(f"the long run is out of reach, unlike a late date with --time: {error.cause}") from None
    return [
        SteadyFigure(name, indicator.observer, indicator.value, *figure)
        for indicator, figures in zip(subjects.values(), found, strict=True)
        for name, figure in figures.items()
    ]


def _loose_figures(curves: Iterable[ExactCurve], long_run: Iterable[SteadyFigure]) -> Iterator[str]:
    for each in curves:
        # A number's mean may well be 0, which no error is small beside.
        scale = np.abs(each.mean) if each.indicator.value is not None else np.abs(each.mean).max() + 1e-6
        loose = np.flatnonzero(each.error > _FEW_DIGITS * scale + 1e-150)
        if len(loose):
            date, error = each.time[loose[0]], each.error[loose[0]]
            yield named("few-digits", f"{each.label} at date {date:.12g} is only known to within {error:.2g}")
    for figure in long_run:
        if figure.value is not None and figure.error > _FEW_DIGITS * figure.mean:
            yield named("few-digits", f"{figure.label} is only known to within {figure.error:.2g}")
        elif figure.name == "MTTF" and math.isnan(figure.mean):
            too_large = "needs too large a chain; use simulate with --until"
            cause = too_large if figure.error == math.inf else "is finite, but too large to compute"
            yield named("out-of-reach", f"{figure.label} {cause}")
