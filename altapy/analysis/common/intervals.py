"""Confidence intervals, on whole arrays at once. What is undefined is NaN."""

from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike, NDArray

from altapy.errors import UsageError

Floats = NDArray[np.float64]

_SERIES_FROM = 60  # degrees of freedom from which the series below has seven digits, and scipy is not worth importing


def check_confidence(confidence: float) -> float:
    if not 0 < confidence < 1:
        raise UsageError(f"the confidence must be between 0 and 1, as in 0.95, not {confidence:g}")
    return confidence


def normal_quantile(confidence: float) -> float:
    """The z for which a standard normal variable is within ±z with this probability."""
    return -NormalDist().inv_cdf((1 - confidence) / 2)


def student_quantile(confidence: float, degrees: ArrayLike) -> Floats:
    """The same for Student's law; NaN without a degree of freedom."""
    n = np.asarray(degrees, dtype=float)
    n = np.where(n > 0, n, np.nan)
    z = normal_quantile(confidence)
    # The Cornish-Fisher expansion in powers of 1/n.
    g1 = (z**3 + z) / 4
    g2 = (5 * z**5 + 16 * z**3 + 3 * z) / 96
    g3 = (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384
    g4 = (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160
    quantile = np.asarray(z + (g1 + (g2 + (g3 + g4 / n) / n) / n) / n)
    if (few := n < _SERIES_FROM).any():
        from scipy.special import stdtrit

        distinct, index = np.unique(n[few], return_inverse=True)
        quantile[few] = -stdtrit(distinct, (1 - confidence) / 2)[index]
    return quantile


def wilson_interval(proportion: ArrayLike, count: ArrayLike, confidence: float) -> tuple[Floats, Floats]:
    """Wilson's score interval for a probability. It keeps a width when the proportion is 0 or 1."""
    p, n = np.clip(np.asarray(proportion, dtype=float), 0, 1), np.asarray(count, dtype=float)
    with np.errstate(all="ignore"):
        k = normal_quantile(confidence) ** 2 / n
        far = p + k / 2 + np.sqrt(k * (p * (1 - p) + k / 4))
        high = np.where((p == 1) & (n > 0), 1.0, np.minimum(far / (1 + k), 1.0))
        return p * p / far, high  # the bounds' product is p² / (1 + k): no cancellation for a small p


def student_interval(mean: ArrayLike, std: ArrayLike, count: ArrayLike, confidence: float) -> tuple[Floats, Floats]:
    """Student's interval for a mean, from the samples' standard deviation."""
    centre, n = np.asarray(mean, dtype=float), np.asarray(count, dtype=float)
    with np.errstate(all="ignore"):
        half_width = student_quantile(confidence, n - 1) * np.asarray(std, dtype=float) / np.sqrt(n)
        return centre - half_width, centre + half_width
