"""The continuous values of a hybrid model as smooth functions of its continuous states.

Whatever is discrete is held while time passes: comparisons and roundings of continuous values too, because each becomes
a watched threshold at which time stops. The kinks of `min`, `max` and `abs` are thresholds as well.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple

from altapy.engine.lowering.biases import ORDERINGS, Biases
from altapy.engine.lowering.expressions import TIME, Translator, sum_groups
from altapy.engine.lowering.terms import Term
from altapy.engine.lowering.unrolling import feedback_order, real_nodes, unrolled
from altapy.gts.expressions import BOOLEAN, INTEGER, REAL, Expr, Op, constant, postorder
from altapy.gts.model import Assignment, FlatModel, FlowGroup

_UNUSED = constant(0.0, REAL)


class Step(NamedTuple):
    """An operator of the tape on earlier steps. A `component` has its number, and `held` and `select` a term's."""

    operator: str
    args: tuple[int, ...]
    number: int = 0


class Threshold(NamedTuple):
    left: int
    right: int
    is_strict: bool
    takes_bias: bool


class Smooth:
    def __init__(self, model: FlatModel, translate: Translator, biases: Biases) -> None:
        self._model, self._translate, self._biases = model, translate, biases
        self.steps: list[Step] = []
        self.terms: list[Term] = []
        self.thresholds: dict[Threshold, list[Expr]] = {}  # with the nodes that each comes from
        self.bias_slots: list[tuple[Threshold, int, int]] = []  # each with the sign that the bias has there
        self.passive: set[Expr] = set()  # the nodes whose thresholds stop time only if they are watched too
        self.roots: list[Expr] = []
        self._origins: list[Expr] = []
        self.states = [*dict.fromkeys(derivative.target for derivative in model.derivatives), TIME]
        self._numbers: dict[Step, int] = {}
        self._term_numbers: dict[tuple[str, tuple[int, ...]], int] = {}
        self._varying: dict[Expr, int] = {}
        self._seen: set[Expr] = set()
        self.variables = {name: self.step("component", number=index) for index, name in enumerate(self.states)}
        for group in model.flow_groups:
            self._add_flows(group)

    def step(self, operator: str, *args: int, number: int = 0) -> int:
        step = Step(operator, args, number)
        if step not in self._numbers:
            self._numbers[step] = len(self.steps)
            self.steps.append(step)
        return self._numbers[step]

    def number(self, value: float) -> int:
        return self._held(self._translate.graph.constant(value, "r"))

    def select(self, condition: Term, if_true: int, if_false: int) -> int:
        if if_true == if_false:
            return if_true
        return self.step("select", if_true, if_false, number=self._term_number(condition))

    def watch(self, expressions: Iterable[Expr | None]) -> None:
        """Find the thresholds in these expressions."""
        roots = list(filter(None, expressions))
        self.roots += roots
        self._biases.allow(roots)
        self._explore(roots)

    def is_modal(self, expressions: Iterable[Expr | None]) -> bool:
        """Whether the mode gives their values, once their comparisons are part of it."""
        roots = list(filter(None, expressions))
        for node in postorder(roots, self._seen):
            self.passive.add(node)
            self._record(node)
        return self._varying.keys().isdisjoint(roots)

    def _explore(self, roots: Iterable[Expr]) -> None:
        for node in postorder(roots, self._seen):
            self._record(node)

    def varies(self, expression: Expr) -> bool:
        self._explore([expression])
        return expression in self._varying

    def of(self, expression: Expr) -> int:
        return self._varying[expression] if self.varies(expression) else self._held(self._translate(expression))

    def first_active(self, assignments: Sequence[Assignment], default: int) -> int:
        for assignment in reversed(assignments):
            value, condition = self.of(assignment.value), assignment.condition
            default = value if condition is None else self.select(self._translate(condition), value, default)
        return default

    def cone(self, roots: Iterable[int]) -> list[int]:
        """The steps that the roots need, in order."""
        needed, stack = set(), list(roots)
        while stack:
            index = stack.pop()
            if index not in needed:
                needed.add(index)
                stack += self.steps[index].args
        return sorted(needed)

    def _term_number(self, term: Term) -> int:
        number = self._term_numbers.setdefault((term.shape, term.operands), len(self.terms))
        if number == len(self.terms):
            self.terms.append(term)
        return number

    def _held(self, term: Term) -> int:
        return self.step("held", number=self._term_number(term))

    def _record(self, node: Expr) -> None:
        self._origins.append(node)
        step = self._convert(node)
        self._origins.pop()
        if step is not None:
            self._varying[node] = step

    def _convert(self, node: Expr) -> int | None:
        op, args = node.op, node.args
        if not args:
            return self.variables.get(TIME if op is Op.TIME else node.value) if op in (Op.TIME, Op.VARIABLE) else None
        if not any(arg in self._varying for arg in args):
            return None
        if op in ORDERINGS:
            is_swapped, is_strict = ORDERINGS[op]
            left, right = (self.of(arg) for arg in (args[::-1] if is_swapped else args))
            self._add_threshold(left, right, is_strict, self._biases.get(node))
            return None
        if op is Op.IF:
            result = self.of(args[-1])
            for index in reversed(range(0, len(args) - 1, 2)):
                result = self.select(self._translate(args[index]), self.of(args[index + 1]), result)
            return result
        if op in (Op.ADD, Op.MUL):
            return self._fold(str(op), [self.of(arg) for arg in args])
        if op in (Op.FLOOR, Op.CEIL, Op.DIV):
            self._watch_rounding(node)
            return None
        if op in (Op.MIN, Op.MAX, Op.ABS, Op.MOD):
            return self.of(_in_pieces(node))
        return self.step(str(op), *map(self.of, args))

    def _fold(self, operator: str, steps: list[int]) -> int:
        """In the translator's groups. With other last bits, time would stop just short of the model's threshold."""
        for level in sum_groups(len(steps)):
            steps = [self._fold(operator, steps[group]) for group in level]
        return reduce(lambda a, b: self.step(operator, a, b), steps)

    def _add_threshold(self, left: int, right: int, is_strict: bool, bias_slot: int | None = None) -> None:
        # `a > b` changes exactly when `b >= a` does.
        mirrored = Threshold(right, left, not is_strict, bias_slot is not None)
        threshold = (
            mirrored if mirrored in self.thresholds else Threshold(left, right, is_strict, bias_slot is not None)
        )
        if bias_slot is not None:
            self.bias_slots.append((threshold, bias_slot, -1 if threshold is mirrored else 1))
        self.thresholds.setdefault(threshold, []).append(self._origins[0])

    def _watch_rounding(self, node: Expr) -> None:
        value = self.of(node.args[0] if node.op is not Op.DIV else Expr(Op.DIVIDE, REAL, node.args))
        whole = Expr(Op.TO_REAL, REAL, (node,))
        neighbour = Expr(Op.ADD, REAL, (whole, constant(-1.0 if node.op is Op.CEIL else 1.0, REAL)))
        for bound in (whole, neighbour):
            self._add_threshold(value, self._held(self._translate(bound)), node.op is Op.CEIL)

    def _add_flows(self, group: FlowGroup) -> None:
        if group.looped and self._model.continuous.intersection(group.flows):
            self._add_loop(group)
        self.watch(guarded(assignment.condition, assignment.value) for assignment in group.assignments)
        if not group.looped and any(assignment.value in self._varying for assignment in group.assignments):
            flow = self._model.flows[group.flows[0]]
            self.variables[flow.name] = self.first_active(group.assignments, self.of(flow.default))

    def _add_loop(self, group: FlowGroup) -> None:
        values = unrolled(self._model, group)
        if feedback_order(self._model, group):
            self.roots += values.values()  # so that the sweeps' thresholds count only while they are used
        # Conditions may compare the loop's own flows, so their thresholds wait until those are known.
        for node in real_nodes(values.values()):
            if node not in self._seen:
                self._seen.add(node)
                self._record(node)
        self.variables.update({name: self.of(value) for name, value in values.items()})


def guarded(condition: Expr | None, value: Expr) -> Expr:
    """For watching only: an expression that reads the value when the condition holds."""
    return value if condition is None else Expr(Op.IF, value.type, (condition, value, _UNUSED))


def _in_pieces(node: Expr) -> Expr:
    """The same value without the operator, through a comparison or a rounding."""

    def make(op: Op, *args: Expr) -> Expr:
        return Expr(op, BOOLEAN if op in ORDERINGS else REAL, args, position=node.position)

    first = node.args[0]
    if node.op is Op.ABS:
        return make(Op.IF, make(Op.LT, first, constant(0.0, REAL)), make(Op.NEG, first), first)
    if node.op is Op.MOD:
        quotient = make(Op.TO_REAL, Expr(Op.DIV, INTEGER, node.args, position=node.position))
        return make(Op.ADD, first, make(Op.NEG, make(Op.MUL, node.args[1], quotient)))
    beats = Op.LT if node.op is Op.MIN else Op.GT
    return reduce(lambda best, other: make(Op.IF, make(beats, other, best), other, best), node.args)
