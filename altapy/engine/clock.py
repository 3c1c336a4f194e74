"""Adding delays to dates, for the kernel and the exact analyses alike: rounding must not decide what comes first."""

SAME_DATE = 1 + 2**-51  # dates within this ratio differ only by the rounding of their sums, and tie
# Rounding may have moved a date by the least of: a share of the date, a fixed amount, and a share of the time to it.
ROUNDING, WIDEST_TIE, SHARE_OF_SPAN = 1e-14, 1e-8, 1e-3
LATEST_DECIMAL = 1e9


def later(now: float, delay: float) -> float:
    """A date within rounding of six decimals takes them, so that three delays of 0.1 end at 0.3, and none drifts."""
    date = now + delay
    if date > LATEST_DECIMAL:
        return date
    decimal = int(date * 1e6 + 0.5) / 1e6
    return decimal if abs(decimal - date) <= min(ROUNDING * date, WIDEST_TIE, SHARE_OF_SPAN * delay) else date
