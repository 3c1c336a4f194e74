"""What a cut set analysis found."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from altapy.analysis.common.presentable import Presentable
from altapy.analysis.common.quantities import (
    moment,
)
from altapy.analysis.cutsets.components import Floats
from altapy.analysis.cutsets.listing import CutSet
from altapy.analysis.cutsets.mission import Mission
from altapy.analysis.cutsets.orders import Order
from altapy.analysis.cutsets.quantify import Importance
from altapy.analysis.cutsets.sil import HIGH_DEMAND, LOW_DEMAND, sil_band, sil_text
from altapy.errors import UsageError
from altapy.report.charts import Chart, Curve, Curves, Intervals, Panel, cuts_text
from altapy.report.content import DatedRows, Headline, Report, Role, Row, Section, Table, date_cell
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
    # For each cut set in which the order may matter, those that give the top event; none if not worked out.
    orders: Mapping[tuple[str, ...], tuple[Order, ...]] = field(default_factory=dict)
    lower_bounds: Floats | None = None  # where `probabilities` are only upper bounds
    listed_probability: float = math.nan  # of the top event with a listed cut set in effect
    rest_bound: float = math.nan  # on the rest of its probability
    mission: Mission | None = None

    @property
    def probability(self) -> float:
        """At the mission time; NaN without one."""
        return float(self.probabilities[-1]) if len(self.probabilities) else math.nan

    @property
    def probability_bounds(self) -> tuple[float, float]:
        """Both are the probability, where that is exact."""
        return self.probability if self.lower_bounds is None else float(self.lower_bounds[-1]), self.probability

    @property
    def mean_probability(self) -> float:
        """Over the mission: PFDavg."""
        return self.mission.mean if self.mission else self._if_instant

    @property
    def max_probability(self) -> float:
        return self.mission.maximum if self.mission else self._if_instant

    @property
    def mean_frequency(self) -> float:
        """How often the top event starts, per unit of time: PFH."""
        return self.mission.frequency if self.mission else math.nan

    @property
    def _if_instant(self) -> float:
        return self.probability if self.dates == (0,) else math.nan

    def _cut_set_dict(self, cut: CutSet) -> dict[str, Any]:
        entry = {"events": list(cut.events), "probability": cut.probability}
        if (orders := self.orders.get(cut.events)) is None:
            return entry
        sequences = [
            {"events": [e for run in runs for e in run], "runs": list(map(list, runs)), "probability": probability}
            for runs, probability in orders
        ]
        return entry | {"order_matters": True, "sequences": sequences}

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
            "exact": self.lower_bounds is None and not math.isnan(self.probability),
            "probability_bounds": list(self.probability_bounds),
            "listed_probability": self.listed_probability,
            "rest_bound": self.rest_bound,
            "mean_probability": self.mean_probability,
            "max_probability": self.max_probability,
            "mean_frequency": self.mean_frequency,
            "sil": {
                "low_demand": sil_band(self.mission.mean, LOW_DEMAND) if self.mission else None,
                "high_demand": sil_band(self.mean_frequency, HIGH_DEMAND),
            },
            "order_matters": bool(self.orders),
            "coherent": self.coherent,
            "repairable": self.repairable,
            "cutsets_total": self.total,
            "cutsets_complete": not self.truncated_by,
            "truncated_by": list(self.truncated_by),
            "cutsets": list(map(self._cut_set_dict, self.cutsets)),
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
            for order in (order for cut in self.cutsets for order in self.orders.get(cut.events, ())):
                yield "sequence", _order_text(order), sum(map(len, order.runs)), time, order.probability, *blank

        return ("kind", "name", "order", "time", *Importance._fields[1:]), rows()

    @property
    def _total_text(self) -> str:
        total = self.total
        return "too many to count" if total is None else f"{total:,}" if total < 10**15 else f"{Decimal(total):.3e}"

    def _probability_section(self) -> Section:
        if not self.dates:
            return Section("Probability", lines=["Give --time for probabilities and importance."], notes=self.notes)
        columns = {"probability": self.probabilities}
        if self.lower_bounds is not None:
            columns = {"at least": self.lower_bounds, "at most": self.probabilities}
        rows = list(zip(map(date_cell, self.dates), *(each.tolist() for each in columns.values()), strict=True))
        table = Table(["time", *columns], DatedRows(len(rows), 1, rows.__getitem__), ">" * (1 + len(columns)))
        return Section("Probability", table, notes=self.notes)

    def _mission_section(self, mission: Mission) -> Section:
        rows = [
            ("mean probability (PFDavg)", mission.mean, sil_text(mission.mean, LOW_DEMAND)),
            ("greatest probability", mission.maximum, ""),
            ("mean frequency (PFH)", mission.frequency, sil_text(mission.frequency, HIGH_DEMAND)),
        ]
        header = ("over the mission", "value" if self.lower_bounds is None else "at most", "band, if time is in hours")
        notes = ["The frequency has no exact value here; simulate gives number-of-occurrences."]
        return Section("Over the mission", Table(header, rows, "<><"), notes=notes * math.isnan(mission.frequency))

    def _order_section(self) -> Section:
        rows: list[Row] = []
        for cut in (cut for cut in self.cutsets if cut.events in self.orders):
            orders = [(each.probability, _order_text(each)) for each in self.orders[cut.events]]
            rows += orders or [(math.nan, f"{_events_text(cut)} (orders not worked out)")]
        columns = slice(0 if self.dates else 1, None)
        table = Table(("probability", "sequence")[columns], [row[columns] for row in rows], "><"[columns], _MOST_ROWS)
        line = f"The order of the failures matters in {counted(len(self.orders), 'cut set')}. These orders count:"
        return Section("Sequences", table, [line])

    def _cut_set_section(self) -> Section:
        if self.total == 0:
            return Section("Minimal cut sets", lines=["Minimal cut sets: none. The top event is never true."])
        lines = [f"Minimal cut sets: {self._total_text}"]
        if self.truncated_by:
            flags = " and ".join(f"--{name.replace('_', '-')}" for name in self.truncated_by)
            lines[0] += f"; the list is truncated to {len(self.cutsets):,} by {flags}"
        if self.truncated_by and not math.isnan(self.rest_bound):
            listed, rest = number_text(self.listed_probability, 6), number_text(self.rest_bound, 6)
            lines.append(f"Those listed account for a probability of {listed}, and the rest for at most {rest}.")
        if not self.coherent:
            lines.append("They leave out what must not have occurred; the top event's probability does not.")
        columns = slice(None, None, 1 if self.dates else 2)
        rows = [[len(cut.events), cut.probability, _events_text(cut)][columns] for cut in self.cutsets]
        table = Table(("order", "probability", "events")[columns], rows, ">><"[columns], _MOST_ROWS)
        return Section("Minimal cut sets", table, lines)

    def describe(self) -> Report:
        heading = f"Top event {self.top} of {self.model}" + ("" if self.coherent else " (not coherent)")
        sections = [Section("The run", lines=[heading], role=Role.RUN)]
        sections.append(self._probability_section())
        sections += [self._mission_section(self.mission)] if self.mission else []
        sections += [self._cut_set_section(), *([self._order_section()] if self.orders else [])]
        if self.importance:
            header = ["event", "probability", "Birnbaum", "Fussell-Vesely", "RAW", "RRW"]
            table = Table(header, self.importance, "<>>>>>", _MOST_ROWS)
            sections.append(Section("Importance", table, [f"Importance at {moment(self.dates[-1])}"]))
        least = min((len(cut.events) for cut in self.cutsets), default=None)
        smallest = "" if least is None else f"the smallest listed has {counted(least, 'failure')}"
        headlines = [Headline("Minimal cut sets", self._total_text, f"ways to {self.top}", smallest)]
        if self.dates:
            at = f"probability at {moment(self.dates[-1])}"
            doubt = (
                "" if self.lower_bounds is None else f"an upper bound; at least {number_text(self.lower_bounds[-1], 4)}"
            )
            headlines.insert(0, Headline(self.top, number_text(self.probability, 4), at, doubt))
            if self.mission and self.repairable:
                mean, band = number_text(self.mission.mean, 4), sil_text(self.mission.mean, LOW_DEMAND)
                headlines.insert(1, Headline("PFDavg", mean, "mean probability over the mission", band))
            for cut in self.cutsets[:1]:
                headlines.append(Headline("The likeliest", number_text(cut.probability or 0, 4), _events_text(cut)))
        return Report(self.model, f"Minimal cut sets of {self.top}", sections, headlines)

    def chart(self) -> Chart:
        """The top event's probability over the dates, and the failures that contribute most."""
        if not self.dates:
            raise UsageError("a plot needs dates: give --at, as in --at 0:8760:120")
        curve, levels = Curve(self.top, self.dates, self.probabilities), {}
        if self.mission:
            curve, mean = Curve(self.top, self.mission.times, self.mission.probabilities), self.mission.mean
            limits = {limit: f"SIL {band} below" for band, limit in enumerate(LOW_DEMAND, 1)}
            levels = {limit: name for limit, name in limits.items() if 0.1 < limit / (self.mission.maximum or 1) < 1.5}
            levels = levels | {mean: f"mean {number_text(mean, 3)}"} if self.repairable else {}
        label = f"probability that {self.top} holds"
        panels: list[Panel] = [Curves("", "time", label, [curve], y_range=(0, None), levels=levels)]
        if top := sorted(self.importance, key=lambda each: -each.fussell_vesely)[:_MOST_BARS]:
            shares = [[each.fussell_vesely] * 3 for each in top]
            label = f"Fussell-Vesely importance at {moment(self.dates[-1])}"
            panels = [*panels[: len(curve.x) - 1], Intervals("", label, [e.event for e in top], shares, bars=True)]
        return Chart(
            [
                f"{shortened(self.model)} ({'exact' if self.lower_bounds is None else 'upper bound'})",
                cuts_text((len(top), len(self.importance), "events")),
            ],
            panels,
        )


def _order_text(order: Order) -> str:
    return ", ".join(map(" -> ".join, order.runs))


def _events_text(cut: CutSet) -> str:
    return ", ".join(cut.events) or "(none: true before anything fails)"
