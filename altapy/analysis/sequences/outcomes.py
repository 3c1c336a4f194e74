"""Operators on sets of possible values. Each value has a bit mask: the scenarios in which it is possible."""

import operator
from collections.abc import Callable, Iterable
from functools import reduce
from itertools import product
from typing import Any

from altapy.errors import EvaluationError
from altapy.gts.evaluate import apply
from altapy.gts.expressions import BOOLEAN, Expr, Op, Type

Outcomes = dict[Any, int] | None  # None: any value, in any scenario. A Boolean is never None
ALWAYS = -1
MOST_VALUES = 64
_FOLDED = (Op.ADD, Op.MUL, Op.MIN, Op.MAX)


def anything(type: Type) -> Outcomes:
    return {False: ALWAYS, True: ALWAYS} if type is BOOLEAN else None


def where(truth: Outcomes, value: bool) -> int:
    return ALWAYS if truth is None else truth.get(value, 0)


def union(options: Iterable[tuple[Outcomes, int]]) -> Outcomes:
    """Each option counts within its own scenarios."""
    merged: dict[Any, int] = {}
    for outcomes, within in options:
        if outcomes is None and within:
            return None
        for value, scenarios in (outcomes or {}).items():
            if scenarios & within:
                merged[value] = merged.get(value, 0) | scenarios & within
    return merged


def combined(node: Expr, operands: list[Outcomes]) -> Outcomes:
    op = node.op
    if op is Op.AND or op is Op.OR:
        decisive, some, every = op is Op.OR, 0, ALWAYS
        for operand in operands:
            some |= where(operand, decisive)
            every &= where(operand, not decisive)
        return {decisive: some, not decisive: every}
    if op is Op.IF:
        options, untaken = [], ALWAYS
        for test, value in zip(operands[::2], operands[1::2], strict=False):
            options.append((value, untaken & where(test, True)))
            untaken &= where(test, False)
        return union([*options, (operands[-1], untaken)])
    if op is Op.COUNT:
        zero: Outcomes = {0: ALWAYS}
        return reduce(lambda total, truth: _applied(sum, [total, truth]), operands, zero)
    if op in _FOLDED:
        return reduce(lambda left, right: _applied(lambda pair: apply(node, pair), [left, right]), operands)
    return _applied(lambda values: apply(node, values), operands) or anything(node.type)


def _applied(function: Callable[[list[Any]], Any], operands: list[Outcomes]) -> Outcomes:
    if None in operands:
        return None
    results: dict[Any, int] = {}
    for choice in product(*((each or {}).items() for each in operands)):
        if scenarios := reduce(operator.and_, (mask for _, mask in choice)):
            try:
                result = function([value for value, _ in choice])
            except EvaluationError:
                return None
            results[result] = results.get(result, 0) | scenarios
    return results if len(results) <= MOST_VALUES else None
