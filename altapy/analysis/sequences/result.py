"""What a search for sequences found."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from altapy.analysis.common.presentable import Presentable
from altapy.analysis.common.quantities import moment
from altapy.errors import UsageError
from altapy.report.charts import Chart, Intervals, cuts_text
from altapy.report.content import Headline, Report, Role, Section, Table
from altapy.report.tables import (
    counted,
    number_text,
    shortened,
)

_MOST_BARS = 12


@dataclass(frozen=True)
class FailureSequence:
    events: tuple[str, ...]  # the failures, in order
    firings: tuple[str, ...]  # all the transitions of one history that has them, as `step` names them
    probability: float = math.nan  # by the mission time, if no other component fails


@dataclass(frozen=True, repr=False)
class Sequences(Presentable):
    model: str
    top: str
    max_order: int
    sequences: tuple[FailureSequence, ...]  # the shortest first
    states: int  # how many were examined
    warnings: tuple[str, ...]
    time: float | None = None
    has_priorities: bool = False  # some expectations were read as such

    @property
    def probability(self) -> float:
        """The sum of the sequences' probabilities."""
        return math.nan if self.time is None else math.fsum(each.probability for each in self.sequences)

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.model,
            "top": self.top,
            "max_order": self.max_order,
            "time": self.time,
            "probability": self.probability,
            "sequences": [
                {"events": list(each.events), "firings": list(each.firings)}
                | ({} if self.time is None else {"probability": each.probability})
                for each in self.sequences
            ],
            "states": self.states,
            "warnings": list(self.warnings),
        }

    def table(self) -> tuple[tuple[str, ...], Iterator[tuple[Any, ...]]]:
        width = 3 if self.time is None else 4
        rows = (
            (len(each.events), " -> ".join(each.events), " -> ".join(each.firings), each.probability)[:width]
            for each in self.sequences
        )
        return ("order", "events", "firings", "probability")[:width], rows

    def describe(self) -> Report:
        count = len(self.sequences)
        found = counted(count, "minimal sequence") if count else "no minimal sequences"
        scope = f"to {self.top}, up to order {self.max_order}"
        dated = self.time is not None
        rows = [
            (
                number,
                len(each.events),
                *[each.probability] * dated,
                " -> ".join(each.events) or "(no failure is needed)",
            )
            for number, each in enumerate(self.sequences, 1)
        ]
        header, full = self.table()
        table = Table(("#", "order", *["probability"] * dated, "sequence"), rows, ">" * (2 + dated) + "<")
        notes = [
            "Immediate events whose expectations differ by ten orders of magnitude fire in that order."
        ] * self.has_priorities
        if self.time is not None and not math.isnan(self.probability):
            notes.append(f"The probabilities by {moment(self.time)} add up to {number_text(self.probability, 6)}.")
            notes += ["The sum is near had-value only if failures are rare."] * (count > 1)
        sections = [
            Section("The run", lines=[f"{self.model}: {found} {scope}"], role=Role.RUN),
            *[Section("Sequences", table, notes=notes, role=Role.DIGEST)] * bool(rows),
            Section("Sequences", Table(header, list(full), "><<" + ">" * dated), role=Role.DATA),
        ]
        headlines = [Headline("Minimal sequences", f"{count:,}", scope)]
        for each in self.sequences[:1]:
            headlines.append(Headline("The shortest", counted(len(each.events), "failure"), str(rows[0][-1])))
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
