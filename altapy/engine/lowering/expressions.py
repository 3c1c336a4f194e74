"""From expressions to terms of bounded size.

A large expression is cut into nodes and a long one becomes a tree, or for Integers a running sum, so that a change
costs a few small pieces.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from altapy.engine.lowering.biases import ORDERINGS
from altapy.engine.lowering.graph import Graph
from altapy.engine.lowering.terms import Term, combine, kind_of, read
from altapy.errors import EvaluationError, LimitError
from altapy.gts.alike import Alike
from altapy.gts.evaluate import evaluate
from altapy.gts.expressions import COMPARISONS, Expr, Op, Value, constant, postorder

TIME = "\n"  # stands for the date among the variables, since no name holds a line feed

_LARGEST_OPERAND = 48
_LARGEST_REPEATED = 12
_MOST_INLINED_USES = 3
_LARGEST_EAGER = 16  # up to this size, computing a value that may go unused is cheaper than a branch
_LARGEST_IN_LOOP = 10**6
_WIDEST = 32
_FAN_IN = 16
_MOST_LEVELS = 32
_MOST_REPEATED_COMPARISONS = 32
_SAFE_MAGNITUDE = 2.0**62

_ASSOCIATIVE = frozenset({Op.AND, Op.OR, Op.ADD, Op.MUL, Op.MIN, Op.MAX, Op.COUNT})
_INFALLIBLE = COMPARISONS | {Op.NOT, Op.TO_REAL}


class Translator:
    def __init__(self, graph: Graph, parameters: Mapping[str, Value], variables: Mapping[str, Term]) -> None:
        """`variables` grows as the flows are lowered."""
        self.graph = graph
        self.parameters = parameters
        self.variables = variables
        self.alike = Alike()
        self.biases: Mapping[Expr, int] = {}
        self._terms: dict[Expr, Term] = {}
        self._seen: set[Expr] = set()
        self._comparisons = Counter[tuple[str, tuple[int, ...]]]()
        self._levels: dict[int, set[float]] = defaultdict(set)

    def __call__(self, expression: Expr) -> Term:
        if expression not in self._terms:
            for node in postorder([expression], self._seen):
                self._terms[node] = self._translate(node)
        return self._terms[expression]

    def _translate(self, node: Expr) -> Term:
        op, kind = node.op, kind_of(node.type)
        if op is Op.VARIABLE or op is Op.TIME:
            return self.variables[TIME if op is Op.TIME else node.value]
        if not node.args:
            return self.graph.constant(node.value if op is Op.CONSTANT else self.parameters[node.value], kind)
        args = [self._terms[arg] for arg in node.args]
        if all(arg.constant is not None for arg in args):
            return self._folded(node, args)
        return self._biased(node, args) if node in self.biases else self.apply(op, kind, args)

    def _biased(self, node: Expr, args: Sequence[Term]) -> Term:
        """A comparison of continuous values, as the integrator computes it."""
        is_swapped, is_strict = ORDERINGS[node.op]
        left, right = map(self.operand, args[::-1] if is_swapped else args)
        gap = combine("plain_add", "r", [left, combine("plain_neg", "r", [right]), read(self.biases[node], "r")])
        return combine("gt" if is_strict else "ge", "b", [gap, self.graph.constant(0.0, "r")])

    def _folded(self, node: Expr, args: Sequence[Any]) -> Term:
        known = tuple(constant(arg.constant, source.type) for arg, source in zip(args, node.args, strict=True))
        kind = kind_of(node.type)
        try:
            return self.graph.constant(evaluate(Expr(node.op, node.type, known), {}), kind)
        except EvaluationError:
            return combine("fail", kind, [], fallible=True)

    def apply(self, op: Op, kind: str, args: Sequence[Term]) -> Term:
        if len(args) > _WIDEST and op in _ASSOCIATIVE:
            return self._tree(op, kind, args)  # in a loop too, or its sum would differ from the one that checks it
        if len(args) > _WIDEST and not any(arg.in_loop for arg in args):
            return self._chain(kind, args)
        args = [self.operand(arg) for arg in args]
        if op in COMPARISONS:
            args = [self._narrowed(*args), self._narrowed(*args[::-1])]
        if op is Op.IF:
            bound = max(arg.bound for arg in [*args[1::2], args[-1]])
            return self._checked_size(combine("select" if _is_cheap(args[1:]) else "if", kind, args, bound=bound))
        if op is Op.AND or op is Op.OR:
            name = f"eager_{op}" if _is_cheap(args[1:]) else str(op)
            return self._checked_size(combine(f"kleene_{op}" if any(a.in_loop for a in args) else name, kind, args))
        bound = _bound(op, args)
        is_exact = op in (Op.MIN, Op.MAX) or (kind == "r" and op in (Op.NEG, Op.ABS))
        fallible = not (op in _INFALLIBLE or is_exact or bound < _SAFE_MAGNITUDE)
        name = f"plain_{op}" if op in (Op.ADD, Op.MUL, Op.NEG, Op.ABS) and not fallible else str(op)
        term = combine(name, kind, args, fallible=fallible, bound=bound)
        if op in COMPARISONS:  # its own node shields its many readers from most changes of a count
            self._comparisons[term.shape, term.operands] += 1
            term.wants_node = self._comparisons[term.shape, term.operands] > _MOST_REPEATED_COMPARISONS
        return self._checked_size(term)

    def operand(self, term: Term) -> Term:
        """The term, or a read of its own node when it is large or repeated."""
        term.uses += 1
        is_heavy = term.wants_node or term.size > (_LARGEST_OPERAND if term.uses == 1 else _LARGEST_REPEATED)
        # A flow's own node shields its many readers from the changes that leave it as it is.
        is_heavy |= term.is_flow and term.uses > _MOST_INLINED_USES
        return self.graph.stored(term) if is_heavy and not term.in_loop else term

    def _narrowed(self, subject: Term, level: Term) -> Term:
        """The subject, clamped around the level once it is compared with many. Its changes then wake only near ones."""
        if level.constant is None or isinstance(level.constant, bool | str) or not subject.reads or subject.size > 1:
            return subject
        levels = self._levels[subject.reads[0]]
        levels.add(level.constant)
        if len(levels) <= _MOST_LEVELS or subject.in_loop or not 1e-9 < abs(level.constant) < 1e15:
            return subject
        for parts in (1, _MOST_LEVELS):
            width = 2.0 ** math.frexp(level.constant)[1] / (2 * parts)
            start = level.constant // width * width
            low, high = math.nextafter(start, -math.inf), start + width
            ends = (low, high) if subject.kind == "r" else (math.floor(low), math.ceil(high))
            for op, end in zip((Op.MAX, Op.MIN), ends, strict=True):
                subject = combine(str(op), subject.kind, [subject, self.graph.constant(end, subject.kind)])
            subject = self.graph.stored(subject)
        return subject

    def _tree(self, op: Op, kind: str, args: Sequence[Term]) -> Term:
        for level in sum_groups(len(args)):
            parts = [self.apply(op, kind, args[group]) for group in level]
            op = Op.ADD if op is Op.COUNT else op
            is_safe = _bound(op, parts) < _SAFE_MAGNITUDE and not any(part.fallible for part in parts)
            if op is Op.ADD and kind == "i" and is_safe:
                return self.graph.running_sum(parts)
            args = [part if part.in_loop else self.graph.stored(part) for part in parts]
        root = self.apply(op, kind, args)
        root.wants_node = True
        return root

    def _chain(self, kind: str, args: Sequence[Term]) -> Term:
        rest = args[-1]
        for start in reversed(range(0, len(args) - 1, _FAN_IN)):
            rest = self.apply(Op.IF, kind, [*args[start : min(start + _FAN_IN, len(args) - 1)], rest])
            rest.wants_node = True
        return rest

    @staticmethod
    def _checked_size(term: Term) -> Term:
        if term.size > _LARGEST_IN_LOOP:
            raise LimitError(
                f"an assertion in a loop expands to more than the limit of {_LARGEST_IN_LOOP:,} operations"
            )
        return term


def sum_groups(count: int) -> Iterator[list[slice]]:
    """For each level of a long operation's tree but the root, the groups in which it joins the level below."""
    widest = _WIDEST
    while count > widest:
        level = [slice(start, start + _FAN_IN) for start in range(0, count, _FAN_IN)]
        yield level
        count, widest = len(level), _FAN_IN


def _is_cheap(terms: Sequence[Term]) -> bool:
    return not any(term.fallible or term.size > _LARGEST_EAGER for term in terms)


def _bound(op: Op, args: Sequence[Term]) -> float:
    bounds = [float(arg.bound) for arg in args]
    if op is Op.COUNT:
        return len(args)
    if op is Op.ADD:
        return sum(bounds)
    if op is Op.MUL:
        return math.prod(max(bound, 1.0) for bound in bounds)
    return max(bounds) if op in (Op.NEG, Op.ABS, Op.MIN, Op.MAX, Op.TO_REAL) else math.inf
