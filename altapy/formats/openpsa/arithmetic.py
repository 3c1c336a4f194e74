"""Open-PSA's expressions. Each is a number that parameters fix, or a law: a function of the mission time."""

import math
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple

from altapy.errors import UnsupportedModelError
from altapy.formats.openpsa.definitions import content, unexpected
from altapy.formats.openpsa.terms import ONE, ZERO, minus, number, over, product, real, total, truth
from altapy.formats.xml import Element
from altapy.gts.expressions import BOOLEAN, REAL, Expr, Op, constant


class TimeLaw(NamedTuple):
    """`share` times a function of the mission time t."""

    kind: str  # a built-in's tag, `linear` for a * t, or `growth` for exp(a * t)
    arguments: tuple[Expr, ...]  # without the time
    share: Expr = ONE


Quantity = Expr | TimeLaw


def _unary(op: Op) -> Callable[..., Expr]:
    return lambda x: real(op, x)


def _hyperbolic(x: Expr, sign: float) -> Expr:
    return product(number(0.5), total(real(Op.EXP, x), product(number(sign), real(Op.EXP, real(Op.NEG, x)))))


def _lognormal_mean(first: Expr, second: Expr, level: Expr | None = None) -> Expr:
    """From the mean, the error factor and its level; or from the logarithm's mean and deviation."""
    return first if level else real(Op.EXP, total(first, product(number(0.5), second, second)))


def _exposed(hazard: Expr) -> Expr:
    """1 - exp(-hazard), by its series where the difference would lose digits."""
    series = ONE
    for order in (5, 4, 3, 2):
        series = minus(ONE, product(over(hazard, number(order)), series))
    is_small = truth(Op.LT, hazard, number(1e-3))
    return real(Op.IF, is_small, product(hazard, series), minus(ONE, real(Op.EXP, real(Op.NEG, hazard))))


def _glm_at(start: Expr, rate: Expr, repair: Expr, time: Expr) -> Expr:
    both = total(rate, repair)
    left = product(start, real(Op.EXP, real(Op.NEG, product(both, time))))
    return total(left, product(over(rate, real(Op.MAX, both, number(1e-300))), _exposed(product(both, time))))


def _weibull_at(scale: Expr, shape: Expr, delay: Expr, time: Expr) -> Expr:
    return _exposed(real(Op.POW, over(real(Op.MAX, minus(time, delay), ZERO), scale), shape))


# The least and most operands, and the value. A random deviate stands for its mean.
_NUMERIC: dict[str, tuple[int, int | None, Callable[..., Expr]]] = {
    **{tag: (1, 1, _unary(Op(tag))) for tag in ("neg", "abs", "exp", "log", "log10", "sqrt", "sin", "cos", "tan")},
    "pi": (0, 0, lambda: number(math.pi)),
    "add": (1, None, total),
    "sub": (1, None, minus),
    "mul": (1, None, product),
    "div": (1, None, lambda *operands: reduce(over, operands)),
    "min": (1, None, lambda *operands: real(Op.MIN, *operands) if operands[1:] else operands[0]),
    "max": (1, None, lambda *operands: real(Op.MAX, *operands) if operands[1:] else operands[0]),
    "mean": (1, None, lambda *operands: over(total(*operands), number(len(operands)))),
    "pow": (2, 2, lambda x, y: real(Op.POW, x, y)),
    "mod": (2, 2, lambda x, y: real(Op.MOD, x, y)),
    "floor": (1, 1, lambda x: minus(x, real(Op.MOD, x, ONE))),
    "ceil": (1, 1, lambda x: total(x, real(Op.MOD, real(Op.NEG, x), ONE))),
    "cosh": (1, 1, lambda x: _hyperbolic(x, 1)),
    "sinh": (1, 1, lambda x: _hyperbolic(x, -1)),
    "tanh": (1, 1, lambda x: minus(ONE, over(number(2), total(ONE, real(Op.EXP, total(x, x)))))),
    "uniform-deviate": (2, 2, lambda low, high: over(total(low, high), number(2))),
    "normal-deviate": (2, 2, lambda mean, _: mean),
    "lognormal-deviate": (2, 3, _lognormal_mean),
    "gamma-deviate": (2, 2, product),
    "beta-deviate": (2, 2, lambda alpha, beta: over(alpha, total(alpha, beta))),
    "exponential": (2, 2, lambda rate, time: _exposed(product(rate, time))),
    "GLM": (4, 4, _glm_at),
    "Weibull": (4, 4, _weibull_at),
}
_LAWS = ("exponential", "GLM", "Weibull", "periodic-test")
_COMPARISONS = {"eq": Op.EQ, "df": Op.NE, "lt": Op.LT, "gt": Op.GT, "leq": Op.LE, "geq": Op.GE}
_INVERSES = {"acos": math.acos, "asin": math.asin, "atan": math.atan}
_OTHERS = ("float", "int", "bool", "parameter", "system-mission-time", "and", "or", "not", "ite", "switch", "histogram")


def boolean_of(element: Element) -> Expr:
    content(element, 0, 0, "value")
    text = element.required("value").strip()
    if text.lower() not in ("true", "false", "1", "0"):
        raise element.error(f"<{element.tag}> takes true or false, not '{text}'")
    return constant(text.lower() in ("true", "1"), BOOLEAN, element.position)


def _number_of(element: Element) -> Expr:
    content(element, 0, 0, "value")
    text = element.required("value").strip()
    try:
        value = float(text) if text.isascii() and "_" not in text else math.nan
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or (element.tag == "int" and value % 1):
        hint = "; write a decimal point, not a comma" if "," in text else ""
        raise element.error(f"<{element.tag}> takes a {'whole ' * (element.tag == 'int')}number, not '{text}'{hint}")
    return constant(value, REAL, element.position)


def quantity(element: Element, parameter: Callable[[Element], Quantity]) -> Quantity:
    """Every value is a Real, with 1 for true. `parameter` gives what a reference to one stands for."""
    tag = element.tag
    if tag in ("float", "int"):
        return _number_of(element)
    if tag in ("bool", "constant"):
        return constant(float(boolean_of(element).value), REAL, element.position)
    if tag == "parameter":
        return parameter(element)
    if tag in ("system-mission-time", "mission-time"):
        content(element, 0, 0, "unit")
        return TimeLaw("linear", (ONE,))
    operands = []
    for each in _operands(element):
        operands.append(quantity(each, parameter))
    fixed = [each for each in operands if isinstance(each, Expr)]
    if len(fixed) < len(operands):
        return _over_time(element, operands, fixed)
    value = _fixed(element, fixed)
    if value.args and value.position is None:
        value.position = element.position
    return value


def _operands(element: Element) -> list[Element]:
    tag = element.tag
    if tag in _NUMERIC:
        return content(element, *_NUMERIC[tag][:2])
    if tag in ("switch", "histogram"):
        children, pair = content(element, 1 + (tag == "histogram")), "case" if tag == "switch" else "bin"
        pairs = children[:-1] if tag == "switch" else children[1:]
        if wrong := [each for each in pairs if each.tag != pair]:
            raise wrong[0].error(f"<{tag}> needs a <{pair}> here, not <{wrong[0].tag}>")
        inner = [part for each in pairs for part in content(each, 2, 2)]
        return [*inner, children[-1]] if tag == "switch" else [children[0], *inner]
    if tag in ("and", "or", "periodic-test"):
        return content(element, 1)
    count = 2 if tag in _COMPARISONS else 3 if tag == "ite" else 1 if tag in ("not", *_INVERSES) else None
    if count is None:
        raise unexpected(element, "in an expression", (*_NUMERIC, *_LAWS, *_COMPARISONS, *_INVERSES, *_OTHERS))
    return content(element, count, count)


def _fixed(element: Element, operands: list[Expr]) -> Expr:
    tag = element.tag
    if tag in _NUMERIC:
        return _NUMERIC[tag][2](*operands)
    if tag in _COMPARISONS:
        return real(Op.IF, truth(_COMPARISONS[tag], *operands), ONE, ZERO)
    truths = [truth(Op.NE, each, ZERO) for each in operands]
    if tag in ("and", "or", "not"):
        return real(Op.IF, truth(Op(tag), *truths), ONE, ZERO)
    if tag in ("ite", "switch"):
        operands[:-1:2] = truths[:-1:2]
        return real(Op.IF, *operands) if operands[1:] else operands[0]
    if tag == "histogram":
        bounds, weights = [operands[0], *operands[1::2]], operands[2::2]
        moments = (product(total(*bounds[index : index + 2]), weight) for index, weight in enumerate(weights))
        return over(total(*moments), product(number(2), total(*weights)))
    if tag in _INVERSES and operands[0].op is Op.CONSTANT:
        if tag != "atan" and abs(operands[0].value) > 1:
            raise element.error(f"<{tag}> takes a number from -1 to 1, not {operands[0].value:g}")
        return number(_INVERSES[tag](operands[0].value))
    wanted = "a plain number" if tag in _INVERSES else "<system-mission-time/> as its time"
    raise UnsupportedModelError(f"<{tag}> is supported only with {wanted}", element.position)


def _over_time(element: Element, operands: list[Quantity], fixed: list[Expr]) -> TimeLaw:
    tag, law = element.tag, next(each for each in operands if isinstance(each, TimeLaw))
    if tag == "periodic-test" and len(operands) not in (4, 5):
        cause = f"<periodic-test> is supported with 4 or 5 arguments, not {len(operands)}"
        raise UnsupportedModelError(f"{cause}; model such a test in AltaRica", element.position)
    if len(fixed) == len(operands) - 1:
        if tag in ("mul", "neg") or (tag == "div" and operands[0] is law):
            factor = product(*fixed) if tag == "mul" else reduce(over, fixed, ONE) if tag == "div" else number(-1)
            if law.kind == "linear":
                return TimeLaw("linear", (product(factor, *law.arguments),))
            return law._replace(share=product(factor, law.share))
        if law.kind == "linear" and operands[-1] is law:
            if tag == "exponential":
                return TimeLaw(tag, (product(*fixed, *law.arguments),))
            if tag == "exp":
                return TimeLaw("growth", law.arguments)
            if tag in _LAWS and law.arguments == (ONE,):
                return TimeLaw(tag, tuple(fixed))
        is_from_one = tag == "sub" and operands[-1] is law and [each.value for each in fixed] == [1]
        if is_from_one and law.kind == "growth" and law.share is ONE:
            return TimeLaw("exponential", (real(Op.NEG, *law.arguments),))
    raise UnsupportedModelError(
        f"this <{tag}> of the mission time is not supported; give the time as the last argument of "
        "<exponential>, <GLM>, <Weibull> or <periodic-test>",
        element.position,
    )
