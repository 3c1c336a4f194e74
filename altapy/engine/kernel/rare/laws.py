"""The delay laws seen from a given age: the hazard rate, and a draw of the time left. The arguments are valid."""

import math

from altapy.engine.data.layout import DIRAC, GAMMA, LOGNORMAL, NORMAL, TRIANGULAR, UNIFORM, WEIBULL, Random
from altapy.engine.data.records import Array
from altapy.engine.kernel.common.primitives import compiled, outlined
from altapy.engine.kernel.common.random import exponential
from altapy.engine.kernel.discrete.delays import draw_delay

_PLAIN_TRIES = 4
_STEP = 1e-6  # of the age, for the slope of the cumulative hazard


@compiled
def _of_normal(z: float) -> float:
    if z > 30:
        return z * z / 2 + math.log(z * math.sqrt(math.tau)) + 1 / (z * z)
    tail = math.erfc(abs(z) / math.sqrt(2)) / 2
    return -math.log(tail) if z > 0 else -math.log1p(-tail)


@compiled
def _log_gamma(x: float) -> float:
    """Stirling's series."""
    product = 1.0
    while x < 16:
        product, x = product * x, x + 1
    series = (1 / 12 - (1 / 360 - 1 / (1260 * x * x)) / (x * x)) / x
    return (x - 0.5) * math.log(x) - x + math.log(math.tau) / 2 + series - math.log(product)


@compiled
def _of_gamma(shape: float, x: float) -> float:
    """By the incomplete gamma function's series before the mean, and its continued fraction after it."""
    front = shape * math.log(x) - x - _log_gamma(shape)
    if x < shape + 1:
        term = total = 1 / shape
        while term > 1e-17 * total:
            shape += 1
            term *= x / shape
            total += term
        return -math.log1p(-min(total * math.exp(front), 1.0))
    b = x + 1 - shape
    c, d = 1e300, 1 / b
    fraction = d
    for index in range(1, 100_000):
        a, b = index * (shape - index), b + 2
        c, d = b + a / c, 1 / (a * d + b)
        fraction *= c * d
        if abs(c * d - 1) < 1e-15:
            break
    return -front - math.log(fraction)


@compiled
def _of_triangular(age: float, low: float, high: float, mode: float) -> float:
    if age >= high:
        return math.inf
    if age <= low:
        return 0.0
    if age < mode:
        return -math.log1p(-((age - low) ** 2) / ((high - low) * (mode - low)))
    return -math.log((high - age) ** 2 / ((high - low) * (high - mode)))


@compiled
def _of_empirical(age: float, points: Array[float], count: int) -> float:
    if age < points[0]:
        return 0.0
    for index in range(2, count, 2):
        if age < points[index]:
            part = (age - points[index - 2]) / (points[index] - points[index - 2])
            return -math.log1p(-points[index - 1] - part * (points[index + 1] - points[index - 1]))
    return math.inf


@outlined
def _cumulative_hazard(law: int, arguments: Array[float], count: int, age: float) -> float:
    """Minus the logarithm of the probability that the delay is longer than a positive age."""
    first, second = arguments[0], arguments[1]
    if law == WEIBULL:
        return (age / first) ** second
    if law == UNIFORM:
        return math.inf if age >= second else 0.0 if age <= first else -math.log1p((first - age) / (second - first))
    if law == GAMMA:
        return _of_gamma(first, age / second)
    if law == LOGNORMAL or law == NORMAL:  # noqa: SIM109
        gap = math.log(age) - first if law == LOGNORMAL else age - first
        if second == 0:
            return 0.0 if gap < 0 else math.inf
        return _of_normal(gap / second) - (_of_normal(-first / second) if law == NORMAL else 0.0)
    if law == TRIANGULAR:
        return _of_triangular(age, first, second, arguments[2])
    return _of_empirical(age, arguments, count)


@compiled
def hazard_rate(law: int, arguments: Array[float], count: int, age: float) -> float:
    """Infinite or NaN where the law has an atom or ends."""
    if age <= 0:
        return math.inf
    before, after = age * (1 - _STEP), age * (1 + _STEP)
    rise = _cumulative_hazard(law, arguments, count, after) - _cumulative_hazard(law, arguments, count, before)
    return rise / (after - before)


@compiled
def typical_delay(law: int, arguments: Array[float], count: int) -> float:
    first = arguments[0]
    if law == DIRAC or law == WEIBULL:  # noqa: SIM109
        return first
    if law == LOGNORMAL:
        return math.exp(first)
    if law == NORMAL:
        return max(first, arguments[1])
    if law == GAMMA:
        return first * arguments[1]
    return arguments[1] if law == UNIFORM or law == TRIANGULAR else arguments[count - 2]  # noqa: SIM109


@outlined
def draw_rest(random: Random, law: int, arguments: Array[float], count: int, age: float) -> float:
    """The time left, given that the delay is longer than the age."""
    age = max(age * (1 + 1e-12), 1e-300)  # past an atom at this very age
    if law == WEIBULL:
        level = (age / arguments[0]) ** arguments[1] + exponential(random)
        return max(arguments[0] * level ** (1 / arguments[1]) - age, 0.0)
    for _ in range(_PLAIN_TRIES):
        delay = draw_delay(random, law, arguments, count)
        if delay > age:
            return delay - age
    level = _cumulative_hazard(law, arguments, count, age) + exponential(random)
    if not level < math.inf:
        return 0.0
    low, high = age, 2 * age
    while _cumulative_hazard(law, arguments, count, high) < level:
        low, high = high, 2 * high
    for _ in range(52):
        middle = (low + high) / 2
        low, high = (middle, high) if _cumulative_hazard(law, arguments, count, middle) < level else (low, middle)
    return high - age
