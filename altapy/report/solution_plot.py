"""The picture of a Markov model's solution: a panel for each kind of indicator and observer."""

from matplotlib.figure import Figure

from altapy.analysis.markov.result import ExactCurve, Solution
from altapy.errors import UsageError
from altapy.report.figures import add_legend, draw_curve, label, new_figure

_MOST_PANELS = 8  # beyond, observers share a panel
_MOST_CURVES = 14  # in a panel


def plot_solution(solution: Solution) -> Figure:
    is_apart = len({(curve.indicator.kind, curve.indicator.observer) for curve in solution}) <= _MOST_PANELS
    groups: dict[tuple[str, str], list[ExactCurve]] = {}
    for curve in solution:
        groups.setdefault((curve.indicator.kind, curve.indicator.observer if is_apart else ""), []).append(curve)
    if not groups:
        raise UsageError("there is no curve to plot: give dates and an indicator")
    figure, panels = new_figure(len(groups), panel=(7.5, 3.0))
    for ((kind, _), curves), axes in zip(groups.items(), panels, strict=True):
        lines = {
            curve.label: draw_curve(axes, curve.time, curve.mean, curve.mean - curve.error, curve.mean + curve.error)
            for curve in curves[:_MOST_CURVES]
        }
        shown = f", the first {_MOST_CURVES} of {len(curves)} curves" if curves[_MOST_CURVES:] else ""
        label(axes, title=f"{solution.model} (exact{shown})", x="time", y=str(kind))
        add_legend(axes, lines, loc="upper left", bbox_to_anchor=(1, 1))
    return figure
