"""Typed expressions. They share sub-expressions and may be very deep, so walk them with `postorder`."""

from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass
from enum import Enum, StrEnum
from typing import Any, TypeVar

from altapy.errors import Position


class Basic(Enum):
    BOOLEAN = "Boolean"
    INTEGER = "Integer"
    REAL = "Real"

    def __str__(self) -> str:
        return self.value


@dataclass(frozen=True)
class Domain:
    name: str
    symbols: tuple[str, ...]

    def __str__(self) -> str:
        return self.name


Type = Basic | Domain
BOOLEAN, INTEGER, REAL = Basic.BOOLEAN, Basic.INTEGER, Basic.REAL

Value = bool | int | float | str  # A symbol is its name, whatever its domain.
INTEGER_MIN, INTEGER_MAX = -(2**63), 2**63 - 1


class Op(StrEnum):
    """Numeric operands always have one type: the flattener wraps an Integer in TO_REAL where a Real is due."""

    CONSTANT = "constant"  # `value` is the value
    VARIABLE = "variable"  # `value` is the flat name
    PARAMETER = "parameter"  # `value` is the flat name
    TIME = "time"
    NOT = "not"
    AND = "and"  # n-ary; stops at the first false operand
    OR = "or"  # n-ary; stops at the first true operand
    IF = "if"  # condition, value, condition, value, …, default
    EQ = "eq"
    NE = "ne"
    LT = "lt"
    LE = "le"
    GT = "gt"
    GE = "ge"
    ADD = "add"  # n-ary, from left to right; `a - b` is ADD(a, NEG(b))
    NEG = "neg"
    MUL = "mul"  # n-ary, from left to right
    DIVIDE = "divide"  # Reals
    TO_REAL = "real"
    COUNT = "count"  # n-ary, Booleans to an Integer
    MIN = "min"  # n-ary
    MAX = "max"  # n-ary
    ABS = "abs"
    EXP = "exp"  # from here to TAN: Reals to a Real
    LOG = "log"
    LOG10 = "log10"
    POW = "pow"
    SQRT = "sqrt"
    SIN = "sin"
    COS = "cos"
    TAN = "tan"
    FLOOR = "floor"  # a Real to an Integer
    CEIL = "ceil"  # a Real to an Integer
    DIV = "div"  # Integers or Reals to an Integer; on Reals, floor(a / b)
    MOD = "mod"  # Integers or Reals to the same type; on Reals, a - b * floor(a / b)


COMPARISONS = frozenset({Op.EQ, Op.NE, Op.LT, Op.LE, Op.GT, Op.GE})
ROUNDINGS = frozenset({Op.FLOOR, Op.CEIL, Op.DIV, Op.MOD})


@dataclass(eq=False, slots=True, repr=False)
class Expr:
    """One node, compared by identity and never changed (not `frozen`, which triples the cost of making one)."""

    op: Op
    type: Type
    args: tuple["Expr", ...] = ()
    value: Any = None
    position: Position | None = None

    def __repr__(self) -> str:
        return f"<{self.op} {self.value!r}>" if not self.args else f"<{self.op} of {len(self.args)}>"


def constant(value: Value, type: Type, position: Position | None = None) -> Expr:
    return Expr(Op.CONSTANT, type, (), value, position)


TRUE, FALSE = constant(True, BOOLEAN), constant(False, BOOLEAN)


def postorder(roots: Iterable[Expr], seen: set[Expr] | None = None) -> Iterator[Expr]:
    """Each distinct node once, operands first. Nodes in `seen` are skipped, and visited ones are added to it."""
    seen = set() if seen is None else seen
    stack: list[tuple[Expr | None, Iterator[Expr]]] = [(None, iter(roots))]
    while stack:
        for node in stack[-1][1]:
            if node not in seen:
                seen.add(node)
                if node.args:
                    stack.append((node, iter(node.args)))
                    break
                yield node
        else:
            parent = stack.pop()[0]
            if parent is not None:
                yield parent


def variables_read(*roots: Expr) -> list[str]:
    """The names of the variables that the expressions read, each once, in a stable order."""
    return list(dict.fromkeys(node.value for node in postorder(roots) if node.op is Op.VARIABLE))


Node = TypeVar("Node")
Result = TypeVar("Result")


def trampoline(visit: Callable[[Node], Generator[Node, Result, Result]], root: Node) -> Result:
    """Recursion without Python's stack: `visit` yields a node where it would call itself, and gets the result."""
    stack = [visit(root)]
    result: Any = None
    while stack:
        try:
            stack.append(visit(stack[-1].send(result)))
            result = None
        except StopIteration as finished:
            stack.pop()
            result = finished.value
    return result
