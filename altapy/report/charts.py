"""What a result draws, as plain data. A chart is a grid of panels, or the timeline of one history."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

Numbers = Any  # a sequence or an array; NaN leaves a gap


class Curve(NamedTuple):
    name: str
    x: Numbers
    y: Numbers
    low: Numbers | None = None  # a band, or error bars where points stand alone
    high: Numbers | None = None
    style: int | None = None  # curves with one number share their colour and dashes, also across panels
    joined: bool = True
    grey: bool = False


@dataclass(frozen=True)
class Curves:
    """A panel of curves. It has a legend if there are several."""

    title: str
    x_label: str
    y_label: str
    curves: Sequence[Curve]
    log_x: bool = False
    log_y: bool = False
    x_ticks: Mapping[float, str] = field(default_factory=dict)
    y_range: tuple[float | None, float | None] = (None, None)
    levels: Mapping[float, str] = field(default_factory=dict)  # horizontal lines, with their names
    marks: Mapping[float, str] = field(default_factory=dict)  # vertical ones


@dataclass(frozen=True)
class Intervals:
    """A panel with a row for each name, from the top down: a point with its interval, or a bar."""

    title: str
    label: str
    names: Sequence[str]
    figures: Numbers  # mean, low and high, for each name
    bars: bool = False
    log: bool = False
    coloured: bool = False  # each row in the colour of the curve with its number
    mark: float | None = None  # a vertical line


Panel = Curves | Intervals


@dataclass(frozen=True)
class Chart:
    heading: Sequence[str]  # lines; empty ones are left out
    panels: Sequence[Panel]
    columns: int = 1


class Lane(NamedTuple):
    """A discrete value, and the dates from which it holds."""

    dates: list[float]
    values: list[Any]
    order: Sequence[Any] | None  # of the values, from the bottom up; None for numbers, which stand by their size
    highlighted: bool


@dataclass(frozen=True)
class Timeline:
    heading: Sequence[str]
    end: float
    dates: Numbers  # of the curves' points
    curves: Mapping[str, Numbers]
    lanes: Mapping[str, Lane]
    events: Mapping[str, list[float]]  # the dates of each one's firings


def cuts_text(*cuts: tuple[int, int, str]) -> str:
    """What a chart leaves out, from the number shown, the total and the noun of each kind."""
    return ", ".join(f"{shown} of {total:,} {kind}" for shown, total, kind in cuts if shown < total)
