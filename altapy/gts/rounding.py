"""Finds the comparisons of discrete Reals that rounding decides, as `0.7 + 0.1 < 0.8` is true.

Each number gets the set of values that it may take, whatever the guards, and beside each what decimal arithmetic gives.
The sets are cut short where they are large, and a continuous number has none.
"""

import decimal
import math
import operator
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from functools import reduce
from itertools import islice, product
from typing import Any

from altapy.errors import EvaluationError
from altapy.gts.dependencies import Cones, conditions_of
from altapy.gts.evaluate import apply, evaluate, parameter_values
from altapy.gts.expressions import COMPARISONS, REAL, ROUNDINGS, Expr, Op, postorder
from altapy.gts.model import FlatModel, expressions_of

Values = dict[float, Decimal]  # as computed, and as meant

_MOST_VALUES, _MOST_PAIRS, _MOST_ROUNDS, _MOST_WORK = 2000, 20_000, 120, 1_000_000
_DIGITS = decimal.Context(prec=50, traps=[])
_SAME = Decimal("1e-35")  # a third has no last digit either
_FOLDS: dict[Op, Callable[[Any, Any], Any]] = {
    Op.ADD: operator.add,
    Op.MUL: operator.mul,
    Op.DIVIDE: operator.truediv,
    Op.MIN: min,
    Op.MAX: max,
}
_EXACT: dict[Op, Callable[[Any], Any]] = {Op.NEG: operator.neg, Op.ABS: abs, Op.TO_REAL: lambda same: same}


def tests_of_reals(model: FlatModel, asked: Iterable[Expr]) -> list[Expr]:
    """The comparisons and roundings that a history or a question reads."""
    roots = [
        *asked,
        *expressions_of(model.derivatives),
        *(part for each in model.transitions for part in (*conditions_of(each), *expressions_of(each.action))),
    ]
    roots += expressions_of(each for group in Cones(model).cone(roots).flow_groups for each in group.assignments)
    roots += (each.value for each in model.parameters.values())
    return [
        node
        for node in postorder(roots)
        if (node.op in COMPARISONS or node.op in ROUNDINGS) and node.args[0].type is REAL
    ]


def decided_by_rounding(model: FlatModel, tests: Sequence[Expr]) -> Iterator[tuple[Expr, float, float]]:
    """Each with a value that misleads it, and the one meant."""
    if not tests:
        return
    with decimal.localcontext(_DIGITS):
        sets = _ValueSets(model, [operand for test in tests for operand in test.args])
        found = [(test, next(sets.misleading(test), None)) for test in tests]
    yield from ((test, *values) for test, values in found if values)


def _as_written(value: Any) -> Values:
    return {value: Decimal(repr(value))} if math.isfinite(value) else {}


def _are_same(a: Decimal, b: Decimal) -> bool:
    return abs(a - b) <= _SAME * abs(b)


class _ValueSets:
    def __init__(self, model: FlatModel, numbers: Sequence[Expr]) -> None:
        self._model, self._parameters, self._work = model, parameter_values(model), 0
        self._sets: dict[Expr, Values] = {}
        self._sources = defaultdict[str, list[Expr]](list)
        assertions = [each for group in model.flow_groups for each in group.assignments]
        always = {each.target for each in assertions if each.condition is None}
        looped = {flow for group in model.flow_groups if group.looped for flow in group.flows}
        for name, variable in (*model.states.items(), *model.flows.items()):
            if name in looped or name not in always:
                self._sources[name].append(variable.default)
        for each in (*assertions, *(each for transition in model.transitions for each in transition.action)):
            self._sources[each.target].append(each.value)
        operands = self._explore(numbers)
        grown = dict.fromkeys(operands, 0)  # the size of each node's operands when it was last computed
        for turn in range(_MOST_ROUNDS):
            work = self._work
            for node, own in operands.items():
                size = sum(len(self._sets.get(each, ())) for each in own)
                if (size > grown[node] or not turn) and self._work < _MOST_WORK:
                    grown[node], self._sets[node] = size, self._values(node, [self._sets.get(each, {}) for each in own])
                    self._work += 1 + size
            if work == self._work:
                break

    def _explore(self, numbers: Sequence[Expr]) -> dict[Expr, Sequence[Expr]]:
        """The numbers from which these are computed, each with its operands, and after them but in a cycle."""
        done: dict[Expr, Sequence[Expr]] = {}
        entered: dict[Expr, Sequence[Expr]] = {}
        stack = [(each, False) for each in numbers]
        while stack:
            node, is_left = stack.pop()
            if is_left:
                done[node] = entered[node]
            elif node not in entered:
                entered[node] = self._operands(node)
                stack += [(node, True), *((each, False) for each in entered[node])]
        return done

    def _operands(self, node: Expr) -> Sequence[Expr]:
        if node.op is Op.PARAMETER:
            return [self._model.parameters[node.value].value]
        if node.op is Op.VARIABLE:
            return [] if node.value in self._model.continuous else self._sources[node.value]
        if node.op is Op.IF:
            branches: list[Expr] = []
            for condition, value in zip(node.args[:-1:2], node.args[1::2], strict=True):
                truth = self._fixed(condition)
                if truth:
                    return [*branches, value]
                branches += [value] * (truth is None)
            return [*branches, node.args[-1]]
        return [] if node.op is Op.COUNT else node.args

    def _fixed(self, condition: Expr) -> Any:
        """Its truth if the parameters decide it, or else None."""
        try:
            return None if self._model.reads_time else evaluate(condition, self._parameters)
        except (KeyError, EvaluationError):
            return None

    def _values(self, node: Expr, operands: list[Values]) -> Values:
        if node.op is Op.CONSTANT:
            return _as_written(node.value)
        if node.op is Op.COUNT:
            return {count: Decimal(count) for count in range(min(len(node.args), _MOST_VALUES) + 1)}
        if node.op in (Op.PARAMETER, Op.VARIABLE, Op.TIME, Op.IF):
            union = dict(self._sets.get(node, {}))
            for each in operands:
                union |= each
            return dict(islice(union.items(), _MOST_VALUES))
        if node.op in _EXACT:
            return {_EXACT[node.op](value): _EXACT[node.op](meant) for value, meant in operands[0].items()}
        if node.op in _FOLDS:
            return reduce(lambda left, right: self._folded(node.op, left, right), operands)
        values: Values = {}
        for arguments in islice(product(*operands), _MOST_VALUES):
            try:
                values |= _as_written(apply(node, list(arguments)))
            except EvaluationError:
                continue
        return values

    def _folded(self, op: Op, left: Values, right: Values) -> Values:
        fold, values = _FOLDS[op], Values()
        for a, b in self._pairs(left, right):
            if (b or op is not Op.DIVIDE) and (value := fold(a, b)) not in values and abs(value) < 1e300:
                meant = fold(left[a], right[b])
                values[value] = Decimal(0) if op is Op.ADD and abs(meant) <= _SAME * abs(left[a]) else meant
                if len(values) == _MOST_VALUES:
                    break
        return values

    def _pairs(self, left: Values, right: Values) -> Iterator[tuple[float, float]]:
        count = min(len(left) * len(right), _MOST_PAIRS) if self._work < _MOST_WORK else 0
        self._work += count
        return islice(product(left, right), count)

    def misleading(self, test: Expr) -> Iterator[tuple[float, float]]:
        left, *others = (self._sets.get(each, {}) for each in test.args)
        if test.op in ROUNDINGS:
            sign = -1 if test.op is Op.CEIL else 1
            for value, meant in (self._folded(Op.DIVIDE, left, others[0]) if others else left).items():
                if _are_same(meant, whole := Decimal(round(value))) and sign * (value - round(value)) < 0:
                    yield value, float(whole)
            return
        right, tie = others[0], apply(test, [0.0, 0.0])
        ordered = sorted(right, key=right.__getitem__)
        for value, meant in left.items():
            place = bisect_left(ordered, meant - _SAME * abs(meant), key=right.__getitem__)
            for other in map(ordered.__getitem__, range(place, len(ordered))):
                if not _are_same(right[other], meant):
                    break
                if apply(test, [value, other]) != tie:
                    yield (other if value == float(meant) else value), float(meant)
