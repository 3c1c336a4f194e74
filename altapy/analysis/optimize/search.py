"""The search: rounds of points, each drawn where a regression through the earlier ones leaves hope.

The regression is kriging, with the covariance of a round's common histories as its noise. A new point is the best one
of a plausible surface (Thompson sampling), so histories go where the race is close.
"""

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import differential_evolution
from scipy.stats import qmc

from altapy.analysis.optimize.space import Values
from altapy.analysis.optimize.trials import Round, Trials, ranking
from altapy.analysis.sweep.kriging import Kriging
from altapy.engine.data.study import Floats
from altapy.errors import UsageError

_ROUNDS, _GROWTH = 10, 1.25
_FEWEST_RUNS = 3  # on average, at a point
_FAR, _NEAR = 128, 320  # the candidates of a round
_LEADERS = 6
_TOLERANCE = 0.08  # a figure need be fitted only to this share of its distance from what matters
_MARGINS = (4, 2, 8, 20, 0)  # by which finalists meet the constraints, in standard errors of the race


def _covariance(errors: Floats) -> Floats:
    """Of a round's points. Few groups estimate it poorly, so it leans towards one luck for all plus one for each."""
    common = errors.mean(axis=0)
    simple = common @ common + np.diag(np.square(errors - common).sum(axis=1))
    trust = 0.7 * (errors.shape[1] / 32) ** 2
    return trust * errors @ errors.T + (1 - trust) * simple


class Search:
    def __init__(self, trials: Trials, random: np.random.Generator) -> None:
        self._trials, self._space, self._random = trials, trials.space, random
        self._rounds: list[Round] = []
        self._surfaces: list[Kriging] = []
        self._widths = np.ones(0)  # each score is fitted as asinh(score / width), which tames the worst points
        self._units = np.zeros((0, len(self._space.axes)))
        self._scores = np.zeros((0, len(trials.goal.rows)))

    def finalists(self, share: float, race_share: float) -> list[Values]:
        """The first is the regression's own optimum."""
        size = len(self._space.axes)
        affordable = int(self._trials.affordable(share) / _FEWEST_RUNS)
        rounds = min(_ROUNDS, affordable // 6)
        batch = min(8 + 4 * size, 32, affordable // (rounds + 1))
        shares = _GROWTH ** np.arange(rounds)
        shares[0] *= 2
        spare = 2 * (2 + rounds) * batch / self._trials.affordable(1)  # so that each round affords the fewest runs
        floor = np.array([2] + [1] * (rounds - 1)) * min(spare / (2 + rounds), share / (rounds + 1))
        for number, own in enumerate(floor + (share - floor.sum()) * shares / shares.sum()):
            points = self._proposals(batch) if number else self._first_points(2 * batch)
            self._rounds.append(self._trials.round(list(dict.fromkeys(points)), own))
            self._fit()
        return self._finalists(batch, race_share)

    def _far(self, count: int) -> Floats:
        return qmc.Sobol(len(self._space.axes), rng=self._random).random_base2((count - 1).bit_length())[:count]

    def _first_points(self, count: int) -> list[Values]:
        units = self._far(count)
        units[units.argmin(axis=0), range(units.shape[1])], units[units.argmax(axis=0), range(units.shape[1])] = 0, 1
        return list(map(self._space.values, units))

    def _fit(self) -> None:
        scores = np.vstack([each.scores for each in self._rounds])
        if not (known := np.isfinite(scores)).any(axis=0).all():
            text = self._trials.goal.indicators[self._trials.goal.rows[known.any(axis=0).argmin()]]
            raise UsageError(f"no history gives a finite value to {text} at any point tried; give a longer --time")
        self._scores = scores = np.where(
            known, scores, np.abs(scores, where=known, out=np.zeros_like(scores)).max(axis=0) * 2
        )
        self._units = self._space.units([point for each in self._rounds for point in each.points])
        gaps, first = scores.copy(), len(self._rounds[0].points)
        gaps[:, 0] -= scores[ranking(scores)[0], 0]
        errors = [np.nan_to_num(each.errors, posinf=0, neginf=0) for each in self._rounds]
        noise = np.median(np.linalg.norm(errors[-1], axis=2), axis=0)
        widths = np.maximum(np.quantile(np.abs(gaps[:first]), 0.3, axis=0), 5 * noise)
        self._widths = np.where(widths > 0, widths, np.abs(gaps).max(axis=0) / 10 + 1e-300)
        inputs, earlier, self._surfaces = self._space.inputs(self._units), self._surfaces, []
        for score, (own, width) in enumerate(zip(gaps.T, self._widths, strict=True)):
            figures, slopes = np.arcsinh(own / width), 1 / np.hypot(own, width)
            covariance = block_diag(*(_covariance(each[:, score]) for each in errors)) * np.outer(slopes, slopes)
            covariance += np.diag((_TOLERANCE * figures) ** 2)
            start = earlier[score].scales if len(self._rounds) % 3 != 1 else None  # afresh, out of any rut
            self._surfaces.append(Kriging.tuned(inputs, figures, covariance, start, steps=25))

    def _predicted(self, units: Floats) -> Floats:
        inputs = self._space.inputs(units)
        return np.column_stack([surface.mean(inputs) for surface in self._surfaces])

    def _optimum(self, margins: Floats | float = 0.0) -> Floats:
        """Of the regression, with each constraint tightened by its margin."""
        shifts = np.arcsinh(margins / self._widths[1:])

        def cost(columns: Floats) -> Floats:
            scores = self._predicted(columns.T.clip(0, 1))
            excess = np.maximum(scores[:, 1:] + shifts, 0).sum(axis=1)
            return np.where(excess > 0, 1e3 + excess, scores[:, 0])

        size = self._units.shape[1]
        start = np.vstack([self._units[np.argsort(cost(self._units.T), kind="stable")[:12]], self._far(12 + 4 * size)])
        found = differential_evolution(
            cost,
            [(-0.02, 1.02)] * size,  # so that a bound is met exactly
            init=start,
            maxiter=20 + 10 * min(size, 6),
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=self._random,
        )
        return found.x.clip(0, 1)

    def _near(self, centres: Floats, count: int) -> Floats:
        """Steps of all sizes, in some of the parameters."""
        random, shape = self._random, (count, centres.shape[1])
        cells = np.array([1 / axis.size for axis in self._space.axes])
        steps = np.exp(random.uniform(np.log(0.003), np.log(0.3), (count, 1))) * random.standard_normal(shape)
        steps *= random.random(shape) < max(0.5, 1.5 / shape[1])
        jumps = cells * random.choice([-2, -1, -1, 1, 1, 2], shape) * (random.random(shape) < 0.7 / shape[1])
        return (centres[np.arange(count) % len(centres)] + steps + jumps).clip(0, 1)

    def _leaders(self) -> Floats:
        """By the regression, and by their own figures, which know of what is not smooth."""
        ranks = [ranking(scores)[:_LEADERS] for scores in (self._predicted(self._units), self._scores)]
        return self._units[np.transpose(ranks).ravel()]

    def _hopefuls(self, optimum: Floats, count: int) -> list[Values]:
        centres = np.vstack([optimum, optimum, optimum, self._leaders()])
        points = list(dict.fromkeys(map(self._space.values, np.vstack([self._near(centres, _NEAR), self._far(_FAR)]))))
        inputs = self._space.inputs(self._space.units(points))
        surfaces = np.stack([surface.samples(inputs, count, self._random) for surface in self._surfaces], axis=2)
        chosen: dict[Values, None] = {}
        for scores in surfaces[: len(points)]:
            chosen[next(points[rank] for rank in ranking(scores) if points[rank] not in chosen)] = None
        return list(chosen)

    def _proposals(self, count: int) -> list[Values]:
        optimum = self._optimum()
        steps = self._near(self._units[ranking(self._scores)[:2]], count // 4)  # these owe nothing to the regression
        return [*map(self._space.values, [optimum, *steps]), *self._hopefuls(optimum, count - 1 - len(steps))]

    def _finalists(self, count: int, race_share: float) -> list[Values]:
        last = self._rounds[-1]
        runs = self._trials.runs_for(last.points[:1], race_share / 4)
        error = np.nan_to_num(np.linalg.norm(last.errors[0, 1:], axis=1)) * np.sqrt(last.runs / runs)
        optima = [self._optimum(margin * error) for margin in _MARGINS[: None if error.any() else 1]]
        recent = (each.points[rank] for each in self._rounds[-3:] for rank in ranking(each.scores)[:2])
        points = [*map(self._space.values, [*optima, *self._leaders()]), *recent]
        return list(dict.fromkeys([*points, *self._hopefuls(optima[0], count // 2)]))
