"""The picture of a simulation: a panel for each quantity, with confidence bands."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from altapy.analysis.simulate.result import Estimate, Result
from altapy.errors import UsageError
from altapy.report.figures import add_legend, draw_curve, label, new_figure
from altapy.report.panels import draw_intervals, headed, quantity, short, thinned, when
from altapy.report.sections import counted, percent

_MOST_PANELS = 12
_MOST_CURVES = 10  # in a panel; of more, evenly spaced ones are drawn
_MOST_SEPARATE = 4  # numeric observers that get panels of their own, since their units may differ


def _groups(result: Result) -> list[list[Estimate]]:
    numbers = {each.indicator.observer for each in result if each.indicator.value is None}
    groups: dict[tuple[str, str], list[Estimate]] = {}
    for estimate in result:
        indicator = estimate.indicator
        is_separate = indicator.value is None and len(numbers) <= _MOST_SEPARATE
        groups.setdefault((indicator.kind, indicator.observer if is_separate else ""), []).append(estimate)
    return list(groups.values())


def _draw(axes: Axes, estimates: Sequence[Estimate]) -> None:
    first, names = estimates[0], [each.name or each.label for each in estimates]
    if len(first.time) == 1:
        draw_intervals(axes, names, [(each.mean[0], each.low[0], each.high[0]) for each in estimates])
        label(axes, title=when(first.time[0]), x=quantity(first.indicator))
        return
    lines = [draw_curve(axes, *thinned(each.time, each.mean, each.low, each.high)) for each in estimates]
    label(axes, title=short(names[0]) if len(lines) == 1 else "", x="time", y=quantity(first.indicator))
    axes.locator_params(axis="x", nbins=6)
    if len(lines) > 1:
        add_legend(axes, dict(zip(names, lines, strict=True)), loc="upper left", bbox_to_anchor=(1, 1))


def plot_result(result: Result) -> Figure:
    if not result.estimates:
        raise UsageError(f"there is nothing to plot: {result.model} has no observer; name a variable with -i")
    groups = [group[:: -(-len(group) // _MOST_CURVES)] for group in _groups(result)[:_MOST_PANELS]]
    most = max(map(len, groups))
    has_curves = len(result.time) > 1
    columns = 2 if has_curves and len(groups) > 2 else 1
    height = (4.2 if len(groups) == 1 else 3.1) if has_curves else 1.3 + 0.22 * most + 0.4 / len(groups)
    width = 8.0 if columns == 1 or most > 1 else 5.5
    figure, panels = new_figure(-(-len(groups) // columns), columns, panel=(width, height))
    for axes, group in zip(panels, groups, strict=False):
        _draw(axes, group)
    for axes in panels[len(groups) :]:
        axes.remove()
    shown, total = sum(map(len, groups)), len(result.estimates)
    histories = counted(result.runs, "history", "histories") + " (PARTIAL)" * result.partial
    return headed(
        figure,
        f"{short(result.model)}: {histories}, {percent(result.confidence)} intervals",
        f"{shown} of {total:,} indicators; choose others with -i" if shown < total else "",
    )
