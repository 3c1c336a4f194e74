"""What a cut set analysis found."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from altapy.analysis.common.presentable import Presentable
from altapy.analysis.cutsets import display
from altapy.analysis.cutsets.components import Floats
from altapy.analysis.cutsets.listing import CutSet
from altapy.analysis.cutsets.mission import Mission
from altapy.analysis.cutsets.orders import Order
from altapy.analysis.cutsets.quantify import Importance
from altapy.analysis.cutsets.sil import HIGH_DEMAND, LOW_DEMAND, sil_band
from altapy.report.charts import Chart
from altapy.report.content import Report
from altapy.resources import collector_paused
from altapy.version import __version__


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

    @collector_paused()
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
                yield "sequence", display.order_text(order), sum(map(len, order.runs)), time, order.probability, *blank

        return ("kind", "name", "order", "time", *Importance._fields[1:]), rows()

    @collector_paused()
    def describe(self) -> Report:
        return display.describe(self)

    def chart(self) -> Chart:
        return display.chart(self)
