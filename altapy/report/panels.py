"""What the pictures of estimates share: the axis of an indicator, rows of intervals, and the figure's heading."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from altapy.engine.data.study import Floats
from altapy.gts.indicators import Indicator, Kind
from altapy.report.figures import COLOURS, plain
from altapy.report.tables import date_text

_QUANTITIES = {
    Kind.HAS_VALUE: "probability at that time",
    Kind.HAD_VALUE: "probability by that time",
    Kind.OCCURRENCES: "mean number of occurrences",
    Kind.SOJOURN_TIME: "mean sojourn time",
    Kind.FIRST_OCCURRENCE: "mean date of first occurrence",
    Kind.TIME_BETWEEN: "mean time between occurrences",
    Kind.VALUE: "mean value at that time",
    Kind.MEAN_VALUE: "mean value up to that time",
    Kind.MEAN_DURATION: "mean duration",
}
_MOST_POINTS = 2000  # on a curve
_LONGEST_NAME = 44


def quantity(indicator: Indicator) -> str:
    return _QUANTITIES[indicator.kind]


def when(date: float) -> str:
    return "at the end" if date == np.inf else f"at time {date_text(date)}"


def short(name: str) -> str:
    """A name that leaves room for the plot beside it."""
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME // 2]}…{name[1 - _LONGEST_NAME // 2 :]}"


def thinned(x: Floats, mean: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """No more points than a picture can show. The band covers those that are left out."""
    if len(x) <= _MOST_POINTS:
        return x, mean, low, high
    kept = np.linspace(0, len(x) - 1, _MOST_POINTS).astype(int)
    return x[kept], mean[kept], np.fmin.reduceat(low, kept), np.fmax.reduceat(high, kept)


def draw_intervals(axes: Axes, names: Sequence[str], figures: ArrayLike, colours: Sequence[str] = COLOURS[:1]) -> None:
    """A row for each name, from the top down. `figures` has each one's mean, low and high."""
    mean, low, high = np.asarray(figures, float).reshape(len(names), 3).T
    rows = np.arange(len(names))
    shades = [colours[row % len(colours)] for row in range(len(names))]
    axes.hlines(rows, low, high, colors=shades, linewidth=2)
    axes.scatter(mean, rows, c=shades, s=22, zorder=3)
    axes.set_yticks(rows, [plain(short(name)) for name in names], usetex=False)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.locator_params(axis="x", nbins=5)


def headed(figure: Figure, *lines: str) -> Figure:
    """The figure with its title, and with whole numbers on its axes, not offsets from one."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            getattr(axis.get_major_formatter(), "set_useOffset", bool)(False)
    figure.suptitle("\n".join(map(plain, filter(None, lines))), x=0.01, ha="left", fontsize="medium", usetex=False)
    return figure
