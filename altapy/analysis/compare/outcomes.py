"""What a comparison consists of: the variants that ran, and the differences between them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from altapy.analysis.compare.differences import SIGNIFICANT, UNDETECTED, UNJUDGED, Gaps
from altapy.analysis.simulate.result import Result
from altapy.gts.expressions import Value

Pairs = Mapping[tuple[int, int], Gaps]  # by the variants' positions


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


def each_difference(variants: Sequence[Variant], pairs: Pairs, dates: slice) -> Iterator[tuple[int, Difference]]:
    """By pair, indicator and date; each with its indicator's position."""
    times = variants[0].result.time[dates].tolist()
    for pair, found in pairs.items():
        first, second = (variants[index].name for index in pair)
        significant = found.significant
        verdicts = np.where(significant, 0, np.where(found.judged, 1, 2))
        for row, estimate in enumerate(variants[0].result):
            subject = str(estimate.indicator.kind), estimate.indicator.observer, estimate.indicator.value
            columns = (array[row, dates].tolist() for array in (*found[:3], verdicts))
            for time, difference, low, high, verdict in zip(times, *columns, strict=True):
                words = (SIGNIFICANT, UNDETECTED, UNJUDGED)[verdict]
                yield row, Difference(first, second, *subject, time, difference, low, high, verdict == 0, words)
