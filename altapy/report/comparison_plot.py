"""The picture of a comparison, a row for each indicator: over the varied parameter, or beside the differences."""

from collections.abc import Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from altapy.analysis.compare.result import Comparison, Variant
from altapy.analysis.compare.variants import settings_text, value_text
from altapy.errors import UsageError
from altapy.report.figures import COLOURS, add_legend, draw_curve, label, new_figure, plain
from altapy.report.panels import draw_intervals, headed, quantity, short, thinned, when
from altapy.report.sections import fitting_dates, percent

_MOST_INDICATORS = 8
_MOST_CURVES = 14  # in a panel
_MOST_DATES = 5  # as curves of a sweep
_MOST_TICKS = 12
_LOGARITHMIC_FROM = 50  # the ratio of the largest value to the least
_DASHES = ("-", "--", ":", "-.")
_DIFFERENCE = "difference (corrected interval)"
_BESIDE = {"loc": "upper left", "bbox_to_anchor": (1, 1)}


def _is_number(value: object) -> bool:
    return type(value) in (int, float) and bool(np.isfinite(value))  # type: ignore[call-overload]


def _swept(comparison: Comparison) -> str | None:
    """The parameter for the x axis: the first that is a number. Symbols make an axis only where time does not."""
    values = {
        path: {variant.parameters.get(path) for variant in comparison.variants}
        for path in comparison.variants[0].parameters
    }
    paths = [path for path, taken in values.items() if len(taken) > 1 and None not in taken]
    numbers = [path for path in paths if all(map(_is_number, values[path]))]
    return next(iter(numbers or (paths if len(comparison[0].time) == 1 else ())), None)


def _series(comparison: Comparison, path: str) -> dict[str, list[Variant]]:
    """The variants that differ in this parameter alone."""
    has_models = len({variant.origin for variant in comparison.variants}) > 1
    series: dict[str, list[Variant]] = {}
    for variant in comparison.variants:
        others = settings_text({name: value for name, value in variant.parameters.items() if name != path})
        series.setdefault(", ".join(filter(None, [variant.origin * has_models, others])), []).append(variant)
    return series


def _spans_decades(values: np.ndarray) -> bool:
    return bool(values.min() > 0 and values.max() >= _LOGARITHMIC_FROM * values.min())


def _draw_sweep(axes: Axes, series: Mapping[str, list[Variant]], path: str, row: int) -> None:
    values = list(dict.fromkeys(variant.parameters[path] for variants in series.values() for variant in variants))
    is_numeric = all(map(_is_number, values))
    places = {value: float(value) if is_numeric else float(rank) for rank, value in enumerate(values)}
    estimate = next(iter(series.values()))[0].result[row]
    dates = range(len(estimate.time))[fitting_dates(len(estimate.time), 1, _MOST_DATES if len(series) == 1 else 1)]
    lines: dict[str, Artist] = {}
    lows = []
    for rank, (name, variants) in enumerate(series.items()):
        variants = sorted(variants, key=lambda variant: places[variant.parameters[path]])
        x = np.array([places[variant.parameters[path]] for variant in variants])
        for date in reversed(dates):
            found = [variant.result[row] for variant in variants]
            mean, low, high = np.array([(each.mean[date], each.low[date], each.high[date]) for each in found]).T
            if is_numeric:
                line = draw_curve(axes, x, mean, low, high)
            else:  # nothing lies between two symbols, so no line joins them
                shifted = x + 0.3 * ((rank + 0.5) / len(series) - 0.5)
                line = draw_curve(axes, shifted, mean, linestyle="none", marker="o", markersize=4, markevery=None)
                axes.vlines(shifted, low, high, color=line.get_color())
            lines[name or when(estimate.time[date])] = line
            lows.append(low)
    ticks = np.array(list(places.values()))
    is_even = np.allclose(np.diff(np.sort(ticks), 2), 0, atol=1e-6 * np.ptp(ticks)) and len(ticks) > 2
    if is_numeric and not is_even and _spans_decades(ticks):
        axes.set_xscale("log")
        if _spans_decades(np.concatenate(lows)):
            axes.set_yscale("log")
    elif not is_numeric or (len(ticks) <= _MOST_TICKS and all(type(value) is int for value in values)):
        axes.set_xticks(ticks, [plain(short(value_text(value))) for value in values], usetex=False)
    if not is_numeric:
        axes.set_xlim(-0.5, len(ticks) - 0.5)
    title = short(estimate.name or estimate.label) + (f" {when(estimate.time[-1])}" if len(dates) == 1 else "")
    label(axes, title=title, x=path, y=quantity(estimate.indicator))
    if len(lines) > 1:
        add_legend(axes, lines, **_BESIDE)


def _draw_curves(left: Axes, right: Axes, comparison: Comparison, row: int) -> None:
    lines: dict[str, Artist] = {}
    right.axhline(0, color=COLOURS[0], linewidth=1.2)
    for position, variant in enumerate(comparison.variants[:_MOST_CURVES]):
        each = variant.result[row]
        dashes = _DASHES[position % len(_DASHES)]  # variants often agree, and one must not hide the others
        line = draw_curve(left, *thinned(each.time, each.mean, each.low, each.high), linestyle=dashes)
        lines[variant.name] = line
        if position:
            gap, low, high = (array[row] for array in comparison.pairs[0, position][:3])
            draw_curve(right, *thinned(each.time, gap, low, high), color=line.get_color(), linestyle=dashes)
    label(left, title=short(each.name or each.label), x="time", y=quantity(each.indicator))
    label(right, title=f"minus {short(comparison.variants[0].name)}", x="time", y=_DIFFERENCE)
    for axes in (left, right):
        axes.locator_params(axis="x", nbins=5)
    add_legend(right, lines, **_BESIDE)


def _draw_points(left: Axes, right: Axes, comparison: Comparison, row: int) -> None:
    variants = comparison.variants[:_MOST_CURVES]
    names, found = [variant.name for variant in variants], [variant.result[row] for variant in variants]
    draw_intervals(left, names, [(each.mean[0], each.low[0], each.high[0]) for each in found], COLOURS)
    gaps = [[array[row, 0] for array in comparison.pairs[0, position][:3]] for position in range(1, len(variants))]
    right.axvline(0, color=COLOURS[0], linewidth=1.2)
    draw_intervals(right, [""] * len(names), [[np.nan] * 3, *gaps], COLOURS)
    first = found[0]
    label(left, title=f"{short(first.name or first.label)} {when(first.time[0])}", x=quantity(first.indicator))
    label(right, title=f"minus {short(names[0])}", x=_DIFFERENCE)


def plot_comparison(comparison: Comparison) -> Figure:
    first, path = comparison[0], _swept(comparison)
    if not first.estimates:
        raise UsageError("there is nothing to plot: the models have no observer; name a variable with -i")
    rows, level = min(len(first.estimates), _MOST_INDICATORS), percent(comparison.confidence)
    if path is not None:
        series = _series(comparison, path)
        curves = len(series)
        figure, panels = new_figure(rows, panel=(8.0, 4.2 if rows == 1 else 3.1))
        for row, axes in enumerate(panels):
            _draw_sweep(axes, dict(list(series.items())[:_MOST_CURVES]), path, row)
    else:
        curves, has_curves = len(comparison.variants), len(first.time) > 1
        height = 3.1 if has_curves else 1.3 + 0.22 * min(curves, _MOST_CURVES)
        figure, panels = new_figure(rows, 2, panel=(5.4, height + 0.4 / rows))
        for row in range(rows):
            (_draw_curves if has_curves else _draw_points)(panels[2 * row], panels[2 * row + 1], comparison, row)
    models = list(dict.fromkeys(variant.origin for variant in comparison.variants))
    subject = short(first.model) if len(models) == 1 else f"{len(models)} models"
    cuts = [(rows, len(first.estimates), "indicators"), (_MOST_CURVES, curves, "curves")]
    return headed(
        figure,
        f"{subject}{' (PARTIAL)' * comparison.partial}: {level} intervals",
        ", ".join(f"the first {shown} of {total:,} {kind}" for shown, total, kind in cuts if shown < total),
    )
