"""The picture of a cut set analysis: the top event's probability over time."""

from matplotlib.figure import Figure

from altapy.analysis.cutsets.result import CutSetResult
from altapy.errors import UsageError
from altapy.report.figures import draw_curve, label, new_figure


def plot_cutsets(result: CutSetResult) -> Figure:
    if not result.dates:
        raise UsageError("a plot needs dates: give --at, as in --at 0:8760:120")
    figure, (axes,) = new_figure()
    draw_curve(axes, result.dates, result.probabilities)
    label(axes, title=f"{result.model} (exact)", x="time", y=f"probability that {result.top} holds")
    axes.set_ylim(bottom=0)
    return figure
