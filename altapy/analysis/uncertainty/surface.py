"""A figure as a function of the uncertain parameters, fitted to its values at the draws.

The fit averages out the histories' noise, and is cheap enough to be read at a million points. Rates multiply, so the
figure and the parameters may be taken by their logarithms: the form that best predicts left-out draws is used.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from altapy.analysis.sweep.kriging import Inputs, Kriging
from altapy.analysis.uncertainty.draws import Draws
from altapy.engine.data.study import Floats

FOLDS = 8
_CHOOSING_DRAWS, _TUNING_DRAWS = 256, 512
_NEIGHBOURS, _EXTREMES = 15, 3
_PRECISE = 0.03  # a relative error under which a figure's logarithm has no bias worth a thought


class Form(NamedTuple):
    log_figure: bool
    log_parameters: bool
    scales: Floats | None = None  # of the kriging, once they are tuned


class Figures(NamedTuple):
    """One indicator at one date, draw by draw."""

    draws: Draws
    mean: Floats
    noise: Floats  # the variance that the histories leave in each mean

    def first(self, count: int) -> "Figures":
        return Figures(self.draws.rows(slice(count)), self.mean[:count], self.noise[:count])


def weighted_quantiles(values: Floats, weights: Floats, levels: Floats | float) -> Floats:
    order = np.argsort(values, kind="stable")
    shares = np.cumsum(weights[order])
    return np.interp(np.multiply(levels, shares[-1]), shares - weights[order] / 2, values[order])


def _limits(figures: Floats, is_log: bool) -> tuple[float, float]:
    """A surface may pass the extreme figures by as much as they stand apart: far in a long tail, not on a plateau."""
    least, low, high, most = np.sort(figures)[[0, _EXTREMES, -1 - _EXTREMES, -1]]
    floor, ceiling = 2 * least - low, most * most / high if is_log and high > 0 else 2 * most - high
    if least >= 0:
        floor = least * least / low if low > 0 else 0.0
    return floor, min(ceiling, 1.0) if most <= 1 else ceiling


class _Coordinates:
    def __init__(self, draws: Draws, logarithmic: bool) -> None:
        values, weights = draws.values, draws.weights
        self._low, self._high = values.min(axis=0), values.max(axis=0)
        self._is_positive, self._logarithmic = self._low > 0, logarithmic
        columns = self._columns(values)
        self._centre = np.average(columns, axis=0, weights=weights)
        spread = np.sqrt(np.average((columns - self._centre) ** 2, axis=0, weights=weights))
        spread = np.maximum(spread, np.abs(columns - self._centre).max(axis=0) / 6)
        self._spread = np.where(np.ptp(columns, axis=0) > 0, spread, np.inf)

    def _columns(self, values: Floats) -> Floats:
        reach = (self._high - self._low) / 4  # a little beyond the draws, but never to 0
        values = values.clip(np.where(self._is_positive, self._low / 2, self._low - reach), self._high + reach)
        return np.hstack([values, np.log(values, out=values.copy(), where=self._is_positive)])

    def __call__(self, values: Floats) -> Inputs:
        columns = (self._columns(values) - self._centre) / self._spread
        return Inputs(np.hsplit(columns, 2)[self._logarithmic], columns)


class Surface:
    def __init__(self, figures: Figures, form: Form, *, tune: bool) -> None:
        self.figures, self._coordinates = figures, _Coordinates(figures.draws, form.log_parameters)
        mean, weights, self._is_log = figures.mean, figures.draws.weights, form.log_figure
        is_positive = mean != 0
        self._low_figure = float(weighted_quantiles(np.abs(mean[is_positive]), weights[is_positive], 0.05))
        self._least_noise = figures.noise[figures.noise > 0].min() if figures.noise.any() else 0.0
        self._floor = self._low_figure / 1000  # below it, a logarithm is of no interest
        inputs, scales = self._coordinates(figures.draws.values), form.scales
        fitted = np.maximum(mean, np.sqrt(self._least_noise) / 2) if self._is_log else mean
        # The noise, and the logarithm of a count that may be 0, are taken about the fit: reweighted least squares.
        for step in range(3 if figures.noise.any() else 1):
            working, noise = self._working(fitted)
            if scales is None or (tune and step <= 1):
                few = slice(_TUNING_DRAWS if step == bool(figures.noise.any()) else _CHOOSING_DRAWS)
                scales = Kriging.tuned(inputs.rows(few), working[few], noise[few], scales).scales
            self._kriging = Kriging(inputs, working, noise, scales)
            smooth = self._kriging.mean(inputs)
            fitted = self._natural(smooth)
        self.form = form._replace(scales=scales)
        # What is rough, beyond what chance could make of the noise, is a true part of the spread: put it back.
        rough = np.maximum(self._kriging.roughness - noise / 2, 0)
        self._rough_share, self._fitted_to = np.sqrt(rough / (rough + noise + 1e-300)), working
        self._limits = _limits(mean, self._is_log)
        self.residues = mean - self._calibrated(self._kriging.left_out(), self._ranks(smooth, np.arange(len(mean))))

    def _smoothed_noise(self, fitted: Floats) -> Floats:
        """From draws with like figures. A draw's own would give most weight to those that met no failure."""
        order, noise = np.argsort(fitted, kind="stable"), np.empty(len(fitted))

        def near(values: Floats) -> Floats:
            return np.convolve(np.pad(values[order], _NEIGHBOURS // 2, "reflect"), np.ones(_NEIGHBOURS), "valid")

        sizes = np.maximum(fitted, self._floor) if self._is_log else np.ones(len(fitted))
        noise[order] = near(self.figures.noise) / near(sizes) * sizes[order]
        return noise + self._least_noise / 10

    def _working(self, fitted: Floats) -> tuple[Floats, Floats]:
        """The figures as they are fitted, and their variances."""
        mean, noise = self.figures.mean, self._smoothed_noise(fitted)
        if not self._is_log:
            return mean, noise
        centre = np.maximum(np.where(noise <= (_PRECISE * mean) ** 2, mean, fitted), self._floor)
        return np.log(centre) + np.minimum(mean / centre - 1, 10), (noise + self._floor**2) / centre**2

    def _natural(self, values: Floats) -> Floats:
        return np.exp(np.minimum(values, 300)) if self._is_log else values

    def _ranks(self, smooth: Floats, rows: NDArray[np.intp]) -> Floats:
        """A fit's values at some draws, and those with the roughness put back, each in order."""
        return np.sort([smooth[rows], (smooth + self._rough_share * (self._fitted_to - smooth))[rows]])

    def _calibrated(self, values: Floats, ranks: Floats) -> Floats:
        """Rank for rank, from the smooth surface to the figures. This keeps a jump sharp."""
        beyond = values - values.clip(*ranks[0, [0, -1]])
        return self._natural(np.interp(values, *ranks) + beyond).clip(*self._limits)

    @cached_property
    def _replicas(self) -> tuple[Floats, list[Floats]]:
        """The weights and the ranks of the whole fit, then of each fit that lacks one fold of the draws."""
        kriging, rows = self._kriging, np.arange(len(self.residues))
        edges = np.linspace(0, len(rows), FOLDS + 1).astype(int)
        folds = [slice(*edges[fold : fold + 2]) for fold in range(FOLDS)]
        weights = np.column_stack([kriging.weights, *map(kriging.weights_without, folds)])
        kept = [rows, *(np.delete(rows, fold) for fold in folds)]
        return weights, list(map(self._ranks, kriging.mean(kriging.inputs, weights).T, kept))

    def at(self, values: Floats) -> Floats:
        """A row per row of `values`, and a column per replica."""
        weights, ranks = self._replicas
        smooth = self._kriging.mean(self._coordinates(values), weights)
        return np.column_stack(list(map(self._calibrated, smooth.T, ranks)))

    def _variance(self) -> tuple[float, float]:
        mean, weights = self.figures.mean, self.figures.draws.weights
        centre = np.average(mean, weights=weights)
        return centre, np.average((mean - centre) ** 2, weights=weights)

    def unexplained(self) -> float:
        """The share of the variance that left-out draws show the surface to miss, beyond their noise."""
        weights, variance = self.figures.draws.weights, self._variance()[1]
        noise = np.average(self.figures.noise, weights=weights)
        missed = np.average(self.residues**2, weights=weights) - 1.5 * noise
        return float(np.clip(missed / max(variance - noise, variance / 100), 0, 1))

    def is_flat(self) -> bool:
        """Whether the figures differ by no more than their noise would make them."""
        mean, noise = self.figures.mean, self.figures.noise.mean()
        margin = 1 + 4 * np.sqrt(2 / len(mean))
        return bool(mean.var() < 1.5 * margin * noise and mean.var() < (1 + 6 / len(mean)) * np.mean(self.residues**2))

    def loss(self) -> float:
        """Errors count against the figure itself, as quantiles need, and against its spread, as indices need."""
        mean, (centre, variance) = self.figures.mean, self._variance()
        scale = np.minimum(np.abs(mean) + self._low_figure, np.sqrt(variance) + np.abs(mean - centre))
        noise = self.figures.noise + self._least_noise
        return float(np.log1p(self.residues**2 / (noise + (0.003 * scale) ** 2)).mean())


def fitted_surface(figures: Figures, earlier: Form | None) -> Surface:
    """An `earlier` form, of fewer draws or of another date, is kept if it still fits."""
    forms = [Form(False, False), Form(False, True), Form(True, True), Form(True, False)]
    forms = forms if figures.mean.min() >= 0 else forms[:2]
    if earlier and earlier.log_figure <= (len(forms) > 2):
        surface = Surface(figures, earlier, tune=False)
        if surface.unexplained() < 1e-4 and surface.loss() < 0.7:
            return surface
    few = figures.first(_CHOOSING_DRAWS)
    few = few if np.ptp(few.mean) else figures
    best, *others = sorted((Surface(few, form, tune=True) for form in forms), key=Surface.loss)
    if len(few.mean) == len(figures.mean):
        return best
    # More draws reach further into the tails, and a plain figure's fit then loses sight of its low values.
    rivals = [each for each in others if each.form.log_figure > best.form.log_figure][:1]
    return min((Surface(figures, each.form, tune=True) for each in (best, *rivals)), key=Surface.loss)
