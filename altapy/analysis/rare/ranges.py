"""The definitions of a model's expressions in binary form, and the values that a number can take."""

import math
from collections.abc import Callable, Generator
from itertools import product
from typing import Any

from altapy.analysis.rare.usual import Usual
from altapy.gts.expressions import INTEGER, Expr, Op, trampoline

Values = frozenset[float] | None  # None when they are unknown or many

_MOST_VALUES = 48
_PAIRS: dict[Op, Callable[[Any, Any], Any]] = {
    Op.ADD: lambda a, b: a + b,
    Op.MUL: lambda a, b: a * b,
    Op.MIN: min,
    Op.MAX: max,
}


class Ranges:
    def __init__(self, usual: Usual) -> None:
        self._usual, self._model = usual, usual.model
        self._groups = {flow: group for group in self._model.flow_groups for flow in group.flows}
        self._variables: dict[str, Expr] = {}
        self._definitions: dict[str, Expr] = {}
        self._halves: dict[Expr, tuple[Expr, ...]] = {}
        self._values: dict[Expr, Values] = {}

    def plain(self, expression: Expr) -> Expr:
        """A flow's definition, unless it is in a loop; and one node for all the mentions of any other variable."""
        while expression.op is Op.VARIABLE and expression.value in self._groups:
            if self._groups[expression.value].looped:
                break
            expression = self.definition(expression.value)
        return self._variables.setdefault(expression.value, expression) if expression.op is Op.VARIABLE else expression

    def definition(self, name: str) -> Expr:
        if name not in self._definitions:
            flow = self._model.flows[name]
            value = flow.default
            for each in reversed([each for each in self._groups[name].assignments if each.target == name]):
                value = Expr(Op.IF, flow.type, (each.condition, each.value, value)) if each.condition else each.value
            self._definitions[name] = value
        return self._definitions[name]

    def operands(self, node: Expr) -> tuple[Expr, ...]:
        """Three for an `if`, and two for a sum or a product."""
        if node not in self._halves:
            args, middle = node.args, len(node.args) // 2
            if node.op is Op.IF and len(args) > 3:
                args = (*args[:2], Expr(Op.IF, node.type, args[2:]))
            elif node.op in (Op.ADD, Op.MUL) and len(args) > 2:
                halves = args[:middle], args[middle:]
                args = tuple(half[0] if len(half) == 1 else Expr(node.op, node.type, half) for half in halves)
            self._halves[node] = args
        return self._halves[node]

    def values(self, expression: Expr) -> Values:
        return trampoline(self._visit, expression)

    def _visit(self, expression: Expr) -> Generator[Expr, Values, Values]:
        node = self.plain(expression)
        if node not in self._values:
            self._values[node] = None  # for a variable that depends on itself
            found = yield from self._find(node)
            self._values[node] = found if found and len(found) <= _MOST_VALUES else None
        return self._values[node]

    def _find(self, node: Expr) -> Generator[Expr, Values, Values]:
        usual, op = self._usual, node.op
        if usual.is_constant(node):
            return frozenset({usual.number(node)})
        if op is Op.COUNT:
            return frozenset(range(len(node.args) + 1))
        if op is Op.VARIABLE and node.value in self._model.states and node.value not in self._model.continuous:
            sources = [self._model.states[node.value].default, *(each.value for _, each in usual.writers[node.value])]
        elif op in (Op.IF, Op.NEG, Op.TO_REAL) or op in _PAIRS:
            sources = list(self.operands(node)[op is Op.IF :])
        else:
            return None
        found: frozenset[float] = frozenset()
        for source in sources:
            if (part := (yield source)) is None:
                return None
            pairs = op in _PAIRS and found
            found = frozenset(_PAIRS[op](*pair) for pair in product(found, part)) if pairs else found | part
            if len(found) > _MOST_VALUES:
                return None
        return frozenset(-value for value in found) if op is Op.NEG else found

    def rungs(self, expression: Expr, sign: int) -> list[float] | None:
        """The values of sign * expression in rising order: all, or for an Integer those near its usual one."""
        if values := self.values(expression):
            return sorted(sign * value for value in values)
        node, usual = self.plain(expression), sign * self._usual.number(expression)
        while node.op in (Op.TO_REAL, Op.NEG):
            node = self.plain(node.args[0])
        if node.type is not INTEGER or math.isnan(usual):
            return None
        return [usual + step for step in range(_MOST_VALUES)]

    def is_linear(self, expression: Expr) -> bool:
        """Whether it only adds up state variables, each times a constant."""
        pending = [expression]
        for each in pending:
            node = self.plain(each)
            varying = [arg for arg in node.args if not self._usual.is_constant(arg)]
            if node.op in (Op.ADD, Op.NEG, Op.TO_REAL) or (node.op is Op.MUL and len(varying) == 1):
                pending += varying
            elif node.op is not Op.VARIABLE or len(pending) > 10_000:
                return False
        return True
