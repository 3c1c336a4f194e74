"""What a simulation gives: the estimates, and all that is needed to run it again."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from altapy.analysis.common.indicators import indicator_label, parse_indicator
from altapy.analysis.common.presentable import NotFound, Presentable
from altapy.analysis.common.quantities import (
    MOST_HEADLINES,
    Series,
    indicator_chart,
    interval_headline,
    quantity,
)
from altapy.analysis.simulate.estimator import CONDITIONAL
from altapy.analysis.simulate.options import SimulationOptions
from altapy.engine.data.study import Floats, Settings
from altapy.errors import UsageError, did_you_mean
from altapy.gts.evaluate import parameter_values
from altapy.gts.expressions import Value
from altapy.gts.indicators import Indicator
from altapy.gts.model import FlatModel
from altapy.report.charts import Chart
from altapy.report.content import DatedRows, Headline, Report, Role, Row, Section, Shown, Table, date_cell
from altapy.report.tables import (
    counted,
    interval_texts,
    number_text,
    percent,
    shortened,
)
from altapy.version import __version__

_COLUMNS = ("indicator", "observer", "value", "time", "samples", "mean", "std", "low", "high")
CONDITIONAL_NOTE = "* Conditional: over only the histories that gave a value by that date, not over all of them."


class Firings(NamedTuple):
    """Per history."""

    mean: float
    min: int
    max: int


class Seconds(NamedTuple):
    build: float  # reading and compiling
    run: float  # the histories alone


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """One indicator. The arrays have a value per date, NaN where it is undefined."""

    name: str | None  # given by the user, if at all
    indicator: Indicator
    time: Floats
    count: NDArray[np.int64]  # the histories that gave a value
    mean: Floats
    std: Floats
    low: Floats
    high: Floats
    samples: Floats | None  # with `samples=True`: a row per history

    @property
    def label(self) -> str:
        """The indicator as `-i` takes it."""
        return indicator_label(self.indicator)

    @property
    def title(self) -> str:
        """The label, after the name if there is one."""
        return self.label if self.name in (None, self.label) else f"{self.name}: {self.label}"

    def rows(self, dates: slice = slice(None)) -> Iterator[tuple[float, int, float, float, float, float]]:
        """Time, count, mean, std, low and high, date by date."""
        arrays = (self.time, self.count, self.mean, self.std, self.low, self.high)
        return zip(*(array[dates].tolist() for array in arrays), strict=True)

    def __repr__(self) -> str:
        return f"<Estimate of {self.label}: time={self.time}, mean={self.mean}>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Presentable):
    """Index it by an indicator, a name or a position: `result["had-value(TE)"].mean`."""

    flat: FlatModel
    options: SimulationOptions  # as given, with the seed filled in
    settings: Settings
    seed: int
    runs: int
    time: Floats  # the dates
    estimates: tuple[Estimate, ...]
    events: Firings
    seconds: Seconds
    started: datetime
    partial: bool  # the run was interrupted
    precision_reached: bool | None  # None when none was asked for
    warnings: tuple[str, ...]
    version: str = __version__

    @property
    def model(self) -> str:
        return self.flat.name

    @property
    def confidence(self) -> float:
        return self.options.confidence

    @property
    def parameters(self) -> dict[str, Value]:
        return parameter_values(self.flat)

    @property
    def sources(self) -> dict[str, str]:
        """The SHA-256 of each file of the model."""
        return {source.name: source.sha256 for source in self.flat.sources}

    @cached_property
    def _by_key(self) -> dict[str, Estimate]:
        named = {estimate.name: estimate for estimate in self.estimates if estimate.name is not None}
        labelled = {estimate.label: estimate for estimate in self.estimates}
        return {label.replace(" ", ""): estimate for label, estimate in labelled.items()} | labelled | named

    def __getitem__(self, key: str | int) -> Estimate:
        if not isinstance(key, str):
            return self.estimates[key]
        try:
            if key in self._by_key:
                return self._by_key[key]
            label = indicator_label(parse_indicator(self.flat, key))
            return self._by_key.get(label) or self._by_key[label.replace(" ", "")]
        except (KeyError, UsageError):
            raise NotFound(f"the result has no estimate of '{key}'{did_you_mean(key, self._by_key)}") from None

    def __contains__(self, key: str) -> bool:
        try:
            return self[key] is not None
        except KeyError:
            return False

    def __iter__(self) -> Iterator[Estimate]:
        return iter(self.estimates)

    @property
    def columns(self) -> tuple[str, ...]:
        """The fields of `rows`. `name` ends them when the indicators have names."""
        return (*_COLUMNS, "name") if any(estimate.name is not None for estimate in self.estimates) else _COLUMNS

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """A row per indicator and date."""
        width = len(self.columns)
        for estimate in self.estimates:
            indicator = estimate.indicator
            subject = (str(indicator.kind), indicator.observer, indicator.value)
            for row in estimate.rows():
                yield (*subject, *row, estimate.name)[:width]

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` writes, with NaN and infinity where that has null."""
        fields = self.lazy_dict()
        return fields | {"estimates": list(fields["estimates"])}

    def lazy_dict(self) -> dict[str, Any]:
        """The same with the estimates as an iterator, since there may be millions."""
        columns = self.columns
        precision = {"precision": self.options.precision, "precision_reached": self.precision_reached}
        return {
            "model": self.model,
            "version": self.version,
            "seed": self.seed,
            "runs": self.runs,
            "partial": self.partial,
            "confidence": self.confidence,
            **(precision if self.options.precision is not None else {}),
            "events": self.events._asdict(),
            "seconds": self.seconds._asdict(),
            "estimates": (dict(zip(columns, row, strict=True)) for row in self.rows()),
            "warnings": list(self.warnings),
        }

    def table(self) -> tuple[tuple[str, ...], Iterator[tuple[Any, ...]]]:
        """The header and rows of the CSV and the frame, where a partial result has a column that says so."""
        if self.partial:
            return (*self.columns, "partial"), ((*row, True) for row in self.rows())
        return self.columns, self.rows()

    @property
    def is_conditional(self) -> bool:
        """Whether some estimate is over only a part of the histories."""
        return any(each.indicator.kind in CONDITIONAL and (each.count < self.runs).any() for each in self)

    def headline(self, estimate: Estimate, subject: str = "") -> Headline:
        """The estimate at the mission time."""
        ((date, count, mean, _, low, high),) = estimate.rows(slice(-1, None))
        meaning = quantity(estimate.indicator, date)
        if count < self.runs and estimate.indicator.kind in CONDITIONAL:
            meaning += f", over only {count:,} of the {self.runs:,} histories"
        subject = subject or estimate.name or estimate.label
        return interval_headline(subject, meaning, percent(self.confidence), mean, low, high)

    def describe(self) -> Report:
        events, seconds, level = self.events, self.seconds, percent(self.confidence)
        until = f" until {self.options.until}" if self.options.until else ""
        facts = [
            f"{self.model}: {counted(self.runs, 'history', 'histories')}{until}, seed {self.seed}",
            f"Firings per history: {number_text(events.mean)} (from {events.min:,} to {events.max:,})",
            f"Built in {seconds.build:.2f} s, ran in {seconds.run:.2f} s",
        ]
        notes = [CONDITIONAL_NOTE] * self.is_conditional
        header = ["indicator", "time", "mean", f"{level} low", f"{level} high", "std", "samples"][: 6 + len(notes)]

        def rows(dates: slice) -> Iterator[Row]:
            for estimate in self:
                title = estimate.title
                for date, *figures in estimate.rows(dates):
                    yield (title, date_cell(date), *_cells(self.runs, *figures))[: len(header)]

        table = Table(header, DatedRows(len(self.time), len(self.estimates), rows), "<".ljust(len(header), ">"))
        sections = [Section("The run", lines=facts, role=Role.RUN)]
        sections += [Section("Estimates", table, notes=notes)] * bool(self.estimates)
        headlines = list(map(self.headline, self.estimates[:MOST_HEADLINES]))
        return Report(self.model, f"Monte Carlo simulation{until}", sections, headlines, partial=self.partial)

    def chart(self) -> Chart:
        histories = counted(self.runs, "history", "histories") + " (PARTIAL)" * self.partial
        series = [Series(e.name or e.label, e.indicator, e.time, e.mean, e.low, e.high) for e in self]
        heading = f"{shortened(self.model)}: {histories}, {percent(self.confidence)} intervals"
        return indicator_chart(self.model, heading, series)


@lru_cache(4096)  # a large result repeats most of its figures
def _cells(runs: int, count: int, mean: float, std: float, low: float, high: float) -> Row:
    interval = map(Shown, (mean, low, high), interval_texts(mean, low, high))
    return (*interval, Shown(std, number_text(std)), Shown(count, f"{count}*" if count < runs else f"{count} "))


class SimulationInterrupted(KeyboardInterrupt):
    """Ctrl-C during a run. It stops a script as Ctrl-C always does, and `result` has the estimates so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(f"after {result.runs:,} histories; this exception's `result` has the partial estimates")
        self.result = result
