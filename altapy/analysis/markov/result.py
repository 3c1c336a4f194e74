"""What solving a Markov model gives."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from altapy.analysis.common.indicators import indicator_label, parse_indicator
from altapy.analysis.markov.matrices import Floats
from altapy.analysis.simulate.result import Seconds, data_frame
from altapy.errors import UsageError, did_you_mean
from altapy.gts.expressions import Value
from altapy.gts.indicators import Indicator
from altapy.gts.model import FlatModel
from altapy.version import __version__

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

_COLUMNS = ("indicator", "observer", "value", "time", "mean", "error")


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

    def rows(self) -> Iterator[tuple[float, float, float]]:
        return zip(self.time.tolist(), self.mean.tolist(), self.error.tolist(), strict=True)

    def __repr__(self) -> str:
        return f"<ExactCurve of {self.label}: time={self.time}, mean={self.mean}>"


@dataclass(frozen=True)
class SteadyFigure:
    """One long-run figure. It may be infinite, or NaN where it is undefined; its error is then NaN."""

    name: str  # availability, unavailability, failure-frequency, MTTF, MUT or MTTR; for a number, mean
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


class _NoSuchFigure(UsageError, KeyError):
    pass


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution:
    """`solution["had-value(TE)"].mean` has a value per date, and `solution.steady["MTTF(TE)"].mean` is a number."""

    flat: FlatModel
    states: int  # that last
    immediate_states: int
    transitions: int  # between lasting states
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
        try:
            return curves.get(key) or curves[indicator_label(parse_indicator(self.flat, key))]
        except (KeyError, UsageError):
            hint = "; long-run figures are in `steady`" if key in self.steady else did_you_mean(key, curves)
            raise _NoSuchFigure(f"the solution has no curve of '{key}'{hint}") from None

    def __iter__(self) -> Iterator[ExactCurve]:
        return iter(self.estimates)

    def _dated_rows(self) -> Iterator[tuple[Any, ...]]:
        for curve in self.estimates:
            for row in curve.rows():
                yield (str(curve.indicator.kind), curve.indicator.observer, curve.indicator.value, *row)

    def _steady_rows(self) -> Iterator[tuple[Any, ...]]:
        return (
            (each.name, each.observer, each.value, math.inf, each.mean, each.error) for each in self.steady.values()
        )

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` writes, with NaN and infinity where that has null."""
        steady = [dict(zip(_COLUMNS, row, strict=True)) for row in self._steady_rows()]
        for figure in steady:
            del figure["time"]
        return {
            "model": self.model,
            "version": __version__,
            "states": self.states,
            "immediate_states": self.immediate_states,
            "transitions": self.transitions,
            "seconds": self.seconds._asdict(),
            "estimates": [dict(zip(_COLUMNS, row, strict=True)) for row in self._dated_rows()],
            "steady": steady,
            "warnings": list(self.warnings),
        }

    def table(self) -> tuple[tuple[str, ...], Iterator[tuple[Any, ...]]]:
        """The header and rows of the CSV and the frame. A long-run figure has an infinite time."""
        return _COLUMNS, (row for rows in (self._dated_rows(), self._steady_rows()) for row in rows)

    def to_frame(self) -> "pandas.DataFrame":
        return data_frame(*self.table())

    def plot(self) -> "Figure":
        from altapy.report.solution_plot import plot_solution  # the report package builds on this one

        return plot_solution(self)

    def __repr__(self) -> str:
        from altapy.report.solution_table import solution_text

        return solution_text(self)
