"""A diagram's figures as sums of products of its modules'. Nothing is subtracted, so small ones keep their digits."""

from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from altapy.analysis.markov.matrices import EPS, Floats
from altapy.analysis.markov.modules.diagram import LEAF, Diagram, NotModular
from altapy.analysis.markov.problem import Figures
from altapy.gts.expressions import trampoline

_MOST_TERMS = 2_000_000
_MOST_OPERATIONS = 1e10
_ENTRIES_AT_ONCE = 4_000_000

Pairs = Mapping[tuple[int, int], int]  # by the classes before and after


class Rows(NamedTuple):
    """Where one level's figures stand among those of all modules."""

    classes: Sequence[int]  # the probabilities
    fluxes: Pairs  # per unit of time
    jumps: Pairs  # the probabilities of both classes, around one date


Task = tuple[Any, ...]  # a function that gives its terms, and diagram nodes
Terms = tuple[int, list[tuple[int, Task]]] | float  # a level, and each factor's row with the rest; or else a number


class Circuit:
    def __init__(self, task: Task) -> None:
        self._numbers: dict[Task, int | None] = {}  # None for 0
        self._constants: dict[int, float] = {}
        self._levels: dict[int, list[tuple[int, int, int]]] = {}  # the terms: a sum's number, a row, another sum
        self._size = self._terms = 0
        self._root = trampoline(self._visit, task)
        self._layers = []
        self._rounding = 2 * EPS
        for _, terms in sorted(self._levels.items()):
            sums, rows, rests = np.array(terms).T
            starts = np.flatnonzero(np.diff(sums, prepend=-1))
            self._layers.append((sums[starts], starts, rows, rests))
            self._rounding += (np.diff(starts, append=len(sums)).max() + 1) * EPS
        del self._numbers, self._levels

    @property
    def is_zero(self) -> bool:
        return self._root is None

    def _visit(self, task: Task) -> Generator[Task, int | None, int | None]:
        terms, found = task[0](*task[1:]), []
        for row, rest in terms[1] if isinstance(terms, tuple) else ():
            number = self._numbers[rest] if rest in self._numbers else (yield rest)
            found += [] if number is None else [(row, number)]
        result = self._numbers[task] = self._size if (found if isinstance(terms, tuple) else terms) else None
        if result is not None:
            self._size += 1
            if isinstance(terms, tuple):
                self._levels.setdefault(terms[0], []).extend((result, *each) for each in found)
            else:
                self._constants[result] = terms
        self._terms += len(found) + 1
        if self._terms > _MOST_TERMS:
            raise NotModular
        return result

    def __call__(self, factors: Figures) -> Figures:
        """A column of factors gives a figure. The error comes from the factors' upper bounds."""
        count = factors.mean.shape[1]
        if self._terms * count > _MOST_OPERATIONS:
            raise NotModular
        mean, upper = self._values(factors.mean), self._values(factors.mean + factors.error)
        return Figures(mean, upper - mean + 3 * self._rounding * upper + 1e-300 * (not self.is_zero))

    def _values(self, factors: Floats) -> Floats:
        result, chunk = np.zeros(factors.shape[1]), max(_ENTRIES_AT_ONCE // self._terms, 16)
        for first in range(0, len(result) * (not self.is_zero), chunk):
            own = factors[:, first : first + chunk]
            values = np.empty((self._size, own.shape[1]))
            values[list(self._constants)] = np.array(list(self._constants.values()))[:, None]
            for sums, starts, rows, rests in self._layers:
                values[sums] = np.add.reduceat(own[rows] * values[rests], starts)
            result[first : first + chunk] = values[self._root]
        return result


def mean_of(diagram: Diagram, levels: Sequence[Rows], function: Callable[[Any], float]) -> Circuit:
    def mean(node: int) -> Terms:
        if (level := diagram.levels[node]) == LEAF:
            return float(function(diagram.contents[node]))
        return level, [
            (row, (mean, each)) for row, each in zip(levels[level].classes, diagram.contents[node], strict=True)
        ]

    is_zero = not any(map(function, diagram.values))
    return Circuit((mean, diagram.leaf(diagram.values[0]) if is_zero else diagram.root))


def changes_to(diagram: Diagram, levels: Sequence[Rows], value: bool) -> tuple[Circuit, Circuit]:
    """How often a condition takes the value per unit of time, and the probability that it does at a jump."""
    old, new = diagram.leaf(not value), diagram.leaf(value)

    def differ(before: int, after: int) -> Terms:
        """The probability that one node has the old value while the other has the new one."""
        if before in (new, after) or after == old or (before, after) == (old, new):
            return float((before, after) == (old, new))
        level, children = diagram.children((before, after))
        return level, [(row, (differ, *pair)) for row, *pair in zip(levels[level].classes, *children, strict=True)]

    def frequency(node: int) -> Terms:
        """One module changes at a time: this level's, or a lower one's."""
        if (level := diagram.levels[node]) == LEAF:
            return 0.0
        rows, children = levels[level], diagram.contents[node]
        lower = [(row, (frequency, child)) for row, child in zip(rows.classes, children, strict=True)]
        return level, lower + [(row, (differ, children[a], children[b])) for (a, b), row in rows.fluxes.items()]

    def jump(before: int, after: int) -> Terms:
        if before == new or after == old or (before, after) == (old, new):
            return float((before, after) == (old, new))
        level, (olds, news) = diagram.children((before, after))
        return level, [(row, (jump, olds[a], news[b])) for (a, b), row in levels[level].jumps.items()]

    can_jump = any(a != b for rows in levels for a, b in rows.jumps)
    moving, jumping = (diagram.root if can else new for can in (any(rows.fluxes for rows in levels), can_jump))
    return Circuit((frequency, moving)), Circuit((jump, jumping, jumping))
