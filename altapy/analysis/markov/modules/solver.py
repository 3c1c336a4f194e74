"""Answers each query from the fewest modules that it needs: one, several combined, or several joined in one chain."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache

import numpy as np

from altapy.analysis.markov.chain import Process, stopped
from altapy.analysis.markov.curves import FIRST_PASSAGE, Measure, Query, answers_from, weighted_sum
from altapy.analysis.markov.long_run import Earned
from altapy.analysis.markov.matrices import EPS, Floats
from altapy.analysis.markov.modules.algebra import alternatives, terms_of
from altapy.analysis.markov.modules.diagram import NotModular, local_parts
from altapy.analysis.markov.modules.partition import Partition
from altapy.analysis.markov.modules.product import Product, is_false, negative, positive
from altapy.analysis.markov.problem import Figures
from altapy.analysis.markov.steady import Figure, failure_figures, mean_name, steady_figures, time_to
from altapy.analysis.markov.whole import Exploring, ModulesTooLarge, Solver, watching
from altapy.engine.interpreter.states import Interpreter
from altapy.engine.runtime.exploration_faults import TooManyStates
from altapy.engine.runtime.explorer import DEFAULT_MAX_STATES
from altapy.errors import EvaluationError
from altapy.gts.expressions import BOOLEAN, Expr, Op
from altapy.gts.model import FlatModel

_FEW_STATES = 100  # modules with no more together are quicker joined
_WORTH_A_TRY = 200_000  # states before a first occurrence, where all the states would be too many


def modular_solver(model: FlatModel, queries: Sequence[Query], exploring: Exploring) -> "ModularSolver | None":
    """None if the model is better taken whole."""
    counted = watching(queries)[1]
    for shares_calendars in (True, False):
        partition = Partition(model, counted, shares_calendars=shares_calendars)
        if partition.count < 2:
            return None
        try:
            return ModularSolver(partition, queries, exploring)
        except NotModular:
            continue
        except EvaluationError:  # perhaps in a part that the other modules keep from being read
            return None
    return None


class ModularSolver(Solver):
    def __init__(self, partition: Partition, queries: Sequence[Query], exploring: Exploring) -> None:
        self._partition, self._exploring, self.monitor = partition, exploring, exploring.monitor
        self._constants = dict(Interpreter(partition.model).initial().values)
        subjects, self._counted = watching(queries)
        self._local_parts = cache(lambda subject: local_parts(partition, subject))
        watched: dict[int, dict[Expr, None]] = {}
        for subject in (*subjects, *(each.subject for each in queries if each.events)):
            for number, own in self._local_parts(subject).items():
                watched.setdefault(number, {}).update(dict.fromkeys(own))
        numbers = partition.to_explore(watched)
        self._processes: dict[object, Process] = {}  # by their modules, and the condition that stops them
        self._modules = {each: self._process(frozenset({each}), list(watched.get(each, ()))) for each in numbers}
        shared = partition.shared_events(numbers)
        jumps = {jump for process in self._modules.values() for jump in process.jumps} if shared else ()
        if any(jump.due[1:] and not shared.isdisjoint(jump.due) for jump in jumps):
            raise NotModular
        self.modules = partition.count
        self._products: dict[Expr, Product | None] = {}
        self._answers: dict[Query, Figures] = {}

    @property
    def processes(self) -> list[Process]:
        return list(self._processes.values())

    def answers(self, queries: Iterable[Query], dates: Floats) -> dict[Query, Figures]:
        joined: dict[tuple[frozenset[int], Expr | None], list[Query]] = {}
        for query in dict.fromkeys(queries):
            modules = self._partition.modules_of(query.subject)
            if query not in self._answers and self._is_wide(modules):
                with suppress(NotModular):
                    self._answers[query] = self._combined(query, dates)
            if query not in self._answers:
                stop = query.subject if query.measure in FIRST_PASSAGE and self._is_wide(modules) else None
                joined.setdefault((modules, stop), []).append(query)
        for (modules, stop), own in joined.items():
            process = self._process(modules, watching(own)[0], stop)
            self._answers |= answers_from(process, own, dates, self.monitor)
        return self._answers

    def steady(self, queries: Sequence[Query]) -> list[dict[str, Figure]]:
        results = []
        for query in queries:
            modules, found = self._partition.modules_of(query.subject), None
            if self._is_wide(modules):
                with suppress(NotModular):
                    is_condition = query.measure is Measure.ENTRIES
                    found = self._failure_figures(query.subject) if is_condition else self._long_mean(query)
            results += (
                [found] if found else steady_figures(self._process(modules, [query.subject]), [query], self.monitor)
            )
        return results

    def _size(self, modules: Iterable[int]) -> int:
        return math.prod(max(map(len, self._modules[each].chains)) for each in modules)

    def _is_wide(self, modules: frozenset[int]) -> bool:
        return len(modules) > 1 and self._size(modules) > _FEW_STATES

    def _process(self, modules: frozenset[int], watched: Sequence[Expr], stop: Expr | None = None) -> Process:
        known = self._processes.get((modules, stop)) or self._processes.get(modules)
        if known and all(each in known.chains[0].values for each in watched):
            return known
        watched, limit = [*watched, *(known.chains[0].values if known else ())], self._exploring.max_states
        is_too_large = len(modules) > 1 and self._size(modules) > (limit or DEFAULT_MAX_STATES)
        if is_too_large and not stop:
            raise self._too_large(modules, limit or DEFAULT_MAX_STATES)
        exploring = self._exploring._replace(max_states=limit or _WORTH_A_TRY) if is_too_large else self._exploring
        try:
            process = exploring(self._partition.model_of(modules, watched), watched, self._counted, stop)
        except TooManyStates:
            if len(modules) < 2:
                raise
            raise self._too_large(modules, exploring.max_states or DEFAULT_MAX_STATES) from None
        self._processes[(modules, stop) if stop else modules] = process
        return process

    def _too_large(self, modules: frozenset[int], limit: int) -> ModulesTooLarge:
        return ModulesTooLarge(
            f"it needs one chain of {len(modules):,} modules, which has more than {limit:,} states; "
            "raise that limit with --max-states, or use simulate"
        )

    def _product(self, subject: Expr) -> Product:
        if subject not in self._products:
            self._products[subject] = None
            parts = [(self._process(frozenset({n}), own), own) for n, own in self._local_parts(subject).items()]
            self._products[subject] = Product(self._partition, self._constants, subject, parts, self.monitor)
        if (product := self._products[subject]) is None:
            raise NotModular
        return product

    def _terms(self, query: Query) -> list[tuple[float, Query]]:
        """None, unless the figure is a sum of simpler ones."""
        if query.measure is Measure.FIRINGS:
            return [(1, query._replace(subject=own[0])) for own in self._local_parts(query.subject).values()]
        if query.subject.type is BOOLEAN:
            return []
        try:
            terms = terms_of(self._partition, self._constants, query.subject)
        except (EvaluationError, ZeroDivisionError):
            raise NotModular from None
        return [] if terms == [(1, query.subject)] else [(factor, query._replace(subject=e)) for factor, e in terms]

    def _combined(self, query: Query, dates: Floats) -> Figures:
        measure, subject, _ = query
        if terms := self._terms(query):
            answers = self.answers([each for _, each in terms], dates)
            return weighted_sum((factor, answers[each]) for factor, each in terms)
        if measure in FIRST_PASSAGE:
            return self._first_passage(query, dates)
        product = self._product(subject)
        if measure in (Measure.ENTRIES, Measure.EXITS):
            found = [product.changes(measure is Measure.ENTRIES, dates)]
            if measure is Measure.ENTRIES:
                found.append(Figures(*np.repeat(product.at(product.mean(positive), np.zeros(1)), len(dates), axis=1)))
            return weighted_sum((1, each) for each in found)
        largest, circuits = max(map(abs, product.diagram.values)), (product.mean(positive), product.mean(negative))
        found = [
            product.at(each, dates) if measure is Measure.AT_DATE else product.integral(each, largest, dates)
            for each in circuits
        ]
        return weighted_sum(zip((1, -1), found, strict=True))

    def _first_passage(self, query: Query, dates: Floats) -> Figures:
        with suppress(NotModular):
            if not (product := self._product(query.subject)).can_end:
                held = product.mean(positive)
                return product.at(held, dates) if query.measure is Measure.REACHED else product.first_date(dates)
        causes = [query._replace(subject=each) for each in alternatives(self._partition, query.subject)]
        if len(causes) < 2:
            raise NotModular
        if query.measure is Measure.FIRST_DATE:
            return self._series([each.subject for each in causes]).first_date(dates)
        answers = self.answers(causes, dates)
        means, errors = np.stack([answers[each] for each in causes], axis=1)
        with np.errstate(divide="ignore"):
            mean = -np.expm1(np.log1p(-np.fmin(means, 1)).sum(axis=0))
        return Figures(mean, errors.sum(axis=0) + (len(causes) + 4) * EPS * mean)

    def _series(self, causes: list[Expr]) -> Product:
        """Whether one of these independent conditions has held, from processes that each stop at theirs."""
        parts = []
        for cause in causes:
            modules = self._partition.modules_of(cause)
            process = self._process(modules, [cause], cause if self._is_wide(modules) else None)
            parts.append((stopped(process, cause), [cause]))
        return Product(self._partition, self._constants, Expr(Op.OR, BOOLEAN, tuple(causes)), parts, self.monitor)

    def _long_mean(self, query: Query) -> dict[str, Figure]:
        if terms := self._terms(query):
            found = [Figures(*np.array([*own.values()]).T) for own in self.steady([each for _, each in terms])]
            mean, error = weighted_sum(zip((factor for factor, _ in terms), found, strict=True))
        else:
            product = self._product(query.subject)
            found = [Figures(*np.array([product.in_long_run(product.mean(e))]).T) for e in (positive, negative)]
            mean, error = weighted_sum(zip((1, -1), found, strict=True))
        return {mean_name(query): Figure(float(mean[0]), float(error[0]))}

    def _failure_figures(self, condition: Expr) -> dict[str, Figure]:
        product = self._product(condition)
        circuits = [product.mean(is_false), product.mean(positive), *(product.changes_to(e)[0] for e in (True, False))]
        limits = [Figure(*map(float, product.in_long_run(each))) for each in circuits]
        error = max(each.error / each.mean for each in limits if each.mean)
        earned = [Earned(each.mean, math.inf if each.mean else 0.0) for each in limits]
        if limits[2].mean:
            modules = self._partition.modules_of(condition)
            try:
                time = time_to(self._process(modules, [condition], condition), condition, self.monitor)
            except ModulesTooLarge:
                time = Figure(math.nan, math.inf)
            return failure_figures(earned, error, time)
        if product.can_end:
            raise NotModular
        time = Figure(math.inf, math.nan) if limits[0].mean else Figure(*map(float, product.time_before()))
        figures = failure_figures(earned, error, time)
        if not limits[0].mean and time.mean:  # it fails once, unless it starts failed
            chance, doubt = (float(each[0]) for each in product.at(circuits[0], np.zeros(1)))
            figures["MUT"] = Figure(time.mean / chance, (time.error + time.mean * doubt / chance) / (chance - doubt))
        return figures
