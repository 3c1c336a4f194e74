"""Adding delays to dates, for the kernel and the exact analyses alike: rounding must not decide what comes first.

A date carries the residual that its rounding lost, so a million periods add up as exactly as one product does.
"""

SAME_DATE = 1 + 2**-50  # dates within this ratio differ only by the rounding of their delays, and tie
# Rounding may have moved a date by the least of: a share of the date, a fixed amount, and a share of the time to it.
ROUNDING, WIDEST_TIE, SHARE_OF_SPAN = 1e-14, 1e-8, 1e-3
LATEST_DECIMAL = 1e9


def add_delay(now: float, residual: float, delay: float) -> tuple[float, float, bool]:
    """The later date, its residual, and whether it has taken six decimals, as three delays of 0.1 end at 0.3."""
    total = now + delay
    lost = (min(now, delay) - (total - max(now, delay))) + residual
    if lost == 0 and total == int(min(total, LATEST_DECIMAL)):  # whole hours, which are common, need none of the rest
        return total, 0.0, True
    if not abs(lost) <= SHARE_OF_SPAN * delay:
        return total, 0.0, False
    date = total + lost
    residual = lost - (date - total)
    millionths = int(min(date, LATEST_DECIMAL) * 1e6 + 0.5)
    decimal = millionths / 1e6
    miss = date - decimal
    if abs(miss) > min(ROUNDING * date, WIDEST_TIE, SHARE_OF_SPAN * delay):
        return date, residual, False
    # A decimal that may be near by chance must not shift the dates that follow.
    is_meant = abs(miss) <= 2**-51 * date and (date < 1e3 or millionths % 1000 == 0)
    return decimal, 0.0 if is_meant else residual + miss, True


class Date(float):
    """A date that remembers its residual. Arithmetic on it gives plain floats."""

    residual = 0.0


def later(now: float, delay: float) -> Date:
    """Pass the result on as `now`, and periods do not drift."""
    value, residual, _ = add_delay(float(now), getattr(now, "residual", 0.0), delay)
    date = Date(value)
    date.residual = residual
    return date


def same_date(a: float, b: float) -> bool:
    return max(a, b) <= min(a, b) * SAME_DATE
