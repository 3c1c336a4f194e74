"""Differences between independent estimates, with intervals that hold all together (Bonferroni's correction)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from altapy.analysis.common.intervals import Floats, student_quantile, wilson_interval
from altapy.analysis.simulate.estimator import FEWEST_HITS
from altapy.analysis.simulate.result import Result
from altapy.gts.indicators import Kind

SIGNIFICANT, UNDETECTED, UNJUDGED = "significant", "no difference detected", "too few histories"
_ROUNDING = 1e-12  # of a mean, relative
_TOLERANCES = 10  # an integrator's error over a history exceeds that of one step


class Summary(NamedTuple):
    """One variant's estimates. The arrays have a row per indicator and a column per date."""

    samples: Floats
    mean: Floats
    std: Floats
    noise: Floats  # what rounding and integration alone may do to the mean
    intervals: Sequence[Callable[[float], tuple[Floats, Floats]]] = ()  # of weighted histories: each row's own


class Gaps(NamedTuple):
    """The second variant's estimates less the first's, in the same layout."""

    difference: Floats
    low: Floats  # NaN where there is no interval
    high: Floats
    judged: np.ndarray  # there were histories enough for a test

    @property
    def significant(self) -> np.ndarray:
        return (self.low > 0) | (self.high < 0)


def summary(result: Result) -> Summary:
    shape = len(result.estimates), len(result.time)
    count, mean, std = (
        np.array([getattr(estimate, field) for estimate in result], float).reshape(shape)
        for field in ("count", "mean", "std")
    )
    noise = _ROUNDING * np.abs(mean)
    if result.flat.is_hybrid:
        noise += _TOLERANCES * (result.settings.rtol * np.abs(mean) + result.settings.atol)
    return Summary(count, mean, std, noise, [each.interval for each in result if hasattr(each, "interval")])


def _newcombe(first: Summary, second: Summary, confidence: float) -> tuple[Floats, Floats]:
    """How far the interval reaches below and above a difference of probabilities. It holds with few hits or none."""
    (first_low, first_high), (second_low, second_high) = (
        np.stack([interval(confidence) for interval in each.intervals], axis=1)
        if each.intervals
        else wilson_interval(each.mean, each.samples, confidence)
        for each in (first, second)
    )
    below = np.hypot(second.mean - second_low, first_high - first.mean)
    return below, np.hypot(second_high - second.mean, first.mean - first_low)


def _welch(first: Summary, second: Summary, confidence: float) -> Floats:
    """The half-width for a difference of means."""
    one, other = first.std**2 / first.samples, second.std**2 / second.samples
    share = np.where(one + other > 0, one / (one + other), 0.5)
    degrees = 1 / (share**2 / (first.samples - 1) + (1 - share) ** 2 / (second.samples - 1))
    return student_quantile(confidence, degrees) * np.sqrt(one + other)


def probability_rows(kinds: Sequence[Kind]) -> np.ndarray:
    return np.array([kind in (Kind.HAS_VALUE, Kind.HAD_VALUE) for kind in kinds], bool)[:, None]


def gaps(first: Summary, second: Summary, kinds: Sequence[Kind], confidence: float) -> Gaps:
    """`confidence` is that of each single interval."""
    is_probability = probability_rows(kinds)
    with np.errstate(all="ignore"):
        difference, noise = second.mean - first.mean, first.noise + second.noise
        if first.intervals:
            below, above = _newcombe(first, second, confidence)
            return Gaps(difference, difference - below, difference + above, np.isfinite(below + above))
        spread = _welch(first, second, confidence)
        judged = is_probability | ((np.minimum(first.samples, second.samples) >= FEWEST_HITS) & np.isfinite(spread))
        # Where all histories gave one value, an interval without a width would claim that the variants are equal.
        is_blind = (spread <= _ROUNDING * np.abs(first.mean)) & (np.abs(difference) <= noise)
        half_width = np.where(judged & ~is_blind, np.maximum(spread, noise), np.nan)
        below, above = (np.where(is_probability, side, half_width) for side in _newcombe(first, second, confidence))
        return Gaps(difference, difference - below, difference + above, judged)
