"""The distribution function of each delay law. Both tails are computed apart, so that each keeps its digits."""

import math
from bisect import bisect_left, bisect_right
from typing import NamedTuple

from altapy.gts.model import Law

_ROOT_2 = math.sqrt(2)


class Delay(NamedTuple):
    law: Law
    arguments: tuple[float, ...]

    @staticmethod
    def of(law: Law, arguments: list[float]) -> "Delay":
        """A law that has only one value becomes a constant delay. One that never ends becomes NEVER."""
        first, second = arguments[0], arguments[min(1, len(arguments) - 1)]
        if law is Law.EXPONENTIAL and first == 0:
            return NEVER
        if (law in (Law.UNIFORM, Law.TRIANGULAR) and first == second) or (law is Law.NORMAL and second == 0):
            return Delay(Law.DIRAC, (first,))
        if law is Law.LOGNORMAL and second == 0:
            return Delay(Law.DIRAC, (_exp(first),))
        return Delay(law, tuple(arguments))

    @property
    def corners(self) -> tuple[float, ...]:
        """The dates at which the distribution function is not smooth."""
        if self.law is Law.EMPIRICAL:
            return self.arguments[::2]
        return self.arguments if self.law in (Law.DIRAC, Law.UNIFORM, Law.TRIANGULAR) else ()

    @property
    def is_immediate(self) -> bool:
        return self == IMMEDIATE

    @property
    def has_jumps(self) -> bool:
        if self.law is not Law.EMPIRICAL:
            return self.law is Law.DIRAC
        dates, levels = self.arguments[::2], self.arguments[1::2]
        return levels[0] > 0 or any(
            dates[i] == dates[i - 1] and levels[i] > levels[i - 1] for i in range(1, len(dates))
        )

    def tails(self, date: float) -> tuple[float, float]:
        """The probabilities that the delay is at most `date`, and that it is longer."""
        law, arguments = self
        if law is Law.DIRAC:
            return (1.0, 0.0) if date >= arguments[0] else (0.0, 1.0)
        if law is Law.EMPIRICAL:
            return _empirical(arguments[::2], arguments[1::2], date)
        if date <= 0:
            return 0.0, 1.0
        a, b = arguments[0], arguments[min(1, len(arguments) - 1)]
        if law is Law.EXPONENTIAL or law is Law.WEIBULL:
            hazard = a * date if law is Law.EXPONENTIAL else _exp(b * (math.log(date) - math.log(a)))
            return -math.expm1(-hazard), math.exp(-hazard)
        if law is Law.LOGNORMAL:
            z = (math.log(date) - a) / b
            return math.erfc(-z / _ROOT_2) / 2, math.erfc(z / _ROOT_2) / 2
        if law is Law.NORMAL:
            return _positive_normal(-a / b, date / b)
        if law is Law.GAMMA:
            from scipy.special import gammainc, gammaincc

            return float(gammainc(a, date / b)), float(gammaincc(a, date / b))
        if not a < date < b:
            return (1.0, 0.0) if date >= b else (0.0, 1.0)
        if law is Law.UNIFORM:
            return (date - a) / (b - a), (b - date) / (b - a)
        mode = arguments[2]
        return _triangle(a, b, mode, date) if date <= mode else _triangle(-b, -a, -mode, -date)[::-1]

    def quantile(self, level: float, upper: bool = False) -> float:
        """The date at which the lower tail, or the upper one, has this probability. For a level inside (0, 1)."""
        from scipy import special

        law, arguments = self
        a, b = arguments[0], arguments[min(1, len(arguments) - 1)]
        below, above = (1 - level, level) if upper else (level, 1 - level)
        if law is Law.EXPONENTIAL or law is Law.WEIBULL:
            hazard = -math.log(level) if upper else -math.log1p(-level)
            return hazard / a if law is Law.EXPONENTIAL else a * _exp(math.log(hazard) / b)
        if law is Law.LOGNORMAL:
            return _exp(a + b * float(special.ndtri(level)) * (-1 if upper else 1))
        if law is Law.NORMAL:
            if not upper and a > 0:
                return max(0.0, a + b * float(special.ndtri(special.ndtr(-a / b) + level * special.ndtr(a / b))))
            log_above = math.log(level) if upper else math.log1p(-level)
            return max(0.0, a - b * float(special.ndtri_exp(log_above + special.log_ndtr(a / b))))
        if law is Law.GAMMA:
            return b * float((special.gammainccinv if upper else special.gammaincinv)(a, level))
        if law is Law.UNIFORM:
            return a + below * (b - a)
        if law is Law.TRIANGULAR:
            mode = arguments[2]
            rising = below * (b - a) <= mode - a
            return (
                a + math.sqrt(below * (b - a) * (mode - a)) if rising else b - math.sqrt(above * (b - a) * (b - mode))
            )
        if law is Law.DIRAC:
            return a
        dates, levels = arguments[::2], arguments[1::2]
        if (end := bisect_left(levels, below)) == 0:
            return dates[0]
        return dates[end] - (dates[end] - dates[end - 1]) * (levels[end] - below) / (levels[end] - levels[end - 1])


NEVER = Delay(Law.DIRAC, (math.inf,))
IMMEDIATE = Delay(Law.DIRAC, (0.0,))


def _exp(x: float) -> float:
    return math.exp(min(x, 709.0))


def _triangle(low: float, high: float, mode: float, date: float) -> tuple[float, float]:
    """For a date on the rising side."""
    area = (high - low) * (mode - low)
    return (date - low) ** 2 / area, (high - mode) / (high - low) + (mode - date) * (mode + date - 2 * low) / area


def _empirical(dates: tuple[float, ...], levels: tuple[float, ...], date: float) -> tuple[float, float]:
    end = bisect_right(dates, date)
    if not 0 < end < len(dates):
        return (1.0, 0.0) if end else (0.0, 1.0)
    slope = (levels[end] - levels[end - 1]) / (dates[end] - dates[end - 1])
    return levels[end - 1] + slope * (date - dates[end - 1]), 1 - levels[end] + slope * (dates[end] - date)


def _positive_normal(cut: float, width: float) -> tuple[float, float]:
    """The tails at `cut + width` of the standard normal law, given that it is above `cut`."""
    from scipy.special import log_ndtr

    if width * (1 + abs(cut)) < 1e-3:  # a difference would lose digits, so Simpson's rule integrates the hazard rate
        rates = [math.exp(-z * z / 2 - log_ndtr(-z)) for z in (cut, cut + width / 2, cut + width)]
        hazard = width * (rates[0] + 4 * rates[1] + rates[2]) / 6 / math.sqrt(math.tau)
    else:
        hazard = float(log_ndtr(-cut) - log_ndtr(-cut - width))
    return -math.expm1(-hazard), math.exp(-hazard)
