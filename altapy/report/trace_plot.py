"""The picture of one history: its continuous curves, a lane for each discrete value, and a row for each event."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from altapy.analysis.common.indicators import find_subject
from altapy.analysis.trace.history import Trace
from altapy.engine.data.study import Floats
from altapy.errors import UsageError
from altapy.gts.expressions import BOOLEAN, Domain, Value
from altapy.report.figures import COLOURS, NotebookFigure, label, plain
from altapy.report.panels import headed, short
from altapy.report.tables import cell_text

_MOST_CURVES, _MOST_LANES, _MOST_EVENTS, _MOST_SHOWN = 4, 14, 24, 40
_MOST_LEVELS = 9  # that are named in a lane
_MOST_MARKS = 60  # dates of firings that are marked across the curves
_SLICES = 400  # of time, by which what is too dense to draw is summed up
_ROW_INCHES, _CURVE_INCHES = 0.17, 2.0


class _Lane(NamedTuple):
    dates: list[float]
    values: list[Value]


def _lanes(trace: Trace) -> dict[str, _Lane]:
    """The discrete values that change."""
    lanes: dict[str, _Lane] = {}
    for step in trace.steps:
        for name, value in step.changes.items():
            if name not in trace.curves:
                if (lane := lanes.get(name)) is None:
                    lane = lanes[name] = _Lane([0.0], [trace.initial.get(name, value)])
                lane.dates.append(step.time)
                lane.values.append(value)
    return lanes


def _usual(trace: Trace, lanes: Mapping[str, _Lane]) -> tuple[list[str], list[str]]:
    """The curves and the lanes worth drawing, observers first. Most flows only repeat them, so flows come last."""
    flat = trace.flat
    curves: dict[bytes, str] = {}
    for name in (*flat.observers, *flat.states, *flat.flows):
        if name in trace.curves and (name not in flat.flows or not curves):
            curves.setdefault(trace.curves[name].tobytes(), name)
    discrete = [name for name in (*flat.observers, *flat.states) if name in lanes] or list(lanes)
    return list(curves.values()), discrete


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


def _draw_curve(axes: Axes, trace: Trace, name: str, end: float) -> bool:
    """Whether it was too dense to draw as it is."""
    values = np.where(np.isfinite(trace.curves[name]), trace.curves[name], np.nan)
    turns = np.count_nonzero(np.diff(np.sign(np.diff(values))))
    if is_dense := turns > 2 * _SLICES:
        _draw_dense(axes, trace.time, values, end, COLOURS[0], is_stepped=False)
    else:
        axes.plot(trace.time, values, color=COLOURS[0], linewidth=1.4)
    axes.grid(axis="y", color="0.92")
    label(axes, y=short(name))
    return bool(is_dense)


def _levels(trace: Trace, name: str, values: Sequence[Value]) -> tuple[Floats, dict[float, str]]:
    """The values as heights in rows, from 0 up, and the heights that get a text."""
    flat = trace.flat
    type = (flat.observers.get(name) or flat.states.get(name) or flat.flows[name]).type
    taken = set(values)
    if isinstance(type, Domain) or type is BOOLEAN or len(taken) <= _MOST_LEVELS:
        order = [each for each in type.symbols if each in taken] if isinstance(type, Domain) else sorted(taken)
        step = min(1.0, (2 * _MOST_LEVELS) / len(order))
        heights: dict[Value, float] = {value: rank * step for rank, value in enumerate(order)}
        texts = {heights[value]: cell_text(value) for value in order[:: int(np.ceil(1 / step))]}
        return np.array([heights[value] for value in values]), texts
    numbers = np.array(values, float)
    numbers[~np.isfinite(numbers)] = np.nan
    least, most = np.nanmin(numbers), np.nanmax(numbers)
    return 4 * (numbers - least) / (most - least), {0.0: cell_text(least), 4.0: cell_text(most)}


def _draw_lanes(axes: Axes, trace: Trace, lanes: Mapping[str, _Lane], end: float) -> tuple[float, bool]:
    """The height in rows, and whether a lane was too dense to draw as it is."""
    top, any_dense = 0.0, False
    names: dict[float, str] = {}
    levels: dict[float, str] = {}
    for number, (name, lane) in enumerate(lanes.items()):
        heights, texts = _levels(trace, name, lane.values)
        bottom = top - 0.8 - np.nanmax(heights)
        colour = COLOURS[1] if name in trace.flat.observers else COLOURS[0]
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
        side.set_yticks(list(texts), [plain(short(text)) for text in texts.values()], fontsize=size, usetex=False)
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


def _firings(trace: Trace) -> dict[str, list[float]]:
    firings: dict[str, list[float]] = {}
    for step in trace.steps:
        if step.event is not None:
            firings.setdefault(step.event, []).append(step.time)
    return firings


def plot_trace(trace: Trace, show: Sequence[str] = ()) -> Figure:
    """`show` names the variables and observers to draw, in place of the usual ones."""
    lanes, firings, end = _lanes(trace), _firings(trace), trace.end or 1.0
    if chosen := list(dict.fromkeys(find_subject(trace.flat, name)[0] for name in show)):
        if len(chosen) > _MOST_SHOWN:
            raise UsageError(f"a plot shows at most {_MOST_SHOWN} variables, not {len(chosen)}")
        curves = [name for name in chosen if name in trace.curves]
        lanes |= {name: _Lane([0.0], [trace.initial[name]]) for name in {*chosen} - {*lanes} if name in trace.initial}
        discrete, cuts = [name for name in chosen if name in lanes and name not in trace.curves], []
    else:
        curves, discrete = _usual(trace, lanes)
        cuts = [(_MOST_CURVES, len(curves), "curves"), (_MOST_LANES, len(discrete), "changing values")]
        curves, discrete = curves[:_MOST_CURVES], discrete[:_MOST_LANES]
    # Of too many events, those of the components that are drawn come first.
    owners = {name.rpartition(".")[0] for name in (*curves, *discrete)}
    kept = set(sorted(firings, key=lambda name: name.rpartition(".")[0] not in owners)[:_MOST_EVENTS])
    events = {name: firings[name] for name in trace.flat.events if name in kept}
    cuts.append((_MOST_EVENTS, len(firings), "events"))

    figure = NotebookFigure(layout="constrained")
    count = max(len(curves) + bool(discrete) + bool(events), 1)
    grid = figure.add_gridspec(count, 1)
    panels = [figure.add_subplot(grid[row]) for row in range(count)]
    dense = [_draw_curve(axes, trace, name, end) for axes, name in zip(panels, curves, strict=False)]
    inches = [_CURVE_INCHES] * len(curves)
    if discrete:
        rows, is_dense = _draw_lanes(panels[len(curves)], trace, {name: lanes[name] for name in discrete}, end)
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
    ending = "" if trace.fault is None else ", up to its fault"
    return headed(
        figure,
        f"{short(trace.model)}: history {trace.history}, seed {trace.seed}{ending}",
        ", ".join(f"{shown} of {total:,} {kind}" for shown, total, kind in cuts if shown < total),
        "dense values show as their range (band) and their average (line)" * any(dense),
    )
