"""Expressions evaluated in all states at once: each possible value, with the diagram of the states that give it."""

from collections.abc import Callable, Iterable
from functools import reduce

from oxidd.bcdd import BCDDFunction

from altapy.analysis.cutsets.space import Space, balanced, union
from altapy.errors import EvaluationError, LimitError
from altapy.gts.evaluate import apply
from altapy.gts.expressions import INTEGER, Expr, Op, Value, postorder

MAX_VALUES = 20_000  # of one expression
_FEW = 64  # operands
_MAX_PAIRS = 20_000_000  # of values, combined in all

# The diagrams are disjoint and never false. In the states that none covers, the value is unknown or is a fault.
Cases = dict[Value, BCDDFunction]


class Evaluator:
    """In a loop, `false and unknown` is false in either order. Elsewhere operands are read from left to right."""

    def __init__(self, space: Space, variable: Callable[[str], Cases], *, in_loop: bool = False) -> None:
        self._space, self._variable, self._in_loop = space, variable, in_loop
        self._known: dict[Expr, Cases] = {}
        self._seen: set[Expr] = set()
        self._pairs = 0

    def cases(self, expression: Expr) -> Cases:
        for node in postorder([expression], self._seen):
            if node.op is not Op.COUNT:  # it waits for its reader, which may only be a vote
                self._known[node] = self._vote(node) or self._evaluate(node, list(map(self._operand, node.args)))
        return self._operand(expression)

    def _operand(self, node: Expr) -> Cases:
        if node not in self._known:
            self._known[node] = self._evaluate(node, [self._known[operand] for operand in node.args])
        return self._known[node]

    def _vote(self, node: Expr) -> Cases | None:
        """A count against a fixed number, which needs no count past that number."""
        if node.op not in (Op.GE, Op.GT, Op.LE, Op.LT) or node.args[0].op is not Op.COUNT:
            return None
        limits, voters = self._operand(node.args[1]), [self._known[each] for each in node.args[0].args]
        if list(limits.values()) != [self._space.true] or not all(map(self._is_total, voters)):
            return None
        needed, is_at_least = int(next(iter(limits))) + (node.op in (Op.GT, Op.LE)), node.op in (Op.GE, Op.GT)
        if not (side := 2 * needed <= len(voters) + 1):  # count those against
            needed, is_at_least = len(voters) - needed + 1, not is_at_least
        at_least = [self._space.true] + [self._space.false] * max(needed, 0)
        for voter in sorted(voters, key=_top_level, reverse=True):
            at_least[1:] = map(voter.get(side, self._space.false).ite, at_least[:-1], at_least[1:])
            self._space.check()
        cases: Cases = {}
        self.add(cases, is_at_least, at_least[-1])
        self.add(cases, not is_at_least, ~at_least[-1])
        return cases

    def add(self, cases: Cases, value: Value, when: BCDDFunction) -> None:
        if when != self._space.false:
            cases[value] = cases[value] | when if value in cases else when
            self._space.check()

    def union(self, functions: Iterable[BCDDFunction]) -> BCDDFunction:
        return union(self._space, functions)

    def _evaluate(self, node: Expr, operands: list[Cases]) -> Cases:
        op = node.op
        if op is Op.CONSTANT:
            return {node.value: self._space.true}
        if not operands:
            return self._variable(node.value)
        if op is Op.AND or op is Op.OR:
            if len(operands) <= _FEW and all(map(self._is_total, operands)):  # from the bottom up, each goes on top
                operands = sorted(operands, key=_top_level, reverse=True)
                return reduce(lambda left, right: self._connect(left, right, op is Op.OR), operands)
            return balanced(lambda left, right: self._connect(left, right, op is Op.OR), operands)
        if op is Op.IF:
            return self._choose(operands)
        if op is Op.COUNT:
            node = Expr(Op.ADD, INTEGER, position=node.position)
            operands = [{int(value): when for value, when in cases.items()} for cases in operands]
        if len(operands) == 1:
            groups: dict[Value, list[BCDDFunction]] = {}
            for value, when in operands[0].items():
                if (result := _applied(node, [value])) is not None:
                    groups.setdefault(result, []).append(when)
            return {value: self.union(functions) for value, functions in groups.items()}
        if node.op is Op.ADD and node.type is INTEGER and _cannot_overflow(operands):
            operands = sorted(operands, key=_top_level, reverse=True)  # each term then goes on top of the sum
        return reduce(lambda left, right: self._combine(node, left, right), operands)

    def _is_total(self, cases: Cases) -> bool:
        return cases.get(True, self._space.false) == ~cases.get(False, self._space.false)

    def _connect(self, left: Cases, right: Cases, decisive: bool) -> Cases:
        false = self._space.false
        goes_on, stops = left.get(not decisive, false), right.get(decisive, false)
        cases: Cases = {}
        stopped, passes = left.get(decisive, false), right.get(not decisive, false)
        self.add(cases, not decisive, both := goes_on & passes)
        if stopped == ~goes_on and stops == ~passes:  # both operands always have a value
            self.add(cases, decisive, ~both)
        else:
            self.add(cases, decisive, stopped | (stops if self._in_loop else goes_on & stops))
        return cases

    def _choose(self, operands: list[Cases]) -> Cases:
        cases: Cases = {}
        false, rest = self._space.false, self._space.true
        conditions: list[Cases] = [*operands[:-1:2], {True: rest}]
        for condition, branch in zip(conditions, [*operands[1::2], operands[-1]], strict=True):
            taken, rest = rest & condition.get(True, false), rest & condition.get(False, false)
            for value, when in branch.items():
                self.add(cases, value, taken & when)
        return cases

    def _combine(self, node: Expr, left: Cases, right: Cases) -> Cases:
        self._pairs += len(left) * len(right)
        cases: Cases = {}
        for first, when in left.items():
            if len(cases) > MAX_VALUES or self._pairs > _MAX_PAIRS:
                limit = f"{MAX_VALUES:,} different values, or {_MAX_PAIRS:,} pairs of values to combine"
                raise LimitError(f"this expression passes the limit of {limit}; use simulate", node.position)
            for second, also in right.items():
                if (result := _applied(node, [first, second])) is not None:
                    self.add(cases, result, when & also)
        return cases


def _applied(node: Expr, operands: list[Value]) -> Value | None:
    try:
        return apply(node, operands)
    except EvaluationError:
        return None


def _cannot_overflow(terms: list[Cases]) -> bool:
    return sum(max((abs(int(value)) for value in cases), default=0) for cases in terms) < 2**63


def _top_level(cases: Cases) -> int:
    return min((when.node_level() or 0 for when in cases.values()), default=0)
