"""A simulation's result as text for people."""

import math
from functools import lru_cache

from altapy.analysis.simulate.estimator import CONDITIONAL
from altapy.analysis.simulate.result import Result
from altapy.report.tables import date_text, number_text, printable, table_text

_MOST_DIGITS = 15


def interval_texts(mean: float, low: float, high: float) -> list[str]:
    """The three numbers, with enough digits to tell them apart: an availability of 0.9999999 is not 1."""
    digits = 6
    if 0 < high - low < math.inf and mean:
        digits = min(max(digits, 3 + math.floor(math.log10(abs(mean)) - math.log10(high - low))), _MOST_DIGITS)
    return [number_text(number, digits) for number in (mean, low, high)]


@lru_cache(4096)  # a large result repeats most of its figures
def _figure_texts(count: int, runs: int, mean: float, std: float, low: float, high: float) -> tuple[str, ...]:
    return (*interval_texts(mean, low, high), number_text(std), f"{count}*" if count < runs else f"{count} ")


def _heading(result: Result) -> list[str]:
    events, seconds = result.events, result.seconds
    histories = f"{result.runs:,} {'history' if result.runs == 1 else 'histories'}"
    until = f" until {result.options.until}" if result.options.until else ""
    return [
        *(["PARTIAL RESULT: the run was interrupted"] if result.partial else []),
        printable(f"{result.model}: {histories}{until}, seed {result.seed}"),
        f"Firings per history: {number_text(events.mean)} (from {events.min:,} to {events.max:,})",
        f"Built in {seconds.build:.2f} s, ran in {seconds.run:.2f} s",
    ]


def result_text(result: Result) -> str:
    lines = _heading(result)
    if not result.estimates:
        return "\n".join(lines)
    is_conditional = any(e.indicator.kind in CONDITIONAL and (e.count < result.runs).any() for e in result)
    level = f"{100 * result.confidence:.10g}%"
    header = ["indicator", "time", "mean", f"{level} low", f"{level} high", "std", "samples"]
    width = len(header) if is_conditional else len(header) - 1
    rows, dates = [], [date_text(date) for date in result.time.tolist()]
    for estimate in result:
        label = estimate.label if estimate.name in (None, estimate.label) else f"{estimate.name}: {estimate.label}"
        for date, (_, count, mean, std, low, high) in zip(dates, estimate.rows(), strict=True):
            rows.append((label, date, *_figure_texts(count, result.runs, mean, std, low, high))[:width])
    lines += ["", table_text(header[:width], rows, align="<" + ">" * (width - 1))]
    if is_conditional:
        lines += ["", "* Conditional: over only the histories that gave a value by that date, not over all of them."]
    return "\n".join(lines)
