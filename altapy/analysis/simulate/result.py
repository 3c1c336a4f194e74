"""What a simulation gives: the estimates, and all that is needed to run it again."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from altapy.analysis.common.indicators import indicator_label, parse_indicator
from altapy.analysis.simulate.options import SimulationOptions
from altapy.engine.data.study import Floats, Settings
from altapy.errors import UsageError, did_you_mean
from altapy.files import PathLike
from altapy.gts.evaluate import parameter_values
from altapy.gts.expressions import Value
from altapy.gts.indicators import Indicator
from altapy.gts.model import FlatModel
from altapy.version import __version__

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

_COLUMNS = ("indicator", "observer", "value", "time", "samples", "mean", "std", "low", "high")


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

    def rows(self) -> Iterator[tuple[float, int, float, float, float, float]]:
        """Time, count, mean, std, low and high, date by date."""
        arrays = (self.time, self.count, self.mean, self.std, self.low, self.high)
        return zip(*(array.tolist() for array in arrays), strict=True)

    def __repr__(self) -> str:
        return f"<Estimate of {self.label}: time={self.time}, mean={self.mean}>"


class NotFound(UsageError, KeyError):
    """An index that names nothing in a result."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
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
        return {estimate.label: estimate for estimate in self.estimates} | named

    def __getitem__(self, key: str | int) -> Estimate:
        if not isinstance(key, str):
            return self.estimates[key]
        try:
            return self._by_key.get(key) or self._by_key[indicator_label(parse_indicator(self.flat, key))]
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

    def to_frame(self) -> "pandas.DataFrame":
        """A row per indicator and date, with the JSON's fields as columns."""
        return data_frame(*self.table())

    def table(self) -> tuple[tuple[str, ...], Iterator[tuple[Any, ...]]]:
        """The header and rows of the CSV and the frame, where a partial result has a column that says so."""
        if self.partial:
            return (*self.columns, "partial"), ((*row, True) for row in self.rows())
        return self.columns, self.rows()

    def plot(self) -> "Figure":
        """The curves with their confidence bands; with one date, the estimates with their intervals."""
        from altapy.report.result_plot import plot_result  # only when shown: the report package builds on this one

        return plot_result(self)

    def report(self, path: PathLike) -> None:
        """Write the self-contained HTML report."""
        from altapy.report.html import write_report

        write_report(self, path)

    def __repr__(self) -> str:
        from altapy.report.estimates import result_text

        return result_text(self)

    def _repr_html_(self) -> str:
        from altapy.report.html import notebook_html

        return notebook_html(self)


def data_frame(header: tuple[str, ...], rows: Iterator[tuple[Any, ...]]) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError:
        raise UsageError("to_frame needs pandas: pip install 'altapy[pandas]'") from None
    return pandas.DataFrame(list(rows), columns=list(header))


class SimulationInterrupted(KeyboardInterrupt):
    """Ctrl-C during a run. It stops a script as Ctrl-C always does, and `result` has the estimates so far."""

    def __init__(self, result: Result) -> None:
        super().__init__(f"after {result.runs:,} histories; this exception's `result` has the partial estimates")
        self.result = result
