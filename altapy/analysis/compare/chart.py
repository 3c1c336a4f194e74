"""The chart of a comparison, a row for each indicator: over the varied parameter, or beside the differences."""

from collections.abc import Mapping, Sequence

import numpy as np

from altapy.analysis.common.quantities import (
    moment,
    quantity,
)
from altapy.analysis.compare.outcomes import Pairs, Variant
from altapy.analysis.compare.variants import settings_text
from altapy.errors import UsageError
from altapy.report.charts import Chart, Curve, Curves, Intervals, Panel, cuts_text
from altapy.report.content import (
    fitting_dates,
)
from altapy.report.tables import (
    percent,
    shortened,
    value_text,
)

_MOST_INDICATORS = 8
_MOST_CURVES = 14  # in a panel
_MOST_DATES = 5  # as curves of a sweep
_MOST_TICKS = 12
_LOGARITHMIC_FROM = 50  # the ratio of the largest value to the least
_DIFFERENCE = "difference (corrected interval)"


def _is_number(value: object) -> bool:
    return type(value) in (int, float) and bool(np.isfinite(value))  # type: ignore[call-overload]


def _swept(variants: Sequence[Variant]) -> str | None:
    """The parameter for the x axis: the first that is a number. Symbols make an axis only where time does not."""
    values = {path: {variant.parameters.get(path) for variant in variants} for path in variants[0].parameters}
    paths = [path for path, taken in values.items() if len(taken) > 1 and None not in taken]
    numbers = [path for path in paths if all(map(_is_number, values[path]))]
    return next(iter(numbers or (paths if len(variants[0].result.time) == 1 else ())), None)


def _series(variants: Sequence[Variant], path: str) -> dict[str, list[Variant]]:
    """The variants that differ in this parameter alone."""
    has_models = len({variant.origin for variant in variants}) > 1
    series: dict[str, list[Variant]] = {}
    for variant in variants:
        others = settings_text({name: value for name, value in variant.parameters.items() if name != path})
        series.setdefault(", ".join(filter(None, [variant.origin * has_models, others])), []).append(variant)
    return series


def _spans_decades(values: np.ndarray) -> bool:
    return bool(values.min() > 0 and values.max() >= _LOGARITHMIC_FROM * values.min())


def _sweep(series: Mapping[str, list[Variant]], path: str, row: int) -> Curves:
    values = list(dict.fromkeys(variant.parameters[path] for variants in series.values() for variant in variants))
    is_numeric = all(map(_is_number, values))
    places = {value: float(value) if is_numeric else float(rank) for rank, value in enumerate(values)}
    estimate = next(iter(series.values()))[0].result[row]
    dates = range(len(estimate.time))[fitting_dates(len(estimate.time), 1, _MOST_DATES if len(series) == 1 else 1)]
    curves = []
    for rank, (name, variants) in enumerate(series.items()):
        variants = sorted(variants, key=lambda variant: places[variant.parameters[path]])
        x = np.array([places[variant.parameters[path]] for variant in variants])
        if not is_numeric:  # nothing lies between two symbols, so no line joins them
            x += 0.3 * ((rank + 0.5) / len(series) - 0.5)
        for date in reversed(dates):
            found = [variant.result[row] for variant in variants]
            mean, low, high = np.array([(each.mean[date], each.low[date], each.high[date]) for each in found]).T
            curves.append(Curve(name or moment(estimate.time[date]), x, mean, low, high, joined=is_numeric))
    ticks = np.array(list(places.values()))
    is_even = np.allclose(np.diff(np.sort(ticks), 2), 0, atol=1e-6 * np.ptp(ticks)) and len(ticks) > 2
    is_logarithmic = is_numeric and not is_even and _spans_decades(ticks)
    is_counted = not is_numeric or (len(ticks) <= _MOST_TICKS and all(type(value) is int for value in values))
    return Curves(
        estimate.name or estimate.label,
        path,
        quantity(estimate.indicator, estimate.time[-1] if len(dates) == 1 else None),
        curves,
        log_x=is_logarithmic,
        log_y=is_logarithmic and _spans_decades(np.concatenate([np.asarray(curve.low) for curve in curves])),
        x_ticks={place: value_text(value) for value, place in places.items()} if is_counted else {},
    )


def _beside_differences(variants: Sequence[Variant], pairs: Pairs, row: int) -> list[Panel]:
    names, found = [variant.name for variant in variants], [variant.result[row] for variant in variants]
    gaps = [[array[row] for array in pairs[0, position][:3]] for position in range(1, len(variants))]
    first = found[0]
    title, versus = first.name or first.label, f"minus {names[0]}"
    if len(first.time) == 1:
        figures = [(each.mean[0], each.low[0], each.high[0]) for each in found]
        return [
            Intervals(title, quantity(first.indicator, first.time[0]), names, figures, coloured=True),
            Intervals(versus, _DIFFERENCE, names, [[[np.nan]] * 3, *gaps], coloured=True, mark=0),
        ]
    curves = [Curve(names[n], each.time, each.mean, each.low, each.high, style=n) for n, each in enumerate(found)]
    differences = [Curve(names[n], first.time, *gap[:3])._replace(style=n) for n, gap in enumerate(gaps, 1)]
    if len(differences) == 1:
        versus = f"{shortened(names[1], 26)} minus {shortened(names[0], 26)}"
    return [
        Curves(title, "time", quantity(first.indicator), curves),
        Curves(versus, "time", _DIFFERENCE, differences, levels={0: ""}),
    ]


def comparison_chart(variants: Sequence[Variant], pairs: Pairs, is_partial: bool) -> Chart:
    first, path = variants[0].result, _swept(variants)
    if not first.estimates:
        raise UsageError("there is nothing to plot: the models have no observer; name a variable with -i")
    rows = range(min(len(first.estimates), _MOST_INDICATORS))
    panels: list[Panel]
    if path is not None:
        series = _series(variants, path)
        curves, panels = len(series), [_sweep(dict(list(series.items())[:_MOST_CURVES]), path, row) for row in rows]
    else:
        curves = len(variants)
        panels = [panel for row in rows for panel in _beside_differences(variants[:_MOST_CURVES], pairs, row)]
    models = {variant.origin for variant in variants}
    subject = shortened(first.model) if len(models) == 1 else f"{len(models)} models"
    heading = f"{subject}{' (PARTIAL)' * is_partial}: {percent(first.confidence)} intervals"
    cuts = cuts_text((_MOST_INDICATORS, len(first.estimates), "indicators"), (_MOST_CURVES, curves, "curves"))
    return Chart([heading, cuts], panels, 1 if path else 2)
