"""A result in the official simulator's tab-separated layout, for the scripts that parse it."""

import math
from datetime import datetime, timedelta

from altapy.analysis.simulate.result import Estimate, Result
from altapy.formats.csv import inert
from altapy.gts.expressions import Value


def _field(cell: Value) -> str:
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, str):
        return inert(" ".join(cell.replace("\t", " ").splitlines()))
    return "" if math.isnan(cell) else repr(cell)


def _bare(*cells: Value) -> str:
    return "\t".join(map(_field, cells))


def _row(*cells: Value) -> str:
    """Most of the layout's rows end in a tab."""
    return _bare(*cells) + "\t"


def _stamp(moment: datetime) -> str:
    weekday, month, day, clock, year = moment.ctime().split()  # in English, whatever the locale
    return f"{weekday} {month} {day:0>2} {clock} {year}"


def _name(estimate: Estimate) -> str:
    return estimate.name or estimate.label


def openaltarica_text(result: Result) -> str:
    lines = [
        "Meta-Data",
        _bare("Source file", next(iter(result.sources), "")),
        _bare("Main block", result.model),
        _bare("Tool version", result.version),
        _bare("Compiler version", result.version),
        *([_bare("Partial", "the run was interrupted")] if result.partial else []),
        "",
        "Indicators",
        _bare("Name", "Observer", "Value", "Type"),
    ]
    for estimate in result:
        indicator = estimate.indicator
        value = "non-applicable" if indicator.value is None else indicator.value
        lines.append(_row(_name(estimate), indicator.observer, value, indicator.kind))
    lines += [
        "",
        _row("Mission"),
        _row("Number of executions", result.runs),
        _row("Seed", result.seed),
        _row("Mission time", float(result.time[-1])),
        _row("Started", _stamp(result.started)),
        _row("Completed", _stamp(result.started + timedelta(seconds=sum(result.seconds)))),
        _row("Number of events fired per execution"),
        _row("Mean", "Minimum", "Maximum"),
        _row(*result.events),
        "",
        _row("Point estimates"),
        "",
    ]
    level = f"{100 * result.confidence:.10g}%"
    header = _row("Date", "Sample size", "Mean", "Standard deviation", f"{level} lower bound", f"{level} upper bound")
    for estimate in result:
        lines += [_row("Indicator", _name(estimate)), header, *(_row(*row) for row in estimate.rows()), ""]
    return "\n".join(lines) + "\n"
