"""What a cut set analysis found."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from altapy.analysis.cutsets.components import Floats
from altapy.analysis.cutsets.listing import CutSet
from altapy.analysis.cutsets.quantify import Importance
from altapy.version import __version__

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class CutSetResult:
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

    def to_frame(self) -> "pandas.DataFrame":
        """A row for the top event at each date, for each cut set and for each basic event."""
        from altapy.analysis.simulate.result import data_frame

        return data_frame(*self.table())

    def plot(self) -> "Figure":
        """The top event's probability over the dates."""
        from altapy.report.cutsets_plot import plot_cutsets  # the report package builds on this one

        return plot_cutsets(self)

    def __repr__(self) -> str:
        from altapy.report.cutsets_table import cutsets_table

        return cutsets_table(self)
