"""Differences history by history, between variants whose transitions draw from the same streams."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from altapy.analysis.common.intervals import Floats, normal_quantile, student_quantile, wilson_interval
from altapy.analysis.compare.differences import Gaps, Summary, probability_rows
from altapy.analysis.simulate.estimator import CONDITIONAL, FEWEST_HITS
from altapy.gts.indicators import Indicator, Kind

_OF_A_DURATION = (Kind.SOJOURN_TIME, Kind.OCCURRENCES, Kind.HAS_VALUE)


def duration_parts(indicators: Sequence[Indicator]) -> list[Indicator]:
    """What tells the time and the ended stays of each mean duration, which is their ratio."""
    durations = (each for each in indicators if each.kind is Kind.MEAN_DURATION)
    return [replace(each, kind=kind) for each in durations for kind in _OF_A_DURATION]


def influences(samples: Floats, indicators: Sequence[Indicator], means: Floats) -> Floats:
    """Each history's share in each estimate: its value or, for a ratio r of x to y, (x - r y) / mean(y).

    `samples` are [history, indicator, date], with the `duration_parts` last, and `means` are the estimates.
    """
    values, part = samples[:, : len(indicators)].copy(), len(indicators)
    for row, indicator in enumerate(indicators):
        if indicator.kind in CONDITIONAL:
            x, y = np.nan_to_num(samples[:, row]), 1.0 - np.isnan(samples[:, row])
        elif indicator.kind is Kind.MEAN_DURATION:
            x, y, part = samples[:, part], samples[:, part + 1] - samples[:, part + 2], part + len(_OF_A_DURATION)
        else:
            continue
        with np.errstate(all="ignore"):
            values[:, row] = np.nan_to_num((x - means[row] * y) / y.mean(axis=0), posinf=0.0, neginf=0.0)
    return values


@dataclass(frozen=True)
class PairSums:
    """Of the differences between two variants' histories. The arrays have a row per indicator and a column per date."""

    runs: int
    origin: Floats  # the first round's mean, from which the powers are taken, so that none cancels
    powers: Floats  # the sums of the first three
    rises: Floats  # histories in which the second variant has the greater value
    falls: Floats


def added_pair(sums: PairSums | None, first: Floats, second: Floats) -> PairSums:
    """With another round of `influences`."""
    with np.errstate(all="ignore"):
        gaps = second - first
        rounding = 1e-12 * np.abs(first)
        rises, falls = (gaps > rounding).sum(axis=0), (gaps < -rounding).sum(axis=0)
        origin = sums.origin if sums else gaps.mean(axis=0)
        gaps -= origin
        squares = gaps * gaps
        powers = np.array([gaps.sum(axis=0), squares.sum(axis=0), (squares * gaps).sum(axis=0)])
        if sums is None:
            return PairSums(len(gaps), origin, powers, rises, falls)
        return PairSums(sums.runs + len(gaps), origin, sums.powers + powers, sums.rises + rises, sums.falls + falls)


def _discordant(sums: PairSums, confidence: float) -> tuple[Floats, Floats]:
    """The reach below and above, from Wilson's intervals for the shares of histories that rise and that fall."""
    up, down = sums.rises / sums.runs, sums.falls / sums.runs
    up_low, up_high = wilson_interval(up, sums.runs, confidence)
    down_low, down_high = wilson_interval(down, sums.runs, confidence)
    opposition = np.nan_to_num(np.sqrt(up * down / ((1 - up) * (1 - down))))  # their correlation, negated

    def reach(one: Floats, other: Floats) -> Floats:
        return np.sqrt(one**2 + other**2 + 2 * opposition * one * other)

    return reach(up - up_low, down_high - down), reach(up_high - up, down - down_low)


def _student(sums: PairSums, confidence: float) -> tuple[Floats, Floats]:
    """The same for a mean. Differences are often skewed, so the long side gains Cornish and Fisher's first term."""
    runs = sums.runs
    shift, second, third = sums.powers / runs
    variance = np.maximum(second - shift**2, 0)
    half_width = student_quantile(confidence, runs - 1) * np.sqrt(variance / np.float64(runs - 1))
    cubes = third - 3 * shift * second + 2 * shift**3
    lean = (
        np.nan_to_num(cubes / variance, posinf=0.0, neginf=0.0)
        * (2 * normal_quantile(confidence) ** 2 + 1)
        / (6 * runs)
    )
    return half_width - np.minimum(lean, 0), half_width + np.maximum(lean, 0)


def paired_gaps(first: Summary, second: Summary, sums: PairSums, kinds: Sequence[Kind], confidence: float) -> Gaps:
    """`confidence` is that of each single interval."""
    is_probability, differing = probability_rows(kinds), sums.rises + sums.falls
    with np.errstate(all="ignore"):
        difference, noise = second.mean - first.mean, first.noise + second.noise
        sides = _student(sums, confidence)
        has_histories = (np.minimum(first.samples, second.samples) >= FEWEST_HITS) & np.isfinite(sides[0] + difference)
        # Where no history differs, an interval without a width would claim that the variants are equal.
        is_blind = (differing == 0) & (np.abs(difference) <= noise)
        has_interval = has_histories & (differing >= FEWEST_HITS)
        below, above = (
            np.where(is_probability, share, np.where(has_interval, np.maximum(side, noise), np.nan))
            for share, side in zip(_discordant(sums, confidence), sides, strict=True)
        )
        judged = is_probability | has_interval | (has_histories & is_blind)
        return Gaps(difference, difference - below, difference + above, judged)
