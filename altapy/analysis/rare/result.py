"""What rare-event simulation gives: a simulation's result, with the method, its gain and the ways to the target."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from altapy.analysis.rare.scores import Scores
from altapy.analysis.rare.ways import Way
from altapy.analysis.simulate.result import Estimate, Result
from altapy.engine.data.study import Floats
from altapy.gts.indicators import Kind
from altapy.report.content import DatedRows, Report, Role, Row, Section, Shown, Table, date_cell
from altapy.report.tables import counted, interval_texts, number_text, percent

_ADDED_COLUMNS = ("method", "effective_sample_size", "gain")
_WAYS_NOTE = "A way lists the events still in effect at the target. Shares come from a sample, and are good to some 5%."


def interval_of(scores: Scores, kind: Kind, dates: Floats, confidence: float) -> tuple[Floats, Floats]:
    low, high = scores.interval(confidence, kind in (Kind.HAS_VALUE, Kind.HAD_VALUE))
    is_empty = (dates == 0) & (kind in (Kind.SOJOURN_TIME, Kind.INTEGRAL))
    low = low if kind in (Kind.VALUE, Kind.INTEGRAL) else np.maximum(low, 0)
    return np.where(is_empty, 0.0, low), np.where(is_empty, 0.0, high)


@dataclass(frozen=True, eq=False, repr=False)
class RareEstimate(Estimate):
    """`std` is that of a history's weighted score, so the standard error is still std / √count."""

    method: str
    ways: tuple[Way, ...]
    pilot_runs: int
    scores: Scores

    @property
    def effective_sample_size(self) -> Floats:
        """How many histories of equal weight, all reaching the target, would be worth as much."""
        return self.scores.effective

    @property
    def gain(self) -> Floats:
        """How many times more work plain simulation would need for the same interval. NaN if that can't be told."""
        return np.where(self.scores.is_degenerate, np.nan, self.scores.gain)

    def interval(self, confidence: float) -> tuple[Floats, Floats]:
        return interval_of(self.scores, self.indicator.kind, self.time, confidence)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RareResult(Result):
    """Each indicator has a pilot and histories of its own. `runs` counts all the histories but the pilots'."""

    estimates: tuple[RareEstimate, ...]

    @property
    def method(self) -> str:
        return "; ".join(dict.fromkeys(estimate.method for estimate in self.estimates))

    @property
    def columns(self) -> tuple[str, ...]:
        return (*super().columns, *_ADDED_COLUMNS)

    def rows(self) -> Iterator[tuple[Any, ...]]:
        added = (
            (each.method, *figures)
            for each in self.estimates
            for figures in zip(each.effective_sample_size.tolist(), each.gain.tolist(), strict=True)
        )
        width = len(super().columns)
        return ((*row[:width], *more) for row, more in zip(super().rows(), added, strict=True))

    def lazy_dict(self) -> dict[str, Any]:
        ways = [
            {
                "indicator": estimate.label,
                "share": way.share,
                "events": [name for name, count in way.events for _ in range(count)],
            }
            for estimate in self.estimates
            for way in estimate.ways
        ]
        pilot_runs = sum(estimate.pilot_runs for estimate in self.estimates)
        return super().lazy_dict() | {"method": self.method, "pilot_runs": pilot_runs, "ways": ways}

    def describe(self) -> Report:
        report, level = super().describe(), percent(self.confidence)
        run = report.having(Role.RUN)[0]
        pilot = counted(sum(estimate.pilot_runs for estimate in self.estimates), "history", "histories")
        guide = f" along --level {self.options.level}" if self.options.level else ""
        run = replace(run, lines=[run.lines[0], f"Method: {self.method}{guide}, tuned on {pilot}", *run.lines[1:]])
        header = ["indicator", "time", "mean", f"{level} low", f"{level} high", "effective size", "gain"]
        estimates = Table(header, DatedRows(len(self.time), len(self.estimates), self._shown_rows), "<>>>>>>")
        sections = [run, Section("Estimates", estimates)]
        if ways := [
            (each.title, Shown(way.share, f"{way.share:.0%}"), str(way)) for each in self.estimates for way in each.ways
        ]:
            table = Table(["indicator", "share", "way to the target"], ways, "<><", 30)
            sections.append(Section("Ways to the target", table, notes=[_WAYS_NOTE]))
        return replace(report, subtitle=report.subtitle.replace("Monte Carlo", "Rare-event"), sections=sections)

    def _shown_rows(self, dates: slice) -> Iterator[Row]:
        for each in self.estimates:
            for (date, _, mean, _, low, high), size, gain in zip(
                each.rows(dates), each.effective_sample_size[dates].tolist(), each.gain[dates].tolist(), strict=True
            ):
                interval = map(Shown, (mean, low, high), interval_texts(mean, low, high))
                yield (
                    each.title,
                    date_cell(date),
                    *interval,
                    Shown(size, f"{size:,.0f}"),
                    Shown(gain, number_text(float(f"{gain:.2g}"))),
                )
