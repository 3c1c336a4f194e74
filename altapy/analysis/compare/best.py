"""The best variant, and those that cannot be told from it: multiple comparisons with the best."""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from altapy.analysis.compare.differences import Gaps

MINIMIZE, MAXIMIZE = "minimize", "maximize"


class Goal(NamedTuple):
    direction: str
    row: int  # of the indicator, which is read at the last date


class Best(NamedTuple):
    goal: str  # "minimize" or "maximize"
    indicator: str  # its name, or else as `-i` takes it
    time: float
    variant: str | None  # with the best estimate; None if no variant has one
    contenders: tuple[str, ...]  # the others that may be the best, from the better estimate to the worse


def ranked_contenders(
    means: Sequence[float], goal: Goal, gaps: Callable[[int, int, float], Gaps], confidence: float
) -> list[int]:
    """The positions of the variants that no other beats. `gaps` takes two positions and a confidence.

    The truly best variant meets k - 1 others, so with intervals at 1 - (1 - C) / (k - 1) it is dropped with a
    probability below 1 - C.
    """
    sign, level = (1 if goal.direction == MINIMIZE else -1), 1 - (1 - confidence) / max(len(means) - 1, 1)
    beaten = set()
    for first, second in itertools.combinations(range(len(means)), 2):
        found = gaps(first, second, level)
        if found.significant[goal.row, -1]:
            beaten.add(second if sign * found.difference[goal.row, -1] > 0 else first)
    return [index for index in np.argsort(sign * np.array(means), kind="stable").tolist() if index not in beaten]
