"""The value of an expression: the plain statement of each operator, which the compiled code must match."""

import math
import operator
from collections.abc import Callable, Generator, Mapping
from typing import Any

from altapy.errors import EvaluationError
from altapy.gts.expressions import INTEGER, INTEGER_MAX, INTEGER_MIN, REAL, Expr, Op, Value, trampoline
from altapy.gts.model import FlatModel


def _logarithm(function: Callable[[float], float]) -> Callable[[float], float]:
    return lambda x: -math.inf if x == 0 else function(x)


def _exponential(x: float) -> float:
    try:
        return math.exp(x)
    except OverflowError:
        return math.inf


def _power(base: float, exponent: float) -> float:
    if base == 0 and exponent < 0:
        raise ZeroDivisionError
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return -math.inf if base < 0 and exponent % 2 == 1 else math.inf


def _quotient(a: Any, b: Any) -> int:
    return a // b if isinstance(a, int) else math.floor(a / b)


def _remainder(a: Any, b: Any) -> Any:
    return a % b if isinstance(a, int) else a - b * _in_range(math.floor(a / b))


def _in_range(value: int) -> int:
    if not INTEGER_MIN <= value <= INTEGER_MAX:
        raise OverflowError
    return value


_FOLDS: dict[Op, Callable[[Any, Any], Any]] = {Op.ADD: operator.add, Op.MUL: operator.mul, Op.MIN: min, Op.MAX: max}
_FUNCTIONS: dict[Op, Callable[..., Any]] = {
    Op.NOT: operator.not_,
    Op.EQ: operator.eq,
    Op.NE: operator.ne,
    Op.LT: operator.lt,
    Op.LE: operator.le,
    Op.GT: operator.gt,
    Op.GE: operator.ge,
    Op.NEG: operator.neg,
    Op.DIVIDE: operator.truediv,
    Op.TO_REAL: float,
    Op.COUNT: lambda *truths: sum(truths),
    Op.ABS: abs,
    Op.EXP: _exponential,
    Op.LOG: _logarithm(math.log),
    Op.LOG10: _logarithm(math.log10),
    Op.POW: _power,
    Op.SQRT: math.sqrt,
    Op.SIN: math.sin,
    Op.COS: math.cos,
    Op.TAN: math.tan,
    Op.FLOOR: math.floor,
    Op.CEIL: math.ceil,
    Op.DIV: _quotient,
    Op.MOD: _remainder,
}


def apply(node: Expr, operands: list[Any]) -> Value:
    """Apply an operator that needs all its operands: any but the leaves, AND, OR and IF."""
    try:
        if node.op in _FOLDS:
            fold, result = _FOLDS[node.op], operands[0]
            for operand in operands[1:]:
                result = fold(result, operand)
                if node.type is INTEGER:
                    _in_range(result)
        else:
            result = _FUNCTIONS[node.op](*operands)
        if node.type is REAL and math.isnan(result):
            raise ValueError
        return _in_range(result) if node.type is INTEGER else result
    except ZeroDivisionError:
        cause = "division by zero"
    except OverflowError:
        cause = "Integer overflow"
    except ValueError:
        cause = f"the result of {node.op}({', '.join(map(repr, operands[:4]))}) is not a number (NaN)"
    raise EvaluationError(cause, node.position)


def evaluate(expression: Expr, values: Mapping[str, Value], time: float = 0.0) -> Value:
    """`values` holds the variables and parameters by name. A branch that is not taken raises nothing."""
    if expression.op is Op.CONSTANT:
        return expression.value
    known: dict[Expr, Value] = {}

    def visit(node: Expr) -> Generator[Expr, Value, Value]:
        op, args = node.op, node.args
        if not args:
            return node.value if op is Op.CONSTANT else time if op is Op.TIME else values[node.value]
        if node in known:
            return known[node]
        result: Value
        if op is Op.AND or op is Op.OR:
            decisive = op is Op.OR
            for operand in args:
                if (result := (yield operand)) == decisive:
                    break
        elif op is Op.IF:
            chosen = args[-1]
            for index in range(0, len(args) - 1, 2):
                if (yield args[index]):
                    chosen = args[index + 1]
                    break
            result = yield chosen
        else:
            operands = []
            for operand in args:
                operands.append((yield operand))
            result = apply(node, operands)
        known[node] = result
        return result

    return trampoline(visit, expression)


def parameter_values(model: FlatModel) -> dict[str, Value]:
    values: dict[str, Value] = {}
    for name, parameter in model.parameters.items():
        values[name] = evaluate(parameter.value, values)
    return values
