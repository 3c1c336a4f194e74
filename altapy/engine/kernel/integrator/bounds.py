"""Interval arithmetic: bounds on an expression and on its slope over a part of the present step.

A bound is the least and greatest value, the least and greatest slope, and the magnitude of the largest summand. It is
NaN when the expression has no value anywhere on that part.
"""

import math

from altapy.engine.data.hybrid_layout import (
    ADD,
    BOUND_SIZE,
    COMPONENT,
    COS,
    DIVIDE,
    EXP,
    HELD,
    LOG,
    LOG10,
    MUL,
    NEG,
    POSITIVE,
    POW,
    SELECT,
    SIN,
    SQRT,
    TAN,
    Continuum,
    Form,
)
from altapy.engine.data.layout import Machine
from altapy.engine.data.records import Array
from altapy.engine.kernel.common.primitives import as_real, compiled, copy, shifted
from altapy.engine.kernel.integrator.curves import curve_of, polynomial, polynomial_slope

Range = tuple[float, float]
_ANY = (-math.inf, math.inf)
_NONE = (math.nan, math.nan)
_GENTLE_REACH = 1.0


@compiled
def bound_polynomial(bound: Array[float], terms: Array[float], start: float, end: float) -> None:
    middle, radius = (start + end) / 2, (end - start) / 2
    second = abs(terms[2] + middle * (3 * terms[3] + middle * 6 * terms[4]))
    third, fourth = abs(terms[3] + middle * 4 * terms[4]), abs(terms[4])
    slope, slope_spread = (
        polynomial_slope(terms, middle),
        radius * (2 * second + radius * (3 * third + radius * 4 * fourth)),
    )
    bound[2], bound[3] = slope - slope_spread, slope + slope_spread
    if abs(slope) >= slope_spread:
        first, last = polynomial(terms, start), polynomial(terms, end)
        bound[0], bound[1] = min(first, last), max(first, last)
    else:
        spread = radius * (abs(slope) + radius * (second + radius * (third + radius * fourth)))
        bound[0], bound[1] = polynomial(terms, middle) - spread, polynomial(terms, middle) + spread


@compiled
def _sum(x: Range, y: Range) -> Range:
    low, high = x[0] + y[0], x[1] + y[1]
    return (low, high) if low <= high else _ANY


@compiled
def _product(x: Range, y: Range) -> Range:
    low, high = math.inf, -math.inf
    for corner in (x[0] * y[0], x[0] * y[1], x[1] * y[0], x[1] * y[1]):
        value = corner if corner == corner else 0.0  # zero times an unbounded end
        low, high = min(low, value), max(high, value)
    return low, high


@compiled
def _power(x: Range, exponent: float) -> Range:
    """Over the part of x where it is defined."""
    low, high = x
    if exponent != math.floor(min(max(exponent, -1e15), 1e15)):
        if high < 0:
            return _NONE
        low = max(low, 0.0)
    a, b = math.pow(low, exponent), math.pow(high, exponent)
    if low < 0 <= high:
        return _ANY if exponent < 0 else (min(min(a, b), 0.0), max(a, b))
    return min(a, b), max(a, b)


@compiled
def _sine(x: Range, phase: float) -> Range:
    low, high = x[0] + phase, x[1] + phase
    if not (high - low < math.tau and abs(low) < 1e15):
        return -1.0, 1.0
    a, b = (math.cos(x[0]), math.cos(x[1])) if phase else (math.sin(low), math.sin(high))
    has_trough = math.floor(high / math.tau + 0.25) > math.floor(low / math.tau + 0.25)
    has_crest = math.floor(high / math.tau - 0.25) > math.floor(low / math.tau - 0.25)
    return -1.0 if has_trough else min(a, b), 1.0 if has_crest else max(a, b)


@compiled
def _function(operator: int, x: Range) -> tuple[Range, Range]:
    """The ranges of a function of one argument and of its derivative."""
    if operator == NEG:
        return (-x[1], -x[0]), (-1.0, -1.0)
    if operator == POSITIVE:
        return (max(x[0], 0.0), max(x[1], 0.0)), (0.0, 1.0)
    if operator == EXP:
        value = math.exp(x[0]), math.exp(x[1])
        return value, value
    if operator == SQRT:
        return _power(x, 0.5), _product(_power(x, -0.5), (0.5, 0.5))
    if operator == LOG or operator == LOG10:  # noqa: SIM109
        scale, low = 1.0 if operator == LOG else 1 / math.log(10.0), max(x[0], 0.0)
        value = (scale * math.log(low), scale * math.log(x[1])) if x[1] >= 0 else _NONE
        return value, (scale / x[1], scale / low)
    sine, cosine = _sine(x, 0.0), _sine(x, math.pi / 2)
    if operator == SIN:
        return sine, cosine
    if operator == COS:
        return cosine, (-sine[1], -sine[0])
    return (math.tan(x[0]), math.tan(x[1])) if cosine[0] * cosine[1] > 0 else _ANY, _power(cosine, -2.0)


@compiled
def _combination(operator: int, x: Range, dx: Range, y: Range, dy: Range) -> tuple[Range, Range]:
    if operator == ADD:
        return _sum(x, y), _sum(dx, dy)
    if operator == POW:
        if y[0] == y[1] and (dy[0] == dy[1] == 0 or x[0] == x[1]):
            return _power(x, y[0]), _product(_product(_power(x, y[0] - 1), y), dx)
        logarithm, inverse = _function(LOG, x)
        value = _function(EXP, _product(y, logarithm))[0] if x[1] >= 0 else _NONE
        return value, _product(value, _sum(_product(dy, logarithm), _product(y, _product(inverse, dx))))
    if operator == DIVIDE:
        if y[0] <= 0 <= y[1]:
            return _NONE if y[0] == y[1] else _ANY, _ANY
        y = 1 / y[1], 1 / y[0]
        dy = _product(_product(y, y), (-dy[1], -dy[0]))
    return _product(x, y), _sum(_product(dx, y), _product(x, dy))


@compiled
def bound_form(machine: Machine, continuum: Continuum, form: Form, start: float, end: float) -> Array[float]:
    """Between two fractions of the step. The result stands until the next call."""
    values, bound = machine.network.values, continuum.bounds
    for place in range(form.end_instruction - form.first_instruction):
        instruction, bound = (
            continuum.tape[form.first_instruction + place],
            shifted(continuum.bounds, BOUND_SIZE * place),
        )
        operator = instruction.operator
        if operator == COMPONENT:
            bound_polynomial(bound, curve_of(continuum, instruction.a), start, end)
            bound[4] = min(abs(bound[0]), abs(bound[1]))
            continue
        if operator == HELD:
            bound[0] = bound[1] = as_real(values[instruction.a])
            bound[2], bound[3], bound[4] = 0.0, 0.0, abs(bound[0])
            continue
        a, b = (
            shifted(continuum.bounds, BOUND_SIZE * instruction.a),
            shifted(continuum.bounds, BOUND_SIZE * instruction.b),
        )
        if operator == SELECT:
            copy(bound, a if values[instruction.condition] & 1 else b, BOUND_SIZE)
            continue
        x, dx = (a[0], a[1]), (a[2], a[3])
        if math.isnan(a[0]) or math.isnan(b[0]):
            value, slope = _NONE, _ANY
        elif operator == NEG or operator > POW:
            value, derivative = _function(operator, x)
            slope = _product(derivative, dx)
        else:
            value, slope = _combination(operator, x, dx, (b[0], b[1]), (b[2], b[3]))
            if operator == MUL and instruction.a == instruction.b:
                value = max(value[0], 0.0), value[1]
        bound[0], bound[1], bound[2], bound[3] = value[0], value[1], slope[0], slope[1]
        bound[4] = max(a[4], b[4]) if operator == ADD or operator == NEG else min(abs(value[0]), abs(value[1]))  # noqa: SIM109
    return bound


@compiled
def is_gentle(continuum: Continuum, form: Form) -> bool:
    """Just after `bound_form`: whether no function's argument moves far enough to hide a pulse between samples."""
    for place in range(form.first_instruction, form.end_instruction):
        instruction = continuum.tape[place]
        operator = instruction.operator
        if operator < DIVIDE or operator == POSITIVE:
            continue
        a, b = (
            shifted(continuum.bounds, BOUND_SIZE * instruction.a),
            shifted(continuum.bounds, BOUND_SIZE * instruction.b),
        )
        width, least = b[1] - b[0], min(abs(b[0]), abs(b[1]))
        if operator == POW:
            # The moves of the base and of exponent * log(base).
            share = (a[1] - a[0]) / min(abs(a[0]), abs(a[1]))
            reach = share * max(abs(b[0]), abs(b[1]), 1.0) + (width * abs(math.log(a[0])) if width else 0.0)
        elif operator == TAN:
            reach = 2 * width / abs(math.cos(b[0]))
        else:
            reach = width if operator == EXP or operator >= SIN else width / least
        if not reach <= _GENTLE_REACH:
            return False
    return True
