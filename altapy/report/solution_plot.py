"""The picture of a Markov model's solution: a panel for each kind of indicator."""

from matplotlib.figure import Figure

from altapy.analysis.markov.result import Solution
from altapy.errors import UsageError
from altapy.report.figures import add_legend, draw_curve, label, new_figure

_MOST_CURVES = 14  # in a panel


def plot_solution(solution: Solution) -> Figure:
    kinds = list(dict.fromkeys(curve.indicator.kind for curve in solution))
    if not kinds:
        raise UsageError("there is no curve to plot: give dates and an indicator")
    figure, panels = new_figure(len(kinds), panel=(7.5, 3.0))
    for kind, axes in zip(kinds, panels, strict=True):
        curves = [curve for curve in solution if curve.indicator.kind is kind]
        lines = {
            curve.label: draw_curve(axes, curve.time, curve.mean, curve.mean - curve.error, curve.mean + curve.error)
            for curve in curves[:_MOST_CURVES]
        }
        shown = f", the first {_MOST_CURVES} of {len(curves)} curves" if curves[_MOST_CURVES:] else ""
        label(axes, title=f"{solution.model} (exact{shown})", x="time", y=str(kind))
        add_legend(axes, lines, loc="upper left", bbox_to_anchor=(1, 1))
    return figure
