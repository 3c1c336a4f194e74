"""Draws from the delay laws. The ranges are those of `gts/laws.py`; outside them a draw is negative or NaN."""

import math

from altapy.engine.data.layout import GAMMA, LOGNORMAL, NORMAL, TRIANGULAR, UNIFORM, WEIBULL, Random
from altapy.engine.data.records import Array
from altapy.engine.kernel.common.primitives import compiled, outlined
from altapy.engine.kernel.common.random import exponential, gamma, normal, positive_normal, uniform

_INVALID = -1.0


@outlined
def draw_delay(random: Random, law: int, arguments: Array[float], count: int) -> float:
    """For every law but Dirac, which needs no draw, and exponential, whose transitions share one."""
    for index in range(count):
        if not abs(arguments[index]) < math.inf:
            return _INVALID
    first, second = arguments[0], arguments[1]
    if law == UNIFORM:
        return first + (second - first) * uniform(random) if 0 <= first <= second else _INVALID
    if law == WEIBULL:
        return first * exponential(random) ** (1 / second) if first > 0 and second > 0 else _INVALID
    if law == LOGNORMAL:
        return math.exp(first + second * normal(random)) if second >= 0 else _INVALID
    if law == NORMAL:
        return positive_normal(random, first, second) if second > 0 else first if second == 0 else _INVALID
    if law == GAMMA:
        return second * gamma(random, first) if first > 0 and second > 0 else _INVALID
    if law == TRIANGULAR:
        return _triangular(uniform(random), first, second, arguments[2])
    return _empirical(uniform(random), arguments, count)


@compiled
def _triangular(level: float, low: float, high: float, mode: float) -> float:
    if not 0 <= low <= mode <= high:
        return _INVALID
    width = high - low
    if level * width < mode - low:
        return low + math.sqrt(level * width * (mode - low))
    return max(low, high - math.sqrt((1 - level) * width * (high - mode)))


@compiled
def _empirical(level: float, points: Array[float], count: int) -> float:
    delay, last_date, last_level = _INVALID, points[0], 0.0
    for index in range(0, count, 2):
        date, next_level = points[index], points[index + 1]
        if date < last_date or date < 0 or next_level < last_level:
            return _INVALID
        if last_level < level <= next_level:
            delay = last_date + (date - last_date) * (level - last_level) / (next_level - last_level)
        last_date, last_level = date, next_level
    return delay if last_level == 1 else _INVALID
