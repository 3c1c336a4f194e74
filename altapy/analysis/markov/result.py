"""What solving a Markov model gives."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from altapy.analysis.common.indicators import indicator_label, parse_indicator
from altapy.analysis.common.presentable import NotFound, Presentable
from altapy.analysis.common.quantities import (
    MOST_HEADLINES,
    Series,
    indicator_chart,
    quantity,
)
from altapy.analysis.markov.matrices import Floats
from altapy.analysis.simulate.result import Seconds
from altapy.errors import UsageError, did_you_mean
from altapy.gts.expressions import Value
from altapy.gts.indicators import Indicator
from altapy.gts.model import FlatModel
from altapy.report.charts import Chart
from altapy.report.content import DatedRows, Headline, Report, Role, Row, Section, Shown, Table, date_cell
from altapy.report.tables import (
    MOST_DIGITS,
    cell_text,
    counted,
    number_text,
    shortened,
)
from altapy.version import __version__

_COLUMNS = ("indicator", "observer", "value", "time", "mean", "error")
_DIGITS = 9


@dataclass(frozen=True, eq=False)
class ExactCurve:
    """One indicator. The arrays have a value per date, NaN where it is undefined."""

    indicator: Indicator
    time: Floats
    mean: Floats
    error: Floats  # the true value is within this of the mean

    @property
    def label(self) -> str:
        """The indicator as `-i` takes it."""
        return indicator_label(self.indicator)

    @property
    def name(self) -> str | None:
        """From `NAME = …`."""
        return self.indicator.name

    def rows(self) -> Iterator[tuple[float, float, float]]:
        return zip(self.time.tolist(), self.mean.tolist(), self.error.tolist(), strict=True)

    def __repr__(self) -> str:
        return f"<ExactCurve of {self.label}: time={self.time}, mean={self.mean}>"


@dataclass(frozen=True)
class SteadyFigure:
    """One long-run figure. It may be infinite, or NaN where it is undefined; its error is then NaN."""

    name: str  # availability, unavailability, failure-frequency, MTTF, MUT or MTTR; or else mean, or frequency
    observer: str
    value: Value | None  # the observer's value that means "failed"; None for a number
    mean: float
    error: float

    @property
    def label(self) -> str:
        """`MTTF(TE)`, or `MTTF(up, false)`."""
        if self.value is None or self.value is True:
            return f"{self.name}({self.observer})"
        return f"{self.name}({self.observer}, {'false' if self.value is False else self.value})"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(Presentable):
    """`solution["had-value(TE)"].mean` has a value per date, and `solution.steady["MTTF(TE)"].mean` is a number."""

    flat: FlatModel
    states: int  # that last
    immediate_states: int
    transitions: int  # between lasting states
    modules: int = 1  # that were solved apart; the three counts above add up their chains
    known_dates: int = 0  # at which constant delays end
    time: Floats  # the dates
    estimates: tuple[ExactCurve, ...]
    steady: dict[str, SteadyFigure]  # by label
    seconds: Seconds  # `build` includes the exploration
    warnings: tuple[str, ...]

    @property
    def model(self) -> str:
        return self.flat.name

    def __getitem__(self, key: str | int) -> ExactCurve:
        if not isinstance(key, str):
            return self.estimates[key]
        curves = {curve.label: curve for curve in self.estimates}
        curves |= {curve.name: curve for curve in self.estimates if curve.name}
        try:
            return curves.get(key) or curves[indicator_label(parse_indicator(self.flat, key))]
        except (KeyError, UsageError):
            hint = "; long-run figures are in `steady`" if key in self.steady else did_you_mean(key, curves)
            raise NotFound(f"the solution has no curve of '{key}'{hint}") from None

    def __iter__(self) -> Iterator[ExactCurve]:
        return iter(self.estimates)

    @property
    def _columns(self) -> tuple[str, ...]:
        return (*_COLUMNS, "name") if any(curve.name for curve in self.estimates) else _COLUMNS

    def _dated_rows(self) -> Iterator[tuple[Any, ...]]:
        for curve in self.estimates:
            for row in curve.rows():
                yield (str(curve.indicator.kind), curve.indicator.observer, curve.indicator.value, *row, curve.name)

    def _steady_rows(self) -> Iterator[tuple[Any, ...]]:
        for each in self.steady.values():
            yield each.name, each.observer, each.value, math.inf, each.mean, each.error, None

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` writes, with NaN and infinity where that has null."""
        columns = self._columns
        steady = [dict(zip(_COLUMNS, row, strict=False)) for row in self._steady_rows()]
        for figure in steady:
            del figure["time"]
        return {
            "model": self.model,
            "version": __version__,
            "states": self.states,
            "immediate_states": self.immediate_states,
            "transitions": self.transitions,
            "modules": self.modules,
            "known_dates": self.known_dates,
            "seconds": self.seconds._asdict(),
            "estimates": [dict(zip(columns, row, strict=False)) for row in self._dated_rows()],
            "steady": steady,
            "warnings": list(self.warnings),
        }

    def table(self) -> tuple[tuple[str, ...], Iterator[tuple[Any, ...]]]:
        """The header and rows of the CSV and the frame. A long-run figure has an infinite time."""
        columns = self._columns
        return columns, (row[: len(columns)] for rows in (self._dated_rows(), self._steady_rows()) for row in rows)

    def describe(self) -> Report:
        sizes = f"{counted(self.states, 'state')}, {counted(self.transitions, 'transition')}"
        sizes += f" in {self.modules:,} independent modules" * (self.modules > 1)
        sizes += f", {counted(self.known_dates, 'date')} of constant delays" * bool(self.known_dates)
        removed = f" ({counted(self.immediate_states, 'immediate state')} removed)" if self.immediate_states else ""
        seconds = f"Built in {self.seconds.build:.2f} s, solved in {self.seconds.run:.2f} s"
        sections = [Section("The run", lines=[f"{self.model}: {sizes}{removed}", seconds], role=Role.RUN)]

        def rows(dates: slice) -> Iterator[Row]:
            for curve in self:
                for date, mean, error in list(curve.rows())[dates]:
                    yield curve.name or curve.label, date_cell(date), *_cells(mean, error)

        if self.estimates:
            dated = DatedRows(len(self.time), len(self.estimates), rows)
            sections.append(Section("Values", Table(["indicator", "time", "mean", "error"], dated, "<>>>")))
        if self.steady:
            steady = [[each.name, _subject(each), *_cells(each.mean, each.error)] for each in self.steady.values()]
            sections.append(Section("Long run", Table(["long run", "of", "mean", "error"], steady, "<<>>")))
        figures = [(e.name or e.label, quantity(e.indicator, e.time[-1]), e.mean[-1], e.error[-1]) for e in self]
        figures += [(each.label, "in the long run", each.mean, each.error) for each in self.steady.values()]
        headlines = [
            Headline(label, _cells(mean, error, 4)[0].text, meaning, f"exact, within {error:.0e}" * bool(error > 0))
            for label, meaning, mean, error in figures[:MOST_HEADLINES]
        ]
        return Report(self.model, "Exact values of the Markov chain", sections, headlines)

    def chart(self) -> Chart:
        if not len(self.time):
            raise UsageError("a plot needs dates: give --at, as in --at 0:8760:120")
        series = [
            Series(e.name or e.label, e.indicator, e.time, e.mean, e.mean - e.error, e.mean + e.error) for e in self
        ]
        return indicator_chart(self.model, f"{shortened(self.model)} (exact)", series)


def _cells(mean: float, error: float, digits: int = _DIGITS) -> list[Shown]:
    """With the digits that the error leaves, and enough of them to tell a probability from 1."""
    if not math.isfinite(mean):
        return [Shown(mean, "infinite" if mean > 0 else "-"), Shown(math.nan, "-")]
    if 0 < 1 - mean < 10.0 ** (4 - digits):
        digits = min(4 - math.floor(math.log10(1 - mean)), MOST_DIGITS)
    if 0 < error < math.inf and mean:
        digits = max(min(digits, 1 + math.floor(math.log10(abs(mean)) - math.log10(error))), 2)
    return [Shown(mean, number_text(mean, digits)), Shown(error, f"{error:.1e}" if error else "0")]


def _subject(figure: SteadyFigure) -> str:
    return figure.observer if figure.value is None else f"failed: {figure.observer} == {cell_text(figure.value)}"
