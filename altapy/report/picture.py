"""A chart as matplotlib figures: one for a file or a notebook, or one for each panel, which a page can rearrange."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from altapy.report.charts import Chart, Curve, Curves, Intervals, Panel, Timeline
from altapy.report.figures import COLOURS, DASHES, add_legend, draw_curve, headed, label, new_figure, plain
from altapy.report.tables import shortened
from altapy.report.timeline import timeline_figure

_MOST_POINTS = 4000  # on a curve
_LABEL_WIDTH = 32  # the characters that fit along a panel's height
_PAGE_INCHES = 5.2  # a panel this wide is still legible on a phone
_GUIDE: dict[str, Any] = {"color": "0.45", "linewidth": 0.9, "linestyle": "--", "zorder": 1}


def _thinned(curve: Curve) -> list[Any]:
    """No more points than a picture can show. A band covers those that are left out; a bare curve keeps its peaks."""
    x, y = np.asarray(curve.x, float), np.asarray(curve.y, float)
    if len(x) <= _MOST_POINTS:
        return [x, y, curve.low, curve.high]
    kept = np.linspace(0, len(x) - 1, _MOST_POINTS // 2).astype(int)
    if curve.low is None or curve.high is None:
        return [np.repeat(x[kept], 2), np.transpose([np.fmin.reduceat(y, kept), np.fmax.reduceat(y, kept)]).ravel()]
    return [x[kept], y[kept], np.fmin.reduceat(curve.low, kept), np.fmax.reduceat(curve.high, kept)]


def _draw_one(axes: Axes, curve: Curve) -> Artist:
    style: dict[str, Any] = {"color": "0.5", "linestyle": "--"} if curve.grey else {}
    if curve.style is not None:  # variants often agree, and one must not hide the others
        style = {"color": COLOURS[curve.style % len(COLOURS)], "linestyle": DASHES[curve.style % len(DASHES)]}
    if curve.joined:
        return draw_curve(axes, *_thinned(curve), **style)
    style |= {"linestyle": "none", "marker": "o", "markersize": 4, "markevery": None}
    line = draw_curve(axes, curve.x, curve.y, **style)
    if curve.low is not None and curve.high is not None:
        axes.vlines(curve.x, curve.low, curve.high, color=line.get_color())
    return line


def _draw_curves(axes: Axes, panel: Curves) -> dict[str, Artist]:
    small: dict[str, Any] = {"textcoords": "offset points", "fontsize": "small", "color": "0.3", "usetex": False}
    for level, name in panel.levels.items():
        axes.axhline(level, **_GUIDE)
        axes.annotate(plain(name), (1, level), (-2, 2), axes.get_yaxis_transform(), ha="right", **small)
    for mark, name in panel.marks.items():
        axes.axvline(mark, **_GUIDE)
        axes.annotate(plain(name), (mark, 1), (3, -2), axes.get_xaxis_transform(), va="top", **small)
    lines = {curve.name: _draw_one(axes, curve) for curve in panel.curves}
    if panel.log_y:
        axes.set_yscale("log")
    if panel.log_x:
        axes.set_xscale("log")
    elif ticks := panel.x_ticks:
        axes.set_xticks(list(ticks), [plain(shortened(text, 20)) for text in ticks.values()], usetex=False)
        if not any(curve.joined for curve in panel.curves):
            axes.set_xlim(min(ticks) - 0.5, max(ticks) + 0.5)
    else:
        axes.locator_params(axis="x", nbins=5)
    axes.set_ylim(*panel.y_range)
    label(axes, title=shortened(panel.title, 60), x=panel.x_label, y=panel.y_label)
    axes.yaxis.label.set_text(textwrap.fill(axes.get_ylabel(), _LABEL_WIDTH, break_on_hyphens=False))
    lines.pop("", None)
    return lines if len(panel.curves) > 1 else {}


def _draw_intervals(axes: Axes, panel: Intervals, longest_name: int) -> None:
    mean, low, high = np.asarray(panel.figures, float).reshape(len(panel.names), 3).T
    rows = np.arange(len(panel.names))
    shades = [COLOURS[row % len(COLOURS) * panel.coloured] for row in range(len(rows))]
    if panel.bars:
        axes.barh(rows, mean, height=0.7, color=shades)
        axes.hlines(rows, low, high, colors="0.1", linewidth=1.2)
    else:
        axes.hlines(rows, low, high, colors=shades, linewidth=2)
        axes.scatter(mean, rows, c=shades, s=22, zorder=3)
    if panel.mark is not None:
        axes.axvline(panel.mark, **_GUIDE)
    axes.set_yticks(rows, [plain(shortened(name, longest_name)) for name in panel.names], usetex=False)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    if panel.log and (mean > 0).any():
        axes.set_xscale("log")
    else:
        axes.locator_params(axis="x", nbins=4)
    label(axes, title=shortened(panel.title, longest_name + 6), x=panel.label)


def _draw(axes: Axes, panel: Panel, longest_name: int) -> dict[str, Artist]:
    """The entries of the panel's legend."""
    if isinstance(panel, Curves):
        return _draw_curves(axes, panel)
    _draw_intervals(axes, panel, longest_name)
    return {}


def _inches_high(panel: Panel) -> float:
    return 3.1 if isinstance(panel, Curves) else 1.1 + 0.22 * len(panel.names)


def chart_figure(chart: Chart | Timeline) -> Figure:
    if isinstance(chart, Timeline):
        return timeline_figure(chart)
    panels, columns = chart.panels, chart.columns
    heights = [max(map(_inches_high, panels[start : start + columns])) for start in range(0, len(panels), columns)]
    figure, grid = new_figure(len(heights), columns)
    figure.set_size_inches(8.0 if columns == 1 else 6.5 * columns, sum(heights) + 0.8)
    if spec := grid[0].get_gridspec():
        spec.set_height_ratios(heights)
    for axes, panel in zip(grid, panels, strict=False):
        if entries := _draw(axes, panel, 44):
            add_legend(axes, entries, loc="upper left", bbox_to_anchor=(1, 1))
    for axes in grid[len(panels) :]:
        axes.remove()
    return headed(figure, *chart.heading)


def panel_figures(chart: Chart | Timeline) -> list[tuple[str, Figure]]:
    """Each with the words that stand for it."""
    if isinstance(chart, Timeline):
        return [(chart.heading[0], timeline_figure(chart))]
    figures = []
    for panel in chart.panels:
        figure, (axes,) = new_figure()
        entries = {shortened(name, 60): line for name, line in _draw(axes, panel, 30).items()}
        columns = min(max(60 // (max(map(len, entries), default=0) + 7), 1), 4)
        if entries:
            add_legend(figure, entries, loc="outside lower left", ncols=columns)
        figure.set_size_inches(_PAGE_INCHES, _inches_high(panel) + 0.2 * -(-len(entries) // columns))
        quantity = f"{panel.y_label} over {panel.x_label}" if isinstance(panel, Curves) else panel.label
        figures.append((": ".join(filter(None, [panel.title, quantity])), headed(figure)))
    return figures
