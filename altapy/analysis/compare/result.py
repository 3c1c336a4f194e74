"""What a comparison gives: each variant's result, and the differences between them."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from altapy.analysis.compare.differences import SIGNIFICANT, UNDETECTED, UNJUDGED, Gaps, gaps, summary
from altapy.analysis.simulate.result import NotFound, Result, data_frame
from altapy.errors import did_you_mean
from altapy.files import PathLike
from altapy.gts.expressions import Value
from altapy.version import __version__

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Variant:
    name: str
    origin: str  # the name of its model in the comparison
    parameters: dict[str, Value]  # the varied ones
    result: Result


class Difference(NamedTuple):
    """The second variant's estimate less the first's."""

    first: str
    second: str
    indicator: str
    observer: str
    value: Value | None
    time: float
    difference: float
    low: float
    high: float
    significant: bool
    verdict: str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison:
    """Index it by a variant's name or position for that variant's result: `comparison["flow"]["had-value(TE)"]`."""

    variants: tuple[Variant, ...]
    planned: int  # the number of variants that were asked for
    seed: int
    warnings: tuple[str, ...]

    @property
    def partial(self) -> bool:
        return len(self.variants) < self.planned or self.variants[-1].result.partial

    @property
    def confidence(self) -> float:
        """Of each estimate's interval, and of all the differences' intervals together."""
        return self[0].confidence

    @property
    def comparisons(self) -> int:
        """Pairs times indicators times dates."""
        return len(self.variants) * (len(self.variants) - 1) // 2 * len(self[0].estimates) * len(self[0].time)

    @cached_property
    def pairs(self) -> dict[tuple[int, int], Gaps]:
        """The differences as arrays, by the variants' positions."""
        summaries = [summary(variant.result) for variant in self.variants]
        kinds = [estimate.indicator.kind for estimate in self[0]]
        level = min(1 - (1 - self.confidence) / max(self.comparisons, 1), 1 - 1e-15)
        return {
            (first, second): gaps(summaries[first], summaries[second], kinds, level)
            for first, second in itertools.combinations(range(len(summaries)), 2)
        }

    def each_difference(self, dates: slice = slice(None)) -> Iterator[tuple[int, Difference]]:
        """By pair, indicator and date; each with its indicator's position."""
        times = self[0].time[dates].tolist()
        for pair, found in self.pairs.items():
            first, second = (self.variants[index].name for index in pair)
            significant = found.significant
            verdicts = np.where(significant, 0, np.where(found.judged, 1, 2))
            for row, estimate in enumerate(self[0]):
                subject = str(estimate.indicator.kind), estimate.indicator.observer, estimate.indicator.value
                columns = (array[row, dates].tolist() for array in (*found[:3], verdicts))
                for time, difference, low, high, verdict in zip(times, *columns, strict=True):
                    words = (SIGNIFICANT, UNDETECTED, UNJUDGED)[verdict]
                    yield row, Difference(first, second, *subject, time, difference, low, high, verdict == 0, words)

    @cached_property
    def differences(self) -> tuple[Difference, ...]:
        return tuple(difference for _, difference in self.each_difference())

    def __getitem__(self, key: str | int) -> Result:
        if not isinstance(key, str):
            return self.variants[key].result
        results = {variant.name: variant.result for variant in self.variants}
        if key not in results:
            raise NotFound(f"the comparison has no variant '{key}'{did_you_mean(key, results)}")
        return results[key]

    def to_dict(self) -> dict[str, Any]:
        """What `--format json` writes, with NaN and infinity where that has null."""
        fields = self.lazy_dict()
        for entry, variant in zip(fields["variants"], self.variants, strict=True):
            entry["result"] = variant.result.to_dict()
        return fields | {"differences": list(fields["differences"])}

    def lazy_dict(self) -> dict[str, Any]:
        """The same with the estimates and differences as iterators, since there may be millions."""
        return {
            "version": __version__,
            "seed": self.seed,
            "partial": self.partial,
            "confidence": self.confidence,
            "correction": "bonferroni",
            "comparisons": self.comparisons,
            "variants": [
                {
                    "name": variant.name,
                    "parameters": variant.parameters,
                    "sizes": _as_check(variant.result),
                    "result": variant.result.lazy_dict(),
                }
                for variant in self.variants
            ],
            "differences": (difference._asdict() for _, difference in self.each_difference()),
            "warnings": list(self.warnings),
        }

    def table(self) -> tuple[tuple[str, ...], Iterator[tuple[Any, ...]]]:
        """The header and rows of the CSV and the frame: the estimates, then the differences."""
        fields, varied = self[0].columns, list(self.variants[0].parameters)
        fixed = ("kind", "variant", "versus", *fields, "significant", "seed", "partial")
        headings = [f"parameter {path}" if path in fixed else path for path in varied]
        mark = (True,) * self.partial
        names = [(estimate.name,) * ("name" in fields) for estimate in self[0]]

        def rows() -> Iterator[tuple[Any, ...]]:
            for variant in self.variants:
                start = ("estimate", variant.name, None, *variant.parameters.values())
                yield from ((*start, *row, None, variant.result.seed, *mark) for row in variant.result.rows())
            for position, each in self.each_difference():
                start = ("difference", each.second, each.first, *[None] * len(varied))
                subject = (each.indicator, each.observer, each.value, each.time)
                figures = (None, each.difference, None, each.low, each.high)
                yield (*start, *subject, *figures, *names[position], each.significant, None, *mark)

        return (*fixed[:3], *headings, *fixed[3 : None if self.partial else -1]), rows()

    def to_frame(self) -> "pandas.DataFrame":
        """A row per estimate and per difference; the column `kind` tells which."""
        frame = data_frame(*self.table())
        seeds = {variant.name: variant.result.seed for variant in self.variants}
        owners = zip(frame["kind"], frame["variant"], strict=True)
        # As floats, which pandas makes of a column with gaps, long seeds would lose digits.
        frame["seed"] = np.array([seeds[name] if kind == "estimate" else None for kind, name in owners], object)
        return frame

    def plot(self) -> "Figure":
        """A panel per indicator: over the varied parameter if there is one, or else over time."""
        from altapy.report.comparison_plot import plot_comparison  # the report package builds on this one

        return plot_comparison(self)

    def report(self, path: PathLike) -> None:
        """Write the self-contained HTML report."""
        from altapy.report.html import write_report

        write_report(self, path)

    def __repr__(self) -> str:
        from altapy.report.comparison_tables import comparison_text

        return comparison_text(self)

    def _repr_html_(self) -> str:
        from altapy.report.html import notebook_html

        return notebook_html(self)


def _as_check(result: Result) -> dict[str, Any]:
    warnings = [f"{each.position}: {each.cause}" if each.position else each.cause for each in result.flat.warnings]
    return {"model": result.model, **result.flat.sizes, "warnings": warnings}


class ComparisonInterrupted(KeyboardInterrupt):
    """Ctrl-C during a comparison. It stops a script as Ctrl-C always does, and `result` has the variants so far."""

    def __init__(self, result: Comparison) -> None:
        done = f"{len(result.variants)} of {result.planned} variants"
        super().__init__(f"with {done}; this exception's `result` has the partial comparison")
        self.result = result
