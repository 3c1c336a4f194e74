"""Kriging: a smooth surface through noisy figures, with a length scale for each parameter.

The prior is a linear trend plus a rational quadratic kernel. A nugget absorbs what is not smooth, such as jumps.
"""

from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cho_factor, lapack
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from altapy.engine.data.study import Floats

_MEAN_VARIANCE = 10.0
_ROWS_AT_ONCE = 128  # their kernel stays in the processor's cache
# Logarithms, for coordinates and figures of a spread near 1.
_LENGTHS, _AMPLITUDE, _TREND, _NUGGET = (-4.0, 7.0), (-12.0, 7.0), (-12.0, 4.0), (-16.0, 0.5)


def one_thread() -> AbstractContextManager[Any]:
    """Threads would make the digits of the linear algebra depend on the number of cores."""
    return threadpool_limits(1, "blas")


class Inputs(NamedTuple):
    """A row per point."""

    place: Floats  # between which distances are taken
    trend: Floats  # in which the figure may be linear

    def rows(self, chosen: Any) -> "Inputs":
        return Inputs(self.place[chosen], self.trend[chosen])


def _nearness(first: Floats, second: Floats) -> Floats:
    """1 / (1 + distance²), whose square is the kernel."""
    squares = first @ (-2 * second.T)
    squares += 1 + np.square(first).sum(axis=1)[:, None]
    squares += np.square(second).sum(axis=1)
    return np.reciprocal(squares, out=squares)


class Kriging:
    """`noise` is the figures' variances, or their covariance matrix.

    `scales` are the logarithms of the length scales, then of the variances of the kernel, the trend and the nugget.
    """

    def __init__(self, inputs: Inputs, figures: Floats, noise: Floats, scales: Floats) -> None:
        self.inputs, self.scales = inputs, scales
        self._centre, self._spread = figures.mean(), figures.std() or 1.0
        self._lengths = 2 * np.exp(scales[:-3])
        self._amplitude, self._slope, self._nugget = np.exp(scales[-3:])
        self._place, self._figures = inputs.place / self._lengths, (figures - self._centre) / self._spread
        self._near = _nearness(self._place, self._place)
        matrix = self._amplitude * self._near**2 + self._slope * inputs.trend @ inputs.trend.T + _MEAN_VARIANCE
        matrix += (np.diag(noise) if noise.ndim == 1 else noise) / self._spread**2
        diagonal, factor = np.diag_indices_from(matrix), None
        matrix[diagonal] += self._nugget
        jitter = 1e-12 * (self._amplitude + self._slope + _MEAN_VARIANCE)
        while factor is None:
            try:
                factor = cho_factor(matrix, lower=True)[0]
            except np.linalg.LinAlgError:
                matrix[diagonal] += (jitter := 10 * jitter)
        self._log_root = np.log(factor[diagonal]).sum()
        inverse = np.tril(lapack.dpotri(factor, lower=True)[0])
        self._inverse = inverse + np.tril(inverse, -1).T
        self.weights = self._inverse @ self._figures

    @classmethod
    def tuned(cls, inputs: Inputs, figures: Floats, noise: Floats, start: Floats | None, steps: int = 40) -> "Kriging":
        """With the likeliest scales."""
        size = inputs.place.shape[1]
        usual = np.log(size) / 2

        def cost(scales: Floats) -> tuple[float, Floats]:
            value, slopes = cls(inputs, figures, noise, scales)._cost()
            pull = np.append(scales[:-3] - usual, np.zeros(3)) / 3  # a weak prior on the lengths
            return float(value + pull @ pull / 2) / len(figures), (slopes + pull / 3) / len(figures)

        first = np.array([usual] * size + [0.0, -2.0, -5.0]) if start is None else start
        bounds, options = [_LENGTHS] * size + [_AMPLITUDE, _TREND, _NUGGET], {"maxfun": steps, "ftol": 1e-4}
        found = minimize(cost, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return cls(inputs, figures, noise, found.x)

    def _cost(self) -> tuple[float, Floats]:
        """Minus the logarithm of the likelihood, and its gradient in the scales."""
        excess = self._inverse - np.outer(self.weights, self.weights)
        kernel, place, trend = self._amplitude * excess * self._near**2, self._place, self.inputs.trend
        pulls = kernel * self._near
        lengths = 4 * (pulls.sum(axis=1) @ place**2 - (place * (pulls @ place)).sum(axis=0))
        variances = [kernel.sum(), self._slope * (trend * (excess @ trend)).sum(), self._nugget * np.trace(excess)]
        return float(self._figures @ self.weights / 2 + self._log_root), np.append(lengths, np.divide(variances, 2))

    @property
    def roughness(self) -> float:
        """The variance that neither the surface nor the noise explains."""
        return float(self._nugget * self._spread**2)

    def left_out(self) -> Floats:
        """Each figure as the others predict it."""
        return self._centre + self._spread * (self._figures - self.weights / np.diag(self._inverse))

    def weights_without(self, rows: slice) -> Floats:
        """Those of the fit to the other figures."""
        return self.weights - self._inverse[:, rows] @ np.linalg.solve(self._inverse[rows, rows], self.weights[rows])

    def mean(self, inputs: Inputs, weights: Floats | None = None) -> Floats:
        """The surface. Several columns of `weights` give as many surfaces."""
        weights = self.weights if weights is None else weights
        values = inputs.trend @ (self._slope * self.inputs.trend.T @ weights) + _MEAN_VARIANCE * weights.sum(axis=0)
        place, scaled = inputs.place / self._lengths, self._amplitude * weights
        for start in range(0, len(place), _ROWS_AT_ONCE):
            near = _nearness(place[start : start + _ROWS_AT_ONCE], self._place)
            values[start : start + _ROWS_AT_ONCE] += np.square(near, out=near) @ scaled
        return self._centre + self._spread * values

    def _prior(self, first: Inputs, second: Inputs) -> Floats:
        near = _nearness(first.place / self._lengths, second.place / self._lengths)
        return self._amplitude * near**2 + self._slope * first.trend @ second.trend.T + _MEAN_VARIANCE

    def samples(self, inputs: Inputs, count: int, random: np.random.Generator) -> Floats:
        """Surfaces that the figures leave plausible, one a row."""
        links = self._prior(inputs, self.inputs)
        variances, axes = np.linalg.eigh(self._prior(inputs, inputs) - links @ self._inverse @ links.T)
        draws = random.standard_normal((count, len(variances))) * np.sqrt(np.maximum(variances, 0))
        return self.mean(inputs) + self._spread * draws @ axes.T
