"""What a comparison gives: each variant's result, and the differences between them."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from altapy.analysis.common.presentable import NotFound, Presentable
from altapy.analysis.compare.best import Best, Goal, ranked_contenders
from altapy.analysis.compare.chart import comparison_chart
from altapy.analysis.compare.differences import Gaps, Summary, gaps, summary
from altapy.analysis.compare.outcomes import Difference, Variant, each_difference
from altapy.analysis.compare.paired import PairSums, paired_gaps
from altapy.analysis.compare.tables import best_headline, best_section, comparison_headlines, comparison_sections
from altapy.analysis.simulate.result import Result
from altapy.errors import did_you_mean
from altapy.report.charts import Chart
from altapy.report.content import Report
from altapy.version import __version__

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Presentable):
    """Index it by a variant's name or position for that variant's result: `comparison["flow"]["had-value(TE)"]`."""

    variants: tuple[Variant, ...]
    planned: int  # the number of variants that were asked for
    seed: int
    warnings: tuple[str, ...]
    pair_sums: dict[tuple[int, int], PairSums] | None = None  # by the variants' positions, if they are paired
    goal: Goal | None = None

    @property
    def paired(self) -> bool:
        return self.pair_sums is not None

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
    def _summaries(self) -> list[Summary]:
        return [summary(variant.result) for variant in self.variants]

    def _gaps(self, first: int, second: int, confidence: float) -> Gaps:
        one, other, kinds = self._summaries[first], self._summaries[second], [each.indicator.kind for each in self[0]]
        if self.pair_sums is None:
            return gaps(one, other, kinds, confidence)
        return paired_gaps(one, other, self.pair_sums[first, second], kinds, confidence)

    @cached_property
    def best(self) -> Best | None:
        """With `minimize` or `maximize`: the best variant, and those that cannot be told from it."""
        if self.goal is None:
            return None
        estimate, means = self[0].estimates[self.goal.row], [each.mean[self.goal.row, -1] for each in self._summaries]
        ranked = ranked_contenders(means, self.goal, self._gaps, self.confidence)
        names = [self.variants[index].name for index in ranked]
        winner = None if np.isnan(means[ranked[0]]) else names.pop(0)
        return Best(
            self.goal.direction, estimate.name or estimate.label, float(estimate.time[-1]), winner, tuple(names)
        )

    @cached_property
    def pairs(self) -> dict[tuple[int, int], Gaps]:
        """The differences as arrays, by the variants' positions."""
        level = min(1 - (1 - self.confidence) / max(self.comparisons, 1), 1 - 1e-15)
        return {pair: self._gaps(*pair, level) for pair in itertools.combinations(range(len(self.variants)), 2)}

    def each_difference(self, dates: slice = slice(None)) -> Iterator[tuple[int, Difference]]:
        """By pair, indicator and date; each with its indicator's position."""
        return each_difference(self.variants, self.pairs, dates)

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
        names = [{"name": estimate.name} if "name" in self[0].columns else {} for estimate in self[0]]
        return {
            "version": __version__,
            "seed": self.seed,
            "partial": self.partial,
            "confidence": self.confidence,
            "correction": "bonferroni",
            "comparisons": self.comparisons,
            **({"paired": True} if self.paired else {}),
            **({"best": self.best._asdict() | {"contenders": list(self.best.contenders)}} if self.best else {}),
            "variants": [
                {
                    "name": variant.name,
                    "parameters": variant.parameters,
                    "sizes": _as_check(variant.result),
                    "result": variant.result.lazy_dict(),
                }
                for variant in self.variants
            ],
            "differences": (difference._asdict() | names[row] for row, difference in self.each_difference()),
            "warnings": list(self.warnings),
        }

    def table(self) -> tuple[tuple[str, ...], Iterator[tuple[Any, ...]]]:
        """The header and rows of the CSV and the frame: the estimates, then the differences."""
        fields, varied = self[0].columns, list(self.variants[0].parameters)
        fixed = ("kind", "variant", "versus", *fields, "significant", "seed", "partial")
        headings = [f"parameter {path}" if path in fixed else path for path in varied]
        mark = (True,) * self.partial
        blanks = (None,) * (len(fields) - fields.index("name" if "name" in fields else "high") - 1)
        names = [(estimate.name,) * ("name" in fields) + blanks for estimate in self[0]]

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
        frame = super().to_frame()
        seeds = {variant.name: variant.result.seed for variant in self.variants}
        owners = zip(frame["kind"], frame["variant"], strict=True)
        # As floats, which pandas makes of a column with gaps, long seeds would lose digits.
        frame["seed"] = np.array([seeds[name] if kind == "estimate" else None for kind, name in owners], object)
        return frame

    def describe(self) -> Report:
        until, count = self[0].options.until, len(self.variants)
        share = f"{count} of {self.planned}" if count < self.planned else count
        kind = "Paired comparison" if self.paired else "Comparison"
        subject = f"{kind} of {share} variants{f' until {until}' if until else ''}"
        models = list(dict.fromkeys(variant.origin for variant in self.variants))
        title = ", ".join(models) if len(models) <= 4 else f"{len(models)} models"
        sections = comparison_sections(f"{subject}, seed {self.seed}", self.variants, self.pairs)
        headlines = comparison_headlines(self.variants, self.pairs)
        if self.best and self.goal and self.best.variant is not None:
            winner = self[self.best.variant]
            sections.append(best_section(self.best, winner, winner[self.goal.row]))
            headlines = [best_headline(self.best, winner, winner[self.goal.row]), *headlines[:3]]
        return Report(title, subject, sections, headlines, partial=self.partial)

    def chart(self) -> Chart:
        """A panel per indicator: over the varied parameter if there is one, or else over time."""
        return comparison_chart(self.variants, self.pairs, self.partial)


def _as_check(result: Result) -> dict[str, Any]:
    warnings = [each.summary for each in result.flat.warnings]
    return {"model": result.model, **result.flat.sizes, "warnings": warnings}


class ComparisonInterrupted(KeyboardInterrupt):
    """Ctrl-C during a comparison. It stops a script as Ctrl-C always does, and `result` has the variants so far."""

    def __init__(self, result: Comparison) -> None:
        done = f"{len(result.variants)} of {result.planned} variants"
        super().__init__(f"with {done}; this exception's `result` has the partial comparison")
        self.result = result
