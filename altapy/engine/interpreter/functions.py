"""Expressions as Python functions of the values by name: the plain interpreter's results, many times sooner."""

from collections.abc import Callable, Mapping
from typing import Any

from altapy.gts.evaluate import apply, evaluate
from altapy.gts.expressions import Expr, Op, Value, postorder

Function = Callable[[Mapping[str, Value]], Any]
_SIGNS = {Op.AND: "and", Op.OR: "or", Op.EQ: "==", Op.NE: "!=", Op.LT: "<", Op.LE: "<=", Op.GT: ">", Op.GE: ">="}
# Python's compiler recurses, and source text repeats what is shared.
_DEEPEST, _LONGEST = 60, 100_000


def function_of(root: Expr) -> Function:
    texts: dict[Expr, str] = {}
    depths: dict[Expr, int] = {}
    given: dict[str, Any] = {"apply": apply}

    def named(item: object) -> str:
        """Nothing from the model becomes source text."""
        given[name := f"c{len(given)}"] = item
        return name

    for node in postorder([root]):
        operands = [texts[operand] for operand in node.args]
        depths[node] = max(map(depths.__getitem__, node.args), default=0) + (len(operands) if node.op is Op.IF else 2)
        if depths[node] > _DEEPEST or sum(map(len, operands)) > _LONGEST:
            return lambda values: evaluate(root, values)
        if not operands:
            text = named(node.value) if node.op is Op.CONSTANT else f"v[{named(node.value)}]"
        elif node.op in _SIGNS:
            text = f"({f' {_SIGNS[node.op]} '.join(operands)})"
        elif node.op is Op.NOT:
            text = f"(not {operands[0]})"
        elif node.op is Op.IF:
            cases = "".join(
                f"{value} if {test} else " for test, value in zip(operands[::2], operands[1::2], strict=False)
            )
            text = f"({cases}{operands[-1]})"
        else:
            text = f"apply({named(node)}, [{', '.join(operands)}])"
        texts[node] = text
    return eval(f"lambda v: {texts[root]}", given)
