"""The figures of an expression over several modules, from the figures of each."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from altapy.analysis.markov.chain import Chain, Jump, Process, Reward
from altapy.analysis.markov.curves import first_date, row, weighted_sum
from altapy.analysis.markov.long_run import long_run
from altapy.analysis.markov.matrices import EPS, Floats, closed_classes, sources
from altapy.analysis.markov.modules import quadrature
from altapy.analysis.markov.modules.circuits import Circuit, Rows, changes_to, mean_of
from altapy.analysis.markov.modules.diagram import Diagram, NotModular
from altapy.analysis.markov.modules.partition import Partition
from altapy.analysis.markov.problem import Figures
from altapy.analysis.markov.walk import Earnings, earnings, on_dates
from altapy.analysis.simulate.run import Monitor
from altapy.engine.clock import SAME_DATE
from altapy.gts.expressions import Expr

_MOST_ROWS = 5000  # of one module
_MOST_POINTS, _MOST_FIGURES = 1_000_000, 50_000_000  # of a quadrature, and of all modules at these
_TOLERANCES = (1e-26, 1e-60, 1e-180)


class _Module:
    """A process, with its states sorted into classes. Modules that are alike share one."""

    def __init__(self, process: Process, classes: dict[Chain, np.ndarray], count: int, first_row: int) -> None:
        self.process, self._classes, self._count = process, classes, count
        fluxes = {pair for chain in classes for pair in self._pairs(chain.rates, chain, chain) if pair[0] != pair[1]}
        jumps = {pair for j in set(process.jumps) if j.before for pair in self._pairs(j.matrix, j.before, j.after)}
        pairs = sorted(fluxes), sorted(pair for pair in jumps if pair[0] != pair[1])
        if count + len(fluxes) + len(jumps) > _MOST_ROWS:
            raise NotModular
        # A class's row holds its probability, and at a jump that of staying in it.
        self.rewards = [self._reward(each, each) for each in range(count)]
        self.rewards += [self._reward(*pair)._replace(jump=None) for pair in pairs[0]]
        self.rewards += [self._reward(*pair)._replace(rate=None) for pair in pairs[1]]
        numbers = iter(range(first_row, first_row + len(self.rewards)))
        own = [next(numbers) for _ in range(count)]
        moving, jumping = ({pair: next(numbers) for pair in each} for each in pairs)
        self.rows = Rows(own, moving, {(each, each): number for each, number in enumerate(own)} | jumping)

    def _pairs(self, matrix: csr_array, before: Chain, after: Chain) -> list[tuple[int, int]]:
        codes = np.unique(self._classes[before][sources(matrix)] * self._count + self._classes[after][matrix.indices])
        return [divmod(code, self._count) for code in codes.tolist()]

    def _reward(self, old: int, new: int) -> Reward:
        def moves(matrix: csr_array, before: Chain, after: Chain) -> Floats:
            return (self._classes[before] == old) * (matrix @ (self._classes[after] == new).astype(float))

        def rate(chain: Chain) -> np.ndarray:
            return self._classes[chain] == old if old == new else moves(chain.rates, chain, chain)

        def jump(jump: Jump) -> Floats:
            return np.zeros(1) if jump.before is None else moves(jump.matrix, jump.before, jump.after)

        return Reward(rate, jump)


def _fingerprint(process: Process, classes: dict[Chain, np.ndarray]) -> tuple[Any, ...]:
    jumps = {jump: number for number, jump in enumerate(dict.fromkeys(process.jumps))}
    matrices = [(each.matrix, each.error) for each in jumps] + [(each.rates, each.error) for each in classes]
    arrays = [process.dates, *classes.values(), *(part for m, _ in matrices for part in (m.data, m.indices, m.indptr))]
    order = tuple(map(jumps.get, process.jumps)), tuple(list(classes).index(each.after) for each in jumps)
    return order, *(error for _, error in matrices), *(each.tobytes() for each in arrays)


class Product:
    """`parts` has each module's process, and the subject's parts that read it."""

    def __init__(
        self,
        partition: Partition,
        constants: Mapping[str, Any],
        subject: Expr,
        parts: Sequence[tuple[Process, list[Expr]]],
        monitor: Monitor,
    ) -> None:
        dates = np.unique(np.concatenate([process.dates for process, _ in parts]))
        self._jump_dates = dates[np.append(True, dates[1:] > dates[:-1] * SAME_DATE)]
        self._monitor, self._rows = monitor, 0
        distinct: dict[Any, _Module] = {}
        self._levels: list[_Module] = []
        columns: dict[Expr, tuple[int, list]] = {}
        for level, (process, watched) in enumerate(parts):
            process, numbers, classes = on_dates(process, self._jump_dates), dict[tuple, int](), {}
            if not (np.diff(process.dates) > 0).all():
                raise NotModular
            for chain in process.chains:
                values = zip(*(chain.values[each].tolist() for each in watched), strict=True)
                classes[chain] = np.array([numbers.setdefault(each, len(numbers)) for each in values])
            columns |= {each: (level, list(own)) for each, own in zip(watched, zip(*numbers, strict=True), strict=True)}
            if (key := _fingerprint(process, classes)) not in distinct:
                distinct[key] = _Module(process, classes, len(numbers), self._rows)
                self._rows += len(distinct[key].rewards)
            self._levels.append(distinct[key])
        self._modules = list(distinct.values())
        self.diagram = Diagram(partition, constants, subject, columns)
        self.pace = sum(max(chain.fastest for chain in each.process.chains) for each in self._levels) * (1 + 1e-9)
        self.mean = cache(self._mean)
        self.changes_to = cache(lambda value: changes_to(self.diagram, [each.rows for each in self._levels], value))
        self._known: dict[Any, Any] = {}

    def _mean(self, function: Callable[[Any], float]) -> Circuit:
        return mean_of(self.diagram, [each.rows for each in self._levels], function)

    @cached_property
    def can_end(self) -> bool:
        return not all(each.is_zero for each in self.changes_to(False))

    def at(self, circuit: Circuit, dates: Floats) -> Figures:
        return circuit(
            self._remembered(("at", dates.tobytes()), lambda: _joined(e.rate for e in self._earnings(dates)))
        )

    def integral(self, circuit: Circuit, largest: float, dates: Floats) -> Figures:
        """`largest` bounds the circuit's value whatever the modules' states."""
        if circuit.is_zero or not dates[-1]:
            return Figures(np.zeros_like(dates), np.zeros_like(dates))
        cuts = np.union1d(self._jump_dates[self._jump_dates < dates[-1]], dates)
        for tolerance in _TOLERANCES:
            rule, factors = self._remembered((tolerance, cuts.tobytes()), lambda t=tolerance: self._at_points(cuts, t))
            mean, error = (
                np.append(0, np.cumsum(np.bincount(rule.intervals, rule.weights * each)))[np.searchsorted(cuts, dates)]
                for each in circuit(factors)
            )
            if ((missed := tolerance * largest * dates) <= 1e-12 * mean).all():
                break
        return Figures(mean, error + missed + (quadrature.ROUNDING + len(rule.offsets) * EPS / 2) * (mean + error))

    def changes(self, value: bool, dates: Floats) -> Figures:
        """How many times a condition has taken the value since date 0."""
        frequency, at_jumps = self.changes_to(value)
        terms = [self.integral(frequency, self.pace, dates)]
        if not at_jumps.is_zero:
            mean, error = at_jumps(self._remembered("jumps", self._at_jumps))
            last = np.searchsorted(self._jump_dates, dates, "right") - 1
            terms.append(Figures(np.cumsum(mean)[last], np.cumsum(error + len(mean) * EPS * mean)[last]))
        return weighted_sum((1, each) for each in terms)

    def first_date(self, dates: Floats) -> Figures:
        """Of a condition that can't end, counting 0 where it has not held."""
        circuits = self.mean(positive), self.mean(is_false)
        return first_date(
            dates, *(f for each in circuits for f in (self.at(each, dates), self.integral(each, 1, dates)))
        )

    def in_long_run(self, circuit: Circuit) -> Figures:
        return row(circuit(self._remembered("limits", self._limits)), 0)

    def time_before(self) -> Figures:
        """The mean time until a condition holds that can't end, and that holds once every module has settled."""
        if any(len(each.process.jumps) > 1 for each in self._modules):
            raise NotModular
        if not self.at(self.mean(is_false), np.zeros(1)).mean[0]:
            return Figures(*np.zeros(2))
        unsettled = [Reward(lambda chain: closed_classes(chain.rates) < 0)]
        totals = {each: long_run(each.process, unsettled, self._monitor) for each in self._modules}
        dates = np.array([50 * max(earned[0].total for earned, _ in totals.values())])
        while True:
            time, left = self.integral(self.mean(is_false), 1, dates), {}
            for each, (earned, error) in totals.items():
                mean, doubt = (float(x[0, 0]) for x in earnings(each.process, unsettled, dates, self._monitor).total)
                left[each] = earned[0].total - mean, doubt + error * earned[0].total
            later, doubt = np.sum([left[each] for each in self._levels], axis=0)
            if later <= doubt + 1e-10 * time.mean[0]:
                return Figures(time.mean[0], time.error[0] + max(later, 0) + doubt)
            dates = 4 * dates

    def _remembered(self, key: Any, work: Callable[..., Any]) -> Any:
        if key not in self._known:
            self._known[key] = work()
        return self._known[key]

    def _earnings(self, dates: Floats) -> Iterator[Earnings]:
        return (earnings(each.process, each.rewards, dates, self._monitor) for each in self._modules)

    def _at_points(self, cuts: Floats, tolerance: float) -> tuple[quadrature.Rule, Figures]:
        ages = cuts[:-1] - self._jump_dates[np.searchsorted(self._jump_dates, cuts[:-1], "right") - 1]
        most = min(_MOST_POINTS, _MOST_FIGURES / self._rows)
        rule = quadrature.gauss_rule(ages, np.diff(cuts), self.pace, tolerance, most)
        points = cuts[rule.intervals], rule.offsets, 1e-10 * tolerance
        return rule, _joined(Earnings(e.process, e.rewards, *points, self._monitor).rate for e in self._modules)

    def _at_jumps(self) -> Figures:
        """A module that does not jump at a date stays in its class."""

        def around(module: _Module, found: Earnings) -> Figures:
            figures = np.array(found.rate)
            figures[:, :, np.searchsorted(self._jump_dates, module.process.dates)] = found.jumps
            return Figures(*figures)

        return _joined(map(around, self._modules, self._earnings(self._jump_dates)))

    def _limits(self) -> Figures:
        if any(each.process.cycle is not None for each in self._modules):  # their averages are not independent
            raise NotModular
        found = (long_run(each.process, each.rewards, self._monitor) for each in self._modules)
        columns = ((np.array([[each.rate] for each in earned]), error) for earned, error in found)
        return _joined(Figures(rates, error * rates) for rates, error in columns)


def _joined(parts: Iterable[Figures]) -> Figures:
    return Figures(*map(np.concatenate, zip(*parts, strict=True)))


def is_false(value: bool) -> float:
    return float(not value)


def positive(value: float) -> float:
    if not math.isfinite(value):
        raise NotModular
    return max(value, 0)


def negative(value: float) -> float:
    return positive(-value)
