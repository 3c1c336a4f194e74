"""A comparison as tables: the variants, their estimates and their differences."""

import math
from collections.abc import Callable, Iterator

from altapy.analysis.compare.differences import UNDETECTED
from altapy.analysis.compare.result import Comparison
from altapy.analysis.simulate.result import Result
from altapy.report.sections import (
    CONDITIONAL_NOTE,
    Section,
    bracketed,
    counted,
    cut,
    estimate_name,
    fitting_dates,
    is_conditional,
    percent,
)
from altapy.report.tables import date_text, number_text, printable

_SIDE_BY_SIDE = 4  # with more variants, each has a row and not a column
_DIFFERENCES_IN_TEXT = 500  # past this, dates are left out, but never a pair or an indicator


def _facts(result: Result) -> dict[str, str]:
    return {
        **{kind: f"{count:,}" for kind, count in result.flat.sizes.items()},
        "histories": f"{result.runs:,}" + " (partial)" * result.partial,
        "firings per history": number_text(result.events.mean),
        "seed": str(result.seed),
    }


def _speed(result: Result) -> dict[str, str]:
    seconds = result.seconds
    return {
        "seconds to build": f"{seconds.build:.2f}",
        "seconds to run": f"{seconds.run:.2f}",
        "histories per second": f"{result.runs / max(seconds.run, 1e-9):,.0f}",
    }


def _by_variant(title: str, comparison: Comparison, describe: Callable[[Result], dict[str, str]]) -> Section:
    facts = [describe(variant.result) for variant in comparison.variants]
    rows = [[variant.name, *each.values()] for variant, each in zip(comparison.variants, facts, strict=True)]
    table = [["variant", *facts[0]], *rows]
    if len(rows) <= _SIDE_BY_SIDE:
        table = [list(column) for column in zip(*table, strict=True)]
    return Section(title, table[0], table[1:], "<" + ">" * (len(table[0]) - 1))


def _estimates(comparison: Comparison, most_rows: int | None) -> Section:
    first, names = comparison[0], [variant.name for variant in comparison.variants]
    is_wide = len(names) <= _SIDE_BY_SIDE
    rows_per_date = len(first.estimates) * (1 if is_wide else len(names))
    dates = slice(None) if most_rows is None else fitting_dates(len(first.time), rows_per_date, most_rows)

    def rows() -> Iterator[list[str]]:
        for position, estimate in enumerate(first):
            columns = [
                [
                    bracketed(mean, low, high) + "*" * (count < variant.result.runs)
                    for _, count, mean, _, low, high in list(variant.result[position].rows())[dates]
                ]
                for variant in comparison.variants
            ]
            for date, *cells in zip(first.time[dates].tolist(), *columns, strict=True):
                start = [estimate_name(estimate), date_text(date)]
                yield from [start + cells] if is_wide else ([*start, *each] for each in zip(names, cells, strict=True))

    kept, notes = cut(rows(), rows_per_date * len(first.time), most_rows)
    conditional = any(is_conditional(variant.result) for variant in comparison.variants)
    return Section(
        f"Estimates, each with its {percent(first.confidence)} interval",
        ["indicator", "time", *(names if is_wide else ["variant", "estimate"])],
        kept,
        "<>" + (">" * len(names) if is_wide else "<>"),
        [CONDITIONAL_NOTE] * conditional + notes,
    )


def _differences(comparison: Comparison, most_rows: int | None) -> Section:
    first, total = comparison[0], comparison.comparisons
    names = [estimate_name(estimate) for estimate in first]
    dates = fitting_dates(len(first.time), total // len(first.time), most_rows or _DIFFERENCES_IN_TEXT)
    rows = (
        [
            each.second,
            each.first,
            names[position],
            date_text(each.time),
            "+" * (0 < each.difference < math.inf) + bracketed(each.difference, each.low, each.high),
            each.verdict,
        ]
        for position, each in comparison.each_difference(dates)
    )
    kept, notes = cut(rows, total, most_rows)
    significant = sum(int(found.significant.sum()) for found in comparison.pairs.values())
    notes.append(f"Significant: {significant:,} of {total:,}.")
    if any(row[-1] == UNDETECTED for row in kept):
        notes[-1] += " Where none is detected, there may still be a difference as large as the interval allows."
    level = percent(comparison.confidence)
    title = f"Differences, with intervals that hold together at {level} (Bonferroni, {counted(total, 'comparison')})"
    return Section(title, ["variant", "minus", "indicator", "time", "difference", "verdict"], kept, "<<<>><", notes)


def comparison_sections(comparison: Comparison, most_rows: int | None = None) -> list[Section]:
    return [
        _by_variant("Variants", comparison, _facts),
        _by_variant("Speed", comparison, _speed),
        *([_estimates(comparison, most_rows)] if comparison[0].estimates else []),
        *([_differences(comparison, most_rows)] if comparison.comparisons else []),
    ]


def comparison_heading(comparison: Comparison) -> str:
    until, count = comparison[0].options.until, len(comparison.variants)
    share = f"{count} of {comparison.planned}" if count < comparison.planned else count
    return f"{share} variants{f' until {until}' if until else ''}, seed {comparison.seed}"


def comparison_text(comparison: Comparison) -> str:
    heading = "PARTIAL RESULT: the run was interrupted\n" * comparison.partial
    heading += printable(f"Comparison of {comparison_heading(comparison)}")
    variants, *others = comparison_sections(comparison)
    return "\n\n".join([heading, variants._replace(title="").text(), *(section.text() for section in others)])
