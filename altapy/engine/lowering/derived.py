"""Functions that are derived from a model's continuous expressions: linear parts, bounds, and a test for faults."""

import math
from collections.abc import Iterable
from functools import reduce

from altapy.engine.lowering.smooth import Smooth

_INCREASING = frozenset({"exp", "log", "log10", "sqrt"})
_PARTIAL = frozenset({"divide", "pow", "log", "log10", "sqrt", "tan"})

Pair = tuple[int, int]


def fraction(smooth: Smooth, root: int) -> Pair:
    """A numerator and a denominator, where the summands share one that varies, as a balance over a volume does."""
    steps, step, zero, one = smooth.steps, smooth.step, smooth.number(0.0), smooth.number(1.0)
    parts: dict[int, Pair] = {}
    for index in smooth.cone([root]):
        operator, args, number = steps[index]
        parts[index] = index, one
        if not args:
            continue
        (a, under_a), (b, under_b) = parts[args[0]], parts[args[-1]]
        if operator == "divide" and steps[args[1]].operator != "held" and under_a == one:
            under = args[1]
            while steps[under].operator in ("mul", "divide"):  # so that `h` and `area * h` are one denominator
                inner, (left, right), _ = steps[under]
                left, right = (right, left) if inner == "mul" and steps[left].operator == "held" else (left, right)
                if steps[right].operator != "held":
                    break
                a, under = step("divide" if inner == "mul" else "mul", a, right), left
            parts[index] = a, under
        elif under_a == under_b == one:
            continue
        elif operator == "select":
            under_a, under_b = under_b if a == zero else under_a, under_a if b == zero else under_b
            under = under_a if under_a == under_b else step("select", under_a, under_b, number=number)
            parts[index] = step("select", a, b, number=number), under
        elif operator == "neg":
            parts[index] = step("neg", a), under_a
        elif operator == "add" and under_a == under_b:
            parts[index] = step("add", a, b), under_a
        elif (operator == "mul" and one in (under_a, under_b)) or (operator == "divide" and under_b == one):
            parts[index] = step(operator, a, b), under_b if under_a == one else under_a
    return parts[root]


def linear_parts(smooth: Smooth, root: int, component: int) -> Pair | None:
    """A gain and a drive that do not read the component. They are NaN in the modes where it has none."""
    zero, nan = smooth.number(0.0), smooth.number(math.nan)
    parts: dict[int, Pair] = {}  # of the steps that read it
    for index in smooth.cone([root]):
        operator, args, number = smooth.steps[index]
        if operator == "component" and number == component:
            parts[index] = smooth.number(1.0), zero
        reading = [arg in parts for arg in args]
        if not any(reading):
            continue
        pairs = [parts.get(arg, (zero, arg)) for arg in args]
        if operator in ("mul", "divide") and not reading[1]:
            pairs[1] = args[1], args[1]
        elif operator == "mul" and not reading[0]:
            pairs[0] = args[0], args[0]
        elif operator not in ("add", "neg", "select"):
            pairs = [(nan, nan)]
        if pairs.count((nan, nan)) > (operator == "select") or len(pairs) < len(args):
            parts[index] = nan, nan
        else:
            gain, drive = (smooth.step(operator, *column, number=number) for column in zip(*pairs, strict=True))
            parts[index] = gain, drive
    found = parts.get(root, (zero, root))
    return None if found == (nan, nan) else found


def is_proportional(smooth: Smooth, root: int, component: int) -> bool:
    """Whether in some mode it has the component as a factor."""
    multiples: set[int] = set()
    for index in smooth.cone([root]):
        operator, args, number = smooth.steps[index]
        is_multiple = [arg in multiples for arg in args]
        if (
            (operator == "component" and number == component)
            or (operator in ("mul", "select") and any(is_multiple))
            or (operator in ("add", "neg", "sin", "tan") and all(is_multiple))
            or (operator == "divide" and is_multiple[0])
        ):
            multiples.add(index)
    return root in multiples


def interval(smooth: Smooth, root: int, size: int) -> Pair:
    """Its least and greatest value, from components that give their least values and then their greatest.

    They are NaN where it may have no value, or where the argument of a `positive` may be negative.
    """
    step, zero = smooth.step, smooth.number(0.0)

    def void_unless_finite(value: int, test: int) -> int:
        return step("add", value, step("mul", zero, test))

    def hull(corners: Iterable[int]) -> Pair:
        values = list(dict.fromkeys(corners))
        low = reduce(lambda a, b: step("min", a, b), values)
        high = step("neg", reduce(lambda a, b: step("min", a, b), (step("neg", value) for value in values)))
        return void_unless_finite(low, reduce(lambda a, b: step("add", a, b), values)), high  # `min` may drop a NaN

    bounds: dict[int, Pair] = {}
    for index in smooth.cone([root]):
        operator, args, number = smooth.steps[index]
        if not args:
            bounds[index] = index, index if operator == "held" else step("component", number=size + number)
            continue
        a, b = bounds[args[0]], bounds[args[-1]]
        if operator in ("add", "select"):
            low, high = step(operator, a[0], b[0], number=number), step(operator, a[1], b[1], number=number)
        elif operator == "neg":
            low, high = step("neg", a[1]), step("neg", a[0])
        elif operator in _INCREASING:
            low, high = step(operator, a[0]), step(operator, a[1])
        elif operator == "positive":
            low, high = void_unless_finite(a[0], step("sqrt", a[0])), a[1]
        elif operator in ("sin", "cos"):
            low, high = void_unless_finite(smooth.number(-1.0), step("add", *a)), smooth.number(1.0)
        elif operator == "tan":
            low = high = smooth.number(math.nan)
        else:
            low, high = hull(step(operator, x, y) for x in a for y in b)
            if operator == "pow":
                low = void_unless_finite(low, step("sqrt", a[0]))
            elif operator == "divide" and b[0] != b[1]:
                low = void_unless_finite(low, step("sqrt", step("mul", *b)))
        bounds[index] = low, high
    return bounds[root]


def may_fail(smooth: Smooth, root: int) -> bool:
    """Whether it has a value for some finite components and none for others."""
    steps = smooth.steps
    return any(
        steps[index].operator in _PARTIAL
        and not (steps[index].operator == "divide" and steps[steps[index].args[1]].operator == "held")
        for index in smooth.cone([root])
    )
