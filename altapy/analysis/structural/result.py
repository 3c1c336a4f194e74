"""What a structural analysis found."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from altapy.analysis.simulate.result import data_frame
from altapy.version import __version__

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

Floats = NDArray[np.float64]


class Curve(NamedTuple):
    """A probability for each date, NaN where it is undefined. An exact one is its own interval."""

    mean: Floats
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False, repr=False)
class StructuralResult:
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

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each curve and date."""
        return data_frame(*self.table())

    def plot(self) -> "Figure":
        from altapy.report.structural_plot import plot_structural  # the report package builds on this one

        return plot_structural(self)

    def __repr__(self) -> str:
        from altapy.report.structural_table import structural_table

        return structural_table(self)
