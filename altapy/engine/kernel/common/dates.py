"""Letting a computed date coincide with an observation date that only rounding sets apart from it."""

from altapy.engine.data.layout import Recorder
from altapy.engine.kernel.common.primitives import compiled


@compiled
def observed_date(recorder: Recorder, date: float, slack: float) -> float:
    """An observation date within `slack` of this date, or else the date itself."""
    low, high = 0, recorder.finite_dates
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if recorder.dates[middle] < date - slack else (low, middle)
    return recorder.dates[low] if recorder.dates[low] <= date + slack else date
