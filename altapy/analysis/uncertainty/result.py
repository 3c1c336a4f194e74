"""What an uncertainty study gives."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from altapy.analysis.common.indicators import indicator_label
from altapy.analysis.common.presentable import NotFound, Presentable
from altapy.analysis.common.quantities import MOST_HEADLINES, moment, quantity
from altapy.analysis.uncertainty.draws import Uncertain
from altapy.analysis.uncertainty.spread import CURVE_LEVELS, LEVELS, Spread
from altapy.errors import did_you_mean
from altapy.gts.indicators import Indicator
from altapy.gts.model import FlatModel
from altapy.report.charts import Chart, Curve, Curves, Intervals, Panel, cuts_text
from altapy.report.content import Headline, Report, Role, Section, Shown, Table, date_cell
from altapy.report.tables import counted, number_text, percent, rounded_texts, shortened
from altapy.version import __version__

_COLUMNS = ("indicator", "observer", "value", "name", "time", "statistic", "parameter", "estimate", "error")
_MOST_DRAWN, _MOST_BARS, _MOST_ROWS = 4, 12, 100
_DECADES = 30  # a ratio of quantiles from which an axis is logarithmic


class Sensitivity(NamedTuple):
    """Sobol's indices: the shares of the variance that a parameter causes alone, and with the others."""

    parameter: str
    first: float
    first_error: float
    total: float
    total_error: float


@dataclass(frozen=True, eq=False, repr=False)
class UncertainEstimate:
    """One indicator at one date. An error is the half-width of an interval at the study's confidence."""

    name: str | None
    indicator: Indicator
    time: float
    paths: tuple[str, ...]
    spread: Spread

    @property
    def label(self) -> str:
        return indicator_label(self.indicator)

    @property
    def title(self) -> str:
        return self.name or self.label

    @property
    def mean(self) -> float:
        return float(self.spread.mean[0])

    @property
    def mean_error(self) -> float:
        return float(self.spread.mean[1])

    @property
    def std(self) -> float:
        return float(self.spread.std)

    @property
    def quantiles(self) -> dict[str, float]:
        return dict(zip(map(str, LEVELS), self.spread.quantiles[0].tolist(), strict=True))

    @property
    def quantile_errors(self) -> dict[str, float]:
        return dict(zip(map(str, LEVELS), self.spread.quantiles[1].tolist(), strict=True))

    @property
    def sensitivity(self) -> list[Sensitivity]:
        """The largest total index first."""
        rows = zip(self.paths, *self.spread.first.tolist(), *self.spread.total.tolist(), strict=True)
        return sorted((Sensitivity(*row) for row in rows), key=lambda each: -each.total)

    def _subject(self) -> tuple[Any, ...]:
        return str(self.indicator.kind), self.indicator.observer, self.indicator.value, self.name, self.time

    def to_dict(self) -> dict[str, Any]:
        figures = {key: getattr(self, key) for key in ("mean", "mean_error", "std", "quantiles", "quantile_errors")}
        sensitivity = [each._asdict() for each in self.sensitivity]
        return dict(zip(_COLUMNS, self._subject(), strict=False)) | figures | {"sensitivity": sensitivity}

    def rows(self) -> Iterator[tuple[Any, ...]]:
        subject = self._subject()
        yield *subject, "mean", None, self.mean, self.mean_error
        yield *subject, "std", None, self.std, None
        for level, value in self.quantiles.items():
            yield *subject, f"quantile {level}", None, value, self.quantile_errors[level]
        for each in self.sensitivity:
            yield *subject, "first", each.parameter, each.first, each.first_error
            yield *subject, "total", each.parameter, each.total, each.total_error

    def __repr__(self) -> str:
        return f"<UncertainEstimate of {self.title} at {moment(self.time)}: mean={self.mean}, {self.quantiles}>"


def _text(value: float, error: float) -> str:
    """To the digits that the error leaves."""
    if not (error > 0 and value and math.isfinite(value)):
        return number_text(value)
    return rounded_texts(
        value, value - (reach := max(error, 1e-5 * abs(value) * (abs(1 - value) > 0.01))), value + reach
    )[0]


def _cells(value: float, error: float) -> list[Shown]:
    return [Shown(value, _text(value, error)), Shown(error, number_text(error, 2))]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Uncertainty(Presentable):
    """Index it by an indicator or its name, for the last date; or by such a key and a date."""

    flat: FlatModel
    method: str
    seed: int
    confidence: float
    parameters: tuple[Uncertain, ...]
    draws: int
    runs: int  # histories, of all the draws
    estimates: tuple[UncertainEstimate, ...]  # indicator by indicator, then date by date
    seconds: float
    partial: bool
    warnings: tuple[str, ...]

    @property
    def model(self) -> str:
        return self.flat.name

    def __getitem__(self, key: str | int | tuple[str, float]) -> UncertainEstimate:
        if isinstance(key, int):
            return self.estimates[key]
        name, date = (key, self.estimates[-1].time) if isinstance(key, str) else key
        for each in self.estimates:
            if each.time == date and (name == each.name or name.replace(" ", "") == each.label.replace(" ", "")):
                return each
        hint = did_you_mean(name, [each.title for each in self.estimates if each.time == date])
        raise NotFound(f"the study has no estimate of '{name}' at {moment(date)}{hint}")

    def __iter__(self) -> Iterator[UncertainEstimate]:
        return iter(self.estimates)

    def to_dict(self) -> dict[str, Any]:
        head = {key: getattr(self, key) for key in ("method", "seed", "confidence", "draws", "runs", "seconds")}
        return {
            "model": self.model,
            "version": __version__,
            **head,
            "partial": self.partial,
            "uncertain": [
                {"parameter": each.path, "law": each.law.text, "matches": list(each.names)} for each in self.parameters
            ],
            "estimates": [each.to_dict() for each in self],
            "warnings": list(self.warnings),
        }

    def table(self) -> tuple[tuple[str, ...], Iterator[tuple[Any, ...]]]:
        return _COLUMNS, (row for each in self for row in each.rows())

    def _last(self) -> list[UncertainEstimate]:
        return [each for each in self if each.time == self.estimates[-1].time]

    def _sensitivity(self, estimates: list[UncertainEstimate]) -> Table:
        rows = [
            (each.title, date_cell(each.time), path, *(Shown(x, "-" if math.isnan(x) else f"{x:.3f}") for x in indices))
            for each in estimates
            for path, *indices in each.sensitivity
        ]
        header = ("indicator", "time", "parameter", "first", "± first", "total", "± total")
        return Table(header, rows, "<><>>>>", _MOST_ROWS)

    def describe(self) -> Report:
        histories = f", {counted(self.runs, 'history', 'histories')}" * bool(self.runs)
        run = [f"{self.model}: {counted(self.draws, 'draw')} by {self.method}{histories}, seed {self.seed}"]
        rows = []
        for each in self:
            figures = zip(
                [each.mean, *each.quantiles.values()], [each.mean_error, *each.quantile_errors.values()], strict=True
            )
            rows.append([each.title, date_cell(each.time), *(cell for pair in figures for cell in _cells(*pair))])
        header = [
            "indicator",
            "time",
            *(text for name in ("mean", "5%", "median", "95%") for text in (name, f"± {name}")),
        ]
        laws = [
            (each.path, each.law.text, *(Shown(x, number_text(x, 4)) for x in each.values(np.array(LEVELS)).tolist()))
            for each in self.parameters
        ]
        note = f"The ± are the errors of this study, at {percent(self.confidence)} confidence."
        meaning = "Shares of the variance: 'first' is a parameter's own, and 'total' includes its interactions."
        sections = [
            Section("The run", lines=[*run, f"Ran in {self.seconds:.2f} s"], role=Role.RUN),
            Section("Distribution", Table(header, rows, "<" + ">" * 9), notes=[note]),
            Section("What matters most", self._sensitivity(self._last()), notes=[meaning], role=Role.DIGEST),
            Section("Sensitivity", self._sensitivity(list(self)), role=Role.DATA),
            Section("Laws", Table(("parameter", "law", "5%", "median", "95%"), laws, "<<>>>", _MOST_ROWS)),
        ]
        headlines = [headline for each in self._last() for headline in _headlines(each)][:MOST_HEADLINES]
        return Report(self.model, "Uncertain data and what they do", sections, headlines, partial=self.partial)

    def chart(self) -> Chart:
        """For each indicator, its distribution and its ranking at the last date, and its quantiles over the dates."""
        last, is_dated = self._last(), len(self._last()) < len(self.estimates)
        panels: list[Panel] = []
        for each in last[:_MOST_DRAWN]:
            panels += [_distribution(each), _ranking(each)]
            if is_dated:
                own = [other for other in self if other.indicator is each.indicator]
                low, median, high = np.transpose([other.spread.quantiles[0] for other in own])
                dates = [other.time for other in own]
                curves = [Curve("median, 5% to 95%", dates, median, low, high)]
                curves.append(Curve("mean", dates, [other.mean for other in own], grey=True))
                panels.append(Curves(each.title, "time", quantity(each.indicator), curves))
        size = len(self.parameters)
        cuts = cuts_text((_MOST_DRAWN, len(last), "indicators"), (_MOST_BARS, size, "parameters"))
        heading = f"{shortened(self.model)}: {counted(size, 'uncertain parameter')}" + " (partial)" * self.partial
        return Chart([heading, cuts], panels, 2 + is_dated)


def _headlines(estimate: UncertainEstimate) -> Iterator[Headline]:
    low, _, high = estimate.quantiles.values()
    mean, low_text, high_text = rounded_texts(estimate.mean, low, high)
    doubt = f"5% to 95% over the data: {low_text} to {high_text}"
    yield Headline(estimate.title, mean, quantity(estimate.indicator, estimate.time), doubt)
    if len(estimate.paths) > 1 and (top := estimate.sensitivity[0]).total > 0:
        yield Headline(top.parameter, f"{top.total:.0%}", f"of the variance of {estimate.title}", "with interactions")


def _distribution(estimate: UncertainEstimate) -> Curves:
    curve, (low, median, high) = estimate.spread.curve, estimate.quantiles.values()
    marks = {low: "5%", high: "95%", median: "median"} if low < high else {}
    is_wide = bool(curve[0] > 0 and high > _DECADES * low)
    label = quantity(estimate.indicator, estimate.time)
    curves = [Curve("", curve, CURVE_LEVELS)]
    return Curves(estimate.title, label, "chance that it is lower", curves, is_wide, y_range=(0, 1.1), marks=marks)


def _ranking(estimate: UncertainEstimate) -> Intervals:
    ranked = estimate.sensitivity[:_MOST_BARS]
    bars = [
        (each.total, max(each.total - each.total_error, 0), min(each.total + each.total_error, 1)) for each in ranked
    ]
    names = [each.parameter for each in ranked]
    return Intervals(estimate.title, "share of the variance (total Sobol index)", names, bars, bars=True)


class UncertaintyInterrupted(KeyboardInterrupt):
    """Ctrl-C, with the estimates so far."""

    def __init__(self, result: Uncertainty) -> None:
        super().__init__()
        self.result = result
