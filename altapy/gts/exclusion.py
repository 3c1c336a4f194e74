"""Proves, where simple tests suffice, that no two of some conditions ever hold together."""

import itertools
import math
from collections.abc import Generator, Hashable, Sequence
from typing import Any

from altapy.gts.alike import Alike
from altapy.gts.expressions import BOOLEAN, COMPARISONS, Expr, Op, trampoline

# What may hold where a condition does: for each subject, a bit per case. A subject that is left out may be in any case.
_Cases = dict[Hashable, int]
# Whether each comparison holds below, at and above its right side.
_SIDES = {Op.LT: "<", Op.LE: "<=", Op.EQ: "=", Op.NE: "<>", Op.GE: "=>", Op.GT: ">"}
_LOGICAL = (Op.NOT, Op.AND, Op.OR)
_MIRRORED = {Op.LT: Op.GT, Op.LE: Op.GE, Op.GE: Op.LE, Op.GT: Op.LT}


def exclude_each_other(conditions: Sequence[Expr], alike: Alike | None = None, most_read: float = math.inf) -> bool:
    """False also where it is not evident. `most_read` bounds the work, in operands of `and`, `or` and `not`."""
    reader = _Reader(conditions, alike or Alike(), most_read)
    cases = [trampoline(reader.cases, (condition, True)) for condition in conditions]
    return all(
        any(not bits & second[subject] for subject, bits in first.items() if subject in second)
        for first, second in itertools.combinations(cases, 2)
    )


def _operands(comparison: Expr) -> tuple[Op, Expr, Expr]:
    """With a constant, if there is one, on the right."""
    left, right = comparison.args
    if left.op is Op.CONSTANT:
        return _MIRRORED.get(comparison.op, comparison.op), right, left
    return comparison.op, left, right


class _Reader:
    def __init__(self, conditions: Sequence[Expr], alike: Alike, most_read: float) -> None:
        self._subject = alike.number
        self._known: dict[tuple[Expr, bool], _Cases] = {}
        self._opened: set[Expr] = set()
        constants: dict[int, set[Any]] = {}
        for node in (parts := list(conditions)):
            if node.op in COMPARISONS:
                _, left, right = _operands(node)
                if right.op is Op.CONSTANT:
                    constants.setdefault(self._subject(left), set()).add(right.value)
            elif node.op in _LOGICAL and node not in self._opened and len(parts) + len(node.args) <= most_read:
                self._opened.add(node)
                parts += node.args
        # The constants that a subject is compared with are its odd cases, and the gaps around them its even ones.
        self._ranks = {
            subject: {value: 2 * rank + 1 for rank, value in enumerate(sorted(values))}
            for subject, values in constants.items()
        }

    def cases(self, key: tuple[Expr, bool]) -> Generator[tuple[Expr, bool], _Cases, _Cases]:
        if key not in self._known:
            node, holds = key
            if node not in self._opened:
                self._known[key] = self._compared(node, holds) if node.op in COMPARISONS else self._truth(node, holds)
            elif node.op is Op.NOT:
                self._known[key] = yield node.args[0], not holds
            else:
                parts = []
                for operand in node.args:
                    parts.append((yield operand, holds))
                joined = _all_of(parts) if (node.op is Op.AND) == holds else _any_of(parts)
                self._known[key] = _all_of([joined, self._truth(node, holds)])
        return self._known[key]

    def _truth(self, node: Expr, holds: bool) -> _Cases:
        return {("truth", self._subject(node)): 1 << holds}

    def _compared(self, node: Expr, holds: bool) -> _Cases:
        op, left, right = _operands(node)
        subject: Hashable
        if right.op is not Op.CONSTANT:
            subject, rank = (self._subject(left), self._subject(right)), 1
        elif left.type is BOOLEAN:
            return self._truth(left, holds == ((op is Op.EQ) == right.value))
        else:
            subject, rank = self._subject(left), self._ranks[self._subject(left)][right.value]
        at = 1 << rank
        bits = sum({"<": at - 1, "=": at, ">": -2 * at}[side] for side in _SIDES[op])
        return {subject: bits if holds else ~bits}


def _all_of(parts: list[_Cases]) -> _Cases:
    joined: _Cases = {}
    for part in parts:
        for subject, bits in part.items():
            joined[subject] = joined.get(subject, -1) & bits
    return joined


def _any_of(parts: list[_Cases]) -> _Cases:
    joined = parts[0]
    for part in parts[1:]:
        joined = {subject: bits | part[subject] for subject, bits in joined.items() if subject in part}
    return joined
