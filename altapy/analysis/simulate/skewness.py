"""Whether a run is long enough for the rare, costly outcomes that it may not have shown.

Student's interval misses too often, by about 0.23 γ² / n, where γ is the skewness of a history's value. A run cannot
tell γ from histories that lack the rare outcomes. So a survey finds what could happen and hardly does, and a short
trial makes it frequent. Its histories, weighted back to the true odds, give γ. They enter no estimate.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from altapy.analysis.simulate.boosting import Group
from altapy.analysis.simulate.overlaps import Shocks
from altapy.engine.data.study import Floats

# Of γ² / n: what --precision reaches, and what earns a warning if a rare event is to blame, or if none is.
AIM, LIMIT, PLAIN_LIMIT = 0.02, 0.06, 0.12
HARMLESS_BIAS = 0.2  # in standard errors, of the outcomes that a run may miss altogether


class Outcome(NamedTuple):
    """A rare class of histories: those in which one of some alike transitions fires, or all of these overlap."""

    members: list[int]
    is_overlap: bool
    chance: float  # in a history of the true model
    histories: int  # of the trial


class Need(NamedTuple):
    """Of one indicator."""

    squared_skewness: float
    culprit: Outcome | None  # what is most to blame, if it is rare


@dataclass
class Outlook:
    """The trial's weighted moments, per class of history and indicator. A history's class is its rarest outcome.

    The first class holds the histories without any.
    """

    rows: list[int]
    outcomes: list[Outcome]
    defined: Floats  # per indicator, the share of the histories that give it a value
    moments: Floats  # [the absolute, second and third; class; indicator]
    jumps: Floats  # [outcome, indicator]: by how much its histories exceed those without any
    jump_errors: Floats

    def needs(self, runs: int) -> dict[int, Need]:
        """By row. Outcomes too slight to move an estimate of so many histories are left out, however skewed."""
        bias, squares, cubes = self.moments
        kept, left_out, columns = np.ones(bias.shape, bool), np.zeros(len(self.rows)), np.arange(len(self.rows))
        with np.errstate(all="ignore"):
            for slightest in 1 + np.argsort(bias[1:], axis=0, kind="stable"):
                kept[slightest, columns] = False
                error = np.sqrt((squares * kept).sum(axis=0) / (runs * self.defined))
                left_out += bias[slightest, columns]
                kept[slightest, columns] = left_out > HARMLESS_BIAS * error
            skewness = (cubes * kept).sum(axis=0) ** 2 / (squares * kept).sum(axis=0) ** 3 / self.defined
        blame = np.abs(cubes * kept).argmax(axis=0)
        found = zip(self.rows, np.nan_to_num(skewness, posinf=0.0).tolist(), blame.tolist(), strict=True)
        return {row: Need(value, self.outcomes[worst - 1] if worst else None) for row, value, worst in found}


def weighed(rows: list[int], groups: Sequence[Group], shocks: Shocks | None, samples: Floats) -> Outlook:
    """`samples` has a row per history: the indicators, each group's firings, and the counts of the shocks' marks."""
    values, firings, marks = np.split(samples, [len(rows), len(rows) + len(groups)], axis=1)
    logarithms = -firings @ np.log([group.factor for group in groups])
    rare = [number for number, group in enumerate(groups) if group.is_rare]
    rare.sort(key=lambda number: (groups[number].factor > 1, -groups[number].chance))  # blame a failure, not its repair
    classes = np.zeros(len(samples), int)
    for rank, number in enumerate(rare, 1):
        classes[firings[:, number] > 0] = rank
    if shocks:
        orders, of_shocks = shocks.weighed(marks)
        logarithms += of_shocks
        struck = (orders > 0) & np.isfinite(logarithms)
        # Overlaps that are far rarer than others of their order may be harmless on their own.
        kinds = 1000 * orders[struck] - np.rint(logarithms[struck] / np.log(10))
        classes[struck] = len(rare) + 1 + np.unique(kinds, return_inverse=True)[1]
    with np.errstate(all="ignore"):
        weights = np.exp(logarithms - logarithms.max())
        weights /= weights.sum()
        is_defined = np.isfinite(values)
        shares = weights[:, None] * is_defined
        defined = shares.sum(axis=0)
        shares /= defined
        gaps = np.where(is_defined, values, 0.0)
        size = np.abs(gaps).max(axis=0)
        gaps = gaps / size - (shares * gaps / size).sum(axis=0)
        gaps[np.abs(gaps) < 1e-13] = 0  # rounding
        first = shares * gaps
        second = first * gaps
        powers = np.array([np.abs(first), second, second * gaps, shares, first])
        chosen = [classes == rank for rank in range(max(classes.max(), len(rare)) + 1)]
        sums = np.stack([powers[:, each].sum(axis=1) for each in chosen], axis=1)
        counts = np.array([each.sum() for each in chosen])
        means = sums[4] / sums[3]
        errors = np.sqrt(np.maximum(sums[1] / sums[3] - means**2, 0) / (counts[:, None] - 1))
        jumps = np.nan_to_num(size * (means[1:] - means[0]))
        jump_errors = np.nan_to_num(size * np.hypot(errors[1:], errors[0]), nan=np.inf)
    outcomes = [
        Outcome(groups[number].members, False, float(weights @ firings[:, number]), int(counts[rank]))
        for rank, number in enumerate(rare, 1)
    ]
    for each in chosen[len(rare) + 1 :]:
        assert shocks
        worst = marks[each][np.nan_to_num(np.abs(powers[2, each])).sum(axis=1).argmax(), len(shocks.orders) :]
        members = np.repeat(shocks.members, worst.astype(int)).tolist()
        outcomes.append(Outcome(sorted(members), True, float(weights[each].sum()), int(each.sum())))
    return Outlook(rows, outcomes, defined, sums[:3], jumps, jump_errors)
