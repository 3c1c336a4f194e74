"""Indicators in plain words and in panels, whichever analysis gave their figures."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from altapy.engine.data.study import Floats
from altapy.errors import UsageError
from altapy.gts.indicators import Indicator, Kind
from altapy.report.charts import Chart, Curve, Curves, Intervals, Panel
from altapy.report.content import Headline
from altapy.report.tables import date_text, rounded_texts

MOST_HEADLINES = 6
_MOST_PANELS = 12
_MOST_CURVES = 10  # in a panel; of more, evenly spaced ones are drawn
_MOST_SEPARATE = 4  # numbers that get panels of their own, since their units may differ

_QUANTITIES = {
    Kind.HAS_VALUE: "probability at",
    Kind.HAD_VALUE: "probability by",
    Kind.OCCURRENCES: "mean number of occurrences by",
    Kind.SOJOURN_TIME: "mean sojourn time up to",
    Kind.FIRST_OCCURRENCE: "mean first date, if by",
    Kind.TIME_BETWEEN: "mean time between, up to",
    Kind.VALUE: "mean value at",
    Kind.MEAN_VALUE: "mean value up to",
    Kind.MEAN_DURATION: "mean duration, up to",
    Kind.INTEGRAL: "mean integral up to",
    Kind.COUNT: "mean number of firings by",
    Kind.COMBINATION: "mean at",
}


class Series(NamedTuple):
    """An indicator's figures, date by date."""

    name: str
    indicator: Indicator
    time: Floats
    mean: Floats
    low: Floats
    high: Floats


def moment(date: float) -> str:
    return "the end" if date == math.inf else f"time {date_text(date)}"


def quantity(indicator: Indicator, date: float | None = None) -> str:
    return f"{_QUANTITIES.get(indicator.kind, 'mean up to')} {'that time' if date is None else moment(date)}"


def interval_headline(subject: str, meaning: str, level: str, mean: float, low: float, high: float) -> Headline:
    figure, least, most = rounded_texts(mean, low, high)
    return Headline(subject, figure, meaning, "" if math.isnan(low) else f"{level} interval: {least} to {most}")


def _panel(group: Sequence[Series]) -> Panel:
    first = group[0]
    if len(first.time) == 1:
        figures = [(each.mean[0], each.low[0], each.high[0]) for each in group]
        return Intervals("", quantity(first.indicator, first.time[0]), [each.name for each in group], figures)
    curves = [Curve(each.name, *each[2:]) for each in group]
    return Curves(first.name if len(group) == 1 else "", "time", quantity(first.indicator), curves)


def indicator_chart(model: str, heading: str, series: Sequence[Series]) -> Chart:
    """A panel for each quantity: curves over the dates, or intervals if there is one date."""
    if not series:
        raise UsageError(f"there is nothing to plot: {model} has no observer; name a variable with -i")
    numbers = {each.indicator.observer for each in series if each.indicator.value is None}
    groups: dict[tuple[str, str], list[Series]] = {}
    for each in series:
        is_separate = each.indicator.value is None and len(numbers) <= _MOST_SEPARATE
        groups.setdefault((each.indicator.kind, each.indicator.observer if is_separate else ""), []).append(each)
    kept = [group[:: -(-len(group) // _MOST_CURVES)] for group in list(groups.values())[:_MOST_PANELS]]
    shown = sum(map(len, kept))
    cut = f"{shown} of {len(series):,} indicators; choose others with -i" * (shown < len(series))
    return Chart([heading, cut], list(map(_panel, kept)), 2 if len(series[0].time) > 1 and len(kept) > 2 else 1)
