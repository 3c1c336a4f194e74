"""A comparison as tables: the variants, their estimates and their differences."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from altapy.analysis.common.quantities import (
    MOST_HEADLINES,
    interval_headline,
    moment,
)
from altapy.analysis.compare.best import MINIMIZE, Best
from altapy.analysis.compare.outcomes import Difference, Pairs, Variant, each_difference
from altapy.analysis.simulate.result import CONDITIONAL_NOTE, Estimate, Result
from altapy.report.content import DatedRows, Headline, Interval, Role, Row, Section, Shown, Table, date_cell
from altapy.report.tables import (
    bracketed,
    counted,
    percent,
)

_SIDE_BY_SIDE = 4  # with more variants, each has a row and not a column, and is set against the first alone
_MOST_DIFFERENCES, _MOST_ROWS_PER_INDICATOR = 500, 40  # past these, a terminal leaves out dates


def _facts(result: Result) -> dict[str, Any]:
    return {
        **{kind: Shown(count, f"{count:,}") for kind, count in result.flat.sizes.items()},
        "histories": Shown(result.runs, f"{result.runs:,}" + " (partial)" * result.partial),
        "firings per history": result.events.mean,
        "seed": result.seed,
    }


def _speed(result: Result) -> dict[str, Any]:
    (build, run), rate = result.seconds, result.runs / max(result.seconds.run, 1e-9)
    return {
        "seconds to build": Shown(build, f"{build:.2f}"),
        "seconds to run": Shown(run, f"{run:.2f}"),
        "histories per second": Shown(rate, f"{rate:,.0f}"),
    }


def _by_variant(variants: Sequence[Variant], describe: Callable[[Result], dict[str, Any]]) -> Table:
    facts = [describe(variant.result) for variant in variants]
    rows = [["variant", *facts[0]], *([v.name, *each.values()] for v, each in zip(variants, facts, strict=True))]
    if len(variants) <= _SIDE_BY_SIDE:
        rows = [list(column) for column in zip(*rows, strict=True)]
    return Table(rows[0], rows[1:], "<".ljust(len(rows[0]), ">"))


def _intervals(result: Result, row: int, dates: slice) -> list[Interval]:
    rows = result[row].rows(dates)
    return [Interval(mean, low, high, suffix="*" * (count < result.runs)) for _, count, mean, _, low, high in rows]


def _gap(each: Difference) -> Interval:
    return Interval(each.difference, each.low, each.high, prefix="+" * (0 < each.difference < math.inf))


def _side_by_side(variants: Sequence[Variant]) -> Table:
    first = variants[0].result

    def rows(dates: slice) -> Iterator[Row]:
        for row, estimate in enumerate(first):
            columns = [_intervals(variant.result, row, dates) for variant in variants]
            for date, *cells in zip(first.time[dates].tolist(), *columns, strict=True):
                yield estimate.title, date_cell(date), *cells

    header = ["indicator", "time", *(variant.name for variant in variants)]
    return Table(header, DatedRows(len(first.time), len(first.estimates), rows), "<".ljust(len(header), ">"))


def _against_first(variants: Sequence[Variant], pairs: Pairs, row: int) -> Table:
    """One indicator, with a row for each variant and date."""
    time = variants[0].result.time

    def rows(dates: slice) -> Iterator[Row]:
        for position, variant in enumerate(variants):
            pair = {(0, position): pairs[0, position]} if position else {}
            gaps = ((_gap(each), each.verdict) for at, each in each_difference(variants, pair, dates) if at == row)
            for date, interval in zip(time[dates].tolist(), _intervals(variant.result, row, dates), strict=True):
                yield variant.name, date_cell(date), interval, *next(gaps, ("", ""))

    header = ["variant", "time", "estimate", f"minus {variants[0].name}", "verdict"]
    most = max(_MOST_ROWS_PER_INDICATOR, len(variants))
    return Table(header, DatedRows(len(time), len(variants), rows), "<>>><", most)


def _every_estimate(variants: Sequence[Variant]) -> Table:
    first, level = variants[0].result, percent(variants[0].result.confidence)

    def rows(dates: slice) -> Iterator[Row]:
        for variant in variants:
            start = (variant.name, *variant.parameters.values())
            for estimate in variant.result:
                for date, count, mean, std, low, high in estimate.rows(dates):
                    yield *start, estimate.title, date_cell(date), mean, low, high, std, count

    figures = ["mean", f"{level} low", f"{level} high", "std", "samples"]
    header = ["variant", *variants[0].parameters, "indicator", "time", *figures]
    return Table(header, DatedRows(len(first.time), len(variants) * len(first.estimates), rows), "")


def _every_difference(variants: Sequence[Variant], pairs: Pairs) -> Table:
    first = variants[0].result
    titles, per_date = [estimate.title for estimate in first], len(pairs) * len(first.estimates)

    def rows(dates: slice) -> Iterator[Row]:
        for row, each in each_difference(variants, pairs, dates):
            yield each.second, each.first, titles[row], date_cell(each.time), _gap(each), each.verdict

    header = ["variant", "minus", "indicator", "time", "difference", "verdict"]
    return Table(header, DatedRows(len(first.time), per_date, rows), "<<<>><", max(_MOST_DIFFERENCES, per_date))


def comparison_sections(heading: str, variants: Sequence[Variant], pairs: Pairs) -> list[Section]:
    first, level = variants[0].result, percent(variants[0].result.confidence)
    sections = [
        Section("Variants", _by_variant(variants, _facts), [heading, ""], role=Role.RUN),
        Section("Speed", _by_variant(variants, _speed), ["Speed", ""], role=Role.RUN),
    ]
    if not first.estimates:
        return sections
    differences = _every_difference(variants, pairs)
    conditional = [CONDITIONAL_NOTE] * any(variant.result.is_conditional for variant in variants)
    together = f"intervals that hold together at {level} (Bonferroni, {counted(differences.size, 'comparison')})"
    significant = sum(int(found.significant.sum()) for found in pairs.values())
    verdict = f"Significant: {significant:,} of {differences.size:,}."
    if any((found.judged & ~found.significant).any() for found in pairs.values()):
        verdict += " Where none is detected, there may still be a difference as large as the interval allows."
    is_sweep = len(variants) > _SIDE_BY_SIDE
    if is_sweep:
        notes = [f"Estimates have {level} intervals. Differences have {together}.", verdict, *conditional]
        notes.append("JSON, CSV and the workbook have the difference of every pair.")
        for row, estimate in enumerate(first):
            table, is_last = _against_first(variants, pairs, row), row == len(first.estimates) - 1
            sections.append(Section(estimate.title, table, [estimate.title], notes * is_last, Role.DIGEST))
    else:
        caption = f"Estimates, each with its {level} interval"
        sections.append(Section("Estimates", _side_by_side(variants), [caption, ""], conditional, Role.DIGEST))
    sections.append(Section("Estimates", _every_estimate(variants), role=Role.DATA))
    role = Role.DATA if is_sweep else Role.RESULT
    return sections + [
        Section("Differences", differences, [f"Differences, with {together}", ""], [verdict], role)
    ] * bool(pairs)


def comparison_headlines(variants: Sequence[Variant], pairs: Pairs) -> list[Headline]:
    """For the first indicators, the lowest and the highest variant at the mission time, and what lies between."""
    headlines = []
    for row, estimate in enumerate(variants[0].result.estimates[: MOST_HEADLINES // 3] if pairs else ()):
        means = np.array([variant.result[row].mean[-1] for variant in variants])
        order = [position for position in np.argsort(means, kind="stable").tolist() if not np.isnan(means[position])]
        if len(order) < 2:
            continue
        name, pair = estimate.name or estimate.label, (min(order[0], order[-1]), max(order[0], order[-1]))
        gap = [each for _, each in each_difference(variants, {pair: pairs[pair]}, slice(-1, None))][row]
        words = ("Lowest {}", "Highest {}") if gap.significant else ("{}", "{}")  # noise must not name a winner
        for word, variant in zip(words, (variants[order[0]], variants[order[-1]]), strict=True):
            headlines.append(variant.result.headline(variant.result[row], f"{word.format(name)}: {variant.name}"))
        figures = (gap.difference, gap.low, gap.high) if pair[0] == order[0] else (-gap.difference, -gap.high, -gap.low)
        level = percent(variants[0].result.confidence)
        headlines.append(
            interval_headline(
                "The widest gap" if len(variants) > 2 else "The gap", gap.verdict, f"corrected {level}", *figures
            )
        )
    return headlines


def _extreme(best: Best) -> str:
    return f"the {'lowest' if best.goal == MINIMIZE else 'highest'} {best.indicator} at {moment(best.time)}"


def _rivals(best: Best, confidence: float) -> str:
    if not best.contenders:
        return f"It beats every other variant, at {percent(confidence)} confidence."
    return f"It cannot be told from these, at {percent(confidence)} confidence: {'; '.join(best.contenders)}."


def best_section(best: Best, winner: Result, estimate: Estimate) -> Section:
    figure = bracketed(estimate.mean[-1], estimate.low[-1], estimate.high[-1])
    lines = [f"Best: {best.variant}, with {_extreme(best)}: {figure}.", _rivals(best, winner.confidence)]
    return Section("The best variant", lines=lines)


def best_headline(best: Best, winner: Result, estimate: Estimate) -> Headline:
    meaning = f"{_extreme(best)}, {winner.headline(estimate).figure}"
    return Headline("Best variant", best.variant or "", meaning, _rivals(best, winner.confidence))
