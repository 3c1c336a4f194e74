"""The picture of one history: its continuous curves, a lane for each discrete value, and a row for each event."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from numpy.typing import NDArray

from altapy.report.charts import Lane, Timeline
from altapy.report.figures import COLOURS, NotebookFigure, headed, label, plain
from altapy.report.tables import cell_text, shortened

Floats = NDArray[np.float64]

_MOST_LEVELS = 9  # rows in a number's lane
_MOST_MARKS = 60  # dates of firings that are marked across the curves
_SLICES = 400  # of time, by which what is too dense to draw is summed up
_ROW_INCHES, _CURVE_INCHES = 0.17, 2.0


def _slice_of(dates: Floats, end: float) -> np.ndarray:
    return np.minimum((dates / end * _SLICES).astype(int), _SLICES - 1)


def _draw_dense(axes: Axes, dates: Floats, values: Floats, end: float, colour: str, *, is_stepped: bool) -> None:
    """For each slice of time, the range of the values as a band, and their average over time as a line."""
    edges = np.linspace(0, end, _SLICES + 1)
    before = np.searchsorted(dates, edges, side="right") - 1
    at_edges = values[before] if is_stepped else np.interp(edges, dates, values)
    dates, values = np.insert(dates, before + 1, edges), np.insert(values, before + 1, at_edges)
    starts = before + 1 + np.arange(_SLICES + 1)
    heights = values[:-1] if is_stepped else (values[:-1] + values[1:]) / 2
    average = np.add.reduceat(heights * np.diff(dates), starts[:-1]) / np.diff(edges)
    low, high = (pick.reduceat(values[:-1], starts[:-1]) for pick in (np.fmin, np.fmax))
    x = np.repeat(edges, 2)[1:-1]
    axes.fill_between(x, np.repeat(low, 2), np.repeat(high, 2), color=colour, alpha=0.22, linewidth=0)
    axes.plot(x, np.repeat(average, 2), color=colour, linewidth=0.9)


def _draw_curve(axes: Axes, timeline: Timeline, name: str) -> bool:
    """Whether it was too dense to draw as it is."""
    values = np.where(np.isfinite(timeline.curves[name]), timeline.curves[name], np.nan)
    turns = np.count_nonzero(np.diff(np.sign(np.diff(values))))
    if is_dense := turns > 2 * _SLICES:
        _draw_dense(axes, timeline.dates, values, timeline.end, COLOURS[0], is_stepped=False)
    else:
        axes.plot(timeline.dates, values, color=COLOURS[0], linewidth=1.4)
    axes.grid(axis="y", color="0.92")
    label(axes, y=shortened(name))
    return bool(is_dense)


def _levels(lane: Lane) -> tuple[Floats, dict[float, str]]:
    """The values as heights in rows, from 0 up, and the heights that get a text."""
    taken = set(lane.values)
    if lane.order is not None:
        order = [each for each in lane.order if each in taken]
        step = min(1.0, (2 * _MOST_LEVELS) / len(order))
        heights = {value: rank * step for rank, value in enumerate(order)}
        texts = {heights[value]: cell_text(value) for value in order[:: int(np.ceil(1 / step))]}
        return np.array([heights[value] for value in lane.values]), texts
    numbers = np.array(lane.values, float)
    numbers[~np.isfinite(numbers)] = np.nan
    order = sorted(filter(math.isfinite, taken)) or [0.0]
    span = order[-1] - order[0]
    # High enough to give the two nearest values a row each, where that takes few rows.
    scale = min(span / np.diff(order).min(), _MOST_LEVELS - 1) / span if span else 0.0
    texts = {}
    for value in (order[0], order[-1], *order[1:-1] * (len(order) <= 2 * _MOST_LEVELS)):
        height = (value - order[0]) * scale
        if all(abs(height - other) > 0.8 for other in texts):
            texts[height] = cell_text(value)
    return (numbers - order[0]) * scale, texts


def _draw_lanes(axes: Axes, lanes: Mapping[str, Lane], end: float) -> tuple[float, bool]:
    """The height in rows, and whether a lane was too dense to draw as it is."""
    top, any_dense = 0.0, False
    names: dict[float, str] = {}
    levels: dict[float, str] = {}
    for number, (name, lane) in enumerate(lanes.items()):
        heights, texts = _levels(lane)
        bottom = top - 0.8 - np.nan_to_num(heights).max()
        colour = COLOURS[lane.highlighted]
        if len(heights) > _SLICES:
            _draw_dense(axes, np.array(lane.dates), bottom + heights, end, colour, is_stepped=True)
            any_dense = True
        else:
            axes.step([*lane.dates, end], bottom + np.append(heights, heights[-1]), where="post", color=colour, lw=1.3)
        if number % 2 == 0:
            axes.axhspan(bottom - 0.8, top, color="0.96", zorder=0, linewidth=0)
        names[(top + bottom - 0.8) / 2] = name
        levels |= {bottom + height: text for height, text in texts.items()}
        top = bottom - 0.8
    axes.set_ylim(top, 0)
    _name_rows(axes, names, levels)
    return -top, any_dense


def _name_rows(axes: Axes, left: Mapping[float, str], right: Mapping[float, str]) -> None:
    for side, texts, size in ((axes, left, "small"), (axes.secondary_yaxis("right"), right, "x-small")):
        side.set_yticks(list(texts), [plain(shortened(text)) for text in texts.values()], fontsize=size, usetex=False)
        side.tick_params(axis="y", length=0)
        side.spines["right"].set_visible(False)


def _draw_events(axes: Axes, firings: Mapping[str, list[float]], end: float) -> None:
    """A tick for each firing. Where they are many, a slice of time is the darker the more it has."""
    for row, dates in enumerate(firings.values()):
        x, shades = np.array(dates), np.array([to_rgba("0.1")])
        if len(x) > _SLICES:
            slices, counts = np.unique(_slice_of(x, end), return_counts=True)
            x, shades = (slices + 0.5) * end / _SLICES, np.repeat(shades, len(slices), axis=0)
            shades[:, 3] = 0.15 + 0.85 * counts / counts.max()
        axes.vlines(x, row - 0.36, row + 0.36, colors=shades.tolist(), linewidth=1.2)
    axes.set_ylim(len(firings) - 0.4, -0.6)
    axes.grid(axis="y", color="0.92")
    _name_rows(axes, dict(enumerate(firings)), {row: f"{len(dates):,}×" for row, dates in enumerate(firings.values())})


def timeline_figure(timeline: Timeline) -> Figure:
    curves, lanes, events, end = timeline.curves, timeline.lanes, timeline.events, timeline.end
    figure = NotebookFigure(layout="constrained")
    count = max(len(curves) + bool(lanes) + bool(events), 1)
    grid = figure.add_gridspec(count, 1)
    panels = [figure.add_subplot(grid[row]) for row in range(count)]
    dense = [_draw_curve(axes, timeline, name) for axes, name in zip(panels, curves, strict=False)]
    inches = [_CURVE_INCHES] * len(curves)
    if lanes:
        rows, is_dense = _draw_lanes(panels[len(curves)], lanes, end)
        inches.append(_ROW_INCHES * rows)
        dense.append(is_dense)
    marks = {date for dates in events.values() for date in dates}
    for axes in panels[: len(inches)] if len(marks) <= _MOST_MARKS else ():
        axes.vlines(list(marks), 0, 1, transform=axes.get_xaxis_transform(), colors="0.7", lw=0.7, ls=":", zorder=1)
    if events:
        _draw_events(panels[-1], events, end)
        inches.append(_ROW_INCHES * (len(events) + 0.2))
    if not inches:
        panels[0].set_yticks([])
        label(panels[0], title="nothing changes")
    for axes in panels:
        axes.set_xlim(-0.005 * end, 1.005 * end)  # what happens at either end must show
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelbottom=axes is panels[-1])
    panels[-1].set_xlabel("time")
    grid.set_height_ratios(inches or [1])
    figure.set_size_inches(10, max(sum(inches), 0.5) + 1.1 + 0.15 * count)
    note = "dense values show as their range (band) and their average (line)"
    return headed(figure, *timeline.heading, note * any(dense))
