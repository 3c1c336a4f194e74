"""The dates at which a study reads its indicators: `--time` and `--at`."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real

from altapy.arguments import number_hint
from altapy.errors import UsageError

MAX_DATES = 10**6

Dates = str | float | Iterable[str | float]


def _date(written: object) -> float:
    try:
        date = float(written)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        hint = number_hint(str(written)) or "; write numbers, as in 100,250.5,1e3 or 0:1000:50"
        raise UsageError(f"'{written}' is not a date{hint}") from None
    if not 0 <= date < math.inf:
        raise UsageError(f"a date must be finite and at least 0, not {written}")
    return date + 0.0


def date_range(start: float, stop: float, step: float) -> list[float]:
    """From `start` to `stop` included. The sums are decimal, so that three steps of 0.1 make 0.3."""
    if not 0 < step < math.inf:
        raise UsageError(f"the step of a range of dates must be above 0, not {step:g}")
    if _date(stop) < _date(start):
        raise UsageError(f"the range of dates from {start:g} to {stop:g} runs backwards; write FROM:TO:STEP")
    first, last, stride = (Decimal(repr(float(number))) for number in (start, stop, step))
    # A step such as 1/3 can't be written exactly, and must still reach the end.
    steps = int((last - first) / stride + Decimal("1e-9"))
    if steps > MAX_DATES:
        size = f"the range from {start:g} to {stop:g} by {step:g} has {Decimal(steps + 1):,.12g} dates"
        raise UsageError(f"{size}, and passes the limit of {MAX_DATES:,} dates; take a longer step")
    return [min(float(first + index * stride), stop) for index in range(steps + 1)]


def parse_dates(text: str) -> list[float]:
    """`D,D,…`, where each D is a date or `FROM:TO:STEP`."""
    dates = []
    for item in text.split(","):
        if re.match(r"\s*0\d", item):
            raise UsageError(f"in '{text}', commas separate dates: write 1000 for a thousand and 0.05 for a fraction")
        parts = item.split(":")
        if len(parts) == 1:
            dates.append(_date(item))
        elif len(parts) == 3:
            dates += date_range(*map(_date, parts))
        else:
            hint = "; write no comma within a number" * ("," in text)
            raise UsageError(f"a range of dates is FROM:TO:STEP, not '{item}'{hint}")
    return dates


def study_dates(time: float | None, at: Dates | None = None, *, open_ended: bool = False) -> tuple[float, ...]:
    """The increasing dates of a study, the mission time last. With no date, an open-ended study has infinity."""
    dates: set[float] = set()
    items = () if at is None else (at,) if isinstance(at, str | Real | float) else at
    for item in items:
        dates.update(parse_dates(item) if isinstance(item, str) else (_date(item),))
    if time is not None:
        mission = math.inf if open_ended and time == math.inf else _date(time)
        if dates and max(dates) > mission:
            raise UsageError(f"the date {max(dates):.12g} is after the mission time {mission:.12g}")
        dates.add(mission)
    if not dates and not open_ended:
        raise UsageError("a mission time is needed: give --time or --at")
    return tuple(sorted(dates)) or (math.inf,)
