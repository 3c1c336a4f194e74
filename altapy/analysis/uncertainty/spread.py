"""A figure's mean, quantiles and Sobol indices, read from its surface. Their errors come from a jackknife."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import sobol_indices

from altapy.analysis.common.intervals import student_quantile
from altapy.analysis.simulate.estimator import Mask
from altapy.analysis.uncertainty.draws import Draws, Uncertain, draws_at, unit_points
from altapy.analysis.uncertainty.surface import FOLDS, Figures, Form, Surface, fitted_surface, weighted_quantiles
from altapy.engine.data.study import Floats

LEVELS = (0.05, 0.5, 0.95)
CURVE_LEVELS = np.linspace(0.005, 0.995, 199)
_HEAVY_KURTOSIS = 8.0
_ROUNDING = 1e-12


class Spread(NamedTuple):
    """Each of the first four has the values in its row 0, and their errors in its row 1."""

    mean: Floats
    quantiles: Floats
    first: Floats
    total: Floats
    std: float
    curve: Floats  # the quantiles at CURVE_LEVELS
    unexplained: float = 0.0
    is_flat: bool = False
    form: Form | None = None

    def is_within(self, mean: float, quantiles: float, indices: float) -> bool:
        """The errors of the mean and the quantiles are relative; near 0, to a tenth of the spread."""
        least = self.std / 10 * (self.curve[0] <= 0)
        return bool(
            self.mean[1] <= mean * max(abs(self.mean[0]), least)
            and (self.quantiles[1] <= quantiles * np.maximum(np.abs(self.quantiles[0]), least)).all()
            and max(self.first[1].max(), self.total[1].max()) <= indices
        )

    def has_settled(self, earlier: "Spread", *limits: float) -> bool:
        """Whether it is within the limits of that from fewer draws."""
        pairs = zip(self[:4], earlier[:4], strict=True)
        mean, quantiles, first, total = (np.array([new[0], abs(new[0] - old[0])]) for new, old in pairs)
        return self._replace(mean=mean, quantiles=quantiles, first=first, total=total).is_within(*limits)


class Reader:
    """The points at which surfaces are read. They are many, since they cost no histories."""

    def __init__(self, parameters: Sequence[Uncertain], seed: int, confidence: float, *, is_brief: bool) -> None:
        size = len(parameters)
        count = 2**15 if is_brief or size == 1 else 2**17
        self._bulk = draws_at(parameters, unit_points(size, count, (seed, 1)))
        pairs = unit_points(2 * size, 2 ** (13 if size <= 8 else 12 if size <= 40 else 11) >> is_brief, (seed, 2))
        self._wide = draws_at(parameters, pairs[:, :size])
        self._plain = [draws_at(parameters, half, widened=False).values for half in np.hsplit(pairs, 2)]
        self._reach = float(student_quantile(confidence, FOLDS - 1))

    def _jackknife(self, statistic: Callable[[int, Mask], Floats], count: int) -> Floats:
        """`statistic` takes a replica and the rows to use. So the error is of the draws and of the reading too."""
        folds = np.arange(count) * FOLDS // count + 1
        whole, *others = (statistic(replica, folds != replica) for replica in range(FOLDS + 1))
        return np.array([whole, self._reach * np.sqrt((FOLDS - 1) * np.var(others, axis=0))])

    def spread(self, figures: Figures, earlier: Form | None) -> Spread:
        if len(figures.mean) < 2 * FOLDS or np.ptp(figures.mean) <= _ROUNDING * np.abs(figures.mean).max():
            return self._flat(figures)
        surface = fitted_surface(figures, earlier)
        if surface.is_flat():
            return self._flat(figures)
        values, weights = surface.at(self._bulk.values), self._bulk.weights

        def summary(replica: int, rows: Mask) -> Floats:
            own, shares = values[rows, replica], weights[rows]
            return np.append(np.average(own, weights=shares), weighted_quantiles(own, shares, np.array(LEVELS)))

        found = self._jackknife(summary, len(values))
        gaps = values[:, 0] - found[0, 0]
        if not (std := float(np.sqrt(np.average(gaps**2, weights=weights)))) > _ROUNDING * abs(found[0, 0]):
            return self._flat(figures)
        is_heavy = np.average((gaps / std) ** 4, weights=weights) > _HEAVY_KURTOSIS
        indices = self._indices(surface, found[0, 0], std, is_heavy)
        unexplained = surface.unexplained()
        indices[0], indices[1] = indices[0].clip(0, 1), np.hypot(indices[1], unexplained / 2)
        indices[0, 0] = np.minimum(*indices[0])
        curve = weighted_quantiles(values[:, 0], weights, CURVE_LEVELS)
        first, total = indices.swapaxes(0, 1)
        return Spread(found[:, 0], found[:, 1:], first, total, std, curve, unexplained, False, surface.form)

    def _flat(self, figures: Figures) -> Spread:
        """Of a figure that no parameter is seen to move, or that too few draws give."""
        count, size = len(figures.mean), self._bulk.values.shape[1]
        mean = noise = zero = np.nan
        if count >= 2 * FOLDS:
            mean, zero = figures.mean[0] + np.mean(figures.mean - figures.mean[0]), 0.0
            noise = np.sqrt(figures.noise.mean())  # a spread smaller than this may hide in it
        quantiles, indices = np.repeat([[mean], [noise]], len(LEVELS), axis=1), np.full((2, size), zero)
        means = np.array([mean, self._reach * noise / np.sqrt(max(count, 1))])
        return Spread(means, quantiles, indices, indices, zero, np.full(len(CURVE_LEVELS), mean), is_flat=True)

    def _indices(self, surface: Surface, mean: float, std: float, is_heavy: bool) -> Floats:
        """[value or error, first or total, parameter]."""

        def read(values: Floats) -> Floats:
            return (surface.at(values) - mean) / std

        def crossed(own: Floats, other: Floats) -> Floats:
            columns = np.arange(own.shape[1])
            return np.array([read(np.where(columns == column, other, own)) for column in columns])

        first, second = self._wide.values if is_heavy else self._plain[0], self._plain[1]
        if first.shape[1] == 1:
            return np.array([np.ones((2, 1)), np.zeros((2, 1))])
        a, b, ab = read(first), read(second), crossed(first, second)
        if is_heavy:
            ba = crossed(second, first)
            return self._jackknife(
                lambda k, rows: _tail_indices(
                    a[rows, k], b[rows, k], ab[:, rows, k], ba[:, rows, k], self._wide.rows(rows)
                ),
                len(a),
            )

        def saltelli(replica: int, rows: Mask) -> Floats:
            # scipy wants a power of 2 of rows. So each fold gives its own indices, and the replica their mean.
            folds = np.unique(np.flatnonzero(rows) * FOLDS // len(a))
            a_, b_, ab_ = (
                each[..., replica].reshape(*each.shape[:-2], FOLDS, -1)[..., folds, :] for each in (a, b, ab)
            )
            found = sobol_indices(func={"f_A": a_, "f_B": b_, "f_AB": ab_}, n=a_.shape[1])
            return np.array([found.first_order.mean(axis=0), found.total_order.mean(axis=0)])

        return self._jackknife(saltelli, len(a))


def _tail_indices(a: Floats, b: Floats, ab: Floats, ba: Floats, wide: Draws) -> Floats:
    """Saltelli's and Jansen's estimators for a weighted sample A, which scipy's do not take.

    Only A reaches into the tails. By symmetry, a pair may therefore count in proportion to the square of its A.
    """
    weights = wide.weights / (wide.weights @ a**2)
    first = (a * (ba - b)) @ weights
    total = ((a - ab) ** 2 * a**2 / (a**2 + ab**2 + 1e-300)) @ weights
    return np.array([first, total])
