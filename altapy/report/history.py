"""One history as text for people."""

from collections.abc import Iterator

from altapy.analysis.trace.history import Step, Trace
from altapy.report.tables import cell_text, date_text, number_text, printable, table_text

_CHANGES_WIDTH = 72


def _change_lines(step: Step) -> Iterator[str]:
    line = ""
    for name, value in step.changes.items():
        change = f"{name} = {number_text(value, 9) if isinstance(value, float) else cell_text(value)}"
        if line and len(line) + len(change) > _CHANGES_WIDTH:
            yield f"{line},"
            line = ""
        line += f", {change}" if line else change
    yield line


def trace_text(trace: Trace) -> str:
    rows: list[list[str]] = []
    last_date = None
    for step in (Step(0.0, "(start)", trace.initial), *trace.steps):
        is_smooth = step.event is None and step.changes.keys() <= trace.curves.keys()
        if is_smooth and date_text(step.time) == last_date:
            continue  # a move below the digits shown
        last_date = date_text(step.time)
        first, *others = _change_lines(step)
        rows.append([last_date, step.event or ("(time passes)" if is_smooth else "(threshold)"), first])
        rows += [["", "", line] for line in others]
    rows.append([date_text(trace.end), "(end)" if trace.fault is None else "(fault)", ""])
    heading = printable(f"{trace.model}: history {trace.history}, seed {trace.seed}")
    return f"{heading}\n\n{table_text(['time', 'event', 'changes'], rows, align='><<')}"
