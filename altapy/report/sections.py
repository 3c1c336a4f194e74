"""Titled tables that can be shown as text or as HTML, and those of a simulation's result."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from altapy.analysis.simulate.estimator import CONDITIONAL
from altapy.analysis.simulate.result import Estimate, Result
from altapy.report.estimates import interval_texts
from altapy.report.tables import date_text, number_text, table_text

CONDITIONAL_NOTE = "* Conditional: over only the histories that gave a value by that date, not over all of them."
_MOST_DIGITS = 15


class Section(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str  # a `<` or a `>` per column
    notes: Sequence[str] = ()

    def text(self) -> str:
        parts = [self.title, table_text(self.header, self.rows, align=self.align), "\n".join(self.notes)]
        return "\n\n".join(filter(None, parts))


def percent(confidence: float) -> str:
    return f"{100 * confidence:.10g}%"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def estimate_name(estimate: Estimate) -> str:
    return estimate.label if estimate.name in (None, estimate.label) else f"{estimate.name}: {estimate.label}"


def bracketed(mean: float, low: float, high: float) -> str:
    """`mean [low, high]`, to about two digits of the interval's width."""
    if math.isnan(low):
        return number_text(mean)
    if not 0 < high - low < math.inf:
        return f"{number_text(mean)} [{number_text(low)}, {number_text(high)}]"
    place = math.floor(math.log10(high - low)) - 1

    def text(number: float) -> str:
        if not number:
            return "0"
        digits = min(max(math.floor(math.log10(abs(number))) - place + 1, 2), _MOST_DIGITS)
        return f"{number:.0f}" if 10**digits <= abs(number) < 1e12 else f"{number:#.{digits}g}".removesuffix(".")

    return f"{text(mean)} [{text(low)}, {text(high)}]"


def is_conditional(result: Result) -> bool:
    return any(each.indicator.kind in CONDITIONAL and (each.count < result.runs).any() for each in result)


def fitting_dates(dates: int, rows_per_date: int, most_rows: int) -> slice:
    """Evenly spaced dates, the last among them, that keep a table within its rows if any can."""
    stride = -(-dates // max(most_rows // max(rows_per_date, 1), 1))
    return slice((dates - 1) % stride, None, stride)


def cut(rows: Iterable[Sequence[str]], total: int, most: int | None) -> tuple[list[Sequence[str]], list[str]]:
    """At most so many of the rows, and a note if they are fewer than the total."""
    kept = list(itertools.islice(rows, most))
    return kept, [f"This shows {len(kept):,} of {total:,} rows; JSON and CSV have them all."] * (len(kept) < total)


def estimates_section(result: Result, most_rows: int) -> Section:
    level, conditional = percent(result.confidence), is_conditional(result)
    header = ["indicator", "time", "mean", f"{level} low", f"{level} high", "std", "samples"][: 6 + conditional]
    dates = fitting_dates(len(result.time), len(result.estimates), most_rows)
    rows = (
        [
            estimate_name(estimate),
            date_text(date),
            *interval_texts(mean, low, high),
            number_text(std),
            f"{count:,}" + "*" * (count < result.runs),
        ][: len(header)]
        for estimate in result
        for date, count, mean, std, low, high in list(estimate.rows())[dates]
    )
    kept, notes = cut(rows, len(result.estimates) * len(result.time), most_rows)
    return Section("Estimates", header, kept, "<" + ">" * (len(header) - 1), [CONDITIONAL_NOTE] * conditional + notes)


def result_heading(result: Result) -> list[str]:
    until, events = f" until {result.options.until}" if result.options.until else "", result.events
    return [
        f"{counted(result.runs, 'history', 'histories')}{until}, seed {result.seed}",
        f"Firings per history: {number_text(events.mean)} (from {events.min:,} to {events.max:,})",
        f"Built in {result.seconds.build:.2f} s, ran in {result.seconds.run:.2f} s",
    ]
