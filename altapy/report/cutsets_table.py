"""A cut set analysis as text for people."""

import textwrap
from decimal import Decimal

from altapy.analysis.cutsets.result import CutSetResult
from altapy.report.tables import date_text, printable, table_text

_MOST_ROWS = 100


def cutsets_table(result: CutSetResult) -> str:
    heading = f"Top event {result.top} of {result.model}" + ("" if result.coherent else " (not coherent)")
    notes = "\n".join(textwrap.fill(printable(note), 100, break_on_hyphens=False) for note in result.notes)
    sections = (printable(heading), _probabilities(result), notes, _cut_sets(result), _importance(result))
    return "\n\n".join(filter(None, sections))


def _probabilities(result: CutSetResult) -> str:
    if not result.dates:
        return "Give --time for probabilities and importance."
    rows = zip(map(date_text, result.dates), result.probabilities, strict=True)
    return table_text(["time", "probability"], rows, align=">>")


def _cut_sets(result: CutSetResult) -> str:
    total, listed = result.total, result.cutsets
    if total == 0:
        return "Minimal cut sets: none. The top event is never true."
    counted = "too many to count" if total is None else f"{total:,}" if total < 10**15 else f"{Decimal(total):.3e}"
    lines = [f"Minimal cut sets: {counted}"]
    if result.truncated_by:
        flags = " and ".join(f"--{name.replace('_', '-')}" for name in result.truncated_by)
        lines[0] += f"; the list is truncated to {len(listed):,} by {flags}"
    if not result.coherent:
        lines.append("They leave out what must not have occurred; the top event's probability does not.")
    header = ["order", "probability", "events"]
    rows = [
        [len(cut.events), cut.probability, ", ".join(cut.events) or "(none: true before anything fails)"]
        for cut in listed[:_MOST_ROWS]
    ]
    if not result.dates:
        header, rows = header[::2], [row[::2] for row in rows]
    if rows:
        lines.append(table_text(header, rows))
    return "\n".join(lines) + _more(len(listed))


def _importance(result: CutSetResult) -> str:
    if not result.importance:
        return ""
    header = ["event", "probability", "Birnbaum", "Fussell-Vesely", "RAW", "RRW"]
    table = table_text(header, result.importance[:_MOST_ROWS])
    return f"Importance at time {date_text(result.dates[-1])}\n{table}{_more(len(result.importance))}"


def _more(rows: int) -> str:
    return f"\nand {rows - _MOST_ROWS:,} more, which JSON and CSV list" if rows > _MOST_ROWS else ""
