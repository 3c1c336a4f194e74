"""A cut set analysis as sections and a chart."""

import math
from decimal import Decimal
from typing import TYPE_CHECKING

from altapy.analysis.common.quantities import (
    moment,
)
from altapy.analysis.cutsets.listing import CutSet
from altapy.analysis.cutsets.mission import Mission
from altapy.analysis.cutsets.orders import Order
from altapy.analysis.cutsets.sil import HIGH_DEMAND, LOW_DEMAND, sil_text
from altapy.errors import UsageError
from altapy.report.charts import Chart, Curve, Curves, Intervals, Panel, cuts_text
from altapy.report.content import DatedRows, Headline, Report, Role, Row, Section, Table, date_cell
from altapy.report.tables import (
    counted,
    number_text,
    shortened,
)

if TYPE_CHECKING:
    from altapy.analysis.cutsets.result import CutSetResult

_MOST_ROWS, _MOST_BARS = 100, 12


def _total_text(result: "CutSetResult") -> str:
    total = result.total
    return "too many to count" if total is None else f"{total:,}" if total < 10**15 else f"{Decimal(total):.3e}"


def _probability_section(result: "CutSetResult") -> Section:
    if not result.dates:
        return Section("Probability", lines=["Give --time for probabilities and importance."], notes=result.notes)
    columns = {"probability": result.probabilities}
    if result.lower_bounds is not None:
        columns = {"at least": result.lower_bounds, "at most": result.probabilities}
    rows = list(zip(map(date_cell, result.dates), *(each.tolist() for each in columns.values()), strict=True))
    table = Table(["time", *columns], DatedRows(len(rows), 1, rows.__getitem__), ">" * (1 + len(columns)))
    return Section("Probability", table, notes=result.notes)


def _mission_section(result: "CutSetResult", mission: Mission) -> Section:
    rows = [
        ("mean probability (PFDavg)", mission.mean, sil_text(mission.mean, LOW_DEMAND)),
        ("greatest probability", mission.maximum, ""),
        ("mean frequency (PFH)", mission.frequency, sil_text(mission.frequency, HIGH_DEMAND)),
    ]
    header = ("over the mission", "value" if result.lower_bounds is None else "at most", "band, if time is in hours")
    notes = ["The frequency has no exact value here; simulate gives number-of-occurrences."]
    return Section("Over the mission", Table(header, rows, "<><"), notes=notes * math.isnan(mission.frequency))


def _order_section(result: "CutSetResult") -> Section:
    rows: list[Row] = []
    for cut in (cut for cut in result.cutsets if cut.events in result.orders):
        orders = [(each.probability, order_text(each)) for each in result.orders[cut.events]]
        rows += orders or [(math.nan, f"{_events_text(cut)} (orders not worked out)")]
    columns = slice(0 if result.dates else 1, None)
    table = Table(("probability", "sequence")[columns], [row[columns] for row in rows], "><"[columns], _MOST_ROWS)
    line = f"The order of the failures matters in {counted(len(result.orders), 'cut set')}. These orders count:"
    return Section("Sequences", table, [line])


def _cut_set_section(result: "CutSetResult") -> Section:
    if result.total == 0:
        rest = "The top event is never true" if result.lower_bounds is None else "The bound is for states with no value"
        return Section("Minimal cut sets", lines=[f"Minimal cut sets: none. {rest}."])
    lines = [f"Minimal cut sets: {_total_text(result)}"]
    if result.truncated_by:
        flags = " and ".join(f"--{name.replace('_', '-')}" for name in result.truncated_by)
        lines[0] += f"; the list is truncated to {len(result.cutsets):,} by {flags}"
    if result.truncated_by and not math.isnan(result.rest_bound):
        listed, rest = number_text(result.listed_probability, 6), number_text(result.rest_bound, 6)
        lines.append(f"Those listed account for a probability of {listed}, and the rest for at most {rest}.")
    if not result.coherent:
        lines.append("They leave out what must not have occurred; the top event's probability does not.")
    columns = slice(None, None, 1 if result.dates else 2)
    rows = [[len(cut.events), cut.probability, _events_text(cut)][columns] for cut in result.cutsets]
    table = Table(("order", "probability", "events")[columns], rows, ">><"[columns], _MOST_ROWS)
    return Section("Minimal cut sets", table, lines)


def describe(result: "CutSetResult") -> Report:
    heading = f"Top event {result.top} of {result.model}" + ("" if result.coherent else " (not coherent)")
    sections = [Section("The run", lines=[heading], role=Role.RUN)]
    sections.append(_probability_section(result))
    sections += [_mission_section(result, result.mission)] if result.mission else []
    sections += [_cut_set_section(result), *([_order_section(result)] if result.orders else [])]
    if result.importance:
        header = ["event", "probability", "Birnbaum", "Fussell-Vesely", "RAW", "RRW"]
        table = Table(header, result.importance, "<>>>>>", _MOST_ROWS)
        sections.append(Section("Importance", table, [f"Importance at {moment(result.dates[-1])}"]))
    least = min((len(cut.events) for cut in result.cutsets), default=None)
    smallest = "" if least is None else f"the smallest listed has {counted(least, 'failure')}"
    headlines = [Headline("Minimal cut sets", _total_text(result), f"ways to {result.top}", smallest)]
    if result.dates:
        at = f"probability at {moment(result.dates[-1])}"
        doubt = (
            "" if result.lower_bounds is None else f"an upper bound; at least {number_text(result.lower_bounds[-1], 4)}"
        )
        headlines.insert(0, Headline(result.top, number_text(result.probability, 4), at, doubt))
        if result.mission and result.repairable:
            mean, band = number_text(result.mission.mean, 4), sil_text(result.mission.mean, LOW_DEMAND)
            headlines.insert(1, Headline("PFDavg", mean, "mean probability over the mission", band))
        for cut in result.cutsets[:1]:
            headlines.append(Headline("The likeliest", number_text(cut.probability or 0, 4), _events_text(cut)))
    return Report(result.model, f"Minimal cut sets of {result.top}", sections, headlines)


def chart(result: "CutSetResult") -> Chart:
    """The top event's probability over the dates, and the failures that contribute most."""
    if not result.dates:
        raise UsageError("a plot needs dates: give --at, as in --at 0:8760:120")
    curve, levels = Curve(result.top, result.dates, result.probabilities), {}
    if result.mission:
        curve, mean = Curve(result.top, result.mission.times, result.mission.probabilities), result.mission.mean
        limits = {limit: f"SIL {band} below" for band, limit in enumerate(LOW_DEMAND, 1)}
        levels = {limit: name for limit, name in limits.items() if 0.1 < limit / (result.mission.maximum or 1) < 1.5}
        levels = levels | {mean: f"mean {number_text(mean, 3)}"} if result.repairable else {}
    label = f"probability that {result.top} holds"
    panels: list[Panel] = [Curves("", "time", label, [curve], y_range=(0, None), levels=levels)]
    if top := sorted(result.importance, key=lambda each: -each.fussell_vesely)[:_MOST_BARS]:
        shares = [[each.fussell_vesely] * 3 for each in top]
        label = f"Fussell-Vesely importance at {moment(result.dates[-1])}"
        panels = [*panels[: len(curve.x) - 1], Intervals("", label, [e.event for e in top], shares, bars=True)]
    return Chart(
        [
            f"{shortened(result.model)} ({'exact' if result.lower_bounds is None else 'upper bound'})",
            cuts_text((len(top), len(result.importance), "events")),
        ],
        panels,
    )


def order_text(order: Order) -> str:
    return ", ".join(map(" -> ".join, order.runs))


def _events_text(cut: CutSet) -> str:
    return ", ".join(cut.events) or "(none: true before anything fails)"
