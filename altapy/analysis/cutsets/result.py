"""What a cut set analysis found."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from altapy.analysis.common.presentable import Presentable
from altapy.analysis.common.quantities import (
    moment,
)
from altapy.analysis.cutsets.components import Floats
from altapy.analysis.cutsets.listing import CutSet
from altapy.analysis.cutsets.quantify import Importance
from altapy.errors import UsageError
from altapy.report.charts import Chart, Curve, Curves, Intervals, Panel, cuts_text
from altapy.report.content import DatedRows, Headline, Report, Role, Section, Table, date_cell
from altapy.report.tables import (
    counted,
    number_text,
    shortened,
)
from altapy.version import __version__

_MOST_ROWS, _MOST_BARS = 100, 12


@dataclass(frozen=True, eq=False, repr=False)
class CutSetResult(Presentable):
    model: str
    top: str
    dates: tuple[float, ...]  # the mission time last; none when only the cut sets were asked for
    probabilities: Floats  # that the top event holds at each date, whatever is left out of the list
    cutsets: tuple[CutSet, ...]  # at the mission time, the likeliest first
    total: int | None  # how many minimal cut sets there are; None when they were too many to count
    truncated_by: tuple[str, ...]  # of max_order, cutoff and max_sets; none when the list is complete
    importance: tuple[Importance, ...]  # at the mission time, of each event that is in a minimal cut set
    coherent: bool
    repairable: bool
    notes: tuple[str, ...]  # how to read the figures
    warnings: tuple[str, ...]

    @property
    def probability(self) -> float:
        """At the mission time; NaN without one."""
        return float(self.probabilities[-1]) if self.dates else math.nan

    def to_dict(self) -> dict[str, Any]:
        """The layout of the command's JSON."""
        return {
            "model": self.model,
            "version": __version__,
            "top": self.top,
            "time": self.dates[-1] if self.dates else None,
            "probability": self.probability,
            "probabilities": [
                {"time": date, "probability": probability}
                for date, probability in zip(self.dates, self.probabilities.tolist(), strict=True)
            ],
            "coherent": self.coherent,
            "repairable": self.repairable,
            "cutsets_total": self.total,
            "cutsets_complete": not self.truncated_by,
            "truncated_by": list(self.truncated_by),
            "cutsets": [{"events": list(cut.events), "probability": cut.probability} for cut in self.cutsets],
            "importance": [each._asdict() for each in self.importance],
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def table(self) -> tuple[tuple[str, ...], Iterator[tuple[Any, ...]]]:
        """The header and rows of the CSV and the frame."""
        time, blank = self.dates[-1] if self.dates else None, (None,) * 4

        def rows() -> Iterator[tuple[Any, ...]]:
            for date, probability in zip(self.dates, self.probabilities.tolist(), strict=True):
                yield "top", self.top, None, date, probability, *blank
            for cut in self.cutsets:
                yield "cutset", " ".join(cut.events), len(cut.events), time, cut.probability, *blank
            for event, *measures in self.importance:
                yield "event", event, None, time, *measures

        return ("kind", "name", "order", "time", *Importance._fields[1:]), rows()

    @property
    def _total_text(self) -> str:
        total = self.total
        return "too many to count" if total is None else f"{total:,}" if total < 10**15 else f"{Decimal(total):.3e}"

    def _probability_section(self) -> Section:
        if not self.dates:
            return Section("Probability", lines=["Give --time for probabilities and importance."], notes=self.notes)
        rows = list(zip(map(date_cell, self.dates), self.probabilities.tolist(), strict=True))
        table = Table(["time", "probability"], DatedRows(len(rows), 1, rows.__getitem__), ">>")
        return Section("Probability", table, notes=self.notes)

    def _cut_set_section(self) -> Section:
        if self.total == 0:
            return Section("Minimal cut sets", lines=["Minimal cut sets: none. The top event is never true."])
        lines = [f"Minimal cut sets: {self._total_text}"]
        if self.truncated_by:
            flags = " and ".join(f"--{name.replace('_', '-')}" for name in self.truncated_by)
            lines[0] += f"; the list is truncated to {len(self.cutsets):,} by {flags}"
        if not self.coherent:
            lines.append("They leave out what must not have occurred; the top event's probability does not.")
        columns = slice(None, None, 1 if self.dates else 2)
        rows = [[len(cut.events), cut.probability, _events_text(cut)][columns] for cut in self.cutsets]
        table = Table(("order", "probability", "events")[columns], rows, ">><"[columns], _MOST_ROWS)
        return Section("Minimal cut sets", table, lines)

    def describe(self) -> Report:
        heading = f"Top event {self.top} of {self.model}" + ("" if self.coherent else " (not coherent)")
        sections = [Section("The run", lines=[heading], role=Role.RUN)]
        sections += [self._probability_section(), self._cut_set_section()]
        if self.importance:
            header = ["event", "probability", "Birnbaum", "Fussell-Vesely", "RAW", "RRW"]
            table = Table(header, self.importance, "<>>>>>", _MOST_ROWS)
            sections.append(Section("Importance", table, [f"Importance at {moment(self.dates[-1])}"]))
        least = min((len(cut.events) for cut in self.cutsets), default=None)
        smallest = "" if least is None else f"the smallest listed has {counted(least, 'failure')}"
        headlines = [Headline("Minimal cut sets", self._total_text, f"ways to {self.top}", smallest)]
        if self.dates:
            at = f"probability at {moment(self.dates[-1])}"
            headlines.insert(0, Headline(self.top, number_text(self.probability, 4), at))
            for cut in self.cutsets[:1]:
                headlines.append(Headline("The likeliest", number_text(cut.probability or 0, 4), _events_text(cut)))
        return Report(self.model, f"Minimal cut sets of {self.top}", sections, headlines)

    def chart(self) -> Chart:
        """The top event's probability over the dates, and the failures that contribute most."""
        if not self.dates:
            raise UsageError("a plot needs dates: give --at, as in --at 0:8760:120")
        curve = Curve(self.top, self.dates, self.probabilities)
        panels: list[Panel] = [Curves("", "time", f"probability that {self.top} holds", [curve], y_range=(0, None))]
        if top := sorted(self.importance, key=lambda each: -each.fussell_vesely)[:_MOST_BARS]:
            shares = [[each.fussell_vesely] * 3 for each in top]
            label = f"Fussell-Vesely importance at {moment(self.dates[-1])}"
            panels = [*panels[: len(self.dates) - 1], Intervals("", label, [e.event for e in top], shares, bars=True)]
        return Chart(
            [f"{shortened(self.model)} (exact)", cuts_text((len(top), len(self.importance), "events"))], panels
        )


def _events_text(cut: CutSet) -> str:
    return ", ".join(cut.events) or "(none: true before anything fails)"
