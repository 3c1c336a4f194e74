"""The ways to the target that carry most of the estimate, from a sample of the paths that scored."""

import contextlib
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from altapy.analysis.rare.ranges import Ranges
from altapy.analysis.rare.usual import Usual, conjuncts
from altapy.engine.data.encoding import Encoding
from altapy.engine.interpreter.states import Interpreter, State
from altapy.errors import EvaluationError
from altapy.gts.expressions import REAL, Expr, Op, Value
from altapy.gts.model import Law, Transition

_SAMPLE = 512
_MOST_WAYS, _LEAST_SHARE = 10, 0.01
# Sorting out the failures that had no part is slow. A large model is spared it if its leading ways hold enough.
_SMALL_MODEL, _ENOUGH_SHARE = 100, 0.6
_EXPLAINED_VARIABLES, _FEWEST_EXPLAINED = 40_000, 24


class Way(NamedTuple):
    """The events that are still in effect when the target is reached, in their most frequent order."""

    share: float  # of the estimate, roughly
    events: tuple[tuple[str, int], ...]  # each with how often it fires

    def __str__(self) -> str:
        return ", ".join(name + f" ×{count}" * (count > 1) for name, count in self.events) or "(no chance event)"


class Sample:
    """Paths, each drawn in proportion to its score. It stays small however long the run is."""

    def __init__(self) -> None:
        self._rows: list[NDArray[np.int64]] = []
        self._weights: list[float] = []

    def add(self, rows: NDArray[np.int64], credit: float) -> None:
        if credit > 0:
            self._rows, self._weights = [*self._rows, *rows], self._weights + [credit / len(rows)] * len(rows)
        if len(self._rows) > 2 * _SAMPLE:
            self._rows, self._weights = self.drawn(_SAMPLE), [sum(self._weights) / _SAMPLE] * _SAMPLE

    def drawn(self, count: int) -> list[NDArray[np.int64]]:
        """Of equal weight."""
        if not self._rows:
            return []
        sums = np.cumsum(self._weights)
        return [
            self._rows[place].copy() for place in np.searchsorted(sums, (np.arange(count) + 0.5) / count * sums[-1])
        ]


class _Path(NamedTuple):
    states: dict[str, Value]
    steps: list[tuple[Transition, frozenset[str]]]  # with the variables on which each still has an effect


def leading_ways(sample: Sample, usual: Usual, target: Expr, shown: Collection[int]) -> tuple[Way, ...]:
    """Of the transitions with a fixed delay, only those in `shown` are listed."""
    reader = _Reader(usual, shown)
    size = len(usual.model.states) + len(usual.model.flows) + 1
    ways = _grouped([reader.path(row).steps for row in sample.drawn(_SAMPLE)]) if size > _SMALL_MODEL else ()
    if sum(way.share for way in ways) < _ENOUGH_SHARE:
        paths = map(reader.path, sample.drawn(min(max(_EXPLAINED_VARIABLES // size, _FEWEST_EXPLAINED), _SAMPLE)))
        ways = _grouped([reader.needed(path, target) for path in paths])
    return ways


def _grouped(paths: list[list[tuple[Transition, frozenset[str]]]]) -> tuple[Way, ...]:
    """By the variables that they change. A group joins a larger one that needs only some of those."""
    groups = defaultdict[frozenset[str], Counter[tuple[tuple[str, int], ...]]](Counter)
    for steps in paths:
        events = tuple(Counter(transition.event.name for transition, _ in steps).items())
        groups[frozenset[str]().union(*(names for _, names in steps))][events] += 1
    sizes: dict[frozenset[str], int] = {}
    for names in sorted(groups, key=lambda names: (-groups[names].total(), len(names))):
        host = next((other for other in sizes if other and other < names), names)
        sizes[host] = sizes.get(host, 0) + groups[names].total()
    ways = [Way(size / len(paths), groups[names].most_common(1)[0][0]) for names, size in sizes.items()]
    ways.sort(key=lambda way: -way.share)
    return (*ways[:3], *(way for way in ways[3:_MOST_WAYS] if way.share >= _LEAST_SHARE))


class _Reader:
    def __init__(self, usual: Usual, shown: Collection[int]) -> None:
        self._usual, self._model, self._encoding = usual, usual.model, Encoding(usual.model)
        self._shown, self._ranges, self._interpreter = set(shown), Ranges(usual), Interpreter(usual.model)
        self._paths: dict[bytes, _Path] = {}

    def path(self, row: NDArray[np.int64]) -> _Path:
        key = row.tobytes()
        if key not in self._paths:
            model, start = self._model, len(self._model.states) + self._model.is_hybrid
            variables = zip(model.states.values(), row.tolist(), strict=False)
            states = {each.name: self._encoding.value(bits, each.type) for each, bits in variables}
            fired = [number for number in row[start + 1 : start + 1 + row[start]].tolist() if number >= 0]
            self._paths[key] = _Path(states, self._in_effect(fired, states))
        return self._paths[key]

    def _in_effect(self, fired: list[int], states: dict[str, Value]) -> list[tuple[Transition, frozenset[str]]]:
        usual, undone = self._usual, set[str]()
        steps, all_steps = [], []
        for number in reversed(fired):
            transition, names = self._model.transitions[number], set()
            for each in transition.action:
                before, now, step = usual.state.values[each.target], states[each.target], usual.increment(each)
                if not step and usual.is_constant(each.value) and usual.value(each.value) == before:
                    undone.add(each.target)
                elif (
                    each.target not in undone
                    and now != before
                    and (not step or (step > 0) == (float(now) > float(before)))
                ):
                    names.add(each.target)
            if transition.event.law is not Law.DIRAC or number in self._shown:
                all_steps.append((transition, frozenset(each.target for each in transition.action)))
                steps += [(transition, frozenset(names))] * bool(names)
        return (steps or all_steps)[::-1]

    def needed(self, path: _Path, target: Expr) -> list[tuple[Transition, frozenset[str]]]:
        """The steps on which the target's value rests."""
        with contextlib.suppress(EvaluationError):
            causes = self._causes(self._interpreter.complete(path.states), target, path)
            if steps := [(transition, names & causes) for transition, names in path.steps if names & causes]:
                return steps
        return path.steps

    def _causes(self, state: State, target: Expr, path: _Path) -> set[str]:
        """The variables that decide the target, and those that let them take their values."""
        pending, seen, causes = [target], set(), set()
        for each in pending:
            node = self._ranges.plain(each)
            if node in seen:
                continue
            seen.add(node)
            if node.op is not Op.VARIABLE:
                pending += _deciding(state, node)
            elif node.value in self._model.flows:
                pending.append(self._ranges.definition(node.value))
            elif node.type is REAL:
                return set()  # it sums up the past
            elif (value := state.evaluate(node)) != self._usual.value(node):
                causes.add(node.value)
                setters = [transition for transition, names in path.steps if node.value in names]
                setters = setters or [
                    by for by, it in self._usual.writers[node.value] if state.evaluate(it.value) == value
                ]
                pending += (part for by in setters for part in conjuncts(by.guard) if state.evaluate(part))
        return causes


def _deciding(state: State, node: Expr) -> Iterable[Expr]:
    """The operands that give the node its value."""
    if node.op is Op.IF:
        last = next((at for at in range(0, len(node.args) - 1, 2) if state.evaluate(node.args[at])), len(node.args) - 1)
        return (*node.args[:last:2], *node.args[last : last + 2])
    if node.op in (Op.AND, Op.OR, Op.MIN, Op.MAX):
        value = state.evaluate(node)
        if value is not (node.op is Op.AND) or node.op in (Op.MIN, Op.MAX):
            return [next(arg for arg in node.args if state.evaluate(arg) == value)]
    return node.args
