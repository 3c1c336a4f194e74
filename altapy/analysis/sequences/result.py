"""What a search for sequences found."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from altapy.analysis.common.presentable import Presentable
from altapy.errors import UsageError
from altapy.report.charts import Chart, Intervals, cuts_text
from altapy.report.content import Headline, Report, Role, Section, Table
from altapy.report.tables import (
    counted,
    shortened,
)

_MOST_BARS = 12


@dataclass(frozen=True)
class FailureSequence:
    events: tuple[str, ...]  # the failures, in order
    firings: tuple[str, ...]  # all the transitions of one history that has them, as `step` names them


@dataclass(frozen=True, repr=False)
class Sequences(Presentable):
    model: str
    top: str
    max_order: int
    sequences: tuple[FailureSequence, ...]  # the shortest first
    states: int  # how many were examined
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.model,
            "top": self.top,
            "max_order": self.max_order,
            "sequences": [{"events": list(each.events), "firings": list(each.firings)} for each in self.sequences],
            "states": self.states,
            "warnings": list(self.warnings),
        }

    def table(self) -> tuple[tuple[str, ...], Iterator[tuple[Any, ...]]]:
        rows = ((len(each.events), " -> ".join(each.events), " -> ".join(each.firings)) for each in self.sequences)
        return ("order", "events", "firings"), rows

    def describe(self) -> Report:
        count = len(self.sequences)
        found = counted(count, "minimal sequence") if count else "no minimal sequences"
        scope = f"to {self.top}, up to order {self.max_order}"
        rows = [
            (number, len(each.events), " -> ".join(each.events) or "(no failure is needed)")
            for number, each in enumerate(self.sequences, 1)
        ]
        header, full = self.table()
        sections = [
            Section("The run", lines=[f"{self.model}: {found} {scope}"], role=Role.RUN),
            *[Section("Sequences", Table(("#", "order", "sequence"), rows, ">><"), role=Role.DIGEST)] * bool(rows),
            Section("Sequences", Table(header, list(full), "><<"), role=Role.DATA),
        ]
        headlines = [Headline("Minimal sequences", f"{count:,}", scope)]
        headlines += [Headline("The shortest", counted(order, "failure"), events) for _, order, events in rows[:1]]
        return Report(self.model, f"Sequences of failures that lead to {self.top}", sections, headlines)

    def chart(self) -> Chart:
        """The failures that take part in the most sequences."""
        uses = Counter(event for each in self.sequences for event in dict.fromkeys(each.events))
        if not uses:
            raise UsageError("there is nothing to plot: no sequence has a failure")
        names, counts = zip(*uses.most_common(_MOST_BARS), strict=True)
        panel = Intervals("", "minimal sequences with this failure", names, [[n] * 3 for n in counts], bars=True)
        heading = f"{shortened(self.model)}: sequences to {self.top}, up to order {self.max_order}"
        return Chart([heading, cuts_text((_MOST_BARS, len(uses), "failures"))], [panel])
