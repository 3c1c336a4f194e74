"""What a structural analysis found."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from altapy.analysis.common.presentable import Presentable
from altapy.analysis.common.quantities import (
    interval_headline,
    moment,
)
from altapy.report import charts
from altapy.report.charts import Chart, Curves, cuts_text
from altapy.report.content import DatedRows, Headline, Report, Role, Row, Section, Table, date_cell
from altapy.report.tables import (
    date_text,
    number_text,
    percent,
    shortened,
)
from altapy.version import __version__

Floats = NDArray[np.float64]

_MOST_CUT_SETS, _MOST_CURVES = 100, 10
_MOST_DATES = 6  # columns of contributions


class Curve(NamedTuple):
    """A probability for each date, NaN where it is undefined. An exact one is its own interval."""

    mean: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False, repr=False)
class StructuralResult(Presentable):
    system: str
    property: str  # "controllability" or "observability"
    secured: tuple[str, ...]
    runs: int | None  # None, like the seed and the confidence, when the figures are exact
    seed: int | None
    confidence: float | None
    dates: Floats
    reliability: Curve
    unreliability: Floats
    essential: tuple[str, ...]  # parameters
    cutsets: tuple[tuple[str, ...], ...]  # of components, by order
    cutsets_max_order: int | None  # larger ones may exist and are not listed; None when the list is complete
    contributions: Mapping[str, Curve]  # P(the property is lost | the name is lost)
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The layout of the command's JSON."""
        columns = (self.dates, *self.reliability, self.unreliability)
        return {
            "model": self.system,
            "version": __version__,
            "property": self.property,
            "exact": self.runs is None,
            "runs": self.runs,
            "seed": self.seed,
            "confidence": self.confidence,
            "secured": list(self.secured),
            "essential": list(self.essential),
            "cutsets": [list(cut) for cut in self.cutsets],
            "cutsets_complete": self.cutsets_max_order is None,
            "cutsets_max_order": self.cutsets_max_order,
            "estimates": [
                dict(zip(("time", "mean", "low", "high", "unreliability"), row, strict=True))
                for row in np.transpose(columns).tolist()
            ],
            "contributions": {name: curve.mean.tolist() for name, curve in self.contributions.items()},
            "contribution_intervals": {
                name: np.transpose(curve[1:]).tolist() for name, curve in self.contributions.items()
            },
            "warnings": list(self.warnings),
        }

    def table(self) -> tuple[tuple[str, ...], Iterator[tuple[Any, ...]]]:
        """The header and rows of the CSV and the frame."""
        curves: list[tuple[str, str | None, Curve]] = [("reliability", None, self.reliability)]
        curves += [("contribution", name, curve) for name, curve in self.contributions.items()]
        return ("quantity", "name", "time", "mean", "low", "high"), (
            (quantity, name, *row)
            for quantity, name, curve in curves
            for row in np.transpose((self.dates, *curve)).tolist()
        )

    def _reliability_section(self) -> Section:
        if self.confidence is None:
            header, columns = ["unreliability"], [self.unreliability]
        else:
            header, columns = [f"{percent(self.confidence)} {end}" for end in ("low", "high")], [*self.reliability[1:]]
        rows = list(zip(map(date_cell, self.dates.tolist()), self.reliability.mean, *columns, strict=True))
        header = ["time", "reliability", *header]
        return Section("Reliability", Table(header, DatedRows(len(rows), 1, rows.__getitem__), ">" * len(header)))

    def _cut_set_sections(self) -> list[Section]:
        if self.cutsets == ((),):
            return [Section("Cut sets", lines=[f"The system lacks {self.property} even when nothing has failed."])]
        essential = [f"Essential parameters: {', '.join(self.essential) or 'none'}"]
        if components := [cut[0] for cut in self.cutsets if len(cut) == 1 and cut[0] not in self.essential]:
            essential.append(f"Essential components: {', '.join(components)}")
        orders = ", ".join(f"{count:,} of order {order}" for order, count in Counter(map(len, self.cutsets)).items())
        lines = [f"Minimal cut sets: {orders or 'none'}"]
        if self.cutsets_max_order is not None:
            lines.append(
                f"Incomplete: cut sets above order {self.cutsets_max_order} were not sought (see --max-order)."
            )
        sets = [f"  {{{', '.join(cut)}}}" for cut in self.cutsets[:_MOST_CUT_SETS]]
        if hidden := self.cutsets[_MOST_CUT_SETS:]:
            sets.append(f"  and {len(hidden):,} more, which JSON and the workbook list")
        table = Table(["order", "components"], [(len(cut), ", ".join(cut)) for cut in self.cutsets], "><")
        return [
            Section("Essential parts", lines=essential),
            Section("Minimal cut sets", lines=[*lines, *sets], role=Role.DIGEST),
            Section("Minimal cut sets", table, lines, role=Role.DATA),
        ]

    def _contribution_sections(self) -> list[Section]:
        if not self.contributions:
            return []
        columns = np.unique(np.linspace(len(self.dates) - 1, 0, _MOST_DATES).round().astype(int)).tolist()
        rows = [
            [name, *(_share(mean[column], low[column], high[column]) for column in columns)]
            for name, (mean, low, high) in self.contributions.items()
        ]
        lines = [f"Contributions: % of the cases with each loss in which {self.property} is lost too"]
        if self.confidence is not None:
            lines[0] += f" ({percent(self.confidence)} intervals)"
        if len(columns) < len(self.dates):
            lines.append(f"({len(columns)} of the {len(self.dates):,} dates; JSON and CSV have them all)")
        header = ["loss of", *(f"t={date_text(date)}" for date in self.dates[columns])]

        def every(dates: slice) -> Iterator[Row]:
            for name, curve in self.contributions.items():
                yield from ((name, *row) for row in np.transpose((self.dates, *curve))[dates].tolist())

        full = DatedRows(len(self.dates), len(self.contributions), every)
        return [
            Section("Contributions", Table(header, rows, "<" + ">" * len(columns)), lines, role=Role.DIGEST),
            Section("Contributions", Table(["loss of", "time", "mean", "low", "high"], full, "<>>>>"), role=Role.DATA),
        ]

    def describe(self) -> Report:
        method = "exact" if self.runs is None else f"{self.runs:,} histories, seed {self.seed}"
        secured = f"; secured: {', '.join(self.secured)}" if self.secured else ""
        heading = f"{self.property.capitalize()} of {self.system} ({method}){secured}"
        sections = [Section("The run", lines=[heading], role=Role.RUN), self._reliability_section()]
        sections += [*self._cut_set_sections(), *self._contribution_sections()]
        subject, meaning = self.property.capitalize(), f"probability that it lasts up to {moment(self.dates[-1])}"
        if self.confidence is None:
            lost = f"exact; it is lost with probability {number_text(self.unreliability[-1], 4)}"
            answer = Headline(subject, number_text(self.reliability.mean[-1]), meaning, lost)
        else:
            answer = interval_headline(subject, meaning, percent(self.confidence), *(a[-1] for a in self.reliability))
        essential = Headline("Essential parameters", str(len(self.essential)), shortened(", ".join(self.essential), 80))
        return Report(self.system, f"Reliability of {self.property}{secured}", sections, [answer, essential])

    def chart(self) -> Chart:
        """The reliability over time, above the largest contributions."""
        method = f"{self.runs:,} histories, {percent(self.confidence)} band" if self.confidence else "exact"
        secured = f", securing {', '.join(self.secured)}" if self.secured else ""
        curve = charts.Curve("", self.dates, *self.reliability)
        panels = [Curves("", "time", f"reliability of {self.property}", [curve])]
        # Essential parameters would hide each other at 100%, and crowd out the rest.
        curves = []
        if count := len(self.essential):
            name = f"{', '.join(self.essential)} (essential)" if count <= 2 else f"{count} essential parameters"
            curves.append(charts.Curve(name, self.dates, np.full(len(self.dates), 100), grey=True))
        others = {name: each for name, each in self.contributions.items() if name not in self.essential}
        for name in sorted(others, key=lambda name: -np.nan_to_num(others[name].mean[-1]).round(12))[:_MOST_CURVES]:
            mean, low, high = (100 * values for values in others[name])
            curves.append(charts.Curve(name, self.dates, mean, low, high))
        if curves:
            title = "Contributions" if len(curves) > 1 else f"Contribution of {curves[0].name}"
            panels.append(Curves(title, "time", "property lost, given this loss (%)", curves, y_range=(0, 104)))
        cut = cuts_text((_MOST_CURVES, len(others), "contributions that are not essential, the largest"))
        return Chart([f"{shortened(self.system)}{secured} ({method})", cut], panels)


def _share(mean: float, low: float, high: float) -> str:
    if math.isnan(mean):
        return "-"
    if low == high:
        return f"{100 * mean:.2e}" if 0 < mean < 1e-4 else f"{100 * mean:.2f}"
    return f"{100 * mean:.1f} ({math.floor(100 * low)}-{math.ceil(100 * high)})"
