"""Whether a run is long enough for the rare, costly outcomes that it may not have shown.

Student's interval misses too often, by about 0.23 γ² / n, where γ is the skewness of a history's value. A run cannot
tell γ from histories that lack the rare outcomes. So a survey finds what could happen and hardly does, and a short
trial makes it frequent. Its histories, weighted back to the true odds, give γ. They enter no estimate.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from altapy.engine.data.study import Floats

# Of γ² / n: what --precision reaches, and what earns a warning if a rare event is to blame, or if none is.
AIM, LIMIT, PLAIN_LIMIT = 0.02, 0.06, 0.12
_HARMLESS_BIAS = 0.2  # in standard errors, of the outcomes that a run may miss altogether
_VALUES_AT_ONCE = 2**15


class Outcome(NamedTuple):
    """A rare class of histories."""

    # For a warning: from the trial's history that is most to blame, and the length of the run.
    described: Callable[[int, int], str]
    is_overlap: bool


class Need(NamedTuple):
    """Of one indicator."""

    squared_skewness: float
    culprit: Outcome | None  # what is most to blame, if it is rare
    history: int  # of the trial, in which it weighs most


@dataclass
class Outlook:
    """The trial's weighted moments, per class of history and indicator. A history's class is its rarest outcome.

    The first class holds the histories without any.
    """

    rows: list[int]
    outcomes: list[Outcome]
    defined: Floats  # per indicator, the share of the histories that give it a value
    moments: Floats  # [the absolute, second and third; class; indicator]
    worst: np.ndarray  # [class, indicator]: the history with the largest third moment
    farthest: Floats  # per indicator, the largest distance of a value from the mean

    def needs(self, runs: int) -> dict[int, Need]:
        """By row. Outcomes too slight to move an estimate of so many histories are left out, however skewed."""
        bias, squares, cubes = self.moments
        kept, left_out, columns = np.ones(bias.shape, bool), np.zeros(len(self.rows)), np.arange(len(self.rows))
        with np.errstate(all="ignore"):
            for slightest in 1 + np.argsort(bias[1:], axis=0, kind="stable"):
                kept[slightest, columns] = False
                error = np.sqrt((squares * kept).sum(axis=0) / (runs * self.defined))
                left_out += bias[slightest, columns]
                kept[slightest, columns] = left_out > _HARMLESS_BIAS * error
            skewness = (cubes * kept).sum(axis=0) ** 2 / (squares * kept).sum(axis=0) ** 3 / self.defined
        sizes = np.nan_to_num(np.abs(cubes * kept))
        sizes[0] /= 3  # the rare outcomes share the rest among many classes
        blame = sizes.argmax(axis=0)
        found = np.nan_to_num(skewness, posinf=0.0).tolist(), blame.tolist(), self.worst[blame, columns].tolist()
        return {
            row: Need(value, self.outcomes[number - 1] if number else None, history)
            for row, value, number, history in zip(self.rows, *found, strict=True)
        }


def weighed(rows: list[int], outcomes: list[Outcome], values: Floats, classes: np.ndarray, weights: Floats) -> Outlook:
    """The arrays have a row per history of the trial. Class 1 is the first outcome."""
    shape = len(outcomes) + 1, len(rows)
    defined, farthest = np.zeros((2, len(rows)))
    result = Outlook(rows, outcomes, defined, np.zeros((3, *shape)), np.zeros(shape, int), farthest)
    order = np.argsort(classes, kind="stable")
    present, starts = np.unique(classes[order], return_index=True)
    weights, width = weights[order, None] / weights.sum(), max(_VALUES_AT_ONCE // len(values), 1)
    for columns in (slice(first, first + width) for first in range(0, len(rows), width)):
        gaps = values[order, columns]
        with np.errstate(all="ignore"):
            is_defined = np.isfinite(gaps)
            shares = weights * is_defined
            result.defined[columns] = shares.sum(axis=0)
            shares /= result.defined[columns]
            gaps[~is_defined] = 0
            gaps /= (scale := np.abs(gaps).max(axis=0))
            gaps -= (shares * gaps).sum(axis=0)
            gaps[np.abs(gaps) < 1e-13] = 0  # rounding
            result.farthest[columns] = np.nan_to_num(scale * np.abs(gaps * (shares > 0)).max(axis=0))
            first = shares * gaps
            second = first * gaps
            third = second * gaps
            for moment, terms in zip(result.moments, (np.abs(first), second, third), strict=True):
                moment[present, columns] = np.add.reduceat(terms, starts)
        for number, start, terms in zip(present, starts, np.split(np.abs(third), starts[1:]), strict=True):
            result.worst[number, columns] = order[start + terms.argmax(axis=0)]
    return result
