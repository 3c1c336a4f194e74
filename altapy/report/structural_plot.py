"""The picture of a structural analysis: reliability over time, above the largest contributions."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from altapy.analysis.structural.result import StructuralResult
from altapy.report.figures import add_legend, draw_curve, label, new_figure

_MOST_CURVES = 10


def plot_structural(result: StructuralResult) -> Figure:
    figure, panels = new_figure(2 if result.contributions else 1, panel=(7.5, 3.4))
    method = f"{result.runs:,} histories, {100 * result.confidence:g}% band" if result.confidence else "exact"
    secured = f", securing {', '.join(result.secured)}" if result.secured else ""
    draw_curve(panels[0], result.dates, *result.reliability)
    label(panels[0], title=f"{result.system}{secured} ({method})", x="time", y=f"reliability of {result.property}")
    if result.contributions:
        _draw_contributions(result, figure)
    return figure


def _draw_contributions(result: StructuralResult, figure: Figure) -> None:
    axes = figure.axes[1]
    axes.sharex(figure.axes[0])
    # Essential parameters would hide each other at 100%, and crowd out the rest.
    lines: dict[str, Artist] = {}
    if count := len(result.essential):
        name = f"{', '.join(result.essential)} (essential)" if count <= 2 else f"{count} essential parameters"
        lines[name] = draw_curve(axes, result.dates, np.full(len(result.dates), 100), color="0.5", linestyle="--")
    others = {name: curve for name, curve in result.contributions.items() if name not in result.essential}
    ranked = sorted(others, key=lambda name: -np.nan_to_num(others[name].mean[-1]).round(12))
    for name in ranked[:_MOST_CURVES]:
        lines[name] = draw_curve(axes, result.dates, *(100 * values for values in others[name]))
    shown = f" (the largest {_MOST_CURVES} of {len(others)} that are not essential)" if ranked[_MOST_CURVES:] else ""
    label(axes, title=f"Contributions{shown}", x="time", y="property lost, given this loss (%)")
    axes.set_ylim(0, 104)
    add_legend(axes, lines, loc="upper left", bbox_to_anchor=(1, 1))
