"""Expressions as small pieces of code. A term's shape says what it computes and its operands say from what, so the
instances of a class, and all values of a parameter, share one compiled function.

A shape is a list of `operator:kind:arity` in prefix order. Kinds are b, i and r (Boolean, Integer or symbol, Real), and
x for a slot's bare bits.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from altapy.gts.expressions import BOOLEAN, REAL, Type, Value


@dataclass(eq=False, slots=True)
class Term:
    kind: str
    shape: str
    operands: tuple[int, ...] = ()
    reads: tuple[int, ...] = ()  # the operands that are slots whose value may change
    size: int = 1
    fallible: bool = False
    bound: float = math.inf  # on a number's magnitude, to spare checks for overflow and NaN
    constant: Value | None = None
    slot: int | None = None  # set when the term only reads this slot
    in_loop: bool = False  # it reads a loop's drafts, so it can't become a node of its own
    wants_node: bool = False
    is_flow: bool = False  # a small flow, which its first readers compute for themselves
    uses: int = 0


NO_TERM = Term("x", "")


def kind_of(type: Type) -> str:
    return "r" if type is REAL else "b" if type is BOOLEAN else "i"


def read(slot: int, kind: str, *, fallible: bool = False, bound: float = math.inf) -> Term:
    shape = f"{'checked' if fallible else 'slot'}:{kind}:0"
    return Term(kind, shape, (slot,), (slot,), 1, fallible, bound, None, slot)


def combine(operator: str, kind: str, args: Sequence[Term], *, fallible: bool = False, bound: float = math.inf) -> Term:
    shapes, size, in_loop = [f"{operator}:{kind}:{len(args)}"], 1, False
    operands: list[int] = []
    reads: list[int] = []
    for arg in args:
        shapes.append(arg.shape)
        operands += arg.operands
        reads += arg.reads
        size += arg.size
        fallible |= arg.fallible
        in_loop |= arg.in_loop
    return Term(kind, " ".join(shapes), tuple(operands), tuple(reads), size, fallible, bound, None, None, in_loop)
