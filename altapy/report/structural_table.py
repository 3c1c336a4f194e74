"""A structural analysis as text for people."""

import math
from collections import Counter

import numpy as np

from altapy.analysis.structural.result import StructuralResult
from altapy.report.tables import date_text, printable, table_text

_MOST_CUT_SETS = 100
_MOST_DATES = 6  # columns of contributions


def structural_table(result: StructuralResult) -> str:
    sections = (_heading(result), _reliability(result), _cut_sets(result), _contributions(result))
    return "\n\n".join(filter(None, sections))


def _heading(result: StructuralResult) -> str:
    method = "exact" if result.runs is None else f"{result.runs:,} histories, seed {result.seed}"
    secured = f"; secured: {', '.join(result.secured)}" if result.secured else ""
    return printable(f"{result.property.capitalize()} of {result.system} ({method}){secured}")


def _reliability(result: StructuralResult) -> str:
    dates = list(map(date_text, result.dates))
    if result.confidence is None:
        header, columns = ["unreliability"], [result.unreliability]
    else:
        level = f"{100 * result.confidence:g}%"
        header, columns = [f"{level} low", f"{level} high"], [result.reliability.low, result.reliability.high]
    rows = zip(dates, result.reliability.mean, *columns, strict=True)
    return table_text(["time", "reliability", *header], rows, align=">" * (2 + len(header)))


def _cut_sets(result: StructuralResult) -> str:
    if result.cutsets == ((),):
        return f"The system lacks {result.property} even when nothing has failed."
    lines = [f"Essential parameters: {', '.join(result.essential) or 'none'}"]
    if components := [cut[0] for cut in result.cutsets if len(cut) == 1 and cut[0] not in result.essential]:
        lines.append(f"Essential components: {', '.join(components)}")
    orders = ", ".join(f"{count:,} of order {order}" for order, count in Counter(map(len, result.cutsets)).items())
    lines += ["", f"Minimal cut sets: {orders or 'none'}"]
    if result.cutsets_max_order is not None:
        lines.append(f"Incomplete: cut sets above order {result.cutsets_max_order} were not sought (see --max-order).")
    lines += [f"  {{{', '.join(cut)}}}" for cut in result.cutsets[:_MOST_CUT_SETS]]
    if hidden := result.cutsets[_MOST_CUT_SETS:]:
        lines.append(f"  and {len(hidden):,} more, which --format json lists")
    return "\n".join(lines)


def _contributions(result: StructuralResult) -> str:
    if not result.contributions:
        return ""
    columns = np.unique(np.linspace(len(result.dates) - 1, 0, _MOST_DATES).round().astype(int)).tolist()
    rows = [
        [name, *(_share(mean[column], low[column], high[column]) for column in columns)]
        for name, (mean, low, high) in result.contributions.items()
    ]
    caption = f"Contributions: % of the cases with each loss in which {result.property} is lost too"
    if result.confidence is not None:
        caption += f" ({100 * result.confidence:g}% intervals)"
    if len(columns) < len(result.dates):
        caption += f"\n({len(columns)} of the {len(result.dates):,} dates; JSON and CSV have them all)"
    header = ["loss of", *(f"t={date_text(date)}" for date in result.dates[columns])]
    return f"{caption}\n{table_text(header, rows, align='<' + '>' * len(columns))}"


def _share(mean: float, low: float, high: float) -> str:
    if math.isnan(mean):
        return "-"
    if low == high:
        return f"{100 * mean:.2e}" if 0 < mean < 1e-4 else f"{100 * mean:.2f}"
    return f"{100 * mean:.1f} ({math.floor(100 * low)}-{math.ceil(100 * high)})"
